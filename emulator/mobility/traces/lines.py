"""Lines of a text trace, which know where they are from."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from emulator.common.errors import InputError
from emulator.common.units import finite
from emulator.inputs.files import detect_encoding, read_lines, unfinished
from emulator.mobility.traces.times import parse_time


class Line(NamedTuple):
    path: Path
    position: int
    text: str

    def fault(self, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.position}: {message}")

    def check_ending(self) -> None:
        if self.text.strip() and not self.text.endswith(("\n", '"')):
            unfinished(self.path, self.position)

    def number(self, word: str) -> float:
        if (value := finite(word)) is None:
            raise self.fault(f"'{word}' is not a finite number.")
        return value

    def time_ns(self, word: str) -> int:
        try:
            return parse_time(word)
        except ValueError as error:
            raise self.fault(f"the time '{word}' {error}.") from None


def numbered_lines(path: Path, encoding: str | None) -> Iterator[Line]:
    lines = read_lines(path, encoding or detect_encoding(path, "set mobility.encoding"))
    return (Line(path, position, text) for position, text in enumerate(lines, start=1))
