"""Solvers of L x = b to a relative residual of 1e-8. Each sets up, and returns what solves."""

from collections.abc import Callable

import approx_chol
import apxchol
import numpy as np
import pyamg
import rslab
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg, splu

RTOL = 1e-8
# Given columns b: the columns x, and the most iterations that one took.
Solve = Callable[[np.ndarray], tuple[np.ndarray, int]]


def by_cg(laplacian: sparse.csr_array, inverse: LinearOperator) -> Solve:
    def solve_column(b: np.ndarray) -> tuple[np.ndarray, int]:
        steps: list[None] = []
        x, _ = cg(laplacian, b, rtol=RTOL, M=inverse, callback=lambda _: steps.append(None))
        return x, len(steps)

    return _column_by_column(solve_column)


def diagonal(laplacian: sparse.csr_array) -> Solve:
    degrees = laplacian.diagonal()
    return by_cg(laplacian, sparse.diags_array(1 / np.where(degrees > 0, degrees, 1)))


def smoothed_aggregation(laplacian: sparse.csr_array) -> Solve:
    """On the grounded matrix, since pyamg can invert a singular one's round-off."""
    free, grounded = _grounded(laplacian)
    hierarchy = pyamg.smoothed_aggregation_solver(sparse.csr_matrix(grounded), max_coarse=200)
    return _on_free(free, by_cg(grounded, hierarchy.aspreconditioner()))


def by_apxchol(laplacian: sparse.csr_array) -> Solve:
    factor = apxchol.factorize(sparse.csc_matrix(laplacian.T), keep_factor=False)

    def solve_column(b: np.ndarray) -> tuple[np.ndarray, int]:
        solution = factor.solve(b, rtol=RTOL)
        return solution.x, solution.iters

    return _column_by_column(solve_column)


def by_approx_chol(laplacian: sparse.csr_array) -> Solve:
    return by_cg(laplacian, approx_chol.factorize(laplacian))


def direct(laplacian: sparse.csr_array) -> Solve:
    """With the options for symmetric matrices, which fill in far less than the defaults."""
    free, grounded = _grounded(laplacian)
    factor = splu(grounded.T, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return _on_free(free, lambda b: (factor.solve(b), 1))


def by_rslab(laplacian: sparse.csr_array) -> Solve:
    free, grounded = _grounded(laplacian)
    factor = rslab.ldlt(sparse.csc_matrix(grounded))
    return _on_free(free, lambda b: (factor.solve_many(b), 1))


def by_hypre(laplacian: sparse.csr_array) -> Solve:
    """CG with BoomerAMG through petsc4py, in one process, with its usual settings for 3-D."""
    from petsc4py import PETSc

    free, grounded = _grounded(laplacian)
    options = PETSc.Options()
    options["pc_hypre_boomeramg_coarsen_type"] = "HMIS"
    options["pc_hypre_boomeramg_interp_type"] = "ext+i"
    options["pc_hypre_boomeramg_P_max"] = 4
    indptr, indices = (each.astype(PETSc.IntType) for each in (grounded.indptr, grounded.indices))
    matrix = PETSc.Mat().createAIJ(grounded.shape, csr=(indptr, indices, grounded.data))
    krylov = PETSc.KSP().create()
    krylov.setOperators(matrix)
    krylov.setType("cg")
    krylov.getPC().setType("hypre")
    krylov.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
    krylov.setTolerances(rtol=RTOL, max_it=500)
    krylov.setFromOptions()
    krylov.setUp()

    def solve_column(b: np.ndarray) -> tuple[np.ndarray, int]:
        x = matrix.createVecRight()
        krylov.solve(PETSc.Vec().createWithArray(b), x)
        return x.array.copy(), krylov.getIterationNumber()

    return _on_free(free, _column_by_column(solve_column))


def _grounded(laplacian: sparse.csr_array) -> tuple[np.ndarray, sparse.csr_array]:
    component = sparse.csgraph.connected_components(laplacian, connection="strong")[1]
    free = np.ones(len(component), bool)
    # A component whose rows do not sum to zero is grounded already.
    is_singular = (
        np.abs(np.bincount(component, laplacian.sum(axis=1)))
        < 1e-12 * np.bincount(component, laplacian.diagonal()) + np.finfo(float).tiny
    )
    if not is_singular.any():
        return free, laplacian
    free[np.unique(component, return_index=True)[1][is_singular]] = False
    return free, laplacian[free][:, free]


def _on_free(free: np.ndarray, solve: Solve) -> Solve:
    def solve_all(b: np.ndarray) -> tuple[np.ndarray, int]:
        x = np.zeros(b.shape)
        x[free], iterations = solve(b[free])
        return x, iterations

    return solve_all


def _column_by_column(solve_column: Callable[[np.ndarray], tuple[np.ndarray, int]]) -> Solve:
    def solve(b: np.ndarray) -> tuple[np.ndarray, int]:
        columns, iterations = zip(*map(solve_column, np.ascontiguousarray(b.T)), strict=True)
        return np.column_stack(columns), max(iterations)

    return solve
