"""Measuring many samples of one graph, with one set-up."""

import math
from dataclasses import dataclass

import numpy as np

from .._graph.edge_list import EdgeList
from .._solver.coordinates import Coordinates, Laplacian, LaplacianOperator
from .._solver.multigrid import Multigrid
from .._solver.unformed import UnformedLaplacian, WholeGraph
from .chebyshev import repays_chebyshev
from .error import SpectralError
from .pencil import Pencil

# Tuned: `python -m benchmarks --only performance`, on the time at epsilon=0.5.
_ASCENT_TOLERANCE = 0.005
_FIRST_TOLERANCE = 0.06  # Before the ascent restarts from its peaks, on a large graph.
_LARGE = 20_000  # Nodes; beyond this a plain ascent ends too far from the top.
_SHARED_PRECONDITIONER_CEILING = 20


class ErrorEstimator:
    """`thinned` is the graph itself or a sparsifier of it, to precondition with.

    With `whole`, the graph is a stand-in for that, which is then what samples are measured against.
    """

    def __init__(self, graph: EdgeList, thinned: EdgeList, whole: WholeGraph | None = None) -> None:
        coordinates, self.is_large = Coordinates(graph), graph.n_nodes > _LARGE
        preconditioning = Laplacian(thinned, coordinates)
        self.multigrid = Multigrid.of(preconditioning, is_rough=True)
        self.laplacian: LaplacianOperator = preconditioning
        if whole is not None:
            self.laplacian = UnformedLaplacian(whole, coordinates)
        elif thinned is not graph:
            self.laplacian = Laplacian(graph, coordinates)


class RitzBounds:
    """The error of one sample that has the graph's components, from the Ritz values at both ends.

    Neither `upper` nor `1 / lower` is followed far past the `ceiling`. If that is high, the
    estimator's preconditioner may be far from the sample, which then gets a multigrid of its own.
    """

    def __init__(
        self, estimator: ErrorEstimator, sample: EdgeList, ceiling: float, rng: np.random.Generator
    ) -> None:
        self._ceiling, self._graph = ceiling, estimator.laplacian
        self._sample, shared = Laplacian(sample, self._graph.coordinates), estimator.multigrid
        own = Multigrid.of(self._sample) if ceiling > _SHARED_PRECONDITIONER_CEILING else shared
        first, second = rng.spawn(2)
        self._ends = (
            Pencil(self._graph, self._sample, own, first),
            Pencil(self._sample, self._graph, shared, second),
        )

        def maximize(end: Pencil) -> None:
            if estimator.is_large:
                end.maximize(_FIRST_TOLERANCE, ceiling)
                end.focus()
            end.maximize(_ASCENT_TOLERANCE, ceiling)

        self._graph.side_by_side(maximize, self._ends)

    @property
    def estimate(self) -> SpectralError:
        """A range that the true one contains."""
        return SpectralError(1 / self._ends[0].estimate, self._ends[1].estimate)

    def lies_within(self, lower: float, upper: float) -> bool:
        """Does this range contain the true one? If not, `estimate` grows out of it."""

        def certify(side: int) -> bool:
            end = self._ends[side]
            if end.certify_below((1 / lower, upper)[side]):
                return True
            end.maximize(_ASCENT_TOLERANCE / 4, self._ceiling)
            return False

        return all(self._graph.side_by_side(certify, range(2)))

    def switch_to(self, graph: LaplacianOperator) -> None:
        """Measure against this graph from now on, starting from the vectors found so far."""
        self._graph, are_costly = graph, repays_chebyshev(graph, self._graph)
        self._ends[0].replace_matrices(graph, self._sample, are_costly)
        self._ends[1].replace_matrices(self._sample, graph, are_costly)
        graph.side_by_side(lambda end: end.maximize(_ASCENT_TOLERANCE, self._ceiling), self._ends)


@dataclass
class Calibration:
    """Of the logarithms of a sample's condition numbers: against the whole, and its stand-in."""

    ratio: float


class StandInBounds:
    """Estimates against a cheap stand-in, until a certificate is wanted against the whole graph."""

    def __init__(
        self, bounds: RitzBounds, whole: LaplacianOperator, calibration: Calibration
    ) -> None:
        self._bounds, self._calibration = bounds, calibration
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
            return self._bounds.lies_within(lower, upper)
        before = math.log(self._bounds.estimate.condition_number)
        self._bounds.switch_to(self._pending)
        self._pending, after = None, math.log(self._bounds.estimate.condition_number)
        if before > 0:
            self._calibration.ratio = min(max(after / before, self._calibration.ratio), 2)
        return False
