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
from .reading import read_connected

ByNode = dict[Hashable, float]
ByEdge = dict[tuple[Hashable, Hashable], float]


def current_flow_betweenness_centrality(
    G: nx.Graph,
    normalized: bool = True,
    weight: Any = None,
    dtype: Any = float,
    solver: str = "full",
) -> ByNode:
    graph, divisor = _graph_and_divisor(G, normalized, weight, dtype, solver)
    values = between_others(graph, over_edges(graph, sums_over_pairs))
    return _by_node(graph, 2 * values / divisor)


def edge_current_flow_betweenness_centrality(
    G: nx.Graph,
    normalized: bool = True,
    weight: Any = None,
    dtype: Any = float,
    solver: str = "full",
) -> ByEdge:
    graph, divisor = _graph_and_divisor(G, normalized, weight, dtype, solver)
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
    graph, divisor = _graph_and_divisor(G, normalized, weight, dtype, solver)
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
    graph, divisor = _graph_and_divisor(G, normalized, weight, dtype, solver)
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
    """Estimate betweenness from the very pairs of nodes that NetworkX would draw."""
    listed = read_connected(G, dtype, solver)
    n = len(G)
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

    graph = listed.graph(listed.weights(weight))
    random_state = nx.utils.create_py_random_state(seed)
    ordering = _reverse_cuthill_mckee(G)
    pairs = ordering[[random_state.sample(range(n), 2) for _ in range(count)]]
    u, v = pairs.T
    circuit = Circuit(graph, "auto")
    sums = np.sum(pair_flows(circuit, u, v, lambda flows: np.abs(flows).sum(axis=1)), axis=0)
    # Each pair adds a half at its own two nodes, which do not lie between it.
    through = half_sums(graph, sums) - np.bincount(pairs.ravel(), minlength=n) / 2
    factor = all_over_others / count * (1.0 if normalized else others / 2)
    return _by_node(graph, np.maximum(through, 0) * factor)


def _graph_and_divisor(
    G: nx.Graph, normalized: bool, weight: Any, dtype: Any, solver: str
) -> tuple[EdgeList, float]:
    """Read the graph, and return it with the number that NetworkX divides its sums by."""
    listed = read_connected(G, dtype, solver)
    n = len(G)
    if G.is_multigraph() or (listed.u == listed.v).any() or n < 3:
        raise NotImplementedError("parallel edges, self-loops or fewer than three nodes")
    graph = listed.graph(listed.weights(weight))
    divisor = (n - 1.0) * (n - 2.0) if normalized else 2.0
    return graph, divisor


def _between_subsets(graph: EdgeList, sources: Any, targets: Any) -> Floats:
    """Sum each edge's current over all pairs of a source and a target."""
    if not (isinstance(sources, Collection) and isinstance(targets, Collection)):
        raise NotImplementedError("sources and targets must be collections")
    index_of = {label: index for index, label in enumerate(graph.labels)}
    terminals = np.array([index_of[node] for node in (*sources, *targets)], np.int32)
    if len(sources) == 0 or len(targets) == 0:
        return np.zeros(graph.n_edges)

    def sums_across(currents: Floats) -> Floats:
        """Sum over all pairs of terminals, less the pairs of two sources or of two targets."""
        sides = np.hsplit(currents, [len(sources)])
        within = sum(sums_over_pairs(side.copy()) for side in sides)
        return np.maximum(sums_over_pairs(currents) - within, 0)

    if len(terminals) * graph.n_edges > HELD_ENTRIES or len(terminals) > graph.n_nodes / 8:
        return over_edges(graph, lambda currents: sums_across(currents.take(terminals, axis=1)))
    # With few terminals, each gets one solve, for a current from it to the first of them.
    ground = np.full_like(terminals, terminals[0])
    currents = np.hstack(pair_flows(Circuit(graph, "auto"), terminals, ground, np.copy))
    return sums_across(currents)


def _reverse_cuthill_mckee(G: nx.Graph) -> Ints:
    """List the nodes of a connected graph in the order in which NetworkX numbers them."""
    rcm = nx.utils.rcm
    index_of = {label: index for index, label in enumerate(G)}
    # The public function walks a slow view of the graph, so it is only the fallback.
    ordering = getattr(rcm, "connected_cuthill_mckee_ordering", rcm.cuthill_mckee_ordering)
    return np.array([index_of[node] for node in ordering(G)][::-1], np.int32)


def _by_node(graph: EdgeList, values: Floats) -> ByNode:
    return dict(zip(graph.labels, values.tolist(), strict=True))


def _by_edge(G: nx.Graph, graph: EdgeList, values: Floats) -> ByEdge:
    """Key the values as NetworkX does, which names first the end that is first in its ordering."""
    place = np.argsort(_reverse_cuthill_mckee(G))
    is_in_order = place[graph.u] < place[graph.v]
    firsts = np.where(is_in_order, graph.u, graph.v).tolist()
    seconds = np.where(is_in_order, graph.v, graph.u).tolist()
    label_of = graph.labels.__getitem__
    keys = zip(map(label_of, firsts), map(label_of, seconds), strict=True)
    return dict(zip(keys, values.tolist(), strict=True))
