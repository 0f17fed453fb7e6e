"""Measuring many samples of one graph, with one set-up."""

import math
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from .._graph.coordinates import Coordinates, Laplacian, LaplacianOperator
from .._graph.edge_list import EdgeList
from .._graph.operand import Operand
from .._runtime.caching import cached_property
from .._runtime.loops.panels import ratio
from .._runtime.types import Floats
from .._solver.components import Components
from .._solver.conjugate_gradient import iterates
from .._solver.grounded import GroundedMatrix
from .._solver.multigrid import Multigrid, rough_multigrid
from .chebyshev import repays_chebyshev
from .error import SHARED_PRECONDITIONER_CEILING, SpectralError
from .pencil import OutOfRange, Pencil

# Tuned: `python -m benchmarks --only performance`, on the time at epsilon=0.5.
_ASCENT_TOLERANCE = 0.005
_WARM_TOLERANCE = 0.012  # As accurate, since the vectors have had the earlier ascents too.
_FIRST_TOLERANCE = 0.06  # Before the ascent restarts from its peaks, on a large graph.
_LARGE = 20_000  # Nodes; beyond this a plain ascent ends too far from the top.
# Tuned: `python -m benchmarks --only effort`, on the error of large sparse graphs.
_DIAGONAL_FALL, _DIAGONAL_STEPS = 1e-4, 45
_FLOAT32_DECADES = 12  # Of the degrees, around one.

_HOPELESS = SpectralError(1e-100, 1e100)


class ErrorEstimator:
    """Measures against the operand's whole graph, and preconditions with its stand-in."""

    def __init__(self, operand: Operand) -> None:
        own = Laplacian(operand.stand_in, Coordinates(operand.stand_in))
        self.multigrid = rough_multigrid(GroundedMatrix.of(own))
        self.laplacian, self.is_large = operand.laplacian(own), own.graph.n_nodes > _LARGE
        self._own = own

    @cached_property
    def inverse_degrees_if_they_suffice(self) -> Floats | None:
        """As a preconditioner, which a short solve shows. Only a large graph gains by that."""
        graph, linked = self._own.graph, self._own.graph.degrees > 0
        is_mild = self._own.coordinates.is_flat and self.is_large and self.laplacian is self._own
        if not is_mild or np.abs(np.log10(graph.degrees[linked])).max() > _FLOAT32_DECADES:
            return None
        inverse, image = ratio(1, graph.degrees), np.empty(graph.n_nodes)
        b = np.random.default_rng(0).normal(size=graph.n_nodes) * np.sqrt(graph.degrees)
        components = Components(self._own.coordinates.component)
        components.balance(b, components.fractions(graph.degrees))
        goal = _DIAGONAL_FALL**2 * (b * b) @ inverse
        steps = iterates(self._own, partial(np.multiply, inverse), b)
        is_solved = (np.square(each.residual, out=image) @ inverse <= goal for each in steps)
        return inverse if any(islice(is_solved, _DIAGONAL_STEPS)) else None


