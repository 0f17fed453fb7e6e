"""The default scheme: what it samples and solves with, and its scores against the dense ones."""

import pickle
from dataclasses import asdict, replace

import dask.dataframe as dd
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from sparsify import Incidence, KernelGraph, Projection, Sparsifier, datasets
from sparsify._graph.base import Request
from sparsify._graph.edge_list import EdgeList
from sparsify._graph.passes import Passes
from sparsify._runtime.progress import Progress
from sparsify._sparsifier.scores.log import Log
from sparsify._sparsifier.scores.rounds import RoundSettings, UniformThenResample
from sparsify.distributed import sparsify_edges

from .. import families, oracle

RNG = np.random.default_rng


def rounds_of(graph, seed=0, **options):
    sparsifier = Sparsifier(graph, seed=seed, trace=True, **options)
    return sparsifier.sample(keep=0.99).rounds


@pytest.mark.parametrize("family", [families.clique, families.kernel, families.dumbbell])
def test_nearly_all_scores_are_close(family):
    graph = family(300, RNG(0))
    rounds = rounds_of(graph)
    ratios = rounds[-1].scores / oracle.grounded_scores(graph)
    assert 0.8 < np.quantile(ratios, 0.01) < np.quantile(ratios, 0.99) < 1.6
    assert max(each.rows for each in rounds) < 20 * 300


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.integers(1, 60), st.sampled_from([1, 1e-3, 1e-12]))
def test_a_cut_that_the_sample_misses_or_hits_by_luck_is_not_underrated(seed, links, weight):
    graph = np.kron(np.eye(2), families.clique(100))
    graph[RNG(seed).integers(100, size=links), RNG(seed + 1).integers(100, 200, links)] = weight
    graph = families.symmetric(graph)
    u, v, _ = oracle.edges_of(graph)
    is_across, scores = (u < 100) != (v < 100), rounds_of(graph, seed)[-1].scores
    assert scores[is_across].sum() > 0.3 * oracle.scores(graph)[is_across].sum()


def test_a_bottleneck_between_two_wide_graphs_is_not_underrated():
    """The spanning tree crosses it several times, so that none of the tree's cuts is narrow."""
    rng = RNG(0)
    side = 1.0 * (datasets.neighbour_graph(rng.random((1000, 2)), 12).toarray() > 0)
    graph = sparse.block_diag([side, side]).toarray()
    u, v = rng.choice(1000, (2, 6), replace=False)
    graph[u, v + 1000] = graph[v + 1000, u] = 1
    green = np.linalg.inv(oracle.laplacian(graph) + 1 / len(graph))
    exact = green[u, u] + green[v + 1000, v + 1000] - 2 * green[u, v + 1000]
    found = np.mean([Sparsifier(graph, seed=seed).scores[u, v + 1000] for seed in range(3)])
    assert found == pytest.approx(exact.mean(), rel=0.15)


def test_a_sparse_graph_is_left_to_direct_solves_and_says_so():
    result = Sparsifier(families.symmetric(np.eye(400, k=1)), seed=0).sample()
    assert result.method == "direct"
    assert [(each.edges, each.uniform) for each in result.rounds] == [(399, 0)]


def assert_only_samples_were_solved(graph, seed):
    n, m = graph.shape[0], (graph != 0).sum() // 2
    result = Sparsifier(graph, seed=seed).sample(keep=0.99)
    assert result.method == "auto"
    assert result.rounds[0].uniform >= 2 * n
    assert max(each.edges for each in result.rounds) < min(0.7 * m, 18 * n)
    assert result.rounds[-1].score_sum < 1.2 * n


@pytest.mark.parametrize("seed", range(4 if families.IS_FULL else 2))
@pytest.mark.parametrize(
    "make",
    [
        lambda _: families.clique(40),
        lambda rng: families.narrow_kernel(400, rng),
        lambda rng: families.nested_clusters(300, rng),
        lambda rng: families.symmetric(10 ** rng.uniform(-300, 0, (200, 200))),
        lambda rng: datasets.kernel_graph(rng.normal(size=(400, 8)), 0.3),
        lambda _: datasets.clique_chain(20, 38),
    ],
)
def test_a_dense_graph_is_never_solved_with(make, seed):
    assert_only_samples_were_solved(make(RNG(seed)), seed)


@pytest.mark.parametrize("name", ["sfhh-contacts", "facebook_combined", "mouse-connectome"])
def test_nor_is_a_real_one(name, real_graph):
    for seed in range(3):
        assert_only_samples_were_solved(real_graph(name), seed)


def test_the_uniform_sample_takes_no_notice_of_weights():
    """Edges of 1e-30 have no chance by degree."""
    graph = families.symmetric(np.where(RNG(0).random((200, 200)) < 0.5, 1, 1e-30))
    firsts = [rounds_of(graph, seed)[0] for seed in range(10)]
    light = sum(np.count_nonzero(each.sample.weights < 1e-20) for each in firsts)
    assert light == pytest.approx(sum(each.uniform for each in firsts) / 2, rel=0.06)


