"""What playing a slot and logging a frame take, whoever has chosen the slots."""

from collections.abc import Callable

from emulator.access.broadcast.access import BroadcastAccess
from emulator.access.broadcast.frames import EndedFrame, Payload
from emulator.access.broadcast.observing import Observers
from emulator.access.slotted.kernels import Records
from emulator.access.slotted.log import SlotLog
from emulator.access.slotted.medium import Decoding, SlottedMedium
from emulator.access.slotted.setup import SlottedSetup
from emulator.channel.broadcast import BroadcastChannel
from emulator.channel.truth import Snapshot
from emulator.common.arrays import Real
from emulator.engine.seam import Network, Simulation


class SlottedAccess(BroadcastAccess):
    def __init__(
        self,
        simulation: Simulation,
        setup: SlottedSetup,
        needed_snr: Callable[[int], float],
        has_beams: bool,
    ) -> None:
        super().__init__(simulation, setup, needed_snr)
        self._clock, self._range_m = simulation.clock, setup.scenario.beacons.range_m
        self._channel = BroadcastChannel(
            simulation.seed, simulation.channel, setup.cutoff, has_beams
        )
        self._medium = SlottedMedium(
            self._channel.antennas, setup.band, setup.busy_level, setup.decodes_one
        )
        self._slot_log = SlotLog(simulation, self.log, setup.scenario)
        self._observers = (
            Observers(simulation, setup.own_observers) if setup.own_observers else None
        )
        fleet = simulation.channel.fleet
        simulation.nodes.on_enter.append(
            lambda node: self._medium.switch_on(node, fleet.type_of(node).antennas)
        )

    def _decoding(self, payload: Payload, losses: Real) -> Decoding:
        range_m = self._range_m if payload.packet.is_beacon else 0.0
        return Decoding(losses, range_m, payload.wants_sinr or self._observers is not None)

    def _report(
        self, sender: int, number: int, payload: Payload, ended: EndedFrame, misses: Records
    ) -> None:
        """Tell everybody concerned how the transmission of this number has ended."""
        if len(misses):
            self._slot_log.misses(number, misses)
        if self._observers:
            self._observers.add(sender, ended)
        payload.sent(sender, number, ended)

    def _close_slots(
        self, opening: Snapshot, network: Network | None, slots: int, busy_ns: int
    ) -> None:
        """busy_ns: for how long a slot that is used keeps the medium busy."""
        all_busy_ns = self._medium.take_busy_slots(opening.nodes) * busy_ns
        busy_ratio = all_busy_ns / self.simulation.timetable.period_ns
        self._slot_log.close_frame(opening)
        self.air.log.close_tick(opening, network, busy_ratio, slots=slots)
        for observers in filter(None, (self.air.observers, self._observers)):
            observers.close_frame(opening)
