"""Exact events among three nodes. A frame takes 496 us, AIFS 110 us and a slot 13 us."""

from types import SimpleNamespace

import numpy as np
import pytest

import emulator
from emulator.access.csma.medium import Medium
from emulator.access.csma.station import Station
from emulator.building.world import build_world
from emulator.channel.broadcast import BroadcastChannel
from emulator.compiled.receptions import Fate
from emulator.engine.clock import Clock, Phase
from emulator.phy.coding import Nist, frame_error_rate
from reports.ns3.ours import RADIOS
from tests.helpers import positions_csv, reference_sinr


@pytest.fixture
def play(write):
    def play_frames(places, offers, backoffs=None, **keys):
        """offers: (microseconds, node). backoffs: for each node, the slots that it will draw."""
        places = {
            n: place if isinstance(place, tuple) else (place, 0) for n, place in enumerate(places)
        }
        own = {"mobility.model": "static", "mobility.file": write("n.csv", positions_csv(places))}
        keys = {**RADIOS, **own, "channel.fading": "none", **keys}
        world, clock, log = (
            build_world(emulator.load_scenario(emulator.Scenario(), keys)),
            Clock(0),
            [],
        )
        nodes = SimpleNamespace(tracks=places, present=lambda: np.arange(len(places)))
        medium = Medium(
            clock,
            nodes,
            BroadcastChannel(1, world.access.site.channel, world.access.cutoff),
            world.access.phy,
        )
        for node in places:
            medium.switch_on(node, world.scenario.radio.antennas)
        sinrs = []

        def sent(sender, _, ended):
            log.extend(
                (clock.now_ns / 1000, int(node), Fate(outcome).name.lower(), sender)
                for _, node, outcome in ended.entries
            )
            sinrs.append({int(node): sinr for sinr, node, _ in ended.entries})

        tables = SimpleNamespace(
            transmission=lambda sender, *_: log.append((clock.now_ns / 1000, sender, "sends"))
        )
        frame = SimpleNamespace(
            packet=SimpleNamespace(size_bytes=300, expired=False),
            sent=sent,
            finished=lambda ended: None,
            wants_sinr=True,
            dropped=lambda sender, cause: log.append((clock.now_ns / 1000, sender, str(cause))),
        )

        def station(node):
            draws = iter((backoffs or {}).get(node, ()))
            return Station(
                node, medium, tables, SimpleNamespace(random=lambda: next(draws, 0) / 16)
            )

        stations = [station(node) for node in places]
        for time_us, node in offers:
            alarm = clock.at(round(time_us * 1000), Phase.CREATE)
            alarm.callbacks.append(lambda _, node=node: stations[node].send(frame))
        clock.run()
        return SimpleNamespace(log=log, sinrs=sinrs, world=world, medium=medium)

    return play_frames


def test_a_deferral(play):
    assert play([0, 100, 200], [(0, 0), (100, 2)], {2: [3]}).log == [
        (0, 0, "sends"),
        (496, 1, "decoded", 0),
        (496, 2, "decoded", 0),
        (496 + 110 + 3 * 13, 2, "sends"),
        (1141, 0, "decoded", 2),
        (1141, 1, "decoded", 2),
    ]


def test_a_hidden_terminal(play):
    assert play([0, 300, 600], [(0, 0), (100, 2)]).log == [
        (0, 0, "sends"),
        (8 * 13, 2, "sends"),
        (496, 1, "collision", 0),
        (496, 2, "unnoticed", 0),
        (600, 0, "unnoticed", 2),
        (600, 1, "was_locked", 2),
    ]


def test_two_equal_backoffs(play):
    assert play([0, 100, 200], [(0, 1), (50, 0), (70, 2)], {0: [5], 2: [5]}).log == [
        (0, 1, "sends"),
        (496, 0, "decoded", 1),
        (496, 2, "decoded", 1),
        (671, 0, "sends"),
        (671, 2, "sends"),
        (1167, 1, "collision", 0),
        (1167, 2, "was_sending", 0),
        (1167, 0, "was_sending", 2),
        (1167, 1, "collision", 2),
    ]


def starts(played):
    return [entry[:2] for entry in played.log if entry[2] == "sends"]


