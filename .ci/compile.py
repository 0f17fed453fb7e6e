"""Compile the commonest loops, while the set-up would leave a core idle.

Otherwise both test workers would compile them, each for itself. The argument names one half.
"""

import gc
import sys

import numpy as np
from scipy import sparse

import sparsify as sp


def sampling(rng: np.random.Generator) -> None:
    points = rng.normal(size=(4100, 2))
    kernel = sp.KernelGraph(points, gamma=300.0)
    graph = sp.sparsify(kernel, edges=20 * len(points), seed=0)
    sp.sparsify(kernel, epsilon=0.8, seed=0)
    sp.sparsify(graph, edges=len(points) + 100, seed=0)
    sp.sparsify(sp.KernelGraph(points[:400]), epsilon=0.8, seed=0)
    sp.sparsify(sp.Projection(rng.random((400, 30)) < 0.3), epsilon=0.8, seed=0)


def solving(rng: np.random.Generator) -> None:
    grid = sparse.triu(sp.datasets.grid_power(30, 1), format="csr")
    b = rng.normal(size=(900, 2))
    for decades in 1, 40:  # Weak cuts have loops of their own.
        grid.data = 10 ** rng.uniform(0, decades, grid.nnz)
        for strategy in "auto", "multigrid", "cholesky", "elimination":
            solver = sp.LaplacianSolver(grid + grid.T, fixed=[0], strategy=strategy)
            solver.solve(b[:, 0], 1e-3)
            solver.solve(b, 1e-3)
        sp.effective_resistances(grid + grid.T, rtol=0)


if __name__ == "__main__":
    gc.disable()  # Collecting would take a sixth of the time.
    {"sampling": sampling, "solving": solving}[sys.argv[1]](np.random.default_rng(0))
