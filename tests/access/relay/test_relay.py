import numpy as np
import pytest
from scipy import stats

from emulator.channel.fading import BlockFading
from emulator.phy.coding import Nist, frame_error_rate
from tests.helpers import reference_sinr

pytestmark = pytest.mark.filterwarnings("ignore:a slot .* outlasts")

RELAY = {"scheduler.algorithm": "relay", "stream.load": 1, "radio.antennas": 2}


def test_relays_follow_in_order_within_the_frame(on_line):
    run = on_line([0, 8, 16, 24], channel__fading="none", frame__slots=3, stream__rate_bps_hz=1 / 3)
    events = run.events[run.events["kind"].isin(["transmit", "receive"])]
    assert events[["kind", "node", "slot"]].to_numpy().tolist() == [
        *(["transmit", "0", 0], ["receive", "1", 0], ["transmit", "1", 1]),
        *(["receive", "2", 1], ["transmit", "2", 2], ["receive", "3", 2]),
    ]
    assert run.deliveries["received_s"].tolist() == pytest.approx([0.01 / 3, 0.02 / 3, 0.01])
    assert run.deliveries["hops"].tolist() == [1, 2, 3]
    # A hop of 8 m needs 4096 mW. On an exact belief, the margin is under 3 dB.
    assert run.transmissions["power_mw"].between(4096, 8192).all()
    assert run.summary["mean_power_mw"] == pytest.approx(run.transmissions["power_mw"].mean())
    assert run.frames[["connected", "predicted_connectivity"]].to_numpy().tolist() == [[True, 1]]


def test_one_transmission_serves_all_who_hear_it(on_line):
    run = on_line([0, -5, 5, 5.01], channel__fading="none")
    assert (len(run.transmissions), run.summary["all_reached"]) == (1, 1)


@pytest.mark.slow
def test_a_beam_reaches_a_node_that_one_antenna_could_not(on_line):
    """Two antennas at each end gain 4, where 12.5 m need 2.4."""
    run = on_line([0, 12.5], channel__fading="none", radio__antennas=2)
    assert run.summary["all_reached"] == 1
    snr = 10 ** (run.receptions["sinr_db"][0] / 10)
    assert snr == pytest.approx(4 * run.transmissions["power_mw"][0] / 12.5**4, rel=0.01)


@pytest.mark.parametrize("antennas", [1, 2])
def test_a_rayleigh_link_is_predicted_and_played_as_the_gamma_law_says(on_line, antennas):
    keys = {"csi__feedback": "gains", "radio__antennas": antennas, "frame__slots": 1}
    run = on_line([0, 10], frames=400, stream__rate_bps_hz=1, **keys)
    chance = stats.gamma(antennas).sf(1)
    assert run.frames["predicted_connectivity"].mean() == pytest.approx(chance, abs=0.015)
    assert run.summary["connectivity"] == pytest.approx(chance, abs=0.06)


def test_with_a_real_code_its_error_curve_decides_and_is_predicted(on_line):
    keys = {"radio__coding": "802.11p", "stream__message_bytes": 300, "frame__duration_ms": 0.5}
    run = on_line([0, 7.1], frames=400, channel__fading="none", frame__slots=1, **keys)
    chance = 1 - frame_error_rate(Nist(), np.array((10 / 7.1) ** 4), 6, 338)
    assert 0.1 < chance < 0.9
    assert run.frames["predicted_connectivity"].mean() == pytest.approx(chance, abs=0.015)
    assert run.summary["connectivity"] == pytest.approx(chance, abs=0.06)
    assert set(run.transmissions["duration_s"].round(9)) == {496e-6}


def test_a_long_network_is_crossed_in_several_frames_with_the_next_packet_behind(on_line):
    run = on_line(range(0, 104, 8), frames=8, channel__fading="none")
    first = run.deliveries.query("packet == 0")
    assert set(first["status"]) == {"delivered"}
    assert first["received_s"].max() == pytest.approx(0.03)
    assert run.transmissions.groupby("frame")["packet"].nunique().max() >= 3
    assert (run.summary["connectivity"], run.summary["all_reached"]) == (0, 1)


def test_a_node_out_of_reach_is_given_up_and_harms_nobody(on_line):
    run = on_line([0, 8, 90], frames=4, channel__fading="none")
    rows = run.deliveries.query("packet == 0").set_index("node")
    assert (rows["status"]["1"], rows["cause"]["2"]) == ("delivered", "too_weak")


@pytest.mark.slow
def test_retries_repeat_a_frame_that_failed(on_line):
    keys = {"csi__feedback": "gains", "frame__slots": 1, "stream__rate_bps_hz": 1, "frames": 900}
    once, thrice = (on_line([0, 10], stream__load=1 / 3, stream__retries=n, **keys) for n in (0, 2))
    misses = 1 - np.exp(-1)
    assert once.summary["delivery_ratio"] == pytest.approx(1 - misses, abs=0.07)
    assert thrice.summary["delivery_ratio"] == pytest.approx(1 - misses**3, abs=0.07)
    assert thrice.transmissions.groupby("packet").size().max() == 3


