"""The Spielman-Srivastava recipe, with the parameters of Laplacians.jl, on apxchol's solver."""

import apxchol
import numpy as np
from scipy import sparse


def spielman_srivastava(adjacency: sparse.csr_array, edges: int, seed: int) -> sparse.csr_array:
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
    solver = apxchol.factorize(sparse.csc_matrix(laplacian.T), seed=seed)

    scores = np.zeros(m)
    for _ in range(round(4 * np.log(n))):
        solution = solver.solve(incidence.T @ rng.standard_normal(m), rtol=1e-2)
        if not solution.converged:
            raise RuntimeError("apxchol did not converge")
        scores += (incidence @ solution.x) ** 2

    rate = edges / scores.sum()
    for _ in range(3):  # Make up for the probabilities that are cut off at one.
        rate *= edges / np.minimum(rate * scores, 1).sum()
    chances = np.minimum(rate * scores, 1)
    kept = rng.random(m) < chances
    half = sparse.csr_array((weights[kept] / chances[kept], (u[kept], v[kept])), shape=(n, n))
    return half + half.T
