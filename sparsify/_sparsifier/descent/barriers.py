"""The two ends of the spectrum together: where their bounds stand, and one step of both.

Each end has its own probes (see `probes.py`), and a bound that floats a little above their
quotient. The lower end's quotient and bound are those of the inverse ratio, so the product of the
two bounds is a condition number. Its logarithm is the *width* of the barriers.
"""

import math
from itertools import cycle
from typing import NamedTuple

import numpy as np

from ..._graph.coordinates import Laplacian, LaplacianOperator, Operator
from ..._graph.edge_list import EdgeList
from ..._measure.error import SpectralError
from ..._measure.estimator import ErrorEstimator
from ..._runtime.loops.panels import ratio
from ..._runtime.types import Floats, Ints
from ..._solver.multigrid import Multigrid
from .probes import Probes
from .settings import DescentSettings

NARROWEST_WIDTH = 1e-7  # The barriers are always held this far open, for the sake of round-off.
# The probes stay stable on a spectrum this many times as wide as the barriers, since it can reach
# past them. Tuned: `python -m benchmarks --only effort`, on graphs with many small cliques.
_OVERREACH = 1.3
# A step of the probes makes about this many calls of compiled loops. One call must be long enough
# to repay a second thread. Count them in `Probes.advance` and the multigrid cycle.
_SHORT_CALLS = 10


class BarrierGap(NamedTuple):
    """Widths, that is logarithms of condition numbers, to which barriers are held open.

    An edge cannot fade while they are closer than its loss would need.
    """

    first: float
    most: float


class Barriers:
    """Bounds that follow the spectrum of a changing sample, whose `error` they start from."""

    def __init__(
        self,
        estimator: ErrorEstimator,
        error: SpectralError,
        gap: BarrierGap,
        settings: DescentSettings,
    ) -> None:
        self._clearance = settings.clearance
        self._pace = 1 / settings.memory  # The bounds move in by this share at a time.
        self._graph = estimator.laplacian
        self._graphs_in_turn = cycle([self._graph])
        self._least_width = max(gap.first, NARROWEST_WIDTH)
        self._widest = gap.most
        # The two ends may run side by side, so each needs its own preconditioner.
        self.upper = Probes(
            self._graph, True, _preconditioner(estimator), error.upper, settings.friction
        )
        self.lower = Probes(
            self._graph, False, _preconditioner(estimator), 1 / error.lower, settings.friction
        )

    @property
    def width(self) -> float:
        return math.log(self.upper.bound * self.lower.bound)

    @property
    def spread(self) -> float:
        """The distance between the barriers as a share of the upper one, which is below one."""
        return -math.expm1(-self.width)

    @property
    def centre(self) -> float:
        return (self.upper.bound + 1 / self.lower.bound) / 2

    def widen(self) -> None:
        """Hold the barriers open a little beyond their present width, within the gap."""
        self._least_width = min(self.width * (1 + self._pace), self._widest)

    def release(self) -> None:
        """Let the barriers close a little further."""
        self._least_width = max(self._least_width * (1 - self._pace), NARROWEST_WIDTH)

    def aim_at(self, graphs: list[LaplacianOperator]) -> None:
        """From now on, take each step against the next of these graphs."""
        self._graphs_in_turn = cycle(graphs)

    def fit_preconditioner(self, sample: EdgeList) -> None:
        """Rebuild the lower end's preconditioner, which approximates the sample's inverse."""
        if callable(self.lower.precondition):
            laplacian = Laplacian(sample, self._graph.coordinates)
            self.lower.precondition = Multigrid.of(laplacian).operator()
        else:
            self.lower.precondition = ratio(1, sample.degrees)

    def advance(
        self, ends: tuple[Ints, Ints], roots: Floats, share: float, seed: np.uint64, out: Floats
    ) -> None:
        """Step, `share` of the way through a run. The lower and upper energies go into `out`.

        Both ends get the same noise, some of which then cancels in their difference.
        """
        self._graph = next(self._graphs_in_turn)
        self.upper.graph = self._graph
        self.lower.graph = self._graph
        clearance = self._place_bounds(share)
        stiffness = -math.expm1(-_OVERREACH * self.width)

        def advance_end(job: tuple[Probes, Floats]) -> None:
            probes, energies = job
            probes.advance(ends, roots, stiffness, clearance, seed, energies)

        work = (self._graph.cost + 4 * len(roots)) // _SHORT_CALLS
        self._graph.side_by_side(advance_end, [(self.lower, out[0]), (self.upper, out[1])], work)

    def _place_bounds(self, share: float) -> float:
        """Move both bounds, and return how far above its quotient each is meant to be."""
        upper, lower = self.upper, self.lower
        least_condition = math.exp(self._least_width)
        condition = max(upper.quotient * lower.quotient, least_condition)
        clearance = (1 - share) * self._clearance + share * self._clearance**2
        clearance *= 1 - 1 / condition
        # A bound moves out at once but in slowly, or it would oscillate.
        relaxation = self._pace * self.spread
        for end in (upper, lower):
            end.bound = max(end.quotient * (1 + clearance), end.bound * (1 - relaxation))
        lower.bound = max(lower.bound, least_condition / upper.bound)
        return clearance


def _preconditioner(estimator: ErrorEstimator) -> Operator | Floats:
    """Return the inverse degrees if they precondition the graph well enough, or else multigrid."""
    inverse_degrees = estimator.inverse_degrees_if_they_suffice
    return estimator.preconditioner.operator() if inverse_degrees is None else inverse_degrees
