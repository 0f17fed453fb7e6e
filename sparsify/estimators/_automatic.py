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
from ._kernel_affinity import NARROWING, blocks_of_rows
from ._trials import MOST_TRIED

# The kernel is taken if this share of the points have so many neighbours with at least this weight.
# These were chosen on the first half of the sets in `python -m benchmarks --only estimators`.
_SHARE_OF_POINTS = 0.75
_CLOSE_POINTS = 10
_CLOSE_WEIGHT = 0.5
_POINTS_PER_NEIGHBOUR = 3  # With fewer, the graph of neighbours is nearly complete.


@single_threaded_blas
def suits_the_kernel(X: Matrix, n_neighbours: int) -> bool:
    """Tell whether the default kernel gives most points enough neighbours of high weight.

    It takes the distances of some points to all others. On many points, that is a small part of
    the cost of either graph.
    """
    n = X.shape[0]
    if n < _POINTS_PER_NEIGHBOUR * max(n_neighbours, _CLOSE_POINTS):
        return True
    tried = np.random.default_rng(0).choice(n, min(n, MOST_TRIED), replace=False)
    # Far from the origin, scikit-learn's distances would cancel.
    points = X.astype(float) if sparse.issparse(X) else np.subtract(X, X[tried[0]], dtype=float)

    to_last_close = []
    to_tried = []
    for block in blocks_of_rows(len(tried), n):
        squares = euclidean_distances(points[tried[block]], points, squared=True)
        to_tried.append(squares[:, tried])
        squares.partition(_CLOSE_POINTS)
        to_last_close.append(squares[:, _CLOSE_POINTS].copy())
    squared_radius = np.quantile(np.concatenate(to_last_close), _SHARE_OF_POINTS)
    if squared_radius == 0:  # Copies would fill the lists of neighbours.
        return True
    pairs = np.concatenate(to_tried)
    gamma = NARROWING * MEDIAN_EXPONENT / np.median(pairs[pairs > 0])
    return bool(np.exp(-gamma * squared_radius) >= _CLOSE_WEIGHT)
