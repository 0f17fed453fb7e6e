"""An `EdgeList` as the `TallMatrix` that the schemes work on."""

import math

import numpy as np

from ..._graph.edge_list import EdgeList
from ..._graph.loops.edges import clip_scores, mark_crossing
from ..._runtime.types import Floats
from ..._solver.system import System, SystemMaker
from ..sampling.rates import Sample
from ..sampling.samplers import BalancedSampler
from .estimate import resistances_in
from .exact import DENSE_INVERSE_NODES, exact_resistances
from .sketch import gaussian_resistances
from .tall_matrix import FINE_PROBES, ROWS_PER_COLUMN, TallMatrix


class IncidenceMatrix(TallMatrix):
    """Has a row for each edge, whose score is its weight times its resistance.

    The weights must be in the middle of float64's range.
    """

    exact_up_to = DENSE_INVERSE_NODES

    def __init__(self, graph: EdgeList, system_of: SystemMaker = System.rough) -> None:
        self.graph = graph
        self._system_of = system_of
        self.dimension = int(np.count_nonzero(graph.degrees))
        self.sample_size = ROWS_PER_COLUMN * self.dimension

    def __len__(self) -> int:
        return self.graph.n_edges

    def take(self, sample: Sample) -> "IncidenceMatrix":
        return IncidenceMatrix(self.graph.sampled(*sample), self._system_of)

    def scores(self, rng: np.random.Generator) -> Floats:
        return self._rough_scores(self.graph, self.graph, rng)

    def scores_against(self, sample: Sample, rng: np.random.Generator) -> Floats:
        sampled = self.graph.sampled(*sample)
        # A query must carry the weight that its pair has in the sample, which may be zero.
        weights = np.zeros(len(self))
        weights[sample.rows] = sampled.weights
        return self._rough_scores(sampled, self.graph.reweighted(weights), rng)

    def scores_in(
        self, other: "IncidenceMatrix", probes: int | None, rng: np.random.Generator
    ) -> Floats:
        graph = self.graph
        system = self._system_of(other.graph)
        if probes is None:
            resistances = exact_resistances(system, graph)
        else:
            resistances = gaussian_resistances(system, graph, probes, rng)
        mark_crossing(graph.u, graph.v, system.coordinates.component, resistances)
        return self._as_scores(resistances)

    def bounded(self, scores: Floats) -> Floats:
        degrees = self.graph.degrees
        return self.graph.map_edges(lambda u, v, w, out: clip_scores(u, v, w, degrees, out), scores)

    def resample(self, scores: Floats, size: int, rng: np.random.Generator) -> Sample:
        return BalancedSampler(self.graph, scores).draw(size, rng)

    def _rough_scores(
        self, sample: EdgeList, queries: EdgeList, rng: np.random.Generator
    ) -> Floats:
        """Score all edges against `sample`. `queries` lists them with their weights in it."""
        system = self._system_of(sample)
        # Scores to sample by need only be as accurate as the schemes' fine Gaussian ones.
        rtol = math.sqrt(2 / FINE_PROBES)
        estimate = resistances_in(system, queries, rtol, rng, is_rough=True)
        return self._as_scores(estimate.resistances)

    def _as_scores(self, resistances: Floats) -> Floats:
        """Multiply the resistances by the weights, in place."""
        with np.errstate(over="ignore"):  # Next to no connection in the sample is as good as none.
            return np.multiply(resistances, self.graph.weights, out=resistances)
