"""Any node may send, under every access method."""

import numpy as np
import pandas as pd
import pytest

import emulator


class Talker:
    """Each of `says` is a node, a time and a text."""

    def __init__(self, node, says=()):
        self.node = node
        for name, time_s, text in says:
            if name == node.id:
                node.after(max(0, time_s - node.time_s), lambda t=text: node.send(t.encode()))

    def on_message(self, message):
        self.node.log(**message._asdict())


def saying(*says):
    return {"application.options.says": says}


def test_a_message_spreads_from_its_sender_and_arrives_as_the_tables_say(play, method):
    run = play(Talker, method | saying(("c", 0.105, "from c"), ("e", 1.0, "from e")))
    heard = run.application.sort_values(["packet", "node"], ignore_index=True)
    delivered = run.deliveries.sort_values(["packet", "node"], ignore_index=True)
    assert "".join(heard["node"]) == "abde" + "abcd"
    assert heard["payload"].tolist() == [b"from c"] * 4 + [b"from e"] * 4
    assert heard["hops"].tolist() == [2, 1, 1, 2, 4, 3, 2, 1]
    assert heard["created_s"].tolist() == [0.105] * 4 + [1.0] * 4
    for column in ("node", "origin", "hops", "created_s"):
        assert delivered[column].tolist() == heard[column].tolist()
    assert delivered["received_s"].tolist() == heard["time_s"].tolist()
    assert (heard["time_s"] > heard["created_s"]).all()
    assert run.summary["messages"] == 2
    assert run.summary["messages_by_origin"] == [
        {"origin": origin, "messages": 1, "received": 4, "intended": 4, "ratio": 1.0}
        for origin in "ce"
    ]
    assert run.table("messages")[["origin", "packet", "bytes"]].to_numpy().tolist() == [
        ["c", 0, 6],
        ["e", 1, 6],
    ]


def test_a_tree_is_rooted_at_the_sender_for_its_message_and_then_at_the_source_again(play):
    run = play(Talker, saying(("e", 0.1, "x")))
    carried = run.links.dropna(subset="packet")
    assert carried[["tx", "rx"]].to_numpy().tolist() == [[*"ed"], [*"dc"], [*"cb"], [*"ba"]]
    roots = run.frames.set_index("frame")["source"]
    assert set(roots[carried["frame"]]) == {"e"}
    assert set(roots.drop(carried["frame"])) == {"a"}
    assert "source_handover" not in set(run.events["kind"])


@pytest.mark.parametrize(
    "keys", [{}, {"frame.when": "on-demand"}, {"scheduler.algorithm": "relay"}]
)
def test_waiting_messages_are_served_oldest_first(play, keys):
    says = [(name, 0.101 + n * 1e-5, str(n)) for n, name in enumerate("ebeacdbb")]
    run = play(Talker, keys | saying(*says) | {"stream.load": 0.05})
    assert set(run.deliveries["status"]) == {"delivered"}
    for _, own in run.deliveries.groupby("node"):
        assert own.sort_values("received_s")["packet"].is_monotonic_increasing


@pytest.mark.filterwarnings("ignore:the source .a. leaves")
def test_a_silent_application_changes_nothing(play, method):
    keys = method | {"stream.load": 0.2, "channel.fading": "block", "radio.max_power_dbm": 44}
    without, silent = (
        play(own, keys, stays={"a": (0, 1.2), "e": (0.5, 9)}) for own in ("", Talker)
    )
    assert len(without.deliveries) > 30
    for table in without.tables:
        pd.testing.assert_frame_equal(silent.table(table), without.table(table))


def test_the_streams_own_measures_pass_over_messages(play):
    keys = {"access.method": "csma", "access.jitter_ms": 1, "stream.period_ms": 200}
    says = [("c", 0.1 + 0.2 * n, "x") for n in range(9)]
    summary = play(Talker, keys | saying(*says)).summary
    assert summary["offered"] == 4 * (10 + 9)
    assert summary["inter_reception_p50_ms"] == pytest.approx(200, abs=3)
    assert summary["all_informed_p99_ms"] < 10


def test_a_newcomers_first_message_waits_for_its_first_report(play, method):
    keys = method | saying(("e", 0.5, "hello"))
    if "access.method" not in method:
        keys |= {"csi.period_ms": 400} | saying(("e", 0.5, "hello"), ("a", 0.3, "earlier"))
    run = play(Talker, keys, stays={"e": (0.5, 9)})
    assert sorted(run.table("application", origin="e")["node"]) == [*"abcd"]


