"""Adding random probes to an estimate until it is precise enough.

Each probe costs one solve and gives an independent, unbiased estimate. If one has the relative
variance v, the mean of k has the relative standard error sqrt(v / k). The probes so far tell v, and
so how many are needed. Exact values take one solve for each node, so it never pays to take more.
"""

from abc import ABC, abstractmethod

from ..._runtime.countdown import TO_LOOSEN, Countdown
from .sketch import PROBES_PER_BATCH

FINEST_RTOL = 1e-6  # A smaller rtol gets exact values, without any probe.
# Independent errors add in squares, so rtol is shared between the noise of the probes and the error
# of the solves. Noise gets less than that allows, because it is itself estimated, and all values
# behind one weak cut err together. To find both again, compare the errors with rtol in
# `python -m benchmarks --only resistances`.
NOISE_SHARE = 0.7
SOLVER_SHARE = 0.25


class ProbedEstimate(ABC):
    """A mean over random probes. A subclass solves for them, and holds their sums."""

    purpose: str  # What a progress bar or a warning calls the work.
    batch_size = PROBES_PER_BATCH
    probes = 0  # The number of probes so far.

    @abstractmethod
    def add_batch(self) -> None:
        """Solve for `batch_size` more probes, and add them to the sums."""

    @abstractmethod
    def relative_variance(self) -> float:
        """Estimate the variance of a single probe, over the square of the value."""

    def is_exact_cheaper(self, needed: float, exact_solves: int) -> bool:
        """Tell whether exact values cost less than this many probes."""
        return needed > exact_solves

    def refine(self, standard_error: float, exact_solves: int) -> bool:
        """Add probes until the relative standard error is as small as this.

        Returns False as soon as exact values, which take `exact_solves`, turn out to be cheaper.
        """
        with Countdown(self.purpose, TO_LOOSEN) as countdown:
            while True:
                self.add_batch()
                self.probes += self.batch_size
                needed = self.relative_variance() / standard_error**2
                if self.is_exact_cheaper(needed, exact_solves):
                    return False
                countdown.total = needed
                countdown.advance(self.batch_size)
                if not needed > self.probes:  # Unlike `needed <= probes`, this ends on a NaN too.
                    return True
