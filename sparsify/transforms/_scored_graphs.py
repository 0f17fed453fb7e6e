"""Graphs whose leverage scores are remembered from one call of a transform to the next.

A data set hands out a new object at each access, and a loader new tensors. So a graph is known by a
digest of its edges and weights.
"""

import hashlib
import threading
from collections import OrderedDict

import numpy as np

from .._graph.connectivity import any_forest
from .._graph.edge_list import EdgeList
from .._io.listings import Listing
from .._io.objects.geometric_data import paired_columns
from .._runtime.caching import cached_property
from .._runtime.options import Target
from .._runtime.types import Floats, Ints
from .._sparsifier.calls import Sparsifier

# A loader of random subgraphs never repeats itself, so the memory needs a limit. It is counted in
# nodes and columns of `edge_index`, which take about 24 bytes each.
_MOST_REMEMBERED = 2**24
_LEAST_SIZE = 256  # The objects around the arrays take as much memory as this many columns.


class ScoredGraph:
    """A graph that is listed both ways, with scores that are estimated when first needed."""

    def __init__(self, listing: Listing) -> None:
        edges, self._columns = paired_columns(listing)
        self._graph = EdgeList(edges)
        self._rank = len(any_forest(self._graph).edges)
        self.size = _LEAST_SIZE + len(listing.labels) + len(listing.u)

    def sample(self, target: Target, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """Draw the columns to keep, which are at least a spanning forest, and their weights."""
        budget = max(target.budget(self._graph.n_edges), self._rank)
        if budget == self._graph.n_edges:
            return self._columns.ravel(), np.tile(self._graph.weights, 2)
        result = self._sparsifier.sample(edges=budget, effort=0, seed=rng)
        return self._columns[:, result.kept].ravel(), np.tile(result.incidence.weights, 2)

    @cached_property
    def _sparsifier(self) -> Sparsifier:
        # With a fixed seed, a sample does not depend on when or where the graph was first seen.
        return Sparsifier(self._graph, seed=0, progress=False)


class ScoredGraphs:
    """The graphs that were used last, up to a total size. The very last stays, however large."""

    def __init__(self) -> None:
        self._graphs: OrderedDict[bytes, ScoredGraph] = OrderedDict()
        self._size = 0
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        """A copy starts empty, so that a pickled transform does not carry its data set along."""
        return ScoredGraphs, ()

    def of(self, listing: Listing) -> ScoredGraph:
        key = _digest(listing)
        graph = self._graphs.get(key) or ScoredGraph(listing)
        with self._lock:
            if key not in self._graphs:
                self._graphs[key] = graph
                self._size += graph.size
            self._graphs.move_to_end(key)
            while self._size > _MOST_REMEMBERED and len(self._graphs) > 1:
                _, oldest = self._graphs.popitem(last=False)
                self._size -= oldest.size
        return graph


def _digest(listing: Listing) -> bytes:
    digest = hashlib.sha256(len(listing.labels).to_bytes(8))
    for array in (listing.u, listing.v, listing.weights):
        digest.update(np.ascontiguousarray(array).data)
    return digest.digest()
