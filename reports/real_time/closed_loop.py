"""200 vehicles of a live SUMO, all with beacons: the time and the memory that they take."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import emulator
from emulator.mobility.sumo.programs import find_program

_FILES = {
    "road.nod.xml": '<nodes><node id="w" x="0" y="0"/><node id="e" x="2000" y="0"/></nodes>',
    "road.edg.xml": """<edges>
        <edge id="east" from="w" to="e" numLanes="3" speed="33"/>
        <edge id="west" from="e" to="w" numLanes="3" speed="33"/>
    </edges>""",
    "road.rou.xml": """<routes>
        <flow id="e" from="east" to="east" period="0.63" departLane="best" departSpeed="avg"/>
        <flow id="w" from="west" to="west" period="0.63" departLane="best" departSpeed="avg"/>
    </routes>""",
    "road.sumocfg": """<configuration>
        <net-file value="road.net.xml"/><route-files value="road.rou.xml"/>
        <step-length value="0.1"/>
    </configuration>""",
    "watch.py": """class Watch:
        def __init__(self, node):
            self.node = node

        def on_step(self):
            self.is_slow = self.node.speed_mps < 5
    """,
    "road.toml": """
        mobility = { model = "sumo", file = "road.sumocfg", live = true, start_s = 100 }
        application.class = "watch:Watch"
        access.method = "csma"
        radio.antennas = 1
        beacons.rate_hz = 10
        stream.load = 0
    """,
}
_RUN = """
import pathlib, re, sys, time, json, emulator
began_s = time.perf_counter()
emulator.run(emulator.load_scenario("road.toml", {"duration_s": float(sys.argv[1])}), "out")
status = pathlib.Path("/proc/self/status").read_text()  # getrusage would count the parent's peak
peak_mb = int(re.search(r"VmHWM:\\s*(\\d+)", status)[1]) / 1024
print(json.dumps({"whole_s": time.perf_counter() - began_s, "peak_mb": peak_mb}))
"""


def measure(seconds: float) -> dict[str, Any]:
    """In a process of its own, for its peak of memory."""
    with tempfile.TemporaryDirectory() as name:
        for file, text in _FILES.items():
            Path(name, file).write_text(text)
        network = ["-n", "road.nod.xml", "-e", "road.edg.xml", "-o", "road.net.xml"]
        find_program("netconvert").output([*network, "--no-turnarounds"], Path(name, "road"))
        printed = subprocess.check_output([sys.executable, "-c", _RUN, str(seconds)], cwd=name)
        run = emulator.open_results(Path(name, "out"))
        assert isinstance(run, emulator.Run)
        return {
            "seconds": seconds,
            "at_a_time": run.summary["mean_nodes"],
            "in_all": run.summary["trips"] + run.summary["trips_unfinished"],
            "simulate_s": run.info["simulate_s"],
            **json.loads(printed),
        }
