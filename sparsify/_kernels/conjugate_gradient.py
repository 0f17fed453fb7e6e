"""The two halves of a conjugate gradient step. A lane rests once its rho is `exhausted`."""

import numpy as np

from .._utils.types import Floats, Mask, Panel
from .jit import kernel
from .lanes import lanes_for, load, store
from .panels import dot


@kernel
def alpha_step(
    x: Panel,
    residual: Panel,
    direction: Panel,
    indefinite: Mask,
    rho: Floats,
    exhausted: Floats,
    image: Panel,
) -> int:
    """Step along `direction`, and count the active lanes; -1 if a number is not finite."""
    alphas, active = dot(direction, image), 0
    for lane in range(len(rho)):
        curvature, is_active = alphas[lane], rho[lane] > exhausted[lane]
        if not np.isfinite(curvature):
            return -1
        indefinite[lane] = is_active and curvature <= 0
        alphas[lane] = rho[lane] / curvature if is_active and curvature > 0 else 0.0
        active += is_active
    alpha = lanes_for(x, alphas)
    for row in range(len(x)):
        store(x, row, load(x, row) + alpha * load(direction, row))
        store(residual, row, load(residual, row) - alpha * load(image, row))
    return active


@kernel
def beta_step(
    residual: Panel, direction: Panel, rho: Floats, exhausted: Floats, preconditioned: Panel
) -> None:
    betas = dot(residual, preconditioned)
    for lane in range(len(rho)):
        previous, rho[lane] = rho[lane], betas[lane]
        betas[lane] = rho[lane] / previous if previous > max(exhausted[lane], 0.0) else 0.0
    beta = lanes_for(residual, betas)
    for row in range(len(residual)):
        store(direction, row, load(preconditioned, row) + beta * load(direction, row))
