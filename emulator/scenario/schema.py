"""Every scenario key, with its range and its default. docs/scenario.md explains them."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from emulator.common.units import from_db, ms_to_ns

DEFAULT_FRAMES = 300
# Beyond this the threshold is above 190 dB, which double precision cannot tell from infinity.
MAX_SLOT_RATE_BPS_HZ = 64

Metres = Annotated[float, Field(gt=0, le=1e7)]
Milliseconds = Annotated[float, Field(ge=0, le=3_600_000)]
Dbm = Annotated[float, Field(ge=-250, le=250)]
NodeCount = Annotated[int, Field(ge=2, le=10_000)]
NodeId = Annotated[str, BeforeValidator(lambda v: str(v) if type(v) is int else v)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)


class StaticMobility(Section):
    model: Literal["static"]
    file: str | None = None
    nodes: NodeCount = 30
    area_m: Annotated[tuple[Metres, Metres], Field(strict=False)] = (500.0, 500.0)


class HighwayMobility(Section):
    model: Literal["highway"]
    nodes: NodeCount = 30
    length_m: Metres = 1000.0
    lanes: Annotated[int, Field(ge=1, le=10)] = 3
    directions: Annotated[int, Field(ge=1, le=2)] = 2
    lane_width_m: Annotated[float, Field(gt=0, le=100)] = 4.0
    speed_mps: Annotated[float, Field(gt=0, le=100)] = 30.0
    speed_spread: Annotated[float, Field(ge=0, le=0.5)] = 0.15
    headway_s: Annotated[float, Field(ge=0.5, le=10)] = 1.5


class TraceMobility(Section):
    model: Literal["trace"]
    file: str
    start_s: Annotated[float, Field(ge=-4e9, le=4e9)] | None = None


class Network(Section):
    source: NodeId | None = None
    routing: Literal["mst"] = "mst"


class Radio(Section):
    antennas: Annotated[int, Field(ge=1, le=16)] = 4
    max_power_dbm: Dbm = 23.0
    noise_dbm: Dbm = -95.0
    carrier_ghz: Annotated[float, Field(ge=0.01, le=1000)] = 5.9
    bandwidth_mhz: Annotated[float, Field(gt=0, le=1e5)] = 10.0

    @property
    def max_power_mw(self) -> float:
        return from_db(self.max_power_dbm)

    @property
    def noise_mw(self) -> float:
        return from_db(self.noise_dbm)

    @property
    def link_budget(self) -> float:
        """Maximum power over noise. Rounded, so that shifting both in dB gives the same bits."""
        return from_db(round(self.max_power_dbm - self.noise_dbm, 10))


class Channel(Section):
    path_loss: Literal["power-law", "free-space", "v2v-highway"] = "v2v-highway"
    exponent: Annotated[float, Field(ge=0, le=10)] = 2.0
    fading: Literal["block", "jakes"] = "jakes"
    rice_k: Annotated[float, Field(ge=0, le=1e12)] | None = None
    min_distance_m: Annotated[float, Field(ge=1e-3, le=1e7)] = 1.0


class Csi(Section):
    mode: Literal["ocsi", "lpcsi", "gpcsi"] = "ocsi"
    gamma: Annotated[float, Field(ge=0, le=1)] = 0.04
    delay_ms: Milliseconds = 0.2
    lead_ms: Milliseconds | None = None

    @property
    def delay_ns(self) -> int:
        return ms_to_ns(self.delay_ms)

    @property
    def lead_ns(self) -> int:
        """How long before its frame a sounding is made: by default, just in time."""
        return self.delay_ns if self.lead_ms is None else ms_to_ns(self.lead_ms)


class Frame(Section):
    slots: Annotated[int, Field(ge=1, le=10_000)] | Literal["auto"] = 5
    duration_ms: Annotated[Milliseconds, Field(ge=0.01)] = 1.0
    period_ms: Milliseconds | None = None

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


class Scheduler(Section):
    algorithm: Literal["connectivity", "throughput", "tdma"] = "connectivity"
    solver: Literal["fast", "slsqp"] = "fast"


class PowerControl(Section):
    rounds_before: Annotated[int, Field(ge=0, le=1000)] = 3
    rounds_after: Annotated[int, Field(ge=0, le=1000)] = 2


class Stream(Section):
    rate_bps_hz: Annotated[float, Field(ge=1e-6)] = 0.5
    load: Annotated[float, Field(gt=0, le=1)] = 1.0


class Output(Section):
    channels: bool = False


class Scenario(Section):
    """Everything that decides a run. Make one with `load_scenario`."""

    name: str = "scenario"
    description: str = ""
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    frames: Annotated[int, Field(ge=1, le=100_000_000)] | None = None
    mobility: Annotated[
        StaticMobility | HighwayMobility | TraceMobility, Field(discriminator="model")
    ] = HighwayMobility(model="highway")
    network: Network = Network()
    radio: Radio = Radio()
    channel: Channel = Channel()
    csi: Csi = Csi()
    frame: Frame = Frame()
    scheduler: Scheduler = Scheduler()
    power_control: PowerControl = PowerControl()
    stream: Stream = Stream()
    output: Output = Output()

    @model_validator(mode="after")
    def _threshold_is_finite(self) -> Self:
        slots = 1 if self.frame.slots == "auto" else self.frame.slots
        if slots * self.stream.rate_bps_hz > MAX_SLOT_RATE_BPS_HZ:
            raise ValueError(
                f"frame.slots x stream.rate_bps_hz = {slots} x "
                f"{self.stream.rate_bps_hz:g} is above the limit of {MAX_SLOT_RATE_BPS_HZ} "
                "bit/s/Hz in a slot. Lower one of them."
            )
        return self

    @model_validator(mode="after")
    def _a_report_is_the_newest_for_its_frame(self) -> Self:
        limit_ns = self.csi.delay_ns + self.frame.period_ns
        if self.csi.lead_ns >= limit_ns:
            raise ValueError(
                f"csi.lead_ms must be below csi.delay_ms plus the period, {limit_ns / 1e6:g}, "
                "or a newer report arrives before the frame. For older reports, raise the delay."
            )
        return self

    @property
    def input_file(self) -> Path | None:
        file = getattr(self.mobility, "file", None)
        return Path(file) if file else None

    @property
    def packet_bits(self) -> float:
        return self.stream.rate_bps_hz * self.radio.bandwidth_mhz * self.frame.duration_ms * 1e3
