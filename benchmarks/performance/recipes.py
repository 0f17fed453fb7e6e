"""The Spielman-Srivastava recipe, as Laplacians.jl runs it, and NetworKit's estimates."""

from collections.abc import Callable

import apxchol
import networkit
import numpy as np
import pyamg
from scipy import sparse

from ..timing import timed

_RTOL = 1e-2
Solve = Callable[[np.ndarray], np.ndarray]


def on_apxchol(laplacian: sparse.csr_array, seed: int) -> Solve:
    solver = apxchol.factorize(sparse.csc_matrix(laplacian.T), seed=seed)

    def solve(b: np.ndarray) -> np.ndarray:
        if not (solution := solver.solve(b, rtol=_RTOL)).converged:
            raise RuntimeError("apxchol did not converge")
        return solution.x

    return solve


def on_pyamg(laplacian: sparse.csr_array, _: int) -> Solve:
    """For a connected graph, grounded at its first node."""
    hierarchy = pyamg.smoothed_aggregation_solver(
        sparse.csr_matrix(laplacian[1:, 1:]), max_coarse=200
    )
    return lambda b: np.append(0, hierarchy.solve(b[1:], tol=_RTOL, accel="cg"))


def networkit_seconds(adjacency: sparse.csr_array) -> float:
    """Without the conversion."""
    upper, graph = sparse.triu(adjacency, 1, format="coo"), networkit.Graph(adjacency.shape[0])
    graph.addEdges((upper.row.astype(np.uint64), upper.col.astype(np.uint64)))
    graph.indexEdges()
    return timed(
        lambda: networkit.centrality.SpanningEdgeCentrality(graph, 0.5).runParallelApproximation()
    )[1]


def spielman_srivastava(
    adjacency: sparse.csr_array, edges: int, seed: int, set_up: Callable[..., Solve] = on_apxchol
) -> sparse.csr_array:
    """About `edges` edges, from round(4 ln n) Gaussian probes solved to 1e-2 and one coin each."""
    rng, n = np.random.default_rng(seed), adjacency.shape[0]
    upper = sparse.triu(adjacency, 1, format="coo")
    u, v, weights, m = upper.row, upper.col, upper.data, upper.nnz
    roots = np.sqrt(weights)
    entries = np.column_stack([roots, -roots]).ravel(), np.column_stack([u, v]).ravel()
    incidence = sparse.csr_array(
        (*entries, np.arange(0, 2 * m + 1, 2, dtype=u.dtype)), shape=(m, n)
    )
    laplacian = sparse.diags_array(adjacency.sum(axis=1)) - adjacency
    solve = set_up(laplacian, seed)

    scores = np.zeros(m)
    for _ in range(round(4 * np.log(n))):
        scores += (incidence @ solve(incidence.T @ rng.standard_normal(m))) ** 2

    rate = edges / scores.sum()
    for _ in range(3):  # Make up for the probabilities that are cut off at one.
        rate *= edges / np.minimum(rate * scores, 1).sum()
    chances = np.minimum(rate * scores, 1)
    kept = rng.random(m) < chances
    half = sparse.csr_array((weights[kept] / chances[kept], (u[kept], v[kept])), shape=(n, n))
    return half + half.T
