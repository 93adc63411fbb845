"""A user's own scheduler or routing, held to the rules. The manual describes both."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from emulator.access.control.tree import Tree
from emulator.access.tree.scheduling.beliefs import Beliefs
from emulator.access.tree.scheduling.plan import NO_SLOT, Plan, Scheduler
from emulator.access.tree.scheduling.routing import Topology
from emulator.common.arrays import Bools, Ints
from emulator.common.errors import InputError
from emulator.phy.belief import (
    Belief,
    Transmission,
    best_alone,
    expected_sinr,
    on_own_antennas,
    reaches,
)

SLACK = 1e-5  # on the limit to power and on a beam's norm: enough for single precision


@dataclass(frozen=True)
class CustomScheduler:
    label: str
    inner: Any
    names: Sequence[str]
    has_antenna: Callable[[Ints], Bools]
    fallback: Scheduler  # retunes under LPCSI

    def plan(self, tree: Tree, beliefs: Beliefs, slots: int, threshold: float) -> Plan:
        links = [(self.names[tx], self.names[rx]) for tx, rx in tree.links]

        def channels(slot: int) -> Belief:
            if not 0 <= slot < slots:
                raise self._refusal(f"it asked for the channels of slot {slot}, of {slots}")
            return beliefs.among(slot, range(len(tree)))

        answer = self.inner.plan(list(links), channels, slots, threshold)
        gain = best_alone(beliefs.own(slots), beliefs.antennas)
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
        beam = on_own_antennas(beam, self.has_antenna(tree.tx))
        for index in set(slot[~idle].tolist()):
            members = np.flatnonzero(slot == index).tolist()
            sent = Transmission(beam[members], power[members])
            belief, antennas = beliefs.among(index, members), beliefs.antennas[members]
            sinr[members] = expected_sinr(belief, sent, antennas=antennas).sinr
        return Plan(
            slots=slots,
            threshold=threshold,
            slot=slot,
            beam=beam,
            power=power,
            sinr=sinr,
            too_weak=too_weak,
        )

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

    def tree(self, topology: Topology) -> Tree:
        nodes = {self.names[node]: node for node in topology.nodes.tolist()}
        positions = dict(zip(nodes, map(tuple, topology.xy.tolist()), strict=True))
        answer = self.inner.tree(
            self.names[topology.source], positions, self._gain(topology, nodes)
        )
        links = self._checked(answer, self.names[topology.source], nodes)
        return Tree(topology.source, [(nodes[tx], nodes[rx]) for tx, rx in links])

    def _checked(self, answer: Any, source: str, nodes: Collection[str]) -> list[tuple[str, str]]:
        """Its links, from the source down."""
        import networkx as nx  # slow to import

        if isinstance(answer, nx.Graph) and not answer.is_directed():
            answer = self._rooted(answer, source)
        try:
            pairs = answer.edges() if isinstance(answer, nx.Graph) else answer
            graph: nx.MultiDiGraph[str] = nx.MultiDiGraph([(tx, rx) for tx, rx in pairs])
        except (TypeError, ValueError, nx.NetworkXError):
            raise self._refusal(
                "it must be pairs of ids, each a parent and a child, or a networkx graph"
            ) from None
        graph.add_node(source)
        for node in sorted(set(graph) - set(nodes), key=repr):
            raise self._refusal(f"{node!r} is not one of the positions")
        for node in (node for node, parents in graph.in_degree if parents > (node != source)):
            raise self._refusal(f"'{node}' has two parents, or is the source")
        links = list(nx.bfs_edges(graph, source))
        for node in sorted(set(graph) - {source, *(rx for _, rx in links)}):
            raise self._refusal(f"no path leads from the source to '{node}'")
        return links

    def _rooted(self, graph: Any, source: str) -> list[tuple[str, str]]:
        """An undirected graph's edges, led away from the source."""
        import networkx as nx

        with suppress(nx.NetworkXNoCycle):
            loop = ", ".join(f"'{edge[0]}'" for edge in nx.find_cycle(graph))
            raise self._refusal(f"it has a loop through {loop}")
        hops = nx.single_source_shortest_path_length(graph, source) if source in graph else {}
        return [(a, b) if hops.get(a, 0) <= hops.get(b, 0) else (b, a) for a, b in graph.edges()]

    def _gain(self, topology: Topology, nodes: dict[str, int]) -> Callable[[str, str], float]:
        def gain(tx: str, rx: str) -> float:
            if tx not in nodes or rx not in nodes:
                raise self._refusal(f"gain({tx!r}, {rx!r}) needs two ids of positions, as strings")
            return float(topology.strength(np.array([nodes[tx]]), np.array([nodes[rx]]))[0])

        return gain

    def _refusal(self, reason: str) -> InputError:
        return InputError(f"{self.label} made an invalid tree: {reason}.")
