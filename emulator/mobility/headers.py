"""Finding a text table's header and separator, or saying why there is none to be found."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain, islice
from pathlib import Path

from emulator.common.errors import InputError
from emulator.inputs.spreadsheet import DELIMITERS, Layout, split
from emulator.mobility.columns import TableStyle, candidates

HEADER_WITHIN = 50  # lines
# What SUMO writes when --output.column-header is none.
SUMO_ORDER = ("time", "id", "x", "y", "angle", "type", "speed", "pos", "lane", "edge", "slope")

_NUMBER = r"[-+−]?\d[\d.,]*(e[-+]?\d+)?"  # noqa: RUF001
_SUMO_ROW = re.compile(
    rf"[\d:.]+(\|{{10}}|\|[^|]+(\|{_NUMBER}){{3}}\|[^|]*\|{_NUMBER}(\|[^|]*){{4}})"
)


def find_layout(path: Path, text: Iterable[str], roles: Sequence[str], style: TableStyle) -> Layout:
    text = iter(text)
    lines = list(islice(text, HEADER_WITHIN))
    rows = [
        Layout(number, delimiter, split(line, delimiter))
        for number, line in enumerate(lines, start=1)
        for delimiter in DELIMITERS
    ]
    uncommented = [row for row in rows if not lines[row.lines - 1].startswith(("#", "%"))]
    data = _first_data_row(uncommented, len(style.names))

    def known(row: Layout) -> int:
        """A row of data can hold a word such as "car" too, but it has numbers."""
        count = sum(bool(candidates(row.header, role, style)) for role in roles)
        return count if count > 2 or not _numbers(row) else 0

    def heads_the_data(row: Layout) -> bool:
        if not data or row.delimiter != data.delimiter or row.lines >= data.lines:
            return False
        return len(row.header) == len(data.header) and any(row.header) and not _numbers(row)

    best = max(rows, key=lambda row: (known(row), heads_the_data(row)), default=Layout(0, ",", []))
    if data and (style.names or not (known(best) > 1 or heads_the_data(best))):
        _check_one_kind(path, chain(lines, text), data.delimiter, style.names)
    if style.names:
        return _with_names(path, data, style.names)
    if known(best) < len(roles) and (point := re.search(r"POINT ?\([^)]*\)", "".join(lines))):
        raise InputError(
            f"{path} has each position in one cell, as WKT: {point[0]}. That layout is not read. "
            "Split the cell into columns lon and lat; mind which of them comes first."
        )
    if known(best) > 1 or heads_the_data(best) or not data:
        _check_width(path, best, rows)
        return best
    if "time" in roles and _SUMO_ROW.fullmatch("|".join(data.header)):
        return Layout(data.lines - 1, data.delimiter, list(SUMO_ORDER))
    example = ", ".join(f'"{role}"' for role in roles)
    raise InputError(
        f"{path} has no header: line {data.lines} is {', '.join(data.header[:12])[:200]}. Name its "
        f'{len(data.header)} columns in their order, as in mobility.columns = [{example}]; "" '
        "passes over a column."
    )


def _numbers(row: Layout) -> int:
    return sum(bool(re.fullmatch(_NUMBER, cell, re.IGNORECASE)) for cell in row.header)


def _first_data_row(rows: list[Layout], least: int) -> Layout | None:
    """The first of the rows with numbers that most often have one separator and one width."""
    data = [row for row in rows if len(row.header) > 1 and _numbers(row)]
    data = [row for row in data if len(row.header) >= least] or data
    shapes = Counter((row.delimiter, len(row.header)) for row in data)

    def likelihood(row: Layout) -> tuple[int, bool]:
        # Where another separator fits as well as the comma, the comma is a decimal mark.
        return shapes[row.delimiter, len(row.header)], row.delimiter in ";\t|"

    return max(data, key=likelihood, default=None)


def _check_one_kind(path: Path, lines: Iterable[str], delimiter: str, names: Sequence[str]) -> None:
    """A log can mix kinds of row, as Eclipse MOSAIC's does. A word in one of its first two cells
    then says what the others mean."""
    named = [*names, "", ""]
    places = [place for place in (0, 1) if not _is_of_a_node(named[place])]
    shapes: dict[int, dict[str, list[bool]]] = {place: {} for place in places}
    for number, line in enumerate(lines if places else (), start=1):
        opening = line.split(None if delimiter == " " else delimiter, 2)
        for place in places if len(opening) > 2 else ():
            kind, known = opening[place].strip(' "'), shapes[place]
            if kind in known or len(known) > 20 or not re.fullmatch(r"[A-Za-z]\w+", kind):
                continue
            shape = [bool(re.fullmatch(_NUMBER, cell, re.I)) for cell in split(line, delimiter)]
            if sum(shape) < 2 or line.startswith(("#", "%")):  # a header or a comment
                continue
            for other in known:
                if not _differ(kind.isupper() and other.isupper(), shape, known[other]):
                    continue
                raise InputError(
                    f"{path}, line {number}: a row of {kind} comes after one of {other}, and their "
                    "columns differ. Keep only the kind of row that holds positions, as with grep, "
                    "and name its columns in mobility.columns."
                )
            known[kind] = shape


def _is_of_a_node(name: str) -> bool:
    return any(candidates([name], role, TableStyle()) for role in ("time", "id", "x", "y"))


def _differ(are_tags: bool, shape: list[bool], other: list[bool]) -> bool:
    """A shape says which cells are numbers. Vehicles of two types may differ in a cell or so."""
    clashes = sum(one != another for one, another in zip(shape, other, strict=False))
    return clashes > 2 or (are_tags and len(shape) != len(other))


def _with_names(path: Path, data: Layout | None, names: Sequence[str]) -> Layout:
    width = len(data.header) if data else 0
    if not data or width < len(names):
        raise InputError(
            f"{path}: mobility.columns has {len(names)} names, but the rows have {width} values."
        )
    return Layout(data.lines - 1, data.delimiter, [*names, *[""] * (width - len(names))])


def _check_width(path: Path, header: Layout, rows: list[Layout]) -> None:
    for row in rows:
        is_next = row.delimiter == header.delimiter and row.lines == header.lines + 1
        if is_next and _numbers(row) > len(header.header) + 4 and any(header.header):
            raise InputError(
                f"{path}, line {row.lines}: far more values than the header has names. "
                "This is a wide layout, with a vehicle's samples side by side in one row, as in "
                "pNEUMA. It is not read: write a row for each sample."
            )
