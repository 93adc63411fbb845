"""What an access method is built on, and what it has to say for itself before a run."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from emulator.channel.truth import Snapshot, TrueChannel
from emulator.common.admission import Admission
from emulator.common.limits import MOST_FRAME_BYTES
from emulator.engine.clock import Timetable
from emulator.engine.packets import SizeLimit
from emulator.scenario.schema import Scenario

if TYPE_CHECKING:
    from emulator.engine.seam import Access, Simulation


class Site(NamedTuple):
    scenario: Scenario
    channel: TrueChannel
    source: int
    admission: Admission
    ticks: int

    @property
    def first(self) -> Snapshot:
        """When the source is first there."""
        tracks = self.channel.tracks
        time_ns = max(0, int(tracks.enter_ns[self.source]))
        return self.channel.at(0, time_ns, tracks.present(time_ns))

    @property
    def members(self) -> int:
        """How many nodes belong to the network then."""
        first = self.first
        return int(self.admission.members(first.nodes, first.poses.xy, self.source).sum())


class Bounds(NamedTuple):
    """The analytic ones, under their names in a summary."""

    connectivity_bound: float | None = None
    power_bound_mw: float | None = None


class Setup(ABC):
    """A method as a scenario asks for it. Making one raises InputError for all that is wrong."""

    size_limit = SizeLimit(MOST_FRAME_BYTES, "That is what an 802.11 frame holds.")
    airtimes_ms: list[float] | None = None  # of a packet at each rate, if one is chosen for it

    def __init__(self, site: Site) -> None:
        self.site, self.scenario, frame = site, site.scenario, site.scenario.frame
        self.timetable = Timetable(site.ticks, frame.period_ns, frame.duration_ns)
        self.settled: dict[str, Any] = {}  # by their keys, the defaults that hang on the input

    @abstractmethod
    def start(self, simulation: "Simulation") -> "Access":
        """Its processes, which only a run needs to import."""

    def warm_up(self) -> None:  # noqa: B027
        """Call each kernel once, with the types that the run will use."""

    def warn_about_input(self) -> None:  # noqa: B027
        """Of what is legal, but unlikely to give what its author meant."""

    def facts(self) -> Mapping[str, str]:
        """For `check`, in words."""
        return {}

    def bounds(self) -> tuple[Bounds, str | None]:
        """With the reason, if there are none."""
        return Bounds(), "they are for a scheduled tree"