def test_doubt_leads_to_refinement():
    first, *_, last = rounds_of(families.nested_clusters(400, RNG(0)))
    assert first.score_sum > 5 * 400
    assert last.score_sum == pytest.approx(400, rel=0.15)


@pytest.mark.parametrize("factor", [0.5, 2])
@pytest.mark.parametrize(("name", "default"), asdict(RoundSettings()).items())
def test_every_setting_may_be_halved_or_doubled(name, default, factor):
    changed = replace(RoundSettings(), **{name: factor * default})
    graph = families.nested_clusters(64, RNG(0))
    edges = EdgeList.checked(*oracle.edges_of(graph))
    scheme = UniformThenResample(0, settings=changed)
    scores = scheme.scores(edges, RNG(0), Log(Progress(False)))
    assert scores.sum() == pytest.approx(63, rel=0.3)
    assert ((scores > 0) & (scores <= 1)).all()
    assert changed.is_dense(edges) == (changed.dense_edges_per_node <= 31.5)

    kernel = KernelGraph(RNG(0).normal(size=(150, 5)), gamma=1)
    scheme = UniformThenResample(0, settings=changed)
    stand_in = scheme.stand_in(Log(Progress(False)), kernel._open(Passes()), Request(4800), RNG(0))
    assert oracle.grounded_within(kernel.adjacency(), stand_in.edges.adjacency(), 0.5)


@pytest.mark.parametrize(
    "graph",
    [
        KernelGraph(RNG(0).normal(size=(400, 3))),
        Projection(RNG(0).random((400, 30)) < 0.3),
        families.clique(2100),
    ],
    ids=["kernel", "projection", "array"],
)
def test_a_graph_that_is_never_formed_runs_the_same_rounds(graph):
    edges = graph if isinstance(graph, np.ndarray) else graph.adjacency().toarray()
    result = Sparsifier(graph, seed=0, trace=True).sample(edges=9 * len(edges))
    first = result.rounds[0]
    assert (result.method, first.uniform >= 2 * len(edges)) == ("auto", True)
    assert len(first.scores) == first.scored.n_edges
    assert edges[first.sample.u, first.sample.v].all()
    assert first.sample.weights.sum() == pytest.approx(edges.sum() / 2, rel=0.1)


def test_a_wrong_estimate_of_a_degree_fades_from_a_large_stand_in():
    kernel = KernelGraph(RNG(0).normal(size=(1500, 2)), gamma=0.1)
    graph = kernel._open(Passes())
    graph.rough_degrees[0] *= 2
    request = Request(250 * graph.n_nodes)
    stand_in = UniformThenResample(0).stand_in(Log(Progress(False)), graph, request, RNG(0))
    assert stand_in.edges.degrees[0] == pytest.approx(kernel.adjacency()[[0]].sum(), rel=0.45)


def test_so_does_a_dask_frame(monkeypatch):
    uniform, record = [], Log.record
    monkeypatch.setattr(Log, "record", lambda *given: uniform.append(given[3]) or record(*given))
    frame = dd.from_pandas(Incidence.from_adjacency(families.clique(300)).to_pandas(), 2)
    sparsify_edges(frame, edges=3000, driver_edges=0, seed=0)
    assert uniform[0] >= 2 * 300


@pytest.mark.parametrize("method", ["auto", "halving", "refinement", "two-stage", "direct"])
def test_a_trace_is_in_the_users_terms(method, monkeypatch):
    monkeypatch.setattr("sparsify._graph.ordering.CACHED_NODES", 0)  # So nodes are reordered.
    order = RNG(0).permutation(200)
    adjacency = 3e7 * families.dumbbell(200, RNG(0))[order][:, order]
    graph = nx.relabel_nodes(nx.from_numpy_array(adjacency), str)
    rounds = pickle.loads(pickle.dumps(rounds_of(graph, method=method)))
    for each in rounds:
        assert each.scores.sum() == pytest.approx(each.score_sum, rel=1e-5)
        assert all(graph.has_edge(*edge) for edge in each.sample.to_networkx().edges)
    np.testing.assert_allclose(rounds[-1].scored.adjacency().toarray(), adjacency, rtol=1e-7)
    expected = np.minimum(oracle.scores(adjacency, rounds[-1].sample.adjacency()), 1)
    assert np.median(rounds[-1].scores / expected) == pytest.approx(1, abs=0.15)


def test_a_round_still_unpacks_into_three_and_keeps_no_trace_unasked():
    (only,) = Sparsifier(sparse.csr_array(families.clique(60)), seed=0).sample().rounds
    edges, score_sum, seconds = only
    assert (edges, score_sum, seconds) == (only.edges, only.score_sum, only.seconds) == only
    assert only.sample is only.scores is None
    with pytest.raises(ValueError, match="trace must be True or False"):
        Sparsifier(families.clique(3), trace="yes")
