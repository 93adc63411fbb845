"""The keys of [access] and [beacons]."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from emulator.access.registry import DEFAULT_ACCESS, choices
from emulator.common.errors import suggest
from emulator.common.limits import MOST_BEACON_HZ, MOST_FRAME_BYTES
from emulator.common.units import ms_to_ns
from emulator.scenario.section import Dbm, Metres, Milliseconds, Options, Section, built_in_or_class

FORWARDING = ("single-hop", "flooding", "cbf")


def _is_a_method(name: str) -> str:
    if name not in (known := choices("access.method")):
        raise ValueError(f"unknown access.method '{name}'. {suggest(name, known, 'methods')}")
    return name


class Access(Section):
    method: Annotated[str, AfterValidator(_is_a_method)] = DEFAULT_ACCESS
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
