"""Theorem 2 and the rank-one updates behind it."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, sparse

from sparsify import Incidence, matrix
from sparsify.matrix import _coherence

from .. import families, matrices, oracle
from ..sweeps import in_turn
from .test_sample_rows import SMALL_INTEGERS


def assert_theorem_2(A, bounds, weights):
    bounds = np.broadcast_to(bounds, len(weights))
    assert ((weights >= 0) & (weights <= 1)).all()
    assert (matrices.scores(weights[:, None] * matrices.dense(A)) <= bounds * (1 + 1e-5)).all()
    assert bounds[weights != 1].sum() <= matrices.rank(A) * (1 + 1e-5)


@pytest.mark.parametrize(
    ("family", "alpha"), in_turn(matrices.FAMILIES, [0.005, 0.03, 0.1, 0.5, 0.9], 2)
)
def test_one_bound_changes_at_most_d_over_alpha_rows(family, alpha):
    A = family(600, 12, np.random.default_rng(0))
    weights = matrix.reduce_coherence(sparse.csr_array(A) if alpha == 0.1 else A, alpha)
    assert_theorem_2(A, alpha, weights)
    assert np.count_nonzero(weights != 1) <= 12 / alpha


@pytest.mark.parametrize("family", matrices.FAMILIES)
def test_a_bound_for_each_row(family):
    rng = np.random.default_rng(0)
    A, bounds = family(400, 10, rng), 10 ** rng.uniform(-3, 0.3, 400)
    assert_theorem_2(A, bounds, matrix.reduce_coherence(A, bounds))


@given(SMALL_INTEGERS, st.sampled_from([0.05, 0.1, 0.25, 1 / 3, 0.5, 0.77, 1]))
def test_small_integer_matrices(A, alpha):
    assert_theorem_2(A, alpha, matrix.reduce_coherence(A, alpha))


@pytest.mark.parametrize("family", [matrices.gaussian, matrices.ill_conditioned])
def test_bounds_that_sum_to_just_below_the_rank_end_in_zeros(family):
    assert not matrix.reduce_coherence(family(159, 8, np.random.default_rng(0)), 0.05).any()


def test_rows_are_lowered_no_further_than_needed():
    A = matrices.heavy_tailed(600, 12, np.random.default_rng(0))
    weights = matrix.reduce_coherence(A, 0.1)
    np.testing.assert_allclose(matrices.scores(weights[:, None] * A)[weights != 1], 0.1, rtol=1e-5)


@pytest.mark.parametrize("size", [1e3, 1e10])
def test_an_outlier_is_lowered_and_a_lone_row_is_dropped(size):
    A = np.array([[1, 0], [1, 0], [1, 0], [1, 0], [size, 0], [1, 1e-5]])
    np.testing.assert_allclose(
        matrix.reduce_coherence(A, 0.5), [1, 1, 1, 1, 2 / size, 0], rtol=1e-5
    )


@pytest.mark.parametrize(
    ("family", "alpha"),
    in_turn(
        [families.dumbbell, families.kernel, families.power_law, families.star],
        [0.15, 0.25, 0.5],
        3,
    ),
)
def test_graphs(family, alpha):
    graph = family(40, np.random.default_rng(0))
    weights = matrix.reduce_coherence(Incidence.from_adjacency(graph), alpha)
    u, v, conductances = oracle.edges_of(graph)
    reweighted = np.zeros_like(graph)
    reweighted[u, v] = reweighted[v, u] = conductances * weights**2
    assert oracle.scores(reweighted).max(initial=0) <= alpha * (1 + 1e-5)
    assert np.count_nonzero(weights != 1) <= 39 / alpha


def test_a_networkx_graph_with_a_bound_for_each_edge():
    graph = nx.barbell_graph(10, 0)
    bounds = {(v, u): 0.3 for u, v in graph.edges}
    assert matrix.reduce_coherence(graph, bounds) == {e: float(e != (9, 10)) for e in graph.edges}


def test_rows_too_different_for_float64_are_refused():
    graph = Incidence.from_adjacency(families.weak_clusters(30, np.random.default_rng(0), 1e-100))
    with pytest.raises(ValueError, match="float64 loses a direction"):
        matrix.reduce_coherence(graph, 0.3)


def test_sweeps_that_do_not_converge_raise(monkeypatch):
    monkeypatch.setattr(_coherence, "_MAX_SWEEPS", 2)
    with pytest.raises(RuntimeError, match="raise tol"):
        matrix.reduce_coherence(matrices.heavy_tailed(600, 12, np.random.default_rng(0)), 0.03)


def test_lemma_5_a_whack_meets_the_rank_one_formulas():
    A = matrices.heavy_tailed(50, 6, np.random.default_rng(0))
    cross = A @ linalg.inv(A.T @ A) @ A.T
    scores, i = cross.diagonal(), int(np.argsort(cross.diagonal())[-5])
    inverse = np.asfortranarray(linalg.inv(A.T @ A))
    gamma = 1 - _coherence.whack(inverse, A[i], scores[i] / 3)

    expected = scores + gamma * cross[i] ** 2 / (1 - gamma * scores[i])
    expected[i] = (1 - gamma) * scores[i] / (1 - gamma * scores[i])
    assert expected[i] == pytest.approx(scores[i] / 3)
    A[i] *= np.sqrt(1 - gamma)
    np.testing.assert_allclose(matrices.scores(A), expected)
    np.testing.assert_allclose(np.triu(inverse), np.triu(linalg.inv(A.T @ A)))
