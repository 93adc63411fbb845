"""Reading a table of id, x and y."""

import csv
import math
from pathlib import Path

from emulator.common.errors import InputError
from emulator.common.files import read_text

COLUMNS = ("id", "x", "y")


def read_positions(path: Path) -> dict[str, tuple[float, float]]:
    lines = read_text(path).split("\n")
    header, delimiter, columns = _find_header(path, lines)
    width = len(_cells(lines[header], delimiter))
    positions: dict[str, tuple[float, float]] = {}
    for number, line in enumerate(lines[header + 1 :], start=header + 2):
        cells = _cells(line, delimiter)
        if not any(cells):
            continue
        where = f"{path}, line {number}"
        if len(cells) <= max(columns) or any(cells[width:]):
            raise InputError(f"{where}: {len(cells)} values, but the header has {width}.")
        name, x, y = (cells[column] for column in columns)
        if not name:
            raise InputError(f"{where}: the id is empty. Give every node one.")
        if name in positions:
            raise InputError(f"{where}: the id '{name}' is used twice. Give each node its own.")
        positions[name] = (_metres(x, where), _metres(y, where))
    if len(positions) < 2:
        raise InputError(f"{path}: a network needs two nodes, and this has {len(positions)}.")
    return positions


def _cells(line: str, delimiter: str) -> list[str]:
    row = csv.reader([line[: csv.field_size_limit()]], delimiter=delimiter, skipinitialspace=True)
    return [cell.strip() for cell in next(row, [])]


def _find_header(path: Path, lines: list[str]) -> tuple[int, str, list[int]]:
    for index, line in enumerate(lines[:20]):
        for delimiter in ",;\t|":
            names = [cell.lower() for cell in _cells(line, delimiter)]
            if set(COLUMNS) <= set(names):
                return index, delimiter, [names.index(column) for column in COLUMNS]
    raise InputError(f"{path}: no header row names the columns. Start the file with: id,x,y")


def _metres(text: str, where: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{where}: '{text}' is not a number. Write metres, such as 12.5.")
    return value
