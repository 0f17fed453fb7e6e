import numpy as np

from . import oracle


def assert_is_reweighted_subgraph(graph, sample):
    graph, sample = oracle.dense(graph), oracle.dense(sample)
    assert np.array_equal(sample, sample.T)
    assert np.isfinite(sample).all()
    assert (sample >= 0).all()
    assert not sample[graph == 0].any()
    assert np.array_equal(sample.diagonal(), graph.diagonal())
    assert np.array_equal(oracle.components(sample), oracle.components(graph))


def edge_count(graph):
    return len(oracle.edges_of(oracle.dense(graph))[0])
