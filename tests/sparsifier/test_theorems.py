"""The paper's statements themselves, against dense linear algebra, for matrices and graphs."""

import math
from functools import lru_cache

import networkx as nx
import numpy as np
import pytest
from scipy import linalg, sparse

from sparsify import GenericScheme, Incidence, Sparsifier, leverage_scores, matrix, sparsify

from .. import families, matrices, oracle
from ..promises import assert_is_reweighted_subgraph, edge_count
from ..sweeps import in_turn

GRAPHS = [families.dumbbell, families.narrow_kernel, families.many_components]
FORMS = [np.asarray, sparse.csr_array]
SLACK = 1 - 1e-5  # Round-off, at condition numbers up to 1e10.


@lru_cache(maxsize=4)
def case(family, seed=0, n=1500, d=12, nodes=60):
    """The argument, its true scores, and the paper's n and d."""
    rng = np.random.default_rng(seed)
    if family in GRAPHS:
        graph = family(nodes, rng)
        return Incidence.from_adjacency(graph), oracle.scores(graph), edge_count(graph), len(graph)
    A = family(n, d, rng)
    return A, matrices.scores(A), n, d


EVERYTHING = pytest.mark.parametrize("family", [*matrices.FAMILIES, *GRAPHS])


@pytest.mark.parametrize("form", [*FORMS, sparse.coo_matrix, np.asfortranarray])
@pytest.mark.parametrize("family", matrices.FAMILIES)
def test_exact_scores(family, form):
    A, truth, *_ = case(family)
    found = matrix.leverage_scores(form(A))
    np.testing.assert_allclose(found, truth, rtol=1e-5, atol=1e-14)
    assert found.sum() == pytest.approx(matrices.rank(A))


def test_a_score_is_the_least_squared_norm_that_composes_its_row():
    A = matrices.deficient(60, 8, np.random.default_rng(0))
    least = (linalg.lstsq(A.T, A.T, cond=1e-12)[0] ** 2).sum(axis=0)
    np.testing.assert_allclose(matrix.leverage_scores(A), least, rtol=1e-8)


@pytest.mark.parametrize("unit", [1e-300, 1e-170, 1e170, 1e300])
def test_scores_at_the_ends_of_the_float_range(unit):
    A, truth, *_ = case(matrices.lone_rows)
    np.testing.assert_allclose(matrix.leverage_scores(A * unit), truth, rtol=1e-6)


@pytest.mark.parametrize(
    "family", [families.kernel, families.weak_clusters, families.many_components]
)
def test_an_incidence_matrix_has_the_same_scores_by_both_paths(family):
    adjacency = family(50, np.random.default_rng(0))
    graph, truth = Incidence.from_adjacency(adjacency), oracle.scores(adjacency)
    np.testing.assert_allclose(leverage_scores(graph, rtol=0), truth, rtol=1e-6)
    for argument in (graph, graph.matrix(), graph.matrix().toarray()):
        np.testing.assert_allclose(matrix.leverage_scores(argument), truth, rtol=1e-6)
    by_edge = matrix.leverage_scores(nx.from_numpy_array(adjacency))
    assert by_edge == pytest.approx(
        dict(zip(zip(graph.u, graph.v, strict=True), truth, strict=True))
    )


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("size", [0, 5, 200])
@pytest.mark.parametrize(
    "family", [f for f in matrices.FAMILIES if f is not matrices.ill_conditioned]
)
def test_generalized_scores_and_rows_that_leave_the_row_space(family, size, form):
    A, *_ = case(family)
    expected = (
        matrices.generalized_scores(A, A[:size]) if size else np.where(A.any(axis=1), np.inf, 0)
    )
    found = matrix.leverage_scores(form(A), against=form(A[:size]), seed=0)
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_generalized_scores_of_graphs_and_their_matrices_agree():
    full = families.kernel(40, np.random.default_rng(0))
    thin = families.symmetric(full * (np.random.default_rng(1).random((40, 40)) < 0.05))
    graph, sample = Incidence.from_adjacency(full), Incidence.from_adjacency(thin)
    expected = oracle.scores(full, thin)
    assert np.isinf(expected).any()
    for A, B in ((graph, sample), (graph.matrix(), sample.matrix()), (graph, sample.matrix())):
        np.testing.assert_allclose(
            matrix.leverage_scores(A, against=B, seed=0), expected, rtol=1e-6
        )


