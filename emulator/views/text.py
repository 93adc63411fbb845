"""Numbers, names and aligned columns, as text."""

import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from itertools import count, groupby
from pathlib import PurePath
from typing import Any

import pandas as pd
from rich.cells import cell_len

from emulator.views.terminal import FAULT, HEADING, Line


def number(value: Any, form: str = ".3f", unit: str = "") -> str:
    if pd.isna(value):
        return "-"
    if form.endswith("d"):  # a count, or a mean of counts
        form = form[:-1] + (".0f" if value == round(value) else ".1f")
    elif form.endswith("g") and "e+" in f"{value:{form}}":
        form = form.partition(".")[0] + ".0f"
    return f"{value:{form}}{unit}"


def interval(low: Any, high: Any, form: str) -> str:
    return "" if pd.isna(low) else f"[{number(low, form)}, {number(high, form)}]"


def seconds(value: float) -> str:
    """To the microsecond, without trailing zeros."""
    return f"{value:.6f}".rstrip("0").rstrip(".") + " s"


def link_name(tx: str, rx: str) -> str:
    return f"{tx} -> {rx}"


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


def number_list(values: Sequence[int]) -> list[Line]:
    return [
        Line(f"    {text}") for text in textwrap.wrap(ranges(values), 76, break_on_hyphens=False)
    ]


def spaced(blocks: Iterable[Iterable[Line]]) -> list[Line]:
    """With an empty line between each two that are not empty."""
    filled = filter(None, map(list, blocks))
    return [line for block in filled for line in (Line(), *block)][1:]


def columns(
    header: Sequence[str], rows: Sequence[Sequence[str]], faults: Sequence[bool] | None = None
) -> list[Line]:
    """Numbers are set flush right, and text flush left. A title may have several lines."""
    padded, height = [], max(title.count("\n") + 1 for title in header)
    for title, *cells in zip(header, *rows, strict=True):
        titles = title.split("\n")
        texts = [*[""] * (height - len(titles)), *titles, *cells]
        width, right = max(map(cell_len, texts)), all(map(_is_number, cells))
        gaps = [(cell, " " * (width - cell_len(cell))) for cell in texts]
        padded.append([gap + cell if right else cell + gap for cell, gap in gaps])
    of_rows = (FAULT if fault else "" for fault in faults or [False] * len(rows))
    styles = [*[HEADING] * height, *of_rows]
    lines = ("  ".join(cells).rstrip() for cells in zip(*padded, strict=True))
    return [Line(text, style) for text, style in zip(lines, styles, strict=True)]


def on_their_points(cells: Sequence[str]) -> list[str]:
    """Padded so that, flush right, their decimal points stand in one line."""
    tails = [len(cell.lstrip("+-0123456789")) for cell in cells]
    return [cell + " " * (max(tails) - tail) for cell, tail in zip(cells, tails, strict=True)]


def in_two_lines(title: str) -> str:
    """As narrow as can be."""
    words = title.split()
    halves = [(" ".join(words[:n]), " ".join(words[n:])) for n in range(len(words))]
    return "\n".join(min(halves, key=lambda lines: max(map(len, lines))))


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
        float(cell.rstrip(" *%"))
    except ValueError:
        return cell.strip() in ("", "-", "pad")
    return True
