"""What a trace holds, found without running anything."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from emulator.building.movement import build_movement, build_trace
from emulator.common.arrays import Real
from emulator.common.errors import InputError
from emulator.common.units import NS_PER_S, s_to_ns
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


def _movement(scenario: Scenario, at_ns: int) -> Movement:
    if scenario.mobility.model == "static":
        return replace(build_movement(scenario)[0], end_ns=0)
    return replace(build_trace(scenario), start_ns=at_ns).movement(0)


def trace_facts(scenario: Scenario) -> dict[str, Any]:
    if scenario.mobility.model == "static":
        return {"format": "static", **_facts([_movement(scenario, 0)])}
    trace = build_trace(scenario)
    facts = trace.remembered("facts", lambda: _facts(trace.movements(None, in_groups=True)))
    return {"format": detect_format(trace.file), **facts}


def _facts(groups: Iterable[Movement]) -> dict[str, Any]:
    """Of groups of nodes, so that no more than one is in memory."""
    nodes, enters, lasts, corners, top_mps = 0, [], [], list[Real](), 0.0
    for movement in groups:
        tracks = movement.tracks
        nodes, top_mps = nodes + len(set(tracks.names)), max(top_mps, tracks.speed_percentile(100))
        enters.append(tracks.enter_ns)
        lasts.append(tracks.last_ns)
        corners += tracks.extent()
    enter, last = np.sort(np.concatenate(enters)), np.sort(np.concatenate(lasts))
    # The count changes only when somebody enters or has just left.
    moments = np.concatenate([[0], enter, last + 1])
    moments = moments[(moments >= 0) & (moments <= movement.end_ns)]
    counts = enter.searchsorted(moments, side="right") - last.searchsorted(moments)
    low, high = np.min(corners, axis=0), np.max(corners, axis=0)
    return {
        "nodes": nodes,
        "at_a_time": [int(counts.min()), int(counts.max())],
        "time_s": [movement.start_ns / NS_PER_S, (movement.start_ns + movement.end_ns) / NS_PER_S],
        "x_m": [float(low[0]), float(high[0])],
        "y_m": [float(low[1]), float(high[1])],
        "top_speed_mps": top_mps,
        "origin_deg": movement.origin_deg,
    }
