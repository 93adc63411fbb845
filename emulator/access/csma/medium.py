"""The shared channel: whose turn it is, and what becomes of a frame that is sent."""

from collections.abc import Generator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import simpy

from emulator.access.broadcast.frames import EndedFrame, those_who_tried
from emulator.access.csma import receiver
from emulator.access.csma.carrier_sense import (
    NEVER_NS,
    STATION,
    new_stations,
    next_turn_ns,
    take_turns,
)
from emulator.access.csma.receiver import DETECTION_NS, LOCK_SINR
from emulator.access.csma.sinr import EDGE, FREE, SIGNAL, Structs
from emulator.channel.broadcast import BroadcastChannel
from emulator.common.arrays import Real, lengthened
from emulator.compiled.receptions import HEARD
from emulator.engine.clock import Clock, Phase
from emulator.engine.nodes import Nodes
from emulator.phy.coding import (
    HEADER_BITS,
    HEADER_END_US,
    HEADER_RATE_MBPS,
    MAC_OVERHEAD_BYTES,
    PREAMBLE_US,
    ErrorModel,
    Nist,
    airtime_us,
)
from emulator.phy.loss_tables import even_chance_sinr, loss_table


@dataclass(frozen=True)
class Phy:
    model: ErrorModel
    rate_mbps: float
    busy_level: float  # at one antenna, over the noise


class FrameFormat(NamedTuple):
    airtime_ns: int
    loss_table: Real
    needed_sinr: float  # to lock on, and then to decode it half of the time


@lru_cache(maxsize=256)
def frame_format(phy: Phy, payload_bytes: int) -> FrameFormat:
    size = payload_bytes + MAC_OVERHEAD_BYTES
    table = loss_table(phy.model, phy.rate_mbps, 8 * size)
    airtime_ns = 1000 * airtime_us(size, phy.rate_mbps)
    return FrameFormat(airtime_ns, table, max(LOCK_SINR, even_chance_sinr(table)))


