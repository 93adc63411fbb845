"""The keys of [access] and [beacons], and which other keys belong to which access method."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from emulator.common.limits import MOST_BEACON_HZ, MOST_FRAME_BYTES
from emulator.common.units import ms_to_ns
from emulator.scenario.section import Dbm, Metres, Milliseconds, Options, Section, built_in_or_class

FORWARDING = ("single-hop", "flooding", "cbf")

# A name that ends in a dot stands for its whole section.
OF_METHOD = {
    "scheduled": (
        *("csi.", "scheduler.", "power_control.", "frame.slots", "frame.when"),
        "stream.retries",
        *("network.metric", "network.max_degree", "network.rebuild_ms", "network.hysteresis_db"),
        *("network.routing", "network.options", "radio.target_error", "output.channels"),
    ),
    "csma": (
        *("access.forwarding", "access.jitter_ms", "access.cbf_range_m", "access.busy_dbm"),
        *(
            "access.options",
            "access.cutoff_db",
            "beacons.",
            "radio.rate_mbps",
            "output.beacon_receptions",
        ),
    ),
}


class Access(Section):
    method: Literal["scheduled", "csma"] = "scheduled"
    forwarding: Annotated[str, built_in_or_class("access.forwarding", FORWARDING)] = "flooding"
    options: Options = Field(default_factory=dict)
    jitter_ms: Milliseconds = 10.0
    cbf_range_m: Metres = 1000.0
    busy_dbm: Dbm = -85.0
    cutoff_db: Annotated[float, Field(ge=0, le=500)] = 15.0


class Beacons(Section):
    rate_hz: Annotated[float, Field(ge=0, le=MOST_BEACON_HZ)] = 0.0
    bytes: Annotated[int, Field(ge=1, le=MOST_FRAME_BYTES)] = 300
    jitter_ms: Milliseconds = 10.0

    @model_validator(mode="after")
    def _has_a_period(self) -> Self:
        if 0 < self.rate_hz < 1e-6:
            raise ValueError("beacons.rate_hz must be at least 1e-06, or 0 for no beacons.")
        return self

    @property
    def jitter_ns(self) -> int:
        """At most a period, so that beacons keep their order."""
        return ms_to_ns(min(self.jitter_ms, 1e3 / self.rate_hz))
