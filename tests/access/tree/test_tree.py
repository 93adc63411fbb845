from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from emulator.access.control.tree import Tree
from emulator.access.tree.scheduling.plan import NO_SLOT
from emulator.access.tree.scheduling.recolour import shortest_swap
from emulator.mobility.position_file import read_static
from tests.helpers import ROOT, spanning_tree


@pytest.mark.parametrize("seed", range(5))
def test_tree_and_collisions_match_networkx(seed):
    xy = np.random.default_rng(seed).uniform(0, 100, (25, 2))
    graph = nx.Graph()
    for a, b in combinations(range(25), 2):
        graph.add_edge(a, b, weight=np.linalg.norm(xy[a] - xy[b]))
    reference, tree = nx.minimum_spanning_tree(graph), spanning_tree(xy, source=7)
    assert set(tree.links) == set(nx.bfs_edges(reference, 7))
    assert tree.hops == nx.shortest_path_length(reference, 7)
    collisions = nx.line_graph(reference)
    for link, others in zip(tree.links, tree.collisions, strict=True):
        colliding = {tuple(sorted(tree.links[other])) for other in others}
        assert colliding == {tuple(sorted(e)) for e in collisions[tuple(sorted(link))]}


def test_the_bundled_layout_has_the_papers_tree_shape():
    tree = spanning_tree(
        list(read_static(ROOT / "scenarios" / "paper_nodes.csv").positions.values())
    )
    assert (len(tree), tree.fewest_slots, max(map(len, tree.collisions))) == (29, 3, 4)


def test_a_swap_always_frees_a_slot_at_the_largest_node_degree():
    rng, dead_ends = np.random.default_rng(0), 0
    for _ in range(200):
        tree = spanning_tree(rng.uniform(size=(20, 2)))
        slots, slot = tree.fewest_slots, np.full(len(tree), NO_SLOT)
        for link in rng.permutation(len(tree)):
            legal = sorted(set(range(slots)) - set(slot[tree.collisions[link]]))
            if legal:
                slot[link] = rng.choice(legal)
                continue
            dead_ends += 1
            swap = shortest_swap(tree, slot, slots, link)
            slot[swap.links] = swap.freed + swap.other - slot[swap.links]
            slot[link] = swap.freed
        assert all(len(set(slot[links])) == len(links) for links in tree.links_at.values())
        assert set(slot) <= set(range(slots))
    assert dead_ends > 30


def test_no_swap_helps_a_node_with_more_links_than_slots():
    star = Tree(0, [(0, 1), (0, 2), (0, 3)])
    assert shortest_swap(star, np.array([0, 1, NO_SLOT]), 2, 2) is None
