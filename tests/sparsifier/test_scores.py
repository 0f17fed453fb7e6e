import networkx as nx
import numpy as np
import pytest

from sparsify import Incidence, effective_resistances, leverage_scores
from sparsify._sparsifier.scores import exact

from .. import families, oracle


def relative_errors(estimate, truth):
    normal = truth > 1e-290
    return estimate[normal] / truth[normal] - 1


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("rtol", [0, 0.1])
def test_a_weighted_path(rtol):
    graph = nx.Graph()
    graph.add_weighted_edges_from([(0, 1, 1), (1, 2, 0.1), (2, 3, 1)])
    assert effective_resistances(graph, rtol) == pytest.approx({(0, 1): 1, (1, 2): 10, (2, 3): 1})


@pytest.mark.parametrize("family", families.some(1))
def test_scores_exact_and_sketched(family):
    graph = family(260, np.random.default_rng(0))
    rows, truth = Incidence.from_adjacency(graph), oracle.scores(graph)
    assert np.abs(relative_errors(leverage_scores(rows, rtol=0), truth)).max() < 1e-7
    for rtol in (0.05, 0.25):
        sketches = [leverage_scores(rows, rtol, seed=seed) for seed in range(4)]
        assert rms([relative_errors(scores, truth) for scores in sketches]) <= rtol
        for scores in sketches:
            assert scores.sum() == pytest.approx(oracle.rank(graph), rel=1e-7)
            assert 0 <= scores.min() <= scores.max() <= 1


@pytest.mark.parametrize("family", [families.grid, families.narrow_kernel, families.wild_weights])
def test_exact_scores_without_the_dense_factorization(family, monkeypatch):
    monkeypatch.setattr(exact, "DENSE_INVERSE_NODES", 0)
    graph = family(260, np.random.default_rng(1))
    scores = leverage_scores(Incidence.from_adjacency(graph), rtol=0)
    assert np.abs(relative_errors(scores, oracle.scores(graph))).max() < 1e-7


@pytest.mark.parametrize("rtol", [0.05, 0.2])
def test_a_sketch_is_random_and_within_rtol(rtol):
    graph = nx.to_numpy_array(nx.grid_2d_graph(32, 32))
    scores = leverage_scores(Incidence.from_adjacency(graph), rtol, seed=0)
    error = rms(relative_errors(scores, oracle.grounded_scores(graph)))
    assert rtol / 4 < error <= rtol


@pytest.mark.parametrize("rtol", [1e-4, 1e-300])
def test_a_tiny_rtol_gives_exact_values(rtol):
    resistances = effective_resistances(nx.cycle_graph(400), rtol)
    assert list(resistances.values()) == pytest.approx([399 / 400] * 400, rel=1e-9)


def test_a_large_forest_with_shuffled_nodes():
    rng = np.random.default_rng(0)
    place, weights = rng.permutation(20_000), 10 ** rng.uniform(-20, 20, 19_999)
    tree = Incidence.from_edges(place[1:], place[rng.integers(np.arange(1, 20_000))], weights)
    np.testing.assert_allclose(effective_resistances(tree, seed=0), 1 / weights, rtol=1e-3)


@pytest.mark.parametrize("unit", [1e-150, 1e150])
def test_resistances_scale_inversely(unit):
    graph = families.power_law(260, np.random.default_rng(0))
    rows = Incidence.from_adjacency(graph * unit)
    np.testing.assert_allclose(effective_resistances(rows, 0) * unit, oracle.scores(graph))


@pytest.mark.parametrize("family", [families.power_law, families.kernel, families.weak_clusters])
@pytest.mark.parametrize("rtol", [0, 0.2])
def test_generalized_scores(family, rtol):
    rng = np.random.default_rng(0)
    graph = family(260, rng)
    sample = families.symmetric(graph * (rng.random(graph.shape) < 0.3) * 3)
    sample[:5] = sample[:, :5] = 0
    sample[7, 8] = sample[8, 7] = 2  # The sample need not be a subgraph.
    truth = oracle.scores(graph, against=sample)
    scores = leverage_scores(Incidence.from_adjacency(graph), rtol, against=sample, seed=0)
    finite = np.isfinite(truth)
    assert 0 < finite.mean() < 1
    assert np.array_equal(np.isfinite(scores), finite)
    assert rms(relative_errors(scores[finite], truth[finite])) <= max(rtol, 1e-7)


def test_generalized_scores_match_nodes_by_label():
    graph, sample = nx.Graph(["ab", "bc", "ca"]), nx.Graph(["cb", "ba"])
    expected = {("a", "b"): 1, ("a", "c"): 2, ("b", "c"): 1}
    assert leverage_scores(graph, against=sample) == pytest.approx(expected)
    assert set(leverage_scores(graph, against=nx.empty_graph("abc")).values()) == {np.inf}
