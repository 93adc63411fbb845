import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import cdist

from emulator.access.tree.scheduling.routing import MinimumSpanningTree, ShortestPaths
from emulator.access.tree.scheduling.tree_maintenance import TreeMaintenance, TreePolicy
from emulator.common.admission import Admission
from tests.helpers import topology


def keeper(**policy):
    kept = TreeMaintenance(TreePolicy(MinimumSpanningTree(), **policy), source=0)

    def update(time_ns, places, mean_snr=None):
        xy = np.array([(z.real, z.imag) for z in map(complex, places.values())])
        return set(kept.update(time_ns, np.array(list(places)), xy, mean_snr).links)

    return update


@pytest.mark.parametrize("seed", range(5))
def test_shortest_paths_match_networkx(seed):
    xy = np.random.default_rng(seed).uniform(0, 100, (25, 2))
    cost = cdist(xy, xy) ** 2
    paths = nx.single_source_dijkstra_path(nx.from_numpy_array(cost), 3)
    tree = ShortestPaths().tree(topology(cost, 3))
    assert set(tree.links) == {tuple(path[-2:]) for node, path in paths.items() if node != 3}


@pytest.mark.parametrize("routing", [MinimumSpanningTree(), ShortestPaths()])
@pytest.mark.parametrize("limit", [2, 3])
def test_a_degree_limit_still_spans_every_node(routing, limit):
    rng = np.random.default_rng(limit)
    for _ in range(30):
        cost = rng.uniform(1, 9, (20, 20))
        tree = routing.tree(topology(cost + cost.T, 5, limit))
        assert (sorted(tree.hops), len(tree)) == (list(range(20)), 19)
        assert tree.fewest_slots <= limit


def test_hysteresis_keeps_a_parent_until_another_is_clearly_better():
    update = keeper(hysteresis_db=6.02)  # half the distance
    assert update(0, {0: 0, 1: 10j, 2: 100}) == {(0, 1), (0, 2)}
    assert update(1, {0: 0, 1: 49, 2: 100}) == {(0, 1), (0, 2)}
    assert update(2, {0: 0, 1: 51, 2: 100}) == {(0, 1), (1, 2)}


def test_between_rebuilds_the_tree_is_only_mended():
    update = keeper(rebuild_ns=100)
    assert update(0, {0: 0, 1: 10, 2: 20, 3: 30}) == {(0, 1), (1, 2), (2, 3)}
    moved = {0: 0, 1: 10, 2: 20, 3: -5}
    assert update(50, moved) == {(0, 1), (1, 2), (2, 3)}
    assert update(60, {**moved, 4: 12 + 1j}) == {(0, 1), (1, 2), (2, 3), (1, 4)}
    assert update(100, moved) == {(0, 1), (1, 2), (0, 3)}
    assert update(110, {0: 0, 2: 20, 3: -5}) == {(0, 2), (0, 3)}


def test_only_nodes_in_range_belong_and_one_of_them_takes_over():
    update = keeper(admission=Admission(range_m=50))
    far = {4: 200, 5: 210, 6: 220, 7: 230}
    assert update(0, {0: 0, 1: 20, 2: 30, 3: 45, **far}) == {(0, 1), (1, 2), (2, 3)}
    assert update(1, {1: 20, 2: 30, 3: 45, **far}) == {(2, 1), (2, 3)}


def test_by_path_loss_the_tree_goes_round_a_wall():
    def mean_snr(tx, rx):
        return np.where(tx + rx == 1, 1e-3, 1.0)  # nodes 0 and 1 cannot see each other

    assert keeper(by_path_loss=True)(0, {0: 0, 1: 1, 2: 50}, mean_snr) == {(0, 2), (2, 1)}
