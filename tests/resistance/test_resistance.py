import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

from sparsify import (
    Incidence,
    ResistanceEmbedding,
    commute_time,
    current_flow_closeness,
    effective_resistances,
    kirchhoff_index,
    leverage_scores,
    resistance_distance,
)
from sparsify._solver import conjugate_gradient

from .. import composed, families, oracle

RNG = np.random.default_rng


def all_pairs(n):
    return np.indices((n, n)).reshape(2, -1).T


def representable(graph):
    return graph * (graph > 1e-290)


@given(st.sampled_from(families.FAMILIES), st.integers(0, 2**32))
def test_all_routes_to_one_resistance_agree_with_the_oracle(family, seed):
    graph = representable(family(36, RNG(seed)))
    exact, pairs = oracle.resistances(graph), all_pairs(len(graph))
    some = RNG(seed).integers(len(pairs), size=9)
    for found, expected in [
        (resistance_distance(graph, pairs), exact.ravel()),
        (resistance_distance(graph, pairs[some]), exact.ravel()[some]),
        (ResistanceEmbedding(graph, 0).resistance_distance(pairs), exact.ravel()),
        (effective_resistances(graph, rtol=0), np.where(graph > 0, exact, 0)),
        (kirchhoff_index(graph), exact.sum() / 2),
    ]:
        np.testing.assert_allclose(found, expected, rtol=1e-7)


@pytest.mark.parametrize("seed", range(24 if families.IS_FULL else 12))
def test_pairs_on_larger_graphs(seed):
    graph = composed.composed(seed if seed % 12 < 11 else 0, 150).toarray()
    pairs = RNG(0).integers(len(graph), size=(20 if seed % 2 else 2000, 2))
    found = resistance_distance(graph, pairs)
    np.testing.assert_allclose(found, oracle.resistances(graph)[tuple(pairs.T)], rtol=1e-8)


def test_a_large_cycle_against_the_formula():
    n, order = 200_000, RNG(0).permutation(200_000)
    gaps = np.array([1, 777, n // 2])
    cycle = Incidence.from_edges(order, np.roll(order, 1))
    found = resistance_distance(cycle, [(order[0], order[gap]) for gap in gaps])
    np.testing.assert_allclose(found, gaps * (n - gaps) / n, rtol=1e-8)


@pytest.mark.parametrize("weight", [None, "weight"])
def test_a_switch_from_networkx(weight):
    graph = nx.les_miserables_graph()
    table = nx.resistance_distance(graph, weight=weight, invert_weight=False)
    found = resistance_distance(graph, graph.edges, weight=weight)
    np.testing.assert_allclose(found, [table[u][v] for u, v in graph.edges], rtol=1e-8)
    total = sum(sum(row.values()) for row in table.values()) / 2
    assert kirchhoff_index(graph, weight=weight) == pytest.approx(total, rel=1e-9)


def test_pairs_in_any_container():
    grid = nx.grid_2d_graph(2, 2)
    pairs = [((0, 0), (1, 1)), ((0, 1), (0, 1))]
    for container in (pairs, iter(pairs), dict.fromkeys(pairs)):
        np.testing.assert_allclose(resistance_distance(grid, container), [1, 0])
    relabelled = nx.Graph([(5, 0), (0, 1)])
    np.testing.assert_allclose(resistance_distance(relabelled, np.array([[5, 1], [0, 1]])), [2, 1])
    assert resistance_distance(grid, []).shape == (0,)
    assert resistance_distance(nx.Graph(), []).shape == (0,)


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ([(0, 7)], "7 is not a node"),
        (np.array([[0, -1]]), "-1 is not a node"),
        ([(0, "1")], "'1' is not a node"),
        ([([0], 1)], r"\[0\] is not a node"),
        ((0, 1), r"single pair pass \[\(u, v\)\]"),
        ([(0, 1, 2)], "must list pairs"),
    ],
)
def test_bad_pairs(pairs, message):
    with pytest.raises(ValueError, match=message):
        resistance_distance(composed.path(3), pairs)


def test_commute_times_are_those_of_a_random_walk():
    graph = families.kernel(30, RNG(0))
    steps = graph / graph.sum(axis=1, keepdims=True)

    def hitting_times(target):
        others = np.arange(30) != target
        return np.insert(
            np.linalg.solve(np.eye(29) - steps[others][:, others], np.ones(29)), target, 0
        )

    expected = [hitting_times(3)[8] + hitting_times(8)[3], np.inf, 0]
    graph, pairs = np.pad(graph, (0, 2)), [(3, 8), (3, 31), (31, 31)]
    graph[30, 31] = graph[31, 30] = 1000
    np.testing.assert_allclose(commute_time(graph, pairs), expected, rtol=1e-8)
    np.testing.assert_allclose(ResistanceEmbedding(graph).commute_time(pairs), expected, rtol=1e-8)


