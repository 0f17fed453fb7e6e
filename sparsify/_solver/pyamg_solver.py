"""Preconditioners that pyamg builds and cycles, or that a function of the user's builds."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator

from .._graph.coordinates import Operator
from .._runtime.lanes import columns_of
from .._runtime.types import Floats, Panel
from .grounded import GroundedMatrix

# Tuned: `python -m benchmarks --only strategies`.
# A level is dense if its rows have more entries. The root mean square is taken, so that hubs count.
_SPARSE_ROW = 24
_TRIAL_CYCLES = 5  # Plain aggregation is tried on a random error for so many cycles.
_LEFT_AFTER_TRIAL = 0.25  # It passes if every entry of that error ends below this.
_PYAMG_OPTIONS = {
    "strength": ("classical", {"theta": 0.5}),  # By default a weak cut would count as strong.
    "presmoother": ("gauss_seidel", {"sweep": "forward"}),
    "postsmoother": ("gauss_seidel", {"sweep": "backward"}),
    "coarse_solver": "splu",  # The default, a pseudoinverse, drops the light parts.
    "max_coarse": 300,
    "max_levels": 50,
}
# An inverse that we did not build may overlook nodes below this share of their block's heaviest
# diagonal entry, which no residual would show.
_OVERLOOKED = 1e-5
_JACOBI_SHARE = 0.25  # So this share of Jacobi's preconditioner is added at those nodes.


def graph_solver(matrix: sparse.csr_array) -> Any:
    """Return classical multigrid if that is cheap or needed, and otherwise plain aggregation.

    Plain aggregation never fills in. Classical multigrid takes far fewer iterations on meshes, and
    with its second pass also where weights vary.
    """
    import pyamg  # It is slow to import.

    plain = pyamg.smoothed_aggregation_solver(
        matrix, smooth=None, improve_candidates=None, **_PYAMG_OPTIONS
    )
    for level in plain.levels:
        level.A = level.A.tocsr()  # pyamg's sweeps over blocks of size one are five times slower.
    is_dense = any(_has_dense_rows(level.A) for level in plain.levels)
    if is_dense and _removes_errors(plain, matrix):
        return plain
    return pyamg.ruge_stuben_solver(matrix, CF=("RS", {"second_pass": True}), **_PYAMG_OPTIONS)


def _has_dense_rows(matrix: sparse.csr_array) -> bool:
    return bool(np.mean(np.diff(matrix.indptr) ** 2.0) > _SPARSE_ROW**2)


def _removes_errors(solver: Any, matrix: sparse.csr_array) -> bool:
    """Tell whether a few cycles shrink a random error at every node.

    If an aggregate spans a weak cut, the error stays on the light side of it.
    """
    cycle = solver.aspreconditioner()
    error = np.random.default_rng(0).uniform(-1, 1, matrix.shape[0])
    for _ in range(_TRIAL_CYCLES):
        error -= cycle @ (matrix @ error)
    return bool(np.abs(error).max() < _LEFT_AFTER_TRIAL)


class PyamgInverse:
    """`build` turns a positive definite matrix into a MultilevelSolver or a LinearOperator."""

    def __init__(self, matrix: GroundedMatrix, build: Callable[[Any], Any]) -> None:
        self._arguments = matrix, build
        self._free = np.flatnonzero(matrix.diagonal > 0)
        self.summary = "nothing to solve for"
        size = len(self._free)
        if size == 0:
            return
        definite, self._scales = _definite_part(matrix, self._free)
        is_light = definite.diagonal() < _OVERLOOKED
        self._jacobi = _JACOBI_SHARE * is_light * matrix.inverse_diagonal[self._free]
        with _borrowed_global_generator():
            built = build(definite)
            self._inverse = _as_operator(built, size)
            if getattr(self._inverse, "shape", None) != (size, size):
                raise TypeError(
                    f"for a matrix of {size:,} rows, the strategy's function must return a pyamg "
                    "MultilevelSolver, a factor or a LinearOperator of that size, not "
                    f"{built!r:.60}; wrap a function that solves in "
                    "scipy.sparse.linalg.LinearOperator"
                )
            self._inverse @ np.ones(size)  # pyamg factors its coarsest level on first use.
        sizes = [level.A.shape[0] for level in getattr(built, "levels", ())]
        self.summary = f"pyamg's levels of {sizes} nodes" if sizes else "an operator of its own"

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return PyamgInverse, self._arguments  # A MultilevelSolver cannot be pickled.

    def operator(self, narrow: bool = False) -> Operator:
        return self._apply

    def _apply(self, residual: Panel, out: Panel) -> None:
        out[:] = 0
        for column, image in zip(columns_of(residual).T, columns_of(out).T, strict=True):
            b = column[self._free]
            if b.any():
                x = np.ravel(self._inverse @ (b * self._scales)) * self._scales
                image[self._free] = x + self._jacobi * b


def _as_operator(built: Any, size: int) -> Any:
    """Return something that supports `@`, or None if `built` cannot be made to.

    pyamg's solvers and SciPy's factors are not operators themselves.
    """
    if hasattr(built, "aspreconditioner"):
        return built.aspreconditioner()
    if callable(getattr(built, "solve", None)) and not hasattr(built, "__matmul__"):
        shape = getattr(built, "shape", (size, size))
        return LinearOperator(shape, built.solve, dtype=float)
    return built if hasattr(built, "__matmul__") else None


def _definite_part(matrix: GroundedMatrix, free: np.ndarray) -> tuple[sparse.csr_array, Floats]:
    """Return a new matrix S A S on the free nodes, and the diagonal of S.

    S is one power of two on each connected block, and gives the block a diagonal of up to 1.
    """
    indptr, indices, weights = matrix.rows
    shape = matrix.size, matrix.size
    adjacency = sparse.csr_array((weights, indices, indptr.astype(np.int64)), shape)
    diagonal = matrix.diagonal[free]
    part = sparse.diags_array(diagonal, format="csr") - adjacency[free][:, free]
    part.sum_duplicates()
    count, block = connected_components(part, directed=False)
    heaviest = np.zeros(count)
    np.maximum.at(heaviest, block, diagonal)
    _, exponents = np.frexp(heaviest)
    scales = np.ldexp(1.0, -((exponents + 1) // 2))[block]
    # An entry's row and column are in the same block, so the column's scale serves for both.
    data = part.data * scales[part.indices] * scales[part.indices]
    layout = data, part.indices.astype(np.int32), part.indptr.astype(np.int32)
    return sparse.csr_array(layout, part.shape), scales


@contextmanager
def _borrowed_global_generator() -> Iterator[None]:
    """Seed `np.random`, from which pyamg draws, and restore its state afterwards."""
    with _generator_locks[0]:
        state = np.random.get_state(legacy=False)  # noqa: NPY002
        np.random.seed(0)  # noqa: NPY002
        try:
            yield
        finally:
            np.random.set_state(state)  # noqa: NPY002


_generator_locks = [threading.RLock()]  # Only the first is in use.
if hasattr(os, "register_at_fork"):  # The thread that holds the lock does not survive a fork.
    os.register_at_fork(after_in_child=lambda: _generator_locks.insert(0, threading.RLock()))