def test_scores_against_a_spectral_approximation_are_within_its_factor():
    A, truth, *_ = case(matrices.heavy_tailed)
    sample = matrix.sample_rows(A, rows=100, seed=0)
    lower, upper = matrices.extremes(A, sample)
    ratios = matrix.leverage_scores(A, against=sample.matrix / upper**0.5) / truth
    assert 1 <= ratios.min() <= ratios.max() <= upper / lower


@pytest.mark.parametrize(
    ("family", "theta"),
    in_turn([matrices.lone_rows, matrices.heavy_tailed, families.dumbbell], [0.4, 1, 3], 2),
)
def test_sketched_scores_lie_between_the_truth_and_d_to_the_theta_times_it(family, theta):
    A, truth, _, d = case(family, n=4000, d=260, nodes=260)
    ratios = matrix.leverage_scores(A, theta=theta, seed=0) / truth
    assert SLACK <= ratios.min() <= ratios.max() <= d**theta
    assert ratios.max() > 2  # It was sketched.


def test_sketched_scores_notice_rows_that_leave_the_row_space():
    A, *_ = case(matrices.lone_rows, n=2000, d=80)
    expected = matrices.generalized_scores(A, A[:500])
    found = matrix.leverage_scores(A, against=A[:500], theta=1, seed=0)
    assert np.isinf(expected).any()
    assert np.array_equal(np.isinf(found), np.isinf(expected))
    assert (expected <= found).all()
    assert (found <= 80 * expected).all()


@pytest.mark.parametrize(
    ("family", "share"), in_turn([*matrices.FAMILIES, *GRAPHS], [0.02, 0.5], 2)
)
def test_theorem_1_gives_upper_bounds_whose_mean_sum_is_at_most_nd_over_m(family, share):
    A, truth, n, d = case(family, n=600, nodes=40)
    m = max(int(share * n), d)
    estimates = np.array([matrix.uniform_estimates(A, m, seed=seed) for seed in range(30)])
    assert (estimates >= SLACK * truth - 1e-14).all()
    sums = estimates.sum(axis=1)
    assert (
        sums.mean() - 3 * sums.std() / math.sqrt(30) <= n * d / m
    )  # The bound is nearly attained.


def test_theorem_1_scores_each_row_as_if_it_were_in_the_sample():
    A = matrices.heavy_tailed(12, 3, np.random.default_rng(0))
    found = matrix.uniform_estimates(A, 11, seed=0)
    candidates = [
        np.insert(matrices.scores(np.delete(A, i, 0)), i, matrices.scores(A)[i]) for i in range(12)
    ]
    assert sum(np.allclose(found, each) for each in candidates) == 1


@EVERYTHING
def test_theorem_3_undersampling_sums_to_at_most_3d_over_alpha(family):
    A, truth, n, d = case(family, n=20_000, d=8, nodes=200)
    bounds = np.ones(n)
    for seed in range(3):
        alpha = min(6 * d / bounds.sum(), 1)
        tighter = matrix.undersampled_estimates(A, bounds, alpha, seed=seed)
        assert (SLACK * truth - 1e-14 <= tighter).all()
        assert (tighter <= bounds).all()
        assert tighter.sum() <= 3 * d / alpha
        bounds = tighter


