"""What a small random part of a large kernel graph foretells, before any pass over all pairs."""

import time
from typing import NamedTuple

import numpy as np

from ..._graph.connectivity import any_forest
from ..._graph.passes import Passes
from ..._runtime.threads import thread_count
from ..tiled import TILE_SIDE, TiledGraph, Weights, new_scratch

PILOT_POINTS = 2 * TILE_SIDE
FEWEST_FORESEEN = 8000  # Points. On fewer, no pass takes long.


class Pilot(NamedTuple):
    """A share of 0 and no time stand for a graph of which nothing is foreseen."""

    share_of_pairs: float = 0.0  # That are edges.
    share_in_forest: float = 0.0  # The edges of a spanning forest, over the nodes. More raise it.
    seconds_per_pair: float = 0.0  # To compute the weights, on all threads together.

    @classmethod
    def of(cls, weights: Weights) -> "Pilot":
        """From the weights among `PILOT_POINTS` random points."""
        n = weights.n_nodes
        edges = TiledGraph(weights, range(n), Passes()).formed()
        scratch = new_scratch()
        seconds = []
        for _ in range(3):
            start = time.perf_counter()
            weights.tile(slice(0, TILE_SIDE), slice(TILE_SIDE, n), scratch)
            seconds.append(time.perf_counter() - start)
        per_pair = float(np.median(seconds)) / TILE_SIDE**2 / thread_count()
        return cls(2 * edges.n_edges / n / (n - 1), len(any_forest(edges).edges) / n, per_pair)
