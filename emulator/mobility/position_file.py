"""Reading a table of id, x and y: of static nodes, or of the fixed nodes of one type."""

import math
from pathlib import Path

import numpy as np

from emulator.common.errors import InputError, warn
from emulator.common.limits import MOST_NODES
from emulator.inputs.spreadsheet import Spreadsheet, named_columns
from emulator.mobility.columns import (
    TableStyle,
    candidates,
    find_columns,
    is_degrees,
    is_summary_row,
    known_names,
)
from emulator.mobility.geography import could_be_degrees, project
from emulator.mobility.headers import find_layout
from emulator.mobility.static import Static
from emulator.mobility.vehicle_types import VehicleType

ROLES = ("id", "x", "y")

Positions = dict[str, tuple[float, float]]


def read_static(
    path: Path, style: TableStyle | None = None, coordinates: str | None = None, others: int = 0
) -> Static:
    """coordinates: "metres" or "degrees", if the scenario says. others: nodes from elsewhere."""
    style = style or TableStyle()
    sheet = Spreadsheet(
        path, lambda lines: find_layout(path, lines, ROLES, style), style.encoding, style.decimal
    )
    columns = find_columns(path, sheet.header, ROLES, style)
    sheet.settle_decimal(columns[1:])
    type_columns = candidates(sheet.header, "type", style)
    positions: Positions = {}
    types: dict[str, VehicleType] = {}
    for line, cells in sheet.rows(max(columns) + 1):
        name, x, y = (cells[column].strip() for column in columns)
        if is_summary_row(path, line, name):
            continue
        _add(positions, sheet, line, name, x, y)
        if type_columns:
            types[name] = VehicleType.of(cells[type_columns[0]])
    if not positions or len(positions) + others < 2:
        raise InputError(f"{path}: a network needs two nodes, and this has {len(positions)}.")
    if not coordinates and any(is_degrees(sheet.header[column]) for column in columns[1:]):
        coordinates = "degrees"
    if coordinates == "degrees":
        origin = next(iter(positions.values()))
        return Static(
            _projected(path, positions, origin, " See mobility.coordinates."), types, origin
        )
    if not coordinates:
        _warn_if_like_degrees(path, positions)
    return Static(positions, types)


def read_fixed(path: Path, type_name: str, origin_deg: tuple[float, float] | None) -> Positions:
    """In the metres of a movement, which has this origin if it was given in degrees."""
    axes = {axis: known_names(axis) for axis in ("x", "y")}
    sheet, columns = named_columns(path, axes, f"types.{type_name}.file")
    id_columns = candidates(sheet.header, "id", TableStyle())
    if heights := [name for name in sheet.header if name.lower().startswith("height")]:
        warn(f"{path}: the column '{heights[0]}' has no effect. Set types.{type_name}.height_m.")
    positions: Positions = {}
    for line, cells in sheet.rows(max([*columns, *id_columns]) + 1):
        name = cells[id_columns[0]].strip() if id_columns else f"{type_name}{len(positions)}"
        if not is_summary_row(path, line, cells[0]):
            _add(positions, sheet, line, name, *(cells[column] for column in columns))
    if not positions:
        raise InputError(f"{path}, which types.{type_name}.file names, has no positions.")
    if not any(is_degrees(sheet.header[column]) for column in columns):
        return positions
    if origin_deg is None:
        raise InputError(
            f"{path} has longitudes and latitudes, and the vehicles' positions are in metres. Give "
            "it columns x and y, in the same metres."
        )
    return _projected(path, positions, origin_deg)


def _add(positions: Positions, sheet: Spreadsheet, line: int, name: str, x: str, y: str) -> None:
    if not name:
        raise sheet.fault(line, "the id is empty. Give every node one.")
    if name in positions:
        raise sheet.fault(line, f"the id '{name}' is used twice. Give each node its own.")
    if len(positions) == MOST_NODES:
        raise sheet.fault(line, f"the limit is {MOST_NODES} nodes. Take a part of them.")
    positions[name] = (sheet.number(x, line), sheet.number(y, line))


def _projected(
    path: Path, positions: Positions, origin: tuple[float, float], remedy: str = ""
) -> Positions:
    xy = np.array(list(positions.values()))
    if not could_be_degrees(xy):
        raise InputError(f"{path}: these are no longitudes and latitudes.{remedy}")
    return {name: (x, y) for name, (x, y) in zip(positions, project(xy, origin), strict=True)}


def _warn_if_like_degrees(path: Path, positions: Positions) -> None:
    xy = np.array(list(positions.values()))
    spread = np.ptp(xy, axis=0).max()
    if could_be_degrees(xy) and math.hypot(*xy[0]) > 2 and 0 < spread < 1:
        warn(
            f"{path}: read as metres, all nodes are within {spread:.2g} m, so x and y look "
            'like degrees. Set mobility.coordinates to "degrees" or "metres".'
        )
