"""A Rayleigh-Ritz step up the quotient x'Ax / x'Bx, on each lane of a panel.

It moves to the unit vector of largest quotient in the plane of x and p. A is taken times `scales`.
"""

import math

import numpy as np

from ..._runtime.jit import kernel
from ..._runtime.lanes import LANES, lanes_for, load, store, zero
from ..._runtime.types import Floats, Panel


@kernel
def project(x: Panel, bx: Panel, p: Panel, ap: Panel, bp: Panel, gradient: Panel) -> Floats:
    """The five inner products that describe the plane."""
    xx, xp, pp, pg, pap = zero(x), zero(x), zero(x), zero(x), zero(x)
    for row in range(len(x)):
        xx += load(x, row) * load(bx, row)
        xp += load(p, row) * load(bx, row)
        pp += load(p, row) * load(bp, row)
        pg += load(p, row) * load(gradient, row)
        pap += load(p, row) * load(ap, row)
    sums = np.empty((5, LANES))
    store(sums, 0, xx)
    store(sums, 1, xp)
    store(sums, 2, pp)
    store(sums, 3, pg)
    store(sums, 4, pap)
    return sums


@kernel
def solve_plane(
    sums: Floats, scales: Floats, quotients: Floats, keeps: Floats, steps: Floats
) -> None:
    """The new vector is `keeps` times x plus `steps` times p. Updates the quotients."""
    for lane in range(LANES):
        # Solve the 2 x 2 problem in the orthonormal basis x and (p - along x) / across.
        energy, slope = sums[2, lane], sums[3, lane]
        along = sums[1, lane] / sums[0, lane] if sums[0, lane] > 0 else 0.0
        across_squared = energy - along * sums[1, lane]
        is_new = across_squared > 1e-12 * energy and across_squared > 0
        shrink = 1 / math.sqrt(across_squared) if is_new else 0.0
        curvature = sums[4, lane] * scales[lane] - quotients[lane] * energy
        off_diagonal, diagonal = slope * shrink, (curvature - 2 * along * slope) * shrink * shrink
        angle = math.atan2(2 * off_diagonal, 0.0 - diagonal) / 2
        steps[lane] = math.sin(angle) * shrink
        keeps[lane] = math.cos(angle) - steps[lane] * along
        quotients[lane] += diagonal / 2 + math.hypot(diagonal / 2, off_diagonal)


@kernel
def rotate(
    scales: Floats,
    quotients: Floats,
    keeps: Floats,
    steps: Floats,
    x: Panel,
    ax: Panel,
    bx: Panel,
    p: Panel,
    ap: Panel,
    bp: Panel,
    gradient: Panel,
    ascent: Panel,
) -> Floats:
    """Update x, its images and the gradient. Returns the new gradient times `ascent`."""
    keep, step, quotient = lanes_for(x, keeps), lanes_for(x, steps), lanes_for(x, quotients)
    scale, running = lanes_for(x, scales), zero(x)
    for row in range(len(x)):
        a = keep * load(ax, row) + step * load(ap, row)
        b = keep * load(bx, row) + step * load(bp, row)
        store(x, row, keep * load(x, row) + step * load(p, row))
        store(ax, row, a)
        store(bx, row, b)
        store(gradient, row, scale * a - quotient * b)
        running += load(gradient, row) * load(ascent, row)
    overlap = np.empty(LANES)
    store(overlap, 0, running)
    return overlap
