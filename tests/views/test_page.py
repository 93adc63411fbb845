"""The report page, driven in a browser."""

import re

import pandas as pd
import pytest

import emulator
from emulator.views.page import thinning
from emulator.views.page.packet_paths import packet_paths
from emulator.views.view import view_of
from tests.views.conftest import ODD_NAMES

pytestmark = pytest.mark.slow


def frame_of(page):
    return int(page.input_value("#frame"))


def go_to(page, frame):
    page.fill("#frame", str(frame))
    page.locator("#frame").blur()


def picture(page):
    return page.locator("#replay canvas").first.evaluate("canvas => canvas.toDataURL()")


def shows(text, value, decimals):
    """Whether a number on the page is this one, rounded."""
    if pd.isna(value):
        return text == "\N{EN DASH}"
    return abs(float(text.split()[0]) - value) <= 0.5001 * 10**-decimals


def test_the_answer_on_top_is_the_summary(open_page, comparison):
    page = open_page(comparison)
    for row, run in zip(
        page.locator("#answer tbody tr").all(), comparison.runs.values(), strict=True
    ):
        summary = run.summary
        text = {
            e.get_attribute("data-figure"): e.inner_text()
            for e in row.locator("[data-figure]").all()
        }
        assert text["connectivity"] == f"{run.frames['connected'].mean():.3f}"
        assert "[{:.3f}, {:.3f}]".format(*summary["connectivity_ci"]) in page.text_content(
            "#measures"
        )
        assert shows(text["connectivity_ceiling"], run.frames["feasible"].mean(), 3)
        assert shows(text["delivery_ratio"], summary["delivery_ratio"], 3)
        assert float(text["mean_power_mw"]) == pytest.approx(run.frames["power_mw"].mean(), 1e-3)
        assert shows(text["latency_mean_ms"], summary["latency_mean_ms"], 1)
    assert "gamma" in page.text_content("#scenario")
    assert str(comparison.path.parent) not in page.content()


def test_play_pause_scrub_step_and_zoom(open_page, comparison):
    page = open_page(comparison)
    first = picture(page)
    page.click("#play")
    page.wait_for_selector("#time:not(:text-is('at 0 s'))")
    page.click("#play")
    stopped = frame_of(page)
    page.wait_for_timeout(250)
    assert frame_of(page) == stopped > 0
    page.locator("#scrubber").fill("17")
    assert frame_of(page) == 17
    assert shows(page.inner_text("#time")[3:], comparison.runs["ocsi"].frames["time_s"][17], 6)
    assert picture(page) != first
    for key in ("ArrowRight", "ArrowLeft", "ArrowLeft", "Shift+ArrowLeft"):
        page.keyboard.press(key)
    assert frame_of(page) == 6
    whole = picture(page)
    page.click("#zoom-in")
    assert picture(page) != whole
    page.click("#zoom-fit")
    assert picture(page) == whole


def test_jumps_go_to_each_outage_and_each_difference_in_turn(open_page, comparison):
    page = open_page(comparison)
    connected = pd.concat([run.frames["connected"] for run in comparison.runs.values()], axis=1)
    broken, apart = ~connected.all(axis=1), connected.nunique(axis=1) > 1
    for button, wanted in (("#next-outage", broken), ("#next-difference", apart)):
        frames = list(connected.index[wanted])
        go_to(page, len(connected) - 1)
        for frame in frames[:5]:
            page.click(button)
            assert frame_of(page) == frame
    states = [
        text.startswith("connected")
        for text in page.locator("#replay > .panels .status").all_inner_texts()
    ]
    assert states == connected.loc[frame_of(page)].tolist()


def test_a_frames_table_and_reasons_are_those_of_the_logs(open_page, comparison, cli):
    frame = int(comparison.runs["ocsi"].frames["outages"].idxmax())
    page = open_page(comparison, address=f"#frame={frame}")
    page.click("#links summary")
    page.wait_for_selector("#links table")
    for table, run in zip(
        page.locator("#links table").all(), comparison.runs.values(), strict=True
    ):
        rows = [text.split("\t") for text in table.locator("tbody tr").all_inner_texts()]
        for cells, link in zip(rows, run.table("links", frame=frame).itertuples(), strict=True):
            name, slot, packet, planned, actual, power, result = cells
            assert name == f"{link.tx} → {link.rx}"
            assert shows(slot, link.slot, 0)
            assert packet == ("padding" if pd.isna(link.packet) else str(link.packet))
            assert shows(planned, link.planned_sinr_db, 1)
            assert shows(actual, link.sinr_db, 1)
            assert float(power) == float(f"{link.power_mw:.3g}")
            assert result == (link.cause.replace("_", " ") if link.outage else "ok")
    terminal = cli("inspect", comparison.path, "--frame", frame).out
    reasons = page.locator(".why p").all_inner_texts()
    assert len(reasons) == sum(run.frames["outages"][frame] for run in comparison.runs.values())
    assert all(reason.replace("→", "->") in terminal for reason in reasons)


