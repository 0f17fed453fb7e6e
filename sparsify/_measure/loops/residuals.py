"""The running mean of a certificate's residuals, on each lane of a panel."""

import numpy as np

from ..._runtime.jit import compiled
from ..._runtime.lanes import LANES, lanes_for, load, store, zero
from ..._runtime.types import Floats, Panel


@compiled
def share_of_latest(rho: Floats, total_weights: Floats) -> Floats:
    """Add the latest residual's weight to the totals, and return its share of them.

    Orthogonal vectors have the shortest mean if each weighs the inverse of its square, `rho`.
    """
    shares = np.empty(LANES)
    for lane in range(LANES):
        shares[lane] = 0.0
        if rho[lane] > 0:
            total_weights[lane] += 1 / rho[lane]
            shares[lane] = 1 / rho[lane] / total_weights[lane]
    return shares


@compiled
def average_in(shares: Floats, mean: Panel, residual: Panel, row_weights: Floats) -> Floats:
    """Give the residual its `shares` of the mean, and return the mean's weighted sum of squares."""
    rests = np.empty(LANES)
    for lane in range(LANES):
        rests[lane] = 1 - shares[lane]
    share = lanes_for(mean, shares)
    rest = lanes_for(mean, rests)
    running = zero(mean)
    for row in range(len(mean)):
        updated = rest * load(mean, row) + share * load(residual, row)
        store(mean, row, updated)
        running += row_weights[row] * updated * updated
    squares = np.empty(LANES)
    store(squares, 0, running)
    return squares
