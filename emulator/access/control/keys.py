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
    """`ocsi`, `lpcsi` or `gpcsi`."""
    gamma: Share = 0.04
    """The error of a report, from 0 to 1, under block fading."""
    delay_ms: Milliseconds = 0.2
    """From a sounding to the arrival of its reports."""
    hop_delay_ms: Milliseconds = 0.0
    """More delay per hop to the source."""
    lead_ms: Milliseconds | None = None
    """From a sounding to its frame, for all nodes alike; later reports serve a later frame. By
    default each node is just in time. Not used on demand, or with paid control."""
    period_ms: Annotated[Milliseconds, Field(ge=0.01)] | None = None
    """Between one node's reports. By default the frame period or, on demand, every frame."""
    loss_probability: Share = 0.0
    """The chance that a report is lost. The source's own reports and those of the first round never
    are."""
    position_error_m: Annotated[float, Field(ge=0, le=1e5)] = 0.0
    """The standard deviation of each reported coordinate, drawn anew per report. A tree and relays
    have none with `matrices`."""
    timeout_periods: Annotated[int, Field(ge=1, le=1_000_000)] | None = None
    """A node that is silent for so many report periods is taken to have left. The default gives one
    false alarm in 10,000; set it when you sweep the loss."""
    feedback: Literal["matrices", "gains", "positions"] = "matrices"
    """What a report holds: that, `gains` or `positions`."""
    cost: Literal["free", "airtime"] = "free"
    """Control is counted, and with `airtime` also paid for."""
    bits: Annotated[int, Field(ge=1, le=32)] = 8
    """Per real number of a report or an order."""
    base_rate_mbps: Annotated[float, a_rate("csi.base_rate_mbps")] = 6.0
    """Of control traffic: one of 802.11p's rates."""

    @property
    def periods_until_forgotten(self) -> int:
        loss = self.loss_probability
        periods = math.ceil(math.log(FALSE_ALARM, loss)) if 0 < loss < 1 else 1
        return self.timeout_periods or min(periods, 1_000_000)


class Scheduler(Section):
    algorithm: Annotated[str, built_in_or_class("scheduler.algorithm")] = "connectivity"
    """The paper's. Or `robust`, `throughput`, `tdma` or your own, on a tree; `relay`; or
    `neighbours`."""
    options: Options = Field(default_factory=dict)
    """Keyword arguments for your own scheduler."""
    solver: Literal["fast", "slsqp"] = "fast"
    """`fast`, or the reference `slsqp`."""
    planning_ms: Milliseconds = 0.0
    """Planning starts this long before the frame, from the reports that are in by then. At most one
    period."""
    shortcut_from_nodes: Annotated[int, Field(ge=3)] = 200
    """Trees with this many nodes or more are planned by neighbourhoods."""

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
