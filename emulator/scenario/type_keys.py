"""The keys of [types.NAME]: which nodes are of a type, and how they differ from the others."""

import re
from collections.abc import Mapping
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from emulator.common.limits import MOST_METRES, MOST_NODES
from emulator.scenario.section import CLASS_NAME, Antennas, Dbm, Height, Options, Section, Share

DEFAULT_TYPE = "vehicle"  # of the nodes that are of no other

Coordinate = Annotated[float, Field(ge=-MOST_METRES, le=MOST_METRES, strict=True)]
Point = Annotated[tuple[Coordinate, Coordinate], Field(strict=False)]
Patterns = Annotated[
    tuple[str, ...],
    Field(strict=False),
    BeforeValidator(lambda given: [given] if isinstance(given, str) else given),
]


class TypeKeys(Section):
    positions: Annotated[tuple[Point, ...], Field(strict=False, max_length=MOST_NODES)] | None = (
        None
    )
    """Of fixed nodes, as in `[[250, 10], [750, 10]]`."""
    file: str | None = None
    """Or from a CSV file with `x` and `y`, or `lon` and `lat` beside a trace in degrees. A column
    `id` names them."""
    match: Patterns = ()
    """Patterns for SUMO's type or class, or a table's `type`, with `*` and `?`. Case matters, and
    FCD files have no classes."""
    share: Share | None = None
    """Of the vehicles, drawn by the seed."""
    antennas: Antennas | None = None
    """In place of that of `[radio]`."""
    max_power_dbm: Dbm | None = None
    """Likewise."""
    height_m: Height | None = None
    """Likewise."""
    application: str | None = None  # "" for none
    """In place of `application.class`; `""` for none."""
    options: Options = Field(default_factory=dict)
    """Keyword arguments for its application."""

    @property
    def is_fixed(self) -> bool:
        return self.positions is not None or self.file is not None


def _checked(types: Mapping[str, TypeKeys]) -> Mapping[str, TypeKeys]:
    for name, keys in types.items():
        where, moves = f"types.{name}", bool(keys.match) or keys.share is not None
        if not re.fullmatch(r"[\w-]+", name):
            raise ValueError(f"a type's name has only letters, digits, _ and -, and not '{name}'.")
        if name == DEFAULT_TYPE:
            raise ValueError(
                f"'{name}' is the type of the nodes that have no other, and [radio] sets their "
                f"keys. Give [{where}] another name."
            )
        if keys.is_fixed == moves:
            raise ValueError(
                f"[{where}] must say which nodes it has, in one way: `positions` or `file` for "
                "fixed nodes, or else `match` or `share` for vehicles."
            )
        if keys.application and not re.fullmatch(CLASS_NAME, keys.application):
            raise ValueError(
                f"{where}.application = '{keys.application}' must name a file and a class in it, "
                "as in 'mine:Rsu'."
            )
    if (total := sum(keys.share or 0 for keys in types.values())) > 1 + 1e-9:
        raise ValueError(f"the shares of the types add up to {total:g}, which is more than 1.")
    return types


Types = Annotated[dict[str, TypeKeys], AfterValidator(_checked)]
