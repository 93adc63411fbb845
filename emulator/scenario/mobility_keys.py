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


class TableKeys(FleetKeys):
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    coordinates: Literal["metres", "degrees"] | None = None
    columns: Annotated[tuple[str, ...], Field(strict=False)] | None = None
    id_column: str | None = None
    x_column: str | None = None
    y_column: str | None = None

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
    start_s: Seconds | None = None
    end_s: Seconds | None = None
    area_m: Corners | None = None
    persons: bool = False
    jumps: bool | None = None


class StaticMobility(TableKeys):
    model: Literal["static"]
    file: str | None = None
    nodes: NodeCount = 30
    area_m: Size = (500.0, 500.0)


class WaypointMobility(FleetKeys):
    model: Literal["waypoint"]
    nodes: NodeCount = 30
    area_m: Size = (500.0, 500.0)
    speed_mps: Speed = 14.0
    speed_spread: Spread = 0.3
    pause_s: Annotated[float, Field(ge=0, le=1e5)] = 0.0

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if max(self.area_m) < 1:
            raise ValueError("mobility.area_m leaves no room to move. Make a side 1 m or more.")
        return self


class HighwayMobility(FleetKeys):
    model: Literal["highway"]
    nodes: NodeCount = 30
    length_m: Metres = 1000.0
    lanes: Annotated[int, Field(ge=1, le=10)] = 3
    directions: Annotated[int, Field(ge=1, le=2)] = 2
    lane_width_m: Annotated[float, Field(gt=0, le=100)] = 4.0
    speed_mps: Speed = 30.0
    speed_spread: Spread = 0.15
    headway_s: Annotated[float, Field(ge=0.5, le=10)] = 1.5


class GridMobility(FleetKeys):
    model: Literal["grid"]
    nodes: NodeCount = 30
    blocks: Annotated[tuple[Blocks, Blocks], Field(strict=False)] = (2, 2)
    block_m: Size = (433.0, 250.0)
    street_width_m: Annotated[float, Field(ge=4)] = 20.0
    speed_mps: Speed = 14.0
    speed_spread: Spread = 0.3
    turn_probability: Annotated[float, Field(ge=0, le=1)] = 0.5

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if min(self.block_m) <= self.street_width_m:
            raise ValueError("mobility.block_m must be larger than mobility.street_width_m.")
        return self


class TraceMobility(TableKeys, WindowKeys):
    model: Literal["trace"]
    format: Format | None = None
    activity_file: str | None = None
    time_column: str | None = None
    time_unit_s: Annotated[float, Field(gt=0)] | None = None
    length_unit_m: Annotated[float, Field(gt=0, le=1e6)] = 1.0
    speed_unit_mps: Annotated[float, Field(ge=1e-6, le=1e6)] | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    area_deg: Corners | None = None
    max_gap_s: Annotated[float, Field(gt=0, le=4e9)] | None = None


class SumoMobility(WindowKeys):
    model: Literal["sumo"]
    sumo_seed: Annotated[int, Field(ge=0, lt=2**31)] | Literal["seed"] | None = None
    live: bool = False


MobilityKeys = (
    StaticMobility
    | WaypointMobility
    | HighwayMobility
    | GridMobility
    | TraceMobility
    | SumoMobility
)
