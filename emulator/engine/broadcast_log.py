"""The tables of a method that broadcasts, kept as plain numbers until they are stored."""

from collections import defaultdict
from itertools import count
from typing import NamedTuple

import numpy as np

from emulator.channel.truth import Snapshot
from emulator.common.arrays import Ints, Real
from emulator.common.units import NS_PER_S, to_db
from emulator.engine.columns import Numbers, as_rows, from_rows, joined, node_columns
from emulator.engine.journal import Journal, Notes
from emulator.engine.packets import Packet
from emulator.storage.tables import COLUMNS, TRANSMISSION_KINDS

_DATA, _BEACON = map(TRANSMISSION_KINDS.index, ("data", "beacon"))
_BLANK_FRAME = {name: 0 if kind == "int64" else None for name, kind in COLUMNS["frames"].items()}


class Slot(NamedTuple):
    """Where in a frame something is sent."""

    number: int
    subchannel: int = 0  # the first
    subchannels: int = 1


class BroadcastLog:
    """What is noted in a frame goes to the journal only once that frame is closed."""

    def __init__(self, journal: Journal) -> None:
        self._journal, self._numbers, self.values = journal, count(), 0
        self._transmissions: Notes = []
        self._pieces: list[tuple[str, Numbers]] = []
        self._openings: list[Snapshot] = []
        self._closed_rows: dict[str, Notes] = defaultdict(list)
        self._closed_pieces: dict[str, list[Numbers]] = defaultdict(list)
        journal.logs.append(self)

    def transmission(
        self,
        frame: int,
        sender: int,
        packet: Packet,
        duration_s: float,
        power_mw: float,
        *,
        size_bytes: int | None = None,
        slot: Slot | None = None,
        queued_ns: int | None = None,
    ) -> int:
        """One that starts now. Returns its number. size_bytes: if it is not the packet's."""
        number = next(self._numbers)
        kind, carried = (_BEACON, None) if packet.is_beacon else (_DATA, packet.number)
        number_of_slot, *subchannels = slot or (None, None, None)
        if slot or not packet.is_beacon:
            self._journal.event(frame, "transmit", sender, None, carried, number_of_slot)
        self._transmissions += (
            *(number, self._journal.now_s, duration_s, sender, kind, carried),
            *(size_bytes or packet.size_bytes, power_mw, frame, number_of_slot),
            None if queued_ns is None else queued_ns / NS_PER_S,
            *subchannels,
        )
        return number

    def receptions(self, frame: int, numbers: Ints, rx: Ints, sinr: Real, cause: Real) -> None:
        """numbers: of the transmissions. cause: as in CAUSE_NUMBERS, so NaN if it was decoded."""
        piece = {"transmission": numbers, "rx": rx, "sinr_db": to_db(sinr), "cause": cause}
        self.add(
            "receptions", piece | {"decoded": np.isnan(cause), "frame": np.full(len(rx), frame)}
        )

    def add(self, table: str, piece: Numbers) -> None:
        self._pieces.append((table, piece))

    def close_frame(self, opening: Snapshot, **columns: float | None) -> None:
        """columns: of its row in `frames`, beyond what its start tells."""
        time_s = self._journal.time_s(opening.time_ns)
        known = {"frame": opening.frame, "time_s": time_s, "nodes": len(opening.nodes)}
        self._closed_rows["frames"] += (_BLANK_FRAME | known | columns).values()
        self._closed_rows["transmissions"] += self._transmissions
        self._openings.append(opening)
        self.values += 7 * len(opening.nodes) + len(self._transmissions)
        for table, piece in self._pieces:
            self._closed_pieces[table].append(piece)
            # These rows are small and many. Counted in full, they would fill a part per frame.
            self.values += (1 if table in ("receptions", "misses") else len(piece)) * len(
                piece["frame"]
            )
        del self._transmissions[:], self._pieces[:]

    def tables(self) -> dict[str, Numbers]:
        tables = {
            name: from_rows(name, as_rows(name, rows)) for name, rows in self._closed_rows.items()
        }
        for name, pieces in self._closed_pieces.items():
            tables[name] = {column: joined(one[column] for one in pieces) for column in pieces[0]}
        if self._openings:
            tables["nodes"], _ = node_columns(self._openings, self._journal.counting)
        return tables

    def clear(self) -> None:
        for closed in (self._openings, self._closed_rows, self._closed_pieces):
            closed.clear()
        self.values = 0
