"""Measuring many samples of one graph, with one set-up."""

import numpy as np

from .._graph.edge_list import EdgeList
from .._kernels.threads import parallel_map
from .._solver.coordinates import Coordinates, Laplacian
from .._solver.multigrid import Multigrid
from .error import SpectralError
from .pencil import Pencil

_ASCENT_TOLERANCE = 0.005
_FIRST_TOLERANCE = 0.06
_LARGE = 20_000  # Nodes; beyond this a plain climb ends too far from the top.
_SHARED_PRECONDITIONER_CEILING = 20


class ErrorEstimator:
    """`preconditioner` is the graph itself or a sparsifier of it, to precondition with."""

    def __init__(self, graph: EdgeList, preconditioner: EdgeList) -> None:
        coordinates, self.is_large = Coordinates(graph), graph.n_nodes > _LARGE
        self.laplacian = Laplacian(graph, coordinates)
        self.multigrid = Multigrid.of(
            self.laplacian if preconditioner is graph else Laplacian(preconditioner, coordinates),
            is_rough=True,
        )


class RitzBounds:
    """The error of one sample that has the graph's components.

    Neither `upper` nor `1 / lower` is followed far past the `ceiling`. If that is high, the
    gauge's guide may be far from the sample, which then gets a multigrid of its own.
    """

    def __init__(
        self, estimator: ErrorEstimator, sample: EdgeList, ceiling: float, rng: np.random.Generator
    ) -> None:
        self._ceiling = ceiling
        g = estimator.laplacian
        h = Laplacian(sample, g.coordinates)
        own = Multigrid.of(h) if ceiling > _SHARED_PRECONDITIONER_CEILING else estimator.multigrid
        first, second = rng.spawn(2)
        self._ends = Pencil(g, h, own, first), Pencil(h, g, estimator.multigrid, second)
        self._edges = g.graph.n_edges

        def maximize(end: Pencil) -> None:
            if estimator.is_large:
                end.maximize(_FIRST_TOLERANCE, ceiling)
                end.focus()
            end.maximize(_ASCENT_TOLERANCE, ceiling)

        parallel_map(maximize, self._ends, self._edges)

    @property
    def estimate(self) -> SpectralError:
        """A range that the true one contains."""
        return SpectralError(1 / self._ends[0].estimate, self._ends[1].estimate)

    def lies_within(self, lower: float, upper: float) -> bool:
        """Does this range contain the true one? If not, `estimate` grows out of it."""

        def check(side: int) -> bool:
            end = self._ends[side]
            if end.certify_below((1 / lower, upper)[side]):
                return True
            end.maximize(_ASCENT_TOLERANCE / 4, self._ceiling)
            return False

        return all(parallel_map(check, range(2), self._edges))
