"""A node's MAC in mode 2: its semi-persistent reservations, and when it selects anew."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from emulator.access.broadcast.frames import Payload, Queued
from emulator.access.sidelink import Sidelink
from emulator.access.sidelink.copies import Copies
from emulator.access.sidelink.log import SelectionLog
from emulator.access.sidelink.selection import Selection
from emulator.access.sidelink.sensing import NodeSenses
from emulator.access.sidelink.window import Need, Resource, Window
from emulator.access.slotted.grid import Grid
from emulator.common.units import ceil_div
from emulator.storage.tables import Cause

LONGEST_PERIOD_MS = UNUSED_MS = 1000
REEVALUATION_SLOTS = 3  # before the first use


def allowed_period_ms(interval_ms: float) -> int:
    """The longest that is no longer than this: 1 to 99, or 100 to 1,000 in hundreds. Else 0."""
    whole_ms = math.floor(interval_ms + 1e-6)
    if whole_ms > LONGEST_PERIOD_MS:
        return 0
    return whole_ms if whole_ms < 100 else whole_ms // 100 * 100


def draw_counter(period_ms: float, random: np.random.Generator) -> int:
    scale = math.ceil(100 / max(20, period_ms))
    return 5 * scale + int(random.random() * (10 * scale + 1))


@dataclass(slots=True)
class Reservation:
    resources: list[Resource]  # as the last packet took them, one for each copy
    subchannels: int
    period_slots: int
    counter: int  # how many more packets it is for


@dataclass(slots=True)
class Flow:
    """A node's beacons, or the other packets that it creates. Each has its own reservation."""

    period_ms: int  # 0 while its packets are irregular
    reservation: Reservation | None = None
    last_slot: int = -1  # that one of its packets has been given
    _last_ns: int | None = None
    _gap_ms: int | None = None

    def time_packet(self, now_ns: int) -> None:
        """Packets are periodic once two gaps in a row are equal, to the millisecond."""
        gap_ms = None if self._last_ns is None else round((now_ns - self._last_ns) / 1e6)
        self.period_ms = allowed_period_ms(gap_ms) if gap_ms and gap_ms == self._gap_ms else 0
        self._last_ns, self._gap_ms = now_ns, gap_ms


@dataclass(slots=True, eq=False)
class Booking:
    """A packet, and where it is to be sent."""

    queued: Queued
    flow: Flow
    resources: list[Resource] = field(default_factory=list)  # of the copies that are still to go
    subchannels: int = 0
    announced_slots: int = 0  # the period in its SCI
    copies: Copies | None = None  # what has come of those that have gone, if there are several


class Agenda(Protocol):
    def after_slot(self, slot: int, decide: Callable[[int], None]) -> None: ...

    def in_slot(self, slot: int, station: "Station") -> None: ...


@dataclass(frozen=True)
class Mac:
    """What all stations have in common."""

    agenda: Agenda
    grid: Grid
    keys: Sidelink
    selection: Selection
    log: SelectionLog
    now_ns: Callable[[], int]
    beacon_period_ms: int
    deadline_ns: int | None  # of all packets but beacons


