"""Mode 2, played out slot by slot. Only the slots in which something happens cost time."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from emulator.access.broadcast.frames import EndedFrame
from emulator.access.sidelink.copies import Copies
from emulator.access.sidelink.log import SelectionLog
from emulator.access.sidelink.reservations import Booking, allowed_period_ms
from emulator.access.sidelink.sensing import AveragingSenses, NodeSenses, Sensing
from emulator.access.sidelink.setup import SidelinkSetup
from emulator.access.sidelink.station import UNUSED_MS, Mac, Station
from emulator.access.slotted.access import SlottedAccess
from emulator.access.slotted.kernels import MISS
from emulator.access.slotted.medium import Signal
from emulator.channel.footprint import Footprint
from emulator.channel.truth import Snapshot
from emulator.common.streams import stream
from emulator.common.units import ms_to_ns
from emulator.engine.broadcast_log import Slot
from emulator.engine.clock import Phase
from emulator.engine.seam import Network, Simulation

_ONE_ANTENNA, _NO_MISSES = np.ones(1, complex), np.zeros(0, MISS)


class _Sent(NamedTuple):
    signal: Signal
    booking: Booking
    number: int  # of the transmission
    key: int  # for the draws that decide who decodes it


class SidelinkAccess(SlottedAccess):
    def __init__(self, simulation: Simulation, setup: SidelinkSetup) -> None:
        self._setup, self._grid, scenario, rule = setup, setup.grid, setup.scenario, setup.selection
        super().__init__(simulation, setup, self._needed_snr, has_beams=False)
        self._slots = simulation.timetable.period_ns // self._grid.slot_ns  # of a frame
        self._sensing = Sensing(setup, self._medium)
        self._selections = SelectionLog(simulation, self._grid.slot_ns, rule.reserves)
        widths = range(1, self._grid.subchannels + 1)
        self._losses = {width: self._grid.losses(width) for width in widths}
        beacons, deadline_ms = scenario.beacons, scenario.stream.deadline_ms
        self._mac = Mac(
            agenda=self,
            grid=self._grid,
            keys=setup.keys,
            t1_slots=setup.keys.t1_slots,
            t2_slots=self._grid.slots_in(setup.keys.t2_ms),
            unused_slots=self._grid.slots_in(UNUSED_MS),
            selection=rule,
            log=self._selections,
            clock=self._clock,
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
        if slot + 1 not in self._senders:
            self._wake_for(slot + 1)
        self._decisions.setdefault(slot + 1, []).append(decide)

    def in_slot(self, slot: int, station: Station) -> None:
        if slot not in self._senders:
            self._wake_for(slot)
        self._senders[slot].append(station)

    def _wake_for(self, slot: int) -> None:
        self._senders[slot], start_ns = [], slot * self._grid.slot_ns
        self._clock.call_at(start_ns, Phase.TRANSMIT, partial(self._start_slot, slot))

    def _start_slot(self, slot: int) -> None:
        for decide in self._decisions.pop(slot, ()):
            decide(slot - 1)
        stations = self._senders.pop(slot)
        sent = [
            self._send(own.node, booking) for own in stations if (booking := own.take_booking(slot))
        ]
        if sent:
            signals = [own.signal for own in sent]
            self._medium.begin(signals)
            self._slot_log.signals((own.number for own in sent), signals)
            end_ns = self._clock.now_ns + self._grid.airtime_ns
            self._clock.call_at(end_ns, Phase.RECEIVE, partial(self._end_slot, slot, sent))

    def _send(self, sender: int, booking: Booking) -> _Sent:
        """From its first antenna, at full power. The channel is held for the slot."""
        (slot, subchannel), present = booking.resources[0], self.simulation.nodes.present()
        footprint, channel, key = self._channel.send(sender, self._clock.now_ns, present)
        place = Slot(slot % self._slots, subchannel, booking.subchannels)
        number = self.air.log.transmission(
            sender, booking.queued, self._grid.airtime_ns, 1.0, place
        )
        signal = Signal(sender, place, footprint, channel[:, :, None], _ONE_ANTENNA, 1.0)
        return _Sent(signal, booking, number, key)

    def _end_slot(self, slot: int, sent: Sequence[_Sent]) -> None:
        rule = self._setup.selection
        if rule.reads_power:
            nodes = self.simulation.nodes.present()
            self._sensing.measure_power(slot, nodes, self.simulation.channel.fleet.antennas[nodes])
        for row, (signal, booking, number, key) in enumerate(sent):
            payload, is_last = booking.queued.payload, len(booking.resources) == 1
            decoding = self._decoding(payload, self._losses[booking.subchannels])
            if is_last and not booking.copies:
                ended, misses = self._medium.decode(row, decoding, key)
            else:
                share = booking.subchannels * self._grid.band.noise_share
                booking.copies = booking.copies or Copies(
                    payload, key, decoding, share, self._slot_log
                )
                booking.copies.last_transmission = number
                ended, misses = self._add_copy(booking.copies, row, signal.footprint), _NO_MISSES
            if rule.reserves:
                self._sensing.hear_sci(row, signal.sender, booking, ended)
            self._report(signal.sender, number, payload, ended, misses)
            del booking.resources[0]
            if not booking.copies:
                payload.finished(ended)
            elif is_last:
                booking.copies.finish(self._clock.now_ns)
        self._medium.end()

    def _add_copy(self, copies: Copies, row: int, footprint: Footprint) -> EndedFrame:
        levels, are_sending = self._medium.levels(row), self._medium.are_sending(footprint.nodes)
        are_drowned = levels["is_drowned"] & self._setup.decodes_one
        return copies.add(footprint, levels, are_sending, are_drowned, self._clock.now_ns)

    def _needed_snr(self, size_bytes: int) -> float:
        needed = self._grid.needed_snr(self._grid.subchannels_for(size_bytes))
        return needed / self._setup.keys.copies

    def _switch_on(self, node: int) -> None:
        simulation, now = self.simulation, self._clock.now_ns // self._grid.slot_ns
        self._sensing.switch_on(node)
        kind = AveragingSenses if self._setup.selection.averages_rsrp else NodeSenses
        senses = kind(node, simulation.nodes, self._sensing, now)
        random = stream(simulation.seed, f"selection/{senses.name}")
        self.air.stations[node] = Station(node, self._mac, senses, random)
