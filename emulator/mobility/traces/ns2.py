"""ns-2 movement files, and the activity files that say when a node is there."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from emulator.common.errors import InputError, warn
from emulator.mobility.paths import Path
from emulator.mobility.traces.lines import Line, numbered_lines
from emulator.mobility.traces.source import TraceFile
from emulator.mobility.tracks import FOREVER_NS, Track, resampled

_SCHEDULED = re.compile(r'\$ns_?\s+at\s+(\S+)\s+"([^"]*)"')
# $node_(7), with any id in the brackets, or MobiSim's $node7
_NODE = re.compile(r"\\?\$(?:(\w+)\((\S+)\)|(node_?)(\d+))\s+(.+)")
_COMMENT = re.compile(r"#(?![^\s(]*\))")  # SUMO's ids may hold a #
_OF_NODES = re.compile(r"node_?|g")


class Command(NamedTuple):
    time_ns: int | None  # None if it is not scheduled
    node: str
    words: list[str]
    line: Line


def read_ns2(file: TraceFile) -> list[Track]:
    commands: dict[str, list[Command]] = defaultdict(list)
    for command in _commands(numbered_lines(file.path, file.style.encoding)):
        commands[command.node].append(command)
    if not any(c.words[0] in ("set", "setdest") for each in commands.values() for c in each):
        raise InputError(
            f"{file.path} has no positions. If it is an activity file, give the movement file "
            "as the trace, and this one as mobility.activity_file."
        )
    if file.activity:
        for command in _commands(numbered_lines(file.activity, file.style.encoding)):
            if command.node not in commands:
                raise command.line.fault(f"node {command.node} is not in {file.path}.")
            commands[command.node].append(command)

    nodes = [_Node(name, each) for name, each in commands.items()]
    exported = sum(node.looks_exported for node in nodes) > max(2, 0.8 * len(nodes))
    if exported and not file.activity and any(node.enters_late for node in nodes):
        warn(
            f"{file.path} looks like the work of SUMO's traceExporter. Without its "
            "mobility.activity_file, every vehicle is there from 0 s, parked until it enters."
        )
    return [track for node in nodes for track in node.tracks()]


def _commands(lines: Iterator[Line]) -> Iterator[Command]:
    for line in lines:
        for text in filter(None, map(str.strip, _COMMENT.split(line.text)[0].split(";"))):
            time_ns = None
            if scheduled := _SCHEDULED.fullmatch(text):
                time_ns, text = line.time_ns(scheduled[1]), scheduled[2].strip()
            if (found := _NODE.fullmatch(text)) and not re.fullmatch(r"set(\s+\S+)?", found[5]):
                # Not of traffic, such as $cbr_(0) start.
                if _OF_NODES.fullmatch(found[1] or found[3]):
                    yield Command(time_ns, found[2] or found[4], found[5].split(), line)
            elif not re.match(r"\$god_\s|set\s+\S+\s|\$RoutingAgent\s", text):
                cut = "" if line.text.endswith("\n") else " Is the file cut short?"
                raise line.fault(f"'{text[:60]}' is no ns-2 movement command.{cut}")
        line.check_ending()


class _Node:
    def __init__(self, name: str, commands: list[Command]) -> None:
        self.name = name
        self.switches: list[tuple[int, bool]] = []
        start = {"X_": 0.0, "Y_": 0.0, "Z_": 0.0}
        timed = []
        for command in commands:
            if command.time_ns is None and command.words[0] == "set":
                axis, value = _setting(command)
                start[axis] = value
            else:
                timed.append(command)
        timed.sort(key=lambda command: command.time_ns or 0)
        self.path, self._height = Path(0, start["X_"], start["Y_"]), start["Z_"]
        moves = [move for command in timed if (move := self._apply(command))]
        # traceExporter opens each vehicle with a move to where it already is, when it enters.
        self.looks_exported = len(moves) > 1 and moves[0] == (start["X_"], start["Y_"])
        self.looks_exported &= not self.switches
        self.enters_late = self.looks_exported and bool(timed[0].time_ns)

    def _apply(self, command: Command) -> tuple[float, float] | None:
        """Returns the destination of a setdest."""
        time_ns, words, line = command.time_ns or 0, command.words, command.line
        if time_ns < 0:
            raise line.fault("the time is negative.")
        match words:
            case ["setdest", *values] if len(values) in (3, 4):
                x, y, *z, speed = map(line.number, values)
                if speed < 0:
                    raise line.fault(f"the speed {speed:g} is negative.")
                if z:  # BonnMotion's 3D export, whose speed is along the slope
                    level = math.dist(self.path.stop(time_ns), (x, y))
                    speed *= level and level / math.hypot(level, z[0] - self._height)
                    self._height = z[0]
                self.path.go(time_ns, x, y, speed)
                return x, y
            case ["set", _, _]:
                axis, value = _setting(command)
                x, y = self.path.stop(time_ns)
                if axis in ("X_", "Y_"):
                    self.path.jump(time_ns, *((value, y) if axis == "X_" else (x, value)))
            case ["switch", "ON" | "OFF"] | ["start" | "stop"]:
                self.switches.append((time_ns, words[-1] in ("ON", "start")))
            case ["random-motion" | "color" | "label", *_]:
                pass
            case _:
                raise line.fault(f"'{' '.join(words)}' is no ns-2 movement command.")
        return None

    def tracks(self) -> Iterator[Track]:
        whole = self.path.track(self.name, stays=True)
        # Before its first switch, a node is in the other state.
        since = None if self.switches and self.switches[0][1] else 0
        for time_ns, on in [*self.switches, (FOREVER_NS, False)]:
            if on and since is None:
                since = time_ns
            elif not on and since is not None:
                if time_ns > since:
                    stays = time_ns == FOREVER_NS
                    times = whole.time_ns[(since < whole.time_ns) & (whole.time_ns < time_ns)]
                    ends = [since] if stays else [since, time_ns - 1]
                    yield resampled(whole, np.union1d(times, ends))._replace(stays=stays)
                since = None


def _setting(command: Command) -> tuple[str, float]:
    axis = command.words[1]
    return axis, command.line.number(command.words[2]) if axis in ("X_", "Y_", "Z_") else math.nan
