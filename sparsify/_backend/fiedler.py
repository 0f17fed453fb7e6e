"""The Fiedler vector and its uses, with NetworkX's signatures, answers and messages.

Every `method` finds the same vector, up to its sign, and so does every `seed`.
"""

from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np

from .._eigen.limits import FINEST_RTOL
from .._eigen.spectrum import laplacian_eigenpairs
from .._graph.connectivity import any_forest
from .._graph.edge_list import EdgeList
from .._runtime.types import Floats
from .reading import Listed

_NETWORKX_METHODS = "tracemin", "tracemin_pcg", "tracemin_lu", "lanczos", "lobpcg"
# NetworkX's tolerance is relative to the matrix and ours to the eigenvalue, which is stricter.
_COARSEST_TOL = 1e-3  # A larger one is lowered to this.


def algebraic_connectivity(
    G: nx.Graph,
    weight: Any = "weight",
    normalized: bool = False,
    tol: float = 1e-8,
    method: str = "tracemin_pcg",
    seed: Any = None,
) -> float:
    graph = _read_two_or_more_nodes(G, weight)
    if any_forest(graph).component.any():
        return 0.0
    if graph.n_nodes == 2:
        return 2.0 if normalized else 2 * float(graph.weights[0])
    _check_method(method)
    return _fiedler_pair(graph, normalized, tol)[0]


def fiedler_vector(
    G: nx.Graph,
    weight: Any = "weight",
    normalized: bool = False,
    tol: float = 1e-8,
    method: str = "tracemin_pcg",
    seed: Any = None,
) -> Floats:
    graph = _read_two_or_more_nodes(G, weight)
    if any_forest(graph).component.any():
        raise nx.NetworkXError("graph is not connected.")
    if graph.n_nodes == 2:
        return np.array([1.0, -1.0])
    _check_method(method)
    return _fiedler_pair(graph, normalized, tol)[1]


def spectral_bisection(
    G: nx.Graph,
    weight: Any = "weight",
    normalized: bool = False,
    tol: float = 1e-8,
    method: str = "tracemin_pcg",
    seed: Any = None,
) -> tuple[set[Hashable], set[Hashable]]:
    if G.is_directed():
        raise nx.NetworkXNotImplemented("not implemented for directed type")
    vector = fiedler_vector(G, weight, normalized, tol, method)
    negative = {node for node, value in zip(G, vector, strict=True) if value < 0}
    return negative, set(G) - negative


def spectral_ordering(
    G: nx.Graph,
    weight: Any = "weight",
    normalized: bool = False,
    tol: float = 1e-8,
    method: str = "tracemin_pcg",
    seed: Any = None,
) -> list[Hashable]:
    if len(G) == 0:
        raise nx.NetworkXError("graph is empty.")
    graph = _read_absolute(G, weight)
    _check_method(method)

    # Nodes and edges are grouped by component. Each group is then sorted by its own Fiedler vector.
    component = any_forest(graph).component
    nodes = np.argsort(component, kind="stable")
    places = np.argsort(nodes)
    components, starts, sizes = np.unique(component[nodes], return_index=True, return_counts=True)
    edge_order = np.argsort(component[graph.u])
    edge_starts = np.searchsorted(component[graph.u[edge_order]], components[1:])
    for start, size, edges in zip(starts, sizes, np.split(edge_order, edge_starts), strict=True):
        if size <= 2:
            continue
        u = places[graph.u[edges]] - start
        v = places[graph.v[edges]] - start
        part = EdgeList.unchecked(int(size), u, v, graph.weights[edges])
        _, vector = _fiedler_pair(part, normalized, tol)
        members = nodes[start : start + size]
        members[:] = members[np.argsort(vector, kind="stable")]
    return [graph.labels[node] for node in nodes.tolist()]


def _read_absolute(G: nx.Graph, weight: Any) -> EdgeList:
    """Read the graph with the absolute values of its weights, as NetworkX does here."""
    listed = Listed.of(G)
    return listed.graph(np.abs(listed.weights(weight)), may_vanish=True)


def _read_two_or_more_nodes(G: nx.Graph, weight: Any) -> EdgeList:
    """Read the graph as `_read_absolute` does, but refuse one with fewer than two nodes."""
    if len(G) < 2:
        raise nx.NetworkXError("graph has less than two nodes.")
    return _read_absolute(G, weight)


def _check_method(method: str) -> None:
    if method not in _NETWORKX_METHODS:
        raise nx.NetworkXError(f"unknown method {method!r}.")


def _fiedler_pair(graph: EdgeList, normalized: bool, tol: float) -> tuple[float, Floats]:
    """Return the second eigenvalue and its vector, whose first entry is made not positive."""
    rtol = min(max(tol, FINEST_RTOL), _COARSEST_TOL)
    values, vectors = laplacian_eigenpairs(graph, 2, normalized=bool(normalized), rtol=rtol, seed=0)
    sign = -1 if vectors[0, 1] > 0 else 1
    return float(values[1]), vectors[:, 1] * sign
