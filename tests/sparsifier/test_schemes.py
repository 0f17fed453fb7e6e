"""Every way to estimate scores keeps every promise, on graphs and on matrices."""

import math
from functools import cache

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from sparsify import GenericScheme, Sparsifier, matrix
from sparsify.matrix._tall_matrix import ExplicitMatrix

from .. import families, matrices, oracle
from ..promises import assert_is_reweighted_subgraph, edge_count
from ..sweeps import in_turn

RECURSIVE = ["halving", "refinement", "tail", "two-round", "two-stage", GenericScheme(0.3, 0.4)]
METHODS = ["auto", "direct", *RECURSIVE]


@cache
def graph_and_direct_edges(family):
    graph = family(200, np.random.default_rng(0))
    return graph, len(Sparsifier(graph, method="direct", seed=0).sample().kept)


GRAPHS = [families.dumbbell, families.kernel, families.narrow_kernel, families.nested_clusters]


@pytest.mark.parametrize(("family", "method"), in_turn(GRAPHS, RECURSIVE, 2))
def test_graphs(family, method):
    graph, direct_edges = graph_and_direct_edges(family)
    sparsifier = Sparsifier(graph, method=method, seed=0)
    result, budgeted = sparsifier.sample(epsilon=0.5), sparsifier.sample(edges=1500).graph
    assert len(result.rounds) > 1
    assert oracle.epsilon(graph, result.graph) <= 0.5
    assert len(result.kept) <= 1.5 * direct_edges
    assert edge_count(budgeted) == 1500
    for sample in (result.graph, budgeted):
        assert_is_reweighted_subgraph(graph, sample)
    again = Sparsifier(graph * 1e100, method=method, seed=0).sample(edges=1500).graph
    np.testing.assert_allclose(again / 1e100, budgeted, rtol=1e-12)


@pytest.mark.parametrize("method", RECURSIVE, ids=str)
def test_a_lone_bridge_survives_with_its_weight(method):
    graph = np.kron(np.eye(2), families.clique(200))
    graph[199, 200] = graph[200, 199] = 1
    sample = Sparsifier(graph, method=method, seed=0).sample(edges=3200).graph
    assert sample[199, 200] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize("graph", [nx.empty_graph(0), nx.empty_graph(3), nx.path_graph(5)])
def test_trivial_graphs(graph, method):
    assert Sparsifier(graph, method=method).sample().graph.edges == graph.edges


@pytest.mark.parametrize(
    ("family", "method"),
    [
        *((family, "auto") for family in matrices.FAMILIES),
        *in_turn(matrices.FAMILIES, ["direct", *RECURSIVE], 3),
    ],
)
def test_matrices(family, method):
    A = family(20_000, 30, np.random.default_rng(0))
    form = sparse.csr_array if family is matrices.indicators else np.asarray
    sample = matrix.sample_rows(form(A), epsilon=0.5, method=method, seed=0)
    assert 0.4 < matrices.epsilon(A, sample) <= 0.5
    assert len(sample.indices) < 40 * 30
    assert (len(sample.rounds) > 1) == (method != "direct")
    assert sample.rounds[-1].score_sum == pytest.approx(matrices.rank(A), rel=0.5)


@pytest.mark.parametrize("n", [2_000, 30_000, 500_000])
def test_refinement_at_least_halves_its_bounds_so_it_ends_in_log_n_over_d_rounds(n):
    A = matrices.lone_rows(n, 8, np.random.default_rng(0))
    *rounds, _ = matrix.sample_rows(A, rows=100, method="refinement", seed=0).rounds
    sums = np.array([n, *(each.score_sum for each in rounds)])
    assert (sums[1:] <= sums[:-1] / 2).all()
    assert 8 <= sums[-1] <= 8 * 8
    assert len(rounds) <= math.log2(n / 8)
    assert max(each.rows for each in rounds) < 40 * 8


def test_the_tail_form_halves_and_the_two_round_form_takes_two_passes():
    A, size = matrices.heavy_tailed(100_000, 10, np.random.default_rng(0)), 16 * 10 + 100
    *tail, _ = matrix.sample_rows(A, rows=100, method="tail", seed=0).rounds
    assert [each.rows for each in tail] == [size] * math.ceil(math.log2(100_000 / size / 2))
    two = matrix.sample_rows(A, rows=100, method="two-round", seed=0).rounds
    assert [each.rows for each in two] == [math.isqrt(100_000 * size)] * 2


