"""Eigenvectors at nodes of tiny degree, against an oracle of high precision."""

import networkx as nx
import numpy as np
import pytest
from scipy import linalg
from scipy.spatial.distance import cdist

from sparsify import fiedler_vector, laplacian_eigenpairs, spectral_embedding

from .. import families, precise

CORE = [(0, 1, 1.0), (1, 2, 0.2), (2, 3, 1.3), (3, 4, 0.1), (4, 5, 0.9), (0, 2, 0.05)]
ATTACHMENTS = {
    "pendant": [(0, 6, 1e-40)],
    "subnormal": [(0, 6, 1e-320), (5, 7, 1e-300)],
    "outliers": [(0, 6, 1e-9), (5, 7, 3e-9), (2, 8, 1e-30), (3, 9, 1e-31), (1, 9, 1e-31)],
    "chain": [(0, 6, 1e-15), (6, 7, 1e-35), (7, 8, 1e-60), (8, 9, 1e-90)],
    "even chain": [(5, 6, 1e-50), (6, 7, 2e-50), (7, 8, 1e-50), (8, 9, 3e-50)],
    "cluster": [(1, 6, 1e-42), (6, 7, 1e-40), (7, 8, 2e-40), (6, 8, 3e-40), (8, 9, 1e-70)],
    "remote clusters": [(0, 6, 1e-60), (6, 7, 1e-30), (4, 8, 1e-90), (8, 9, 1e-20), (9, 10, 1e-70)],
    "behind a weak cut": [(5, 6, 1e-30), (6, 7, 1.0), (7, 8, 1e-60), (8, 9, 1e-45), (0, 10, 1e-80)],
}


def adjacency(edges):
    u, v, weights = zip(*edges, strict=True)
    matrix = np.zeros((max(u + v) + 1,) * 2)
    matrix[u, v] = weights
    return matrix + matrix.T


def assert_same_coordinates(found, expected, masses):
    """Each to six digits, or to a millionth of a typical one; a column may have either sign."""
    found = found * np.sign((masses[:, None] * found * expected).sum(axis=0))
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-6 / masses.sum() ** 0.5)


def assert_right(small, copies, normalized):
    """Nodes that are split into equal copies keep their coordinates in the lowest vectors."""
    origins = np.repeat(np.arange(len(small)), copies)
    graph = (small / copies / copies[:, None])[np.ix_(origins, origins)]
    masses = graph.sum(axis=1) if normalized else np.ones(len(graph))
    values, expected = precise.eigenpairs(small, None if normalized else copies)
    # Copies differ from one another only in vectors with these values.
    of_copies = np.where(copies > 1, 1 if normalized else small.sum(axis=1) / copies, np.inf)
    k = np.count_nonzero(values < 0.95 * min(of_copies.min(), 1 if normalized else np.inf))
    expected, options = expected[origins, :k], {"normalized": normalized, "seed": 0}
    with np.errstate(all="raise"):
        found, vectors = laplacian_eigenpairs(graph, k, **options)
        points = spectral_embedding(graph, k - 1, **options)
        fiedler = fiedler_vector(graph, **options)
    roots = np.sqrt(masses)[:, None]
    np.testing.assert_allclose(found[1:], values[1:k], rtol=1e-8, atol=1e-322)
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(k), atol=1e-9)
    assert_same_coordinates(vectors / roots, expected, masses)
    assert_same_coordinates(points, expected[:, 1:], masses)
    assert_same_coordinates(fiedler[:, None] / roots, expected[:, 1:2], masses)


@pytest.mark.parametrize("normalized", [False, True])
@pytest.mark.parametrize("name", ATTACHMENTS)
def test_small_graphs(name, normalized):
    small = adjacency(CORE + ATTACHMENTS[name])
    assert_right(small, np.ones(len(small), int), normalized)


ITERATED = [("outliers", False), ("chain", True), ("cluster", False), ("behind a weak cut", True)]
if families.IS_FULL:
    ITERATED += [(name, not normalized) for name, normalized in ITERATED]


@pytest.mark.parametrize(("name", "normalized"), ITERATED)
def test_by_iteration(name, normalized):
    small = adjacency(CORE + ATTACHMENTS[name])
    assert_right(small, np.where(np.arange(len(small)) < 6, 70, 1), normalized)


def test_a_light_cluster_too_large_to_factor():
    small = adjacency(CORE + ATTACHMENTS["even chain"])
    assert_right(small, np.where(np.arange(len(small)) < 6, 1, 130), True)


def test_the_end_of_a_path():
    graph = nx.path_graph(6)
    graph[0][1]["weight"] = 1e-40
    assert abs(spectral_embedding(graph)[0, 0]) == pytest.approx(0.5**0.5)


@pytest.mark.parametrize("size", [50, 250])
def test_an_outlier_lies_with_its_neighbours(size):
    points = np.random.default_rng(0).normal(size=(2 * size, 2)) / 2
    points[size:, 0] += 4
    points = np.vstack([points, [14, 0]])
    graph = np.exp(-cdist(points, points, "sqeuclidean")) - np.eye(len(points))
    # The outlier is too light to move the others, so they give its place.
    rest, degrees = graph[:-1, :-1], np.diag(graph[:-1].sum(axis=1))
    values, x = linalg.eigh(degrees - rest, degrees, subset_by_index=(1, 2))
    expected = np.vstack([x, graph[-1, :-1] @ x / graph[-1].sum() / (1 - values)])
    assert_same_coordinates(spectral_embedding(graph, seed=0), expected, graph.sum(axis=1))


def test_twin_light_clusters_keep_their_vectors_orthogonal():
    twins = [(0, 6, 1e-41), (6, 7, 1e-40), (0, 8, 1e-41), (8, 9, 1e-40)]
    graph = adjacency(CORE + twins)
    values, vectors = laplacian_eigenpairs(graph, 10, normalized=True)
    np.testing.assert_allclose(values, precise.eigenpairs(graph)[0], atol=1e-12)
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(10), atol=1e-9)
    degrees = graph.sum(axis=1)[:, None]
    x = vectors / np.sqrt(degrees)
    assert (
        abs(graph @ x / degrees - (1 - values) * x) <= 1e-6 * (graph @ abs(x) / degrees + 1)
    ).all()


def test_a_light_component_beside_a_heavy_one():
    graph = adjacency([(0, 1, 1e200), (2, 3, 1e-200)])
    points = spectral_embedding(graph, 1)[:, 0]
    np.testing.assert_allclose(points[2:], 2e-200**-0.5)


@pytest.mark.parametrize("normalized", [False, True])
@pytest.mark.parametrize("n", range(7))
def test_the_defaults_suit_tiny_graphs(n, normalized):
    graph = nx.path_graph(n)
    values, vectors = laplacian_eigenpairs(graph, normalized=normalized)
    angles = np.pi * np.arange(n) / max(n - normalized, 1)
    np.testing.assert_allclose(values, (2 - normalized) * (1 - np.cos(angles)), atol=1e-12)
    assert vectors.shape == (n, n)
    assert spectral_embedding(graph, normalized=normalized).shape == (n, min(2, max(n - 1, 0)))
