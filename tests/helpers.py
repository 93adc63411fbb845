"""Small builders that several test modules share."""

import importlib.util
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from emulator import load_scenario
from emulator.access.tree.scheduling.routing import MinimumSpanningTree, Topology
from emulator.building.movement import build_trace
from emulator.phy.belief import Belief, Transmission

ROOT = Path(__file__).resolve().parents[1]
CASES = ROOT / "tests" / "cases"  # small inputs, each of a kind that is easy to get wrong
S = 10**9

needs_sumo = pytest.mark.skipif(
    not (importlib.util.find_spec("sumo") or shutil.which("sumo")),
    reason="SUMO is not installed; `make sumo` does that",
)
needs_libsumo = pytest.mark.skipif(
    not importlib.util.find_spec("libsumo"),
    reason="libsumo is not installed; `make sumo` does that",
)


def complex_normal(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def random_slot(rng, links, antennas, gamma=0.1):
    """A belief with strong own channels and a gamma for each pair, and some way to send on it."""
    gain = rng.uniform(0.5, 5, (links, links)) + 40 * np.eye(links)
    gammas = gamma * rng.uniform(0.2, 1.8, (links, links))
    mean = complex_normal(rng, links, links, antennas, antennas)
    belief = Belief(mean * np.sqrt(gain * (1 - gammas))[..., None, None], gain * gammas)
    beam = complex_normal(rng, links, antennas)
    beam /= np.linalg.norm(beam, axis=1, keepdims=True)
    return belief, Transmission(beam, rng.uniform(0.1, 0.9, links))


def reference_sinr(channel, beam, power, k, noise=1.0):
    """The SINR at the output of the explicit combiner w = Q^-1 s. `channel` may be a batch."""
    heard = [np.sqrt(power[i]) * channel[..., i, k, :, :] @ beam[i] for i in range(len(power))]
    others = [h for i, h in enumerate(heard) if i != k]
    covariance = noise * np.eye(len(beam[k])) + sum(
        h[..., :, None] * h[..., None, :].conj() for h in others
    )
    w = np.linalg.solve(covariance, heard[k][..., None])[..., 0]

    def output(h):
        return abs((w.conj() * h).sum(axis=-1)) ** 2

    return output(heard[k]) / (sum(map(output, others)) + noise * (abs(w) ** 2).sum(axis=-1))


def fcd(steps):
    """SUMO FCD text from {time: {id: (x, y)}}."""
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', "<fcd-export>"]
    for time, vehicles in steps.items():
        lines.append(f'  <timestep time="{time}">')
        lines += [f'    <vehicle id="{v}" x="{x}" y="{y}"/>' for v, (x, y) in vehicles.items()]
        lines.append("  </timestep>")
    return "\n".join([*lines, "</fcd-export>", ""])


def positions_csv(positions):
    return "id,x,y\n" + "".join(f"{name},{x},{y}\n" for name, (x, y) in positions.items())


def load(path, span_s=None, source=None, **keys):
    """A trace's movement, with these keys of [mobility]."""
    overrides = {"network.source": source, **{f"mobility.{k}": v for k, v in keys.items()}}
    trace = build_trace(load_scenario("highway", overrides, trace=path))
    return trace.movement(span_s and round(span_s * S))


def where(movement, time_s):
    tracks, time_ns = movement.tracks, round(time_s * S) - movement.start_ns
    nodes = tracks.present(time_ns)
    xy = tracks.poses(nodes, time_ns).xy
    return {tracks.names[node]: tuple(point) for node, point in zip(nodes, xy, strict=True)}


def spanning_tree(xy, source=0):
    return MinimumSpanningTree().tree(topology(cdist(xy, xy) + 1, source))


def topology(cost, source, max_degree=None, strength=None):
    return Topology(
        np.arange(len(cost)), source, None, cost, np.ones_like(cost), max_degree, strength
    )
