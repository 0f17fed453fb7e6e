"""Currents, the centralities built on them and Kemeny's constant, against dense oracles."""

from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import linalg, sparse

import sparsify as sp
from sparsify._resistance import betweenness, green

from .. import families, oracle

R = np.random.default_rng


def weighted(graph, rng, orders=1):
    upper = np.triu(nx.to_numpy_array(graph, weight=None), 1)
    upper *= 10 ** rng.uniform(-orders, orders, upper.shape)
    return upper + upper.T


def pair_sums(adjacency):
    """Over all pairs of terminals: each edge's current, and each other node's."""
    n, inverse = len(adjacency), np.linalg.pinv(oracle.laplacian(adjacency), 1e-12)
    edges, nodes = np.zeros((n, n)), np.zeros(n)
    for s, t in combinations(range(n), 2):
        x = inverse[s] - inverse[t]
        edges += (flows := adjacency * np.abs(x[:, None] - x))
        nodes += flows.sum(axis=1) / 2 * ~np.isin(range(n), [s, t])
    return edges, nodes


def kemeny(adjacency):
    return (1 / linalg.eigvalsh(oracle.laplacian(adjacency), np.diag(adjacency.sum(1)))[1:]).sum()


@pytest.fixture(params=["dense", "sparse", "iterative", "in blocks"])
def route(request, monkeypatch):
    if request.param != "dense":
        monkeypatch.setattr(green, "DENSE_INVERSE_NODES", 0)
    if request.param == "iterative":
        monkeypatch.setattr(green.Fill, "of", lambda _: None)
    if request.param == "in blocks":
        monkeypatch.setattr(betweenness, "HELD_ENTRIES", 200)


@pytest.mark.parametrize("seed", range(3 if families.IS_FULL else 1))
def test_exact_values(route, seed):
    adjacency = weighted(nx.connected_watts_strogatz_graph(30, 4, 0.3, seed=seed), R(seed))
    (edges, nodes), resistances = pair_sums(adjacency), oracle.resistances(adjacency)
    found = sp.current_flow_betweenness(adjacency, edges=True, normalized=False)
    np.testing.assert_allclose(found, edges / 2, 1e-7)
    np.testing.assert_allclose(sp.current_flow_betweenness(adjacency), nodes / 406, 1e-7)
    np.testing.assert_allclose(1 / sp.current_flow_closeness(adjacency), resistances.sum(1), 1e-9)
    assert sp.kemeny_constant(adjacency) == pytest.approx(kemeny(adjacency), 1e-9)
    expected = resistances * (adjacency > 0)
    np.testing.assert_allclose(sp.effective_resistances(adjacency, 0), expected, 1e-9)


def test_a_mesh_takes_no_solve(monkeypatch):
    parts = [weighted(nx.grid_2d_graph(side, 30), R(0)) for side in (25, 3)]
    inverses = [np.pad(np.linalg.inv(oracle.laplacian(x)[1:, 1:]), (1, 0)) for x in parts]
    resistances = [x.diagonal() + x.diagonal()[:, None] - 2 * x for x in inverses]
    monkeypatch.setattr(green, "_DENSE_SPEED", 1)
    monkeypatch.delattr("sparsify._solver.system.PreconditionedCG.solve")
    monkeypatch.delattr(green, "_Dense")
    both = linalg.block_diag(*parts, 0)
    expected = linalg.block_diag(*resistances, 0) * (both > 0)
    np.testing.assert_allclose(sp.effective_resistances(both, 0), expected, 1e-9)
    np.testing.assert_allclose(1 / sp.current_flow_closeness(parts[0]), resistances[0].sum(1), 1e-9)


