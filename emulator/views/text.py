"""Lines and aligned columns for the terminal.

Rows are never wrapped or cut, so they can be searched, and nothing is read as markup, so a node's
name is shown as it is.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import count, groupby
from pathlib import PurePath
from typing import Any, NamedTuple

import pandas as pd
from rich.cells import cell_len
from rich.console import Console

HEADING, FAULT, FAINT = "bold", "red", "dim"


class Line(NamedTuple):
    text: str = ""
    style: str = ""


def show(lines: Iterable[Line]) -> None:
    console = Console(highlight=False)
    for text, style in lines:
        plain = text if text.isprintable() else "".join(c if c.isprintable() else "?" for c in text)
        if style and console.is_terminal:
            console.out(plain, style=style)
        else:
            print(plain)


def number(value: Any, form: str = ".3f", unit: str = "") -> str:
    return "-" if pd.isna(value) else f"{value:{form}}{unit}"


def seconds(value: float) -> str:
    """To the microsecond, without trailing zeros."""
    return f"{value:.6f}".rstrip("0").rstrip(".") + " s"


def link_name(tx: str, rx: str) -> str:
    return f"{tx} -> {rx}"


def natural(name: str) -> list[tuple[int, str]]:
    """A key that sorts veh2 before veh10."""
    return [(len(part) * part.isdigit(), part) for part in re.split(r"(\d+)", name)]


def without_folders(text: str) -> str:
    """With each absolute path cut to its file's name, for what may be passed on."""
    return re.sub(r"(?<![\w.:/])(?:[A-Za-z]:)?[/\\](?:[^/\\\n:;,]+[/\\])+", "", text)


def short_names(values: Iterable[Any]) -> dict[Any, str]:
    """Files by their names, with as many folders as it takes to tell them apart."""
    parts = {value: PurePath(str(value)).parts or ("",) for value in values}
    for depth in count(1):
        names = {value: "/".join(own[-depth:]) for value, own in parts.items()}
        if len(set(names.values())) == len(set(parts.values())) or depth > 99:
            break
    return names


def ranges(values: Sequence[int], most: int = 400) -> str:
    """1, 4-6, 9."""
    runs = [[v for _, v in run] for _, run in groupby(enumerate(values), lambda p: p[1] - p[0])]
    parts = [f"{run[0]}-{run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs]
    hidden = sum(map(len, runs[most:]))
    return ", ".join(parts[:most]) + (f" and {hidden} more" if hidden else "")


def columns(
    header: Sequence[str], rows: Sequence[Sequence[str]], faults: Sequence[bool] | None = None
) -> list[Line]:
    """Columns of numbers are set flush right, and others flush left."""
    padded = []
    for title, *cells in zip(header, *rows, strict=True):
        width = max(map(cell_len, (title, *cells)))
        right = all(map(_is_number, cells))
        gaps = [(cell, " " * (width - cell_len(cell))) for cell in (title, *cells)]
        padded.append([gap + cell if right else cell + gap for cell, gap in gaps])
    styles = [HEADING, *(FAULT if fault else "" for fault in faults or [False] * len(rows))]
    texts = ("  ".join(cells).rstrip() for cells in zip(*padded, strict=True))
    return [Line(text, style) for text, style in zip(texts, styles, strict=True)]


def side_by_side(title: str, tables: Mapping[str, pd.DataFrame]) -> list[Line]:
    """Tables of text, joined on their index. Each has a column `fault`, which colours its row."""
    keys = list(dict.fromkeys(key for table in tables.values() for key in table.index))
    whole = {label: table.reindex(keys) for label, table in tables.items()}
    faults = pd.concat([table["fault"].eq(True) for table in whole.values()], axis=1).any(axis=1)
    blocks = [["", *(line.text for line in columns([title], [[str(key)] for key in keys]))]]
    for label, table in whole.items():
        cells = table.drop(columns="fault").fillna("")
        lines = columns(list(cells.columns), cells.to_numpy().tolist())
        blocks.append([label, *(line.text for line in lines)])
    widths = [max(map(cell_len, block)) for block in blocks]
    texts = [
        " | ".join(
            cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)
        ).rstrip()
        for row in zip(*blocks, strict=True)
    ]
    styles = [HEADING, HEADING, *(FAULT if fault else "" for fault in faults)]
    lines = [Line(text, style) for text, style in zip(texts, styles, strict=True)]
    return lines if len(tables) > 1 else lines[1:]


def _is_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return cell in ("", "-", "pad")
    return True
