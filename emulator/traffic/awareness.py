"""How fresh the nodes' news of each other is: the tables `pir` and `ages`.

The age of a pair is the time since the newest packet that the receiver has was created. It is added
up from one packet that is for that receiver to the next, so it needs no clock of its own.
"""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from emulator.common.arrays import Ints, Real
from emulator.common.units import NS_PER_S
from emulator.engine.columns import Numbers, joined
from emulator.engine.journal import Journal
from emulator.engine.packets import Packet
from emulator.storage.tables import TRANSMISSION_KINDS

PIR_DIGITS = 3


class Tally:
    """Of beacons or of messages, in the frame in hand."""

    def __init__(self) -> None:
        self.gaps_ns: list[Ints | list[int]] = []
        self.ages: Real = np.zeros(2)  # pair-seconds, and the integral of the age over them


class AwarenessLog:
    def __init__(self, journal: Journal) -> None:
        self.of_messages, self.of_beacons = Tally(), Tally()
        self._pieces: dict[str, list[Numbers]] = {}
        self.values = 0
        journal.logs.append(self)
        journal.on_frame_over.append(self._close)

    def add(self, table: str, piece: Numbers) -> None:
        self._pieces.setdefault(table, []).append(piece)
        self.values += len(piece) * len(piece["frame"])

    def _close(self, frame: int) -> None:
        for word, tally in (("data", self.of_messages), ("beacon", self.of_beacons)):
            kind = TRANSMISSION_KINDS.index(word)
            if tally.gaps_ns:
                pir_ms, count = np.unique(_rounded_ms(joined(tally.gaps_ns)), return_counts=True)
                same = {"frame": np.full(len(count), frame), "kind": np.full(len(count), kind)}
                self.add("pir", same | {"pir_ms": pir_ms, "count": count})
                tally.gaps_ns.clear()
            if pair_s := tally.ages[0]:
                row = {"pair_s": [pair_s], "mean_age_s": [tally.ages[1] / pair_s]}
                self.add("ages", {"frame": [frame], "kind": [kind], **row})
                tally.ages[:] = 0

    def tables(self) -> dict[str, Numbers]:
        return {
            table: {column: joined(piece[column] for piece in pieces) for column in pieces[0]}
            for table, pieces in self._pieces.items()
        }

    def clear(self) -> None:
        self._pieces.clear()
        self.values = 0


def _rounded_ms(gaps_ns: Ints) -> Real:
    unit_ns = 10 ** (np.floor(np.log10(np.maximum(gaps_ns, 1000))) + 1 - PIR_DIGITS)
    return np.asarray(np.round(gaps_ns / unit_ns) * unit_ns / 1e6)


@dataclass(slots=True)
class _Pair:
    newest_ns: int  # when the newest message that the receiver has was created
    added_ns: int  # up to when the age has been added up
    addressed_ns: int  # when the last message for it was created
    address: Hashable  # of that message
    left_by_same: bool = False  # a later one to that address has left it out
    left_by_any: bool = False  # a later one by place has
    integral: float = 0.0  # since then, in square seconds
    received_ns: int | None = None

    def add_up_to(self, now_ns: int) -> None:
        middle_ns = (self.added_ns + now_ns) / 2
        self.integral += (now_ns - self.added_ns) * (middle_ns - self.newest_ns) / NS_PER_S**2
        self.added_ns = now_ns


class MessagePairs:
    """A pair goes out of range when the address that it was last within leaves it out.

    An address that moves is never the same twice, so there any message by place does that.
    """

    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._pairs: dict[int, dict[int, _Pair]] = {}  # by origin, and by receiver

    def addressed(self, packet: Packet) -> None:
        pairs, now_ns = self._pairs.setdefault(packet.origin, {}), packet.created_ns
        for node in () if packet.is_by_name else pairs.keys() - packet.receivers.keys():
            pairs[node].left_by_same |= pairs[node].address == packet.address
            pairs[node].left_by_any = True
        pair_ns, integral = 0, 0.0
        for node in packet.receivers:
            if (pair := pairs.get(node)) is None:
                pair = pairs[node] = _Pair(now_ns, now_ns, now_ns, packet.address)
            pair.add_up_to(now_ns)
            has_left = pair.left_by_same if pair.address == packet.address else pair.left_by_any
            if (packet.is_by_name or not has_left) and node not in packet.uncounted:
                pair_ns, integral = pair_ns + now_ns - pair.addressed_ns, integral + pair.integral
            pair.addressed_ns, pair.integral = now_ns, 0.0
            pair.address, pair.left_by_same, pair.left_by_any = packet.address, False, False
        self._tally.ages += (pair_ns / NS_PER_S, integral)

    def received(self, node: int, packet: Packet) -> None:
        if (pair := self._pairs.get(packet.origin, {}).get(node)) is None:
            return
        now_ns = packet.received_ns[node]
        pair.add_up_to(now_ns)
        if pair.received_ns is not None and node not in packet.uncounted:
            self._tally.gaps_ns.append([now_ns - pair.received_ns])
        pair.newest_ns, pair.received_ns = max(pair.newest_ns, packet.created_ns), now_ns

    def node_left(self, node: int) -> None:
        self._pairs.pop(node, None)
        for pairs in self._pairs.values():
            pairs.pop(node, None)
