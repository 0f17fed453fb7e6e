"""Preconditioned conjugate gradients (Hestenes and Stiefel) on the lanes of a panel."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from .._graph.coordinates import Operator
from .._runtime.lanes import LANES, staggered_panels
from .._runtime.loops.panels import combine, dot, norms
from .._runtime.threads import blocks_of, in_blocks
from .._runtime.types import Floats, Mask, Panel
from .loops.conjugate_gradient import (
    alpha_step,
    next_rho,
    step_lengths,
    whole_alpha_step,
    whole_beta_step,
)

MAX_ITERATIONS = 20_000  # A guard against an endless loop; stalls are caught long before.
ONES = np.ones(LANES)
# A lane rests once rho has fallen by this factor: far beyond any tolerance, far above subnormals.
_EXHAUSTED = 1e-120


class NotConverged(RuntimeError):
    def __init__(self, residual: float, cure: str | None = None) -> None:
        super().__init__(residual, cure)
        self.residual, self._cure = residual, cure

    def __str__(self) -> str:
        cure = self._cure or (
            "the graph is too ill-conditioned for this solver: ask for less accuracy, or narrow "
            "the range of the weights by removing the lightest edges"
        )
        return f"the solve did not converge, at a relative residual of {self.residual:.1e}; {cure}"


class Iterate(NamedTuple):
    """Views that the next iteration overwrites."""

    x: Panel
    residual: Panel
    direction: Panel
    indefinite: Mask  # Lanes along whose direction the operator is not positive.
    rho: Floats  # r'M r before this step, which is roughly the energy of the error.


def iterates(
    operator: Operator, precondition: Operator, b: Panel, start: Panel | None = None
) -> Iterator[Iterate]:
    """Approach the solution of `operator(x) = b` until the caller stops asking.

    Raises NotConverged if it never does.
    """
    x, residual, direction, work = staggered_panels(b, 4)
    if start is not None:
        x[:] = start
        operator(x, work)
    np.subtract(b, work, out=residual)
    precondition(residual, direction)
    rho = dot(residual, direction)
    iterate = Iterate(x, residual, direction, np.zeros(len(rho), bool), rho)
    exhausted = np.maximum(_EXHAUSTED * rho, 0)
    is_short = b.ndim == 1 and len(blocks_of(b)) == 1
    alpha, beta = (whole_alpha_step, whole_beta_step) if is_short else (_alpha_step, _beta_step)
    for _ in range(MAX_ITERATIONS):
        operator(direction, work)
        if (active_lanes := alpha(*iterate, exhausted, work)) < 0:
            break
        yield iterate
        if active_lanes == 0:
            break
        precondition(residual, work)
        beta(residual, direction, rho, exhausted, work)
    raise NotConverged(relative_residual(residual, b))


def _alpha_step(
    x: Panel,
    residual: Panel,
    direction: Panel,
    indefinite: Mask,
    rho: Floats,
    exhausted: Floats,
    image: Panel,
) -> int:
    if (active := step_lengths(alphas := dot(direction, image), rho, exhausted, indefinite)) >= 0:
        in_blocks(partial(alpha_step, alphas), x, residual, direction, image)
    return active


def _beta_step(
    residual: Panel, direction: Panel, rho: Floats, exhausted: Floats, preconditioned: Panel
) -> None:
    next_rho(betas := dot(residual, preconditioned), rho, exhausted)
    combine(ONES, preconditioned, betas, direction, direction)


def relative_residual(residual: Panel, b: Panel) -> float:
    """In the worst lane."""
    b_norms = norms(b)
    return float((norms(residual) / np.where(b_norms > 0, b_norms, 1)).max())
