"""The solver's iterations and residuals, against conjugate gradients in plain NumPy."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import numpy as np
import pytest

from sparsify import LaplacianSolver

from .. import families, oracle

RNG = np.random.default_rng
GRAPH = families.power_law(80, RNG(0))
LAPLACIAN, N = oracle.laplacian(GRAPH), len(GRAPH)


def balanced(*columns):
    b = RNG(1).normal(size=(N, *columns))
    return b - b.mean(axis=0)


def jacobi_residuals(matrix, b, iterations):
    x, p, rho, history = np.zeros(len(b)), 0, 1, []
    for _ in range(iterations + 1):
        r = b - matrix @ x
        history.append(np.linalg.norm(r) / np.linalg.norm(b))
        z = r / matrix.diagonal()
        p, rho = z + (r @ z) / rho * p, r @ z
        x = x + rho / (p @ matrix @ p) * p
    return history


def test_the_history_is_that_of_conjugate_gradients():
    solver, b = LaplacianSolver(GRAPH, strategy="diagonal"), balanced()
    solver.solve(b, 1e-5)
    assert solver.iterations > 5
    expected = jacobi_residuals(LAPLACIAN, b, solver.iterations)
    np.testing.assert_allclose(solver.residuals, expected, rtol=1e-5)


@pytest.mark.parametrize("fixed", [[], [0, 7]])
@pytest.mark.parametrize("columns", [(), (1,), (19,), (0,)])
def test_it_ends_at_the_true_residual_of_each_column(columns, fixed):
    solver, b = LaplacianSolver(GRAPH, fixed=fixed, strategy="diagonal"), balanced(*columns)
    x, free = solver.solve(b, 1e-4), np.delete(np.arange(N), fixed)
    expected = np.linalg.norm((b - LAPLACIAN @ x)[free], axis=0) / np.linalg.norm(b[free], axis=0)
    assert solver.residuals.shape == (solver.iterations + 1, *columns)
    np.testing.assert_allclose(solver.residuals[0], 1)
    np.testing.assert_allclose(solver.residuals[-1], expected, rtol=1e-5)


def test_columns_that_finish_early_or_are_zero():
    solver, b = LaplacianSolver(GRAPH, strategy="diagonal"), balanced(9)
    b[:, :8] = 0
    solver.solve(b, 1e-5)
    assert not solver.residuals[:, :8].any()
    expected = jacobi_residuals(LAPLACIAN, b[:, 8], solver.iterations)
    np.testing.assert_allclose(solver.residuals[:, 8], expected, rtol=1e-5)


def test_no_history_before_a_solve_after_an_error_or_in_a_copy():
    solver = LaplacianSolver(GRAPH)
    assert (solver.iterations, solver.residuals.size) == (0, 0)
    solver.solve(balanced())
    assert pickle.loads(pickle.dumps(solver)).iterations == 0 < solver.iterations
    with pytest.raises(ValueError, match="sum to zero"):
        solver.solve(np.ones(N))
    assert (solver.iterations, solver.residuals.size) == (0, 0)


def test_each_thread_reads_its_own_solve():
    solver, all_solved = LaplacianSolver(GRAPH), Barrier(3, timeout=120)

    def columns_reported(columns):
        solver.solve(balanced(columns))
        all_solved.wait()
        return solver.residuals.shape[1]

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(columns_reported, [2, 3, 4])) == [2, 3, 4]
