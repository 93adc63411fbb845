import re

import pytest


def row_of(text, start):
    return next(line for line in text.splitlines() if line.strip().startswith(start))


def test_a_frame_shows_slots_packets_and_reasons(cli, comparison):
    run = comparison.runs["ocsi"]
    failed = run.links[run.links["cause"].eq("interference")].iloc[0]
    out = cli("inspect", run.path, "--frame", failed["frame"]).out
    for link in run.table("links", frame=int(failed["frame"])).dropna(subset="packet").itertuples():
        cells = row_of(out, f"{link.tx} -> {link.rx} ").split("|")[1].split()
        assert cells[1] == str(link.packet)
    reason = row_of(out, f"{failed['tx']} -> {failed['rx']}: interference")
    assert f"got {failed['sinr_db']:.1f} dB" in reason
    assert reason.endswith(f"was {failed['interferer']}.")


def test_a_comparison_is_shown_side_by_side(cli, comparison):
    out = cli("inspect", comparison.path, "--frame", 7).out
    assert re.search(r"\| ocsi +\| lpcsi +\| gpcsi", out)
    for column, run in enumerate(comparison.runs.values(), start=1):
        for link in run.table("links", frame=7).dropna(subset="slot").itertuples():
            cells = row_of(out, f"{link.tx} -> {link.rx} ").split("|")[column].split()
            assert (cells[0], cells[2]) == (str(link.slot), f"{link.sinr_db:.1f}")


def test_without_options_it_lists_the_frames_where_the_modes_part(cli, comparison):
    states = zip(*(run.frames["connected"] for run in comparison.runs.values()), strict=True)
    wanted = {frame for frame, state in enumerate(states) if len(set(state)) > 1}
    out = cli("inspect", comparison.path).out
    lists = " ".join(re.findall(r"^    \d.*", out, re.MULTILINE))
    spans = [span.split("-") for span in re.findall(r"[\d-]+", lists)]
    assert wanted
    assert {f for span in spans for f in range(int(span[0]), int(span[-1]) + 1)} == wanted
    for row in comparison.differences.itertuples():
        assert f"{row.difference:+.3f}  [{row.low:+.3f}, {row.high:+.3f}]" in out


def test_a_link_a_packet_and_the_events(cli, comparison):
    run = comparison.runs["ocsi"]
    lost = run.deliveries.dropna(subset="lost_tx").iloc[0]
    link = (lost["lost_tx"], lost["lost_rx"])
    for path in (run.path, comparison.path):
        out = cli("inspect", path, "--link", *link).out
        assert lost["cause"] in row_of(out, f"{lost['lost_frame']} |")
        out = cli("inspect", path, "--packet", lost["packet"]).out
        assert f"on {link[0]} -> {link[1]}" in row_of(out, f"{lost['node']} |")
    events = cli("inspect", run.path, "--events", "--frame", 3).out.splitlines()[1:]
    assert [line.split()[2] for line in events] == run.table("events", frame=3)["kind"].tolist()
    merged = cli("inspect", comparison.path, "--events", "--frame", 3).out.splitlines()[1:]
    assert sum(line.split()[-3] == "x" for line in merged) == len(events)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--frame", 25], "frames 0 to 24"),
        (["--packet", 99], "no packet 99"),
        (["--link", "x", "y"], "nothing is logged of the link"),
    ],
)
def test_asking_for_what_is_not_there(cli, comparison, options, words):
    result = cli("inspect", comparison.path, *options)
    assert result.code == 2
    assert words in result.err
