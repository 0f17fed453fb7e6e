"""Exact values from the factors, however widely the weights range, against exact fractions."""

from fractions import Fraction
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sparsify as sp
from sparsify._resistance import green
from sparsify._solver import sparse_factor

from .. import oracle

R = np.random.default_rng


def graded(graph, orders, seed):
    upper = np.triu(nx.to_numpy_array(graph))
    upper *= 10 ** R(seed).uniform(0, orders, upper.shape)
    return upper + upper.T


def exact_values(adjacency):
    """All resistances, and each edge's current summed over all pairs of terminals."""
    n = len(adjacency)
    rows = oracle.rational_potentials(adjacency, np.eye(n) - np.eye(n)[[0] * n].T).T
    resistances = np.zeros((n, n))
    sums = np.zeros((n, n))
    for a in range(n):
        for b in range(a):
            drops = rows[a] - rows[b]
            resistances[a, b] = drops[a] - drops[b]
            if adjacency[a, b]:
                # Rounding each exact difference once leaves their sum good to 1e-14.
                currents = Fraction(adjacency[a, b]) * drops
                sums[a, b] = sum(abs(float(x - y)) for x, y in combinations(currents, 2))
    return resistances + resistances.T, sums + sums.T


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from([12, 40, 120]), st.booleans())
def test_every_exact_value_keeps_its_digits(seed, orders, is_sparse):
    adjacency = graded(nx.grid_2d_graph(3, 4), orders, seed)
    resistances, sums = exact_values(adjacency)
    with pytest.MonkeyPatch.context() as patch:
        if is_sparse:
            patch.setattr(green, "DENSE_INVERSE_NODES", 0)
            patch.delattr("sparsify._solver.system.PreconditionedCG.solve")
        found = sp.current_flow_betweenness(adjacency, edges=True, normalized=False)
        np.testing.assert_allclose(found, sums / 2, 1e-8)
        closeness = sp.current_flow_closeness(adjacency)
        np.testing.assert_allclose(1 / closeness, resistances.sum(axis=1), 1e-10)
        expected = resistances * (adjacency > 0)
        np.testing.assert_allclose(sp.effective_resistances(adjacency, 0), expected, 1e-9)
        degrees = adjacency.sum(axis=1)
        kemeny = degrees @ resistances @ degrees / degrees.sum() / 2
        assert sp.kemeny_constant(adjacency) == pytest.approx(kemeny, 1e-10)


def test_long_chains_and_barriers_take_no_iteration(monkeypatch):
    monkeypatch.delattr("sparsify._solver.system.PreconditionedCG.solve")
    n = 20_000
    path = sp.Incidence.from_edges(np.arange(n - 1), np.arange(1, n), np.full(n - 1, 0.1))
    assert sp.kemeny_constant(path) == pytest.approx((2 * n**2 - 4 * n + 3) / 6, 1e-10)
    # Foster's theorem: the scores of a connected graph's edges add up to n - 1.
    grid = sp.Incidence.from_networkx(nx.grid_2d_graph(80, 80))
    weights = np.where((grid.u < 3200) & (grid.v >= 3200), 1e-30, 1)
    scores = sp.leverage_scores(sp.Incidence.from_edges(grid.u, grid.v, weights), 0)
    assert scores.sum() == pytest.approx(6399, 1e-12)
    np.testing.assert_allclose(scores[weights < 1], 1 / 80, 1e-10)


@pytest.mark.parametrize("shape", [(7, 7, 7), (2, 170)])
def test_wide_supernodes_and_short_spells(shape, monkeypatch):
    monkeypatch.setattr(green, "DENSE_INVERSE_NODES", 0)
    monkeypatch.setattr(sparse_factor, "WORK_AT_ONCE", 3000)
    adjacency = graded(nx.grid_graph(shape), 1, 0)
    inverse = np.pad(np.linalg.inv(oracle.laplacian(adjacency)[1:, 1:]), (1, 0))
    resistances = inverse.diagonal() + inverse.diagonal()[:, None] - 2 * inverse
    expected = resistances * (adjacency > 0)
    np.testing.assert_allclose(sp.effective_resistances(adjacency, 0), expected, 1e-9)
    np.testing.assert_allclose(1 / sp.current_flow_closeness(adjacency), resistances.sum(1), 1e-9)


@pytest.mark.parametrize("form", [dict, pd.Series])
def test_terminals_with_strengths(form):
    flow = sp.currents(nx.path_graph(3), form({0: 1.0, 2: 9.0}), 1)
    assert flow.edges == pytest.approx({(0, 1): 0.1, (1, 2): 0.9})

    adjacency = graded(nx.grid_2d_graph(3, 4), 1, 0)
    b = np.zeros(12)
    b[[0, 5, 7, 11]] = 0.25, 0.75, -0.5, -0.5
    x = oracle.rational_potentials(adjacency, b[:, None])[:, 0].astype(float)
    edges = adjacency * np.abs(x[:, None] - x)
    flow = sp.currents(adjacency, form({0: 2.0, 5: 6.0, 3: 0.0}), form({7: 0.5, 11: 0.5}))
    np.testing.assert_allclose(flow.edges, edges, atol=1e-9)
    np.testing.assert_allclose(flow.potentials, x - (x[7] + x[11]) / 2, atol=1e-9)
    np.testing.assert_allclose(flow.nodes, (edges.sum(axis=1) + np.abs(b)) / 2, atol=1e-9)


def test_what_only_lists_nodes_is_still_wired_together():
    graph = nx.path_graph(4)
    for sources in pd.Series([0, 3]), graph.subgraph([0, 3]).nodes, dict.fromkeys([0, 3]):
        assert sp.currents(graph, sources, 1).edges[0, 1] == pytest.approx(2 / 3)
    with pytest.raises(ValueError, match="negative one to the other terminal"):
        sp.currents(graph, {0: 1, 3: -1}, 1)
    with pytest.raises(ValueError, match="no path joins 9"):
        sp.currents(nx.compose(graph, nx.empty_graph([9])), {0: 1, 9: 1}, 1)