def test_a_counter_pauses_while_the_medium_is_busy(play):
    """Node 2 has passed three boundaries when it senses node 0, so 4 of its 7 slots are left."""
    played = play([0, 100, 200], [(0, 1), (50, 0), (70, 2)], {0: [2], 2: [7]})
    assert starts(played) == [(0, 1), (632, 0), (632 + 496 + 110 + 4 * 13, 2)]


def test_a_node_backs_off_after_its_own_frame_even_with_nothing_to_send(play):
    assert starts(play([0, 100], [(0, 0), (600, 0)], {0: [9]})) == [(0, 0), (496 + 110 + 117, 0)]
    assert starts(play([0, 100], [(0, 0), (900, 0)], {0: [9]})) == [(0, 0), (606 + 23 * 13, 0)]


def test_a_failed_payload_holds_a_node_back(play):
    """At 420 m, a frame is locked on to and always fails."""
    played = play([0, 420], [(0, 0), (100, 1)])
    assert (496, 1, "too_weak", 0) in played.log
    assert starts(played) == [(0, 0), (496 + 120 + 110, 1)]


def test_power_alone_makes_the_medium_busy(play):
    """The two frames drown each other, so nobody locks on; at 300 m they add up to -83.8 dBm."""
    assert starts(play([0, 300, 600], [(0, 0), (0, 2), (100, 1)]))[2] == (496 + 110, 1)
    assert starts(play([0, 400, 800], [(0, 0), (0, 2), (100, 1)]))[2] == (104, 1)


def test_the_stronger_of_two_frames_is_captured_only_if_they_start_together(play):
    assert (496, 1, "decoded", 2) in play([0, 350, 400, 900], [(0, 0), (0, 2)]).log
    assert (600, 1, "was_locked", 2) in play([0, 350, 450], [(0, 0), (100, 2)]).log


def test_the_queue_holds_500_frames_for_500_ms(play):
    log = play([0, 100], [(0, 0)] * 503, **{"radio.rate_mbps": 3}).log
    sent = 1 + 500_000 // (952 + 110)
    assert [entry[0] for entry in log if entry[2] == "queue_full"] == [0] * 3 + [sent * 1062] * (
        500 - sent
    )


def test_pieces_of_a_frame_multiply_their_chances(play):
    """A hidden terminal covers the last 236 of the payload's 456 us."""
    period_us = 13 * 200
    offers = [
        (start + k * period_us, node) for k in range(1500) for start, node in ((0, 0), (255, 2))
    ]
    played = play([0, 250, 785], offers)
    sent = np.array([entry[0] for entry in played.log if entry[2] == "sends"]).reshape(-1, 2)
    overlap = (496 - np.diff(sent).ravel()) / 456
    signal, other = (10 ** ((23 + 94.98 - 47.86) / 10) / d**2.5 for d in (250, 535))
    clear, covered = (
        1 - frame_error_rate(Nist(), sinr, 6, 338) for sinr in (signal, signal / (1 + other))
    )
    expected = (clear ** (1 - overlap) * covered**overlap).mean()
    assert 0.2 < expected < 0.8
    decoded = sum(entry[1:] == (1, "decoded", 0) for entry in played.log)
    assert decoded / 1500 == pytest.approx(expected, abs=0.04)


@pytest.mark.filterwarnings("ignore:nothing moves")
@pytest.mark.parametrize("antennas", [2, 4, 7])
def test_the_sinr_is_that_of_mmse_on_the_true_channel(play, antennas):
    places = [(0, 0), (20, 5), (300, 100), (150, -200)]
    keys = {"radio.antennas": antennas, "channel.fading": "jakes", "channel.rice_k": 1}
    played = play(places, [(0, 0), (0, 2), (0, 3)], **keys)
    matrices = played.world.access.site.channel.at(0, 0, np.arange(4)).matrices(
        np.array([0, 2, 3]), np.ones(3, int)
    )
    first_antenna = np.eye(antennas)[[0, 0, 0]]
    expected = reference_sinr(matrices[:, None], first_antenna, np.ones(3), 0)
    assert played.sinrs[0][1] == pytest.approx(expected, rel=1e-9)