def test_the_generic_scheme_uses_its_sizes():
    A = matrices.heavy_tailed(50_000, 10, np.random.default_rng(0))
    rounds = matrix.sample_rows(A, rows=100, method=GenericScheme(3000, 7000), seed=0).rounds
    assert [each.rows for each in rounds] == [3000, 7000]


def test_two_stages_spend_many_probes_on_few_rows_only(monkeypatch):
    calls, original = [], ExplicitMatrix.scores_in

    def counted(self, other, probes, rng):
        calls.append((len(self), probes))
        return original(self, other, probes, rng)

    monkeypatch.setattr(ExplicitMatrix, "scores_in", counted)
    A = matrices.heavy_tailed(100_000, 40, np.random.default_rng(0))
    matrix.sample_rows(A, rows=1000, method="two-stage", seed=0)
    assert max(calls) == (100_000, 8)
    assert max(rows for rows, probes in calls if probes > 8) < 100 * 40


@pytest.mark.parametrize(
    "sizes", [(0, 5), (5, -1), (0.9, 5), (1.5, 5), ("9", 5), (True, 5), (0.6, 0.6)]
)
def test_bad_sizes(sizes):
    with pytest.raises(ValueError, match=r"n1|n3"):
        GenericScheme(*sizes)


def test_halving_a_matrix_skips_no_level():
    A = np.random.default_rng(0).normal(size=(120_000, 20))
    *levels, _ = matrix.sample_rows(A, rows=500, method="halving", seed=0).rounds
    assert len(levels) == math.ceil(math.log2(120_000 / (16 * 20 + 100)))
    assert [each.score_sum for each in levels] == pytest.approx([2 * 20] * len(levels), rel=0.15)


def test_the_default_rounds_obey_the_papers_bound_on_the_sum_of_estimates():
    A = np.random.default_rng(0).normal(size=(120_000, 100))
    *inner, last = matrix.sample_rows(A, rows=500, seed=0).rounds
    assert len(inner) == 2
    # Theorem 1 for a half: overestimates that sum to at most twice the rank, less sketching error.
    assert all(100 <= each.score_sum <= 2.2 * 100 and each.seconds > 0 for each in inner)
    # The inverse of the Gram matrix of s Gaussian rows is too large by s / (s - d) on average.
    assert last.score_sum == pytest.approx(100 * last.rows / (last.rows - 100), rel=0.1)


def test_the_default_takes_long_strides_on_a_very_tall_matrix():
    A = matrices.lone_rows(400_000, 8, np.random.default_rng(0))
    sample = matrix.sample_rows(A, epsilon=0.5, seed=0)
    assert len(sample.rounds) < math.log2(400_000 / (32 * (16 * 8 + 100)))
    assert matrices.epsilon(A, sample) <= 0.5
    assert len(sample.indices) < 40 * 8


@pytest.mark.parametrize(
    "family", [families.clique, families.dumbbell, families.kernel, families.weak_clusters]
)
def test_halving_a_graph_goes_level_by_level_and_obeys_theorem_1(family):
    graph, n = family(400, np.random.default_rng(0)), 400
    result = Sparsifier(graph, method="halving", seed=0, trace=True).sample()
    (*levels, last), m = result.rounds, edge_count(graph)
    assert result.method == "halving"
    assert len(levels) == math.ceil(math.log2(m / (16 * n)))
    for depth, level in enumerate(reversed(levels)):
        assert level.scored.n_edges == pytest.approx(m / 2**depth, rel=0.03)
        assert 7 * n < level.uniform == level.edges <= 16 * n
        assert level.score_sum == pytest.approx(2 * n, rel=0.2)
    half = levels[0].sample  # The deepest is not reweighted.
    np.testing.assert_allclose(half.weights, graph[half.u, half.v], rtol=1e-7)
    assert (last.edges, last.uniform) == (16 * n, 0)
    assert last.score_sum == pytest.approx(n, rel=0.1)


def test_a_graph_of_just_over_one_sample_is_halved_and_a_smaller_one_says_that_it_is_not():
    larger, smaller = (Sparsifier(families.clique(n), method="halving").sample() for n in (34, 33))
    assert (larger.method, larger.rounds[0].edges < 0.6 * 561) == ("halving", True)
    assert (smaller.method, len(smaller.rounds)) == ("direct", 1)


def test_halving_runs_on_a_large_dense_array_itself():
    result = Sparsifier(families.clique(2100), method="halving", seed=0).sample(edges=20_000)
    assert len(result.rounds) == 1 + math.ceil(math.log2(2099 / 2 / 16))
