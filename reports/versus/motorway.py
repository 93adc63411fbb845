"""A SUMO motorway with SUMO's own drivers: 2 km, three lanes each way."""

import subprocess
from pathlib import Path

import sumo  # type: ignore[import-untyped, import-not-found, unused-ignore]

from reports.versus.tuning import Keys

_LANE = 'departLane="best" departSpeed="max" period="exp(1.2)" end="200"'
_ROUTES = f"""<routes>
    <flow id="east" from="A0B0" to="A0B0" {_LANE}/>
    <flow id="west" from="B0A0" to="B0A0" {_LANE}/>
</routes>"""
_CONFIGURATION = """<configuration>
    <net-file value="motorway.net.xml"/>
    <route-files value="motorway.rou.xml"/>
    <step-length value="0.1"/>
</configuration>"""
_NETWORK = "--grid --grid.x-number 2 --grid.y-number 1 --grid.length 2000 -L 3 -S 33.3"


def motorway(folder: Path) -> Keys:
    """Its keys, from when the road has filled. Each seed has its own traffic."""
    program = Path(sumo.SUMO_HOME, "bin", "netgenerate")
    arguments = [*_NETWORK.split(), "-o", str(folder / "motorway.net.xml")]
    subprocess.run([program, *arguments], check=True, capture_output=True)
    (folder / "motorway.rou.xml").write_text(_ROUTES)
    (configuration := folder / "motorway.sumocfg").write_text(_CONFIGURATION)
    window = {"mobility.start_s": 90, "mobility.end_s": 95, "mobility.sumo_seed": "seed"}
    return {"mobility.model": "sumo", "mobility.file": str(configuration), **window}
