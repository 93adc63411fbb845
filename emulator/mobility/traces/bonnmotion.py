"""BonnMotion's own format: a line for each node, of time, x and y for each waypoint."""

from emulator.common.errors import InputError
from emulator.mobility.paths import Path
from emulator.mobility.traces.lines import Line, numbered_lines
from emulator.mobility.traces.source import TraceFile
from emulator.mobility.tracks import Track

Waypoint = tuple[int, float, float]


def read_bonnmotion(file: TraceFile) -> list[Track]:
    """All nodes are there throughout: each waits at its first waypoint, and stays at its last."""
    width, nodes = 3, []
    for line in numbered_lines(file.path, file.style.encoding):
        if line.position == 1 and line.text.startswith("#3D"):
            width = 4
        elif line.text.strip() and not line.text.startswith("#"):
            nodes.append(_waypoints(line, width))
    if not nodes:
        raise InputError(f"{file.path} has no nodes.")
    start_ns, end_ns = min(each[0][0] for each in nodes), max(each[-1][0] for each in nodes)
    tracks = []
    for number, waypoints in enumerate(nodes):
        path = Path(start_ns, *waypoints[0][1:])
        for waypoint in waypoints:
            path.reach(*waypoint)
        path.stop(end_ns)
        tracks.append(path.track(str(number), stays=False))
    return tracks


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
