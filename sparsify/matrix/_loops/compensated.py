"""A'r with the rounding errors of its sums kept in `lost`, by Knuth's two-sum."""

from ..._runtime.jit import kernel
from ..._runtime.types import Floats, Ints


@kernel
def _add(term: float, column: int, sums: Floats, lost: Floats) -> None:
    total = sums[column] + term
    absorbed = total - sums[column]
    lost[column] += (sums[column] - (total - absorbed)) + (term - absorbed)
    sums[column] = total


@kernel
def add_dense_rows(rows: Floats, factors: Floats, sums: Floats, lost: Floats) -> None:
    for row in range(len(rows)):
        for column in range(len(sums)):
            _add(rows[row, column] * factors[row], column, sums, lost)


@kernel
def add_sparse_rows(
    indptr: Ints, indices: Ints, values: Floats, factors: Floats, sums: Floats, lost: Floats
) -> None:
    for row in range(len(factors)):
        for slot in range(indptr[row], indptr[row + 1]):
            _add(values[slot] * factors[row], indices[slot], sums, lost)
