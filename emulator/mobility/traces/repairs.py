"""Counting what had to be put right in a trace, for one warning of each kind."""

from enum import Enum

from emulator.common.errors import warn
from emulator.common.units import NS_PER_S
from emulator.mobility.traces.samples import Samples
from emulator.mobility.traces.source import TraceFile

_JUMPS_KEY = "mobility.jumps = true confirms that, and false plays the file as it is written."


class Repair(Enum):
    """What is counted, and what is done about it."""

    JUMP = (
        "steps that cannot have been driven, such as teleports and instant lane changes",
        f"Each is taken as a jump, with no Doppler. {_JUMPS_KEY}",
    )
    OUTDATED = (
        "steps in which the position stands still though the speed says otherwise, as in "
        "mesoscopic output",
        f"The node moves on at its stated speed. {_JUMPS_KEY}",
    )
    LOST = (
        "lost fixes, which are empty, at (0, 0) degrees or far off the way",
        f"They are passed over. {_JUMPS_KEY}",
    )
    SAME_SECOND = (
        "fixes in the same second as another, close one",
        "One of them is kept. A finer time, in mobility.time_column, would keep both.",
    )
    GAP = (
        "gaps too long, or too wide, to be bridged",
        "The node is absent meanwhile. mobility.max_gap_s sets the longest gap that is bridged.",
    )


class Repairs:
    """Only those from `low_ns` to `high_ns` count: the others do not touch the run."""

    def __init__(self, file: TraceFile, place: str | None, low_ns: int, high_ns: int) -> None:
        """place: what a position in the file is called, if samples have one."""
        self._file, self._place, self._low_ns, self._high_ns = file, place, low_ns, high_ns
        self._counts = dict.fromkeys(Repair, 0)
        self._firsts: dict[Repair, tuple[int, str, int]] = {}

    def note(self, repair: Repair, name: str, starts: Samples, ends: Samples | None = None) -> None:
        """Of single samples, or of the steps from `starts` to `ends`."""
        ends = starts if ends is None else ends
        ends = ends[(ends["time_ns"] >= self._low_ns) & (starts["time_ns"] <= self._high_ns)]
        if len(ends):
            self._counts[repair] += len(ends)
            first = (int(ends["time_ns"][0]), name, int(ends["line"][0]))
            self._firsts[repair] = min(first, self._firsts.get(repair, first))

    def warn(self) -> None:
        for repair, (time_ns, name, line) in self._firsts.items():
            what, remedy = repair.value
            if self._file.jumps is not None and _JUMPS_KEY in remedy:
                continue
            place = f" ({self._place} {line})" if self._place and not self._file.made_from else ""
            warn(
                f"{self._file.made_from or self._file.path} has {what}: {self._counts[repair]}, "
                f"the first of '{name}' at {time_ns / NS_PER_S:.15g} s{place}. {remedy}"
            )
