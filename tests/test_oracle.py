"""The oracle itself, against closed forms, a plain pseudoinverse and exact fractions."""

import networkx as nx
import numpy as np
import pytest

from . import families, oracle


def test_extremes_of_a_path_against_its_cycle():
    np.testing.assert_allclose(oracle.extremes(nx.cycle_graph(10), nx.path_graph(10)), (0.1, 1))


def test_the_cholesky_certificate_sees_both_ends():
    cycle, path = (oracle.dense(each(10)) for each in (nx.cycle_graph, nx.path_graph))
    for other, epsilon in [(path, 0.9), (3 * path, 2)]:
        assert oracle.grounded_within(cycle, other, epsilon + 1e-9)
        assert not oracle.grounded_within(cycle, other, epsilon - 1e-9)


def test_ordinary_weights_agree_with_plain_linear_algebra():
    graph, other = (families.kernel(30, np.random.default_rng(seed)) for seed in range(2))
    inverse = np.linalg.pinv(oracle.laplacian(graph), hermitian=True, rcond=1e-13)
    u, v, w = oracle.edges_of(graph)
    expected = w * (inverse[u, u] + inverse[v, v] - 2 * inverse[u, v])
    np.testing.assert_allclose(oracle.scores(graph), expected, rtol=1e-6)
    np.testing.assert_allclose(
        oracle.extremes(graph, other), oracle.grounded_extremes(graph, other), rtol=1e-6
    )


def test_extreme_weights_agree_with_exact_fractions():
    graph = families.symmetric(10 ** np.random.default_rng(0).uniform(-300, 0, (7, 7)))
    u, v, w = oracle.edges_of(graph)
    currents = np.eye(7)[:, u] - np.eye(7)[:, v]
    potentials, edges = oracle.rational_potentials(graph, currents), np.arange(len(w))
    expected = w * (potentials[u, edges] - potentials[v, edges]).astype(float)
    np.testing.assert_allclose(oracle.scores(graph), expected, rtol=1e-12)


@pytest.mark.parametrize("family", families.FAMILIES)
def test_the_form_from_sums_of_weights_is_that_of_the_rows(family):
    graph = oracle.dense(family(40, np.random.default_rng(0)))
    basis = oracle.TreeBasis(graph)
    thinned = graph * families.symmetric(np.random.default_rng(1).integers(3, size=graph.shape))
    for adjacency in graph, thinned:
        np.testing.assert_allclose(
            basis.form(adjacency), basis.form_of_rows(adjacency), rtol=1e-12, atol=1e-200
        )
