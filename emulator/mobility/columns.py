"""Which column of a table is which."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from emulator.common.errors import InputError, suggest
from emulator.inputs.spreadsheet import plain_name

# As `plain_name` gives them. An earlier group wins over a later one.
_NAMES = {
    "time": (
        "time times timesec timestamp timestamps simtime t ts seconds timems timestampms tms",
    ),
    "id": ("id nodeid vehid carid trackid", "node vehicle veh car", "name"),
    "x": ("x xm posx posxm xpos positionx positionxm xposition xcoord", "lon long lng longitude"),
    "y": ("y ym posy posym ypos positiony positionym yposition ycoord", "lat latitude"),
    "speed": ("speed speedms speedmps",),
    **{name: (name,) for name in ("angle", "type", "lane", "edge")},
}
_PREFIXES = ("timestep", "vehicle", "person", "container")  # as in SUMO's timestep_vehicle_x


@dataclass(frozen=True)
class TableStyle:
    """What the scenario says about a table. All of it is optional."""

    columns: Mapping[str, str] = field(default_factory=dict)  # "time", "id", "x", "y" -> its header
    encoding: str | None = None
    decimal: str | None = None


def bare_name(header: str) -> str:
    name = plain_name(header)
    for prefix in _PREFIXES:
        name = name.removeprefix(prefix) or name
    return name


def candidates(header: Sequence[str], role: str, style: TableStyle) -> list[int]:
    if role in style.columns:
        wanted = plain_name(style.columns[role])
        return [index for index, name in enumerate(header) if plain_name(name) == wanted]
    names = [bare_name(name) for name in header]
    groups = (
        [i for i, name in enumerate(names) if name in group.split()] for group in _NAMES[role]
    )
    return next(filter(None, groups), [])


def header_score(header: Sequence[str], roles: Sequence[str], style: TableStyle) -> int:
    return sum(bool(candidates(header, role, style)) for role in roles)


def find_column(path: Path, header: Sequence[str], role: str, style: TableStyle) -> int:
    found, key = candidates(header, role, style), f"mobility.{role}_column"
    if len(found) == 1:
        return found[0]
    if found:
        names = " and ".join(f"'{header[index]}'" for index in found)
        raise InputError(f"{path}: both {names} could be the {role}. Name one in {key}.")
    if role in style.columns:
        hint = suggest(style.columns[role], header, "columns")
        raise InputError(f"{path} has no column '{style.columns[role]}', which {key} names. {hint}")
    unit = ", and its unit in mobility.time_unit_s (0.04 for 25 frames a second)" * (role == "time")
    raise InputError(
        f"{path}: no header row has a column for the {role}; the likeliest has "
        f"{', '.join(header[:12])[:200] or 'nothing'}. Name the column in {key}{unit}."
    )


def is_degrees(header: str) -> bool:
    return bare_name(header) in f"{_NAMES['x'][1]} {_NAMES['y'][1]}".split()


def is_time(header: str) -> bool:
    return bare_name(header) in _NAMES["time"][0].split()
