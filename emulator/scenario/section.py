"""What the sections of a scenario have in common."""

import json
import os
import re
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from emulator.access.registry import choices
from emulator.common.errors import suggest
from emulator.common.limits import MOST_ANTENNAS, MOST_NODES
from emulator.phy.coding import RATES_MBPS

CLASS_NAME = r"(\w[\w.]*|.+\.py):\w+"
Code = Callable[..., Any]  # a class or function of the user's

Metres = Annotated[float, Field(gt=0, le=1e7)]
Milliseconds = Annotated[float, Field(ge=0, le=3_600_000)]
Share = Annotated[float, Field(ge=0, le=1)]
Dbm = Annotated[float, Field(ge=-250, le=250)]
Antennas = Annotated[int, Field(ge=1, le=MOST_ANTENNAS)]
Height = Annotated[float, Field(ge=0, le=1e5)]
NodeCount = Annotated[int, Field(ge=2, le=MOST_NODES)]
NodeId = Annotated[str, BeforeValidator(lambda v: str(v) if type(v) is int else v)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)


def built_in_or_class(key: str, built_in: tuple[str, ...] = ()) -> AfterValidator:
    """built_in: by default, the values by which this key chooses an access method."""

    def check(name: str) -> str:
        known = built_in or choices(key)
        if name not in known and not re.fullmatch(CLASS_NAME, name):
            hint = suggest(name, known, "ones")
            raise ValueError(f"unknown {key} '{name}'. {hint} Name your own as 'module:Class'.")
        return name

    return AfterValidator(check)


def plain_values(value: Any) -> Any:
    """With NumPy numbers, tuples and paths turned into what TOML would give."""

    def plain(other: Any) -> Any:
        return other.tolist() if hasattr(other, "tolist") else os.fspath(other)

    return json.loads(json.dumps(value, default=plain))


def _storable(options: dict[str, Any]) -> dict[str, Any]:
    for name, value in options.items():
        try:
            json.dumps(plain_values(value), allow_nan=False)
        except (TypeError, ValueError, RecursionError):
            raise ValueError(
                f"the option {name} = {value!r:.60} could not be stored with the results. An "
                "option is a finite number, a string, true or false, or a list or table of these."
            ) from None
    return dict(plain_values(options))


# Keyword arguments for a user's class.
Options = Annotated[dict[str, Any], AfterValidator(_storable)]


def a_rate(key: str) -> AfterValidator:
    def check(rate: float | str) -> float | str:
        if rate != "auto" and rate not in RATES_MBPS:
            rates = ", ".join(f"{known:g}" for known in RATES_MBPS)
            raise ValueError(f"{key} = {rate:g} is no rate of 802.11p, which has {rates}.")
        return rate

    return AfterValidator(check)
