"""What needs a process of its own: start-up, and peak memory. This takes Linux."""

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

FRAMES_BY_NODES = {30: 400, 60: 100, 100: 40, 150: 15, 200: 25, 500: 12, 1000: 10}
LENGTHS = (1_000, 10_000)


def hardware() -> dict[str, Any]:
    facts = Path("/proc/cpuinfo").read_text().splitlines()
    names = [line.partition(":")[2].strip() for line in facts if line.startswith("model name")]
    name = names[0] if names else platform.processor()
    return {
        "processor": f"{name} ({binding.get_host_cpu_name()})",
        "cores": os.cpu_count(),
        "python": platform.python_version(),
        **{package: metadata.version(package) for package in ("numba", "numpy", "scipy")},
    }


# What the kernel reports to a parent starts from the parent's own size, so the child has to ask.
_WITH_PEAK = """
import atexit, pathlib, re, runpy
status = pathlib.Path("/proc/self/status")
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1]))
runpy.run_module("emulator", run_name="__main__")
"""


def run_command(*arguments: str, **environment: str) -> dict[str, float]:
    """The seconds and the peak megabytes of a beamcast command."""
    started, command = time.perf_counter(), [sys.executable, "-c", _WITH_PEAK, *arguments]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, check=True)
    return {"s": time.perf_counter() - started, "mb": int(done.stdout.split()[-1]) * 1024 / 1e6}


def _run(name: str, keys: Keys, **environment: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        settings = (f"--set={key}={json.dumps(value)}" for key, value in keys.items())
        found = run_command("run", name, "-o", folder, *settings, **environment)
        simulate_s = json.loads(Path(folder, "run.json").read_text())["simulate_s"]
    return {**found, "ms": 1e3 * simulate_s / keys["frames"]}


def start_up() -> dict[str, float]:
    one = {"frames": 1}
    with tempfile.TemporaryDirectory() as cache:
        first = _run("highway", one, NUMBA_CACHE_DIR=cache)["s"]
        warm = [_run("highway", one, NUMBA_CACHE_DIR=cache)["s"] for _ in range(3)]
    helps = [run_command("--help")["s"] for _ in range(5)]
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
