"""A Rayleigh-Ritz step up the quotient x'Ax / x'Bx, on each lane of a panel.

The step moves to the unit vector of largest quotient in the plane of x and a direction p. That
plane holds x, so the quotient cannot fall. In a B-orthonormal basis of the plane, the best vector
solves a symmetric 2 x 2 eigenproblem, which has a closed form.

A is taken times `scales`. The panels `ax`, `bx`, `ap` and `bp` hold the products Ax, Bx, Ap and Bp.
"""

import math

import numpy as np

from ..._runtime.jit import compiled
from ..._runtime.lanes import LANES, lanes_for, load, store, zero
from ..._runtime.types import Floats, Panel


@compiled
def project(x: Panel, bx: Panel, p: Panel, ap: Panel, bp: Panel, gradient: Panel) -> Floats:
    """Return the rows x'Bx, p'Bx, p'Bp, p'gradient and p'Ap, which describe the plane."""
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


@compiled
def solve_plane(
    sums: Floats, scales: Floats, quotients: Floats, keeps: Floats, steps: Floats
) -> None:
    """Find the best vector in the plane that the `sums` of `project` describe.

    That vector is `keeps` times x plus `steps` times p. `quotients` is raised to its quotient.
    """
    for lane in range(LANES):
        # Solve the 2 x 2 problem in the orthonormal basis x and (p - along x) / across.
        xx = sums[0, lane]
        xp = sums[1, lane]
        energy = sums[2, lane]
        slope = sums[3, lane]
        pap = sums[4, lane]
        along = xp / xx if xx > 0 else 0.0
        across_squared = energy - along * xp
        is_independent = across_squared > 1e-12 * energy and across_squared > 0
        inverse_across = 1 / math.sqrt(across_squared) if is_independent else 0.0
        # Less the quotient of x, the matrix is [[0, off_diagonal], [off_diagonal, diagonal]].
        curvature = pap * scales[lane] - quotients[lane] * energy
        off_diagonal = slope * inverse_across
        diagonal = (curvature - 2 * along * slope) * inverse_across * inverse_across
        angle = math.atan2(2 * off_diagonal, 0.0 - diagonal) / 2
        steps[lane] = math.sin(angle) * inverse_across
        keeps[lane] = math.cos(angle) - steps[lane] * along
        quotients[lane] += diagonal / 2 + math.hypot(diagonal / 2, off_diagonal)


@compiled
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
    keep = lanes_for(x, keeps)
    step = lanes_for(x, steps)
    quotient = lanes_for(x, quotients)
    scale = lanes_for(x, scales)
    running = zero(x)
    for row in range(len(x)):
        new_ax = keep * load(ax, row) + step * load(ap, row)
        new_bx = keep * load(bx, row) + step * load(bp, row)
        store(x, row, keep * load(x, row) + step * load(p, row))
        store(ax, row, new_ax)
        store(bx, row, new_bx)
        store(gradient, row, scale * new_ax - quotient * new_bx)
        running += load(gradient, row) * load(ascent, row)
    overlap = np.empty(LANES)
    store(overlap, 0, running)
    return overlap
