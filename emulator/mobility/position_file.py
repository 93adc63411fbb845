"""Reading a table of id, x and y."""

from pathlib import Path

from emulator.common.errors import InputError
from emulator.common.limits import MOST_NODES
from emulator.inputs.spreadsheet import Spreadsheet
from emulator.mobility.columns import TableStyle, find_column, header_score, is_degrees

ROLES = ("id", "x", "y")


def read_positions(path: Path, style: TableStyle | None = None) -> dict[str, tuple[float, float]]:
    style = style or TableStyle()
    sheet = Spreadsheet(
        path, lambda row: header_score(row, ROLES, style), style.encoding, style.decimal
    )
    columns = [find_column(path, sheet.header, role, style) for role in ROLES]
    if any(is_degrees(sheet.header[column]) for column in columns[1:]):
        raise InputError(f"{path}: static positions must be x and y in metres, not degrees.")
    sheet.settle_decimal(columns[1:])
    positions: dict[str, tuple[float, float]] = {}
    for line, cells in sheet.rows(max(columns) + 1):
        name, x, y = (cells[column].strip() for column in columns)
        if not name:
            raise sheet.fault(line, "the id is empty. Give every node one.")
        if name in positions:
            raise sheet.fault(line, f"the id '{name}' is used twice. Give each node its own.")
        if len(positions) == MOST_NODES:
            raise sheet.fault(line, f"the limit is {MOST_NODES} nodes. Take a part of them.")
        positions[name] = (sheet.number(x, line), sheet.number(y, line))
    if len(positions) < 2:
        raise InputError(f"{path}: a network needs two nodes, and this has {len(positions)}.")
    return positions
