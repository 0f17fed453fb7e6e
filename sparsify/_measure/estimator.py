"""Measuring many samples of one graph, with one set-up.

An `ErrorEstimator` holds what all samples share: the graph's Laplacian and its preconditioner.
`RitzBounds` measures one sample. Its estimate comes from Rayleigh quotients, which can only
understate the error, so a sample can be rejected on that alone. To accept one takes the test in
`lies_within` (see `pencil.py`). `StandInBounds` puts off the products with a costly graph until
then.
"""

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from .._graph.coordinates import Coordinates, Laplacian, LaplacianOperator
from .._graph.edge_list import EdgeList
from .._graph.operand import Operand
from .._runtime.caching import cached_property
from .._runtime.loops.panels import ratio
from .._runtime.threads import CHUNK
from .._runtime.types import Floats
from .._solver.components import Components
from .._solver.diagonal import Diagonal
from .._solver.grounded import GroundedMatrix
from .._solver.multigrid import AnyMultigrid, Multigrid, rough_multigrid, suits_additive_form
from .._solver.pace import passes_trial
from .chebyshev import repays_chebyshev
from .error import SHARED_PRECONDITIONER_CEILING, SpectralError
from .pencil import OutOfRange, Pencil
from .rounded import RoundedLaplacian

# Tuned: `python -m benchmarks --only performance`, on the time at epsilon=0.5.
_ASCENT_TOLERANCE = 0.005  # An ascent ends at this relative gain.
_WARM_TOLERANCE = 0.012  # This is as accurate for vectors that have had earlier ascents.
_FIRST_TOLERANCE = 0.06  # On a large graph, the ascent restarts from its peaks at this gain.
_LARGE = 20_000  # With more nodes than this, a plain ascent ends too far from the top.
_DENSE = 16  # From so many edges a node, a product in float32 repays converting the vectors.
# Tuned: `python -m benchmarks --only effort`, on the error of large sparse graphs.
_DIAGONAL_FALL = 1e-4  # The degrees suffice as a preconditioner if a residual falls to this share.
_DIAGONAL_STEPS = 45  # It must do so within this many iterations.
_FLOAT32_DECADES = 12  # The degrees must also lie within this many decades of one.

_HOPELESS = SpectralError(1e-100, 1e100)  # It stands for an error that overflows.


class ErrorEstimator:
    """Measures against the operand's whole graph, and preconditions with its stand-in."""

    def __init__(self, operand: Operand) -> None:
        self._stand_in = Laplacian(operand.stand_in, Coordinates(operand.stand_in))
        self.laplacian = operand.laplacian(self._stand_in)
        self.is_large = self._stand_in.graph.n_nodes > _LARGE

    @cached_property
    def preconditioner(self) -> AnyMultigrid | Diagonal:
        """The cheapest that will do. On a dense graph, multigrid costs little beside a product."""
        graph = self._stand_in.graph
        coordinates = self._stand_in.coordinates
        is_dense = suits_additive_form(graph.n_nodes, graph.n_edges)
        if is_dense or self.inverse_degrees_if_they_suffice is None:
            return rough_multigrid(GroundedMatrix.of(self._stand_in))
        return Diagonal(graph, Components(coordinates.component), coordinates.is_root, peels=False)

    @cached_property
    def rounded(self) -> RoundedLaplacian | None:
        """The Laplacian in float32, if it lists its edges and is dense enough to repay that."""
        graph = self._stand_in.graph
        # A graph of less than one task spends its time between the products.
        is_dense = graph.n_edges >= max(_DENSE * graph.n_nodes, CHUNK)
        if self.laplacian is not self._stand_in or not is_dense:
            return None
        return RoundedLaplacian.of(self._stand_in)

    @cached_property
    def inverse_degrees_if_they_suffice(self) -> Floats | None:
        """The inverse degrees, if a short solve shows that they precondition well enough.

        Only a large graph gains by doing without the multigrid.
        """
        is_whole = self.laplacian is self._stand_in
        if not (self.is_large and is_whole and self._stand_in.coordinates.is_flat):
            return None
        degrees = self._stand_in.graph.degrees
        if np.abs(np.log10(degrees[degrees > 0])).max() > _FLOAT32_DECADES:
            return None
        inverse_degrees = ratio(1, degrees)
        scale = partial(np.multiply, inverse_degrees)
        components = Components(self._stand_in.coordinates.component)
        limits = _DIAGONAL_FALL, _DIAGONAL_STEPS
        if passes_trial(self._stand_in, scale, degrees, components, *limits):
            return inverse_degrees
        return None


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
        self._ceiling = ceiling
        self._graph = estimator.laplacian
        self._sample = Laplacian(sample, self._graph.coordinates)
        self._is_hopeless = False
        # There is either one pencil for both ends, or one for the upper and one for the lower.
        self._pencils: list[Pencil]
        upper_rng, lower_rng = rng.spawn(2)

        if start is not None and len(start._pencils) == 1 and not start._is_hopeless:
            self._pencils = [start._pencils[0].for_top(self._sample, upper_rng)]
            self._ascend(self._pencils[0], _WARM_TOLERANCE)
            return

        new_pencil = partial(Pencil, self._sample, self._graph, estimator.preconditioner, upper_rng)
        if ceiling <= SHARED_PRECONDITIONER_CEILING:
            self._pencils = [new_pencil(both_ends=True, rounded=estimator.rounded)]
        else:
            self._pencils = [new_pencil()]
            sample_multigrid = Multigrid.of(self._sample)
            self._pencils.append(Pencil(self._graph, self._sample, sample_multigrid, lower_rng))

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
        estimates = np.concatenate([pencil.estimates for pencil in self._pencils])
        upper, inverse_lower = estimates.tolist()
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
        are_costly = repays_chebyshev(graph, self._graph)
        self._graph = graph
        self._pencils = [end for pencil in self._pencils for end in pencil.split()]
        self._pencils[0].replace_matrices(self._sample, graph, are_costly)
        self._pencils[1].replace_matrices(graph, self._sample, are_costly)
        graph.side_by_side(lambda end: self._ascend(end, _ASCENT_TOLERANCE), self._pencils)

    def _ascend(self, pencil: Pencil, tolerance: float) -> None:
        """Raise the pencil's estimates. A sample whose error overflows has simply failed."""
        try:
            pencil.maximize(tolerance, self._ceiling)
        except OutOfRange:
            self._is_hopeless = True


