"""What `sparsify` promises, on graphs that are never formed."""

import pickle
import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import squareform

from sparsify import KernelGraph, Projection, Sparsifier, set_threads, sparsify, spectral_error
from sparsify._graph.base import Request
from sparsify._graph.passes import Passes
from sparsify._measure.estimator import StandInBounds
from sparsify._runtime.progress import Progress
from sparsify._sparsifier.scores import rounds
from sparsify._sparsifier.scores.log import Log
from sparsify._sparsifier.scores.rounds import UniformThenResample

from .. import oracle
from ..families import in_turn
from ..promises import assert_is_reweighted_subgraph, edge_count
from . import cases
from .cases import RNG, case

each_case = pytest.mark.parametrize("family", cases.ALL)
a_case_of_each_kind = pytest.mark.parametrize("family", [cases.weak_cuts, cases.play_counts])


@pytest.mark.parametrize("family", in_turn(cases.ALL, 1, 2))
def test_epsilon_is_never_exceeded(family):
    """The families share out the seeds. Under SPARSIFY_FULL each has all, which is 209 runs."""
    graph = case(family)
    for seed in in_turn(range(19), cases.ALL.index(family), 9):
        epsilon = (0.5, 0.6, 0.7, 0.8)[seed % 4]
        sampling = "independent" if seed % 5 == 4 else "balanced"
        sample = sparsify(graph.graph, epsilon=epsilon, sampling=sampling, seed=seed)
        assert_is_reweighted_subgraph(graph.dense, sample)
        assert graph.epsilon(sample) <= epsilon
        assert edge_count(sample) < (30 if sampling == "independent" else 13) * graph.n


@a_case_of_each_kind
def test_optimized_samples_meet_epsilon_with_fewer_edges(family):
    graph = case(family)
    sparsifier = Sparsifier(graph.graph, seed=0)
    balanced, optimized = (
        sparsifier.sample(epsilon=0.6, sampling=sampling).graph
        for sampling in ("balanced", "optimized")
    )
    assert graph.epsilon(optimized) <= 0.6
    assert optimized.nnz < 0.85 * balanced.nnz


@pytest.mark.parametrize("family", in_turn(cases.ALL, 2, 3))
def test_a_budget_is_exact_and_as_good_as_on_the_formed_graph(family):
    graph = case(family)
    errors = []
    for form in (graph.graph, sparse.csr_array(graph.dense)):
        samples = [sparsify(form, edges=12 * graph.n, seed=seed) for seed in range(3)]
        assert {edge_count(sample) for sample in samples} == {12 * graph.n}
        assert_is_reweighted_subgraph(graph.dense, samples[0])
        errors.append(np.median([graph.epsilon(sample) for sample in samples]))
    assert errors[0] < 1.15 * errors[1] + 0.03


@pytest.mark.parametrize("family", [cases.outliers, cases.empty_rows_and_columns])
def test_budgets_reach_from_a_forest_to_all_edges(family):
    graph = case(family)
    sparsifier, rank = Sparsifier(graph.graph, seed=0), oracle.rank(graph.dense)
    forest = sparsifier.sample(edges=rank).graph
    assert_is_reweighted_subgraph(graph.dense, forest)
    assert edge_count(forest) == rank
    with pytest.raises(ValueError, match=f"edges={rank} or more"):
        sparsifier.sample(edges=rank - 1)
    assert edge_count(sparsifier.sample(keep=0.1).graph) == edge_count(graph.dense) // 10
    whole = sparsifier.sample(edges=10**9).graph
    np.testing.assert_allclose(whole.toarray(), graph.dense, rtol=1e-12, atol=1e-322)


def test_a_budget_is_met_even_if_nearly_all_weights_are_negligible():
    points = np.linspace(0, 26, 900)[:, None]
    graph = KernelGraph(np.hstack([points % 0.9 * 20, points / 3]), gamma=1.5)
    assert sparsify(graph, edges=40 * 900, seed=0).nnz == 2 * 40 * 900


def test_a_projection_with_far_more_terms_than_edges_comes_back_whole():
    links = sparse.block_diag([np.ones((20, 200))] * 30)
    sample = sparsify(Projection(links), edges=6000, seed=0)
    np.testing.assert_allclose(sample.toarray(), cases.projected(links))


@pytest.mark.parametrize("family", in_turn(cases.ALL, 0, 3))
def test_spectral_error_is_that_against_the_whole_graph(family):
    graph = case(family)
    result = Sparsifier(graph.graph, seed=0).sample(edges=6 * graph.n)
    error = spectral_error(graph.graph, result.graph, seed=0)
    expected = pytest.approx(graph.extremes(result.graph), rel=0.0045)
    assert (error.lower, error.upper) == expected
    if family in (cases.blobs, cases.play_counts):
        assert (result.error.lower, result.error.upper) == expected


def test_spectral_error_of_graphs_that_split_or_join_or_are_unformed_too():
    graph = case(cases.outliers)
    path = sparse.diags_array([np.ones(graph.n - 1)] * 2, offsets=[1, -1])
    assert spectral_error(graph.graph, path).upper == np.inf
    assert spectral_error(graph.graph, 0 * path).lower == 0
    points = RNG(0).random((cases.N, 2))
    error = spectral_error(KernelGraph(points, gamma=1), KernelGraph(points, gamma=3), seed=0)
    expected = oracle.grounded_extremes(cases.rbf(points, 1), cases.rbf(points, 3))
    assert (error.lower, error.upper) == pytest.approx(expected, rel=0.0045)


