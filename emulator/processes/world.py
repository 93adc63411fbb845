"""All that a run is played from."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from emulator.channel.truth import TrueChannel
from emulator.common.arrays import Real
from emulator.inputs.recording import Datagram
from emulator.mobility.sumo.live.simulation import LiveSetup
from emulator.mobility.tracks import Movement
from emulator.processes.clock import Timetable
from emulator.processes.csma.access import CsmaSetup
from emulator.processes.scheduled.access import ScheduledSetup
from emulator.processes.traffic.applications import UsersApplication
from emulator.processes.traffic.messages import SizeLimit
from emulator.results.tables import APPLICATION_COLUMNS, CSMA_TABLES, SUMO_COLUMNS
from emulator.scenario.schema import Scenario


@dataclass(frozen=True, kw_only=True)
class World:
    """A scenario with every part built and checked, ready to be played once."""

    scenario: Scenario  # as it was asked for
    settled: Mapping[str, Any]  # by their keys, the values that follow from it and from the input
    movement: Movement
    sumo: LiveSetup | None
    channel: TrueChannel
    buildings: Sequence[Real]  # the outlines of those that block the channel
    source: int
    access: ScheduledSetup | CsmaSetup
    application: UsersApplication | None
    datagrams: Iterable[Datagram] | None  # those of a recording; empty if they come live
    message_limit: SizeLimit
    stop_after: int | None  # so many frame periods

    @property
    def timetable(self) -> Timetable:
        return self.access.timetable

    @property
    def end_ns(self) -> int:
        """If nothing stops the run early."""
        timetable = self.timetable
        periods = min(timetable.frames, self.stop_after or timetable.frames)
        if timetable.continuous or self.on_demand:
            return periods * timetable.period_ns
        return timetable.frame_end(periods - 1)

    @property
    def on_demand(self) -> bool:
        return isinstance(self.access, ScheduledSetup) and self.access.timetable.on_demand

    @property
    def has_messages(self) -> bool:
        return self.application is not None or self.datagrams is not None

    @property
    def tables(self) -> list[str]:
        return [
            *(self.access.tables if isinstance(self.access, ScheduledSetup) else CSMA_TABLES),
            *["buildings"] * bool(self.buildings),
            *(APPLICATION_COLUMNS if self.has_messages else ()),
            *(SUMO_COLUMNS if self.sumo else ()),
        ]
