"""What needs a process of its own: start-up, and peak memory."""

import json
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from importlib import metadata
from pathlib import Path
from typing import Any

from llvmlite import binding

from reports.speed.cases import FOUR_ANTENNAS, Keys, at_papers_density

FRAMES_BY_NODES = {30: 400, 60: 100, 100: 60, 200: 25, 500: 12, 1000: 10}
LENGTHS = (1_000, 10_000)


def hardware() -> dict[str, Any]:
    facts = Path("/proc/cpuinfo").read_text().splitlines() if sys.platform == "linux" else []
    names = [line.partition(":")[2].strip() for line in facts if line.startswith("model name")]
    name = names[0] if names else platform.processor()
    return {
        "processor": f"{name} ({binding.get_host_cpu_name()})",
        "cores": os.cpu_count(),
        "python": platform.python_version(),
        **{package: metadata.version(package) for package in ("numba", "numpy", "scipy")},
    }


def _command(*arguments: str, **environment: str) -> dict[str, float]:
    started = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "emulator", *arguments],
        env={**os.environ, **environment},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"beamcast {' '.join(arguments)} failed")
    unit = 1 if sys.platform == "darwin" else 1024
    return {"s": time.perf_counter() - started, "mb": usage.ru_maxrss * unit / 1e6}


def _run(name: str, keys: Keys, **environment: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        settings = (f"--set={key}={json.dumps(value)}" for key, value in keys.items())
        found = _command("run", name, "-o", folder, *settings, **environment)
        simulate_s = json.loads(Path(folder, "run.json").read_text())["simulate_s"]
    return {**found, "ms": 1e3 * simulate_s / keys["frames"]}


def start_up() -> dict[str, float]:
    one = {"frames": 1}
    with tempfile.TemporaryDirectory() as cache:
        first = _run("highway", one, NUMBA_CACHE_DIR=cache)["s"]
        warm = [_run("highway", one, NUMBA_CACHE_DIR=cache)["s"] for _ in range(3)]
    helps = [_command("--help")["s"] for _ in range(5)]
    return {"help": statistics.median(helps), "warm": statistics.median(warm), "first": first}


def by_nodes() -> list[dict[str, float]]:
    """Three rounds of the two sizes that are compared, and one of the others."""
    return [
        {
            "nodes": nodes,
            **_run("paper", {**at_papers_density(nodes), "frames": FRAMES_BY_NODES[nodes]}),
        }
        for nodes in (*FRAMES_BY_NODES, 100, 1000, 100, 1000)
    ]


def by_length() -> list[dict[str, float]]:
    """The long run between short ones, for the machine's drift."""
    short, long = LENGTHS
    return [
        {"frames": frames, **_run("paper", {**FOUR_ANTENNAS, "frames": frames})}
        for frames in (short, long, short, short)
    ]
