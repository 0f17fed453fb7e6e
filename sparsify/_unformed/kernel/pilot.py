"""What a small random part of a large kernel graph foretells, before any pass over all pairs."""

import time
from typing import NamedTuple

import numpy as np

from ..._graph.connectivity import any_forest
from ..._graph.passes import Passes
from ..._runtime.threads import thread_count
from ..tiled import TILE_SIDE, TiledGraph, Weights, new_scratch

PILOT_POINTS = 2 * TILE_SIDE
FEWEST_FORESEEN = 8000  # On fewer points no pass takes long, so no pilot is run.


class Pilot(NamedTuple):
    """Estimates for the whole graph. The default of zeros means that nothing is foreseen."""

    share_of_pairs: float = 0.0  # The share of the pairs that are edges.
    # The edges of a spanning forest, divided by the nodes. More points would raise it.
    share_in_forest: float = 0.0
    seconds_per_pair: float = 0.0  # The time to compute a weight, with all threads at work.

    @classmethod
    def of(cls, weights: Weights) -> "Pilot":
        """Measure the weights among `PILOT_POINTS` random points."""
        n = weights.n_nodes
        edges = TiledGraph(weights, range(n), Passes()).formed()
        scratch = new_scratch()
        seconds = []
        for _ in range(3):
            start = time.perf_counter()
            weights.tile(slice(0, TILE_SIDE), slice(TILE_SIDE, n), scratch)
            seconds.append(time.perf_counter() - start)
        return cls(
            share_of_pairs=2 * edges.n_edges / n / (n - 1),
            share_in_forest=len(any_forest(edges).edges) / n,
            seconds_per_pair=float(np.median(seconds)) / TILE_SIDE**2 / thread_count(),
        )
