"""Samplers and a descent for given scores, which may be far from any leverage scores.

The usual ones trust their scores in three ways: an edge that a sample needs is likely to be drawn,
a large sample is close to the graph, and a descent starts within reach of its goal.
"""

import copy
from collections.abc import Callable

import numpy as np

from .._graph.coordinates import LaplacianOperator
from .._measure.estimator import Calibration, bounds_of
from .._runtime.types import Floats, Ints
from .descent.effort import Effort
from .descent.optimizer import Optimizer
from .sampling.rates import Sample
from .sampling.samplers import BalancedSampler, IndependentSampler, Sampler
from .search import SizeModel, Trial


class _WarySampler(Sampler):
    """Counts an edge that is added to connect a sample as one that was certain to be kept.

    The inverse of its chance, which would otherwise be its factor, could be 1e12.
    """

    def completed(self, rows: Ints, rate: float, rng: np.random.Generator) -> Sample:
        connected = self._connected(rows, rate, rng)
        if connected is rows:
            return self.weighted(rows, rate)
        links = np.setdiff1d(connected, rows, assume_unique=True)
        mended = copy.copy(self)
        mended.scores = self.scores.copy()
        mended.scores[links] = np.maximum(self.scores[links], 1 / rate)
        return mended.weighted(connected, rate)


class WaryIndependentSampler(_WarySampler, IndependentSampler):
    """Flips one coin for each edge, by given scores."""


class WaryBalancedSampler(_WarySampler, BalancedSampler):
    """Draws a balanced sample by given scores."""


class _HopelessStart(Exception):
    """The sample that a descent would start from is too far from the graph."""


class WaryOptimizer(Optimizer):
    """Fits samples to the graph itself and never to a proxy, and only from a start within reach."""

    def improved(self, rival: Sample, effort: Effort, stored: Floats) -> Sample:
        try:
            return super().improved(rival, effort, stored)
        except _HopelessStart:
            return rival

    def within(
        self,
        epsilon: float,
        effort: Effort,
        model: SizeModel,
        judge: Callable[[Sample], Trial],
        calibration: Calibration,
    ) -> Sample | None:
        try:
            return super().within(epsilon, effort, model, judge, calibration)
        except _HopelessStart:
            return None

    def _draw_start(self, size: int, surplus: float) -> Sample:
        """Refuse a start that is worse than any maximum spanning forest can be.

        Where weights vary widely, its error may be 1e100, and the probes would overflow.
        """
        graph = self._graph
        start = super()._draw_start(size, surplus)
        error = bounds_of(self._estimator, graph.sampled(*start), self._rng).estimate
        if not error.condition_number <= graph.n_edges * graph.n_nodes:
            raise _HopelessStart
        return start

    def _proxies(self, size: int, steps: int) -> list[LaplacianOperator]:
        return [self._estimator.laplacian]
