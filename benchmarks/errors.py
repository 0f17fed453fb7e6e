"""How the benchmarks measure a result."""

from scipy import sparse
from scipy.sparse.csgraph import connected_components

from sparsify import spectral_error
from tests.oracle import grounded_extremes

_DENSE_NODES = 5000


def fits_oracle(graph: sparse.csr_array) -> bool:
    return graph.shape[0] <= _DENSE_NODES and connected_components(graph)[0] == 1


def extremes(graph: sparse.csr_array, sample: sparse.csr_array) -> tuple[float, float]:
    """By a dense eigensolver where that fits, else by `spectral_error`."""
    if fits_oracle(graph):
        return grounded_extremes(graph, sample)
    error = spectral_error(graph, sample, seed=0)
    return error.lower, error.upper


def centred(lower: float, upper: float) -> float:
    """Epsilon after the best rescaling."""
    return (upper - lower) / (upper + lower)


def quick_centred_error(graph: sparse.csr_array, sample: sparse.csr_array) -> float:
    """By `spectral_error`; 1 if the sample splits a component."""
    if connected_components(sample)[0] > connected_components(graph)[0]:
        return 1.0
    error = spectral_error(graph, sample, seed=0)
    return centred(error.lower, error.upper)
