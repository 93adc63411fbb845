"""When to sound and to plan, where the clock alone does not say."""

from itertools import count

import simpy
from simpy.events import ProcessGenerator

from emulator.access.control.controller import Controller
from emulator.access.control.demand import Demand
from emulator.access.control.sounding import Sounder
from emulator.access.control.timetable import DemandTimetable
from emulator.common.units import ceil_div
from emulator.engine.clock import Phase
from emulator.engine.seam import UntilLogged

LEAST_FOR_REPORTS = 0.1  # of the time between two frames, however long the orders are


def sound_between_frames(
    sounder: Sounder, controller: Controller, demand: Demand
) -> ProcessGenerator:
    """Control that takes airtime has the gaps between frames: as many as a round needs."""
    clock, timetable, meter = sounder.clock, sounder.timetable, sounder.meter
    gap_ns, frame = timetable.period_ns - timetable.duration_ns, 0
    asked_for = max(1, timetable.report_period_ns // timetable.period_ns)  # frames to a round
    for round_ in count():
        if frame >= timetable.ticks:
            return
        gap_start_ns = timetable.frame_start(frame) - gap_ns
        yield clock.at(gap_start_ns, Phase.SOUND)
        lead_ns, cost = sounder.lead_ns(sounder.survey(frame)), meter.round(demand.to_acknowledge)
        room_ns = max(gap_ns - lead_ns - meter.orders_ns, int(LEAST_FOR_REPORTS * gap_ns), 1)
        gaps = max(1, ceil_div(cost.airtime_ns, room_ns))
        meter.count_round(range(frame, min(frame + gaps, timetable.ticks)), cost, gaps > asked_for)

        # As late as it can be. The first is in time for frame 0, as in a network long at work.
        yield clock.at(gap_start_ns + gaps * room_ns - cost.airtime_ns, Phase.SOUND)
        later_ns = (gaps - 1) * timetable.period_ns if round_ else 0
        arrival_ns = gap_start_ns + room_ns + later_ns
        sounder.sound_all(round_, sounder.survey(frame), arrival_ns - clock.now_ns)
        clock.process(controller.close_round(round_, arrival_ns + lead_ns - timetable.planning_ns))
        frame += max(gaps, asked_for)


class OnDemand:
    """Sounds, and has a frame planned, for as long as a packet waits."""

    def __init__(
        self,
        timetable: DemandTimetable,
        sounder: Sounder,
        controller: Controller,
        demand: Demand,
        reports_last_ns: int,
    ) -> None:
        """reports_last_ns: until they are this old, a frame is planned with no new sounding."""
        self._clock, self._timetable, self._sounder = sounder.clock, timetable, sounder
        self._controller, self._demand = controller, demand
        self._reports_last_ns, self._sounded_ns = reports_last_ns, -(2**62)
        self._rounds, self._lead_ns = count(), 0
        self._woken = self._clock.event()
        self._booking = self._clock.process(self.book_frames())

    def until_logged(self, frame_over: simpy.Event, last: int) -> UntilLogged:
        """Until a frame is over, or a tick at which none is booked."""
        clock, timetable, period_ns = self._clock, self._timetable, self._timetable.period_ns
        while not (frame_over.triggered or self._booking.triggered):
            next_ns = max(clock.now_ns + 1, int(min(clock.peek(), last * period_ns)))
            if (tick := ceil_div(next_ns, period_ns)) >= timetable.ticks:
                yield frame_over | self._booking
                break
            yield frame_over | clock.at(tick * period_ns, Phase.RECORD)
            if timetable.free_ns < clock.now_ns:
                break
        if self._booking.triggered:
            return timetable.ticks
        return min(timetable.ticks - 1, clock.now_ns // period_ns)

    def wake(self) -> None:
        """A packet has come, or a frame has ended or been cancelled."""
        if not self._woken.triggered:
            self._woken.succeed()

    def book_frames(self) -> ProcessGenerator:
        clock, timetable = self._clock, self._timetable
        end_ns = timetable.ticks * timetable.period_ns
        ended = clock.at(end_ns, Phase.SOUND)
        while clock.now_ns < end_ns:
            self._woken = clock.event()
            # Free control can overlap the frame before, so that the next one follows it at once.
            due_ns = timetable.free_ns - (0 if timetable.pays_for_control else self._lead_ns)
            if clock.now_ns < due_ns:
                yield clock.at(due_ns, Phase.SOUND) | self._woken
            elif self._needs_a_frame():
                self._book()
            else:
                yield ended | self._woken
            yield clock.at(clock.now_ns, Phase.SOUND)
        while clock.now_ns < timetable.free_ns:
            yield clock.at(timetable.free_ns, Phase.SOUND)

    def _needs_a_frame(self) -> bool:
        is_free = self._clock.now_ns >= self._timetable.free_ns
        return self._demand.waits if is_free else self._demand.outlasts_frame

    def _book(self) -> None:
        timetable, sounder, now_ns = self._timetable, self._sounder, self._clock.now_ns
        now, pays = sounder.survey(timetable.next_frame), timetable.pays_for_control
        is_due = now_ns >= self._sounded_ns + self._reports_last_ns
        self._lead_ns = timetable.planning_ns
        if is_due or self._demand.to_acknowledge or self._demand.awaits_newcomer:
            cost, round_ = sounder.meter.round(self._demand.to_acknowledge), next(self._rounds)
            airtime_ns = cost.airtime_ns if pays else 0
            self._sounded_ns, self._lead_ns = now_ns, sounder.lead_ns(now) + airtime_ns
            sounder.meter.count_round(range(now.frame, now.frame + 1), cost)
            sounder.sound_all(round_, now, airtime_ns)
            arrived_ns = now_ns + self._lead_ns - timetable.planning_ns
            self._clock.process(self._controller.close_round(round_, arrived_ns))
        orders_ns = sounder.meter.orders_ns if pays else 0
        start_ns = max(now_ns + self._lead_ns + orders_ns, timetable.free_ns)
        self._clock.process(self.play(timetable.book(start_ns, now_ns), start_ns))

    def play(self, frame: int, start_ns: int) -> ProcessGenerator:
        def is_booked() -> bool:
            return self._timetable.frame_start(frame) == start_ns

        def is_wanted() -> bool:
            return is_booked() and self._demand.waits

        was_ordered = yield from self._controller.plan_frame(frame, is_wanted)
        if was_ordered:
            yield self._clock.at(self._timetable.frame_end(frame), Phase.MOVE)
        elif is_booked():
            self._timetable.cancel(frame)
        self.wake()
