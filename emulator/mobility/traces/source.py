"""A trace file, with all that a scenario can say about how to read it."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from emulator.common.errors import InputError
from emulator.inputs.files import read_head
from emulator.inputs.xml import root_tag
from emulator.mobility.columns import TableStyle

_NUMBERS = re.compile(r"[-+.\deE\s]+")
_NOT_READ = {
    r"[\[{]\s*[\[{\"]": "JSON",
    r"\$G[A-Z]{4},": "an NMEA log",
    r"SQLite format": "an SQLite database",
    r"(\S+ ){6}\S+\s+\w+( [-.\d]+,[-.\d]+,[-.\d]+)+": "in the ONE's path format",
}


@dataclass(frozen=True)
class TraceFile:
    path: Path
    format: str | None = None
    style: TableStyle = field(default_factory=TableStyle)
    time_unit_s: float | None = None
    length_unit_m: float = 1.0
    speed_unit_mps: float | None = None
    coordinates: str | None = None  # "metres" or "degrees"
    date_order: str | None = None  # "day-first" or "month-first"
    max_gap_ns: int | None = None
    jumps: bool | None = None  # whether impossible steps are put right; by default, with a warning
    persons: bool = False
    activity: Path | None = None
    made_from: Path | None = None  # SUMO's configuration, if the user has never seen this file


def detect_format(file: TraceFile) -> str:
    """From the content alone; the file's name plays no part."""
    text = read_head(file.path).strip()
    if file.format:
        return file.format
    if text.startswith("PAR1"):
        return "parquet"
    if text.startswith(("PK\x03\x04", "\xd0\xcf\x11\xe0")):
        raise InputError(f"{file.path} is a workbook or an archive. Save the table in it as CSV.")
    if not text:
        raise InputError(f"{file.path} is empty.")
    if text.startswith("<"):
        return "gpx" if root_tag(text) == "gpx" else "fcd-xml"
    if text.startswith("$VISION") or re.search(r"^\$VEHICLE:", text, re.MULTILINE):
        return "vissim"
    if re.search(r"\$(node_?\(|node_?\d+\s+set|ns_?\s+at\s|ns_\s|god_\s)", text):
        return "ns2"
    for opening, what in _NOT_READ.items():
        if re.match(opening, text):
            raise InputError(
                f"{file.path} is {what}, which is not read. Convert it to a table with a row for "
                "each time, id, x and y, or to GPX."
            )
    return "table" if file.style.names else _by_numbers(file, text)


def _by_numbers(file: TraceFile, text: str) -> str:
    lines = [line for line in text.splitlines() if line.strip() and not line.startswith("#")]
    if text.startswith("#3D"):
        return "bonnmotion"
    if not (lines and _NUMBERS.fullmatch(lines[0])):
        return "table"
    widths = [len(line.split()) for line in lines[:100]]
    if widths[0] in (6, 8) and widths[1:2] in ([4], [5]) and len(set(widths[1:-1])) < 2:
        ids = [line.split()[1:2] for line in lines[1:100]]
        # Eight numbers and then four could be BonnMotion's too, but its second is a coordinate.
        if widths[0] == 6 or not any("." in "".join(name) for name in ids):
            return "one"
    # A table's rows are equally long too, but its first column is not one start time.
    together = min(widths) > 5 and len({line.split()[0] for line in lines}) == 1
    if len(set(widths)) > 1 or together:
        return "bonnmotion"
    raise InputError(
        f"{file.path} has only numbers, {widths[0]} to a line. A table needs a header, or else "
        'the names in mobility.columns, as in ["time", "id", "x", "y"]. If it is from BonnMotion, '
        'set mobility.format = "bonnmotion".'
    )
