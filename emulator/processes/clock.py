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
        return int(self.now)

    def at(self, time_ns: int, phase: Phase) -> simpy.Event:
        return _Alarm(self, time_ns - self.now_ns, phase)


class _Alarm(simpy.Event):
    """A timeout with a priority, which SimPy's own does not take."""

    def __init__(self, clock: Clock, delay_ns: int, phase: Phase) -> None:
        super().__init__(clock)
        self._ok, self._value = True, None
        clock.schedule(self, EventPriority(phase), delay_ns)


@dataclass(frozen=True)
class Timetable:
    frames: int
    period_ns: int
    duration_ns: int
    lead_ns: int  # from a sounding to the start of its frame
    delay_ns: int  # from a sounding to the arrival of its reports

    def frame_start(self, frame: int) -> int:
        return frame * self.period_ns

    def frame_end(self, frame: int) -> int:
        return self.frame_start(frame) + self.duration_ns

    def slot_start(self, frame: int, slot: int, slots: int) -> int:
        return self.frame_start(frame) + slot * self.duration_ns // slots

    def sounding_time(self, frame: int) -> int:
        return self.frame_start(frame) - self.lead_ns

    @property
    def first_sounded(self) -> int:
        """The network wakes at most one period before frame 0; earlier soundings are not made."""
        return max(0, -(-self.lead_ns // self.period_ns) - 1)

    @property
    def first_planned(self) -> int:
        """The first frame for which any report has arrived."""
        arrival_ns = self.sounding_time(self.first_sounded) + self.delay_ns
        return max(0, -(-arrival_ns // self.period_ns))

    def next_frame(self, time_ns: int) -> int:
        """The frame that is on the air at this time or, between frames, the one to come."""
        return min(self.frames - 1, max(0, (time_ns - self.duration_ns) // self.period_ns + 1))
