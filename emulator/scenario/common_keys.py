"""The sections that a scenario has under any access method."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from emulator.common.limits import MOST_MESSAGE_BYTES
from emulator.common.units import from_db, ms_to_ns
from emulator.scenario.mobility_keys import Corners
from emulator.scenario.section import (
    Antennas,
    Dbm,
    Height,
    Metres,
    Milliseconds,
    NodeId,
    Options,
    Section,
    Share,
    a_rate,
    built_in_or_class,
)

MOST_LOAD = 100
ROUTINGS = ("mst", "shortest-path", "adaptive", "explicit")
Edge = Annotated[tuple[NodeId, NodeId], Field(strict=False)]


class Network(Section):
    source: NodeId | None = None
    """By default the root of `edges`, or vehicle `0` on the highway. Elsewhere it is the most
    central of the fixed nodes, or of those that stay longest."""
    source_exit: Literal["hand-over", "stop"] = "hand-over"
    """When the source leaves, the most central member takes over; or `stop` ends the run."""
    range_m: Metres | None = None
    """If set, only nodes this near the source belong to the network."""
    routing: Annotated[str, built_in_or_class("network.routing", ROUTINGS)] = "mst"
    """`mst`, `shortest-path`, `adaptive`, `explicit` or your own."""
    options: Options = Field(default_factory=dict)
    """Keyword arguments for your own routing."""
    edges: Annotated[tuple[Edge, ...], Field(strict=False)] = ()
    """For `explicit`: pairs of ids that make one tree, such as `[["a", "b"], ["b", "c"]]`."""
    metric: Literal["distance", "path-loss"] = "distance"
    """A link costs its length squared, or with `path-loss` its reported mean loss."""
    max_degree: Annotated[int, Field(ge=2)] | None = None
    """The most links per node of a built-in routing. By default that is Ns if nodes move, and
    unlimited if not."""
    rebuild_ms: Milliseconds = 0.0
    """How often the tree is chosen anew; 0 is in every frame."""
    hysteresis_db: Annotated[float, Field(ge=0, le=100)] | None = None
    """A link of the tree counts as this much cheaper. By default 0, or 0.5 for `adaptive`."""

    @model_validator(mode="after")
    def _explicit_has_edges(self) -> Self:
        if self.routing == "explicit" and not self.edges:
            raise ValueError(
                'explicit routing needs network.edges, as in [["a", "b"], ["b", "c"]].'
            )
        return self


class Radio(Section):
    antennas: Antennas = 4
    """Per node, from 1 to 16."""
    height_m: Height = 1.6
    """Of the antennas."""
    max_power_dbm: Dbm = 23.0
    """Per link, over all antennas."""
    noise_dbm: Dbm = -95.0
    """Per antenna, over the whole band. It does not follow the bandwidth."""
    carrier_ghz: Annotated[float, Field(ge=0.01, le=1000)] = 5.9
    """The carrier frequency."""
    bandwidth_mhz: Annotated[float, Field(gt=0, le=1e5)] = 10.0
    """Relates a packet's size to its rate in bit/s/Hz, and sets the sidelink's PRBs."""
    coding: str | None = None
    """`shannon`, `802.11p`, `nr` or a CSV file. By default the first when scheduled, and else the
    radio's own."""
    rate_mbps: Annotated[float | Literal["auto"], a_rate("radio.rate_mbps")] = 6.0
    """Of 802.11p: 3, 4.5, 6, 9, 12, 18, 24 or 27. `neighbours` also takes `auto`."""
    target_error: Annotated[float, Field(ge=1e-12, le=0.9)] = 1e-4
    """When scheduled with a real code, the threshold is the SINR that gives this."""

    @property
    def noise_mw(self) -> float:
        return from_db(self.noise_dbm)


