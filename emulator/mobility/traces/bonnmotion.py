"""BonnMotion's own format: a line for each node, of time, x and y for each waypoint."""

from itertools import pairwise

from emulator.common.errors import InputError, warn
from emulator.mobility.paths import Path
from emulator.mobility.traces.lines import Line, numbered_lines
from emulator.mobility.traces.source import TraceFile
from emulator.mobility.tracks import Track

Waypoint = tuple[int, float, float]


def read_bonnmotion(file: TraceFile) -> list[Track]:
    """All nodes are there throughout: each waits at its first waypoint, and stays at its last."""
    every = list(numbered_lines(file.path, file.style.encoding))
    lines = [line for line in every if line.text.strip() and not line.text.startswith("#")]
    if not lines:
        raise InputError(f"{file.path} has no nodes.")
    marked = every[0].text.startswith("#3D") or file.format == "bonnmotion-3d"
    width = 4 if marked or _has_heights(file, lines) else 3
    nodes = [_waypoints(line, width) for line in lines]
    lines[-1].check_ending()
    start_ns, end_ns = min(each[0][0] for each in nodes), max(each[-1][0] for each in nodes)
    tracks = []
    for number, waypoints in enumerate(nodes):
        path = Path(start_ns, *waypoints[0][1:])
        for waypoint in waypoints:
            path.reach(*waypoint)
        path.stop(end_ns)
        tracks.append(path.track(str(number), stays=False))
    return tracks


def _has_heights(file: TraceFile, lines: list[Line]) -> bool:
    """Older versions write t x y z with no mark. Only then do every fourth numbers rise."""
    if file.format or not all(_fits(line, 4) for line in lines):
        return False
    found = f"{file.path}: its numbers fit waypoints of t x y z"
    remedy = 'Set mobility.format to "bonnmotion-3d" or to "bonnmotion".'
    if all(_fits(line, 3) for line in lines):
        warn(f"{found} as well as of t x y, so it is ambiguous. It is read as t x y. {remedy}")
        return False
    warn(f"{found} and not of t x y, so it is read as 3D. {remedy}")
    return True


def _fits(line: Line, width: int) -> bool:
    words = line.text.split()
    times = map(line.number, words[::width])
    return len(words) % width == 0 and all(one <= later for one, later in pairwise(times))


def _waypoints(line: Line, width: int) -> list[Waypoint]:
    words = line.text.split()
    if len(words) % width:
        raise line.fault(f"{len(words)} numbers do not make waypoints of {width}. Is it cut short?")
    waypoints: list[Waypoint] = []
    for first in range(0, len(words), width):
        time, x, y = words[first : first + 3]
        if waypoints and line.time_ns(time) < waypoints[-1][0]:
            raise line.fault(f"time {time} is before that of the waypoint before it.")
        waypoints.append((line.time_ns(time), line.number(x), line.number(y)))
    return waypoints
