"""An `Incidence` as the `Rows` that the schemes work on."""

import numpy as np

from .._incidence import Incidence
from .._sampling import BalancedSampler
from .._types import Floats, Ints
from .estimate import bounded, own_resistances, resistances_in
from .schemes import Sample

# Edges for each node that has any. A level of recursion costs about as many passes over the
# edges as a direct solve does, so it only pays on very dense graphs.
_SMALL = 200
_SAMPLE = 16
_RTOL = 0.25  # More accurate scores do not lower the number of edges needed.


class GraphRows:
    def __init__(self, graph: Incidence) -> None:
        self._graph = graph
        self._linked_nodes = int(np.count_nonzero(graph._degrees))

    def __len__(self) -> int:
        return self._graph.n_edges

    def is_small(self) -> bool:
        return len(self) <= _SMALL * self._linked_nodes

    def take(self, rows: Ints) -> "GraphRows":
        return GraphRows(self._graph._take(rows))

    def scores(self, rng: np.random.Generator) -> Floats:
        return self._as_scores(own_resistances(self._graph, _RTOL, rng).resistances)

    def scores_against(self, sample: Sample, rng: np.random.Generator) -> Floats:
        graph, sampled = self._graph, self._graph._sampled(*sample)
        shared = sample.rows, sampled.weights
        return self._as_scores(resistances_in(sampled, graph, shared, _RTOL, rng).resistances)

    def bounded(self, scores: Floats) -> Floats:
        return bounded(self._graph, scores)

    def resample(self, scores: Floats, rng: np.random.Generator) -> Sample:
        return BalancedSampler(self._graph, scores).draw(_SAMPLE * self._linked_nodes, rng)

    def _as_scores(self, resistances: Floats) -> Floats:
        with np.errstate(over="ignore"):  # Next to no connection in the sample is as good as none.
            return np.multiply(resistances, self._graph.weights, out=resistances)
