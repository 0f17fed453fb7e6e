"""The Fiedler vector and its uses, with NetworkX's signatures, answers and messages.

Every `method` finds the same vector, up to its sign, and so does every `seed`.
"""

from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np

from .._eigen.spectrum import laplacian_eigenpairs
from .._graph.connectivity import any_forest
from .._graph.edge_list import EdgeList
from .._runtime.types import Floats
from .reading import Listed

_NETWORKX_METHODS = "tracemin", "tracemin_pcg", "tracemin_lu", "lanczos", "lobpcg"
# NetworkX's tolerance is relative to the matrix and ours to the eigenvalue, which is stricter.
_FINEST_TOL, _COARSEST_TOL = 1e-12, 1e-3


def algebraic_connectivity(
    G: nx.Graph,
    weight: Any = "weight",
    normalized: bool = False,
    tol: float = 1e-8,
    method: str = "tracemin_pcg",
    seed: Any = None,
) -> float:
    if any_forest(graph := _of_two_or_more(G, weight)).component.any():
        return 0.0
    if graph.n_nodes == 2:
        return 2.0 if normalized else 2 * float(graph.weights[0])
    _check_method(method)
    return _second_pair(graph, normalized, tol)[0]


def fiedler_vector(
    G: nx.Graph,
    weight: Any = "weight",
    normalized: bool = False,
    tol: float = 1e-8,
    method: str = "tracemin_pcg",
    seed: Any = None,
) -> Floats:
    if any_forest(graph := _of_two_or_more(G, weight)).component.any():
        raise nx.NetworkXError("graph is not connected.")
    if graph.n_nodes == 2:
        return np.array([1.0, -1.0])
    _check_method(method)
    return _second_pair(graph, normalized, tol)[1]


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
    graph = _absolute(G, weight)
    _check_method(method)
    component = any_forest(graph).component
    nodes, rows = np.argsort(component, kind="stable"), np.argsort(component[graph.u])
    firsts, starts, sizes = np.unique(component[nodes], return_index=True, return_counts=True)
    places = np.argsort(nodes)
    parts = np.split(rows, np.searchsorted(component[graph.u[rows]], firsts[1:]))
    for start, size, own in zip(starts, sizes, parts, strict=True):
        if size > 2:
            u, v = places[graph.u[own]] - start, places[graph.v[own]] - start
            part = EdgeList.unchecked(int(size), u, v, graph.weights[own])
            members = nodes[start : start + size]
            members[:] = members[np.argsort(_second_pair(part, normalized, tol)[1], kind="stable")]
    return [graph.labels[node] for node in nodes.tolist()]


def _absolute(G: nx.Graph, weight: Any) -> EdgeList:
    listed = Listed.of(G)
    return listed.graph(np.abs(listed.weights(weight)), may_vanish=True)


def _of_two_or_more(G: nx.Graph, weight: Any) -> EdgeList:
    if len(G) < 2:
        raise nx.NetworkXError("graph has less than two nodes.")
    return _absolute(G, weight)


def _check_method(method: str) -> None:
    if method not in _NETWORKX_METHODS:
        raise nx.NetworkXError(f"unknown method {method!r}.")


def _second_pair(graph: EdgeList, normalized: bool, tol: float) -> tuple[float, Floats]:
    rtol = min(max(tol, _FINEST_TOL), _COARSEST_TOL)
    values, vectors = laplacian_eigenpairs(graph, 2, normalized=bool(normalized), rtol=rtol, seed=0)
    return float(values[1]), vectors[:, 1] * (-1 if vectors[0, 1] > 0 else 1)
