"""Preconditioned conjugate gradients (Hestenes and Stiefel) on the lanes of a panel.

Each lane is an iteration of its own, with its own step lengths, but all share one pass over the
operator. The iterates are yielded, so that each caller can apply its own test of accuracy.
"""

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
    """A solve stopped at this relative `residual`. `cure` replaces the usual advice."""

    def __init__(self, residual: float, cure: str | None = None) -> None:
        super().__init__(residual, cure)
        self.residual = residual
        self._cure = cure

    def __str__(self) -> str:
        cure = self._cure or (
            "the graph is too ill-conditioned for this solver: ask for less accuracy, or narrow "
            "the range of the weights by removing the lightest edges"
        )
        return f"the solve did not converge, at a relative residual of {self.residual:.1e}; {cure}"


class NotDefinite(ValueError):
    """A matrix with entries of both signs has a direction of negative or vanishing energy."""

    def __str__(self) -> str:
        return (
            "the matrix is indefinite, or singular on more than constant vectors, so it is not "
            "close to a Laplacian. For a normalised Laplacian, solve with D - A for sqrt(degrees) "
            "* b, and multiply that solution by sqrt(degrees); for any other system, use "
            "scipy.sparse.linalg.spsolve, or eigsh for its eigenpairs"
        )


class Iterate(NamedTuple):
    """The state after a step, as views that the next step overwrites."""

    x: Panel
    residual: Panel
    direction: Panel
    indefinite: Mask  # Lanes along whose direction the operator is not positive.
    rho: Floats  # r'M r before this step, which is roughly the energy of the error.
    alphas: Floats  # The lengths of this step, as multiples of the direction.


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
    iterate = Iterate(x, residual, direction, np.zeros(len(rho), bool), rho, np.zeros(len(rho)))
    exhausted = np.maximum(_EXHAUSTED * rho, 0)

    # A single short column takes each half of a step in one compiled loop.
    is_short = b.ndim == 1 and len(blocks_of(b)) == 1
    advance = whole_alpha_step if is_short else _advance
    turn_direction = whole_beta_step if is_short else _turn_direction
    for _ in range(MAX_ITERATIONS):
        operator(direction, work)
        active_lanes = advance(*iterate, exhausted, work)
        if active_lanes < 0:
            break
        yield iterate
        if active_lanes == 0:
            break
        precondition(residual, work)
        turn_direction(residual, direction, rho, exhausted, work)
    raise NotConverged(relative_residual(residual, b))


def _advance(
    x: Panel,
    residual: Panel,
    direction: Panel,
    indefinite: Mask,
    rho: Floats,
    alphas: Floats,
    exhausted: Floats,
    image: Panel,
) -> int:
    """Move `x` and `residual` along `direction`, whose product with the operator is `image`.

    Return the number of active lanes, or -1 if a curvature is not finite.
    """
    active_lanes = step_lengths(dot(direction, image), rho, exhausted, indefinite, alphas)
    if active_lanes >= 0:
        in_blocks(partial(alpha_step, alphas), x, residual, direction, image)
    return active_lanes


def _turn_direction(
    residual: Panel, direction: Panel, rho: Floats, exhausted: Floats, preconditioned: Panel
) -> None:
    """Update `rho`, and make the next direction conjugate to the last."""
    betas = dot(residual, preconditioned)  # This is the new rho, until it is turned into betas.
    next_rho(betas, rho, exhausted)
    combine(ONES, preconditioned, betas, direction, direction)


def relative_residual(residual: Panel, b: Panel) -> float:
    """Return the largest ratio, over the lanes, of the residual's norm to that of `b`."""
    b_norms = norms(b)
    return float((norms(residual) / np.where(b_norms > 0, b_norms, 1)).max())
