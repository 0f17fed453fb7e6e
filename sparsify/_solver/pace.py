"""Watching an iteration, to tell early that it will take too long.

In conjugate gradients rho, which is roughly the energy of the error, falls about geometrically. So
its recent rate of fall gives a forecast of the iterations that are left.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from .._graph.coordinates import Operator
from .._runtime.loops.panels import ratio, weighted_squares
from .._runtime.types import Floats
from .components import Components
from .conjugate_gradient import NotDefinite, iterates

# Tuned: `python -m benchmarks --only solver`.
_BETWEEN_LOOKS = 4  # A forecast is made once in so many iterations, from the second time on.
_PATIENT_SHARE = 0.05  # This share of the budget is spent in any case, since pace comes in bursts.


class Pace:
    """Watches conjugate gradients, which has a `budget` of iterations."""

    def __init__(self, budget: float) -> None:
        self._budget = budget
        self._rhos: list[list[float]] = []

    @property
    def iterations(self) -> int:
        return len(self._rhos)

    def is_too_slow(self, rho: Floats, distance: Callable[[], float]) -> bool:
        """Record an iteration, and tell whether the forecast is beyond the budget.

        `distance` gives the factor by which the square of the error has yet to fall. That is the
        same whether the iteration began at zero or at a guess. The longer the solve has run, the
        less hope it is given.
        """
        self._rhos.append(rho.tolist())
        count = len(self._rhos)
        if count % _BETWEEN_LOOKS or count < max(_PATIENT_SHARE * self._budget, 2 * _BETWEEN_LOOKS):
            return False
        return self._iterations_to_fall(distance()) > self._budget - count / 2

    def _iterations_to_fall(self, distance: float) -> float:
        """Return a forecast for the slowest lane, at the rate of the later half of the run."""
        if distance <= 1:
            return 0
        half = len(self._rhos) // 2
        at_half = now = 1e-300
        for lane in zip(*self._rhos, strict=True):
            if lane[0] > 0:
                # The lowest value so far is taken, since rho does not fall at every step.
                at_half = max(at_half, min(lane[:half]) / lane[0])
                now = max(now, min(lane) / lane[0])
        if at_half > now:
            return half * math.log(distance) / math.log(at_half / now)
        return math.inf


def passes_trial(
    product: Operator,
    precondition: Operator,
    diagonal: Floats,
    components: Components | None,
    rtol: float,
    budget: float,
    is_signed: bool = False,
) -> bool:
    """Tell whether a fixed random right-hand side is solved to `rtol` within the budget.

    It and the residuals are scaled by the diagonal, so that light parts count like heavy ones. It
    sums to zero on each of the `components`, if any are given. If the matrix `is_signed`, this
    raises NotDefinite on meeting a direction without energy.
    """
    b = np.random.default_rng(0).uniform(-1, 1, len(diagonal)) * np.sqrt(diagonal)
    if components is not None:
        components.balance(b, components.fractions(diagonal))
    scaling = ratio(1, diagonal)
    goal = rtol**2 * weighted_squares(b, scaling)[0]
    pace = Pace(budget)
    for iterate in iterates(product, precondition, b):
        if is_signed and iterate.indefinite.any():
            raise NotDefinite
        squares = weighted_squares(iterate.residual, scaling)[0]
        if squares <= goal:
            return True
        distance = partial(float, squares / goal)
        if pace.is_too_slow(iterate.rho, distance) or pace.iterations >= budget:
            break
    return False
