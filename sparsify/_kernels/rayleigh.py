"""The two halves of a step up the Rayleigh quotient x'Ax / x'Bx, on each lane of a panel."""

import math

import numpy as np

from .._utils.types import Floats, Panel
from .jit import kernel
from .lanes import LANES, lanes_for, load, store, zero
from .panels import dot


@kernel
def polak_ribiere_direction(
    gradient: Panel, ascent: Panel, p: Panel, slope: Floats, overlap: Floats
) -> None:
    """Polak and Ribiere's direction. `overlap` is the gradient times the previous `ascent`."""
    betas = dot(gradient, ascent)
    for lane in range(LANES):
        previous, slope[lane] = slope[lane], betas[lane]
        betas[lane] = max(slope[lane] - overlap[lane], 0.0) / previous if previous > 0 else 0.0
    beta = lanes_for(p, betas)
    for row in range(len(p)):
        store(p, row, load(ascent, row) + beta * load(p, row))


@kernel
def rayleigh_ritz_step(
    x: Panel,
    ax: Panel,
    bx: Panel,
    p: Panel,
    ap: Panel,
    bp: Panel,
    gradient: Panel,
    ascent: Panel,
    scale: float,
    quotients: Floats,
    overlap: Floats,
) -> None:
    """Move to the unit vector of largest quotient in the plane of x and p, with A times `scale`."""
    xx, xp, pp, pg, pap = zero(x), zero(x), zero(x), zero(x), zero(x)
    for row in range(len(x)):
        xx += load(x, row) * load(bx, row)
        xp += load(p, row) * load(bx, row)
        pp += load(p, row) * load(bp, row)
        pg += load(p, row) * load(gradient, row)
        pap += load(p, row) * load(ap, row)
    sums, keeps, steps = np.empty((5, LANES)), np.empty(LANES), np.empty(LANES)
    store(sums, 0, xx)
    store(sums, 1, xp)
    store(sums, 2, pp)
    store(sums, 3, pg)
    store(sums, 4, pap)
    for lane in range(LANES):
        # Solve the 2 x 2 problem in the orthonormal basis x and (p - along x) / across.
        energy, slope = sums[2, lane], sums[3, lane]
        along = sums[1, lane] / sums[0, lane] if sums[0, lane] > 0 else 0.0
        across_squared = energy - along * sums[1, lane]
        is_new = across_squared > 1e-12 * energy and across_squared > 0
        shrink = 1 / math.sqrt(across_squared) if is_new else 0.0
        curvature = sums[4, lane] * scale - quotients[lane] * energy
        off_diagonal, diagonal = slope * shrink, (curvature - 2 * along * slope) * shrink * shrink
        angle = math.atan2(2 * off_diagonal, 0.0 - diagonal) / 2
        steps[lane] = math.sin(angle) * shrink
        keeps[lane] = math.cos(angle) - steps[lane] * along
        quotients[lane] += diagonal / 2 + math.hypot(diagonal / 2, off_diagonal)
    keep, step, quotient = lanes_for(x, keeps), lanes_for(x, steps), lanes_for(x, quotients)
    running = zero(x)
    for row in range(len(x)):
        a = keep * load(ax, row) + step * load(ap, row)
        b = keep * load(bx, row) + step * load(bp, row)
        store(x, row, keep * load(x, row) + step * load(p, row))
        store(ax, row, a)
        store(bx, row, b)
        store(gradient, row, scale * a - quotient * b)
        running += load(gradient, row) * load(ascent, row)
    store(overlap, 0, running)
