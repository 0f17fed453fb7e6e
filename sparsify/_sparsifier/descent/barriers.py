"""The two ends of the spectrum together: where their bounds stand, and one step of both."""

import math
from itertools import cycle
from typing import NamedTuple

import numpy as np

from ..._graph.coordinates import Laplacian, LaplacianOperator
from ..._graph.edge_list import EdgeList
from ..._measure.error import SpectralError
from ..._measure.estimator import ErrorEstimator
from ..._runtime.loops.panels import ratio
from ..._runtime.types import Floats, Ints
from ..._solver.multigrid import Multigrid
from .probes import Probes

# Tuned: `python -m benchmarks --only effort`.
_FIRST_CLEARANCE, _LAST_CLEARANCE = 0.35, 0.1  # Relative to the width of the spectrum.
_RELAXATION = 0.04  # A bound moves out at once but in slowly, or it would oscillate.
_NARROWEST_WIDTH = 1e-7
_SHORT_CALLS = 10  # A step of the probes is about this many kernel calls.


class BarrierGap(NamedTuple):
    """Widths, that is logarithms of condition numbers, to which barriers are held open.

    An edge cannot fade while they are closer than its loss would need.
    """

    first: float
    most: float


class Barriers:
    """Bounds that follow the spectrum of a changing sample, whose `error` they start from."""

    def __init__(self, estimator: ErrorEstimator, error: SpectralError, gap: BarrierGap) -> None:
        self._graph, self._widest = estimator.laplacian, gap.most
        self._least_width, self._turns = max(gap.first, _NARROWEST_WIDTH), cycle([self._graph])
        inverse = estimator.inverse_degrees_if_they_suffice
        self.upper, self.lower = (
            Probes(
                self._graph,
                is_upper,
                estimator.multigrid.operator() if inverse is None else inverse,
                bound,
            )
            for is_upper, bound in ((True, error.upper), (False, 1 / error.lower))
        )

    @property
    def width(self) -> float:
        return math.log(self.upper.bound * self.lower.bound)

    @property
    def centre(self) -> float:
        return (self.upper.bound + 1 / self.lower.bound) / 2

    def widen(self, factor: float) -> None:
        self._least_width = min(self.width * factor, self._widest)

    def release(self, factor: float) -> None:
        self._least_width = max(self._least_width * factor, _NARROWEST_WIDTH)

    def aim_at(self, graphs: list[LaplacianOperator]) -> None:
        """From now on, take each step against the next of these graphs."""
        self._turns = cycle(graphs)

    def fit_preconditioner(self, sample: EdgeList) -> None:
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
        self._graph = self.upper.graph = self.lower.graph = next(self._turns)
        clearance = self._place(share)
        stiffness = -math.expm1(-1.3 * self.width)  # The spectrum can reach past the bounds.
        self._graph.side_by_side(
            lambda end: end[0].advance(ends, roots, stiffness, clearance, seed, end[1]),
            [(self.lower, out[0]), (self.upper, out[1])],
            (self._graph.cost + 4 * len(roots)) // _SHORT_CALLS,
        )

    def _place(self, share: float) -> float:
        """Returns how far above its quotient each bound is meant to be."""
        upper, lower = self.upper, self.lower
        narrowest = math.exp(self._least_width)
        clearance = _FIRST_CLEARANCE + share * (_LAST_CLEARANCE - _FIRST_CLEARANCE)
        clearance *= 1 - 1 / max(upper.quotient * lower.quotient, narrowest)
        relaxation = _RELAXATION * -math.expm1(-self.width)
        for end in (upper, lower):
            end.bound = max(end.quotient * (1 + clearance), end.bound * (1 - relaxation))
        lower.bound = max(lower.bound, narrowest / upper.bound)
        return clearance
