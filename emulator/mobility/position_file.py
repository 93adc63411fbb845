"""Reading a table of id, x and y."""

import math
from pathlib import Path

import numpy as np

from emulator.common.errors import InputError, warn
from emulator.common.limits import MOST_NODES
from emulator.inputs.spreadsheet import Spreadsheet
from emulator.mobility.columns import TableStyle, find_columns, is_degrees, is_summary_row
from emulator.mobility.geography import could_be_degrees, project
from emulator.mobility.headers import find_layout

ROLES = ("id", "x", "y")

Positions = dict[str, tuple[float, float]]


def read_positions(
    path: Path, style: TableStyle | None = None, coordinates: str | None = None
) -> Positions:
    """In metres. coordinates: "metres" or "degrees", if the scenario says."""
    style = style or TableStyle()
    sheet = Spreadsheet(
        path, lambda lines: find_layout(path, lines, ROLES, style), style.encoding, style.decimal
    )
    columns = find_columns(path, sheet.header, ROLES, style)
    sheet.settle_decimal(columns[1:])
    positions: Positions = {}
    for line, cells in sheet.rows(max(columns) + 1):
        name, x, y = (cells[column].strip() for column in columns)
        if is_summary_row(path, line, name):
            continue
        if not name:
            raise sheet.fault(line, "the id is empty. Give every node one.")
        if name in positions:
            raise sheet.fault(line, f"the id '{name}' is used twice. Give each node its own.")
        if len(positions) == MOST_NODES:
            raise sheet.fault(line, f"the limit is {MOST_NODES} nodes. Take a part of them.")
        positions[name] = (sheet.number(x, line), sheet.number(y, line))
    if len(positions) < 2:
        raise InputError(f"{path}: a network needs two nodes, and this has {len(positions)}.")
    if not coordinates and any(is_degrees(sheet.header[column]) for column in columns[1:]):
        coordinates = "degrees"
    return _in_metres(path, positions, coordinates)


def _in_metres(path: Path, positions: Positions, coordinates: str | None) -> Positions:
    xy, first = np.array(list(positions.values())), next(iter(positions.values()))
    if coordinates == "degrees":
        if not could_be_degrees(xy):
            raise InputError(
                f"{path}: these are no longitudes and latitudes. See mobility.coordinates."
            )
        return {name: (x, y) for name, (x, y) in zip(positions, project(xy, first), strict=True)}
    if not coordinates and could_be_degrees(xy) and math.hypot(*first) > 2:
        spread = np.ptp(xy, axis=0).max()
        if 0 < spread < 1:
            warn(
                f"{path}: read as metres, all nodes are within {spread:.2g} m, so x and y look "
                'like degrees. Set mobility.coordinates to "degrees" or "metres".'
            )
    return positions