@EVERYTHING
def test_theorem_4_unweighted_estimates_are_upper_bounds_that_sample_well(family):
    A, truth, n, d = case(family, n=20_000, d=8, nodes=100)
    estimates = matrix.unweighted_estimates(A, n // 2, seed=0)
    assert (SLACK * truth - 1e-14 <= estimates).all()
    assert estimates.sum() <= 3 * 2 * d
    sample = matrix.sample_by_scores(A, estimates, 0.5**-2, seed=0)
    if family in GRAPHS:
        ends, weights = (A.u[sample.indices], A.v[sample.indices]), A.weights[sample.indices]
        thin = Incidence.from_edges(*ends, weights * sample.scales**2, n_nodes=A.n_nodes)
        assert oracle.epsilon(A.adjacency(), thin.adjacency()) <= 0.5
    else:
        assert matrices.epsilon(A, sample) <= 0.5
        assert len(sample.indices) < n / 10


def test_sample_keeps_each_row_with_the_papers_probability():
    A, bounds = np.ones((6, 5)), np.array([0, 0.01, 0.03, 0.05, 0.1, 1])
    chances, counts = np.minimum(2 * 3 * math.log(5) * bounds, 1), np.zeros(6)
    for seed in range(2000):
        sample = matrix.sample_by_scores(A, bounds, 2, c=3, seed=seed)
        np.testing.assert_allclose(sample.scales, chances[sample.indices] ** -0.5)
        counts[sample.indices] += 1
    np.testing.assert_allclose(counts / 2000, chances, atol=0.035)


@pytest.mark.parametrize("family", matrices.FAMILIES)
def test_proved_samples_of_matrices(family):
    A, truth, _, d = case(family, n=30_000, d=8)
    sample = matrix.sample_rows(A, epsilon=0.4, proved=True, seed=0)
    assert matrices.epsilon(A, sample) <= 0.4
    chances = np.minimum(3 * math.log(4 * d / 1e-6) / 0.4**2 * truth, 1)
    np.testing.assert_allclose(sample.scales**-2, chances[sample.indices], rtol=1e-4)


def test_a_proved_sparsifier():
    graph = linalg.block_diag(families.clique(450), families.clique(5))
    graph[0, -1] = graph[-1, 0] = 1e-320
    sample = sparsify(graph, epsilon=0.9, proved=True, seed=0)
    assert_is_reweighted_subgraph(graph, sample)
    assert edge_count(sample) < 0.8 * edge_count(graph)
    assert sample[0, -1] == 1e-320
    lower, upper = oracle.grounded_extremes(graph[:450, :450], sample[:450, :450])
    assert 0.1 <= lower <= upper <= 1.9


def test_a_proved_sparsifier_of_a_large_graph_comes_from_the_recursion():
    graph = linalg.block_diag(families.clique(1150), families.clique(5))
    graph[0, -1] = graph[-1, 0] = 1
    result = Sparsifier(graph, seed=0, trace=True).sample(epsilon=0.9, proved=True)
    deepest, top, *_ = result.rounds
    m, truth = edge_count(graph), oracle.grounded_scores(graph)
    assert result.method == "halving"
    assert deepest.uniform == deepest.edges == pytest.approx(m / 4, rel=0.02)
    assert max(each.edges for each in result.rounds) < m
    assert (top.scores >= SLACK * truth).all()
    assert len(result.kept) < 0.7 * m
    assert oracle.grounded_within(graph, result.graph, 0.9)


@pytest.mark.parametrize("method", ["auto", "direct"])
def test_a_proved_sparsifier_reports_only_the_rounds_that_it_ran(method):
    result = Sparsifier(families.clique(200), method=method, seed=0).sample(proved=True)
    assert result.method == "direct"
    assert [each.edges for each in result.rounds] == [19_900]


@pytest.mark.parametrize(
    "method",
    ["halving", "refinement", "tail", "two-round", "two-stage", GenericScheme(0.3, 0.4)],
    ids=str,
)
@pytest.mark.parametrize("family", [matrices.heavy_tailed, matrices.lone_rows])
def test_every_scheme_with_the_papers_constants_gives_upper_bounds(family, method):
    A, truth, n, d = case(family, n=30_000, d=8)
    sample = matrix.sample_rows(A, epsilon=0.4, proved=True, method=method, seed=0)
    assert len(sample.rounds) > 1
    assert max(each.rows for each in sample.rounds) < 0.8 * n
    least = np.minimum(3 * math.log(4 * d / 1e-6) / 0.4**2 * truth, 1)
    assert (sample.scales**-2 >= SLACK * least[sample.indices]).all()
    assert sample.rounds[-1].score_sum < 4 * d
    assert matrices.epsilon(A, sample) <= 0.4
