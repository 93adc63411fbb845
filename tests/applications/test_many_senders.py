"""Figures that have to stay true when everybody sends, and mistakes in an application."""

import pytest

import emulator
from tests.helpers import CASES

MESSAGES = CASES / "messages"
CBF = {"access.method": "csma", "access.forwarding": "cbf", "radio.antennas": 1}


def test_each_node_has_a_queue_of_its_own(run):
    burst, roomy = (run(MESSAGES / "burst.toml", {"stream.queue_packets": n}) for n in (20, 9999))
    assert burst.deliveries.equals(roomy.deliveries)
    assert burst.summary["delivery_ratio"] == pytest.approx(0.53, abs=0.03)


def test_a_talker_fills_only_its_own_queue(play, method):
    class Own:
        def __init__(self, node):
            for _ in range({"a": 1, "e": 8}.get(node.id, 0)):
                node.send(b"x")

    lost = play(Own, method | {"stream.queue_packets": 3}).table("deliveries", cause="queue_full")
    assert (set(lost["origin"]), lost["packet"].nunique()) == ({"e"}, 5)


def test_a_sender_that_leaves_has_not_reached_those_who_stay(run):
    summary = run(MESSAGES / "leave.toml").summary
    assert summary["all_reached"] == summary["delivery_ratio"] == 0.4


@pytest.mark.parametrize(("leaver", "sender_left"), [("c", True), ("e", False)])
def test_only_a_receivers_own_leaving_is_excused(play, method, leaver, sender_left):
    class Own:
        def __init__(self, node):
            if node.id == "c":
                node.after(0.99, lambda: [node.send(bytes(300)) for _ in range(40)])

    keys = method | {"duration_s": 3, "stream.retries": 9, "radio.max_power_dbm": 60}
    if "access.method" in method or method.get("scheduler.algorithm") == "neighbours":
        del keys["stream.retries"]
    run = play(Own, keys, stays={leaver: (0, 1)})
    stayed = run.deliveries.query("node != @leaver")
    reached = stayed["status"].eq("delivered").groupby(stayed["packet"]).all()
    assert run.summary["all_reached"] == pytest.approx(reached.mean(), abs=0.051)
    assert "node_left" in run.summary["loss_causes"]
    assert reached.mean() < 0.9 or not sender_left


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::emulator.BeamcastWarning")
def test_with_many_senders_the_network_is_all_of_them(cli):
    done = cli("compare", MESSAGES / "sharing.toml", "--set=duration_s=0.3", "-o", "o")
    assert "These figures are of" not in done.out
    for run in emulator.open_results("o").runs.values():
        assert run.summary["mean_network_nodes"] == pytest.approx(30, abs=0.5)


def test_with_messages_the_reports_of_all_nodes_are_counted(play):
    class Own:
        def __init__(self, node):
            node.send(b"x")

    keys = {"scheduler.algorithm": "relay", "csi.feedback": "positions", "frames": 2}
    near, whole = (play(Own, keys | {"network.range_m": m}).table("control") for m in (150, 900))
    assert near["report_bits"][1] == whole["report_bits"][1]
    idle = play(
        type("Idle", (), {"__init__": lambda *_: None}), keys | {"network.range_m": 150}
    ).table("control")
    assert idle["report_bits"][1] < near["report_bits"][1]


def test_a_packets_cost_counts_once_nobody_waits_to_send_it(run):
    keys = CBF | {"mobility.nodes": 10, "stream.message_bytes": 300, "stream.period_ms": 10}
    short, long = (run("highway", keys | {"duration_s": s}) for s in (0.2, 5))
    assert short.summary["transmissions_per_packet"] == pytest.approx(
        long.summary["transmissions_per_packet"], abs=0.4
    )
    # The long run shows what became of the short one's packets.
    sent = long.transmissions.groupby("packet").size()
    counted = sent[: short.deliveries["packet"].nunique()].drop(short.table("spreading")["packet"])
    assert short.summary["transmissions_per_packet"] == pytest.approx(counted.mean())


@pytest.mark.parametrize("keys", [{"access.method": "csma"}, {"frame.when": "on-demand"}])
def test_a_stream_goes_on_to_the_end_of_the_run(run, keys):
    few = {"mobility.nodes": 3, "stream.message_bytes": 100, "radio.antennas": 1}
    done = run("highway", keys | few | {"stream.period_ms": 2, "duration_s": 0.4})
    assert done.deliveries["created_s"].unique() == pytest.approx([n / 500 for n in range(200)])


@pytest.mark.parametrize(
    ("name", "words"),
    [
        pytest.param("SendsForEver", "limit of 20000 messages", marks=pytest.mark.slow),
        pytest.param("LogsForEver", "limit of 200000 rows", marks=pytest.mark.slow),
        ("Yields", r"mistakes.py, line \d+, on node '0'.*`go` has `yield`.*node.after"),
    ],
)
def test_code_that_never_ends_or_never_runs_is_stopped(run, name, words):
    with pytest.raises(emulator.InputError, match=words):
        run(MESSAGES / "burst.toml", {"application.class": f"{MESSAGES}/mistakes.py:{name}"})


def test_a_method_that_nobody_calls_is_warned_of(run, chain):
    keys = {"application.class": f"{MESSAGES}/mistakes.py:WrongName"}
    with pytest.warns(emulator.BeamcastWarning, match="`on_receive`, which is never called"):
        run(MESSAGES / "burst.toml", keys)

    class Own:
        def __init__(self, node):
            node.after(0, lambda: self.on_timer(node))

        def on_timer(self, node):
            node.log()

    assert len(run(chain(Own, {"frames": 1})).application) == 5


def test_an_async_method_is_named(play):
    class Hook:
        def __init__(self, node):
            pass

        async def on_message(self, message):
            pass

    class Timer:
        def __init__(self, node):
            node.after(0, lambda: self.later())

        async def later(self):
            pass

    for own, name in ((Hook, "on_message"), (Timer, "later")):
        with pytest.raises(emulator.InputError, match=rf"senders.py, line .*`{name}` is `async`"):
            play(own, {"frames": 1})


def test_datagrams_after_the_end_of_the_run_are_named(run):
    keys = {"application.recording": MESSAGES / "recording_in_ms.csv", "frames": 2}
    with pytest.warns(emulator.BeamcastWarning, match="2 datagrams .* 50 on, come after the run"):
        run("highway", keys)


@pytest.mark.parametrize(
    "name", ["collisions", "connectivity", "busy_ratio", "packets", "reception"]
)
def test_a_figure_that_the_run_lacks_is_named(run, name):
    keys = {"frames": 1, "stream.load": 0, "scheduler.algorithm": "relay", "radio.antennas": 1}
    with pytest.raises(emulator.InputError, match="nothing to draw"):
        emulator.figure(run("highway", keys), name)


def test_a_figure_that_a_sweep_lacks_is_named():
    sweep = emulator.sweep({"extends": "paper", "frames": 1}, "o", seeds=2, jobs=1)
    with pytest.raises(emulator.InputError, match="no value of busy_ratio"):
        emulator.figure(sweep, "busy_ratio")
