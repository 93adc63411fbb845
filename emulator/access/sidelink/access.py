"""Mode 2, played out slot by slot. Only the slots in which something happens cost time."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial

import numpy as np

from emulator.access.broadcast.frames import EndedFrame
from emulator.access.sidelink.copies import Copies
from emulator.access.sidelink.log import SelectionLog
from emulator.access.sidelink.sensing import AveragingSenses, NodeSenses, Sci, Sensing
from emulator.access.sidelink.setup import SidelinkSetup
from emulator.access.sidelink.station import Booking, Mac, Station, allowed_period_ms
from emulator.access.slotted.access import SlottedAccess
from emulator.access.slotted.band import Span
from emulator.access.slotted.grid import Grid
from emulator.access.slotted.kernels import MISS, Records
from emulator.access.slotted.medium import Signal
from emulator.channel.truth import Snapshot
from emulator.common.arrays import Real
from emulator.common.streams import stream
from emulator.common.units import from_db, ms_to_ns
from emulator.engine.broadcast_log import Slot
from emulator.engine.clock import Phase
from emulator.engine.seam import Network, Simulation
from emulator.phy.nr import SCI_PRBS

TOLD_COPIES = 3  # an SCI names its own resource and the next two
_ONE_ANTENNA, _NO_MISSES = np.ones(1, complex), np.zeros(0, MISS)


class SidelinkAccess(SlottedAccess):
    def __init__(self, simulation: Simulation, setup: SidelinkSetup) -> None:
        self._setup, self._grid, scenario, rule = setup, setup.grid, setup.scenario, setup.selection
        super().__init__(simulation, setup, self._needed_snr, has_beams=False)
        self._slots = simulation.timetable.period_ns // self._grid.slot_ns  # of a frame
        self._sensing = Sensing(self._grid, rule.reads_old_scis, rule.reads_power)
        self._selections = SelectionLog(simulation, self._grid.slot_ns, rule.reserves)
        self._noise_mw = scenario.radio.noise_mw
        self._least_rsrp_mw = 0.0 if rule.reads_power else from_db(setup.keys.rsrp_dbm)
        beacons, deadline_ms = scenario.beacons, scenario.stream.deadline_ms
        self._mac = Mac(
            agenda=self,
            grid=self._grid,
            keys=setup.keys,
            selection=rule,
            log=self._selections,
            now_ns=lambda: self._clock.now_ns,
            beacon_period_ms=allowed_period_ms(1000 / beacons.most_hz) if beacons.are_sent else 0,
            deadline_ns=ms_to_ns(deadline_ms) if deadline_ms else None,
        )
        # By the slot at whose start they are due
        self._decisions: dict[int, list[Callable[[int], None]]] = {}
        self._senders: dict[int, list[Station]] = {}
        simulation.nodes.on_enter.append(self._switch_on)
        simulation.nodes.on_leave.append(self._sensing.switch_off)

    def close_tick(self, opening: Snapshot, network: Network | None) -> None:
        self._selections.close_frame(self.log)
        self._close_slots(opening, network, self._slots, self._grid.slot_ns)

    def after_slot(self, slot: int, decide: Callable[[int], None]) -> None:
        self._wake_for(slot + 1)
        self._decisions[slot + 1].append(decide)

    def in_slot(self, slot: int, station: Station) -> None:
        self._wake_for(slot)
        self._senders[slot].append(station)

    def _wake_for(self, slot: int) -> None:
        if slot not in self._senders:
            self._decisions[slot], self._senders[slot] = [], []
            start_ns = slot * self._grid.slot_ns
            self._clock.call_at(start_ns, Phase.TRANSMIT, partial(self._start_slot, slot))

    def _start_slot(self, slot: int) -> None:
        for decide in self._decisions.pop(slot):
            decide(slot - 1)
        signals, bookings = [], []
        for station in self._senders.pop(slot):
            if booking := station.take_booking(slot):
                signals.append(self._signal(station.node, booking))
                bookings.append(booking)
        if not signals:
            return
        self._medium.begin(signals)
        airtime_ns, log = self._grid.airtime_ns, self.air.log
        numbers = [
            log.transmission(signal.sender, booking.queued, airtime_ns, slot=signal.slot)
            for signal, booking in zip(signals, bookings, strict=True)
        ]
        self._slot_log.signals(numbers, signals)
        end = partial(self._end_slot, slot, signals, bookings, numbers)
        self._clock.call_at(self._clock.now_ns + airtime_ns, Phase.RECEIVE, end)

    def _signal(self, sender: int, booking: Booking) -> Signal:
        """From its first antenna, at full power. The channel is held for the slot."""
        (slot, subchannel), present = booking.resources[0], self.simulation.nodes.present()
        footprint, channel, _ = self._channel.send(sender, self._clock.now_ns, present)
        place = Slot(slot % self._slots, subchannel, booking.subchannels)
        return Signal(sender, place, footprint, channel[:, :, None], _ONE_ANTENNA, 1.0)

    def _end_slot(
        self,
        slot: int,
        signals: Sequence[Signal],
        bookings: Sequence[Booking],
        numbers: Sequence[int],
    ) -> None:
        if self._setup.selection.reads_power:
            self._sense_power(slot)
        sci_coupling = _sci_coupling(self._grid, tuple(signal.slot[1:] for signal in signals))
        for row, (signal, booking) in enumerate(zip(signals, bookings, strict=True)):
            payload = booking.queued.payload
            ended, misses = self._decode(row, signal, booking)
            if self._setup.selection.reserves:
                self._sense_sci(row, sci_coupling[row], booking, signal.sender, ended)
            self._report(signal.sender, numbers[row], payload, ended, misses)
            del booking.resources[0]
            if booking.copies is None:
                payload.finished(ended)
            elif not booking.resources:
                booking.copies.finish(self._clock.now_ns)
        self._medium.end()

    def _decode(self, row: int, signal: Signal, booking: Booking) -> tuple[EndedFrame, Records]:
        medium, payload = self._medium, booking.queued.payload
        decoding = self._decoding(payload, self._grid.losses(booking.subchannels))
        if booking.copies is None and len(booking.resources) == 1:
            return medium.decode(row, decoding)
        if booking.copies is None:
            booking.copies = Copies(payload, self._channel.next_key(signal.sender), decoding)
        levels, are_sending = medium.levels(row), medium.are_sending(signal.footprint.nodes)
        are_drowned = levels["is_drowned"] & self._setup.decodes_one
        ended = booking.copies.add(
            signal.footprint, levels, are_sending, are_drowned, self._clock.now_ns
        )
        return ended, booking.copies.misses() if len(booking.resources) == 1 else _NO_MISSES

    def _sense_sci(
        self, row: int, shares: Real, booking: Booking, sender: int, ended: EndedFrame
    ) -> None:
        """RSRP is the sender's power in one subcarrier, at one antenna."""
        to_rsrp_mw = self._noise_mw / (booking.subchannels * self._sensing.subcarriers)
        hearers, power = self._medium.above_the_rest(
            row, shares, ended.entries, self._least_rsrp_mw / to_rsrp_mw
        )
        told = booking.resources[:TOLD_COPIES]
        sci = Sci(sender, told, booking.subchannels, booking.announced_slots)
        self._sensing.note(sci, hearers, power * to_rsrp_mw)

    def _sense_power(self, slot: int) -> None:
        nodes = self.simulation.nodes.present()
        antennas = self.simulation.channel.fleet.antennas[nodes, None]
        self._sensing.note_power(
            slot, nodes, self._medium.sensed(nodes) * self._noise_mw / antennas
        )

    def _needed_snr(self, size_bytes: int) -> float:
        needed = self._grid.needed_snr(self._grid.subchannels_for(size_bytes))
        return needed / self._setup.keys.copies

    def _switch_on(self, node: int) -> None:
        simulation, now = self.simulation, self._clock.now_ns // self._grid.slot_ns
        self._sensing.switch_on(node)
        noise_mw = self._noise_mw * self._grid.band.noise_share
        kind = AveragingSenses if self._setup.selection.averages_rsrp else NodeSenses
        senses = kind(node, simulation.nodes, self._sensing, now, noise_mw)
        random = stream(simulation.seed, f"selection/{senses.name}")
        self.air.stations[node] = Station(node, self._mac, senses, random)


@lru_cache(maxsize=1024)
def _sci_coupling(grid: Grid, spans: tuple[Span, ...]) -> Real:
    """As `Band.coupling`, for the SCIs. Each lies in its packet's first subchannel.

    It is decoded if its packet's whole power is above the interference, were that everywhere as in
    this subchannel, and the noise of its own 10 PRBs.
    """
    first, count = np.array(spans).T
    in_first = grid.band.spreads[first, count][:, first].T
    return np.ascontiguousarray(in_first * count[:, None] / grid.noise_share(SCI_PRBS))
