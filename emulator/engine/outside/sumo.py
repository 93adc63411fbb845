"""A live SUMO, stepped with the network's clock.

At the time of a step, once the applications have run, SUMO works out the next step. So both ends
of the stretch that a vehicle is on are known, and no command can change where it has been.
"""

from simpy.events import ProcessGenerator

from emulator.common.errors import InputError, warn
from emulator.common.limits import LONGEST_STANDSTILL_S
from emulator.common.units import NS_PER_S
from emulator.engine.clock import Phase
from emulator.engine.ending import EarlyEnd
from emulator.engine.seam import Simulation
from emulator.mobility.growing import GrowingTracks
from emulator.mobility.sumo.live.simulation import LiveSumo, News


class SumoSteps:
    def __init__(
        self,
        simulation: Simulation,
        sumo: LiveSumo,
        end: EarlyEnd,
        last_node: int | None,
    ) -> None:
        """last_node: the run ends when this one leaves."""
        self._last_node = last_node
        self._clock, self._journal = simulation.clock, simulation.journal
        self._nodes = simulation.nodes
        self._timetable = simulation.timetable
        self._sumo = sumo
        self._end = end
        self._collided: set[frozenset[str]] = set()
        self._moved_ns = 0
        assert isinstance(simulation.nodes.tracks, GrowingTracks)
        self._tracks = simulation.nodes.tracks
        self._journal.open_rows["trips"] = sumo.trips.unfinished
        self._clock.process(self.drive(sumo.run_to_start()))
        sumo.on_removal = self._remove

    def drive(self, news: News) -> ProcessGenerator:
        clock, nodes, tracks = self._clock, self._nodes, self._tracks
        period_ns = self._timetable.period_ns
        for time_ns in range(0, self._timetable.ticks * period_ns, tracks.step_ns):
            yield clock.at(time_ns, Phase.DRIVE)
            self._note(news)
            if news.is_last or self._end.error or self._stands_for_good(news):
                self._end.stop_after(time_ns // period_ns + 1)
                return
            try:
                news = self._sumo.step()
            except InputError as error:
                self._end.fail(InputError(f"at {self._journal.now_s:.15g} s, {error}"))
                return
            if time_ns < tracks.known_ns:  # the steps up to the first node were taken beforehand
                continue
            entering, leaving = tracks.add(news.nodes)
            if self._last_node in leaving:
                self._end.stop_after(time_ns // period_ns + 1)
                return
            for process in (*map(nodes.enter, entering), *map(nodes.leave, leaving)):
                clock.process(process)

    def _remove(self, name: str) -> None:
        """The user's code has taken it off the road, between two steps."""
        node = self._tracks.remove(name, self._clock.now_ns)
        if node == self._last_node:
            self._end.stop_after(self._clock.now_ns // self._timetable.period_ns + 1)
        self._nodes.removed.add(node)
        self._clock.process(self._nodes.leave(node))

    def _stands_for_good(self, news: News) -> bool:
        """Vehicles that have braked stay, so that SUMO itself might never end."""
        if news.moves or not self._timetable.is_open_ended:
            self._moved_ns = self._clock.now_ns
        elif self._clock.now_ns - self._moved_ns >= LONGEST_STANDSTILL_S * NS_PER_S:
            warn(
                f"no vehicle has moved for the limit of {LONGEST_STANDSTILL_S} s, so the run ends "
                f"at {self._journal.now_s:.15g} s. Set duration_s to choose its length."
            )
            return True
        return False

    def _note(self, news: News) -> None:
        journal = self._journal
        for trip in self._sumo.ended_trips(news):
            journal.row("trips", *trip)
        for collision in news.collisions:
            if (pair := frozenset((collision.collider, collision.victim))) not in self._collided:
                self._collided.add(pair)
                journal.row("collisions", journal.now_s, *collision)
