"""Gaussian elimination on a graph's weights, in which nothing is ever subtracted.

Eliminating a node of degree d joins each two of its neighbours, whose edges to it weigh a and b, by
a further `a b / d`. That is the star-mesh transform. Cholesky's method does the same, but finds the
next degree by subtracting from the diagonal, which rounds a weak cut away. Here a degree is the sum
of the weights that are left, as in the algorithm of Grassmann, Taksar and Heyman. So every number
keeps its relative accuracy, however widely the weights range.
"""

import numpy as np

from .._runtime.types import Floats

# Rows are updated in bands, which skips most of what lies left of the diagonal.
_ROWS_AT_ONCE = 256


def eliminate_rows(weights: Floats) -> Floats:
    """Eliminate the first nodes in turn, and return the degree that each has when it goes.

    `weights` has their rows of the adjacency matrix. Only the entries to the right of the diagonal
    count, and they are overwritten by the weights that each node has when it goes.
    """
    count = len(weights)
    if count == 1:
        return weights[:, 1:].sum(axis=1)
    half = count // 2
    first = weights[:half]
    second = weights[half:, half:]
    degrees = eliminate_rows(first)
    shares = first[:, half:count] / degrees[:, None]
    for begin in range(0, len(second), _ROWS_AT_ONCE):
        rows = slice(begin, begin + _ROWS_AT_ONCE)
        second[rows, begin:] += shares[:, rows].T @ first[:, half + begin :]
    return np.concatenate([degrees, eliminate_rows(second)])