class Medium:
    def __init__(self, clock: Clock, nodes: Nodes, channel: BroadcastChannel, phy: Phy) -> None:
        self.clock, self.phy, self._nodes, self._channel = clock, phy, nodes, channel
        self._header_table = loss_table(Nist(), HEADER_RATE_MBPS, HEADER_BITS)

        self._turns: dict[int, simpy.Event] = {}
        self._alarm_ns = NEVER_NS
        self.stations = new_stations(0)
        self._waiting = np.zeros(0, np.int64)  # the keys of `_turns` come first
        self._signals, self._heard = np.zeros(0, SIGNAL), np.zeros((0, 0), HEARD)
        self._power, self._vectors = np.zeros((0, 0)), np.zeros((0, 0, channel.antennas), complex)
        self._make_room()

    def switch_on(self, node: int, antennas: int) -> None:
        self._make_room()
        self.stations["busy_level"][node] = self.phy.busy_level * antennas

    def _make_room(self) -> None:
        """For every node that is known of. With a live SUMO, more become known as the run goes."""
        if (known := len(self.stations)) >= len(self._nodes.tracks):
            return
        self._waiting = lengthened(self._waiting, len(self._nodes.tracks))
        count = len(self._waiting)
        self.stations = np.concatenate([self.stations, new_stations(count - known)], dtype=STATION)
        self._busy, self._counter = self.stations["busy"], self.stations["counter"]
        self._heard, self._power, self._vectors = (
            lengthened(rows, count, axis=1) for rows in (self._heard, self._power, self._vectors)
        )
        self._gather_arrays()

    def _gather_arrays(self) -> None:
        """The first arguments of the receiver's kernels."""
        edges = np.zeros(2 * len(self._signals), EDGE)
        self._air = (self.stations, self._signals, self._heard, self._power, self._vectors, edges)

    def is_busy(self, node: int) -> bool:
        return bool(self._busy[node])

    def is_backing_off(self, node: int) -> bool:
        return bool(self._counter[node])

    def back_off(self, node: int, slots: int) -> None:
        self._counter[node] = slots

    def turn(self, node: int) -> simpy.Event:
        """Happens once the node has found the medium idle for AIFS, and its backoff has run out."""
        self._waiting[len(self._turns)] = node
        self._turns[node] = turn = self.clock.event()
        self._set_alarm()
        return turn

    def transmit(
        self, sender: int, frame: FrameFormat, wants_sinr: bool
    ) -> Generator[simpy.Event, Any, EndedFrame]:
        """wants_sinr: without it, the entries of the ended frame have only bounds on theirs."""
        clock, start_ns = self.clock, self.clock.now_ns
        header_ns, payload_ns = start_ns + 1000 * PREAMBLE_US, start_ns + 1000 * HEADER_END_US
        end_ns = start_ns + frame.airtime_ns
        footprint, channel, key = self._channel.send(sender, start_ns, self._nodes.present())
        row = self._free_row(footprint.sender_xy)
        hearers = (footprint.sender_xy, footprint.nodes, footprint.distance_m)
        receiver.begin(*self._air[:-1], row, sender, *hearers, channel, start_ns, end_ns, key)

        yield clock.at(start_ns + DETECTION_NS, Phase.SENSE)
        receiver.lock_on(*self._air, row, frame.loss_table, frame.needed_sinr, wants_sinr)

        yield clock.at(payload_ns, Phase.RECEIVE)
        receiver.decode(*self._air, row, self._header_table, header_ns, payload_ns, wants_sinr)
        self._set_alarm()

        yield clock.at(end_ns, Phase.RECEIVE)
        receiver.decode(*self._air, row, frame.loss_table, payload_ns, end_ns, wants_sinr)
        receiver.end(self.stations, self._signals, self._heard, self._power, row)
        self._set_alarm()
        entries = self._heard[row, : len(footprint.nodes)]
        return EndedFrame(footprint.nodes, footprint.distance_m, entries, self._power[row])

    def _set_alarm(self) -> None:
        """For the earliest turn. One that the medium puts off just rings in vain."""
        if self._turns:
            due_ns = next_turn_ns(self.stations, self._waiting, len(self._turns), self.clock.now_ns)
            if due_ns < self._alarm_ns:
                self._alarm_ns = due_ns
                self.clock.at(due_ns, Phase.TRANSMIT).callbacks.append(self._give_turns)

    def _give_turns(self, _: simpy.Event) -> None:
        now_ns, count = self.clock.now_ns, len(self._turns)
        if now_ns == self._alarm_ns:
            self._alarm_ns = NEVER_NS
            others = take_turns(self.stations, self._waiting, count, now_ns)
            for node in sorted(self._waiting[others:count].tolist()):
                self._turns.pop(node).succeed()
            self._set_alarm()

    def _free_row(self, xy: tuple[float, float]) -> int:
        row = receiver.free_row(self._signals, self._heard, self._power, xy, self.clock.now_ns)
        if row < 0:
            row = len(self._signals)
            self._signals, self._heard = _longer(self._signals), _longer(self._heard)
            self._power, self._vectors = _longer(self._power), _longer(self._vectors)
            self._signals["sender"][row:] = FREE
            self._gather_arrays()
        return row


def _longer(rows: Structs) -> Structs:
    more = np.zeros((max(4, len(rows) // 2), *rows.shape[1:]), rows.dtype)
    return np.concatenate([rows, more])


def compile_medium() -> None:
    """Call each kernel once, on a frame that nobody hears."""
    stations, signals, heard = new_stations(1), np.zeros(1, SIGNAL), np.zeros((1, 1), HEARD)
    power, nobody, table = np.zeros((1, 1)), np.zeros(0, np.int64), np.zeros(3)
    air = (stations, signals, heard, power, np.zeros((1, 1, 1), complex))
    receiver.begin(*air, 0, 0, (0.0, 0.0), nobody, np.zeros(0), np.zeros((0, 1), complex), 0, 1, 0)
    receiver.lock_on(*air, np.zeros(2, EDGE), 0, table, 1.0, True)
    receiver.decode(*air, np.zeros(2, EDGE), 0, table, 0, 1, True)
    receiver.end(stations, signals, heard, power, 0)
    receiver.free_row(signals, heard, power, (0.0, 0.0), 0)
    those_who_tried(heard[0, :0])
    next_turn_ns(stations, nobody, 0, 0)
    take_turns(stations, nobody, 0, 0)
