"""Large dense arrays, and those on disk, are read in tiles."""

import tracemalloc

import numpy as np
import pytest

from sparsify import Sparsifier, sparsify, spectral_error

from .. import oracle
from ..promises import assert_is_reweighted_subgraph
from .cases import RNG, rbf

N = 650


@pytest.fixture
def on_disk(tmp_path):
    def store(matrix, mode="r"):
        np.save(tmp_path / "matrix.npy", matrix)
        return np.load(tmp_path / "matrix.npy", mmap_mode=mode)

    return store


def similarities():
    matrix = rbf(RNG(0).normal(size=(N, 3)), 0.3)
    return np.where(matrix > 0.02, matrix, 0) + np.diag(np.arange(N) % 3)


@pytest.mark.parametrize("dtype", [np.float64, np.float32, bool])
def test_a_memory_map_keeps_every_promise(on_disk, dtype):
    matrix = similarities().astype(dtype)
    result = Sparsifier(on_disk(matrix), seed=0).sample(epsilon=0.6)
    assert type(result.graph) is np.ndarray
    assert_is_reweighted_subgraph(matrix, result.graph)
    assert oracle.grounded_within(matrix, result.graph, 0.6)
    u, v, _ = oracle.edges_of(matrix)
    assert np.array_equal((u[result.kept], v[result.kept]), oracle.edges_of(result.graph)[:2])


def test_a_memory_map_is_measured_and_proved_like_an_array(on_disk):
    matrix = similarities()
    sample = sparsify(on_disk(matrix), edges=8 * N, seed=0)
    error = spectral_error(on_disk(matrix), sample, seed=0)
    expected = oracle.grounded_extremes(matrix, sample)
    assert (error.lower, error.upper) == pytest.approx(expected, rel=0.0045)
    assert oracle.grounded_within(matrix, sparsify(on_disk(matrix), proved=True, seed=0), 0.5)


def test_round_off_between_the_triangles_is_averaged(on_disk):
    matrix = similarities() * (1 + 1e-9 * RNG(0).random((N, N)))
    whole = sparsify(on_disk(matrix), keep=1.0)
    np.testing.assert_allclose(whole, (matrix + matrix.T) / 2, rtol=1e-14)


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        ((600, 3), 7, r"not symmetric: edge \(3, 600\)"),
        ((400, 3), np.nan, r"\(400, 3\) has a NaN"),
        ((5, 640), -1, "negative"),
        ((9, 9), np.inf, "diagonal"),
    ],
)
def test_faults_get_the_errors_of_any_matrix(on_disk, place, value, message):
    matrix = similarities()
    matrix[place] = value
    with pytest.raises(ValueError, match=message):
        sparsify(on_disk(matrix))


def test_a_laplacian_is_recognised(on_disk):
    with pytest.raises(ValueError, match="from_laplacian"):
        sparsify(on_disk(oracle.laplacian(similarities())))


def test_a_change_between_passes_is_noticed(on_disk):
    matrix = on_disk(similarities(), "r+")
    sparsifier = Sparsifier(matrix, seed=0)
    matrix *= 2
    with pytest.raises(ValueError, match="has changed"):
        sparsifier.sample()


def test_a_large_array_gets_no_edge_list():
    matrix = np.ones((4000, 4000), np.float32)
    Sparsifier(matrix[:2100, :2100]).sample(edges=20_000)  # Loading the kernels allocates too.
    tracemalloc.start()
    Sparsifier(matrix, seed=0).sample(edges=8 * 4000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < matrix.nbytes * 0.6
