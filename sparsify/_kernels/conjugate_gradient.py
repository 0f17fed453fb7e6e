"""The alpha step of conjugate gradients. A lane rests once its rho is `exhausted`."""

import numpy as np

from .._utils.types import Floats, Mask, Panel
from .jit import kernel
from .lanes import lanes_for, load, store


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
def alpha_step(alphas: Floats, x: Panel, residual: Panel, direction: Panel, image: Panel) -> None:
    alpha = lanes_for(x, alphas)
    for row in range(len(x)):
        store(x, row, load(x, row) + alpha * load(direction, row))
        store(residual, row, load(residual, row) - alpha * load(image, row))
