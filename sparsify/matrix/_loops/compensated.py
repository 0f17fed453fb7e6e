"""The product A'r, with compensated sums.

Knuth's two-sum finds the rounding error of each addition exactly. These errors are gathered in
`lost`, which the caller adds to `sums` at the end.
"""

from ..._runtime.jit import compiled
from ..._runtime.types import Floats, Ints


@compiled
def _add_compensated(term: float, column: int, sums: Floats, lost: Floats) -> None:
    """Add the term to a column's sum, and the rounding error of that to `lost`."""
    total = sums[column] + term
    absorbed = total - sums[column]
    lost[column] += (sums[column] - (total - absorbed)) + (term - absorbed)
    sums[column] = total


@compiled
def add_dense_rows(rows: Floats, factors: Floats, sums: Floats, lost: Floats) -> None:
    """Add each row, times its factor, to the sums."""
    for row in range(len(rows)):
        for column in range(len(sums)):
            _add_compensated(rows[row, column] * factors[row], column, sums, lost)


@compiled
def add_sparse_rows(
    indptr: Ints, indices: Ints, values: Floats, factors: Floats, sums: Floats, lost: Floats
) -> None:
    """Add each row of a CSR matrix, times its factor, to the sums."""
    for row in range(len(factors)):
        for slot in range(indptr[row], indptr[row + 1]):
            _add_compensated(values[slot] * factors[row], indices[slot], sums, lost)
