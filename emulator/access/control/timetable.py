"""When channels are sounded, reports arrive and frames are planned."""

from dataclasses import dataclass, field

from emulator.common.units import ceil_div
from emulator.engine.clock import Timetable

NEVER_NS = 2**62


def longer_route(hops: int) -> int:
    """The most that a route is taken to grow to from one round of reports to the next."""
    return 2 * hops + 2


@dataclass(frozen=True)
class ControlTimetable(Timetable):
    """A frame starts with each tick."""

    report_period_ns: int
    delay_ns: int  # from a sounding to the arrival of a report, before any hops
    hop_delay_ns: int
    planning_ns: int
    lead_ns: int | None  # from a sounding to its frame; by default, just enough for each node
    timeout_periods: int
    pays_for_control: bool = False  # with airtime

    @property
    def reports_by_clock(self) -> bool:
        """Whether soundings come at fixed times, and not when there is need or room for them."""
        return self.frames_are_ticks and not self.pays_for_control

    def frame_start(self, frame: int) -> int:
        return frame * self.period_ns

    def frame_end(self, frame: int) -> int:
        return self.frame_start(frame) + self.duration_ns

    def end_ns(self, ticks: int) -> int:
        return self.frame_end(ticks - 1)

    def frame_at(self, time_ns: int) -> int:
        """The frame that is on the air at this time or, between frames, the one to come."""
        return super().frame_at(time_ns - self.duration_ns + self.period_ns)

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
        return self.last_tick_ns // self.report_period_ns + 1

    def frame_of(self, round_: int) -> int:
        return ceil_div(round_ * self.report_period_ns, self.period_ns)

    def sounding_time(self, round_: int, hops: int) -> int:
        lead_ns = self.delay(hops) + self.planning_ns if self.lead_ns is None else self.lead_ns
        return round_ * self.report_period_ns - lead_ns

    @property
    def wake_ns(self) -> int:
        """The network wakes at most one period before frame 0; earlier soundings are not made."""
        if self.hop_delay_ns or self.pays_for_control:
            return -self.period_ns
        return min(self.planning_start(0), self._first_sounding(0))

    def first_planned(self, hops: int) -> int:
        """The first frame that can use a report from this far away."""
        ready_ns = self._first_sounding(hops) + self.delay(hops) + self.planning_ns
        return max(0, ceil_div(ready_ns, self.period_ns))

    def _first_sounding(self, hops: int) -> int:
        too_early_ns = max(0, -self.period_ns - self.sounding_time(0, hops))
        return self.sounding_time(ceil_div(too_early_ns, self.report_period_ns), hops)


@dataclass(frozen=True)
class DemandTimetable(ControlTimetable):
    """Frames are booked as the run goes. The ticks only say how long it lasts."""

    # Of the last few frames, and those booked
    _starts: dict[int, int] = field(default_factory=dict)

    frames_are_ticks = False
    wake_ns = 0

    @property
    def next_frame(self) -> int:
        return next(reversed(self._starts), -1) + 1

    @property
    def free_ns(self) -> int:
        """When the last frame that is booked ends."""
        return self.frame_end(self.next_frame - 1) if self._starts else 0

    def book(self, start_ns: int, now_ns: int) -> int:
        self._starts[frame := self.next_frame] = start_ns
        while self.frame_end((oldest := next(iter(self._starts))) + 2) < now_ns:
            del self._starts[oldest]
        return frame

    def cancel(self, frame: int) -> None:
        """With those after it."""
        for later in range(frame, self.next_frame):
            del self._starts[later]

    def frame_start(self, frame: int) -> int:
        return self._starts.get(frame, NEVER_NS)

    def frame_at(self, time_ns: int) -> int:
        return next((f for f in self._starts if self.frame_end(f) > time_ns), self.next_frame)

    def end_of_frame_at(self, time_ns: int) -> int:
        begun = (start_ns for start_ns in self._starts.values() if start_ns <= time_ns)
        return max(begun, default=-self.duration_ns) + self.duration_ns

    def end_ns(self, ticks: int) -> int:
        return ticks * self.period_ns
