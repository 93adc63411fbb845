"""A scenario: all of its sections, and what follows from several of them."""

import math
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeVar

from pydantic import ConfigDict, Field, PrivateAttr, create_model, model_validator

from emulator.access.registry import BUILT_IN, Method, chosen_method, methods
from emulator.common.limits import MOST_FRAMES
from emulator.common.units import ceil_div, ms_to_ns, s_to_ns
from emulator.scenario.access_keys import Access, Beacons
from emulator.scenario.application_keys import Application
from emulator.scenario.common_keys import (
    MOST_LOAD,
    Channel,
    Frame,
    Measures,
    Network,
    Output,
    Radio,
    Stream,
)
from emulator.scenario.mobility_keys import HighwayMobility, MobilityKeys
from emulator.scenario.section import (
    Code,
    Section,
)
from emulator.scenario.type_keys import Types

DEFAULT_FRAMES = 300

_FILE_KEYS = (
    *("mobility.file", "mobility.activity_file", "channel.buildings_file", "radio.coding"),
    "application.recording",
)
# Two ways to say one thing. The one that is set later wins.
SAME_THING = (
    ("frames", "duration_s"),
    ("stream.rate_bps_hz", "stream.message_bytes"),
    ("stream.load", "stream.period_ms"),
)
CODINGS = ("shannon", "802.11p", "nr")  # any other is a file


OwnSection = TypeVar("OwnSection", bound=Section)


def file_keys(types: Iterable[str]) -> list[str]:
    """Those that can name a file, in a scenario with these types."""
    return [*_FILE_KEYS, *(f"types.{name}.file" for name in types)]


def code_keys(types: Iterable[str]) -> list[str]:
    """Those that can name a class or function of the user's."""
    of_methods = dict.fromkeys(key for method in methods() for key in method.class_keys)
    of_types = (f"types.{name}.application" for name in types)
    return [*of_methods, "application.class", "application.setup", *of_types]


def key_path(key: str) -> list[str]:
    """The tables that lead to a dotted key, and its name. An option's name may have dots."""
    owner, options, name = key.partition(".options.")
    if options:
        return [*owner.split("."), "options", name]
    return key.split(".", 2 if key.startswith("types.") else 1)


def options_key(code_key: str) -> str:
    return f"{code_key.rpartition('.')[0]}.options"


@cache
def _model_of(*sections: tuple[str, type[Section]]) -> Any:
    fields: dict[str, Any] = {name: (kind, kind()) for name, kind in sections}
    return create_model("Sections", __base__=Section, **fields)


_BUILT_IN_SECTIONS = {
    name: kind for m in methods() if m.name in BUILT_IN for name, kind in m.sections.items()
}
if TYPE_CHECKING:

    class _Sections(Section):
        csi: Any = None
        scheduler: Any = None
        power_control: Any = None

else:
    _Sections = _model_of(*_BUILT_IN_SECTIONS.items())