@a_case_of_each_kind
def test_independent_samples_are_unbiased(family):
    graph = case(family)
    sparsifier, options = Sparsifier(graph.graph, seed=0), {"sampling": "independent"}
    mean = (
        sum(sparsifier.sample(edges=8 * graph.n, seed=s, **options).graph for s in range(60)) / 60
    )
    assert graph.epsilon(mean) < 0.17  # One fixed stand-in alone is further off than this.


@a_case_of_each_kind
def test_kept_counts_among_all_pairs(family):
    graph = case(family)
    result = Sparsifier(graph.graph, seed=0).sample(edges=5 * graph.n)
    condensed = squareform(result.graph.toarray())
    assert np.array_equal(result.kept, np.flatnonzero(condensed))
    assert np.array_equal(condensed[result.kept], result.incidence.weights)


def _larger_graphs():
    rng = RNG(0)
    links = sparse.csr_array(rng.random((1500, 500)) < 0.15)
    return KernelGraph(rng.normal(size=(1500, 3))), Projection(links)


@pytest.mark.parametrize("graph", _larger_graphs(), ids=["kernel", "projection"])
def test_a_seed_fixes_the_result_on_any_number_of_threads_and_after_pickling(graph):
    samples = []
    for threads in (1, 3):
        set_threads(threads)
        try:
            sparsifier = Sparsifier(graph, seed=1)
            sparsifier = pickle.loads(pickle.dumps(sparsifier)) if threads > 1 else sparsifier
            samples.append(sparsifier.sample(epsilon=0.7).graph)
        finally:
            set_threads(None)
    assert (samples[0] != samples[1]).nnz == 0


def test_progress_shows_the_passes(capsys):
    sparsify(case(cases.blobs).graph, edges=4000, progress=True)
    assert "pass 1: counting" in capsys.readouterr().err


def test_memory_is_far_below_that_of_the_pairs():
    graph = KernelGraph(RNG(0).normal(size=(7000, 2)))
    # Loading compiled code allocates too. Another graph loads it, so that this one caches nothing.
    sparsify(KernelGraph(RNG(1).normal(size=(4100, 2))), edges=8 * 4100)
    tracemalloc.start()
    sparsify(graph, edges=8 * 7000, seed=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 7000**2 * 8 / 6


def test_scores_are_refined_where_the_first_sample_misses_the_cuts():
    """Between clusters of 12, few pairs matter, and neither degrees nor luck find enough."""
    points = np.repeat(np.arange(100.0), 12)[:, None] * 4 + 0.002 * RNG(0).normal(size=(1200, 1))
    kernel = KernelGraph(points, lambda a, b: np.exp(-0.5 * (a - b.T) ** 2) + 1e-30)
    graph, rng, log = kernel._open(Passes()), RNG(0), Log(Progress(False))
    stand_in = UniformThenResample(0).stand_in(log, graph, Request(7 * 1200), rng)
    assert len(log.rounds) > 1
    assert stand_in.edges.n_edges < 10 * 1200
    sample = stand_in.edges.adjacency()
    assert oracle.grounded_condition_number(cases.rbf(points, 0.5), sample) < 30


def test_a_costly_graph_is_certified_through_its_stand_in(monkeypatch):
    monkeypatch.setattr("sparsify._measure.estimator.repays_chebyshev", lambda *_: True)
    monkeypatch.setattr("sparsify._sparsifier.measuring.repays_chebyshev", lambda *_: True)
    for graph in map(case, (cases.blobs, cases.weak_cuts)):
        result = Sparsifier(graph.graph, seed=0).sample(epsilon=0.6)
        assert 0.5 < graph.epsilon(result.graph) <= 0.6
        expected = pytest.approx(graph.extremes(result.graph), rel=0.0045)
        assert (result.error.lower, result.error.upper) == expected


def test_a_poor_stand_in_is_replaced(monkeypatch):
    monkeypatch.setattr("sparsify._sparsifier.driver._PER_NODE_AT_EPSILON_ONE", 0.1)
    monkeypatch.setattr("sparsify._sparsifier.driver._LEAST_PER_NODE", 4)
    graph = case(cases.blobs)
    assert graph.epsilon(sparsify(graph.graph, epsilon=0.4, seed=0)) <= 0.4


def test_a_stand_in_with_a_flaw_of_its_own_is_given_up_after_two_misses(monkeypatch):
    points = np.random.default_rng(0).normal(size=(700, 2))
    points[350:] += 5
    graph = KernelGraph(points, gamma=0.5)
    drawn, meetings = [], []
    draw, meet = rounds._as_stand_in, StandInBounds._switch_to

    def with_a_heavy_cut_at_first(*arguments):
        stand_in = draw(*arguments)
        drawn.append(stand_in)
        edges = stand_in.edges
        is_flawed = ((edges.u < 350) != (edges.v < 350)) & (len(drawn) == 1)
        return stand_in._replace(edges=edges.reweighted(np.where(is_flawed, 4, 1) * edges.weights))

    monkeypatch.setattr(rounds, "_as_stand_in", with_a_heavy_cut_at_first)
    monkeypatch.setattr(StandInBounds, "_switch_to", lambda *a: meetings.append(1) or meet(*a))
    sample = sparsify(graph, epsilon=0.5, seed=0)
    assert oracle.epsilon(graph.adjacency().toarray(), sample.toarray()) <= 0.5
    assert len(meetings) == 2  # A larger stand-in is the whole of so small a graph.
