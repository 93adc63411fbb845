"""Addressed messages, on a chain of nodes a to e, 100 m apart, that hear only their neighbours."""

import pytest

import emulator
from emulator import InputError

pytestmark = pytest.mark.filterwarnings("ignore:the run is too short")

EAST = [(250, -10), (450, -10), (450, 10), (250, 10)]  # around d and e


def sending(origin="a", **address):
    class Sender:
        def __init__(self, node):
            self.node = node
            if node.id == origin:
                node.after(0.1, lambda: node.send(b"hello", **address))

        def on_message(self, message):
            self.node.log(sender=message.sender, hops=message.hops, sinr_db=message.sinr_db)

    return Sender


def senders(results):
    return set(results.events.query("kind == 'transmit' and packet == 0")["node"])


@pytest.mark.parametrize(
    ("address", "addressees", "relays"),
    [
        ({"to": "c"}, "c", "ab"),
        ({"to": ["a", "b", "d"]}, "bd", "abcde"),
        ({"within_m": 200}, "bc", "abc"),
        ({"area": EAST}, "de", "abcde"),
        ({"to": ["b", "e"], "within_m": 300}, "b", "a"),
    ],
)
def test_only_the_addressees_count(play, method, address, addressees, relays):
    results = play(sending(**address), method)
    assert results.deliveries["node"].tolist() == list(addressees)
    assert results.summary["delivery_ratio"] == results.summary["message_prr"] == 1
    logged = results.application.set_index("node")
    assert sorted(logged.index) == list(addressees)
    # At full power 40 - 120 + 95. The sidelink's 25 PRBs have the noise of 4.5 MHz in 10.
    most_db = 18.48 if method.get("access.method") == "sidelink" else 15.01
    for node, row in logged.iterrows():
        assert (row["hops"], row["sender"]) == (ord(node) - ord("a"), chr(ord(node) - 1))
        assert 3 < row["sinr_db"] < most_db
    assert senders(results) <= set(relays)


def test_a_message_is_not_passed_on_beyond_its_limit(play, method):
    results = play(sending(max_hops=2), method)
    rows = results.deliveries.set_index("node")
    assert rows["status"].tolist() == ["delivered", "delivered", "lost", "lost"]
    assert set(rows["cause"].dropna()) == {"hop_limit"}
    assert senders(results) == {"a", "b"}


def test_nodes_outside_the_area_do_not_pass_it_on(play, method):
    results = play(sending("d", area=[(150, -10), (350, -10), (350, 10), (150, 10)]), method)
    assert results.deliveries["node"].tolist() == ["c"]
    assert senders(results) <= {"c", "d"}


def test_an_address_goes_beyond_the_networks_range(play, method):
    results = play(sending(to="d"), method | {"network.range_m": 150})
    assert results.deliveries[["node", "status"]].to_numpy().tolist() == [["d", "delivered"]]


def test_a_tree_is_pruned_to_the_group(play):
    results = play(sending("c", to="a"))
    frames = results.links.query("packet == 0")["frame"]
    links = results.links[results.links["frame"].isin(frames)]
    assert set(zip(links["tx"], links["rx"], strict=True)) == {("c", "b"), ("b", "a")}
    assert results.summary["connectivity"] == 1


def test_one_hop_on_a_tree_serves_more_addressees_than_a_frame_has_slots(play):
    keys = {"radio.max_power_dbm": 90, "frame.slots": 2}
    results = play(sending(within_m=500, max_hops=1), keys)
    assert results.deliveries["status"].eq("delivered").all()
    assert senders(results) == {"a"}


def test_an_addressee_that_is_not_there_is_passed_over(play, method):
    results = play(sending(to=["b", "e"]), method, stays={"e": (1, 9)})
    assert results.deliveries["node"].tolist() == ["b"]


def test_a_forwarding_rule_sees_the_payload(play):
    class Picky:
        def wait_ms(self, heard):
            return 1 if heard.payload == b"hello" and heard.node == "b" else None

    results = play(sending(), {"access.method": "csma", "access.forwarding": Picky})
    assert senders(results) == {"a", "b"}


def test_a_message_still_unpacks_into_five():
    assert len(emulator.Message(b"", "a", 0.0, 1, 0)) == 5


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ({"to": "cc"}, "to = 'cc' is no node or vehicle of this run. Did you mean 'c'"),
        ({"to": [1.5]}, "takes a node's id"),
        ({"within_m": -1}, "send.within_m. takes a number from 0"),
        ({"area": [(0, 0), (1, 1)]}, "three or more corners"),
        ({"area": "north"}, "three or more corners"),
        ({"max_hops": 0}, "a whole number from 1 on"),
    ],
)
def test_a_bad_address_is_named(play, address, message):
    with pytest.raises(InputError, match=message):
        play(sending(**address), {"access.method": "csma"})


@pytest.mark.slow
def test_on_a_tree_messages_to_one_address_share_frames_while_nodes_move(run):
    def latency_ms(keys, **address):
        class Sender:
            def __init__(self, node):
                self.node = node
                if node.id == "0":
                    self.talk()

            def talk(self):
                self.node.send(b"hello", **address)
                self.node.after(0.02, self.talk)

        usual = {"application.class": Sender, "stream.load": 0, "frames": 150}
        usual |= {"mobility.nodes": 60, "scheduler.algorithm": "robust", "frame.period_ms": 20}
        return run("highway", usual | keys).summary["latency_mean_ms"]

    assert latency_ms({}, within_m=200) < 1.3 * latency_ms({"network.range_m": 200})