@pytest.mark.parametrize("weak", [1e-7, 1e-14, 1e-60])
def test_a_weak_bridge_carries_what_a_strong_one_would(weak, route):
    strong = weighted(nx.barbell_graph(6, 2), R(0))
    graded = strong.copy()
    graded[[5, 6, 7, 8], [6, 5, 8, 7]] = weak
    found = sp.current_flow_betweenness(graded, edges=True, normalized=False)
    np.testing.assert_allclose(found, pair_sums(strong)[0] / 2, 1e-6)
    x = np.linalg.pinv(oracle.laplacian(strong), 1e-12) @ (np.eye(14)[0] - np.eye(14)[13])
    flow = sp.currents(graded, 0, 13)
    np.testing.assert_allclose(flow.edges, strong * np.abs(x[:, None] - x), atol=1e-9)
    resistances = oracle.resistances(graded)
    assert flow.potentials[0] == pytest.approx(resistances[0, 13], 1e-7)
    np.testing.assert_allclose(1 / sp.current_flow_closeness(graded), resistances.sum(1), 1e-8)
    idle = sp.currents(graded, 0, 1).potentials
    np.testing.assert_allclose(idle[6:], idle[5], 1e-6)


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(1, 3))
def test_currents_between_sets(seed, n_sources, n_sinks):
    rng = R(seed)
    adjacency = weighted(nx.connected_watts_strogatz_graph(12, 4, 0.3, seed=seed), rng)
    sources, sinks, free = np.split(rng.permutation(12), [n_sources, n_sources + n_sinks])
    laplacian, x = oracle.laplacian(adjacency), np.isin(range(12), sources).astype(float)
    x[free] = np.linalg.solve(laplacian[np.ix_(free, free)], adjacency[free] @ x)
    x /= x @ laplacian @ x
    drops = adjacency * (x[:, None] - x)
    found = sp.currents(adjacency, sources, np.isin(range(12), sinks))
    np.testing.assert_allclose(found.potentials, x, atol=1e-7 * x.max())
    np.testing.assert_allclose(found.edges, np.abs(drops), atol=1e-9)
    through = np.maximum(np.maximum(drops, 0).sum(1), np.maximum(-drops, 0).sum(1))
    np.testing.assert_allclose(found.nodes, through, atol=1e-8)


def rms(found, expected):
    return np.sqrt(np.mean((found / expected - 1) ** 2))


@pytest.mark.parametrize(
    "graph", [nx.barabasi_albert_graph(1100, 3, seed=0), nx.grid_graph([10, 10, 11])]
)
def test_estimates_keep_their_accuracy(graph):
    adjacency = weighted(graph, R(0), 0.5)
    G, n = sparse.csr_array(adjacency), len(adjacency)
    inverse = np.linalg.inv(oracle.laplacian(adjacency) + 1 / n) - 1 / n
    expected = 1 / (n * inverse.diagonal() + inverse.trace())
    assert 1e-4 < rms(sp.current_flow_closeness(G, 0.05, seed=0), expected) <= 0.05
    assert 1e-6 < abs(sp.kemeny_constant(G, 0.02, seed=0) / kemeny(adjacency) - 1) <= 0.02
    u, v, weights = oracle.edges_of(adjacency)
    sums = weights * (np.sort(inverse[u] - inverse[v]) @ np.arange(1 - n, n, 2))
    found = sp.current_flow_betweenness(G, 0.2, edges=True, normalized=False, seed=0)
    assert 0.05 < rms(found[u, v], sums / 2) <= 0.2


def test_answers_come_in_the_form_of_the_graph():
    G = nx.Graph([((0, 0), "b"), ("b", "c"), ("c", (0, 0)), ("c", "d")])
    assert sp.current_flow_closeness(G) == pytest.approx(nx.current_flow_closeness_centrality(G))
    assert sp.currents(G, (0, 0), {"d"}).nodes["b"] == pytest.approx(1 / 3)
    frame = pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"]})
    assert sp.current_flow_betweenness(frame).to_dict() == pytest.approx({"a": 0, "b": 1, "c": 0})
    assert sp.currents(frame, "a", "b").edges.tolist() == pytest.approx([1, 0])
    points = R(0).normal(size=(20, 2))
    dense = np.exp(-((points[:, None] - points) ** 2).sum(2)) - np.eye(20)
    assert sp.kemeny_constant(sp.KernelGraph(points, gamma=1)) == pytest.approx(kemeny(dense))
    ax = sp.plot.currents(G, (0, 0), "d", ax=Figure().subplots())
    np.testing.assert_allclose(ax.collections[0].get_array(), [1 / 3, 1 / 3, 2 / 3, 1])


def test_bad_terminals_and_pieces_name_their_cure():
    G = nx.Graph([(0, 1), (1, 2), (3, 4)])
    for sources, sinks, message in [
        ([], [1], "sources is empty"),
        ([0, 1], [1], "node 1 is both"),
        ([0], [9], "9 is not a node"),
        ([0], [3], "no path joins.*one component"),
    ]:
        with pytest.raises(ValueError, match=message):
            sp.currents(G, sources, sinks)
    assert sp.currents(G, [0, 3], [2]).potentials == pytest.approx({0: 2, 1: 1, 2: 0, 3: 2, 4: 2})
    for function, expected in (sp.current_flow_closeness, 0.5), (sp.current_flow_betweenness, 1):
        with pytest.raises(ValueError, match=r"not connected.*G.subgraph"):
            function(G)
        assert function(G.subgraph([0, 1, 2]))[1] == pytest.approx(expected)
    assert sp.kemeny_constant(G) == np.inf