@pytest.mark.parametrize(
    "family", [families.power_law, families.grid, families.weak_clusters, families.many_components]
)
def test_the_embedding_delivers_its_rtol(family):
    graph = family(150, RNG(0))
    exact, pairs = oracle.resistances(graph).ravel(), all_pairs(len(graph))
    ordinary, squares = np.isfinite(exact) & (exact > 0), []
    for seed in range(8):
        embedding = ResistanceEmbedding(graph, 0.2, seed=seed)
        found = embedding.resistance_distance(pairs)
        assert np.array_equal(found[~ordinary], exact[~ordinary])
        squares.append(np.mean((found[ordinary] / exact[ordinary] - 1) ** 2))
    assert "rtol=0.2" in repr(embedding)
    assert 0.05 < np.mean(squares) ** 0.5 <= 0.2


def test_points_are_as_far_apart_as_the_answers_say():
    embedding = ResistanceEmbedding(3e7 * composed.grid_2d(20_000, None), 0.5, seed=0)
    points, (u, v) = embedding.points(), RNG(0).integers(19_000, size=(2, 50))
    found = embedding.resistance_distance(np.column_stack([u, v]))
    np.testing.assert_allclose(((points[u] - points[v]) ** 2).sum(axis=1), found)


def test_an_embedding_too_large_is_refused():
    with pytest.raises(ValueError, match="more than the limit of 8; pass a larger rtol"):
        ResistanceEmbedding(composed.path(100_000), 0.001)


@pytest.mark.parametrize("kind", composed.BASIC)
def test_the_estimated_kirchhoff_index(kind):
    graph = kind(1300, RNG(1))
    n = graph.shape[0]
    # Adding 1 / n to every entry turns the eigenvalue 0 into 1, and leaves the others.
    factor = linalg.cholesky(oracle.laplacian(graph) + 1 / n)
    exact = n * (np.square(linalg.lapack.dtrtri(factor)[0]).sum() - 1)
    assert kirchhoff_index(graph, seed=0) == pytest.approx(exact, rel=0.01)


def test_the_kirchhoff_index_in_closed_form():
    assert kirchhoff_index(composed.path(1500), 0) == pytest.approx((1500**3 - 1500) / 6, rel=1e-9)
    assert kirchhoff_index(nx.empty_graph(1)) == kirchhoff_index(nx.Graph()) == 0
    assert kirchhoff_index(nx.empty_graph(2)) == np.inf


def test_a_tiny_rtol_gives_exact_sums_and_closeness():
    n = 1100
    path = composed.path(n)
    assert kirchhoff_index(path, 1e-300) == pytest.approx((n**3 - n) / 6, rel=1e-9)
    totals = np.abs(np.arange(n)[:, None] - np.arange(n)).sum(axis=1)
    np.testing.assert_allclose(1 / current_flow_closeness(path, 1e-300), totals, rtol=1e-9)


def test_values_beyond_float64():
    path = 1e-308 * composed.path(5)
    with pytest.raises(ValueError, match="too large for float64"):
        resistance_distance(path, [(0, 4)])
    with pytest.raises(ValueError, match="too large for float64"):
        kirchhoff_index(path)
    np.testing.assert_allclose(commute_time(path, [(0, 4)]), [32])


@pytest.mark.parametrize(
    "strategy", ["diagonal", "sparsifier", "multigrid", "cholesky", "elimination"]
)
def test_every_function_takes_a_strategy(strategy):
    graph = families.kernel(260, np.random.default_rng(0))
    inverse = np.linalg.pinv(oracle.laplacian(graph), 1e-12)
    exact = inverse.diagonal() + inverse.diagonal()[:, None] - 2 * inverse
    pair, asked, rough = [(3, 200)], {"strategy": strategy}, {"strategy": strategy, "seed": 0}
    assert resistance_distance(graph, pair, **asked) == pytest.approx(exact[3, 200])
    assert commute_time(graph, pair, **asked) == pytest.approx(exact[3, 200] * graph.sum())
    assert kirchhoff_index(graph, **asked) == pytest.approx(exact.sum() / 2)
    found = ResistanceEmbedding(graph, 0.15, **rough).resistance_distance(pair)
    assert found == pytest.approx(exact[3, 200], rel=0.5)
    np.testing.assert_allclose(effective_resistances(graph, **rough), exact * (graph > 0), rtol=0.3)
    for against in (None, graph):
        scores = leverage_scores(graph, against=against, **rough)
        np.testing.assert_allclose(scores, exact * graph, rtol=0.3)


@pytest.mark.parametrize(
    "function", [effective_resistances, leverage_scores, kirchhoff_index, ResistanceEmbedding]
)
def test_an_unknown_strategy(function):
    with pytest.raises(ValueError, match="strategy must be 'auto'"):
        function(nx.path_graph(3), strategy="lu")


def test_a_strategy_that_does_not_converge_names_the_cure(monkeypatch):
    monkeypatch.setattr(conjugate_gradient, "MAX_ITERATIONS", 30)
    graph = nx.to_scipy_sparse_array(nx.cycle_graph(3000))
    with pytest.raises(RuntimeError, match='pass "auto"'):
        effective_resistances(graph, strategy="diagonal", seed=0)
    resistances = effective_resistances(graph, strategy="auto", seed=0)
    np.testing.assert_allclose(resistances.data, 1, rtol=0.3)
