"""What a trace holds, found without running anything."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from emulator.common.errors import InputError
from emulator.common.units import NS_PER_S, s_to_ns
from emulator.experiments.building.movement import build_movement, build_trace
from emulator.mobility.traces.source import detect_format
from emulator.mobility.traces.trace import OutsideTraceError
from emulator.mobility.tracks import Movement
from emulator.scenario.schema import Scenario


def positions_at(scenario: Scenario, time_s: float) -> dict[str, list[float]]:
    if not math.isfinite(time_s) or abs(time_s) > 4e9:
        raise InputError(f"--at {time_s} is no time in a trace. Give seconds.")
    try:
        tracks = _movement(scenario, s_to_ns(time_s)).tracks
    except OutsideTraceError:
        return {}
    nodes = tracks.present(0)
    xy = tracks.poses(nodes, 0).xy.round(6).tolist()
    return {tracks.names[node]: point for node, point in zip(nodes, xy, strict=True)}


def _movement(scenario: Scenario, at_ns: int | None) -> Movement:
    """At one moment, or all of it."""
    if scenario.mobility.model == "static":
        return replace(build_movement(scenario)[0], end_ns=0)
    trace = build_trace(scenario)
    return trace.movement(None) if at_ns is None else replace(trace, start_ns=at_ns).movement(0)


def trace_facts(scenario: Scenario) -> dict[str, Any]:
    movement, static = _movement(scenario, None), scenario.mobility.model == "static"
    tracks = movement.tracks
    enter, last = np.sort(tracks.enter_ns), np.sort(tracks.last_ns)
    # The count changes only when somebody enters or has just left.
    moments = np.concatenate([[0], enter, last + 1])
    moments = moments[(moments >= 0) & (moments <= movement.end_ns)]
    counts = enter.searchsorted(moments, side="right") - last.searchsorted(moments)
    low, high = tracks.extent()
    return {
        "format": "static" if static else detect_format(build_trace(scenario).file),
        "nodes": len(set(tracks.names)),
        "at_a_time": [int(counts.min()), int(counts.max())],
        "time_s": [movement.start_ns / NS_PER_S, (movement.start_ns + movement.end_ns) / NS_PER_S],
        "x_m": [float(low[0]), float(high[0])],
        "y_m": [float(low[1]), float(high[1])],
        "top_speed_mps": tracks.speed_percentile(100),
        "origin_deg": movement.origin_deg,
    }
