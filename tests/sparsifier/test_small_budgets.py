"""From a spanning forest up to four edges a node, with nothing said but `edges=`."""

import networkx as nx
import numpy as np
import pytest
from scipy import linalg, sparse

from benchmarks.stretch import tree_plus_stretch
from sparsify import Sparsifier, sparsify

from .. import families, oracle
from ..promises import assert_is_reweighted_subgraph


def test_the_peer_adds_the_edge_of_highest_stretch():
    graph = nx.path_graph(6)
    graph.add_weighted_edges_from([(0, 5, 0.3), (0, 2, 0.7), (1, 5, 0.4)])  # 1.5, 1.4 and 1.6.
    sample = nx.Graph(tree_plus_stretch(nx.to_scipy_sparse_array(graph), 6))
    assert set(sample.edges) == {*nx.path_graph(6).edges, (1, 5)}


@pytest.mark.parametrize(
    "graph",
    [
        nx.to_numpy_array(nx.grid_2d_graph(25, 25)),
        nx.to_numpy_array(nx.barabasi_albert_graph(500, 12, seed=0)),
        families.kernel(400, np.random.default_rng(0)),
    ],
    ids=["grid", "power law", "kernel"],
)
@pytest.mark.parametrize("per_node", families.in_turn([1.1, 1.5, 1.8], 0, 2))
def test_far_better_than_a_heavy_tree_with_high_stretch_edges(graph, per_node):
    budget = int(per_node * len(graph))
    peer = tree_plus_stretch(sparse.csr_array(graph), budget)
    ours = oracle.grounded_condition_number(graph, sparsify(graph, edges=budget, seed=0))
    assert 3 * ours < oracle.grounded_condition_number(graph, peer)


@pytest.mark.parametrize("family", families.some(2))
@pytest.mark.parametrize("n", [12, 150])
def test_a_forest_is_about_as_good_as_a_star_is_for_a_clique(family, n):
    graph = family(n, np.random.default_rng(n))
    sample = sparsify(graph, edges=oracle.rank(graph), seed=0)
    assert_is_reweighted_subgraph(graph, sample)
    assert oracle.condition_number(graph, sample) < 6 * n


def test_a_tree_leaves_heavy_clusters_in_one_piece():
    graph = families.nested_clusters(128, np.random.default_rng(0))
    assert oracle.condition_number(graph, sparsify(graph, edges=127, seed=0)) < 8


def test_more_edges_give_a_better_result_that_is_scaled_to_the_smallest_error():
    graph = families.power_law(300, np.random.default_rng(2))
    sparsifier = Sparsifier(graph, seed=0)
    budgets = [299, 320, 380, 450, 600, 1200]
    ranges = np.array([oracle.extremes(graph, sparsifier.sample(edges=k).graph) for k in budgets])
    assert (np.diff(ranges[:, 1] / ranges[:, 0]) < 0).all()
    np.testing.assert_allclose(ranges.mean(axis=1), 1, atol=0.025)
    assert ranges.max() < 2


@pytest.mark.parametrize(
    "family", [families.kernel, families.clique] if families.IS_FULL else [families.kernel]
)
def test_the_error_does_not_jump_where_the_descent_fades(family):
    graph = family(400, np.random.default_rng(0))
    sparsifiers, basis = (
        [Sparsifier(graph, seed=seed) for seed in range(3)],
        oracle.laplacian(graph),
    )

    def error(sample):
        values = linalg.eigvalsh(oracle.laplacian(sample)[1:, 1:], basis[1:, 1:])
        return (values[-1] - values[0]) / (values[-1] + values[0])

    errors = np.array(
        [
            np.median([error(each.sample(edges=edges).graph) for each in sparsifiers])
            for edges in (1600, 1700, 2000, 2400, 2800, 3200)
        ]
    )
    assert (errors <= 1.05 * np.minimum.accumulate(errors)).all()


@pytest.mark.parametrize("budget", [399, 600, 1600])
def test_a_dense_graphs_stand_in_leaves_the_error_near_its_best_scale(budget):
    graph = families.kernel(400, np.random.default_rng(3))
    lower, upper = oracle.extremes(graph, sparsify(graph, edges=budget, seed=0))
    assert max(1 - lower, upper - 1) < (upper - lower) / (upper + lower) + 0.03


def test_four_edges_a_node_is_a_small_budget_despite_an_isolated_node():
    graph = np.pad(families.clique(200), (0, 1))
    assert oracle.condition_number(graph, sparsify(graph, edges=4 * 201, seed=0)) < 4.2


def test_spare_edges_go_to_the_only_part_that_has_cycles():
    graph = nx.to_numpy_array(nx.lollipop_graph(30, 600))
    assert oracle.condition_number(graph, sparsify(graph, edges=629 + 100, seed=0)) < 3


@pytest.mark.parametrize("method", ["auto", "direct"])
def test_independent_sampling_stays_a_plain_sample(method):
    graph = families.kernel(100, np.random.default_rng(0))
    sparsifier = Sparsifier(graph, method=method, trace=True, seed=0)
    result = sparsifier.sample(edges=200, sampling="independent")
    assert result.method == method
    u, v, weights = oracle.edges_of(graph)
    # The default's scores are estimates, so its chances follow those, and the truth only roughly.
    scores = result.rounds[-1].scores if method == "auto" else oracle.scores(graph)
    assert 0.8 < np.median(scores / oracle.scores(graph)) < 1.25
    kept = result.graph[u, v] > 0
    chances = weights[kept] / result.graph[u, v][kept]
    rates = (chances / scores[kept])[chances < 1]
    np.testing.assert_allclose(rates, rates[0], rtol=1e-5)


def test_a_sparse_real_graph(real_graph):
    graph = sparse.csr_array(real_graph("power"), dtype=float)
    budget = int(1.1 * graph.shape[0])
    assert Sparsifier(graph, seed=0).sample(edges=budget).error.condition_number < 20
