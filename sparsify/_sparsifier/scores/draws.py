"""Drawing edges by their scores, one coin each: from a list, or in a pass over a graph.

An edge survives if its coin, a uniform number, is below `rate` times its score. A list is scored
first, so the rate can be lowered beforehand to suit the capacity. A pass meets each edge only once,
so a `Reservoir` lowers the rate as it fills, and drops the edges that no longer survive.
"""

import math
from copy import copy
from typing import NamedTuple

import numpy as np

from ..._graph.edge_list import EdgeList, concatenated
from ..._graph.passes import Pass
from ..._runtime.threads import in_blocks, in_chunks
from ..._runtime.types import Floats, Ints
from ..._unformed.base import Part, UnformedGraph
from ..loops.scoring import flip_coins
from ..sampling.rates import SCORE, stream
from .scorer import Scorer


class Survivors(NamedTuple):
    """The edges of one draw, each of which was kept with probability `min(rate * score, 1)`."""

    edges: EdgeList
    scores: Floats
    rate: float
    scorer: Scorer
    uniform: int = 0  # How many of them the scorer's floor alone would have kept.

    @property
    def factors(self) -> Floats:
        """A new array with the inverse of each edge's probability."""
        factors = np.multiply(self.rate, self.scores)
        return np.divide(1, np.minimum(factors, 1, out=factors), out=factors)

    def score_sum(self) -> float:
        """Return the sum of the scores of all the graph's edges, estimated unless all were kept."""
        if self.rate == math.inf:
            return float(self.scores.sum())
        return float(in_blocks(lambda scores: np.maximum(scores, 1 / self.rate).sum(), self.scores))

    def chances_of(self, edges: EdgeList) -> Floats:
        """Return the probability that each of these edges of the graph had in this draw."""
        return np.minimum(self.rate * self.scorer.scores(edges), 1)


def draw_from_list(
    graph: EdgeList, scorer: Scorer, rate: float, capacity: float, rng: np.random.Generator
) -> Survivors:
    """Draw at `rate`, or below it to keep about `capacity` edges.

    At an infinite rate, all edges are scored and kept.
    """
    scores = np.empty(graph.n_edges, SCORE)
    seed = stream(rng)

    def score_chunk(chunk: slice) -> float:
        return scorer.scores(graph.take(chunk), out=scores[chunk]).sum()

    sums = in_chunks(score_chunk, graph.n_edges)
    if rate == math.inf:
        return Survivors(graph, scores, rate, scorer)
    rate = min(rate, capacity / max(float(sum(sums)), 1))

    def flip_chunk(chunk: slice) -> tuple[Ints, int]:
        rows = np.empty(chunk.stop - chunk.start, np.int64)  # Unused pages cost nothing.
        count, n_uniform = flip_coins(scores[chunk], rate, scorer.floor, seed, chunk.start, rows)
        return rows[:count].copy(), n_uniform

    rows_by_chunk, uniform_by_chunk = zip(*in_chunks(flip_chunk, graph.n_edges), strict=True)
    rows = np.concatenate(rows_by_chunk)
    return Survivors(graph.take(rows), scores[rows], rate, scorer, sum(uniform_by_chunk))


def draw_in_a_pass(
    graph: UnformedGraph, scorer: Scorer, rate: float, capacity: float, rng: np.random.Generator
) -> Survivors:
    """Draw at `rate`, or below it to keep no more than `capacity` edges."""
    shared = scorer, stream(rng), float(rate), int(capacity)
    purpose = "sampling" if scorer.embedding is None else "resampling"
    reservoir = graph.draw(Pass(purpose, Reservoir.fill, shared, Reservoir.merge), scorer)
    edges, scores, rate, uniform = reservoir.contents(graph.n_nodes, scorer.floor)
    return Survivors(*graph.canonical(edges, scores), rate, scorer, uniform)


class _Batch(NamedTuple):
    """Edges in a reservoir. An edge's key is its coin over its score, and lies below the rate."""

    edges: EdgeList
    scores: Floats
    keys: Floats


class Reservoir:
    """Keeps the edges whose coin is below `rate` times their score.

    The rate falls as far as it must for them to fit, as in priority sampling. So neither the
    order of the edges nor their division into parts changes what is left in the end.
    """

    def __init__(self, scorer: Scorer, seed: np.uint64, rate: float, capacity: int) -> None:
        self.scorer = scorer
        self.seed = seed
        self.rate = rate
        self._capacity = capacity
        self._batches: list[_Batch] = []

    @staticmethod
    def fill(part: Part, arguments: tuple[Scorer, np.uint64, float, int]) -> "Reservoir":
        """Return a reservoir of the survivors in one part of the graph."""
        reservoir = Reservoir(*arguments)
        for edges, coins in part.candidates(reservoir):
            scores = reservoir.scorer.scores(edges)
            with np.errstate(over="ignore", divide="ignore"):
                reservoir._add(edges, scores, coins / scores)
            reservoir._shrink_if_above(1.5 * reservoir._capacity)
        del reservoir.scorer  # It need not travel back from a worker.
        return reservoir

    @staticmethod
    def merge(reservoirs: list["Reservoir"]) -> "Reservoir":
        """Return one reservoir for all these parts, at no more than the lowest of their rates."""
        merged = copy(min(reservoirs, key=lambda reservoir: reservoir.rate))
        merged._batches = []
        for reservoir in reservoirs:
            for batch in reservoir._batches:
                merged._add(*batch)
        merged._shrink_if_above(merged._capacity)
        return merged

    def contents(self, n_nodes: int, floor: float) -> tuple[EdgeList, Floats, float, int]:
        """Empty the reservoir.

        Returns its edges, their scores, the final rate, and the number of edges that a score of
        `floor` would have kept.
        """
        self._shrink_if_above(self._capacity)
        batches = self._batches
        self._batches = []
        floor_chance = self.rate * floor
        n_uniform = sum(int((batch.scores * batch.keys < floor_chance).sum()) for batch in batches)
        edge_lists = [batch.edges for batch in batches]
        score_arrays = [batch.scores for batch in batches]
        del batches  # Each column is freed before the next is joined.
        scores = np.concatenate([np.zeros(0), *score_arrays])
        del score_arrays
        return concatenated(n_nodes, edge_lists), scores, self.rate, n_uniform

    def _add(self, edges: EdgeList, scores: Floats, keys: Floats) -> None:
        """Keep those of the edges that survive at the present rate."""
        survives = keys < self.rate
        if survives.all():
            self._batches.append(_Batch(edges, scores, keys))
        else:
            rows = np.flatnonzero(survives)
            self._batches.append(_Batch(edges.take(rows), scores[rows], keys[rows]))

    def _shrink_if_above(self, count: float) -> None:
        """If it holds more than `count` edges, lower the rate until they fit the capacity."""
        if sum(len(batch.keys) for batch in self._batches) <= count:
            return
        keys = np.concatenate([batch.keys for batch in self._batches])
        keys.partition(self._capacity)
        self.rate = float(keys[self._capacity])
        # Batches are popped, so that each is freed as soon as its survivors have been copied.
        pending = self._batches[::-1]
        self._batches = []
        while pending:
            self._add(*pending.pop())
