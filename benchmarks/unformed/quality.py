"""What a sparse graph is good for, in a table's cells."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from sklearn.cluster import KMeans

from sparsify import KernelGraph, Projection, sparsify, spectral_embedding
from sparsify._graph.passes import Passes
from sparsify._io.objects.incidence import Incidence, edge_list_of
from sparsify._sparsifier.measuring import measure

from ..errors import centred
from ..isolated import Run


def warm_up() -> None:
    rng = np.random.default_rng(0)
    for graph in KernelGraph(rng.random((900, 3))), Projection(rng.random((900, 40)) < 0.2):
        sparsify(graph, progress=False)


def error_of(graph: KernelGraph | Projection, sample: sparse.csr_array, parts: int = 1) -> float:
    """Centred, against the whole graph of so many components. To 2%, which saves many passes."""
    if connected_components(sample)[0] > parts:
        return 1.0
    edges = edge_list_of(Incidence.from_adjacency(sample))
    error = measure(graph._open(Passes()), edges, np.random.default_rng(0), precision=0.02)
    return centred(error.lower, error.upper)


def clusters(graph: object, count: int) -> np.ndarray:
    """Normalized spectral clustering."""
    points = spectral_embedding(graph, count - 1, rtol=1e-3, seed=0)
    return KMeans(count, n_init=5, random_state=0).fit_predict(points)


def cost(run: Run, unit: float) -> str:
    return f"{run.seconds / unit:.2f}x ({run.seconds:.1f} s) | {run.peak / 1e9:.2f} GB"
