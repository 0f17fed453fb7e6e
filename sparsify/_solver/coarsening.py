"""One level of pyamg's smoothed aggregation, with a strength rule made for graphs.

pyamg's ready-made solvers treat every edge as strong, which merges nodes across weak cuts, and
smooth on every level, which fills in on graphs with hubs. So we call its steps one by one.
pyamg is imported on first use because it is slow to import.
"""

import numpy as np
from scipy import sparse

from .._kernels.adjacency import Adjacency, build_adjacency
from .._kernels.strength import find_heaviest, keep_strong
from .._types import Floats, Ints
from .grounded import GroundedMatrix

_STRONG = 0.5  # An edge is strong if it has this share of the heaviest weight at both its ends.
_SMALLEST_INTERPOLATION_WEIGHT = 0.1
_DENSEST_SMOOTHED = 40  # Average degree; beyond it the weights above would all be dropped.


def coarsen(matrix: GroundedMatrix) -> tuple[sparse.csr_array, GroundedMatrix]:
    """The prolongation and the coarse matrix, which is always smaller."""
    prolongation = _aggregate(matrix)
    coarse = _restricted(matrix, prolongation)
    entries = matrix.off_diagonal.nnz
    # Smoothing pays on meshes, paths and trees, which aggregation thins out. Expanders fill in.
    if entries < _DENSEST_SMOOTHED * matrix.size and 0 < coarse.nnz < entries / 4 + matrix.size:
        smoothed = _smooth(matrix, prolongation)
        smoothed_coarse = _restricted(matrix, smoothed)
        if smoothed_coarse.nnz < entries + matrix.size:
            prolongation, coarse = smoothed, smoothed_coarse
    upper = sparse.triu(coarse, 1, format="coo")
    u, v = upper.row.astype(np.int32), upper.col.astype(np.int32)
    rows = build_adjacency(coarse.shape[0], u, v, -upper.data.astype(float))
    return prolongation, GroundedMatrix(rows, coarse.diagonal())


def _restricted(matrix: GroundedMatrix, prolongation: sparse.csr_array) -> sparse.csr_array:
    """P' A P."""
    image = sparse.diags_array(matrix.diagonal) @ prolongation - matrix.off_diagonal @ prolongation
    return prolongation.T.tocsr() @ image


def _aggregate(matrix: GroundedMatrix) -> sparse.csr_array:
    """The 0/1 matrix of nodes by aggregates."""
    n, (starts, neighbours, weights) = matrix.size, matrix.rows
    partner, heaviest, coupling = np.empty(n, np.int64), np.empty(n), np.empty(n)
    find_heaviest(starts, neighbours, weights, matrix.inverse_diagonal, partner, heaviest, coupling)
    # A node tied mostly to the ground is settled by the sweeps and joins no aggregate.
    floating = coupling * matrix.inverse_diagonal > 0.5
    group = _strong_groups(matrix.rows, np.where(floating, _STRONG * heaviest, np.inf))

    # A light node only follows its heaviest neighbour, so it never joins two heavy ones.
    nodes = np.arange(n, dtype=np.int32)
    follows = np.where(floating & (group < 0) & floating[partner], partner, nodes)
    alone = floating & (group < 0) & (follows == nodes)
    group[alone] = group.max() + 1 + np.arange(alone.sum())
    while (follows != follows[follows]).any():
        follows = follows[follows]
    group = group[follows]
    inside = nodes[group >= 0]
    return sparse.csr_array(
        (np.ones(len(inside)), (inside, group[inside])), shape=(n, group.max() + 1)
    )


def _strong_groups(rows: Adjacency, bar: Floats) -> Ints:
    """Each node's aggregate in the graph of strong edges, or -1."""
    from pyamg.aggregation import standard_aggregation

    n = len(bar)
    indptr, indices = np.zeros(n + 1, np.int32), np.empty(len(rows.neighbours) + 1, np.int32)
    keep_strong(rows.starts, rows.neighbours, rows.weights, bar, indptr, indices)
    pattern = np.ones(indptr[-1], np.int8), indices[: indptr[-1]], indptr
    members = standard_aggregation(sparse.csr_array(pattern, shape=(n, n)))[0].tocoo()
    group = np.full(n, -1, np.int32)
    group[members.row] = members.col
    return group


def _smooth(matrix: GroundedMatrix, aggregates: sparse.csr_array) -> sparse.csr_array:
    """One Jacobi step on the aggregates; small weights go to the others in their row."""
    from pyamg.aggregation import jacobi_prolongation_smoother

    # Grounded rows become zero. Local weighting, unlike the default, draws no random numbers.
    free = sparse.diags_array((matrix.diagonal > 0).astype(float))
    full = sparse.csr_array(sparse.diags_array(matrix.diagonal) - free @ matrix.off_diagonal)
    smoothed = jacobi_prolongation_smoother(full, aggregates, None, None, weighting="local").tocsr()
    row_sums = smoothed.sum(axis=1)
    smoothed.data[smoothed.data < _SMALLEST_INTERPOLATION_WEIGHT] = 0
    smoothed.eliminate_zeros()
    scale = row_sums / np.maximum(smoothed.sum(axis=1), _SMALLEST_INTERPOLATION_WEIGHT)
    return sparse.csr_array(sparse.diags_array(scale) @ smoothed)