class Channel(Section):
    path_loss: Literal["power-law", "free-space", "v2v-highway", "v2v-urban"] = "v2v-highway"
    """Or `v2v-urban`, the default on a grid; `power-law`; or `free-space`."""
    exponent: Annotated[float, Field(ge=0, le=10)] = 2.0
    """For `power-law`."""
    reference_loss_db: Annotated[float, Field(ge=-100, le=300)] = 0.0
    """For `power-law`: the loss at 1 m."""
    fading: Literal["block", "jakes", "none"] = "jakes"
    """`block`, `jakes` or `none`."""
    rice_k: Annotated[float, Field(ge=0, le=1e12)] | None = None
    """The Rice factor of all pairs, as a plain ratio. By default 0, or the V2V model's own."""
    min_distance_m: Annotated[float, Field(ge=1e-3, le=1e7)] = 1.0
    """Path loss counts closer nodes as this far apart."""
    shadowing: bool = True
    """Whether the V2V models have it."""
    blockage: bool = True
    """Whether other vehicles get in the way, in the V2V models."""
    state_distance_m: Annotated[float, Field(ge=1e-3, le=1e9)] = 100.0
    """How far two vehicles travel, added up, before that is drawn again."""
    truck_share: Share = 0.0
    """Of the blockers, and of the nodes whose type is not known."""
    buildings_file: str | None = None
    """A SUMO polygon file in the trace's coordinates, for the V2V models."""
    building_types: Annotated[tuple[str, ...], Field(strict=False)] = ("building",)
    """A polygon counts if its type starts with one of these, or if it has none."""


class Frame(Section):
    slots: Annotated[int, Field(ge=1, le=10_000)] | Literal["auto"] = 5
    """Per frame, or `"auto"` to search in each frame. A static tree needs at least its largest node
    degree."""
    duration_ms: Annotated[Milliseconds, Field(ge=0.01)] = 1.0
    """Of all of a frame's slots."""
    period_ms: Milliseconds | None = None
    """From one frame's start to the next. By default 100 or, if you set the duration, back to
    back."""
    when: Literal["always", "on-demand"] = "always"
    """Or `on-demand`: only while a packet waits."""

    @model_validator(mode="after")
    def _frames_do_not_overlap(self) -> Self:
        if self.period_ms is not None and self.period_ms < self.duration_ms:
            raise ValueError(
                f"frame.period_ms = {self.period_ms:g} is shorter than frame.duration_ms = "
                f"{self.duration_ms:g}, so frames would overlap. Raise the period."
            )
        return self

    @property
    def duration_ns(self) -> int:
        return ms_to_ns(self.duration_ms)

    @property
    def period_ns(self) -> int:
        """Back to back if only the duration is given; the usual V2X rate if neither is."""
        if self.period_ms is not None:
            return ms_to_ns(self.period_ms)
        return self.duration_ns if "duration_ms" in self.model_fields_set else ms_to_ns(100)


class Stream(Section):
    rate_bps_hz: Annotated[float, Field(ge=1e-6)] = 0.5
    """The stream's rate C. Times the slots per frame, it may be at most 64."""
    message_bytes: Annotated[int, Field(ge=1, le=MOST_MESSAGE_BYTES)] | None = None
    """A packet's size, in place of C. Without it, csma sends packets of the scheduled size."""
    load: Annotated[float, Field(ge=0, le=MOST_LOAD)] = 1.0
    """Packets per frame, evenly spaced; 0 turns the stream off."""
    period_ms: Annotated[Milliseconds, Field(ge=0.001)] | None = None
    """From one packet to the next, up to the run's end, in place of the load."""
    retries: Annotated[int, Field(ge=0)] = 0
    """Further tries to get a packet to one node; with relays, to all."""
    deadline_ms: Annotated[Milliseconds, Field(gt=0)] | None = None
    """If set, an older packet is dropped."""
    queue_packets: Annotated[int, Field(ge=1)] = 1000
    """Each node keeps only this many of its own newest packets under way."""


class Measures(Section):
    warm_up_s: Annotated[float, Field(ge=0, le=4e9)] = 0.0
    """This much of the run is left out."""
    margin_m: Annotated[float, Field(ge=0, le=1e7)] = 0.0
    """Receivers this near an end of the road are left out."""
    area_m: Corners | None = None
    """So are those outside these bounds: west, south, east and north."""
    bin_m: Annotated[float, Field(ge=1, le=1e5)] = 50.0
    """The width of a bin of the PRR by distance. The bin in which `beacons.range_m` ends is cut
    there."""
    furthest_m: Annotated[float, Field(ge=1, le=1e5)] = 2000.0
    """Beacons are counted by distance this far, or as far as their range."""


class Output(Section):
    channels: bool = False
    """Store each frame's true channels, beams and powers."""
    beacon_receptions: bool = False
    """Log each reception of a beacon. Otherwise they are only counted."""
