"""Watching an iteration, to tell early that it will take too long."""

import math

from .._runtime.types import Floats

# Tuned: `python -m benchmarks --only solver`.
_FIRST_LOOK, _BETWEEN_LOOKS = 8, 4
_HOPE = 1.5  # Conjugate gradients tends to speed up, so a forecast may exceed the budget this much.
_PATIENT_SHARE = (
    0.05  # The share of the budget that is spent in any case, since pace comes in bursts.
)


class Pace:
    """Of conjugate gradients towards a relative `rtol`, with a `budget` of further iterations."""

    def __init__(self, rtol: float, budget: float) -> None:
        self._goal, self._budget = 2 * math.log(rtol), budget
        self._rhos: list[list[float]] = []

    @property
    def iterations(self) -> int:
        return len(self._rhos)

    def is_too_slow(self, rho: Floats) -> bool:
        """Called once for each iteration. The longer it has run, the less hope it is given."""
        self._rhos.append(rho.tolist())
        count, budget = len(self._rhos), self._budget
        if count % _BETWEEN_LOOKS or count < max(_PATIENT_SHARE * budget, _FIRST_LOOK):
            return False
        return self.iterations_left() > _HOPE * (budget - count / 2)

    def iterations_left(self) -> float:
        """In the slowest lane, at the rate of the later half of the iterations so far."""
        half, then, now = len(self._rhos) // 2, 1e-300, 1e-300
        for lane in zip(*self._rhos, strict=True):
            if lane[0] > 0:  # The lowest so far, since rho does not fall at every step.
                then, now = max(then, min(lane[:half]) / lane[0]), max(now, min(lane) / lane[0])
        if (to_go := math.log(now) - self._goal) <= 0:
            return 0
        return half * to_go / math.log(then / now) if then > now else math.inf
