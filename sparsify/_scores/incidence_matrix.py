"""An `EdgeList` as the `TallMatrix` that the schemes work on."""

import numpy as np

from .._graph.edge_list import EdgeList
from .._sampling.rates import Sample
from .._sampling.samplers import BalancedSampler
from .._solver.system import RoughSystem, SystemMaker
from .._utils.types import Floats
from .estimate import bounded, plain_resistances, resistances_in
from .exact import DENSE_INVERSE_NODES
from .sketch import Shared
from .tall_matrix import TallMatrix

# Tuned: `python -m benchmarks --only methods`.
_SAMPLE = 16  # Edges for each node that has any.
_SAMPLING_RTOL = 0.25  # More accurate scores do not lower the number of edges needed.


class IncidenceMatrix(TallMatrix):
    """The weights must be in the middle of float64's range."""

    exact_up_to = DENSE_INVERSE_NODES

    def __init__(self, graph: EdgeList, system_of: SystemMaker = RoughSystem) -> None:
        self.graph, self._system_of = graph, system_of
        self.dimension = int(np.count_nonzero(graph.degrees))
        self.sample_size = _SAMPLE * self.dimension

    def __len__(self) -> int:
        return self.graph.n_edges

    def take(self, sample: Sample) -> "IncidenceMatrix":
        return IncidenceMatrix(self.graph.sampled(*sample), self._system_of)

    def scores(self, rng: np.random.Generator) -> Floats:
        return self._rough_scores(self.graph, None, rng)

    def scores_against(self, sample: Sample, rng: np.random.Generator) -> Floats:
        sampled = self.graph.sampled(*sample)
        return self._rough_scores(sampled, (sample.rows, sampled.weights), rng)

    def scores_in(
        self, other: "IncidenceMatrix", probes: int | None, rng: np.random.Generator
    ) -> Floats:
        return self._as_scores(
            plain_resistances(self._system_of(other.graph), self.graph, probes, rng)
        )

    def bounded(self, scores: Floats) -> Floats:
        return bounded(self.graph, scores)

    def resample(self, scores: Floats, size: int, rng: np.random.Generator) -> Sample:
        return BalancedSampler(self.graph, scores).draw(size, rng)

    def _rough_scores(self, sample: EdgeList, shared: Shared, rng: np.random.Generator) -> Floats:
        found = resistances_in(
            self._system_of(sample), self.graph, shared, _SAMPLING_RTOL, rng, True
        )
        return self._as_scores(found.resistances)

    def _as_scores(self, resistances: Floats) -> Floats:
        with np.errstate(over="ignore"):  # Next to no connection in the sample is as good as none.
            return np.multiply(resistances, self.graph.weights, out=resistances)
