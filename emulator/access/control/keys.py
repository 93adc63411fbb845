"""The keys of [csi] and [scheduler], and what else the planned methods declare alike."""

import math
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from emulator.common.units import ms_to_ns
from emulator.scenario.section import (
    Milliseconds,
    Options,
    Section,
    Share,
    a_rate,
    built_in_or_class,
)

if TYPE_CHECKING:
    from emulator.scenario.schema import Scenario

# Beyond this the threshold is above 190 dB, which double precision cannot tell from infinity.
MAX_SLOT_RATE_BPS_HZ = 64
# By default the controller waits so long for a node that it wrongly forgets it this seldom.
FALSE_ALARM = 1e-4


class Csi(Section):
    mode: Literal["ocsi", "lpcsi", "gpcsi"] = "ocsi"
    gamma: Share = 0.04
    delay_ms: Milliseconds = 0.2
    hop_delay_ms: Milliseconds = 0.0
    lead_ms: Milliseconds | None = None
    period_ms: Annotated[Milliseconds, Field(ge=0.01)] | None = None
    loss_probability: Share = 0.0
    timeout_periods: Annotated[int, Field(ge=1, le=1_000_000)] | None = None
    feedback: Literal["matrices", "gains", "positions"] = "matrices"
    cost: Literal["free", "airtime"] = "free"
    bits: Annotated[int, Field(ge=1, le=32)] = 8
    base_rate_mbps: Annotated[float, a_rate("csi.base_rate_mbps")] = 6.0

    @property
    def periods_until_forgotten(self) -> int:
        loss = self.loss_probability
        periods = math.ceil(math.log(FALSE_ALARM, loss)) if 0 < loss < 1 else 1
        return self.timeout_periods or min(periods, 1_000_000)


class Scheduler(Section):
    algorithm: Annotated[str, built_in_or_class("scheduler.algorithm")] = "connectivity"
    options: Options = Field(default_factory=dict)
    solver: Literal["fast", "slsqp"] = "fast"
    planning_ms: Milliseconds = 0.0
    shortcut_from_nodes: Annotated[int, Field(ge=3)] = 200

    def takes_shortcut(self, nodes: int) -> bool:
        solves = self.algorithm in ("connectivity", "robust", "throughput")
        return solves and nodes >= self.shortcut_from_nodes


SECTIONS = {"csi": Csi, "scheduler": Scheduler}
READS = (
    *("csi.", "scheduler.algorithm", "scheduler.options", "scheduler.planning_ms"),
    *("frame.slots", "frame.when", "stream.retries", "radio.target_error", "output.channels"),
)
CSI_MODES = {"csi.mode": ("ocsi", "lpcsi", "gpcsi")}
COLUMNS = {
    "control": {
        "frame": "int64",
        "pilots": "int64",
        "report_bits": "int64",
        "order_bits": "int64",
        "pilots_ms": "float64",
        "reports_ms": "float64",
        "orders_ms": "float64",
        "csi_age_s": "float64",
        "overrun": "bool",
    }
}


def check(scenario: "Scenario") -> None:
    csi, planning_ms = scenario.section(Csi), scenario.section(Scheduler).planning_ms
    slots = 1 if scenario.frame.slots == "auto" else scenario.frame.slots
    if scenario.coding == "shannon" and slots * scenario.rate_bps_hz > MAX_SLOT_RATE_BPS_HZ:
        rate = "the rate of stream.message_bytes" if scenario.stream.message_bytes else ""
        raise ValueError(
            f"frame.slots x {rate or 'stream.rate_bps_hz'} = {slots} x {scenario.rate_bps_hz:g} is "
            f"above the limit of {MAX_SLOT_RATE_BPS_HZ} bit/s/Hz in a slot. Lower one of them."
        )
    if ms_to_ns(planning_ms) > scenario.frame.period_ns:
        raise ValueError(
            f"scheduler.planning_ms = {planning_ms:g} is longer than the frame period, so the "
            "controller could not keep up. Lower it, or raise frame.period_ms."
        )
    limit_ns = ms_to_ns(csi.delay_ms + planning_ms) + scenario.report_period_ns
    if csi.lead_ms is not None and ms_to_ns(csi.lead_ms) >= limit_ns:
        raise ValueError(
            f"csi.lead_ms must be below {limit_ns / 1e6:g}, or a newer report arrives before "
            "the frame is planned. For older reports, raise csi.delay_ms."
        )
