"""Which column of a table is which."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from emulator.common.errors import InputError, suggest, warn
from emulator.inputs.spreadsheet import plain_name

SPEED_UNITS_MPS = {
    **dict.fromkeys(("speed", "speedms", "speedmps"), 1.0),
    **dict.fromkeys(("speedkmh", "speedkph"), 1 / 3.6),
    "speedmph": 0.44704,
}
_LONGITUDE = ("lon long lng longitude", "londeg longitudedeg gpslon gpslongitude")
_LATITUDE = ("lat latitude", "latdeg latitudedeg gpslat gpslatitude")
# As `plain_name` gives them. An earlier group wins over a later one.
_NAMES = {
    "time": (
        "time times timesec timestamp timestamps simtime t ts seconds timems timestampms tms",
        "datetime timeutc utctime gpstime unixtime epoch timestampposix timestamputc",
    ),
    "id": (
        "id nodeid vehid carid trackid",
        "node vehicle veh car",
        "name",
        "agentid taxiid busid deviceid objectid",
    ),
    "x": ("x xm posx posxm xpos positionx positionxm xposition xcoord", *_LONGITUDE),
    "y": ("y ym posy posym ypos positiony positionym yposition ycoord", *_LATITUDE),
    "speed": tuple(SPEED_UNITS_MPS),
    **{name: (name,) for name in ("angle", "type", "lane", "edge", "tag")},
}
_SUMMARIES = {"total", "totals", "grand total", "subtotal", "sum", "summe", "average", "mean"}
_PREFIXES = ("timestep", "vehicle", "person", "container")  # as in SUMO's timestep_vehicle_x


@dataclass(frozen=True)
class TableStyle:
    """What the scenario says about a table. All of it is optional."""

    columns: Mapping[str, str] = field(default_factory=dict)  # "time", "id", "x", "y" -> its header
    encoding: str | None = None
    decimal: str | None = None
    names: Sequence[str] = ()  # of the columns in their order, in place of a header


def bare_name(header: str) -> str:
    name = plain_name(header)
    for prefix in _PREFIXES:
        name = name.removeprefix(prefix) or name
    return name


def known_names(role: str) -> list[str]:
    return " ".join(_NAMES[role]).split()


def candidates(header: Sequence[str], role: str, style: TableStyle) -> list[int]:
    if role in style.columns:
        wanted = plain_name(style.columns[role])
        return [index for index, name in enumerate(header) if plain_name(name) == wanted]
    names = [bare_name(name) for name in header]
    groups = (
        [i for i, name in enumerate(names) if name in group.split()] for group in _NAMES[role]
    )
    return next(filter(None, groups), [])


def find_columns(
    path: Path, header: Sequence[str], roles: Sequence[str], style: TableStyle
) -> list[int]:
    found = {role: candidates(header, role, style) for role in roles}
    for role, indices in found.items():
        key = f"mobility.{role}_column"
        if len(indices) > 1:
            names = " and ".join(f"'{header[index]}'" for index in indices)
            raise InputError(f"{path}: both {names} could be the {role}. Name one in {key}.")
        if not indices and role in style.columns:
            name = style.columns[role]
            hint = suggest(name, header, "columns")
            raise InputError(f"{path} has no column '{name}', which {key} names. {hint}")
    if missing := [role for role in roles if not found[role]]:
        raise InputError(_lacking(path, header, missing, style))
    return [found[role][0] for role in roles]


def _lacking(path: Path, header: Sequence[str], roles: Sequence[str], style: TableStyle) -> str:
    what = _listed([f"the {role}" if len(role) > 1 else role for role in roles], "or")
    if style.names:
        return f"{path}: mobility.columns has no name for {what}. It has {', '.join(style.names)}."
    keys = _listed([f"mobility.{role}_column" for role in roles], "and")
    unit = ", and the time's unit in mobility.time_unit_s (0.04 for 25 frames per second)"
    return (
        f"{path}: no column is known as {what}. The header has "
        f"{', '.join(filter(None, header[:30]))[:400] or 'nothing'}. Name "
        f"{'them' if len(roles) > 1 else 'it'} in {keys}{unit if 'time' in roles else ''}."
    )


def _listed(words: Sequence[str], joint: str) -> str:
    return f" {joint} ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def is_degrees(header: str) -> bool:
    return bare_name(header) in " ".join((*_LONGITUDE, *_LATITUDE)).split()


def is_time(header: str) -> bool:
    return bare_name(header) in known_names("time")


def is_summary_row(path: Path, line: int, cell: str) -> bool:
    """Whether this cell opens a row that a spreadsheet has added up. That is warned of."""
    if found := cell.strip().lower().removesuffix(":") in _SUMMARIES:
        warn(
            f"{path}, line {line}: '{cell.strip()}' is a spreadsheet's summary and no node, so it "
            "is passed over. If it is a node, give it another id."
        )
    return found
