"""`edges=` and `keep=`, and what the random samplings promise."""

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import block_diag

from benchmarks.settings import sample_with
from sparsify import Incidence, Sparsifier, sparsify
from sparsify._sparsifier.sampling.settings import SamplerSettings
from sparsify._sparsifier.settings import Settings

from .. import families, oracle
from ..promises import assert_is_reweighted_subgraph, edge_count

SAMPLINGS = ["balanced", "independent"]


@pytest.mark.parametrize("sampling", SAMPLINGS)
@pytest.mark.parametrize("family", families.some(1))
def test_every_budget_from_a_forest_up_is_met_exactly(family, sampling):
    graph = family(200, np.random.default_rng(1))
    least, m = oracle.rank(graph), edge_count(graph)
    sparsifier = Sparsifier(graph, seed=0)
    for budget in (least, least + 1, 2 * least, (least + m) // 2, max(m - 1, least), m, 10 * m):
        sample = sparsifier.sample(edges=budget, sampling=sampling).graph
        assert edge_count(sample) == min(budget, m)
        assert_is_reweighted_subgraph(graph, sample)


@pytest.mark.parametrize(
    ("keep", "edges"), [(0.29, 29), (0.575, 57), (1, 100), (np.float32(0.5), 50)]
)
def test_keep_is_a_share_rounded_down(keep, edges):
    assert sparsify(nx.complete_bipartite_graph(10, 10), keep=keep).number_of_edges() == edges


@pytest.mark.parametrize("target", [{"edges": 17}, {"edges": 0}, {"keep": 0.1}])
def test_a_budget_below_a_spanning_forest_states_the_minimum(target):
    graph = nx.disjoint_union(nx.complete_graph(10), nx.complete_graph(10))
    with pytest.raises(ValueError, match="minimum is a spanning forest of 18 edges"):
        sparsify(graph, **target)


def test_independent_weights_are_unbiased():
    graph = Incidence.from_adjacency(families.kernel(14, np.random.default_rng(2)) + 0.05)
    sparsifier, draws = Sparsifier(graph, seed=0), np.zeros((3000, graph.n_edges))
    for seed, row in enumerate(draws):
        result = sparsifier.sample(edges=60, sampling="independent", seed=seed)
        row[result.kept] = result.incidence.weights / graph.weights[result.kept]
    standard_error = draws.std(axis=0) / np.sqrt(len(draws))
    assert (np.abs(draws.mean(axis=0) - 1) <= 4 * standard_error + 1e-3).all()


def test_balanced_keeps_each_edge_with_its_probability():
    # Every node has as many neighbours, so no score is tilted, and the budget is not a small one.
    graph = families.kernel(44, np.random.default_rng(2)) + 0.5
    expected = oracle.scores(graph) * 352 / 43
    assert expected.max() < 1
    sparsifier = Sparsifier(Incidence.from_adjacency(graph), seed=0)
    kept = np.concatenate([sparsifier.sample(edges=352, seed=seed).kept for seed in range(3000)])
    np.testing.assert_allclose(np.bincount(kept) / 3000, expected, atol=0.04)


def test_balanced_restores_degrees_and_beats_independent():
    graph = families.kernel(300, np.random.default_rng(5))
    balanced, independent = (sparsify(graph, edges=2400, sampling=s, seed=0) for s in SAMPLINGS)
    assert np.abs(balanced.sum(axis=1) / graph.sum(axis=1) - 1).mean() < 0.03
    assert oracle.epsilon(graph, balanced) < 0.8 * oracle.epsilon(graph, independent)


def test_favouring_edges_between_hubs_lowers_the_error():
    graph = nx.to_numpy_array(nx.barabasi_albert_graph(500, 20, seed=0))

    def conditions(sampler):
        samples = (
            sample_with(Settings(sampler=sampler), graph, seed, edges=4000) for seed in range(5)
        )
        return [oracle.grounded_condition_number(graph, each) for each in samples]

    untilted = conditions(SamplerSettings(hub_power=0))
    assert np.median(conditions(SamplerSettings())) < 0.97 * np.median(untilted)


def test_a_small_clique_gets_its_share_beside_a_large_one():
    graph = block_diag(families.clique(40), families.clique(400))
    assert edge_count(sparsify(graph, edges=10 * 438, seed=0)[:40, :40]) == pytest.approx(
        390, rel=0.06
    )


@pytest.mark.parametrize("method", ["auto", "halving", "direct"])
def test_a_lone_bridge_survives_with_its_weight(method):
    result = Sparsifier(nx.to_numpy_array(nx.barbell_graph(500, 0)), method=method, seed=0).sample(
        edges=8000
    )
    assert result.graph[499, 500] == pytest.approx(1, abs=0.01)
    assert (max(each.rows for each in result.rounds) < 20 * 1000) == (method != "direct")


HARD_WEIGHTS = [families.narrow_kernel, families.nested_clusters, families.star]
HARD_ROUNDS = [(f, *scheme) for scheme in [("auto", 10), ("halving", 16)] for f in HARD_WEIGHTS]


@pytest.mark.parametrize(("family", "method", "sampled"), families.in_turn(HARD_ROUNDS, 0, 2))
def test_rounds_on_hard_weights(family, method, sampled):
    graph = family(430, np.random.default_rng(0)) + 1e-300 * families.clique(430)
    result = Sparsifier(graph, method=method, seed=0).sample(epsilon=0.5)
    assert result.rounds[0].rows < sampled * 430
    if family is families.star:  # Its hub joins all nodes, so the quick oracle is accurate.
        assert oracle.grounded_within(graph, result.graph, 0.5)
    else:
        assert oracle.epsilon(graph, result.graph) <= 0.5
    assert len(result.kept) < 10 * 430
