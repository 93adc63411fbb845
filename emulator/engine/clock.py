"""Time: when things are due, and what goes first when two are due at once."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from operator import attrgetter
from typing import cast

import simpy
from simpy.events import NORMAL

from emulator.common.limits import MOST_FRAMES

OPEN_END = MOST_FRAMES + 1  # as a number of ticks


class Phase(IntEnum):
    """The order of events within one nanosecond.

    All come after SimPy's ordinary events, so whatever one phase puts in a store is dealt with
    before the next begins.
    """

    RECEIVE = NORMAL + 1
    CLOSE_FRAME = NORMAL + 2
    RECORD = NORMAL + 3
    MOVE = NORMAL + 4
    INPUT = NORMAL + 5  # a datagram from outside
    APPLICATION = NORMAL + 6
    DRIVE = NORMAL + 7  # a live SUMO takes the step that begins now
    SOUND = NORMAL + 8
    REPORT = NORMAL + 9
    PLAN = NORMAL + 10
    SENSE = NORMAL + 11
    CREATE = NORMAL + 12
    TRANSMIT = NORMAL + 13


class Clock(simpy.Environment):
    """Integer nanoseconds, with the first tick at time 0."""

    # Read for almost every event, so without the cost of a Python function
    now_ns = cast(int, property(attrgetter("_now")))

    def at(self, time_ns: int, phase: Phase) -> simpy.Event:
        return _Alarm(self, time_ns - self.now_ns, phase)

    def call_at(self, time_ns: int, phase: Phase, function: Callable[[], None]) -> None:
        """For what waits only once, and so needs no process."""
        self.at(time_ns, phase).callbacks.append(lambda _: function())


class _Alarm(simpy.Event):
    """A timeout with a priority, which SimPy's own does not take."""

    def __init__(self, clock: Clock, delay_ns: int, phase: Phase) -> None:
        # As in SimPy's Timeout, the base class's fields are set here, which is quicker.
        self.env, self.callbacks, self._ok, self._value = clock, [], True, None
        clock.schedule(self, phase, delay_ns)  # type: ignore[arg-type]


@dataclass(frozen=True)
class Timetable:
    """The run's ticks, at which it logs, stores and may stop.

    The tables number their rows by `frame`. That is the tick, unless a method has frames of its
    own and says otherwise.
    """

    ticks: int
    period_ns: int
    duration_ns: int  # a node that is there as a frame starts stays for at least so long

    frames_are_ticks = True  # else they are counted as they come

    @property
    def wake_ns(self) -> int:
        """When the clock starts."""
        return 0

    @property
    def is_open_ended(self) -> bool:
        """Whether something else than the number of ticks is to end the run."""
        return self.ticks == OPEN_END

    @property
    def last_tick_ns(self) -> int:
        return (self.ticks - 1) * self.period_ns

    def end_ns(self, ticks: int) -> int:
        """Of a run that has so many."""
        return ticks * self.period_ns

    def frame_at(self, time_ns: int) -> int:
        return min(self.ticks - 1, max(0, time_ns // self.period_ns))

    def end_of_frame_at(self, time_ns: int) -> int:
        """Of the last frame that starts by this time."""
        return time_ns // self.period_ns * self.period_ns + self.duration_ns
