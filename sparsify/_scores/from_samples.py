"""The streaming scheme for a graph in memory: solves on a sample, and one pass to score all edges.

The paper halves a graph level by level, because a sample must be uniform until scores are known.
In a graph the degrees already give the local part of every score, so one jump reaches a sample of
linear size. What that sample can miss is a weak cut. The edges across it then get overestimates,
as in the paper's Refinement Sampling, by which the next sample is drawn.
"""

import numpy as np

from .._graph.edge_list import EdgeList
from .._graph.unformed.base import concatenated
from .._kernels.panels import ratio
from .._kernels.scoring import draw_by_skipping, rescore
from .._kernels.threads import in_chunks
from .._sampling.rates import SCORE, stream
from .._utils.types import Floats
from .exact import SMALL_RANK
from .rounds import Log
from .scorer import Embedding

# Tuned: `python -m benchmarks --only methods`, against the edges in `--only sizes`.
_RATE = 6.0  # About the edges a node in a sample.
_LEAST_THINNING = 3  # A sample that is not this many times smaller saves less than a round costs.
_DOUBTFUL = 0.25  # The share of a cut.
_MOST_DOUBT = 0.005  # Of the sum of all scores, and so about the share of edges that it wastes.
_MOST_ROUNDS = 3
_NO_SCORES = np.zeros(0, SCORE)


def scores_from_samples(graph: EdgeList, rng: np.random.Generator, log: Log) -> Floats | None:
    """None if solves with all edges are the quicker way."""
    linked, scores = int(np.count_nonzero(graph.degrees)), _NO_SCORES
    if linked <= SMALL_RANK or _LEAST_THINNING * _RATE * linked > graph.n_edges:
        return None
    for _ in range(_MOST_ROUNDS):
        if 2 * np.minimum(_RATE * scores, 1).sum() > graph.n_edges:
            break
        sample = _drawn(graph, scores, rng)
        embedding, size = Embedding.of(sample, rng), sample.n_edges
        del sample
        scores, doubt = _rescored(graph, embedding, scores)
        log.record(size, scores)
        if doubt <= _MOST_DOUBT * linked:
            return scores
    return None


def _drawn(graph: EdgeList, scores: Floats, rng: np.random.Generator) -> EdgeList:
    inverse, seed = ratio(1, graph.degrees), int(stream(rng))

    def draw(chunk: slice) -> EdgeList:
        part, own = graph.take(chunk), np.uint64(seed ^ chunk.start)
        rows, factors = np.empty(part.n_edges, np.int64), np.empty(part.n_edges)
        count = draw_by_skipping(
            part.u, part.v, part.weights, inverse, scores[chunk], _RATE, own, rows, factors
        )
        return part.sampled(rows[:count], factors[:count])

    return concatenated(graph.n_nodes, in_chunks(draw, graph.n_edges))


def _rescored(graph: EdgeList, embedding: Embedding, scores: Floats) -> tuple[Floats, float]:
    inverse, has_scores = ratio(1, graph.degrees), len(scores) > 0
    scores = scores if has_scores else np.empty(graph.n_edges, SCORE)

    def score(chunk: slice) -> float:
        part = graph.take(chunk)
        edges = part.u, part.v, part.weights, inverse, embedding.remainders(part)
        return rescore(*edges, has_scores, _RATE, _DOUBTFUL, scores[chunk])

    return scores, sum(in_chunks(score, graph.n_edges))
