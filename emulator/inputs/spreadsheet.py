"""Tables of text as people save them: any separator, a title on top, decimal commas."""

import csv
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from emulator.common.errors import InputError
from emulator.common.units import finite
from emulator.inputs.files import detect_encoding, read_lines, unfinished

SAMPLE_ROWS = 2000  # looked at to settle the decimal mark
DELIMITERS = ",;\t| "
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # or three decimals: who can tell?
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' \u00a0\u202f])\d{3}(?:\1\d{3})*")


def plain_name(header: str) -> str:
    """'Pos X (m)' and 'pos_x_m' are one name."""
    return "".join(filter(str.isalnum, header.lower()))


class Layout(NamedTuple):
    lines: int  # above the first row of data
    delimiter: str
    header: list[str]


class Spreadsheet:
    def __init__(
        self,
        path: Path,
        find_layout: Callable[[Iterator[str]], Layout],
        encoding: str | None,
        decimal: str | None,
    ) -> None:
        """find_layout: is given the lines, and reads as many as it needs."""
        self.path, self._decimal = path, decimal
        self._encoding = encoding or detect_encoding(path, "set mobility.encoding")
        layout = find_layout(read_lines(path, self._encoding))
        self.header_line, self._delimiter, self.header = layout

    def rows(self, needed: int) -> Iterator[tuple[int, list[str]]]:
        """Each row below the header that is not blank, with its line. needed: columns at least."""
        ended = True

        def lines() -> Iterator[str]:
            nonlocal ended
            for text in islice(read_lines(self.path, self._encoding), self.header_line, None):
                ended = text.endswith("\n")
                yield text.replace("\t", " ").strip() if self._delimiter == " " else text

        reader = csv.reader(lines(), delimiter=self._delimiter, skipinitialspace=True, strict=True)
        width = len(self.header)
        try:
            for cells in reader:
                line = self.header_line + reader.line_num
                if len(cells) != width:
                    if not "".join(cells).strip() or cells[0].startswith("#"):
                        continue
                    if len(cells) < (needed if ended else width) or any(cells[width:]):
                        raise self.fault(line, f"{len(cells)} values, but the header has {width}.")
                    cells += [""] * (width - len(cells))
                if cells[0].strip() or "".join(cells).strip():
                    yield line, cells
                    if not ended and needed == width:  # its last cell matters, and may be cut
                        unfinished(self.path, line)
        except csv.Error as error:
            raise self.fault(self.header_line + reader.line_num, f"{error}.") from None

    def fault(self, line: int, message: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {message}")

    def settle_decimal(self, columns: Sequence[int]) -> None:
        """From the first rows, unless the scenario has said. The last two columns are x and y."""
        if self._decimal:
            return
        sure: dict[str, tuple[int, str]] = {}
        unsure: dict[str, tuple[int, str]] = {}
        whole = False
        for line, cells in islice(self.rows(0), SAMPLE_ROWS):
            whole |= cells[columns[-1]].strip().isdigit() or cells[columns[-2]].strip().isdigit()
            for cell in (cells[column].strip() for column in columns):
                mark = max(".,", key=cell.rfind)
                if cell.count(mark) == 1 and ":" not in cell:
                    (unsure if _THOUSANDS.fullmatch(cell) else sure).setdefault(mark, (line, cell))
        marks = sure or unsure
        # Semicolons go with decimal commas, where 1.010 beside 980 is likely to be a thousand.
        doubtful = "," if self._delimiter != ";" else "." if whole else None
        if len(marks) == 2 or (not sure and doubtful in unsure):
            line, cell = marks.get(",") or marks["."]
            raise self.fault(
                line,
                f"the mark in '{cell}' could be for decimals or thousands. "
                'Set mobility.decimal to "," or ".".',
            )
        self._decimal = next(iter(marks), None)

    def standard(self, cell: str, line: int) -> str:
        """A number as Python writes it."""
        cell = cell.strip().replace("\u2212", "-")
        mark = self._decimal or ("," if self._delimiter == ";" and "." not in cell else ".")
        if ":" in cell:  # a clock time, perhaps with a date
            return re.sub(r"(:\d\d),(?=\d)", r"\1.", cell)
        whole, point, fraction = cell.partition(mark)
        if grouped := _GROUPED.fullmatch(whole):
            whole = whole.replace(grouped[1], "")
        elif "." in whole or "," in whole:
            raise self.fault(line, f"'{cell}' is not a number with the decimal mark '{mark}'.")
        return f"{whole}.{fraction}" if point else whole

    def number(self, cell: str, line: int) -> float:
        value = finite(cell) if self._decimal == "." else None  # the usual case, and quick
        if value is None and (value := finite(self.standard(cell, line))) is None:
            raise self.fault(line, f"'{cell.strip()}' is not a finite number.")
        return value


def split(line: str, delimiter: str) -> list[str]:
    text = line[:10_000].strip("\n") if delimiter != " " else " ".join(line[:10_000].split())
    reader = csv.reader([text.lstrip("#% ")], delimiter=delimiter, skipinitialspace=True)
    return [cell.strip() for cell in next(reader, [])]


def named_columns(
    path: Path, columns: Mapping[str, Sequence[str]], key: str
) -> tuple[Spreadsheet, list[int]]:
    """A table whose header has these columns, and their places. Each may have several names."""

    def layout(lines: Iterator[str]) -> Layout:
        for number, line in enumerate(islice(lines, SAMPLE_ROWS), start=1):
            for delimiter in DELIMITERS:
                header = split(line, delimiter)
                if all(set(known) & set(map(plain_name, header)) for known in columns.values()):
                    return Layout(number, delimiter, header)
        raise InputError(f"{path}, which {key} names, needs a header: {','.join(columns)}.")

    sheet = Spreadsheet(path, layout, detect_encoding(path, "save it as UTF-8"), None)
    names = [plain_name(name) for name in sheet.header]
    return sheet, [next(names.index(n) for n in known if n in names) for known in columns.values()]