@pytest.mark.parametrize(
    "antennas",
    [2, pytest.param(4, marks=pytest.mark.slow), pytest.param(6, marks=pytest.mark.slow)],
)
def test_each_sinr_follows_from_the_stored_channels(run, antennas):
    result = run(
        "highway",
        {
            **RELAY,
            "frames": 3,
            "output.channels": True,
            "radio.max_power_dbm": 10,
            "radio.antennas": antennas,
        },
    )
    assert result.transmissions.groupby(["frame", "slot"]).size().max() > 1
    for row in result.receptions.itertuples():
        z = result.channels(row.frame)
        own = z["transmission"].tolist().index(row.transmission)
        together = np.flatnonzero(z["slot"] == z["slot"][own])
        into = z["H"][together, z["rx"].tolist().index(row.rx)]
        channel = np.repeat(into[:, None], len(together), axis=1)
        sent = (z["beam"][together], z["power_mw"][together])
        sinr = reference_sinr(channel, *sent, together.tolist().index(own), z["noise_mw"])
        assert row.sinr_db == pytest.approx(10 * np.log10(sinr), abs=1e-6)


def first_slot(run):
    return run.transmissions.query("slot == 0")["power_mw"].tolist()


def test_the_plan_does_not_change_with_the_true_channel_unless_it_is_given_that(run, monkeypatch):
    def play(mode):
        return run("paper", {**RELAY, "frames": 1, "csi.mode": mode, "radio.max_power_dbm": 40})

    before = {mode: play(mode) for mode in ("ocsi", "gpcsi")}
    true_scatter, true_measure = BlockFading.scatter, BlockFading.measure

    def measure(self, pairs):
        with monkeypatch.context() as patch:
            patch.setattr(BlockFading, "scatter", true_scatter)
            return true_measure(self, pairs)

    monkeypatch.setattr(BlockFading, "measure", measure)
    monkeypatch.setattr(BlockFading, "scatter", lambda self, pairs: 0.7 * true_scatter(self, pairs))
    ocsi, gpcsi = play("ocsi"), play("gpcsi")
    assert first_slot(ocsi) == first_slot(before["ocsi"])
    assert ocsi.frames["predicted_connectivity"].equals(
        before["ocsi"].frames["predicted_connectivity"]
    )
    assert ocsi.receptions["sinr_db"][0] == pytest.approx(
        before["ocsi"].receptions["sinr_db"][0] + 20 * np.log10(0.7)
    )
    assert first_slot(gpcsi) != first_slot(before["gpcsi"])


@pytest.mark.parametrize(("feedback", "is_blind"), [("positions", True), ("gains", False)])
def test_positions_tell_nothing_of_shadowing_or_blockage(run, write, feedback, is_blind):
    file = write("n.csv", "id,x,y\n0,0,0\n1,90,0\n2,-150,4\n3,240,8\n")
    keys = {"mobility.model": "static", "mobility.file": file, "channel.fading": "block"}
    keys["csi.delay_ms"] = 0
    keys |= {
        **RELAY,
        "frames": 1,
        "csi.feedback": feedback,
        "network.source": "0",
        "frame.slots": 1,
    }
    one, other = (first_slot(run("highway", {**keys, "seed": seed})) for seed in (1, 2))
    assert (one == other) == is_blind


def test_better_knowledge_saves_energy(run):
    def energy(**keys):
        typed = {f"csi.{key}": value for key, value in keys.items()}
        summary = run("highway", {**RELAY, "frames": 25, "frame.slots": 3, **typed}).summary
        assert summary["connectivity"] > 0.9
        return summary["energy_per_packet_mj"]

    retuned = max(energy(mode="gpcsi"), energy(mode="lpcsi"))
    found = [retuned, energy(mode="ocsi"), energy(feedback="gains"), energy(feedback="positions")]
    assert found == sorted(found)


def test_a_retry_goes_to_whoever_missed_the_packet(on_line):
    keys = {"csi__feedback": "gains", "frame__slots": 1, "stream__rate_bps_hz": 1, "frames": 90}
    run = on_line([0, 10], stream__load=1 / 3, stream__retries=2, **keys)
    tries = run.transmissions.groupby("packet").size()
    assert set(tries) == {1, 2, 3}
    assert set(tries[run.deliveries.query("status == 'lost'")["packet"]]) == {3}


def test_auto_finds_the_slots_that_a_chain_needs(on_line):
    run = on_line([0, 9, 18, 27, 36], frames=4, channel__fading="none", frame__slots="auto")
    assert (set(run.frames["slots"]), run.summary["connectivity"]) == ({4}, 1)


def test_only_a_frame_with_a_new_packet_counts(run):
    result = run("highway", {**RELAY, "stream.load": 0.5, "frames": 6})
    assert result.frames["connected"].isna().tolist() == [False, True] * 3
    assert (result.summary["frames_counted"], result.summary["frames_with_network"]) == (3, 6)


@pytest.mark.slow
@pytest.mark.parametrize("feedback", ["matrices", "gains", "positions"])
def test_predictions_are_calibrated_where_frames_fail(run, feedback):
    keys = {"frames": 500, "csi.feedback": feedback, "frame.slots": 3}
    keys["radio.max_power_dbm"] = 12 if feedback == "positions" else 8
    frames = run("highway", {**RELAY, **keys, "stream.deadline_ms": 5, "radio.antennas": 2}).frames
    predicted = frames["predicted_connectivity"].mean()
    assert 0.01 < predicted < 0.97
    # Shadowing and blockage last for seconds, so what positions do not tell averages out slowly.
    assert frames["connected"].mean() == pytest.approx(
        predicted, abs=0.15 if feedback == "positions" else 0.06
    )
