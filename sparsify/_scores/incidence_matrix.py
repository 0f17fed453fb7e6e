"""An `EdgeList` as the `TallMatrix` that the schemes work on."""

import numpy as np

from .._graph.edge_list import EdgeList
from .._sampling.rates import Sample
from .._sampling.samplers import BalancedSampler
from .._solver.system import RoughSystem
from .._utils.types import Floats
from .estimate import bounded, own_resistances, plain_resistances, resistances_in

# Tuned: `python -m benchmarks --only methods`.
_SAMPLE = 16  # Edges for each node that has any.
_RTOL = 0.25  # More accurate scores do not lower the number of edges needed.


class IncidenceMatrix:
    """The weights must be in the middle of float64's range."""

    def __init__(self, graph: EdgeList) -> None:
        self.graph = graph
        self.dimension = int(np.count_nonzero(graph.degrees))
        self.sample_size = _SAMPLE * self.dimension

    def __len__(self) -> int:
        return self.graph.n_edges

    def take(self, sample: Sample) -> "IncidenceMatrix":
        return IncidenceMatrix(self.graph.sampled(*sample))

    def scores(self, rng: np.random.Generator) -> Floats:
        return self._as_scores(own_resistances(self.graph, _RTOL, rng, is_rough=True).resistances)

    def scores_against(self, sample: Sample, rng: np.random.Generator) -> Floats:
        graph, sampled = self.graph, self.graph.sampled(*sample)
        shared = sample.rows, sampled.weights
        return self._as_scores(
            resistances_in(
                RoughSystem(sampled), graph, shared, _RTOL, rng, is_rough=True
            ).resistances
        )

    def scores_in(
        self, other: "IncidenceMatrix", probes: int | None, rng: np.random.Generator
    ) -> Floats:
        return self._as_scores(plain_resistances(other.graph, self.graph, probes, rng))

    def bounded(self, scores: Floats) -> Floats:
        return bounded(self.graph, scores)

    def resample(self, scores: Floats, size: int, rng: np.random.Generator) -> Sample:
        return BalancedSampler(self.graph, scores).draw(size, rng)

    def _as_scores(self, resistances: Floats) -> Floats:
        with np.errstate(over="ignore"):  # Next to no connection in the sample is as good as none.
            return np.multiply(resistances, self.graph.weights, out=resistances)