class Scenario(_Sections):
    """Everything that decides a run. Make one with `load_scenario`."""

    model_config = ConfigDict(extra="allow")  # the sections that methods from outside bring

    name: str = "scenario"
    """Shown in summaries, and used for the default folder. By default it is the file's."""
    description: str = ""
    """Free text."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    """Decides placement, traffic and fading."""
    frames: Annotated[int, Field(ge=1, le=MOST_FRAMES)] | None = None
    """The run's length: by default 300, or the whole trace. A run also ends when its trace does."""
    duration_s: Annotated[float, Field(gt=0, le=4e9)] | None = None
    """In place of `frames`; rounded up to whole frames."""
    stop_s: Annotated[float, Field(gt=0, le=4e9)] | None = None
    """Ends the run after this long, and leaves all else as in the full run. `live` stores here when
    it was stopped."""
    mobility: Annotated[MobilityKeys, Field(discriminator="model")] = HighwayMobility(
        model="highway"
    )
    network: Network = Network()
    radio: Radio = Radio()
    types: Types = Field(default_factory=dict)
    channel: Channel = Channel()
    access: Access = Access()
    frame: Frame = Frame()
    stream: Stream = Stream()
    beacons: Beacons = Beacons()
    application: Application = Application()
    measures: Measures = Measures()
    output: Output = Output()
    variants: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Named sets of keys."""
    variant: str | None = None  # the one that has been applied
    """The one to apply; `--variant` sets it."""
    _method: Method = PrivateAttr()
    # Those that were set in an earlier place than the access method.
    _inherited_keys: frozenset[str] = PrivateAttr(frozenset())
    # The classes that were given as objects, by the names that the keys hold in their place.
    _classes: dict[str, Code] = PrivateAttr(default_factory=dict)

    def __hash__(self) -> int:
        return hash(self.model_dump_json(exclude={"variants"}))

    @model_validator(mode="after")
    def _has_its_method(self) -> Self:
        """A method from outside adds its sections only to the scenarios that have to do with it."""
        given, sections = self.model_extra, dict[str, Any]()
        assert given is not None
        for method in methods():
            is_chosen = self.access.method in method.chosen_by["access.method"]
            if is_chosen or given.keys() & method.sections.keys():
                sections |= {
                    n: k for n, k in method.sections.items() if n not in _BUILT_IN_SECTIONS
                }
        given.update(_model_of(*sections.items()).model_validate(given))
        self._method = chosen_method(self.value)
        if self._method.check:
            self._method.check(self)
        return self

    @model_validator(mode="after")
    def _amounts_are_within_limits(self) -> Self:
        if (self.frame_count or 0) > MOST_FRAMES:
            raise ValueError(
                f"duration_s = {self.duration_s:g} is more than the limit of {MOST_FRAMES} frames."
            )
        if self.load > MOST_LOAD:
            raise ValueError(
                f"stream.period_ms = {self.stream.period_ms:g} is more than the limit of "
                f"{MOST_LOAD} packets per frame. Raise it, or lower frame.period_ms."
            )
        return self

    @model_validator(mode="after")
    def _setup_has_a_sumo(self) -> Self:
        if self.application.setup and not self.drives_live:
            raise ValueError(
                'application.setup needs mobility.model = "sumo" and mobility.live = true.'
            )
        return self

    @property
    def report_period_ns(self) -> int:
        period_ms = self.value("csi.period_ms")
        return ms_to_ns(period_ms) if period_ms else self.frame.period_ns

    @property
    def files(self) -> dict[str, Path]:
        """The files that it names, by their keys."""
        files = {key: self.value(key) for key in file_keys(self.types)}
        files = {key: name for key, name in files.items() if name not in CODINGS}
        code = {key: name.rpartition(":")[0] for key, name in self.code.items()}
        files |= {key: path for key, path in code.items() if path.endswith(".py")}
        return {key: Path(path) for key, path in files.items() if path}

    @property
    def code(self) -> dict[str, str]:
        """The user's classes and functions that it names, by their keys."""
        names = {key: self.value(key) or "" for key in code_keys(self.types)}
        return {key: name for key, name in names.items() if ":" in name}

    @property
    def method(self) -> Method:
        return self._method

    def section(self, kind: type[OwnSection]) -> OwnSection:
        """One that an access method has brought."""
        return next(keys for _, keys in self if isinstance(keys, kind))

    def value(self, key: str) -> Any:
        """By its dotted key; None if this mobility model has no such key."""
        found: Any = self
        for name in key_path(key):
            found = found.get(name) if isinstance(found, dict) else getattr(found, name, None)
        return found

    @property
    def typed_keys(self) -> list[str]:
        """The dotted keys that do not just have their defaults."""
        sections = [(name, keys) for name, keys in self if isinstance(keys, Section)]
        sections = [(name, keys) for name, keys in sections if name in self.model_fields_set]
        return [f"{name}.{key}" for name, keys in sections for key in sorted(keys.model_fields_set)]

    @property
    def inherited_keys(self) -> frozenset[str]:
        return self._inherited_keys

    @property
    def classes(self) -> dict[str, Code]:
        return self._classes

    @property
    def drives_live(self) -> bool:
        """Whether SUMO steps with the network's clock."""
        return bool(self.value("mobility.live"))

    @property
    def has_applications(self) -> bool:
        """Then nobody knows beforehand how much will be sent."""
        return any("application" in key for key in (*self.code, *self.files))

    @property
    def sends_beacons(self) -> bool:
        return self.beacons.are_sent and "beacons" in self._method.tables

    @property
    def furthest_counted_m(self) -> float:
        """Beacons are counted by distance this far, so nobody nearer is left out, however weak."""
        return max(self.measures.furthest_m, self.beacons.range_m)

    @property
    def coding(self) -> str:
        return self.radio.coding or self._method.coding

    @property
    def frame_count(self) -> int | None:
        """As `frames` or `duration_s` says."""
        if self.duration_s is None:
            return self.frames
        return max(1, ceil_div(s_to_ns(self.duration_s), self.frame.period_ns))

    @property
    def load(self) -> float:
        period_ms = self.stream.period_ms
        return self.frame.period_ns / ms_to_ns(period_ms) if period_ms else self.stream.load

    @property
    def rate_bps_hz(self) -> float:
        if not self.stream.message_bytes:
            return self.stream.rate_bps_hz
        return self.packet_bits / (self.radio.bandwidth_mhz * self.frame.duration_ms * 1e3)

    @property
    def message_bytes(self) -> int:
        return max(1, math.ceil(round(self.packet_bits / 8, 6)))

    @property
    def packet_bits(self) -> float:
        if self.stream.message_bytes:
            return 8.0 * self.stream.message_bytes
        return self.stream.rate_bps_hz * self.radio.bandwidth_mhz * self.frame.duration_ms * 1e3
