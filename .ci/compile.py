"""Compile the commonest loops, while a second core installs what the tests need.

Otherwise both test workers would compile them, each for itself.
"""

import gc

import numpy as np

import sparsify as sp

gc.disable()  # A sixth of the time.
rng = np.random.default_rng(0)
points = rng.normal(size=(4100, 2))
kernel = sp.KernelGraph(points, gamma=300.0)
graph = sp.sparsify(kernel, edges=20 * len(points), seed=0)
sp.sparsify(kernel, epsilon=0.8, seed=0)
sp.sparsify(graph, edges=len(points) + 100, seed=0)
sp.sparsify(sp.KernelGraph(points[:400]), epsilon=0.8, seed=0)
sp.sparsify(sp.Projection(rng.random((400, 30)) < 0.3), epsilon=0.8, seed=0)
for strategy in "auto", "multigrid", "cholesky", "elimination":
    for b in points[:, 0], points:
        sp.LaplacianSolver(graph, strategy=strategy).solve(b, 1e-3, project=True)
