"""Current-flow betweenness, with NetworkX's signatures, answers and messages."""

import math
from collections.abc import Collection, Hashable
from typing import Any

import networkx as nx
import numpy as np

from .._graph.edge_list import EdgeList
from .._resistance.betweenness import (
    HELD_ENTRIES,
    between_others,
    over_edges,
    pair_flows,
    sums_over_pairs,
)
from .._resistance.circuit import Circuit
from .._resistance.currents import half_sums
from .._runtime.types import Floats, Ints
from .reading import connected

ByNode = dict[Hashable, float]
ByEdge = dict[tuple[Hashable, Hashable], float]


def current_flow_betweenness_centrality(
    G: nx.Graph,
    normalized: bool = True,
    weight: Any = None,
    dtype: Any = float,
    solver: str = "full",
) -> ByNode:
    graph, divisor = _read(G, normalized, weight, dtype, solver)
    values = between_others(graph, over_edges(graph, sums_over_pairs))
    return _by_node(graph, 2 * values / divisor)


def edge_current_flow_betweenness_centrality(
    G: nx.Graph,
    normalized: bool = True,
    weight: Any = None,
    dtype: Any = float,
    solver: str = "full",
) -> ByEdge:
    graph, divisor = _read(G, normalized, weight, dtype, solver)
    return _by_edge(G, graph, over_edges(graph, sums_over_pairs) / divisor)


def current_flow_betweenness_centrality_subset(
    G: nx.Graph,
    sources: Any,
    targets: Any,
    normalized: bool = True,
    weight: Any = None,
    dtype: Any = float,
    solver: str = "lu",
) -> ByNode:
    graph, divisor = _read(G, normalized, weight, dtype, solver)
    through = half_sums(graph, _between_subsets(graph, sources, targets))
    return _by_node(graph, through / divisor + 1 / (2 - graph.n_nodes))


def edge_current_flow_betweenness_centrality_subset(
    G: nx.Graph,
    sources: Any,
    targets: Any,
    normalized: bool = True,
    weight: Any = None,
    dtype: Any = float,
    solver: str = "lu",
) -> ByEdge:
    graph, divisor = _read(G, normalized, weight, dtype, solver)
    return _by_edge(G, graph, _between_subsets(graph, sources, targets) / 2 / divisor)


def approximate_current_flow_betweenness_centrality(
    G: nx.Graph,
    normalized: bool = True,
    weight: Any = None,
    dtype: Any = float,
    solver: str = "full",
    epsilon: float = 0.5,
    kmax: int = 10000,
    seed: Any = None,
    *,
    sample_weight: float = 1,
) -> ByNode:
    """It draws the very pairs that NetworkX would."""
    listed, n = connected(G, dtype, solver), len(G)
    if n < 3:
        return dict.fromkeys(G, 0.0)
    if epsilon <= 0:
        raise nx.NetworkXError(f"Epsilon must be positive. Got {epsilon=}.")
    if sample_weight <= 0:
        raise nx.NetworkXError(f"Sample weight must be positive. Got {sample_weight=}.")
    others = (n - 1.0) * (n - 2.0)
    all_over_others = n * (n - 1) / others
    count = int(sample_weight * math.ceil((all_over_others / epsilon) ** 2 * math.log(n)))
    if count > kmax:
        message = f"Number random pairs k>kmax ({count}>{kmax}) "
        raise nx.NetworkXError(message, "Increase kmax or epsilon")
    if G.is_multigraph() or count == 0:
        raise NotImplementedError("parallel edges, or no pairs to draw")
    graph, drawn = listed.graph(listed.weights(weight)), nx.utils.create_py_random_state(seed)
    pairs = _cuthill_mckee(G)[[drawn.sample(range(n), 2) for _ in range(count)]]
    circuit, (u, v) = Circuit(graph, "auto"), pairs.T
    sums = np.sum(pair_flows(circuit, u, v, lambda flows: np.abs(flows).sum(axis=1)), axis=0)
    through = half_sums(graph, sums) - np.bincount(pairs.ravel(), minlength=n) / 2
    factor = all_over_others / count * (1.0 if normalized else others / 2)
    return _by_node(graph, np.maximum(through, 0) * factor)


def _read(
    G: nx.Graph, normalized: bool, weight: Any, dtype: Any, solver: str
) -> tuple[EdgeList, float]:
    """And what NetworkX divides by."""
    listed, n = connected(G, dtype, solver), len(G)
    if G.is_multigraph() or (listed.u == listed.v).any() or n < 3:
        raise NotImplementedError("parallel edges, self-loops or fewer than three nodes")
    return listed.graph(listed.weights(weight)), (n - 1.0) * (n - 2.0) if normalized else 2.0


def _between_subsets(graph: EdgeList, sources: Any, targets: Any) -> Floats:
    """Each edge's sum over a source and a target."""
    if not (isinstance(sources, Collection) and isinstance(targets, Collection)):
        raise NotImplementedError("sources and targets must be collections")
    place = {label: at for at, label in enumerate(graph.labels)}
    named = np.array([place[node] for node in (*sources, *targets)], np.int32)
    if not (len(sources) and len(targets)):
        return np.zeros(graph.n_edges)

    def across(currents: Floats) -> Floats:
        within = sum(sums_over_pairs(part.copy()) for part in np.hsplit(currents, [len(sources)]))
        return np.maximum(sums_over_pairs(currents) - within, 0)

    if len(named) * graph.n_edges > HELD_ENTRIES or len(named) > graph.n_nodes / 8:
        return over_edges(graph, lambda currents: across(currents.take(named, axis=1)))
    common = np.full_like(named, named[0])
    return across(np.hstack(pair_flows(Circuit(graph, "auto"), named, common, np.copy)))


def _cuthill_mckee(G: nx.Graph) -> Ints:
    """Reversed, of a connected graph. NetworkX's public function walks a slow view of it."""
    rcm, place = nx.utils.rcm, {label: at for at, label in enumerate(G)}
    ordering = getattr(rcm, "connected_cuthill_mckee_ordering", rcm.cuthill_mckee_ordering)
    return np.array([place[node] for node in ordering(G)][::-1], np.int32)


def _by_node(graph: EdgeList, values: Floats) -> ByNode:
    return dict(zip(graph.labels, values.tolist(), strict=True))


def _by_edge(G: nx.Graph, graph: EdgeList, values: Floats) -> ByEdge:
    """NetworkX's keys name first the end that comes first in its ordering."""
    turn, label = np.argsort(_cuthill_mckee(G)), graph.labels.__getitem__
    ends = np.where(turn[graph.u] < turn[graph.v], [graph.u, graph.v], [graph.v, graph.u]).tolist()
    keys = zip(map(label, ends[0]), map(label, ends[1]), strict=True)
    return dict(zip(keys, values.tolist(), strict=True))
