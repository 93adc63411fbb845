import pytest

from emulator import BeamcastWarning, Scenario
from emulator.access.control.tree import Tree
from emulator.access.tree.forwarding import TreePacket
from emulator.engine.clock import Clock, Timetable
from emulator.engine.journal import Journal
from emulator.engine.packets import Audience, Loss, Packet
from emulator.storage.tables import Cause
from emulator.traffic.ledger import Ledger
from tests.helpers import fcd, positions_csv

# A channel that stands still is just what these tests want.
pytestmark = pytest.mark.filterwarnings("ignore:nothing moves")


@pytest.fixture
def play(run, write):
    """A trace, with links that never fail and a frame every second."""

    def play_steps(steps, overrides=None):
        keys = {"csi.mode": "gpcsi", "stream.rate_bps_hz": 0.1, "stream.load": 1.0}
        keys |= {"frame.period_ms": 1000, "radio.antennas": 2, **(overrides or {})}
        return run("highway", keys, write("t.xml", fcd(steps)))

    return play_steps


def tree_of(run, frame):
    return set(map(tuple, run.table("links", ["tx", "rx"], frame=frame).to_numpy()))


def test_logs_are_on_the_traces_clock(play):
    run = play({100 + t: {"a": (10 * t, 0), "b": (0, 9)} for t in range(3)})
    assert run.frames["time_s"].tolist() == [100, 101, 102]
    assert run.table("nodes", node="a")["x_m"].tolist() == [0, 10, 20]


def test_the_tree_follows_reported_positions_and_not_true_ones(play):
    # Vehicle c passes b at 4.5 s. Reports are two seconds old, so the tree changes at frame 7.
    steps = {t: {"a": (0, 0), "b": (100, 0), "c": (55 + 10 * t, 3)} for t in range(9)}
    with pytest.warns(BeamcastWarning, match="cannot be in time"):
        run = play(steps, {"network.source": "a", "csi.delay_ms": 2000})
    assert tree_of(run, 6) == {("a", "c"), ("c", "b")}
    assert tree_of(run, 7) == {("a", "b"), ("b", "c")}


def test_a_vehicle_is_a_receiver_from_its_first_report_until_it_leaves(play):
    steps = {t: {"a": (0, 0), "b": (50, 0)} for t in range(7)}
    for t in (2, 3, 4):
        steps[t]["900001"] = (-40, 0)
    run = play(steps, {"network.source": "a"})
    assert run.frames["nodes"].tolist() == [2, 2, 3, 3, 3, 2, 2]
    assert run.table("deliveries", node="900001")["created_s"].tolist() == [3, 4]
    assert run.frames["connected"].all()


def test_a_link_to_a_vehicle_that_left_after_its_report_fails(play):
    steps = {t: {"a": (0, 0), "b": (50, 0), "c": (90, 0)} for t in range(6)}
    for t in (3, 4, 5):
        del steps[t]["b"]
    run = play(steps, {"network.source": "a", "csi.delay_ms": 1000})
    assert run.table("links", frame=3)["cause"].tolist() == ["node_left", "node_left"]
    assert tree_of(run, 4) == {("a", "c")}
    assert run.frames["connected"].tolist() == [True, True, True, False, True, True]
    lost = run.table("deliveries", packet=3)
    assert lost[["node", "lost_tx", "lost_rx"]].to_numpy().tolist() == [["c", "a", "b"]]


def test_the_most_central_vehicle_takes_over_from_a_source_that_leaves(play):
    steps = {t: {"b": (50, 0), "c": (90, 0), "d": (140, 0)} for t in range(5)}
    steps[0]["a"] = steps[1]["a"] = (0, 0)
    with pytest.warns(BeamcastWarning, match="'a' leaves at 1 s"):
        run = play(steps, {"network.source": "a"})
    assert run.frames["source"].tolist() == ["a", "a", "c", "c", "c"]
    assert run.frames["connected"].all()
    assert play(steps).frames["source"].nunique() == 1  # by default, one that stays


def test_frames_without_a_network_do_not_count(play):
    pair = {"a": (0, 0), "b": (50, 0)}
    with pytest.warns(BeamcastWarning, match="leaves"):
        run = play({0: pair, 1: pair, 2: {"a": (0, 0)}, 3: {}, 4: {}, 5: pair, 6: pair})
    assert run.frames["connected"].isna().tolist() == [False, False, True, True, True, True, False]
    assert (run.summary["connectivity"], run.summary["frames_counted"]) == (1, 3)


def test_a_moving_tree_fits_its_slots_unless_it_is_allowed_more_links(play):
    star = {"a": (0, 0), "b": (50, 0), "c": (-50, 0), "d": (0, 50)}
    run = play({0: star, 1: star}, {"frame.slots": 2, "network.max_degree": 3})
    assert run.summary["outage_causes"] == {"no_slot": 2}
    assert play({0: star, 1: star}, {"frame.slots": 2}).summary["connectivity"] == 1


def test_co_located_nodes_run(run, write):
    file = write("n.csv", positions_csv({"0": (1, 1), "1": (1, 1), "2": (1, 1)}))
    result = run("paper", {"mobility.file": file, "frames": 5, "csi.mode": "gpcsi"})
    assert result.summary["connectivity"] == 1


def new_ledger():
    clock = Clock(0)
    return Ledger(
        clock, Timetable(2, 9, 9), Journal(clock, None, [], [], 0, None), Scenario().stream, None
    )


def test_a_newcomer_relays_what_the_nodes_below_it_wait_for():
    ledger = new_ledger()
    ledger.open(created := Packet(0, 0, 1, Audience({1: None})))
    packet = TreePacket(created, ledger)
    tree = Tree(0, [(0, 9), (9, 1), (0, 8)])
    assert packet.is_needed(tree, 9)
    assert not packet.is_needed(tree, 8)
    ledger.received(1, packet.packet)
    assert not packet.is_needed(tree, 9)


def test_a_new_parent_that_lost_a_packet_passes_the_loss_on():
    ledger, loss = new_ledger(), Loss(0, Cause.FADING, 0, 1)
    ledger.open(packet := Packet(0, 0, 1, Audience(dict.fromkeys([1, 2, 3, 4]))))
    carried = TreePacket(packet, ledger)
    carried.lose(Tree(0, [(0, 1), (0, 2), (0, 3), (3, 4)]), 1, loss)
    ledger.received(3, packet)
    carried.reroute(Tree(0, [(0, 1), (1, 2), (1, 3), (3, 4)]), frame=1)
    assert packet.losses == {1: loss, 2: loss}
    assert packet.waiting == {4}  # its parent holds the packet