def bounds_of(estimator: ErrorEstimator, sample: EdgeList, rng: np.random.Generator) -> RitzBounds:
    """Measure a sample however large its error is. A modest one takes half the work."""
    bounds = RitzBounds(estimator, sample, SHARED_PRECONDITIONER_CEILING, rng)
    if bounds.estimate.condition_number <= SHARED_PRECONDITIONER_CEILING / 2:
        return bounds
    return RitzBounds(estimator, sample, math.inf, rng)


@dataclass
class Calibration:
    """How much wider a sample's spectrum is against the whole graph than against its stand-in.

    `ratio` is that of the logarithms of the two condition numbers. `errors` are those that samples
    had against the whole graph, at their best scale.
    """

    ratio: float
    errors: list[float] = field(default_factory=list)


class StandInBounds:
    """Estimates against a cheap stand-in, until a certificate is wanted against the whole graph.

    If the whole is itself a sample, a certificate would prove nothing, and the Ritz values decide.
    """

    def __init__(
        self, bounds: RitzBounds, whole: LaplacianOperator, calibration: Calibration, certify: bool
    ) -> None:
        self._bounds = bounds
        self._calibration = calibration
        self._certifies = certify
        self._pending_whole: LaplacianOperator | None = whole  # It is None once it is in use.

    @property
    def estimate(self) -> SpectralError:
        """The measured range, widened by the calibration while it is against the stand-in."""
        measured = self._bounds.estimate
        if self._pending_whole is None:
            return measured
        widening = min(measured.condition_number, 1e12) ** ((self._calibration.ratio - 1) / 2)
        return SpectralError(measured.lower / widening, measured.upper * widening)

    def lies_within(self, lower: float, upper: float) -> bool:
        """Does this range contain the true one?

        The first call only moves on to the whole graph and says no, since that changes the best
        scale.
        """
        if self._pending_whole is not None:
            self._switch_to(self._pending_whole)
            return False
        if not self._certifies:
            return True
        is_within = self._bounds.lies_within(lower, upper)
        self._calibration.errors[self._position] = self._centred_error
        return is_within

    @property
    def _centred_error(self) -> float:
        return math.tanh(math.log(self._bounds.estimate.condition_number) / 2)

    def _switch_to(self, whole: LaplacianOperator) -> None:
        """Measure against the whole graph, and raise the calibration if it was too low."""
        stand_in_width = math.log(self._bounds.estimate.condition_number)
        self._bounds.switch_to(whole)
        self._pending_whole = None
        self._position = len(self._calibration.errors)
        self._calibration.errors.append(self._centred_error)
        whole_width = math.log(self._bounds.estimate.condition_number)
        if stand_in_width > 0:
            observed_ratio = whole_width / stand_in_width
            self._calibration.ratio = min(max(observed_ratio, self._calibration.ratio), 2)
