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
_SPARSE_ROW = 24  # Entries, as a root mean square, so that hubs count.
_TRIAL_CYCLES = 5
_LEFT_AFTER_TRIAL = 0.25
_PYAMG_OPTIONS = {
    "strength": ("classical", {"theta": 0.5}),  # By default a weak cut would count as strong.
    "presmoother": ("gauss_seidel", {"sweep": "forward"}),
    "postsmoother": ("gauss_seidel", {"sweep": "backward"}),
    "coarse_solver": "splu",  # The default, a pseudoinverse, drops the light parts.
    "max_coarse": 300,
    "max_levels": 50,
}
# Times a block's heaviest diagonal entry. An inverse that we did not build may overlook lighter
# nodes, which no residual would show. So a share of Jacobi's preconditioner is added there.
_OVERLOOKED, _JACOBI_SHARE = 1e-5, 0.25


def graph_solver(matrix: sparse.csr_array) -> Any:
    """Plain aggregation, which never fills in, or classical multigrid if that is needed or cheap.

    It takes far fewer iterations on meshes, and with its second pass also where weights vary.
    """
    import pyamg  # Slow to import.

    plain = pyamg.smoothed_aggregation_solver(
        matrix, smooth=None, improve_candidates=None, **_PYAMG_OPTIONS
    )
    for level in plain.levels:
        level.A = level.A.tocsr()  # pyamg's sweeps over blocks of size one are five times slower.
    is_dense = any(np.mean(np.diff(x.A.indptr) ** 2.0) > _SPARSE_ROW**2 for x in plain.levels)
    if is_dense and _removes_errors(plain, matrix):
        return plain
    return pyamg.ruge_stuben_solver(matrix, CF=("RS", {"second_pass": True}), **_PYAMG_OPTIONS)


def _removes_errors(solver: Any, matrix: sparse.csr_array) -> bool:
    """If an aggregate spans a weak cut, a random error stays on the light side of it."""
    cycle = solver.aspreconditioner()
    error = np.random.default_rng(0).uniform(-1, 1, matrix.shape[0])
    for _ in range(_TRIAL_CYCLES):
        error -= cycle @ (matrix @ error)
    return bool(np.abs(error).max() < _LEFT_AFTER_TRIAL)


class PyamgInverse:
    """`build` turns a positive definite matrix into a MultilevelSolver or a LinearOperator."""

    def __init__(self, matrix: GroundedMatrix, build: Callable[[Any], Any]) -> None:
        self._arguments, self._free = (matrix, build), np.flatnonzero(matrix.diagonal > 0)
        self.summary, size = "nothing to solve for", len(self._free)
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
            if (b := column[self._free]).any():
                x = np.ravel(self._inverse @ (b * self._scales)) * self._scales
                image[self._free] = x + self._jacobi * b


def _as_operator(built: Any, size: int) -> Any:
    """pyamg's solvers and SciPy's factors are not operators themselves."""
    if hasattr(built, "aspreconditioner"):
        return built.aspreconditioner()
    if callable(getattr(built, "solve", None)) and not hasattr(built, "__matmul__"):
        shape = getattr(built, "shape", (size, size))
        return LinearOperator(shape, built.solve, dtype=float)
    return built if hasattr(built, "__matmul__") else None


def _definite_part(matrix: GroundedMatrix, free: np.ndarray) -> tuple[sparse.csr_array, Floats]:
    """A new matrix S A S on the free nodes, and S, which gives each block a diagonal of up to 1."""
    indptr, indices, weights = matrix.rows
    adjacency = sparse.csr_array((weights, indices, indptr.astype(np.int64)), (matrix.size,) * 2)
    diagonal = matrix.diagonal[free]
    part = sparse.diags_array(diagonal, format="csr") - adjacency[free][:, free]
    part.sum_duplicates()
    count, block = connected_components(part, directed=False)
    np.maximum.at(heaviest := np.zeros(count), block, diagonal)
    scales = np.ldexp(1.0, -((np.frexp(heaviest)[1] + 1) // 2))[block]
    data = part.data * scales[part.indices] * scales[part.indices]
    layout = (each.astype(np.int32) for each in (part.indices, part.indptr))
    return sparse.csr_array((data, *layout), part.shape), scales


@contextmanager
def _borrowed_global_generator() -> Iterator[None]:
    """pyamg draws from `np.random`. It gets the same numbers each time, and leaves no trace."""
    with _turns[0]:
        state = np.random.get_state(legacy=False)  # noqa: NPY002
        np.random.seed(0)  # noqa: NPY002
        try:
            yield
        finally:
            np.random.set_state(state)  # noqa: NPY002


_turns = [threading.RLock()]
if hasattr(os, "register_at_fork"):  # The thread that holds the lock does not survive a fork.
    os.register_at_fork(after_in_child=lambda: _turns.insert(0, threading.RLock()))
