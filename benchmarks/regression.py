"""`lstsq` beside NumPy on a dense problem, and beside plain LSQR on a sparse, coherent one."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from sparsify import matrix

from .timing import timed_alone

COLUMNS = 500
PATIENCE = 30  # Plain LSQR is stopped after about this many times our time.


def dense_problem(rng: np.random.Generator) -> np.ndarray:
    rows = rng.normal(size=(500_000, COLUMNS))
    rows *= rng.standard_t(3, size=(len(rows), 1))
    return rows


def sparse_problem(rng: np.random.Generator) -> sparse.csr_array:
    """Pairs of columns are nearly parallel, some to within 2e-5, which no scaling cures."""
    n, per_row = 2_000_000, 4
    columns = rng.integers(COLUMNS, size=n * per_row, dtype=np.int32)
    values = rng.normal(size=(n, per_row)) * rng.standard_t(2, size=(n, 1))
    starts = np.arange(0, n * per_row + 1, per_row, dtype=np.int32)
    rows = sparse.csr_array((values.ravel(), columns, starts), shape=(n, COLUMNS))
    rows = rows @ sparse.diags_array(1 / sparse.linalg.norm(rows, axis=0))
    gaps = np.geomspace(1, 2e-5, COLUMNS // 2)
    return sparse.csr_array(rows @ sparse.block_diag([[[1, 1], [0, gap]] for gap in gaps], "csr"))


def compare(name: str, A: Any, rng: np.random.Generator) -> None:
    # A residual orthogonal to the columns, to round-off, makes the solution known.
    x, residual = rng.normal(size=COLUMNS), rng.normal(size=A.shape[0])
    gram = (A.T @ A).toarray() if sparse.issparse(A) else A.T @ A
    for _ in range(6):
        residual -= A @ np.linalg.solve(gram, residual @ A)
    b = A @ x
    b += residual * (1e-3 * np.linalg.norm(b) / np.linalg.norm(residual))

    ours, seconds = timed_alone(lambda: matrix.lstsq(A, b, seed=0))
    if sparse.issparse(A):
        limit = round(PATIENCE * seconds / timed_alone(lambda: lsqr(A, b, 0, 0, 0, 0, 20))[1] * 20)
        (theirs, _, steps, *_), peer_seconds = timed_alone(lambda: lsqr(A, b, 0, 0, 0, 0, limit))
        peer = f"LSQR, stopped after {steps:,} steps"
    else:
        (theirs, *_), peer_seconds = timed_alone(lambda: np.linalg.lstsq(A, b, rcond=None))
        peer = "`numpy.linalg.lstsq`"
    errors = [np.linalg.norm(each - x) / np.linalg.norm(x) for each in (theirs, ours)]
    print(
        f"| {name} | {np.linalg.cond(gram) ** 0.5:.1e} | {peer} | {peer_seconds:.1f} s "
        f"| {peer_seconds / seconds:.1f}x ({seconds:.1f} s) | {errors[0]:.0e} | {errors[1]:.0e} |",
        flush=True,
    )


def report(_: Path | None) -> None:
    print("| problem | condition | peer | its time | ours | its error in x | ours |")
    print("|---|--:|---|--:|--:|--:|--:|")
    rng = np.random.default_rng(0)
    matrix.lstsq(rng.normal(size=(10_000, 5)), np.ones(10_000))  # Loads the kernels.
    compare("dense 500,000 x 500", dense_problem(rng), rng)
    compare("sparse 2,000,000 x 500", sparse_problem(rng), rng)
