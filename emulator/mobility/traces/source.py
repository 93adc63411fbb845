"""A trace file, with all that a scenario can say about how to read it."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from emulator.common.errors import InputError
from emulator.inputs.files import marked_encoding, open_input
from emulator.mobility.columns import TableStyle

_HEAD_BYTES = 1 << 18
_NUMBERS = re.compile(r"[-+.\deE\s]+")


@dataclass(frozen=True)
class TraceFile:
    path: Path
    format: str | None = None
    style: TableStyle = field(default_factory=TableStyle)
    time_unit_s: float | None = None
    length_unit_m: float = 1.0
    coordinates: str | None = None  # "metres" or "degrees"
    max_gap_ns: int | None = None
    persons: bool = False
    activity: Path | None = None


def detect_format(file: TraceFile) -> str:
    """From the content alone; the file's name plays no part."""
    with open_input(file.path) as stream:
        head = stream.read(_HEAD_BYTES)
    if file.format:
        return file.format
    if head.startswith(b"PAR1"):
        return "parquet"
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{file.path} is a workbook or an archive. Save the table in it as CSV.")
    text = head.decode(marked_encoding(head) or "latin-1", errors="replace").strip()
    if not text:
        raise InputError(f"{file.path} is empty.")
    if text.startswith("<"):
        return "fcd-xml"
    if re.search(r"\$(node_\(|ns_\s|god_\s)", text):
        return "ns2"
    lines = [line for line in text.splitlines() if line.strip() and not line.startswith("#")]
    if text.startswith("#3D") or (lines and _NUMBERS.fullmatch(lines[0])):
        widths = {len(line.split()) for line in lines[:100]}
        # A table's rows are equally long too, but its first column is not one start time.
        together = min(widths) > 5 and len({line.split()[0] for line in lines}) == 1
        if text.startswith("#3D") or len(widths) > 1 or together:
            return "bonnmotion"
        raise InputError(
            f"{file.path} has only numbers, {min(widths)} to a line. A table needs a header, "
            'such as: time id x y. If it is from BonnMotion, set mobility.format = "bonnmotion".'
        )
    return "table"
