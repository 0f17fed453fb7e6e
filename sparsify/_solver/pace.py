"""Watching an iteration, to tell early that it will take too long.

In conjugate gradients rho, which is roughly the energy of the error, falls about geometrically. So
its recent rate of fall gives a forecast of the iterations that are left.
"""

import math

import numpy as np

from .._graph.coordinates import Operator
from .._runtime.loops.panels import ratio, weighted_squares
from .._runtime.types import Floats
from .components import Components
from .conjugate_gradient import iterates

# Tuned: `python -m benchmarks --only solver`.
_FIRST_LOOK = 8  # No forecast is made before so many iterations.
_BETWEEN_LOOKS = 4  # A forecast is made once in so many iterations.
_HOPE = 1.5  # Conjugate gradients tends to speed up, so a forecast may exceed the budget this much.
_PATIENT_SHARE = 0.05  # This share of the budget is spent in any case, since pace comes in bursts.


class Pace:
    """Watches conjugate gradients approach a relative `rtol`, within a `budget` of iterations."""

    def __init__(self, rtol: float, budget: float) -> None:
        self._goal = 2 * math.log(rtol)  # This is the logarithm of rho over its first value.
        self._budget = budget
        self._rhos: list[list[float]] = []

    @property
    def iterations(self) -> int:
        return len(self._rhos)

    def is_too_slow(self, rho: Floats) -> bool:
        """Record an iteration, and tell whether the forecast is beyond the budget.

        The longer the solve has run, the less hope it is given.
        """
        self._rhos.append(rho.tolist())
        count = len(self._rhos)
        if count % _BETWEEN_LOOKS or count < max(_PATIENT_SHARE * self._budget, _FIRST_LOOK):
            return False
        return self.iterations_left() > _HOPE * (self._budget - count / 2)

    def iterations_left(self) -> float:
        """Return a forecast for the slowest lane, at the rate of the later half of the run."""
        half = len(self._rhos) // 2
        at_half = now = 1e-300
        for lane in zip(*self._rhos, strict=True):
            if lane[0] > 0:
                # The lowest value so far is taken, since rho does not fall at every step.
                at_half = max(at_half, min(lane[:half]) / lane[0])
                now = max(now, min(lane) / lane[0])
        to_go = math.log(now) - self._goal
        if to_go <= 0:
            return 0
        if at_half > now:
            return half * to_go / math.log(at_half / now)
        return math.inf


def passes_trial(
    product: Operator,
    precondition: Operator,
    diagonal: Floats,
    components: Components,
    rtol: float,
    budget: float,
) -> bool:
    """Tell whether a fixed random right-hand side is solved to `rtol` within the budget.

    It and the residuals are scaled by the diagonal, so that light parts count like heavy ones.
    """
    b = np.random.default_rng(0).uniform(-1, 1, len(diagonal)) * np.sqrt(diagonal)
    components.balance(b, components.fractions(diagonal))
    scaling = ratio(1, diagonal)
    goal = rtol**2 * weighted_squares(b, scaling)[0]
    pace = Pace(rtol, budget)
    for iterate in iterates(product, precondition, b):
        if weighted_squares(iterate.residual, scaling)[0] <= goal:
            return True
        if pace.is_too_slow(iterate.rho) or pace.iterations >= budget:
            break
    return False
