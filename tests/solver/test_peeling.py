"""The diagonal after trees and chains are eliminated, against dense Schur complements."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparsify import Incidence, LaplacianSolver
from sparsify._io.objects.incidence import edge_list_of
from sparsify._solver import diagonal
from sparsify._solver.components import Components

from .. import composed, families, oracle

RNG = np.random.default_rng


def stringy(n, extra, rng):
    """A random tree and a few more edges: leaves, chains, parallel chains and loops."""
    adjacency = composed.tree(n, rng) + composed.from_edges(n, *rng.integers(n, size=(2, extra)))
    return families.symmetric(adjacency.toarray() * 10 ** rng.uniform(-2, 2, (n, n)))


def expected_inverse(adjacency, matrix):
    """Exact for the nodes of trees and chains, but for node 0; the diagonal for the others."""
    graph = nx.from_numpy_array(adjacency)
    while leaves := [node for node, degree in graph.degree if degree == 1 and node]:
        graph.remove_node(leaves[0])
    core = [node for node, degree in graph.degree if degree > 2 or node == 0]
    rest = np.setdiff1d(np.arange(len(matrix)), core)
    inner, extension = np.zeros_like(matrix), np.eye(len(matrix))[:, core]
    inner[np.ix_(rest, rest)] = np.linalg.inv(matrix[np.ix_(rest, rest)])
    extension -= inner @ matrix @ extension
    pivots = np.diag(extension.T @ matrix @ extension)
    return inner + extension / np.where(pivots > 1e-9, pivots, np.inf) @ extension.T


@given(st.integers(0, 2**32), st.integers(2, 40), st.integers(0, 12), st.sampled_from([(), (8,)]))
def test_it_is_the_diagonal_of_the_schur_complement(seed, n, extra, lanes):
    adjacency = stringy(n, extra, RNG(seed))
    graph, is_root = edge_list_of(Incidence.from_adjacency(adjacency)), np.arange(n) == 0
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(diagonal, "_WORTH_PEELING", 0)
        inverse = diagonal.Diagonal(graph, Components(np.zeros(n, int)), is_root)
    b = RNG(seed).normal(size=(n, *lanes))
    inverse.operator()(b, found := np.empty_like(b))
    b[0] = -b[1:].sum(axis=0)
    expected = expected_inverse(adjacency, oracle.laplacian(adjacency)) @ b
    np.testing.assert_allclose(found, expected - expected[0], atol=1e-7 * np.abs(expected).max())


@given(st.integers(0, 2**32))
def test_a_forest_with_a_dominant_diagonal_is_inverted_exactly(seed):
    adjacency, grounding = stringy(30, 0, RNG(seed)), RNG(seed).random(30)
    graph = edge_list_of(Incidence.from_adjacency(adjacency))
    inverse = diagonal.Diagonal(graph, Components(np.zeros(30, int)), np.zeros(30, bool), grounding)
    inverse.operator()(b := RNG(seed).normal(size=30), found := np.empty(30))
    expected = np.linalg.solve(oracle.laplacian(adjacency) + np.diag(grounding), b)
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_forests_and_cycles_take_one_iteration():
    graph = nx.disjoint_union_all([nx.cycle_graph(900), nx.balanced_tree(3, 6), nx.empty_graph(2)])
    solver, b = LaplacianSolver(graph), RNG(0).normal(size=len(graph))
    x = solver.solve(b, project=True)
    assert solver.iterations == 1
    adjacency = nx.to_scipy_sparse_array(graph)
    assert composed.residual_and_floor(adjacency, x, composed.balanced(adjacency, b))[0] <= 1e-8
