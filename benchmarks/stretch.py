"""The usual recipe for small budgets: a maximum-weight spanning tree and its worst-served edges."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph


def tree_plus_stretch(graph: sparse.csr_array, edges: int) -> sparse.csr_array:
    """For a connected graph. Weights are kept, and ties go to the earlier edge."""
    upper, n = sparse.triu(graph, 1, format="coo"), graph.shape[0]
    u, v, weights = upper.row.astype(np.int32), upper.col.astype(np.int32), upper.data
    by_weight = np.argsort(-weights, kind="stable")
    places = sparse.csr_array((np.argsort(by_weight) + 1.0, (u, v)), shape=(n, n))
    in_tree = by_weight[csgraph.minimum_spanning_tree(places).data.astype(int) - 1]
    tree = sparse.csr_array((weights[in_tree], (u[in_tree], v[in_tree])), shape=(n, n))

    stretch = weights * _path_resistances((tree + tree.T).tocsr(), u, v)
    stretch[in_tree] = np.inf
    kept = np.argsort(-stretch, kind="stable")[:edges]
    half = sparse.csr_array((weights[kept], (u[kept], v[kept])), shape=(n, n))
    return (half + half.T).tocsr()


def _path_resistances(tree: sparse.csr_array, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """The deeper end of each pair climbs until the two meet."""
    depth, parent = csgraph.dijkstra(tree, indices=0, unweighted=True, return_predecessors=True)
    upward = np.concatenate([[0], 1 / tree[np.arange(1, len(parent)), parent[1:]]])
    totals, apart = np.zeros(len(u)), np.arange(len(u))
    while len(apart):
        u, v = np.where(depth[u] >= depth[v], (u, v), (v, u))
        totals[apart] += upward[u]
        going = parent[u] != v
        apart, u, v = apart[going], parent[u[going]], v[going]
    return totals
