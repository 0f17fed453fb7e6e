"""Sparsifiers that need no solver. Each takes a graph and a number of edges."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

Peer = Callable[[sparse.csr_array, int], sparse.csr_array]


def uniform(graph: sparse.csr_array, edges: int) -> sparse.csr_array:
    upper = _upper(graph)
    return _by_priority(upper, np.ones(upper.nnz), edges)


def degree_based(graph: sparse.csr_array, edges: int) -> sparse.csr_array:
    """In proportion to w/d_u + w/d_v, as in DSpar."""
    upper, degrees = _upper(graph), graph.sum(axis=1)
    return _by_priority(
        upper, upper.data / degrees[upper.row] + upper.data / degrees[upper.col], edges
    )


def threshold(graph: sparse.csr_array, edges: int) -> sparse.csr_array:
    """The heaviest edges."""
    upper = _upper(graph)
    return _best(upper, upper.data, edges)


def heaviest_at_each_node(graph: sparse.csr_array, edges: int) -> sparse.csr_array:
    """Every node's heaviest edge, then its second heaviest, and so on."""
    upper = _upper(graph)
    nodes, weights = np.concatenate([upper.row, upper.col]), np.tile(upper.data, 2)
    order = np.lexsort((np.random.default_rng(0).random(len(nodes)), -weights, nodes))
    ranks = np.empty(len(nodes))
    ranks[order] = np.arange(len(nodes)) - np.searchsorted(nodes[order], nodes[order])
    return _best(upper, -ranks.reshape(2, -1).min(axis=0), edges)


def disparity_filter(graph: sparse.csr_array, edges: int) -> sparse.csr_array:
    """Edges of the smallest p-value at either end (Serrano, Boguñá and Vespignani, 2009)."""
    upper, degrees, counts = _upper(graph), graph.sum(axis=1), np.diff(graph.indptr)
    p_values = [(1 - upper.data / degrees[end]) ** (counts[end] - 1) for end in upper.coords]
    return _best(upper, -np.minimum(*p_values), edges)


def local_degree(graph: sparse.csr_array, edges: int) -> sparse.csr_array:
    return _by_networkit("LocalDegreeSparsifier", graph, edges)


def local_similarity(graph: sparse.csr_array, edges: int) -> sparse.csr_array:
    return _by_networkit("LocalSimilaritySparsifier", graph, edges)


def _best(upper: sparse.coo_array, scores: np.ndarray, edges: int) -> sparse.csr_array:
    """With their own weights. Ties are broken at random."""
    order = np.lexsort((np.random.default_rng(0).random(len(scores)), -scores))
    return _subgraph(upper, order[:edges], 1.0)


def _by_priority(upper: sparse.coo_array, scores: np.ndarray, edges: int) -> sparse.csr_array:
    """One coin an edge, at the rate that lets exactly `edges` through, with unbiased weights."""
    keys = scores / (1 - np.random.default_rng(0).random(len(scores)))
    *kept, first_out = np.argsort(-keys)[: edges + 1]
    return _subgraph(upper, kept, np.maximum(keys[first_out] / scores[kept], 1))


def _by_networkit(name: str, graph: sparse.csr_array, edges: int) -> sparse.csr_array:
    """The edges of highest score, which is what its filter keeps, with their own weights."""
    import networkit

    upper = _upper(graph)
    ends = upper.row.astype(np.uint64), upper.col.astype(np.uint64)
    theirs = networkit.GraphFromCoo((upper.data, ends), n=graph.shape[0], weighted=True)
    theirs.indexEdges()
    scores = np.array(getattr(networkit.sparsification, name)().scores(theirs))
    found = np.array([(min(edge), max(edge), theirs.edgeId(*edge)) for edge in theirs.iterEdges()])
    scores = scores[found[np.lexsort((found[:, 1], found[:, 0])), 2]]
    return _subgraph(upper, np.argsort(-scores, kind="stable")[:edges], 1.0)


def _upper(graph: sparse.csr_array) -> sparse.coo_array:
    """Row by row."""
    return sparse.triu(graph, 1, format="csr").sorted_indices().tocoo()


def _subgraph(upper: sparse.coo_array, kept: ArrayLike, factors: ArrayLike) -> sparse.csr_array:
    ends = upper.row[kept], upper.col[kept]
    half = sparse.csr_array((upper.data[kept] * factors, ends), shape=upper.shape)
    return (half + half.T).tocsr()