class RitzBounds:
    """The error of one sample that has the graph's components, from the Ritz values at both ends.

    Their ratio is not followed far past the `ceiling`. If that is high, the estimator's
    preconditioner may be far from the sample, which then gets a multigrid of its own. The
    ascent begins at the vectors of `start`, the bounds of a sample with mostly the same edges.
    """

    def __init__(
        self,
        estimator: ErrorEstimator,
        sample: EdgeList,
        ceiling: float,
        rng: np.random.Generator,
        start: "RitzBounds | None" = None,
    ) -> None:
        self._ceiling, self._graph, self._is_hopeless = ceiling, estimator.laplacian, False
        self._sample, shared = Laplacian(sample, self._graph.coordinates), estimator.multigrid
        first, second = rng.spawn(2)
        is_close = ceiling <= SHARED_PRECONDITIONER_CEILING
        if start is not None and len(start._pencils) == 1 and not start._is_hopeless:
            self._pencils: list[Pencil] = [start._pencils[0].for_top(self._sample, first)]
            self._ascend(self._pencils[0], _WARM_TOLERANCE)
            return
        self._pencils = [Pencil(self._sample, self._graph, shared, first, both_ends=is_close)]
        if not is_close:
            own = Multigrid.of(self._sample)
            self._pencils.append(Pencil(self._graph, self._sample, own, second))

        def maximize(pencil: Pencil) -> None:
            if estimator.is_large:
                self._ascend(pencil, _FIRST_TOLERANCE)
                if not self._is_hopeless:
                    pencil.focus()
            self._ascend(pencil, _ASCENT_TOLERANCE)

        self._graph.side_by_side(maximize, self._pencils)

    @property
    def estimate(self) -> SpectralError:
        """A range that the true one contains."""
        if self._is_hopeless:
            return _HOPELESS
        upper, inverse_lower = (float(each) for one in self._pencils for each in one.estimates)
        return SpectralError(1 / inverse_lower, upper)

    def lies_within(self, lower: float, upper: float) -> bool:
        """Does this range contain the true one? If not, `estimate` grows out of it."""
        bounds = np.reshape([upper, 1 / lower], (len(self._pencils), -1))

        def certify(at: int) -> bool:
            if self._pencils[at].certify_below(bounds[at]):
                return True
            self._ascend(self._pencils[at], _ASCENT_TOLERANCE / 4)
            return False

        return all(self._graph.side_by_side(certify, range(len(bounds))))

    def switch_to(self, graph: LaplacianOperator) -> None:
        """Measure against this graph from now on, starting from the vectors found so far."""
        self._graph, are_costly = graph, repays_chebyshev(graph, self._graph)
        self._pencils = ends = [end for pencil in self._pencils for end in pencil.split()]
        ends[0].replace_matrices(self._sample, graph, are_costly)
        ends[1].replace_matrices(graph, self._sample, are_costly)
        graph.side_by_side(lambda end: self._ascend(end, _ASCENT_TOLERANCE), ends)

    def _ascend(self, pencil: Pencil, tolerance: float) -> None:
        """A sample whose error overflows has simply failed."""
        try:
            pencil.maximize(tolerance, self._ceiling)
        except OutOfRange:
            self._is_hopeless = True


def bounds_of(estimator: ErrorEstimator, sample: EdgeList, rng: np.random.Generator) -> RitzBounds:
    """However large the error is. A modest one takes half the work."""
    bounds = RitzBounds(estimator, sample, SHARED_PRECONDITIONER_CEILING, rng)
    if bounds.estimate.condition_number <= SHARED_PRECONDITIONER_CEILING / 2:
        return bounds
    return RitzBounds(estimator, sample, math.inf, rng)


@dataclass
class Calibration:
    """Of the logarithms of a sample's condition numbers: against the whole, and its stand-in."""

    ratio: float


class StandInBounds:
    """Estimates against a cheap stand-in, until a certificate is wanted against the whole graph.

    If the whole is itself a sample, a certificate would prove nothing, and the Ritz values decide.
    """

    def __init__(
        self, bounds: RitzBounds, whole: LaplacianOperator, calibration: Calibration, certify: bool
    ) -> None:
        self._bounds, self._calibration, self._certifies = bounds, calibration, certify
        self._pending: LaplacianOperator | None = whole

    @property
    def estimate(self) -> SpectralError:
        found = self._bounds.estimate
        if self._pending is None:
            return found
        widening = min(found.condition_number, 1e12) ** ((self._calibration.ratio - 1) / 2)
        return SpectralError(found.lower / widening, found.upper * widening)

    def lies_within(self, lower: float, upper: float) -> bool:
        """The first call only moves on to the whole graph, since that changes the best scale."""
        if self._pending is None:
            return not self._certifies or self._bounds.lies_within(lower, upper)
        before = math.log(self._bounds.estimate.condition_number)
        self._bounds.switch_to(self._pending)
        self._pending, after = None, math.log(self._bounds.estimate.condition_number)
        if before > 0:
            self._calibration.ratio = min(max(after / before, self._calibration.ratio), 2)
        return False
