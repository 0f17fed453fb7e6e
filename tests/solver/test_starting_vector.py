"""`x0` saves iterations, and never changes the answer."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparsify import KernelGraph, LaplacianSolver

from .. import composed, families, oracle

RNG = np.random.default_rng
GRID = composed.grid_2d(400, None).toarray()
MATRIX = oracle.laplacian(GRID) + 0.05 * np.eye(400)


@pytest.mark.parametrize("columns", [(), (3,), (11,)])
def test_a_near_guess_saves_iterations(columns):
    solver, b = LaplacianSolver(MATRIX, strategy="diagonal"), RNG(0).normal(size=(400, *columns))
    exact = np.linalg.solve(MATRIX, b)
    solver.solve(b)
    cold, guess = solver.iterations, exact + 1e-6 * RNG(1).normal(size=b.shape)
    kept = guess.copy()
    np.testing.assert_allclose(solver.solve(b, x0=guess), exact, atol=1e-7)
    assert solver.iterations < cold / 2
    start = np.linalg.norm(b - MATRIX @ guess, axis=0) / np.linalg.norm(b, axis=0)
    np.testing.assert_allclose(solver.residuals[0], start, rtol=0.05)
    assert np.array_equal(guess, kept)
    solver.solve(b, x0=exact)
    assert solver.iterations == 1


def test_a_constant_in_the_guess_and_its_fixed_nodes_do_not_matter():
    b = composed.balanced(GRID, RNG(0).normal(size=400))
    solver, exact = LaplacianSolver(GRID), np.linalg.pinv(oracle.laplacian(GRID), 1e-12) @ b
    np.testing.assert_allclose(solver.solve(b, x0=exact + 100), exact, atol=1e-8)
    assert solver.iterations == 1
    solver = LaplacianSolver(nx.path_graph(50), fixed={0: 0.0, 49: 49.0}, strategy="diagonal")
    guess = np.r_[-7.0, 1:49, 1e9]
    np.testing.assert_allclose(solver.solve(x0=guess), np.arange(50), atol=1e-9)
    assert solver.iterations == 1


@pytest.mark.filterwarnings("ignore:the relative residual")
@given(
    st.sampled_from(families.FAMILIES),
    st.integers(0, 2**32),
    st.sampled_from([0, 1e-300, 1, 1e300]),
    st.sampled_from([0, 12]),
)
def test_no_guess_changes_the_answer(family, seed, scale, decades):
    graph, rng = family(40, RNG(seed)), RNG(seed)
    u, v, weights = oracle.edges_of(graph)
    edge, b = rng.integers(len(u)), np.zeros(len(graph))
    b[[u[edge], v[edge]]] = weights[edge] ** 0.5 * np.array([1, -1])
    guess = scale * rng.normal(size=len(b)) * 10 ** rng.uniform(-decades, 0, len(b))
    x, cold = (LaplacianSolver(graph).solve(b, x0=start) for start in (guess, None))
    rounding = 1e-14 * np.abs(b * x).sum()
    assert b @ x == pytest.approx(oracle.scores(graph)[edge], rel=1e-7, abs=rounding)
    np.testing.assert_allclose(x, cold, atol=1e-5 * np.abs(cold).max())


def test_a_wild_guess_at_a_barely_attached_node():
    graph = nx.path_graph(30)
    graph.add_edge(29, 30, weight=1e-40)
    b, guess = np.zeros(31), np.append(np.arange(30.0), 1e15)
    b[[0, 29]] = -1, 1
    expected = np.append(np.arange(30.0), 29)
    x = LaplacianSolver(graph).solve(b, x0=guess)
    np.testing.assert_allclose(x, expected - expected.mean(), atol=1e-6)


def test_labels_and_one_guess_for_all_columns():
    solver, exact = LaplacianSolver(nx.path_graph("abc"), strategy="diagonal"), [1.0, 0.0, -1.0]
    x = solver.solve(np.c_[[1, 0, -1], [2, 0, -2]], x0=pd.Series({"c": -1, "a": 1, "b": 0}))
    np.testing.assert_allclose(x, np.outer(exact, [1, 2]), atol=1e-12)
    np.testing.assert_allclose(solver.residuals[0], 0, atol=1e-12)


@pytest.mark.parametrize(
    ("guess", "message"),
    [
        (np.zeros(4), r"x0 must have shape \(3,\)"),
        (np.zeros((3, 2)), "x0 has 2 columns but the solution has 1"),
        ([0, np.nan, 0], "x0 holds NaN"),
    ],
)
def test_bad_guesses(guess, message):
    solver = LaplacianSolver(nx.path_graph(3))
    with pytest.raises(ValueError, match=message):
        solver.solve([1, 0, -1], x0=guess)
    np.testing.assert_allclose(solver.solve([1, 0, -1], x0=np.zeros(3)), [1, 0, -1], atol=1e-9)


def test_a_graph_that_is_never_formed():
    graph = KernelGraph(RNG(0).normal(size=(400, 3)))
    b = RNG(1).normal(size=(400, 10))
    exact = np.linalg.pinv(oracle.laplacian(graph.adjacency().toarray()), 1e-12) @ b
    solver = LaplacianSolver(graph)
    np.testing.assert_allclose(solver.solve(b, project=True, x0=exact), exact, atol=1e-7)
    assert solver.iterations == 1
