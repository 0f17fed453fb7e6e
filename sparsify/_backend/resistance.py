"""Resistances and their sums, with NetworkX's signatures, answers and messages."""

import math
from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np

from .._graph.edge_list import EdgeList
from .._graph.scaling import middle_exponent, rescaled
from .._resistance import kirchhoff, pairs
from .._resistance.all_pairs import all_resistances
from .._resistance.closeness import closeness
from .._resistance.green import green
from .._runtime.types import Floats
from .reading import Listed, read_connected


def resistance_distance(
    G: nx.Graph,
    nodeA: Any = None,
    nodeB: Any = None,
    weight: Any = None,
    invert_weight: bool = True,
) -> Any:
    listed = _read_nonempty(G)
    if not listed.is_connected():
        raise nx.NetworkXError("Graph G must be strongly connected.")
    for letter, node in ("A", nodeA), ("B", nodeB):
        if node is not None and node not in G:
            raise nx.NetworkXError(f"Node {letter} is not in graph G.")
    graph = listed.graph(listed.weights(weight, invert_weight))
    labels = listed.labels
    named = [node for node in (nodeA, nodeB) if node is not None]
    if len(named) == 2:
        return float(pairs.resistance_distance(graph, [named])[0])
    if len(named) == 1:
        values = _resistances_to(graph, labels.index(named[0]))
        return dict(zip(labels, values.tolist(), strict=True))
    rows = (dict(zip(labels, row.tolist(), strict=True)) for row in all_resistances(graph))
    return dict(zip(labels, rows, strict=True))


def effective_graph_resistance(
    G: nx.Graph, weight: Any = None, invert_weight: bool = True
) -> float:
    listed = _read_nonempty(G)
    if not listed.is_connected():
        return math.inf
    graph = listed.graph(listed.weights(weight, invert_weight))
    return kirchhoff.kirchhoff_index(graph, rtol=0)


def kemeny_constant(G: nx.Graph, *, weight: Any = None) -> float:
    listed = _read_nonempty(G)
    if not listed.is_connected():
        raise nx.NetworkXError("Graph G must be connected.")
    weights = listed.weights(weight)
    if (weights < 0).any():
        raise nx.NetworkXError("The weights of graph G must be nonnegative.")
    graph = listed.graph(weights, may_vanish=True)
    masses = graph.degrees.copy()
    masses[graph.loops.nodes] += graph.loops.weights  # NetworkX's walk takes self-loops.

    exponent = middle_exponent(graph)
    graph = rescaled(graph, exponent)
    masses = np.ldexp(masses, -exponent)
    constant = kirchhoff.weighted_trace(graph, masses, 0, np.random.default_rng(0))
    if constant == math.inf:
        raise NotImplementedError("only edges of weight zero hold the graph together")
    return constant


def current_flow_closeness_centrality(
    G: nx.Graph, weight: Any = None, dtype: Any = float, solver: str = "lu"
) -> dict[Hashable, float]:
    if len(G) < 2:  # No current flows, and what NetworkX says then depends on its version.
        return nx.current_flow_closeness_centrality.orig_func(G, weight, dtype, solver)
    listed = read_connected(G, dtype, solver)
    values = closeness(listed.graph(listed.weights(weight)), 0, np.random.default_rng(0))
    return dict(zip(listed.labels, values.tolist(), strict=True))


def _resistances_to(graph: EdgeList, node: int) -> Floats:
    """Compute the resistance from every node to `node`.

    With that node as the ground they are the inverse's diagonal, so nothing cancels.
    """
    exponent = middle_exponent(graph)
    inverse = green(rescaled(graph, exponent), roots=np.array([node]))
    return np.ldexp(inverse.diagonal(), -exponent)


def _read_nonempty(G: nx.Graph) -> Listed:
    if len(G) == 0:
        raise nx.NetworkXError("Graph G must contain at least one node.")
    return Listed.of(G)
