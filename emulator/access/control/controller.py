"""The controller: it has each frame planned from the reports that have reached it."""

from collections.abc import Callable, Generator
from typing import Any, Protocol

import simpy
from simpy.events import ProcessGenerator

from emulator.access.control.coarse_reports import CoarseForecast, ReportFormat
from emulator.access.control.timetable import ControlTimetable
from emulator.channel.reports import Forecast, Sounding
from emulator.common.arrays import Ints
from emulator.engine.clock import Clock, Phase
from emulator.engine.journal import Journal
from emulator.phy.belief import Belief

# GPCSI's window on the truth: (frame, time, transmitters, receivers) -> an exact belief
Oracle = Callable[[int, int, Ints, Ints], Belief]
AnyForecast = Forecast | CoarseForecast


class FrameOrders(Protocol):
    @property
    def is_empty(self) -> bool: ...


class Planning(Protocol):
    def orders(self, frame: int, forecast: AnyForecast | None) -> FrameOrders:
        """forecast: None if no node has been heard of."""


class Controller:
    """Takes reports from `inbox`, and puts each frame's orders in `outbox`."""

    def __init__(
        self,
        clock: Clock,
        timetable: ControlTimetable,
        journal: Journal,
        *,
        form: ReportFormat,
        planning: Planning,
        inbox: simpy.Store,
        outbox: simpy.Store,
    ) -> None:
        self.clock, self.timetable, self.journal = clock, timetable, journal
        self._form, self._planning, self.inbox, self.outbox = form, planning, inbox, outbox
        self._newest: dict[int, Sounding] = {}
        self._forget_ns: dict[int, int] = {}
        clock.process(self.collect_reports())

    def collect_reports(self) -> ProcessGenerator:
        while True:
            nodes, sounding, hops, _ = yield self.inbox.get()
            forget_ns = {own: self.clock.now_ns + self.timetable.timeout(own) for own in set(hops)}
            for node, own in zip(nodes, hops, strict=True):
                # A report on a shorter route can overtake an older one.
                if sounding.time_ns >= self._newest.get(node, sounding).time_ns:
                    self._newest[node] = sounding
                if self.timetable.reports_by_clock:
                    self._forget_ns[node] = forget_ns[own]

    def close_round(self, round_: int, time_ns: int) -> ProcessGenerator:
        """If rounds do not come by the clock, a node is forgotten for the rounds that it missed."""
        yield self.clock.at(time_ns, Phase.REPORT)
        oldest = round_ - self.timetable.timeout_periods + 1
        self._newest = {node: one for node, one in self._newest.items() if one.round >= oldest}

    def plan_frames(self) -> ProcessGenerator:
        for frame in range(self.timetable.ticks):
            yield from self.plan_frame(frame, lambda: True)

    def plan_frame(
        self, frame: int, is_wanted: Callable[[], bool]
    ) -> Generator[simpy.Event, Any, bool]:
        """Returns whether the frame was still wanted, and so has been ordered."""
        yield self.clock.at(self.timetable.planning_start(frame), Phase.PLAN)
        if not is_wanted():
            return False
        if self.timetable.planning_ns:
            self.journal.event(frame, "planning")
        orders = self._planning.orders(frame, self._forecast(frame))
        if self.timetable.planning_ns:
            yield self.clock.at(self.timetable.frame_start(frame), Phase.PLAN)
            if not is_wanted():
                return False
        self.journal.event(frame, "no_plan" if orders.is_empty else "plan")
        self.outbox.put(orders)
        return True

    def _forecast(self, frame: int) -> AnyForecast | None:
        # Silence is the only sign that a node has left.
        now_ns = self.clock.now_ns
        for node in [n for n, due_ns in self._forget_ns.items() if due_ns <= now_ns]:
            del self._newest[node], self._forget_ns[node]
        if not self._newest:
            return None
        return self._form.read(self._newest, frame, self.timetable.frame_start(frame))


def mean_age_s(forecast: AnyForecast | None, time_ns: int) -> float:
    return float(forecast.age_s(time_ns, forecast.nodes).mean()) if forecast else float("nan")
