"""Drawing edges by their scores, one coin each: from a list, or in a pass over a graph."""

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
    """Each was kept with probability `min(rate * score, 1)`. The floor alone kept `uniform`."""

    edges: EdgeList
    scores: Floats
    rate: float
    scorer: Scorer
    uniform: int = 0

    @property
    def factors(self) -> Floats:
        factors = np.multiply(self.rate, self.scores)
        return np.divide(1, np.minimum(factors, 1, out=factors), out=factors)

    def score_sum(self) -> float:
        """Over all the graph's edges, or an estimate of that."""
        if self.rate == math.inf:
            return float(self.scores.sum())
        return float(in_blocks(lambda scores: np.maximum(scores, 1 / self.rate).sum(), self.scores))

    def chances_of(self, edges: EdgeList) -> Floats:
        """That any edges of the graph had in this draw."""
        return np.minimum(self.rate * self.scorer.scores(edges), 1)


def draw_from_list(
    graph: EdgeList, scorer: Scorer, rate: float, capacity: float, rng: np.random.Generator
) -> Survivors:
    """At `rate`, or below it to keep about `capacity`. An infinite rate scores and keeps all."""
    scores, seed = np.empty(graph.n_edges, SCORE), stream(rng)
    sums = in_chunks(lambda at: scorer.scores(graph.take(at), scores[at]).sum(), graph.n_edges)
    if rate == math.inf:
        return Survivors(graph, scores, rate, scorer)
    rate = min(rate, capacity / max(float(sum(sums)), 1))

    def flip(at: slice) -> tuple[Ints, int]:
        rows = np.empty(at.stop - at.start, np.int64)  # Unused pages cost nothing.
        count, uniform = flip_coins(scores[at], rate, scorer.floor, seed, at.start, rows)
        return rows[:count].copy(), uniform

    pieces, uniform = zip(*in_chunks(flip, graph.n_edges), strict=True)
    rows = np.concatenate(pieces)
    return Survivors(graph.take(rows), scores[rows], rate, scorer, sum(uniform))


def draw_in_a_pass(
    graph: UnformedGraph, scorer: Scorer, rate: float, capacity: float, rng: np.random.Generator
) -> Survivors:
    """At `rate`, or below it to keep no more than `capacity`."""
    shared = scorer, stream(rng), float(rate), int(capacity)
    purpose = "sampling" if scorer.embedding is None else "resampling"
    reservoir = graph.draw(Pass(purpose, Reservoir.fill, shared, Reservoir.merge), scorer)
    edges, scores, rate, uniform = reservoir.contents(graph.n_nodes, scorer.floor)
    return Survivors(*graph.canonical(edges, scores), rate, scorer, uniform)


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

    def contents(self, n_nodes: int, floor: float) -> tuple[EdgeList, Floats, float, int]:
        self._shrink_above(self._capacity)
        pieces, self._pieces = self._pieces, []
        uniform = sum(int((scores * keys < self.rate * floor).sum()) for _, scores, keys in pieces)
        edges, columns = [edges for edges, *_ in pieces], [scores for _, scores, _ in pieces]
        del pieces  # Each column is freed before the next is joined.
        scores = np.concatenate([np.zeros(0), *columns])
        del columns
        return concatenated(n_nodes, edges), scores, self.rate, uniform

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
