"""A window of a large trace: its first use, its second, and other windows of the same file."""

import tempfile
from pathlib import Path
from typing import Any

from reports.speed.processes import run_command

AT_A_TIME, STEPS, STAY_STEPS = 2000, 3900, 300  # which make 1 GB
_ROW = (
    '<vehicle id="v{}" x="{:.2f}" y="{:.2f}" angle="90.00" type="DEFAULT_VEHTYPE" speed="{:.2f}" '
    'pos="12.34" lane="edge_0" slope="0.00"/>\n'
)


def large_trace() -> dict[str, Any]:
    """Each command is timed as a whole, from the start of its process."""
    with tempfile.TemporaryDirectory() as folder:
        _write(trace := Path(folder, "fcd.xml"))
        check = ["check", "highway", f"--trace={trace}", "--set=network.range_m=100"]
        window = [*check, "--set=duration_s=60", "--set=mobility.start_s=3000"]
        commands = {  # each with how often it is timed
            "first": (window, 1),
            "second": (window, 5),
            "other": ([*window, "--set=mobility.start_s=1000"], 1),
            "no_trace": (check[:2], 5),
            "positions": (["positions", str(trace)], 1),
            "positions_again": (["positions", str(trace)], 5),
        }
        found = {}
        for name, (arguments, times) in commands.items():
            runs = [run_command(*arguments, BEAMCAST_CACHE=folder) for _ in range(times)]
            found[name] = sorted(runs, key=lambda run: run["s"])[times // 2]
        kept = sum(file.stat().st_size for file in Path(folder).rglob("*.kept"))
        return {"file_mb": trace.stat().st_size / 1e6, "cache_mb": kept / 1e6, "commands": found}


def _write(path: Path) -> None:
    """Each vehicle drives straight for STAY_STEPS seconds, and another takes its place."""
    with path.open("w") as stream:
        stream.write("<fcd-export>\n")
        for step in range(STEPS):
            stream.write(f'<timestep time="{step}">\n')
            for place in range(AT_A_TIME):
                turn, age = divmod(step + place, STAY_STEPS)
                speed = 10 + place % 7
                stream.write(_ROW.format(f"{place}.{turn}", age * speed, place % 500 * 8, speed))
            stream.write("</timestep>\n")
        stream.write("</fcd-export>\n")
