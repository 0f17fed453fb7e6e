"""Scores that come from solves with a sample alone, against the dense ones."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sparsify import Incidence
from sparsify._graph.incidence import edge_list_of
from sparsify._graph.scaling import standardised
from sparsify._scores.from_samples import scores_from_samples
from sparsify._scores.rounds import Log
from sparsify._utils.progress import Progress

from .. import families, oracle

RNG = np.random.default_rng


def estimated(adjacency, seed):
    graph, log = edge_list_of(Incidence.from_adjacency(adjacency)), Log(Progress(False))
    return scores_from_samples(standardised(graph), RNG(seed), log), log.rounds


@pytest.mark.parametrize("family", [families.clique, families.kernel, families.dumbbell])
def test_nearly_all_scores_are_close(family):
    graph = family(300, RNG(0))
    scores, rounds = estimated(graph, 0)
    ratios = scores / oracle.scores(graph)
    assert 0.8 < np.quantile(ratios, 0.01) < np.quantile(ratios, 0.99) < 1.6
    assert max(each.rows for each in rounds) < 20 * 300


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.integers(1, 60), st.sampled_from([1, 1e-3, 1e-12]))
def test_a_cut_that_the_sample_misses_or_hits_by_luck_is_not_underrated(seed, links, weight):
    graph = np.kron(np.eye(2), families.clique(100))
    graph[RNG(seed).integers(100, size=links), RNG(seed + 1).integers(100, 200, links)] = weight
    graph = families.symmetric(graph)
    u, v, _ = oracle.edges_of(graph)
    is_across = (u < 100) != (v < 100)
    assert estimated(graph, seed)[0][is_across].sum() > 0.3 * oracle.scores(graph)[is_across].sum()


def test_a_sparse_graph_is_left_to_direct_solves():
    assert estimated(families.symmetric(np.eye(400, k=1)), 0) == (None, [])