def test_a_click_on_the_map_picks_that_link_in_that_frame(open_page, comparison):
    page = open_page(comparison)
    canvas = page.locator("#outages canvas").first
    # A strongly coloured or black patch of the map, found as a reader finds it.
    x, y = canvas.evaluate(
        """canvas => {
            const { width, height } = canvas;
            const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
            const marked = (n) => data[4 * n + 3] > 250 && data[4 * n + 1] < 170;
            for (let y = 7; y < height - 30; y += 14)
                for (let x = width - 14; x > 70; x--)
                    if ([-3, 0, 3].every((dx) => marked(y * width + x + dx))) return [x, y];
        }"""
    )
    canvas.click(position={"x": x, "y": y})
    tx, rx = re.match(r"(\S+) → (\S+)", page.inner_text("#pick-link option:checked")).groups()
    history = comparison.runs["ocsi"].table("links", tx=tx, rx=rx).set_index("frame")
    link, panel = history.loc[frame_of(page)], page.locator("#link .panels > div").first
    shown = dict(zip(*(panel.locator(t).all_inner_texts() for t in ("dt", "dd")), strict=True))
    assert shown["result"] == link["cause"].replace("_", " ")
    assert shows(shown["planned SINR"], link["planned_sinr_db"], 1)
    assert shows(shown["actual SINR"], link["sinr_db"], 1)
    assert shows(shown["CSI age"], link["csi_age_s"] * 1e3, 3)
    assert shows(shown["distance"], link["distance_m"], 1)
    assert f"in {history['outage'].sum()} of {len(history)} frames" in panel.inner_text()


def test_a_packets_way_is_that_of_the_deliveries(open_page, comparison):
    run = comparison.runs["ocsi"]
    page = open_page(run)
    packet = int(run.deliveries["packet"][run.deliveries["lost_tx"].notna()].iloc[-1])
    page.fill("#pick-packet", str(packet))
    page.keyboard.press("Enter")
    fates = dict(t.split(": ", 1) for t in page.locator("#packet title").all_text_contents())
    assert fates[run.frames["source"][0]] == "source"
    for row in run.table("deliveries", packet=packet).itertuples():
        if row.status == "delivered":
            assert shows(
                fates[row.node].split("after ")[1], (row.received_s - row.created_s) * 1e3, 2
            )
            (came_by,) = run.table("links", packet=packet, rx=row.node, outage=False).itertuples()
            assert (
                f"from {came_by.tx} in frame {came_by.frame}, slot {came_by.slot}"
                in fates[row.node]
            )
        elif pd.notna(row.lost_tx):
            assert (
                f"lost on {row.lost_tx} → {row.lost_rx} in frame {row.lost_frame}"
                in fates[row.node]
            )
        else:
            assert fates[row.node].startswith(row.status.replace("_", " "))
    loss = page.locator(".losses button").first
    loss.click()
    assert f"in frame {frame_of(page)}:" in loss.inner_text()


def test_names_stay_text_and_a_link_is_picked_in_the_replay(open_page, odd_names):
    page = open_page(odd_names)
    assert page.inner_text("h1") == "<i>odd"
    assert page.locator("b:text-is('x'), h1 i").count() == 0
    assert set(page.locator("#packet .node text").all_text_contents()) == set(ODD_NAMES)
    canvas = page.locator("#replay canvas")
    box = canvas.bounding_box()
    canvas.click(position={"x": 0.12 * box["width"], "y": box["height"] / 2 - 14})
    assert page.inner_text("#pick-link option:checked").startswith("[red] → </script><b>x")


def test_nothing_sticks_out_on_a_phone(open_page, comparison, small_sweep):
    for results in (comparison, small_sweep):
        page = open_page(results, width=400)
        for summary in page.locator("summary").all():
            summary.click()
        assert page.evaluate("document.documentElement.scrollWidth") == 400


def test_a_sweep_shows_its_curves_and_their_numbers(open_page, small_sweep):
    page = open_page(small_sweep)
    assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
    assert page.locator("img").first.get_attribute("alt").startswith("Connectivity")
    rows = [text.split("\t") for text in page.locator("#points tbody tr").all_inner_texts()]
    means = small_sweep.results.groupby("frame.slots")["connectivity"].mean()
    assert {int(row[0]): row[2] for row in rows} == {
        ns: f"{mean:.3f}" for ns, mean in means.items()
    }


def test_a_large_run_is_thinned_and_says_how(open_page, comparison, monkeypatch):
    monkeypatch.setattr(thinning, "MOST_ROWS", 900)
    page = open_page(comparison)
    kept = int(page.get_attribute("#scrubber", "max")) + 1
    assert 5 <= kept <= 10
    assert f"thinned to {kept} of 25 frames" in page.inner_text("#thinning")
    whole = comparison.summary["connectivity"].iloc[0]
    assert page.locator("[data-figure=connectivity]").first.inner_text() == f"{whole:.3f}"
    page = open_page(comparison, frames=range(12, 18))
    assert (frame_of(page), page.get_attribute("#scrubber", "max")) == (12, "5")
    assert "thinned" not in page.inner_text("#thinning")


@pytest.mark.filterwarnings("ignore::emulator.BeamcastWarning")
def test_runs_with_no_links_or_of_unequal_length_have_a_page(open_page, run):
    page = open_page(run("paper", {"frames": 3, "csi.delay_ms": 1000.0}))
    assert "0 of 0 links" in page.inner_text("#replay > .panels .status")
    page = open_page(
        emulator.compare("paper", "uneven", over={"frames": [1, 3]}), address="#frame=2"
    )
    assert page.locator("#replay .status").first.inner_text() == "no frame at this time"


def test_a_drop_is_drawn_when_it_happened(run):
    results = run("paper", {"frames": 4, "stream.deadline_ms": 13.0})
    ways = packet_paths(view_of(results), [0, 1])
    dropped = ways["after_ms"][ways["cause"] == "deadline"]
    assert len(dropped) > 10
    assert dropped.tolist() == pytest.approx([13] * len(dropped))


def test_frames_in_which_no_packet_is_created_have_a_page(open_page, run):
    page = open_page(run("paper", {"frames": 2, "stream.load": 0.5}), frames=range(1, 2))
    assert (frame_of(page), page.is_hidden("#packet")) == (1, True)
