"""Every scenario key, with its range and its default. docs/scenario.md explains them."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from emulator.common.errors import suggest
from emulator.common.limits import MOST_ANTENNAS, MOST_FRAMES
from emulator.common.units import from_db, ms_to_ns
from emulator.scenario.mobility_keys import HighwayMobility, MobilityKeys
from emulator.scenario.section import Dbm, Metres, Milliseconds, NodeId, Section, Share

DEFAULT_FRAMES = 300
# Beyond this the threshold is above 190 dB, which double precision cannot tell from infinity.
MAX_SLOT_RATE_BPS_HZ = 64

FILE_KEYS = ("mobility.file", "mobility.activity_file", "channel.buildings_file")
CLASS_KEYS = ("scheduler.algorithm", "network.routing")
ALGORITHMS = ("connectivity", "robust", "throughput", "tdma")
ROUTINGS = ("mst", "shortest-path", "adaptive", "explicit")


def _built_in_or_class(key: str, built_in: tuple[str, ...]) -> AfterValidator:
    def check(name: str) -> str:
        if name not in built_in and not re.fullmatch(r"(\w[\w.]*|.+\.py):\w+", name):
            hint = suggest(name, built_in, "ones")
            raise ValueError(f"unknown {key} '{name}'. {hint} Name your own as 'module:Class'.")
        return name

    return AfterValidator(check)


Edge = Annotated[tuple[NodeId, NodeId], Field(strict=False)]


class Network(Section):
    source: NodeId | None = None
    source_exit: Literal["hand-over", "stop"] = "hand-over"
    range_m: Metres | None = None
    routing: Annotated[str, _built_in_or_class("network.routing", ROUTINGS)] = "mst"
    edges: Annotated[tuple[Edge, ...], Field(strict=False)] = ()
    metric: Literal["distance", "path-loss"] = "distance"
    max_degree: Annotated[int, Field(ge=2)] | None = None
    rebuild_ms: Milliseconds = 0.0
    hysteresis_db: Annotated[float, Field(ge=0, le=100)] | None = None

    @model_validator(mode="after")
    def _explicit_has_edges(self) -> Self:
        if self.routing == "explicit" and not self.edges:
            raise ValueError(
                'explicit routing needs network.edges, as in [["a", "b"], ["b", "c"]].'
            )
        return self


class Radio(Section):
    antennas: Annotated[int, Field(ge=1, le=MOST_ANTENNAS)] = 4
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
    path_loss: Literal["power-law", "free-space", "v2v-highway", "v2v-urban"] = "v2v-highway"
    exponent: Annotated[float, Field(ge=0, le=10)] = 2.0
    fading: Literal["block", "jakes"] = "jakes"
    rice_k: Annotated[float, Field(ge=0, le=1e12)] | None = None
    min_distance_m: Annotated[float, Field(ge=1e-3, le=1e7)] = 1.0
    shadowing: bool = True
    blockage: bool = True
    state_distance_m: Annotated[float, Field(ge=1e-3, le=1e9)] = 100.0
    truck_share: Share = 0.0
    buildings_file: str | None = None
    building_types: Annotated[tuple[str, ...], Field(strict=False)] = ("building",)


class Csi(Section):
    mode: Literal["ocsi", "lpcsi", "gpcsi"] = "ocsi"
    gamma: Share = 0.04
    delay_ms: Milliseconds = 0.2
    hop_delay_ms: Milliseconds = 0.0
    lead_ms: Milliseconds | None = None
    period_ms: Annotated[Milliseconds, Field(ge=0.01)] | None = None
    loss_probability: Share = 0.0
    timeout_periods: Annotated[int, Field(ge=1, le=1_000_000)] | None = None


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
    algorithm: Annotated[str, _built_in_or_class("scheduler.algorithm", ALGORITHMS)] = (
        "connectivity"
    )
    solver: Literal["fast", "slsqp"] = "fast"
    planning_ms: Milliseconds = 0.0
    shortcut_from_nodes: Annotated[int, Field(ge=3)] = 200

    def takes_shortcut(self, nodes: int) -> bool:
        solves = self.algorithm in ("connectivity", "robust", "throughput")
        return solves and nodes >= self.shortcut_from_nodes


class PowerControl(Section):
    rounds_before: Annotated[int, Field(ge=0, le=1000)] = 3
    rounds_after: Annotated[int, Field(ge=0, le=1000)] = 2


class Stream(Section):
    rate_bps_hz: Annotated[float, Field(ge=1e-6)] = 0.5
    load: Annotated[float, Field(gt=0, le=100)] = 1.0
    retries: Annotated[int, Field(ge=0)] = 0
    deadline_ms: Annotated[Milliseconds, Field(gt=0)] | None = None
    queue_packets: Annotated[int, Field(ge=1)] = 1000


class Output(Section):
    channels: bool = False


class Scenario(Section):
    """Everything that decides a run. Make one with `load_scenario`."""

    name: str = "scenario"
    description: str = ""
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    frames: Annotated[int, Field(ge=1, le=MOST_FRAMES)] | None = None
    mobility: Annotated[MobilityKeys, Field(discriminator="model")] = HighwayMobility(
        model="highway"
    )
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
    def _times_fit_together(self) -> Self:
        csi, planning_ms = self.csi, self.scheduler.planning_ms
        if ms_to_ns(planning_ms) > self.frame.period_ns:
            raise ValueError(
                f"scheduler.planning_ms = {planning_ms:g} is longer than the frame period, so the "
                "controller could not keep up. Lower it, or raise frame.period_ms."
            )
        limit_ns = ms_to_ns(csi.delay_ms + planning_ms) + self.report_period_ns
        if csi.lead_ms is not None and ms_to_ns(csi.lead_ms) >= limit_ns:
            raise ValueError(
                f"csi.lead_ms must be below {limit_ns / 1e6:g}, or a newer report arrives before "
                "the frame is planned. For older reports, raise csi.delay_ms."
            )
        return self

    @property
    def report_period_ns(self) -> int:
        return ms_to_ns(self.csi.period_ms) if self.csi.period_ms else self.frame.period_ns

    @property
    def files(self) -> dict[str, Path]:
        """The files that it names, by their keys."""
        files = {key: self.value(key) for key in FILE_KEYS}
        code = {key: self.value(key).rpartition(":")[0] for key in CLASS_KEYS}
        files |= {key: path for key, path in code.items() if path.endswith(".py")}
        return {key: Path(path) for key, path in files.items() if path}

    def value(self, key: str) -> Any:
        """By its dotted key; None if this mobility model has no such key."""
        section, name = key.split(".")
        return getattr(getattr(self, section), name, None)

    @property
    def packet_bits(self) -> float:
        return self.stream.rate_bps_hz * self.radio.bandwidth_mhz * self.frame.duration_ms * 1e3
