"""The alpha and beta steps of conjugate gradients. A lane rests once its rho is `exhausted`."""

import numpy as np

from ..._runtime.jit import kernel
from ..._runtime.lanes import lanes_for, load, store
from ..._runtime.loops.panels import dot_in_block
from ..._runtime.types import Floats, Mask, Panel


@kernel
def step_lengths(curvatures: Floats, rho: Floats, exhausted: Floats, indefinite: Mask) -> int:
    """Turn the curvatures into alphas, and count the active lanes; -1 if one is not finite."""
    active = 0
    for lane in range(len(rho)):
        curvature, is_active = curvatures[lane], rho[lane] > exhausted[lane]
        if not np.isfinite(curvature):
            return -1
        indefinite[lane] = is_active and curvature <= 0
        curvatures[lane] = rho[lane] / curvature if is_active and curvature > 0 else 0.0
        active += is_active
    return active


@kernel
def next_rho(latest: Floats, rho: Floats, exhausted: Floats) -> None:
    """Move the `latest` into `rho`, and leave the betas in their place."""
    for lane in range(len(rho)):
        beta = latest[lane] / rho[lane] if rho[lane] > exhausted[lane] else 0.0
        rho[lane], latest[lane] = latest[lane], beta


@kernel
def alpha_step(alphas: Floats, x: Panel, residual: Panel, direction: Panel, image: Panel) -> None:
    alpha = lanes_for(x, alphas)
    for row in range(len(x)):
        store(x, row, load(x, row) + alpha * load(direction, row))
        store(residual, row, load(residual, row) - alpha * load(image, row))


@kernel
def whole_alpha_step(
    x: Panel,
    residual: Panel,
    direction: Panel,
    indefinite: Mask,
    rho: Floats,
    exhausted: Floats,
    image: Panel,
) -> int:
    """This and the next are for a column so short that a call costs more than its work."""
    alphas = dot_in_block(direction, image)
    active = step_lengths(alphas, rho, exhausted, indefinite)
    if active >= 0:
        alpha_step(alphas, x, residual, direction, image)
    return active


@kernel
def whole_beta_step(
    residual: Panel, direction: Panel, rho: Floats, exhausted: Floats, preconditioned: Panel
) -> None:
    betas = dot_in_block(residual, preconditioned)
    next_rho(betas, rho, exhausted)
    for row in range(len(direction)):
        direction[row] = preconditioned[row] + betas[0] * direction[row]
