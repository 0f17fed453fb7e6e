"""The alpha and beta steps of conjugate gradients, on each lane of a panel.

A lane's rho is the inner product of its residual and its preconditioned residual. The lane is
active while rho exceeds `exhausted`. After that its alpha and beta are zero, so its x stays put.
"""

import numpy as np

from ..._runtime.jit import compiled
from ..._runtime.lanes import lanes_for, load, store
from ..._runtime.loops.panels import dot_in_block
from ..._runtime.types import Floats, Mask, Panel


@compiled
def step_lengths(
    curvatures: Floats, rho: Floats, exhausted: Floats, indefinite: Mask, alphas: Floats
) -> int:
    """Fill in the alphas, and return the number of active lanes.

    Returns -1 if a curvature is not finite. An active lane whose curvature is not positive is
    marked as `indefinite`.
    """
    active = 0
    for lane in range(len(rho)):
        curvature = curvatures[lane]
        is_active = rho[lane] > exhausted[lane]
        if not np.isfinite(curvature):
            return -1
        indefinite[lane] = is_active and curvature <= 0
        alphas[lane] = rho[lane] / curvature if is_active and curvature > 0 else 0.0
        active += is_active
    return active


@compiled
def next_rho(latest: Floats, rho: Floats, exhausted: Floats) -> None:
    """Copy the `latest` values into `rho`, and overwrite `latest` with the betas."""
    for lane in range(len(rho)):
        beta = latest[lane] / rho[lane] if rho[lane] > exhausted[lane] else 0.0
        rho[lane] = latest[lane]
        latest[lane] = beta


@compiled
def alpha_step(alphas: Floats, x: Panel, residual: Panel, direction: Panel, image: Panel) -> None:
    """Move x along the direction, and update the residual by the direction's `image`."""
    alpha = lanes_for(x, alphas)
    for row in range(len(x)):
        store(x, row, load(x, row) + alpha * load(direction, row))
        store(residual, row, load(residual, row) - alpha * load(image, row))


@compiled
def whole_alpha_step(
    x: Panel,
    residual: Panel,
    direction: Panel,
    indefinite: Mask,
    rho: Floats,
    alphas: Floats,
    exhausted: Floats,
    image: Panel,
) -> int:
    """Find the alphas and take the step in one call. Returns what `step_lengths` does.

    This is for a single column so short that a call costs more than its work.
    """
    active = step_lengths(dot_in_block(direction, image), rho, exhausted, indefinite, alphas)
    if active >= 0:
        alpha_step(alphas, x, residual, direction, image)
    return active


@compiled
def whole_beta_step(
    residual: Panel, direction: Panel, rho: Floats, exhausted: Floats, preconditioned: Panel
) -> None:
    """Find beta and the next direction in one call, for a single short column."""
    betas = dot_in_block(residual, preconditioned)
    next_rho(betas, rho, exhausted)
    for row in range(len(direction)):
        direction[row] = preconditioned[row] + betas[0] * direction[row]
