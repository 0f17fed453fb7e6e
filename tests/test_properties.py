"""Arbitrary small multigraphs, with loops, zeros and weights over many orders of magnitude."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparsify import Incidence, leverage_scores, sparsify, spectral_error

from . import oracle
from .promises import assert_is_reweighted_subgraph, edge_count

WEIGHTS = st.one_of(
    st.integers(0, 3), st.floats(0.01, 100), st.integers(-250, 20).map(lambda power: 10.0**power)
)
SEEDS = st.integers(0, 2**32)
SAMPLINGS = st.sampled_from(["balanced", "independent", "optimized"])


@st.composite
def edge_lists(draw):
    n = draw(st.integers(1, 12))
    nodes = st.integers(0, n - 1)
    return n, draw(st.lists(st.tuples(nodes, nodes, WEIGHTS), min_size=n, max_size=60))


def added_up(edge_list):
    n, edges = edge_list
    adjacency = np.zeros((n, n))
    for u, v, weight in edges:
        adjacency[u, v] = adjacency[v, u] = adjacency[u, v] + weight
    return adjacency


GRAPHS = edge_lists().map(added_up)


@given(edge_lists())
def test_from_edges_adds_up(edge_list):
    n, edges = edge_list
    graph = Incidence.from_edges(*zip(*edges, strict=True), n_nodes=n)
    np.testing.assert_allclose(graph.adjacency().toarray(), added_up(edge_list))


@given(GRAPHS, st.floats(0.01, 0.99), SAMPLINGS, SEEDS)
def test_epsilon_holds(graph, epsilon, sampling, seed):
    sample = sparsify(graph, epsilon=epsilon, sampling=sampling, seed=seed)
    assert_is_reweighted_subgraph(graph, sample)
    assert oracle.epsilon(graph, sample) <= epsilon


@given(GRAPHS, st.integers(0, 20), SAMPLINGS, SEEDS)
def test_budgets_hold_and_their_error_is_measured(graph, extra, sampling, seed):
    budget = oracle.rank(graph) + extra
    sample = sparsify(graph, edges=budget, sampling=sampling, seed=seed)
    assert_is_reweighted_subgraph(graph, sample)
    assert edge_count(sample) == min(budget, edge_count(graph))
    error = spectral_error(graph, sample, seed=seed)
    expected = oracle.extremes(graph, sample)
    assert (error.lower, error.upper) == pytest.approx(expected, rel=0.004, abs=1e-9)


@given(GRAPHS)
def test_exact_scores(graph):
    scores = leverage_scores(Incidence.from_adjacency(graph), rtol=0)
    np.testing.assert_allclose(scores, oracle.scores(graph), rtol=1e-6)
    assert scores.sum() == pytest.approx(oracle.rank(graph))


@given(GRAPHS, st.data())
def test_any_one_sided_change_is_noticed(graph, data):
    graph = np.pad(graph, (0, 1))
    u = data.draw(st.integers(1, len(graph) - 1))
    v = data.draw(st.integers(0, u - 1))
    graph[u, v] += graph.max() + 1
    with pytest.raises(ValueError, match="not symmetric"):
        Incidence.from_adjacency(graph)
