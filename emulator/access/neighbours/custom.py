"""A user's own planner, held to the rules. docs/reference/own-algorithms.md describes it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from emulator.access.neighbours.beliefs import Reports
from emulator.access.neighbours.cycle import Cycle
from emulator.access.neighbours.grants import Grant
from emulator.common.errors import InputError, suggest

_PARTS = ("slots", "power", "beam")


class ReportedNode(NamedTuple):
    """What a planner gets of one node."""

    id: str
    position: tuple[float, float]  # carried on to the middle of the time that the plan is for
    speed_mps: float
    heading_deg: float
    antennas: int
    demand: int  # slots per cycle
    slots: tuple[int, ...]  # that it holds by an order


@dataclass(frozen=True)
class CustomPlanner:
    label: str
    inner: Any
    cycle: Cycle
    names: Sequence[str]

    def grants(self, reports: Reports, time_ns: int) -> dict[int, Grant]:
        forecast, fleet = reports.forecast(time_ns), reports.form.propagation.fleet
        poses, nodes = forecast.poses, {self.names[node]: node for node in forecast.nodes.tolist()}
        shown = []
        for row, (name, node) in enumerate(nodes.items()):
            demand, (x, y) = reports.demands[node], poses.xy[row].tolist()
            motion = (
                math.hypot(*poses.velocity[row]),
                (90 - math.degrees(poses.heading[row])) % 360,
            )
            held = demand.grant.resources if demand.is_ordered else ()
            shown.append(
                ReportedNode(
                    name, (x, y), *motion, fleet.type_of(node).antennas, demand.slots, held
                )
            )

        def gain(tx: str, rx: str) -> float:
            if tx not in nodes or rx not in nodes:
                raise self._refusal(f"gain({tx!r}, {rx!r}) needs two of the nodes' ids")
            return float(forecast.mean_snr(np.array([nodes[tx]]), np.array([nodes[rx]]))[0])

        answer = self.inner.plan(shown, self.cycle.resources, gain)
        if not isinstance(answer, Mapping):
            raise self._refusal(f"it must be a dict from ids to slots, and not {answer!r:.60}")
        for name in (name for name in answer if name not in nodes):
            raise self._refusal(
                f"{name!r:.60} is none of the nodes' ids. {suggest(str(name), nodes, 'ids')}"[:-1]
            )
        return {
            nodes[name]: self._grant(
                name, given, fleet.type_of(nodes[name]).antennas, fleet.most_antennas
            )
            for name, given in answer.items()
        }

    def _grant(self, name: str, given: Any, antennas: int, most_antennas: int) -> Grant:
        parts = given if isinstance(given, Mapping) else {"slots": given}
        if "slots" not in parts or parts.keys() - set(_PARTS):
            raise self._refusal(
                f"the dict for '{name}' must have `slots`, and may have `power` and `beam`"
            )
        power = parts.get("power", 1.0)
        if not (isinstance(power, Real) and 0 < float(power) <= 1):
            raise self._refusal(
                f"'{name}' has a power of {power!r:.60}; it is a share of the most, above 0"
            )
        beam = np.zeros(most_antennas, complex)
        try:
            beam[:antennas] = np.array(parts.get("beam", np.eye(antennas)[0]), complex).reshape(
                antennas
            )
        except (TypeError, ValueError):
            beam[:] = 0
        if not 0 < (norm := np.linalg.norm(beam)) < math.inf:
            raise self._refusal(
                f"the beam of '{name}' must be {antennas} finite numbers, not all 0"
            )
        return Grant(
            self._resources(name, parts["slots"]), tuple((beam / norm).tolist()), float(power)
        )

    def _resources(self, name: str, given: Any) -> tuple[int, ...]:
        resources = list(given) if isinstance(given, Iterable) else [given]
        for one in resources:
            if not (isinstance(one, Integral) and 0 <= int(one) < self.cycle.resources):
                raise self._refusal(
                    f"'{name}' has slot {one!r:.60}; they run from 0 to {self.cycle.resources - 1}"
                )
        if len({one // self.cycle.lanes for one in resources}) < len(resources):
            raise self._refusal(f"'{name}' would send twice at one time")
        return tuple(sorted(map(int, resources)))

    def _refusal(self, reason: str) -> InputError:
        return InputError(f"{self.label} made an invalid plan: {reason}.")
