"""Which points are exact copies of one another, so that they can be given one answer."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from .._runtime.caching import cached_property
from .._runtime.types import Floats, Ints, Matrix
from ._trials import MOST_TRIED, evenly_spaced


class Copies:
    """The copies among the fitted points. Without `points`, all count as distinct.

    `first[i]` is the first point that equals point i.
    """

    def __init__(self, n_points: int, points: Matrix | None = None) -> None:
        self._points = points
        self.first: Ints = np.arange(n_points)
        if points is not None and _may_repeat(points):
            self.first = self.find(points)

    def find(self, X: Matrix) -> Ints:
        """Return for each row of X the fitted point that equals it, or -1."""
        if self._points is None:
            return np.full(X.shape[0], -1)
        return np.array([self._first_by_key.get(key, -1) for key in _keys(X)])

    def averaged(self, values: Floats) -> Floats:
        """Replace each point's row by the mean over its copies.

        Copies differ only by what a sample, or a tie among neighbours, has done to them.
        """
        sums = np.zeros(values.shape)
        np.add.at(sums, self.first, values)
        return sums[self.first] / np.bincount(self.first)[self.first, None]

    @cached_property
    def _first_by_key(self) -> dict[bytes, int]:
        first_by_key: dict[bytes, int] = {}
        for index, key in enumerate(_keys(self._points)):
            first_by_key.setdefault(key, index)
        return first_by_key


def _may_repeat(points: Matrix) -> bool:
    """Could two points be equal? A few columns tell most apart, without hashing all of them."""
    if sparse.issparse(points) or points.shape[1] <= MOST_TRIED:
        return True
    some_columns = points[:, evenly_spaced(points.shape[1])]
    return len(set(_keys(some_columns))) < len(points)


def _keys(X: Matrix) -> Iterator[bytes]:
    """Return bytes for each row, which are equal just if the rows are."""
    if not sparse.issparse(X):
        # Adding zero turns -0.0 into 0.0, which has other bytes.
        return (row.tobytes() for row in np.add(X, 0.0, dtype=float))
    rows = sparse.csr_array(X.copy(), dtype=float)
    rows.sum_duplicates()
    rows.eliminate_zeros()
    entries = np.column_stack([rows.indices, rows.data])
    return (row.tobytes() for row in np.split(entries, rows.indptr[1:-1]))
