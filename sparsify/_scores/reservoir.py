"""What one pass keeps: priority sampling within a fixed capacity."""

from copy import copy
from typing import NamedTuple

import numpy as np

from .._graph.edge_list import EdgeList
from .._graph.unformed.base import Part, concatenated
from .._utils.types import Floats
from .scorer import Scorer


class Survivors(NamedTuple):
    """Each was kept with probability `min(rate * score, 1)`."""

    edges: EdgeList
    scores: Floats
    rate: float

    @property
    def factors(self) -> Floats:
        return 1 / np.minimum(self.rate * self.scores, 1)


class Reservoir:
    """Keeps the edges whose coin is below `rate` times their score.

    The rate falls as far as it must for them to fit, as in priority sampling. So neither the
    order of the edges nor their division into parts changes what is left in the end.
    """

    def __init__(self, scorer: Scorer, seed: np.uint64, rate: float, capacity: int) -> None:
        self.scorer, self.seed, self.rate, self._capacity = scorer, seed, rate, capacity
        self._pieces: list[tuple[EdgeList, Floats, Floats]] = []

    @staticmethod
    def fill(part: Part, arguments: tuple[Scorer, np.uint64, float, int]) -> "Reservoir":
        reservoir = Reservoir(*arguments)
        for edges, coins in part.candidates(reservoir):
            scores = reservoir.scorer.scores(edges)
            with np.errstate(over="ignore", divide="ignore"):
                reservoir._add(edges, scores, coins / scores)
            reservoir._shrink_above(1.5 * reservoir._capacity)
        del reservoir.scorer  # It need not travel back.
        return reservoir

    @staticmethod
    def merge(reservoirs: list["Reservoir"]) -> "Reservoir":
        merged = copy(min(reservoirs, key=lambda each: each.rate))
        merged._pieces = []
        for each in reservoirs:
            for piece in each._pieces:
                merged._add(*piece)
        merged._shrink_above(merged._capacity)
        return merged

    def survivors(self, n_nodes: int) -> Survivors:
        self._shrink_above(self._capacity)
        pieces, self._pieces = self._pieces, []
        scores = np.concatenate([np.zeros(0), *(scores for _, scores, _ in pieces)])
        return Survivors(concatenated(n_nodes, [edges for edges, *_ in pieces]), scores, self.rate)

    def _add(self, edges: EdgeList, scores: Floats, keys: Floats) -> None:
        if not (passes := keys < self.rate).all():
            rows = np.flatnonzero(passes)
            edges, scores, keys = edges.take(rows), scores[rows], keys[rows]
        self._pieces.append((edges, scores, keys))

    def _shrink_above(self, count: float) -> None:
        if sum(len(keys) for *_, keys in self._pieces) <= count:
            return
        keys = np.concatenate([keys for *_, keys in self._pieces])
        keys.partition(self._capacity)
        self.rate, pieces, self._pieces = float(keys[self._capacity]), self._pieces[::-1], []
        while pieces:
            self._add(*pieces.pop())
