"""Time: when things are due, and what goes first when two are due at once."""

from dataclasses import dataclass
from enum import IntEnum

import simpy
from simpy.events import NORMAL, EventPriority


class Phase(IntEnum):
    """The order of events within one nanosecond.

    All come after SimPy's ordinary events, so whatever one phase puts in a store is dealt with
    before the next begins.
    """

    RECEIVE = NORMAL + 1
    CLOSE_FRAME = NORMAL + 2
    RECORD = NORMAL + 3
    MOVE = NORMAL + 4
    SOUND = NORMAL + 5
    REPORT = NORMAL + 6
    PLAN = NORMAL + 7
    TRANSMIT = NORMAL + 8


class Clock(simpy.Environment):
    """Integer nanoseconds, with frame 0 at time 0."""

    @property
    def now_ns(self) -> int:
        return self._now  # type: ignore[return-value]

    def at(self, time_ns: int, phase: Phase) -> simpy.Event:
        return _Alarm(self, time_ns - self.now_ns, phase)


class _Alarm(simpy.Event):
    """A timeout with a priority, which SimPy's own does not take."""

    def __init__(self, clock: Clock, delay_ns: int, phase: Phase) -> None:
        super().__init__(clock)
        self._ok, self._value = True, None
        clock.schedule(self, EventPriority(phase), delay_ns)


def longer_route(hops: int) -> int:
    """The most that a route is taken to grow to from one round of reports to the next."""
    return 2 * hops + 2


@dataclass(frozen=True)
class Timetable:
    frames: int
    period_ns: int
    duration_ns: int
    report_period_ns: int
    delay_ns: int  # from a sounding to the arrival of a report, before any hops
    hop_delay_ns: int
    planning_ns: int
    lead_ns: int | None  # from a sounding to its frame; by default, just enough for each node
    timeout_periods: int

    def frame_start(self, frame: int) -> int:
        return frame * self.period_ns

    def frame_end(self, frame: int) -> int:
        return self.frame_start(frame) + self.duration_ns

    def slot_start(self, frame: int, slot: int, slots: int) -> int:
        return self.frame_start(frame) + slot * self.duration_ns // slots

    def planning_start(self, frame: int) -> int:
        return self.frame_start(frame) - self.planning_ns

    def delay(self, hops: int) -> int:
        return self.delay_ns + hops * self.hop_delay_ns

    def timeout(self, hops: int) -> int:
        """How long after a report's arrival the controller forgets its node."""
        # When all are sounded at once, the next report comes later if its route has grown.
        slack_ns = 0 if self.lead_ns is None else (longer_route(hops) - hops) * self.hop_delay_ns
        return self.timeout_periods * self.report_period_ns + slack_ns

    @property
    def rounds(self) -> int:
        """Of reports. Round n is meant for the first frame at or after n report periods."""
        return self.frame_start(self.frames - 1) // self.report_period_ns + 1

    def frame_of(self, round_: int) -> int:
        return -(-round_ * self.report_period_ns // self.period_ns)

    def sounding_time(self, round_: int, hops: int) -> int:
        lead_ns = self.delay(hops) + self.planning_ns if self.lead_ns is None else self.lead_ns
        return round_ * self.report_period_ns - lead_ns

    @property
    def wake_ns(self) -> int:
        """The network wakes at most one period before frame 0; earlier soundings are not made."""
        if self.hop_delay_ns:
            return -self.period_ns
        return min(self.planning_start(0), self._first_sounding(0))

    def first_planned(self, hops: int) -> int:
        """The first frame that can use a report from this far away."""
        ready_ns = self._first_sounding(hops) + self.delay(hops) + self.planning_ns
        return max(0, -(-ready_ns // self.period_ns))

    def _first_sounding(self, hops: int) -> int:
        too_early_ns = max(0, -self.period_ns - self.sounding_time(0, hops))
        return self.sounding_time(-(-too_early_ns // self.report_period_ns), hops)

    def next_frame(self, time_ns: int) -> int:
        """The frame that is on the air at this time or, between frames, the one to come."""
        return min(self.frames - 1, max(0, (time_ns - self.duration_ns) // self.period_ns + 1))
