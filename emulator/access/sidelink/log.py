"""The table `selections`."""

from emulator.access.sidelink import REASONS
from emulator.access.sidelink.window import Resource, Window
from emulator.engine.broadcast_log import BroadcastLog
from emulator.engine.columns import as_rows, from_rows
from emulator.engine.journal import Notes
from emulator.engine.packets import Packet
from emulator.engine.seam import Simulation
from emulator.storage.tables import TRANSMISSION_KINDS


class SelectionLog:
    def __init__(self, simulation: Simulation, slot_ns: int, has_sensing: bool) -> None:
        self._simulation, self._slot_ns, self._has_sensing = simulation, slot_ns, has_sensing
        self._rows: Notes = []

    @property
    def now_s(self) -> float:
        return self._simulation.journal.now_s

    def selected(
        self, node: int, packet: Packet, reason: str, window: Window, first: Resource, counter: int
    ) -> None:
        journal, frame, first_ns = (
            self._simulation.journal,
            self._simulation.frame,
            first.slot * self._slot_ns,
        )
        kind = TRANSMISSION_KINDS.index("beacon" if packet.is_beacon else "data")
        sensed = (
            (int(window.left.sum()), window.threshold_dbm) if self._has_sensing else (None, None)
        )
        self._rows += (
            *(frame, journal.now_s, node, kind, REASONS.index(reason), journal.time_s(first_ns)),
            *(first.subchannel, window.width, window.period_slots * self._slot_ns / 1e6, counter),
            *(len(window), *sensed),
        )
        slot = first_ns % self._simulation.timetable.period_ns // self._slot_ns
        number = None if packet.is_beacon else packet.number
        journal.event(frame, "slot_chosen", node, None, number, slot)

    def close_frame(self, log: BroadcastLog) -> None:
        if self._rows:
            log.add("selections", from_rows("selections", as_rows("selections", self._rows)))
            self._rows = []
