"""The keys of [mobility], which differ by model."""

import io
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from emulator.scenario.section import Metres, NodeCount, Section, Share

Size = Annotated[tuple[Metres, Metres], Field(strict=False)]
Corners = Annotated[tuple[float, float, float, float], Field(strict=False)]
Speed = Annotated[float, Field(ge=0.01, le=100)]
Spread = Annotated[float, Field(ge=0, le=0.9)]
Seconds = Annotated[float, Field(ge=-4e9, le=4e9)]
Blocks = Annotated[int, Field(ge=1, le=100)]
Format = Literal[
    "fcd-xml", "table", "parquet", "gpx", "one", "vissim", "ns2", "bonnmotion", "bonnmotion-3d"
]


class FleetKeys(Section):
    equipped: Share = 1.0
    """The penetration rate: the share of vehicles that have a radio. It outlasts a change of
    model."""


class TableKeys(FleetKeys):
    encoding: str | None = None
    """Such as `cp1251`."""
    decimal: Literal[".", ","] | None = None
    """`"."` or `","`."""
    coordinates: Literal["metres", "degrees"] | None = None
    """`metres` or `degrees`, for FCD and tables."""
    columns: Annotated[tuple[str, ...], Field(strict=False)] | None = None
    """The columns' names in their order, for a table with no header. `""` passes over one."""
    id_column: str | None = None
    """The header of the ids."""
    x_column: str | None = None
    """The header of x."""
    y_column: str | None = None
    """The header of y."""

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, name: str | None) -> str | None:
        try:
            io.TextIOWrapper(io.BytesIO(), name or "utf-8")
        except LookupError:
            raise ValueError(f'mobility.encoding = "{name}" is unknown. One is "cp1251".') from None
        return name


class WindowKeys(FleetKeys):
    file: str
    """A trace, or a SUMO configuration."""
    start_s: Seconds | None = None
    """The time of frame 0. By default it is when the first node, or `network.source`, appears,
    whether in `area_m` or not."""
    end_s: Seconds | None = None
    """By default the trace's end."""
    area_m: Corners | None = None
    """West, south, east and north of the part to keep."""
    persons: bool = False
    """Whether SUMO's persons are nodes too."""
    jumps: bool | None = None
    """Whether impossible motion is put right. By default it is, with warnings."""


class StaticMobility(TableKeys):
    model: Literal["static"]
    """`static`, `waypoint`, `highway`, `grid`, `trace` or `sumo`. By default `highway`, or what the
    file is."""
    file: str | None = None
    """A table of positions."""
    nodes: NodeCount = 30
    """With ids from `0`. Static nodes without a file are placed uniformly."""
    area_m: Size = (500.0, 500.0)
    """The size of their rectangle."""


class WaypointMobility(FleetKeys):
    model: Literal["waypoint"]
    nodes: NodeCount = 30
    area_m: Size = (500.0, 500.0)
    speed_mps: Speed = 14.0
    """The mean speed, or the mean desired one."""
    speed_spread: Spread = 0.3
    """Speeds are uniform within this share of the mean. Inner lanes are the faster."""
    pause_s: Annotated[float, Field(ge=0, le=1e5)] = 0.0
    """At each waypoint."""

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if max(self.area_m) < 1:
            raise ValueError("mobility.area_m leaves no room to move. Make a side 1 m or more.")
        return self


class HighwayMobility(FleetKeys):
    model: Literal["highway"]
    nodes: NodeCount = 30
    length_m: Metres = 1000.0
    """The stretch around vehicle `0` that forms the network."""
    lanes: Annotated[int, Field(ge=1, le=10)] = 3
    """In each direction."""
    directions: Annotated[int, Field(ge=1, le=2)] = 2
    """1 or 2."""
    lane_width_m: Annotated[float, Field(gt=0, le=100)] = 4.0
    """Of one lane."""
    speed_mps: Speed = 30.0
    speed_spread: Spread = 0.15
    headway_s: Annotated[float, Field(ge=0.5, le=10)] = 1.5
    """The desired time gap."""


class GridMobility(FleetKeys):
    model: Literal["grid"]
    nodes: NodeCount = 30
    blocks: Annotated[tuple[Blocks, Blocks], Field(strict=False)] = (2, 2)
    """How many, along x and y."""
    block_m: Size = (433.0, 250.0)
    """From junction to junction."""
    street_width_m: Annotated[float, Field(ge=4)] = 20.0
    """From wall to wall."""
    speed_mps: Speed = 14.0
    speed_spread: Spread = 0.3
    turn_probability: Annotated[float, Field(ge=0, le=1)] = 0.5
    """At a junction; left and right are equally likely."""

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if min(self.block_m) <= self.street_width_m:
            raise ValueError("mobility.block_m must be larger than mobility.street_width_m.")
        return self


class TraceMobility(TableKeys, WindowKeys):
    model: Literal["trace"]
    format: Format | None = None
    """If the content does not tell: `fcd-xml`, `table`, `parquet`, `gpx`, `one`, `vissim`, `ns2`,
    `bonnmotion` or `bonnmotion-3d`."""
    activity_file: str | None = None
    """Says when ns-2's nodes are there."""
    time_column: str | None = None
    """The header of the times, if it is no known name."""
    time_unit_s: Annotated[float, Field(gt=0)] | None = None
    """One unit of a table's time; by default a second."""
    length_unit_m: Annotated[float, Field(gt=0, le=1e6)] = 1.0
    """One unit of x and y."""
    speed_unit_mps: Annotated[float, Field(ge=1e-6, le=1e6)] | None = None
    """One unit of the speeds, if the column's name does not tell: 0.2778 for km/h."""
    date_order: Literal["day-first", "month-first"] | None = None
    """`day-first` or `month-first`."""
    area_deg: Corners | None = None
    """The part to keep, by two corners in degrees."""
    max_gap_s: Annotated[float, Field(gt=0, le=4e9)] | None = None
    """A node with no sample for longer is absent. By default that follows the file's usual step."""


class SumoMobility(WindowKeys):
    model: Literal["sumo"]
    sumo_seed: Annotated[int, Field(ge=0, lt=2**31)] | Literal["seed"] | None = None
    """In place of the configuration's: a number, or `"seed"` to follow the run's."""
    live: bool = False
    """Whether SUMO steps with the network, so that applications can drive."""


MobilityKeys = (
    StaticMobility
    | WaypointMobility
    | HighwayMobility
    | GridMobility
    | TraceMobility
    | SumoMobility
)