class Station:
    def __init__(
        self, node: int, mac: Mac, senses: NodeSenses, random: np.random.Generator
    ) -> None:
        self.node, self._mac, self._senses, self._random = node, mac, senses, random
        self._beacons, self._data = Flow(mac.beacon_period_ms), Flow(0)
        self._arrived: list[Booking] = []  # in the slot in hand
        self._bookings: dict[int, Booking] = {}  # by slot

    def send(self, payload: Payload) -> None:
        """It decides when the slot is over, and so has sensed that too."""
        mac, packet = self._mac, payload.packet
        now_ns, flow = mac.now_ns(), self._beacons if packet.is_beacon else self._data
        if packet.origin != self.node:
            flow = Flow(0)
        elif not packet.is_beacon:
            flow.time_packet(now_ns)
        if not self._arrived:
            mac.agenda.after_slot(now_ns // mac.grid.slot_ns, self._book_arrivals)
        self._arrived.append(Booking(Queued(payload, now_ns), flow))

    def take_booking(self, slot: int) -> Booking | None:
        """What it sends in the slot that starts now."""
        booking = self._bookings.pop(slot, None)
        if booking and booking.queued.payload.packet.expired and booking.copies is None:
            for later, _ in booking.resources[1:]:
                del self._bookings[later]
            booking.queued.payload.dropped(self.node, Cause.DEADLINE)
            return None
        if booking:
            self._senses.note_sending(slot)
        return booking

    def leave(self) -> None:
        """A copy that is on the air is finished, and no further one is sent."""
        now_ns = self._mac.now_ns()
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
            packet = booking.queued.payload.packet
            slots, width = (
                self._slots_for(booking, now),
                self._mac.grid.subchannels_for(packet.size_bytes),
            )
            if not (reason := self._why_select(booking.flow, now, slots, width)):
                self._take_reservation(booking, slots)
                continue
            period = self._mac.grid.slots_in(booking.flow.period_ms)
            period = period if self._mac.selection.reserves else 0
            slots = slots[:period] if period else slots
            need = Need(now, slots, width, period, self._mac.keys.copies)
            if len(window := self._window(booking, need)):
                self._select(booking, need, window, reason if period else "aperiodic")
            else:
                is_late = not (slots or packet.is_beacon)
                cause = Cause.DEADLINE if is_late else Cause.QUEUE_FULL
                booking.queued.payload.dropped(self.node, cause)

    def _slots_for(self, booking: Booking, now: int) -> range:
        """From T1 to T2, but within its deadline. A beacon does not overtake the one before it."""
        grid, keys, packet = self._mac.grid, self._mac.keys, booking.queued.payload.packet
        first, last = now + keys.t1_slots, now + grid.slots_in(keys.t2_ms)
        if packet.is_beacon:
            first = max(first, booking.flow.last_slot + 1)
        elif (deadline_ns := self._mac.deadline_ns) is not None:
            last = min(last, (packet.created_ns + deadline_ns - grid.airtime_ns) // grid.slot_ns)
        return range(first, last + 1)

    def _why_select(self, flow: Flow, now: int, slots: range, width: int) -> str | None:
        """None if the flow's reservation will do."""
        if (held := flow.reservation) is None:
            return "first"
        if not held.counter:
            return "counter"
        if width > held.subchannels:
            return "too_large"
        if now - held.resources[-1].slot >= self._mac.grid.slots_in(UNUSED_MS):
            return "unused"
        is_usable = all(
            slot in slots and slot not in self._bookings for slot, _ in _next_use(held, slots.start)
        )
        return None if is_usable else "late"

    def _take_reservation(self, booking: Booking, slots: range) -> None:
        held = booking.flow.reservation
        assert held
        held.resources = _next_use(held, slots.start)
        self._book(booking, held)

    def _window(self, booking: Booking, need: Need) -> Window:
        """Without the slots that the node has other plans for."""
        taken = [slot for slot, other in self._bookings.items() if other is not booking]
        for flow in (self._beacons, self._data):
            held = flow.reservation
            if held and held.counter and not (flow is booking.flow and need.period_slots):
                for slot, _ in _next_use(held, need.slots.start):
                    taken += range(slot, need.slots.stop, held.period_slots)
        mac = self._mac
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
        check_at = resources[0].slot - max(REEVALUATION_SLOTS, mac.keys.t1_slots)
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
        first = max(need.slots.start, now + self._mac.keys.t1_slots)
        need = need._replace(now=now, slots=range(first, need.slots.stop))
        window = self._window(booking, need)
        is_left = window.left
        if all(
            is_left[window.slot == slot][subchannel:][:1].any() for slot, subchannel in resources
        ):
            return
        if len(window):
            for slot, _ in resources:
                del self._bookings[slot]
            self._select(booking, need, window, "reevaluation")


def _next_use(held: Reservation, first_slot: int) -> list[Resource]:
    """The earliest from that slot on."""
    periods = max(1, ceil_div(first_slot - held.resources[0].slot, held.period_slots))
    shift = periods * held.period_slots
    return [Resource(slot + shift, subchannel) for slot, subchannel in held.resources]
