"""Reading SUMO's floating car data (FCD) in XML, one time step at a time."""

import math
import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple, NoReturn
from xml.parsers import expat

from emulator.common.errors import InputError, warn
from emulator.common.files import open_input
from emulator.common.units import NS_PER_S

CHUNK_BYTES = 1 << 16
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d+):(\d+(?:\.\d*)?)")
_GEO_OPTION = re.compile(r'<fcd-output\.geo\s+value="true"')


class Step(NamedTuple):
    time_ns: int
    vehicles: dict[str, tuple[float, float, float]]  # x, y and heading, which may be NaN


def read_steps(path: Path) -> Iterator[Step]:
    reader = _Reader(path)
    with open_input(path) as stream:
        while True:
            chunk = stream.read(CHUNK_BYTES)
            yield from reader.feed(chunk)
            if not chunk:
                return


class _Reader:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._open_root
        self.parser.EndElementHandler = self._close
        self.parser.CommentHandler = self._comment
        self.parser.EntityDeclHandler = lambda *_: self._fail("XML entities are not allowed.")
        self.in_root = False
        self.says_geo = False
        self.step: Step | None = None
        self.latest_ns: int | None = None
        self.finished: list[Step] = []

    def feed(self, chunk: bytes) -> list[Step]:
        """The steps that this chunk completes. An empty chunk ends the file."""
        try:
            self.parser.Parse(chunk, not chunk)
        except InputError:
            raise
        except (expat.ExpatError, LookupError, ValueError) as error:
            reason = expat.ErrorString(error.code) if isinstance(error, expat.ExpatError) else error
            if not self.in_root:
                self._fail(f"not SUMO FCD XML ({reason}). Write one with: sumo --fcd-output FILE")
            if not chunk:
                self._fail("the file is cut short. Let SUMO finish, or copy the file again.")
            self._fail(f"malformed XML ({reason}).")
        finished, self.finished = self.finished, []
        return finished

    def _fail(self, message: str) -> NoReturn:
        raise InputError(f"{self.path}, line {self.parser.CurrentLineNumber}: {message}") from None

    def _comment(self, text: str) -> None:
        self.says_geo |= bool(_GEO_OPTION.search(text))

    def _open_root(self, tag: str, _: dict[str, str]) -> None:
        if tag != "fcd-export":
            self._fail(f"<{tag}> is not SUMO FCD. Write that with: sumo --fcd-output FILE")
        self.in_root = True
        self.parser.StartElementHandler = self._open

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "vehicle":
            self._vehicle(attributes)
        elif tag == "timestep":
            time_ns = self._time(attributes.get("time", ""))
            if self.latest_ns is not None and time_ns <= self.latest_ns:
                self._fail(f"time {attributes['time']} is not after the step before it.")
            self.step, self.latest_ns = Step(time_ns, {}), time_ns

    def _close(self, tag: str) -> None:
        if tag == "timestep" and self.step:
            self.finished.append(self.step)
            self.step = None

    def _vehicle(self, attributes: dict[str, str]) -> None:
        name = attributes.get("id")
        if self.step is None or not name:
            self._fail("a <vehicle> needs an id, and a <timestep> around it.")
        if name in self.step.vehicles:
            self._fail(f"vehicle '{name}' appears twice in one time step.")
        x, y = self._number(attributes, "x"), self._number(attributes, "y")
        if self.says_geo:
            if abs(x) <= 180 and abs(y) <= 90:
                self._fail(
                    "x and y are longitude and latitude, and metres are needed. "
                    "Run SUMO without --fcd-output.geo."
                )
            warn(f"{self.path} says that it is geographic, but x = {x:g}; it is read as metres.")
            self.says_geo = False
        # SUMO's angle is a compass bearing.
        bearing = self._number(attributes, "angle") if "angle" in attributes else math.nan
        self.step.vehicles[name] = (x, y, math.radians(90 - bearing))

    def _number(self, attributes: dict[str, str], name: str) -> float:
        try:
            value = float(attributes[name])
        except KeyError:
            self._fail(f"the vehicle has no {name}. Add it to SUMO's --fcd-output.attributes.")
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            self._fail(f'{name}="{attributes[name]}" is not a finite number.')
        return value

    def _time(self, text: str) -> int:
        try:
            if clock := _CLOCK.fullmatch(text):
                days, hours, minutes, rest = (Decimal(part or 0) for part in clock.groups())
                seconds = ((days * 24 + hours) * 60 + minutes) * 60 + rest
            else:
                seconds = Decimal(text)
            usable = abs(seconds) < 4e9
        except ArithmeticError:
            usable = False
        if not usable:
            self._fail(f'time="{text}" is neither seconds nor a clock time such as 00:01:40.5.')
        return round(seconds * NS_PER_S)
