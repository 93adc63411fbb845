"""A user's own scheduler or routing, held to the rules. docs/own-algorithms.md describes both."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from emulator.common.errors import InputError
from emulator.phy.belief import Belief, Transmission, best_alone, expected_sinr, reaches
from emulator.scheduling.beliefs import Beliefs
from emulator.scheduling.plan import NO_SLOT, Plan, Scheduler
from emulator.scheduling.routing import Survey
from emulator.scheduling.tree import Tree

SLACK = 1e-5  # on the limit to power and on a beam's norm: enough for single precision


@dataclass(frozen=True)
class CustomScheduler:
    label: str
    inner: Any
    names: Sequence[str]
    fallback: Scheduler  # retunes under LPCSI

    def plan(self, tree: Tree, beliefs: Beliefs, slots: int, threshold: float) -> Plan:
        links = [(self.names[tx], self.names[rx]) for tx, rx in tree.links]

        def channels(slot: int) -> Belief:
            if not 0 <= slot < slots:
                raise self._refusal(f"it asked for the channels of slot {slot}, of {slots}")
            return beliefs.among(slot, range(len(tree)))

        answer = self.inner.plan(list(links), channels, slots, threshold)
        gain = best_alone(beliefs.own(slots))
        try:
            slot, beam, power = (np.array(part, order="C") for part in answer)
            slot, beam = slot.astype(np.int64, casting="safe"), beam.astype(complex)
            power = power.astype(float, casting="safe")
        except (TypeError, ValueError):
            raise self._refusal("it must be slot (integers), beam and power (real)") from None
        if not slot.shape == power.shape == (len(tree),) or beam.shape != gain[0].shape[1:]:
            raise self._refusal(
                f"slot, beam and power must be (L,), (L, M), (L,) for {gain[0].shape[1:]}"
            )
        self._check(tree, [f"{tx} -> {rx}" for tx, rx in links], slots, slot, beam, power)

        idle, sinr = slot == NO_SLOT, gain[1].max(axis=0)
        too_weak = idle & ~reaches(sinr, threshold)
        beam[idle], power = gain[0][0][idle], np.where(idle, 0, np.minimum(power, 1))
        beam /= np.linalg.norm(beam, axis=1, keepdims=True)
        for index in set(slot[~idle].tolist()):
            members = np.flatnonzero(slot == index).tolist()
            sent = Transmission(beam[members], power[members])
            sinr[members] = expected_sinr(beliefs.among(index, members), sent).sinr
        return Plan(slots, threshold, slot, beam, power, sinr, too_weak)

    def retune(self, belief: Belief, planned: Transmission, threshold: float) -> Transmission:
        return self.fallback.retune(belief, planned, threshold)

    def _check(
        self, tree: Tree, links: list[str], slots: int, slot: Any, beam: Any, power: Any
    ) -> None:
        for k, link in enumerate(links):
            if not NO_SLOT <= slot[k] < slots:
                raise self._refusal(
                    f"link {link} has slot {slot[k]}; they run from 0 to {slots - 1}"
                )
            if slot[k] == NO_SLOT:
                continue
            if not 0 <= power[k] <= 1 + SLACK:
                raise self._refusal(f"link {link} has a power of {power[k]:g} times the maximum")
            if not abs(np.linalg.norm(beam[k]) - 1) <= SLACK:
                raise self._refusal(
                    f"link {link} has a beam of norm {np.linalg.norm(beam[k]):.10g}, not 1"
                )
            for other in tree.collisions[k]:
                if slot[other] == slot[k]:
                    raise self._refusal(
                        f"links {link} and {links[other]} collide at a node in slot {slot[k]}"
                    )

    def _refusal(self, reason: str) -> InputError:
        return InputError(f"{self.label} made an invalid plan: {reason}.")


@dataclass(frozen=True)
class CustomRouting:
    label: str
    inner: Any
    names: Sequence[str]

    def tree(self, survey: Survey) -> Tree:
        nodes = {self.names[node]: node for node in survey.nodes.tolist()}
        positions = dict(zip(nodes, map(tuple, survey.xy.tolist()), strict=True))
        answer = self.inner.tree(self.names[survey.source], positions, self._gain(survey, nodes))
        children: dict[str, list[str]] = {name: [] for name in nodes}
        try:
            links = [(tx, rx) for tx, rx in answer]
            for tx, rx in links:
                children.setdefault(tx, []).append(rx)
            strangers = {name for link in links for name in link} - nodes.keys()
        except (TypeError, ValueError):
            raise self._refusal("it must be pairs of ids, each a parent and a child") from None
        if strangers:
            raise self._refusal(f"{min(map(repr, strangers))} is not one of the positions")
        fed = [self.names[survey.source], *(rx for _, rx in links)]
        if len(set(fed)) < len(fed):
            raise self._refusal(f"'{max(fed, key=fed.count)}' has two parents, or is the source")
        reached = fed[:1]
        for name in reached:  # grows on the way
            reached += children[name]
        if cut_off := set(fed) - set(reached):
            raise self._refusal(f"no path leads from the source to '{min(cut_off)}'")
        return Tree(
            survey.source, [(nodes[tx], nodes[rx]) for tx in reached for rx in children[tx]]
        )

    def _gain(self, survey: Survey, nodes: dict[str, int]) -> Callable[[str, str], float]:
        def gain(tx: str, rx: str) -> float:
            if tx not in nodes or rx not in nodes:
                raise self._refusal(f"gain({tx!r}, {rx!r}) needs two ids of positions, as strings")
            return float(survey.strength(np.array([nodes[tx]]), np.array([nodes[rx]]))[0])

        return gain

    def _refusal(self, reason: str) -> InputError:
        return InputError(f"{self.label} made an invalid tree: {reason}.")
