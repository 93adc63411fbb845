"""When channels are sounded, reports arrive and frames are planned."""

from dataclasses import dataclass

from emulator.processes.clock import Timetable


def longer_route(hops: int) -> int:
    """The most that a route is taken to grow to from one round of reports to the next."""
    return 2 * hops + 2


@dataclass(frozen=True)
class ControlTimetable(Timetable):
    report_period_ns: int
    delay_ns: int  # from a sounding to the arrival of a report, before any hops
    hop_delay_ns: int
    planning_ns: int
    lead_ns: int | None  # from a sounding to its frame; by default, just enough for each node
    timeout_periods: int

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
