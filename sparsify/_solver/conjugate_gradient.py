"""Preconditioned conjugate gradients on the eight lanes of a panel."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._kernels.lanes import LANES, new_panel
from .._kernels.panels import combine, dot, ratio
from .._types import Mask, Panel
from .coordinates import Operator

MAX_ITERATIONS = 20_000
ONES = np.ones(LANES)
_EXHAUSTED = 1e-120  # A lane this far down rests, so that it never reaches subnormal numbers.


class Iterate(NamedTuple):
    """Views that the next iteration overwrites."""

    x: Panel
    residual: Panel
    direction: Panel
    indefinite: Mask  # Lanes along whose direction the operator is not positive.


def iterates(operator: Operator, precondition: Operator, b: Panel) -> Iterator[Iterate]:
    """Approach the solution of `operator(x) = b` until the caller stops asking.

    Raises RuntimeError if it never does.
    """
    x, residual, direction, work = (new_panel(len(b)) for _ in range(4))
    residual[:] = b
    precondition(residual, direction)
    size = dot(residual, direction)
    exhausted = _EXHAUSTED * size
    for _ in range(MAX_ITERATIONS):
        operator(direction, work)
        curvature = dot(direction, work)
        if not np.isfinite(curvature).all():
            break
        active = size > exhausted
        step = ratio(size * active, curvature)
        combine(ONES, x, step, direction, x)
        combine(ONES, residual, -step, work, residual)
        yield Iterate(x, residual, direction, active & (curvature <= 0))
        if not active.any():
            break
        precondition(residual, work)
        previous, size = size, dot(residual, work)
        combine(ONES, work, ratio(size * active, previous), direction, direction)
    raise RuntimeError(
        "conjugate gradients did not converge: the graph is too ill-conditioned for this solver; "
        "ask for less accuracy, or narrow the range of the weights by removing the lightest edges"
    )
