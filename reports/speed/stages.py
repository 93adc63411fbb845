"""Where a frame's time goes, by sampling what is running."""

import signal
import time
from collections import defaultdict
from types import FrameType

from reports.speed.cases import SCENARIOS, at_papers_density
from reports.temporary_run import temporary_run

# The innermost file on the stack that has one of these in its path decides.
STAGES = {
    "phy/solvers": "Solver",
    "phy/power_control": "Power control and predictions",
    "emulator/channel": "Channels and beliefs",
    "emulator/mobility": "Channels and beliefs",
    "scheduling/routing": "Tree",
    "scheduling/tree_maintenance": "Tree",
    "tree/scheduling": "Choosing slots",
    "engine/journal": "Logging",
    "tree/log": "Logging",
    "storage/writer": "Logging",
    **dict.fromkeys(
        ("emulator/access", "emulator/engine", "emulator/traffic"), "Events and packets"
    ),
    "experiments/emulation": "Events and packets",
}


def profiles() -> dict[str, dict[str, float]]:
    robust = {**SCENARIOS["paper"], "scheduler.algorithm": "robust"}
    return {
        "`paper`": _profile("paper", {**SCENARIOS["paper"], "frames": 600}),
        "`paper`, `robust`": _profile("paper", {**robust, "frames": 600}),
        "`highway`": _profile("highway", {**SCENARIOS["highway"], "frames": 300}),
        "1,000 nodes": _profile("paper", {**at_papers_density(1000), "frames": 8}),
    }


def _profile(name: str, keys: dict[str, object]) -> dict[str, float]:
    """Shares of the event loop's time."""
    spent: dict[str, float] = defaultdict(float)
    last = time.perf_counter()

    def sample(_: int, frame: FrameType | None) -> None:
        # A signal waits for compiled code to return, so it is charged with all the time since.
        nonlocal last
        now, files = time.perf_counter(), []
        while frame:
            files.append(frame.f_code.co_filename)
            frame = frame.f_back
        if any(file.endswith("experiments/emulation.py") for file in files):
            spent[next(s for file in files for part, s in STAGES.items() if part in file)] += (
                now - last
            )
        last = time.perf_counter()

    signal.signal(signal.SIGALRM, sample)
    signal.setitimer(signal.ITIMER_REAL, 3e-4, 3e-4)
    try:
        with temporary_run(name, keys):
            pass
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
    return {stage: spent[stage] / sum(spent.values()) for stage in STAGES.values()}
