"""Weak ties to fixed nodes, and eigenvalues that are tiny or crowded."""

from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.linalg import lobpcg

from sparsify import (
    KernelGraph,
    LaplacianSolver,
    Projection,
    datasets,
    laplacian_eigenpairs,
    preconditioner,
)
from sparsify._unformed.base import UnformedGraph

from .. import precise

R = np.random.default_rng


def exact_potentials(weights, fixed, b):
    """By elimination in fractions."""
    w, n = [list(map(Fraction, row)) for row in weights.tolist()], len(weights)
    rows = [[sum(w[i]) * (i == j) - w[i][j] for j in range(n)] + [Fraction(b[i])] for i in range(n)]
    for node, value in fixed.items():
        rows[node] = [Fraction(node == j) for j in range(n)] + [Fraction(value)]
    for k in range(n):
        pivot = [x / rows[k][k] for x in rows[k]]
        rows = [[x - row[k] * y for x, y in zip(row, pivot, strict=True)] for row in rows]
        rows[k] = pivot
    return np.array([float(row[-1]) for row in rows])


def test_a_balanced_current_behind_a_weak_tie():
    weights = np.diag([1e-18, 2.0], 1)
    x = LaplacianSolver(weights + weights.T, fixed={0: 7.0}).solve([0, 2, -2])
    np.testing.assert_allclose(x, [7, 7, 6])


@pytest.mark.filterwarnings("ignore:the relative residual")
@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, 999), st.sampled_from([7, 12, 18, 100, 250]), st.booleans(), st.booleans())
def test_weakly_tied_fixed_nodes(seed, digits, has_current, has_guess):
    rng = R(seed)
    weights = np.triu(rng.random((7, 7)) * (rng.random((7, 7)) < 0.5), 2) + np.eye(7, k=1)
    weights[: (count := 1 + seed % 2)] *= 10.0**-digits
    weights, fixed = weights + weights.T, dict(enumerate([7.0, -1.0][:count]))
    b = has_current * np.array([0, 0, 2.0, 0, -3, 1, 0])
    x = LaplacianSolver(weights, fixed=fixed).solve(b, x0=np.arange(7.0) if has_guess else None)
    np.testing.assert_allclose(x, exact_potentials(weights, fixed, b.tolist()), atol=1e-6)


@pytest.mark.filterwarnings("ignore:.*not connected")
def test_a_guess_that_is_worse_than_none():
    solver = LaplacianSolver(
        graph := KernelGraph(R(7).standard_cauchy((30, 1)), gamma=30.0), fixed={0: 1.0, 1: 0.0}
    )
    x, weights = solver.solve(x0=np.arange(30.0)), graph.adjacency().toarray()
    free = np.flatnonzero(weights.any(axis=1))[2:]
    np.testing.assert_allclose(x[free], (weights @ x)[free] / weights.sum(axis=1)[free], atol=1e-7)
    np.testing.assert_allclose(x, solver.solve(), atol=1e-7)


def test_a_definite_preconditioner_finds_the_zero_eigenvalues():
    graph = nx.disjoint_union_all([nx.grid_2d_graph(15, 20), nx.path_graph(90), nx.empty_graph(1)])
    laplacian, inverse = nx.laplacian_matrix(graph) * 1e3, preconditioner(graph, definite=True)
    found = lobpcg(
        laplacian, R(0).normal(size=(391, 5)), M=inverse, largest=False, tol=1e-5, maxiter=40
    )[0]
    np.testing.assert_allclose(found, np.linalg.eigvalsh(laplacian.toarray())[:5], atol=1e-8)
    assert np.linalg.eigvalsh(inverse @ np.eye(391)).min() > 1e-3


@pytest.fixture
def passes(monkeypatch):
    made, multiply = [], UnformedGraph.multiply
    monkeypatch.setattr(UnformedGraph, "multiply", lambda *x: made.append(1) or multiply(*x))
    return made


@pytest.mark.parametrize("is_formed", [False, True])
def test_values_that_crowd_around_one(passes, is_formed):
    graph = Projection(R(0).lognormal(0, 4, (500, 2)))
    weights = graph.adjacency().toarray()
    values, vectors = laplacian_eigenpairs(
        weights if is_formed else graph, 4, normalized=True, seed=0
    )
    roots = np.sqrt(weights.sum(axis=1))
    matrix = np.eye(500) - weights / roots / roots[:, None]
    np.testing.assert_allclose(values, np.linalg.eigvalsh(matrix)[:4], rtol=0, atol=1e-11)
    np.testing.assert_allclose(matrix @ vectors, vectors * values, atol=1e-9)
    assert len(passes) < 60


@pytest.mark.parametrize("normalized", [False, True])
def test_tiny_values_of_a_kernel_take_few_passes(passes, normalized):
    """Each point is listed many times, so that a precise oracle can solve the distinct ones."""
    places = np.array([0, 0.5, 5.5, 6, 14, 15, 26.0])[:, None]
    values = laplacian_eigenpairs(
        KernelGraph(places.repeat(90, 0), gamma=1.0), 4, normalized=normalized, seed=0
    )[0]
    weights = 90 * np.exp(-((places - places.T) ** 2))
    masses = weights.sum(axis=1) - 1 if normalized else np.ones(7)
    expected = precise.eigenpairs(weights - 90 * np.eye(7), masses)[0]
    np.testing.assert_allclose(values[1:], np.array(expected[1:4], float), 1e-6)
    assert 0 < len(passes) < 60


def test_weights_over_hundreds_of_decades_take_few_polishes():
    """This is a random walker on a noisy image, whose weights have no floor."""
    adjacency = datasets.grid_power(120).tocoo()
    grey = np.sqrt(R(0).random(120**2))
    adjacency.data = np.exp(-600 * (grey[adjacency.row] - grey[adjacency.col]) ** 2)
    fixed = {node: node % 2 for node in range(0, len(grey), 301)}
    solver = LaplacianSolver(adjacency, fixed=fixed, strategy="multigrid")
    x = solver.solve()
    assert solver.iterations < 70
    means = adjacency @ x / adjacency.sum(axis=1)
    np.testing.assert_allclose(np.delete(x, list(fixed)), np.delete(means, list(fixed)), atol=1e-7)
