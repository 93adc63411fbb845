"""A node's MAC in mode 2: its semi-persistent reservations, and when it selects anew."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from emulator.access.broadcast.frames import Payload, Queued
from emulator.access.sidelink import Sidelink
from emulator.access.sidelink.log import SelectionLog
from emulator.access.sidelink.reservations import Booking, Flow, Reservation, Rhythm, draw_counter
from emulator.access.sidelink.selection import Selection
from emulator.access.sidelink.sensing import NodeSenses
from emulator.access.sidelink.window import Need, Resource, Window
from emulator.access.slotted.grid import Grid
from emulator.engine.clock import Clock
from emulator.engine.packets import Packet
from emulator.storage.tables import Cause

UNUSED_MS = 1000
REEVALUATION_SLOTS = 3  # before the first use


class Agenda(Protocol):
    def after_slot(self, slot: int, decide: Callable[[int], None]) -> None: ...

    def in_slot(self, slot: int, station: "Station") -> None: ...


@dataclass(frozen=True)
class Mac:
    """What all stations have in common."""

    agenda: Agenda
    grid: Grid
    keys: Sidelink
    t1_slots: int
    t2_slots: int
    unused_slots: int  # after which a reservation is given up
    selection: Selection
    log: SelectionLog
    clock: Clock
    beacon_period_ms: int
    deadline_ns: int | None  # of all packets but beacons


class Station:
    def __init__(
        self, node: int, mac: Mac, senses: NodeSenses, random: np.random.Generator
    ) -> None:
        self.node, self._mac, self._senses, self._random = node, mac, senses, random
        self._beacons, self._data = Flow(mac.beacon_period_ms), Flow(0)
        self._rhythm = Rhythm()
        self._arrived: list[Booking] = []  # in the slot in hand
        self._bookings: dict[int, Booking] = {}  # by slot

    def send(self, payload: Payload) -> None:
        mac, packet = self._mac, payload.packet
        now_ns, flow = (
            mac.clock.now_ns,
            self._beacons if packet.is_beacon else self._flow_of(packet),
        )
        booking, now = Booking(Queued(payload, now_ns), flow, []), now_ns // mac.grid.slot_ns
        if self._arrived or self._try_reservation(booking, now):
            if not self._arrived:  # it selects when the slot is over, and so has sensed that too
                mac.agenda.after_slot(now, self._book_arrivals)
            self._arrived.append(booking)

    def _flow_of(self, packet: Packet) -> Flow:
        """One that is forwarded or irregular is a flow of its own."""
        is_own = packet.origin == self.node
        period_ms = self._rhythm.period_ms(self._mac.clock.now_ns) if is_own else 0
        if not period_ms:
            return Flow(0)
        if period_ms != self._data.period_ms:
            self._data = Flow(period_ms)
        return self._data

    def take_booking(self, slot: int) -> Booking | None:
        """What it sends in the slot that starts now."""
        booking = self._bookings.pop(slot, None)
        if booking and booking.queued.payload.packet.expired and booking.copies is None:
            for later, _ in booking.resources[1:]:
                del self._bookings[later]
            booking.queued.payload.dropped(self.node, Cause.DEADLINE)
            return None
        if booking:
            self._senses.sent.append(slot)
        return booking

    def leave(self) -> None:
        """A copy that is on the air is finished, and no further one is sent."""
        now_ns = self._mac.clock.now_ns
        for booking in dict.fromkeys([*self._arrived, *self._bookings.values()]):
            if booking.resources and booking.resources[0].slot not in self._bookings:
                del booking.resources[1:]
            elif booking.copies:
                booking.copies.finish(now_ns)
            else:
                booking.queued.payload.dropped(self.node, Cause.NODE_LEFT)
        self._arrived, self._bookings = [], {}

    def _book_arrivals(self, now: int) -> None:
        arrived, self._arrived = self._arrived, []
        for booking in arrived:
            if reason := self._try_reservation(booking, now):
                self._select_anew(booking, now, reason)

    def _try_reservation(self, booking: Booking, now: int) -> str | None:
        """Book the flow's reservation, or return why the node has to select anew."""
        mac, held = self._mac, booking.flow.reservation
        if held is None:
            return "first"
        if not held.counter:
            return "counter"
        if booking.queued.payload.packet.size_bytes > mac.grid.block_bytes[held.subchannels - 1]:
            return "too_large"
        if now - held.resources[-1].slot >= mac.unused_slots:
            return "unused"
        slots = self._slots_for(booking, now)
        resources = held.next_use(slots.start)
        for slot, _ in resources:
            if slot not in slots or slot in self._bookings:
                return "late"
        held.resources = resources
        self._book(booking, held)
        return None

    def _select_anew(self, booking: Booking, now: int, reason: str) -> None:
        mac, payload, slots = self._mac, booking.queued.payload, self._slots_for(booking, now)
        period = mac.grid.slots_in(booking.flow.period_ms)
        slots, period = slots[: period or None], period if mac.selection.reserves else 0
        width = mac.grid.subchannels_for(payload.packet.size_bytes)
        need = Need(now, slots, width, period, mac.keys.copies)
        if len(window := self._window(booking, need)):
            self._select(booking, need, window, reason if period else "aperiodic")
        else:
            is_late = not (slots or payload.packet.is_beacon)
            payload.dropped(self.node, Cause.DEADLINE if is_late else Cause.QUEUE_FULL)

    def _slots_for(self, booking: Booking, now: int) -> range:
        """From T1 to T2, but within its deadline. A beacon does not overtake the one before it."""
        mac, packet = self._mac, booking.queued.payload.packet
        first, last = now + mac.t1_slots, now + mac.t2_slots
        if packet.is_beacon:
            first = max(first, booking.flow.last_slot + 1)
        elif mac.deadline_ns is not None:
            latest_ns = packet.created_ns + mac.deadline_ns - mac.grid.airtime_ns
            last = min(last, latest_ns // mac.grid.slot_ns)
        return range(first, last + 1)

    def _window(self, booking: Booking, need: Need) -> Window:
        """Without the slots that the node has booked, or has reserved if it can spare those."""
        mac, reserved = self._mac, list[int]()
        taken = [slot for slot, other in self._bookings.items() if other is not booking]
        for flow in (self._beacons, self._data):
            held = flow.reservation
            is_alive = held and held.counter and need.now - flow.last_slot < mac.unused_slots
            if held and is_alive and flow is not booking.flow:
                for slot, _ in held.next_use(need.slots.start):
                    reserved += range(slot, need.slots.stop, held.period_slots)
        if 2 * len(reserved) <= len(need.slots):
            taken += reserved
        starts = mac.grid.subchannels - need.subchannels + 1
        return Window(need, self._senses, taken, starts, mac.keys.rsrp_dbm, mac.log.now_s)

    def _select(self, booking: Booking, need: Need, window: Window, reason: str) -> None:
        mac, period_ms = self._mac, need.period_slots * self._mac.grid.slot_ns / 1e6
        candidates, counter = mac.selection.choose(window, self._random)
        resources = [Resource(int(window.slot[n]), int(window.subchannel[n])) for n in candidates]
        counter = (counter or draw_counter(period_ms, self._random)) if period_ms else 1
        held = Reservation(resources, need.subchannels, need.period_slots, counter)
        if period_ms:
            booking.flow.reservation = held
        packet = booking.queued.payload.packet
        mac.log.selected(self.node, packet, reason, window, resources[0], counter)
        self._book(booking, held)
        check_at = resources[0].slot - max(REEVALUATION_SLOTS, mac.t1_slots)
        if mac.selection.reevaluates and check_at > need.now:
            mac.agenda.after_slot(check_at, lambda now: self._reevaluate(booking, need, now))

    def _book(self, booking: Booking, held: Reservation) -> None:
        """A packet takes one off the counter. The last announces no period, unless it is kept."""
        held.counter -= 1
        keeps = not held.counter and held.period_slots
        if keeps and self._random.random() < self._mac.keys.keep_probability:
            period_ms = held.period_slots * self._mac.grid.slot_ns / 1e6
            held.counter = draw_counter(period_ms, self._random)
        booking.resources, booking.subchannels = [*held.resources], held.subchannels
        booking.announced_slots = held.period_slots if held.counter else 0
        booking.flow.last_slot = held.resources[-1].slot
        for slot, _ in held.resources:
            self._bookings[slot] = booking
            self._mac.agenda.in_slot(slot, self)

    def _reevaluate(self, booking: Booking, need: Need, now: int) -> None:
        """Not once the node has left, or a later packet of the flow has made plans of its own."""
        flow, resources = booking.flow, booking.resources
        is_overtaken = need.period_slots and flow.last_slot != resources[-1].slot
        if is_overtaken or self._bookings.get(resources[0].slot) is not booking:
            return
        first = max(need.slots.start, now + self._mac.t1_slots)
        need = need._replace(now=now, slots=range(first, need.slots.stop))
        if self._senses.are_clear(need, resources, self._mac.keys.rsrp_dbm):
            return
        window = self._window(booking, need)
        left = set(zip(window.slot[window.left], window.subchannel[window.left], strict=True))
        if len(window) and not left.issuperset(resources):
            for slot, _ in resources:
                del self._bookings[slot]
            self._select(booking, need, window, "reevaluation")
