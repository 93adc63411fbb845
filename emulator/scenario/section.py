"""What the sections of a scenario have in common."""

import re
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from emulator.common.errors import suggest
from emulator.common.limits import MOST_NODES

Metres = Annotated[float, Field(gt=0, le=1e7)]
Milliseconds = Annotated[float, Field(ge=0, le=3_600_000)]
Share = Annotated[float, Field(ge=0, le=1)]
Dbm = Annotated[float, Field(ge=-250, le=250)]
NodeCount = Annotated[int, Field(ge=2, le=MOST_NODES)]
NodeId = Annotated[str, BeforeValidator(lambda v: str(v) if type(v) is int else v)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)


def built_in_or_class(key: str, built_in: tuple[str, ...]) -> AfterValidator:
    def check(name: str) -> str:
        if name not in built_in and not re.fullmatch(r"(\w[\w.]*|.+\.py):\w+", name):
            hint = suggest(name, built_in, "ones")
            raise ValueError(f"unknown {key} '{name}'. {hint} Name your own as 'module:Class'.")
        return name

    return AfterValidator(check)
