"""Kernel graphs. Times are multiples of one blocked sweep of scikit-learn's `rbf_kernel`."""

import os
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse
from sklearn.metrics import normalized_mutual_info_score
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.neighbors import kneighbors_graph

from sparsify import Incidence, KernelGraph, sparsify
from sparsify._graph.passes import Passes

from ..isolated import Run, isolated
from ..timing import timed
from .quality import clusters, cost, error_of, warm_up

_BLOCK_ENTRIES = 2**23
_NEIGHBOURS = 24  # About 16 edges a node, once symmetrised.
# stag needs NumPy below 2, so it runs under the Python that STAG_PYTHON names.
_STAG = """
import sys, time, numpy, scipy.sparse, stag.cluster, stag.utility
points, start = stag.utility.DenseMat(numpy.load(sys.argv[1] + ".npy")), time.perf_counter()
graph = stag.cluster.approximate_similarity_graph(points, float(sys.argv[2]))
seconds = time.perf_counter() - start
scipy.sparse.save_npz(sys.argv[1], scipy.sparse.csr_matrix(graph.adjacency().to_scipy()))
print(seconds, open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def report(folder: Path | None) -> None:
    print("| points | route | time | memory | edges a node | error | agreement with the classes |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for name in ("pendigits", "letters"):
        if folder is None or not (path := folder / f"{name}.npz").exists():
            print(f"| {name} | skipped: no points/{name}.npz beside --graphs |")
            continue
        with np.load(path) as stored:
            _compare(name, stored["X"].astype(float), stored["labels"].ravel())
    rng = np.random.default_rng(0)
    points = rng.normal(size=(100_000, 16)) + 1.5 * rng.normal(size=(20, 16)).repeat(5000, axis=0)
    unit, run = sweep_seconds(points), isolated(partial(_ours, points, edges=1_600_000), warm_up)
    print(f"| 100,000 in 20 blobs | `edges=16*n` | {cost(run, unit)} | 16.0 | not run | |")


def _compare(name: str, points: np.ndarray, classes: np.ndarray) -> None:
    graph, n, unit = KernelGraph(points), len(points), sweep_seconds(points)
    routes = {
        "`edges=16*n`": partial(isolated, partial(_ours, points, edges=16 * n), warm_up),
        "formed, `edges=16*n`": partial(isolated, partial(_formed, points, edges=16 * n), warm_up),
        "`epsilon=0.5`": partial(isolated, partial(_ours, points, epsilon=0.5), warm_up),
        "formed, `epsilon=0.5`": partial(isolated, partial(_formed, points, epsilon=0.5), warm_up),
        "24 neighbours": partial(isolated, partial(_neighbours, points, graph.gamma)),
    }
    if "STAG_PYTHON" in os.environ:
        routes["stag"] = partial(stag, points, graph.gamma)
    for route, start in routes.items():
        run = start()
        sample, found = run.outcome, clusters(run.outcome, len(set(classes)))
        error = "≤ 0.5" if "epsilon" in route else f"{error_of(graph, sample):.3f}"
        print(
            f"| {name} | {route} | {cost(run, unit)} | {sample.nnz / 2 / n:.2f} | {error} "
            f"| {normalized_mutual_info_score(classes, found):.3f} |",
            flush=True,
        )


def sweep_seconds(points: np.ndarray) -> float:
    gamma, step = KernelGraph(points).gamma, _BLOCK_ENTRIES // len(points)

    def sweep() -> None:
        for first in range(0, len(points), step):
            rbf_kernel(points[first : first + step], points, gamma=gamma)

    return timed(sweep)[1]


def _ours(points: np.ndarray, **target: float) -> sparse.csr_array:
    return sparsify(KernelGraph(points), **target, seed=0, progress=False)


def _formed(points: np.ndarray, **target: float) -> sparse.csr_array:
    """Through an edge list, since a large dense array would be read in passes too."""
    graph = Incidence(KernelGraph(points)._open(Passes()).formed())
    return sparsify(graph, **target, seed=0, progress=False).adjacency()


def _neighbours(points: np.ndarray, gamma: float) -> sparse.csr_array:
    graph = sparse.csr_array(kneighbors_graph(points, _NEIGHBOURS, mode="distance"))
    graph.data = np.exp(-gamma * graph.data**2)
    return graph.maximum(graph.T)


def stag(points: np.ndarray, gamma: float) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        np.save(stem := f"{folder}/points", points)
        command = [os.environ["STAG_PYTHON"], "-c", _STAG, stem, str(gamma)]
        seconds, kilobytes = subprocess.check_output(command, text=True).split()[-2:]
        graph = sparse.csr_array(sparse.load_npz(f"{stem}.npz"))
    return Run((graph + graph.T) / 2, float(seconds), 1024 * int(kilobytes))
