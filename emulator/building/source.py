"""Who belongs to the network, and who is its first source."""

from typing import TYPE_CHECKING

import numpy as np

from emulator.common.admission import Admission, most_central
from emulator.common.errors import InputError, suggest
from emulator.mobility.fleet import Fleet
from emulator.mobility.tracks import Movement, Tracks
from emulator.scenario.schema import Scenario

if TYPE_CHECKING:
    import networkx as nx


def admission(scenario: Scenario, tracks: Tracks) -> Admission:
    if scenario.network.routing != "explicit":
        return Admission(scenario.network.range_m)
    named = explicit_edges(scenario, tracks)
    listed = frozenset(node for node, name in enumerate(tracks.names) if name in named)
    return Admission(scenario.network.range_m, listed)


def explicit_edges(scenario: Scenario, tracks: Tracks) -> "nx.Graph[str]":
    """The user's edges, once they are found to make one tree."""
    import networkx as nx  # slow to import

    graph, where = nx.Graph(scenario.network.edges), f"{scenario.name}: network.edges"
    for name in sorted(set(graph) - set(tracks.names)):
        hint = suggest(name, dict.fromkeys(tracks.names), "nodes")
        when = "at the start of this run" if scenario.drives_live else "in this run"
        if scenario.mobility.equipped < 1:
            hint = "Each vehicle that it names needs a radio; see mobility.equipped."
        raise InputError(f"{where} names '{name}', which is not a node {when}. {hint}")
    first = next(iter(graph))
    for name in sorted(set(graph) - nx.node_connected_component(graph, first)):
        raise InputError(f"{where} has no path from '{first}' to '{name}'. Join the parts.")
    if len(scenario.network.edges) >= len(graph):
        raise InputError(
            f"{where} has a loop, or an edge twice. A tree has one edge less than nodes."
        )
    return graph


def first_source(scenario: Scenario, movement: Movement, fleet: Fleet) -> int:
    """The scenario's own or, of the first nodes that stay longest, the most central."""
    tracks, name = movement.tracks, scenario.network.source
    listed = admission(scenario, tracks).listed
    if name is None and listed is not None:
        fed = {rx for _, rx in scenario.network.edges}
        name = next(tx for tx, _ in scenario.network.edges if tx not in fed)
    if name is None and movement.centre is not None:
        return movement.centre
    first_ns = max(0, int(tracks.enter_ns.min()))
    first = tracks.present(first_ns)
    if name is None:
        xy = tracks.poses(first, first_ns).xy
        # In frames, and to the trace's end, so that the run's length plays no part.
        stay_ns = np.array([movement.stay_ns.get(tracks.names[node], 0) for node in first])
        period_ns = scenario.frame.period_ns
        stay = np.minimum(stay_ns, movement.whole_ns // period_ns * period_ns)
        longest = fleet.is_fixed[first] if fleet.is_fixed.any() else stay == stay.max()
        return most_central(first[longest], xy[longest], xy.mean(axis=0))
    by_name = {tracks.names[node]: node for node in first.tolist()}
    where = f"{scenario.name}: network.source = '{name}'"
    if name not in by_name:
        problem = "is not there at mobility.start_s" if name in tracks.names else "is not a node"
        raise InputError(f"{where} {problem}. {suggest(name, by_name, 'nodes')}")
    if listed is not None and by_name[name] not in listed:
        raise InputError(f"{where} is not in network.edges. Add an edge from it.")
    return int(by_name[name])