def test_a_message_goes_on_after_its_sender_has_left_unless_nobody_has_it(play):
    keys = saying(("e", 0.5, "first"), ("e", 0.5, "second")) | {"frame.period_ms": 100}
    for own in ({}, {"scheduler.algorithm": "relay"}):
        run = play(Talker, keys | own, stays={"e": (0, 0.5)})
        fates = run.deliveries.groupby("packet")[["status", "cause"]].agg(lambda c: set(c.dropna()))
        assert fates.to_numpy().tolist() == [[{"delivered"}, set()], [{"lost"}, {"node_left"}]]


def test_a_message_is_for_the_nodes_in_range_of_its_sender_and_may_be_for_nobody(play, method):
    says = saying(("e", 0.1, "x"), ("a", 1.5, "alone"))
    run = play(Talker, method | says | {"network.range_m": 250}, stays=dict.fromkeys("bc", (0, 1)))
    assert sorted(run.application["node"]) == sorted(run.deliveries["node"]) == ["c", "d"]
    assert run.table("messages")["packet"].tolist() == [0, pd.NA]


def test_under_csma_a_message_takes_the_airtime_of_its_own_size(play):
    run = play(Talker, {"access.method": "csma"} | saying(("a", 0, ""), ("a", 1, "x" * 1000)))
    sent = run.table("transmissions", tx="a")
    # 40 + 8 ceil((22 + 8 (L + 38)) / 48) microseconds
    assert sent[["bytes", "duration_s"]].to_numpy().tolist() == [[0, 96e-6], [1000, 1432e-6]]


def test_messages_beyond_the_queue_are_lost_and_counted(play):
    says = saying(*[("c", 0.101, "x")] * 8)
    summary = play(Talker, says | {"stream.queue_packets": 3}).summary
    assert (summary["delivered"], summary["loss_causes"]) == (3 * 4, {"queue_full": 5 * 4})


class Chatter:
    def __init__(self, node):
        self.node = node

    def on_step(self):
        if self.node.random.random() < 0.02:
            self.node.send(self.node.random.bytes(20))

    def on_message(self, message):
        self.node.log(payload=message.payload)


def test_runs_repeat_exactly_and_a_seed_changes_them(play, method):
    keys = method | {"channel.fading": "block", "radio.max_power_dbm": 44}
    first, again, other = (play(Chatter, keys | {"seed": seed}) for seed in (1, 1, 2))
    assert len(first.application) > 5
    for table in first.tables:
        pd.testing.assert_frame_equal(again.table(table), first.table(table))
    assert not other.table("messages").equals(first.table("messages"))


def test_a_node_knows_its_time_place_and_speed_and_steps_every_period(run, write):
    class Watcher:
        def __init__(self, node):
            self.node = node
            node.after(0.25, self.on_step)

        def on_step(self):
            self.node.log(position=self.node.position, speed=self.node.speed_mps)

    trace = write("t.csv", "time,id,x,y\n100,a,0,5\n101,a,30,5\n100,b,50,0\n101,b,50,0\n")
    keys = {"application.class": Watcher, "frames": 4, "access.method": "csma"}
    log = run("highway", keys, trace).table("application", node="a")
    assert log["time_s"].tolist() == [100, 100.1, 100.2, 100.25, 100.3]
    assert np.stack(log["position"]) == pytest.approx(np.c_[[0, 3, 6, 7.5, 9], [5] * 5])
    assert log["speed"].tolist() == pytest.approx([30] * 5)


def test_every_view_shows_a_message_with_its_origin(chain, cli, open_page):
    scenario = chain(Talker, saying(("d", 0.1, "hello")))
    both = emulator.compare(scenario, "c", over={"access.method": ["scheduled", "csma"]})
    assert "delivery ratio d 1 4 1.000" in " ".join(cli("inspect", "c").out.split())
    assert cli("inspect", "c", "--packet", 0).out.count("5 bytes, created at 0.1 s by d") == 2
    assert "packet 0 of d" in cli("inspect", "c", "--frame", 5).out
    assert (
        open_page(both).locator("#packet .status").all_inner_texts()
        == ["5 bytes from d: 4 delivered, 0 lost, 0 in flight"] * 2
    )
    assert '"origin":"d"' in emulator.export(both, "t.json").read_text()
    emulator.export(both, "tables", format="csv")
    logged = pd.read_csv("tables/csma/application.csv")
    assert set(zip(logged["origin"], logged["payload"], strict=True)) == {("d", "0x68656c6c6f")}
