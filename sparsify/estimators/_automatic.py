"""The choice behind `affinity="auto"`: the default kernel, or nearest neighbours.

Where points lie thickly, as many points in few dimensions do, a handful of neighbours sees mostly
noise and copies, and the kernel averages over far more. Where they lie thinly, as in many
dimensions, the kernel's weights fall so steeply that single points and pairs drift off, and only
the order of the distances tells much. So the kernel is taken if it reaches past the neighbours.
"""

import numpy as np
from scipy import sparse
from sklearn.metrics.pairwise import euclidean_distances

from .._runtime.types import Matrix
from .._unformed.kernel.widths import MEDIAN_EXPONENT
from ._blas import single_threaded_blas
from ._kernel_affinity import NARROWING

# Tuned: `python -m benchmarks --only estimators`, on the first half of its sets.
# This share of the points must have so many neighbours with at least this weight.
_SHARE_OF_POINTS, _CLOSE_POINTS, _CLOSE_WEIGHT = 0.75, 10, 0.5
_POINTS_PER_NEIGHBOUR = 3  # With fewer, the graph of neighbours is nearly complete.
_FEWEST_TRIED, _MOST_TRIED, _POINTS_PER_TRIED = 16, 128, 8
_DISTANCES_AT_ONCE = 2**22


@single_threaded_blas
def suits_the_kernel(X: Matrix, n_neighbours: int) -> bool:
    """Tell whether the default kernel gives most points enough neighbours of high weight.

    It takes the distances of some points to all others, which cost a small part of either graph.
    """
    n = X.shape[0]
    if n < _POINTS_PER_NEIGHBOUR * max(n_neighbours, _CLOSE_POINTS):
        return True
    count = np.clip(n // _POINTS_PER_TRIED, _FEWEST_TRIED, _MOST_TRIED)
    tried = np.random.default_rng(0).choice(n, count, replace=False)
    # Far from the origin, scikit-learn's distances would cancel.
    points = X.astype(float) if sparse.issparse(X) else np.subtract(X, X[tried[0]], dtype=float)

    to_last_close = []
    to_tried = []
    for rows in np.array_split(tried, min(count * n // _DISTANCES_AT_ONCE + 1, count)):
        squares = euclidean_distances(points[rows], points, squared=True)
        to_tried.append(squares[:, tried])
        to_last_close.append(np.partition(squares, _CLOSE_POINTS)[:, _CLOSE_POINTS].copy())
    squared_radius = np.quantile(np.concatenate(to_last_close), _SHARE_OF_POINTS)
    if squared_radius == 0:  # Copies would fill the lists of neighbours.
        return True
    pairs = np.concatenate(to_tried)
    gamma = NARROWING * MEDIAN_EXPONENT / np.median(pairs[pairs > 0])
    return bool(np.exp(-gamma * squared_radius) >= _CLOSE_WEIGHT)
