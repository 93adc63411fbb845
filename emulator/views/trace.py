"""A trace's facts and positions."""

from collections.abc import Iterator, Mapping
from typing import Any

from emulator.views.terminal import Line
from emulator.views.text import columns


def fact_lines(facts: Mapping[str, Any]) -> Iterator[Line]:
    yield Line(f"format     {facts['format']}")
    yield Line("nodes      {}; {} to {} at a time".format(facts["nodes"], *facts["at_a_time"]))
    yield Line("time       {:.15g} s to {:.15g} s".format(*(round(t, 3) for t in facts["time_s"])))
    yield Line("x          {:.1f} m to {:.1f} m".format(*facts["x_m"]))
    yield Line("y          {:.1f} m to {:.1f} m".format(*facts["y_m"]))
    yield Line(f"top speed  {facts['top_speed_mps']:.1f} m/s")
    if facts["origin_deg"]:
        yield Line("origin     longitude {:.6f}, latitude {:.6f}".format(*facts["origin_deg"]))


def position_lines(positions: Mapping[str, list[float]]) -> list[Line]:
    rows = [[name, f"{x:.2f}", f"{y:.2f}"] for name, (x, y) in positions.items()]
    return columns(["id", "x m", "y m"], rows) if rows else [Line("Nobody is there at that time.")]
