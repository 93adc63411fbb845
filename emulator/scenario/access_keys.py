"""The keys of [access] and [beacons]."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from emulator.access.registry import DEFAULT_ACCESS, choices
from emulator.common.errors import suggest
from emulator.common.limits import MOST_BEACON_HZ, MOST_FRAME_BYTES
from emulator.common.units import ms_to_ns, s_to_ns
from emulator.scenario.section import Dbm, Metres, Milliseconds, Options, Section, built_in_or_class

FORWARDING = ("single-hop", "flooding", "cbf")


def _is_a_method(name: str) -> str:
    if name not in (known := choices("access.method")):
        raise ValueError(f"unknown access.method '{name}'. {suggest(name, known, 'methods')}")
    return name


class Access(Section):
    method: Annotated[str, AfterValidator(_is_a_method)] = DEFAULT_ACCESS
    """Or `csma`, or `sidelink`."""
    forwarding: Annotated[str, built_in_or_class("access.forwarding", FORWARDING)] = "flooding"
    """`single-hop`, `flooding`, `cbf` or your own."""
    options: Options = Field(default_factory=dict)
    """Keyword arguments for your own rule."""
    jitter_ms: Milliseconds = 10.0
    """The longest wait of flooding."""
    cbf_range_m: Metres = 1000.0
    """Where the wait of `cbf` is shortest."""
    busy_dbm: Dbm = -85.0
    """The summed power that makes the medium busy. On the sidelink's grid it is of one subchannel,
    and -94 by default."""
    cutoff_db: Annotated[float, Field(ge=0, le=500)] = 15.0
    """Far signals that are this much below the noise are left out."""
    dcc: Literal["off", "adaptive"] = "off"
    """Or `adaptive`: congestion control, under csma."""
    dcc_start: Annotated[float, Field(ge=0.0006, le=0.03)] | None = None
    """Each station's first duty cycle, from 0.0006 to 0.03. By default it is where that would
    settle."""


class Beacons(Section):
    rule: Literal["periodic", "cam"] = "periodic"
    """Or `cam`, which needs no rate and has no jitter."""
    rate_hz: Annotated[float, Field(ge=0, le=MOST_BEACON_HZ)] = 0.0
    """Per node; at most 1000."""
    bytes: Annotated[int, Field(ge=1, le=MOST_FRAME_BYTES)] = 300
    """Of payload; at most 2304."""
    jitter_ms: Milliseconds = 10.0
    """Each beacon is delayed by up to this, or by up to a period if that is less."""
    range_m: Annotated[float, Field(ge=1, le=1e5)] = 300.0
    """Whom a beacon is for, and so whom PRR, PIR, age and goodput count. The PRR by distance, and
    its range, go further."""
    lifetime_s: Annotated[float, Field(ge=0.001, le=4e9)] | None = None
    """How long a beacon stays in `node.neighbours`. By default 1.5 s, or 1.5 periods if that is
    more."""

    @model_validator(mode="after")
    def _has_a_period(self) -> Self:
        if 0 < self.rate_hz < 1e-6:
            raise ValueError("beacons.rate_hz must be at least 1e-06, or 0 for no beacons.")
        return self

    @property
    def are_sent(self) -> bool:
        return self.rule == "cam" or self.rate_hz > 0

    @property
    def most_hz(self) -> float:
        return 10.0 if self.rule == "cam" else self.rate_hz

    @property
    def lifetime_ns(self) -> int:
        """Of what a beacon has said. By default it outlasts the longest wait for the next."""
        period_s = 1 / self.rate_hz if self.rule == "periodic" and self.rate_hz else 1.0
        return s_to_ns(self.lifetime_s or 1.5 * max(1.0, period_s))

    @property
    def jitter_ns(self) -> int:
        """At most a period, so that beacons keep their order."""
        return ms_to_ns(min(self.jitter_ms, 1e3 / self.rate_hz))
