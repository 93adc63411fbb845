"""A frame's tree and collision graph, for networkx."""

from itertools import combinations
from typing import Any

import networkx as nx
import pandas as pd


def tree_graph(frame: pd.DataFrame, nodes: pd.DataFrame, links: pd.DataFrame) -> "nx.DiGraph[str]":
    """From one frame's rows. A node that is there and not in the tree is left out."""
    tree: nx.DiGraph[str] = nx.DiGraph()
    tree.graph.update(*_records(frame))
    if tree.graph["source"] is not None:
        tree.add_node(tree.graph["source"], hop=0)
    for link in _records(links.drop(columns="frame")):
        tree.add_node(link["rx"], hop=link["hop"])
        tree.add_edge(link.pop("tx"), link.pop("rx"), **link)
    for node in _records(nodes[nodes["node"].isin(tree)].drop(columns="frame")):
        tree.add_node(node.pop("node"), **node, pos=(node["x_m"], node["y_m"]))
    return tree


def collision_graph(tree: "nx.DiGraph[str]") -> "nx.Graph[tuple[str, str]]":
    """Two links collide if they share a node, which the edge between them names."""
    graph: nx.Graph[tuple[str, str]] = nx.Graph()
    graph.graph.update(tree.graph)
    graph.add_nodes_from(((tx, rx), link) for tx, rx, link in tree.edges(data=True))
    for node in tree:
        touching = [*tree.in_edges(node), *tree.out_edges(node)]
        graph.add_edges_from(combinations(touching, 2), node=node)
    return graph


def _records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    """With plain values, and None for null."""
    return table.astype(object).where(table.notna(), None).to_dict("records")
