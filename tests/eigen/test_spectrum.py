import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sparsify import fiedler_vector, laplacian_eigenpairs, spectral_embedding
from sparsify._eigen import eigenproblem, lobpcg

from .. import composed, families, oracle

RNG = np.random.default_rng


def assert_lowest_eigenpairs(graph, k, normalized):
    matrix = oracle.laplacian(graph)
    if normalized:
        roots = np.sqrt(np.where(matrix.diagonal() > 0, matrix.diagonal(), 1))
        matrix = matrix / roots / roots[:, None]
    expected = np.linalg.eigvalsh(matrix)
    values, vectors = laplacian_eigenpairs(graph, k, normalized=normalized, seed=0)
    noise = 1e-12 * expected[-1]
    np.testing.assert_allclose(values, expected[:k], rtol=1e-6, atol=noise)
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(k), atol=1e-10)
    assert (
        np.linalg.norm(matrix @ vectors - vectors * values, axis=0) <= 1e-6 * values + noise
    ).all()


@pytest.mark.parametrize("normalized", [False, True])
@pytest.mark.parametrize("family", families.FAMILIES)
def test_small_graphs_of_every_family(family, normalized):
    assert_lowest_eigenpairs(family(36, RNG(1)), 8 if normalized else 25, normalized)


@settings(max_examples=60 if families.IS_FULL else 10)
@given(st.sampled_from(families.FAMILIES), st.integers(0, 2**32), st.booleans(), st.integers(0, 25))
def test_small_graphs(family, seed, normalized, k):
    assert_lowest_eigenpairs(family(36, RNG(seed)), k, normalized)


def test_tiny_values_whose_starting_vectors_are_nearly_dependent():
    assert_lowest_eigenpairs(families.narrow_kernel(500, RNG(1)), 20, normalized=False)


@pytest.mark.parametrize("normalized", [False, True])
@pytest.mark.parametrize("family", families.some(1))
def test_dense_graphs_by_iteration(family, normalized):
    graph = family(600, RNG(0))
    assert_lowest_eigenpairs(graph, len(graph) - oracle.rank(graph) + 5, normalized)


@pytest.mark.parametrize("seed", [*range(11), *range(12, 23)])
def test_sparse_graphs_by_iteration(seed):
    assert_lowest_eigenpairs(composed.composed(seed, 700), 7, seed % 2 == 0)


def test_a_large_grid_with_its_double_eigenvalues():
    on_path = 4 * np.sin(np.arange(5) * np.pi / 300) ** 2
    values, _ = laplacian_eigenpairs(5 * composed.grid_2d(150**2, None), 6, seed=0)
    np.testing.assert_allclose(values, 5 * np.sort(np.add.outer(on_path, on_path), None)[:6])


def test_the_fiedler_vector_of_a_long_shuffled_path():
    n, order = 30_000, RNG(0).permutation(30_000)
    vector = fiedler_vector(composed.from_edges(n, order[:-1], order[1:]), seed=0)[order]
    expected = np.cos(np.pi * (np.arange(n) + 0.5) / n) * (2 / n) ** 0.5
    np.testing.assert_allclose(vector * np.sign(vector[0]), expected, atol=1e-6)


def test_a_weak_cut_has_its_eigenvalue_to_many_digits():
    graph = nx.to_numpy_array(nx.barbell_graph(300, 0))
    graph[299, 300] = graph[300, 299] = 1e-9
    assert laplacian_eigenpairs(graph, 2, seed=0)[0][1] == pytest.approx(
        1e-9 / 150, rel=1e-6, abs=0
    )


def test_the_shift_rises_even_if_the_stand_in_foresees_a_value_at_each(monkeypatch):
    monkeypatch.setattr("sparsify._eigen.tiny_eigenvalues.largest_eigenvalue", lambda *_: 1.0)
    graph = nx.to_numpy_array(nx.barbell_graph(100, 0))
    graph[99, 100] = graph[100, 99] = 1e-9
    values, _ = laplacian_eigenpairs(graph, 3, seed=0)
    assert values[1:] == pytest.approx([1e-9 / 50, 100], rel=1e-6, abs=0)


def test_the_embedding_solves_the_generalized_problem():
    graph = 1e-30 * families.power_law(600, RNG(0))
    laplacian, points = oracle.laplacian(graph), spectral_embedding(graph, 3, seed=0)
    degrees = laplacian.diagonal()
    values = np.linalg.eigvalsh(laplacian / np.sqrt(np.outer(degrees, degrees)))[1:4]
    np.testing.assert_allclose(points.T @ laplacian @ points, np.diag(values), atol=1e-8)
    np.testing.assert_allclose(points.T * degrees @ points, np.eye(3), atol=1e-8)


def test_the_embedding_tells_components_apart():
    points = spectral_embedding(nx.disjoint_union_all(map(nx.cycle_graph, (5, 9, 7))), 2)
    assert len(np.unique(points.round(9), axis=0)) == 3


def test_refusals(monkeypatch):
    with pytest.raises(ValueError, match="2 components"):
        fiedler_vector(nx.empty_graph(2))
    with pytest.raises(ValueError, match="only 3 nodes"):
        spectral_embedding(nx.path_graph(3), 3)
    monkeypatch.setattr(eigenproblem, "_DENSE_IF_SLOW_NODES", 0)
    monkeypatch.setattr(lobpcg, "MAX_LOBPCG_STEPS", 2)
    with pytest.raises(RuntimeError, match="did not converge"):
        fiedler_vector(families.power_law(600, RNG(0)))
