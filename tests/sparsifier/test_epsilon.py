"""The error asked for is the error delivered."""

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from sparsify import Sparsifier, sparsify
from sparsify._graph import ordering
from sparsify._measure import estimator
from sparsify._runtime import threads

from .. import families, oracle
from ..promises import assert_is_reweighted_subgraph, edge_count

EPSILONS = [0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9]
SIZES = [20, 60, 110, 230]  # The last is past the sizes that are solved and scored densely.
# Every family meets every epsilon at two sizes, and under SPARSIFY_FULL at all four.
RUNS = len(EPSILONS) * (len(SIZES) if families.IS_FULL else 2)


@pytest.mark.parametrize("family", families.FAMILIES)
def test_true_error_never_exceeds_epsilon(family):
    thinned = 0
    for seed in range(RUNS):
        graph = family(SIZES[seed % len(SIZES)], np.random.default_rng(seed))
        epsilon = EPSILONS[seed % len(EPSILONS)]
        sampling = "independent" if seed % 3 == 0 else "balanced"
        sample = sparsify(graph, epsilon=epsilon, sampling=sampling, seed=seed)
        assert oracle.epsilon(graph, sample) <= epsilon, seed
        assert_is_reweighted_subgraph(graph, sample)
        thinned += edge_count(sample) < 0.9 * edge_count(graph)
    assert thinned >= RUNS / 4  # Handing the graph back would pass everything above.


def test_the_check_holds_even_if_the_estimates_are_poor(monkeypatch):
    monkeypatch.setattr(estimator, "_ASCENT_TOLERANCE", 1e6)
    graph = families.power_law(300, np.random.default_rng(3)) + 0.02 * families.clique(300)
    for seed in range(4):
        sample = sparsify(graph, epsilon=0.5, seed=seed)
        assert oracle.grounded_within(graph, sample, 0.5)
        assert edge_count(sample) < edge_count(graph) / 4


def test_digits_is_solved_on_samples_and_meets_its_edge_count(digits):
    result = Sparsifier(digits, seed=0).sample()
    lower, upper = oracle.grounded_extremes(digits, result.graph)
    assert 0.45 < max(1 - lower, upper - 1) <= 0.5
    assert (result.error.lower, result.error.upper) == pytest.approx((lower, upper), abs=0.01)
    assert len(result.kept) <= 14_000
    assert max(each.edges for each in result.rounds) < 20 * 1797


@pytest.mark.parametrize(
    ("name", "most"),
    [
        ("mouse-connectome", 2_150),
        ("sfhh-contacts", 1_750),
        ("fly-larva", 18_100),
        ("facebook_combined", 26_500),
        ("ogbl-ddi", 30_900),
        ("tolokers", 66_300),
    ],
)
def test_edge_counts_on_real_graphs(real_graph, name, most):
    graph = real_graph(name)
    sample = sparsify(graph, epsilon=0.5, seed=0)
    assert sample.nnz / 2 <= most
    if graph.shape[0] < (5000 if families.IS_FULL else 3000):  # The oracle takes cubic time.
        assert oracle.grounded_within(graph, sample, 0.5)


@pytest.mark.parametrize(
    ("graph", "epsilon"),
    [
        (nx.random_labeled_tree(300, seed=0), 0.9),
        (nx.cycle_graph(300), 0.5),
        (nx.grid_2d_graph(15, 15), 0.1),
        (nx.complete_graph(20), 0.01),
        (nx.complete_graph(20), 1e-7),
        (nx.complete_graph(20), 1e-300),
    ],
)
def test_a_graph_that_cannot_be_thinned_comes_back_whole(graph, epsilon):
    result = Sparsifier(graph, seed=0).sample(epsilon=epsilon)
    assert np.array_equal(oracle.dense(result.graph), oracle.dense(graph))
    assert result.error.epsilon == 0


@pytest.mark.parametrize("lightness", [1e-4, 1e-7, 1e-12, 1e-100, 1e-300])
@pytest.mark.parametrize("target", [{"epsilon": 0.3}, {"edges": 12_000}])
def test_weak_cuts_are_kept(lightness, target):
    side = np.arange(500) < 200
    links = (np.random.default_rng(0).random((500, 500)) < 0.01) * lightness
    graph = families.symmetric(np.where(side[:, None] == side, 1, links))
    sample = sparsify(graph, **target, seed=0)
    assert sample[side][:, ~side].sum() / graph[side][:, ~side].sum() == pytest.approx(1, abs=0.3)
    assert edge_count(sample) <= 12_000


def test_subnormal_weights_are_measured_as_they_are_stored():
    graph = families.clique(60) * 5e-324 * np.random.default_rng(0).integers(1, 3, 60)
    graph = families.symmetric(graph)
    sample = sparsify(graph, epsilon=0.4, seed=0)
    assert edge_count(sample) < edge_count(graph)
    assert oracle.epsilon(np.ldexp(graph, 1074), np.ldexp(sample, 1074)) <= 0.4


def test_ten_thousand_small_components_beside_a_large_one():
    sizes = np.random.default_rng(0).integers(1, 6, 10_000)
    cliques = {size: sparse.coo_array(families.clique(size)) for size in (400, *range(1, 6))}
    blocks = [cliques[size] for size in (400, *sizes)]
    graph = sparse.block_diag(blocks, format="csr")
    sample = sparsify(graph, epsilon=0.5, seed=0)
    assert sample[:400, :400].nnz / 2 < 12 * 400
    bounds = np.cumsum([0, 400, *sizes])
    for size in cliques:
        nodes = bounds[:-1][np.diff(bounds) == size, None] + np.arange(size)
        rows, columns = np.broadcast_arrays(nodes[:, :, None], nodes[:, None, :])
        weights = np.asarray(sample[rows.ravel(), columns.ravel()]).reshape(rows.shape)
        laplacians = weights.sum(axis=2)[:, :, None] * np.eye(size) - weights
        # A clique's Laplacian is `size` times the identity, off the constants.
        assert np.abs(np.linalg.eigvalsh(laplacians)[:, 1:] / size - 1).max(initial=0) <= 0.5


@pytest.mark.parametrize("family", families.some(2))
def test_epsilon_holds_on_the_path_that_large_graphs_take(family, monkeypatch):
    monkeypatch.setattr(estimator, "_LARGE", 0)
    monkeypatch.setattr(ordering, "CACHED_NODES", 0)
    monkeypatch.setattr(threads, "CHUNK", 500)
    graph = family(200, np.random.default_rng(0))
    sample = sparsify(graph, seed=0)
    assert oracle.epsilon(graph, sample) <= 0.5
    monkeypatch.undo()  # G itself would pass the check above.
    assert edge_count(sample) <= 1.4 * edge_count(sparsify(graph, seed=0))


def test_epsilon_holds_where_the_degrees_take_the_place_of_multigrid(monkeypatch):
    monkeypatch.setattr(estimator, "_LARGE", 0)
    monkeypatch.delattr(estimator, "rough_multigrid")
    parts = nx.barabasi_albert_graph(400, 7, seed=0), nx.empty_graph(2), nx.complete_graph(12)
    graph = nx.to_scipy_sparse_array(nx.disjoint_union_all(parts), dtype=float)
    assert 0.45 < oracle.epsilon(graph, sparsify(graph, seed=0)) <= 0.5
