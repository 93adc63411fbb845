"""Building line.cc against the installed ns-3, and running it."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

from reports.ns3.cases import Case

_MODULES = ("core", "network", "mobility", "propagation", "wifi", "wave")
_PACKAGES = "g++ libns3-dev libgsl-dev"


def build(folder: Path) -> Path:
    program, source = folder / "line", Path(__file__).with_name("line.cc")
    command = ["g++", "-std=c++17", "-O2", source, "-o", program, *(f"-lns3-{m}" for m in _MODULES)]
    try:
        subprocess.run(list(map(str, command)), check=True)
    except (OSError, subprocess.CalledProcessError):
        sys.exit(f"{source.name} does not build. On Debian 12: apt-get install {_PACKAGES}")
    return program


def play(program: Path, case: Case, seed: int) -> dict[str, Any]:
    options = {**case._asdict(), "seed": seed, "seconds": case.seconds, "packets": case.packets}
    arguments = [f"--{name}={str(value).lower()}" for name, value in options.items()]
    return dict(json.loads(subprocess.check_output([program, *arguments])))
