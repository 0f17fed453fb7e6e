"""One level of smoothed aggregation (Vanek, Mandel and Brezina), with a strength rule for graphs.

pyamg's ready-made solvers treat every edge as strong, which merges nodes across weak cuts, and
smooth on every level, which fills in on graphs with hubs. So we call its steps one by one.
pyamg is imported on first use because it is slow to import.
"""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from .._kernels.adjacency import Adjacency, build_adjacency
from .._kernels.strength import contract, find_heaviest, keep_strong
from .._kernels.threads import in_chunks, parallel_ranges
from .._utils.types import Floats, Ints
from .grounded import GroundedMatrix

# Tuned: `python -m benchmarks --only solver`.
_STRONG = 0.5  # An edge is strong if it has this fraction of the heaviest weight at both its ends.
_HUB_INFLUENCE = 16  # A node's column sum in D^-1 A, whose mean is 1.
_SMALLEST_INTERPOLATION_WEIGHT = 0.1
_DENSEST_SMOOTHED = 40  # Average degree; beyond it the weights above would all be dropped.
_DENSEST_SMOOTHED_IF_ROUGH = 12  # A few digits do not repay more.


def coarsen(matrix: GroundedMatrix, is_rough: bool) -> tuple[sparse.csr_array, GroundedMatrix]:
    """The prolongation and the coarse matrix, which is always smaller."""
    aggregate_of = _aggregate(matrix)
    inside = aggregate_of >= 0
    layout = (
        np.ones(inside.sum()),
        aggregate_of[inside],
        np.append(0, np.cumsum(inside)).astype(np.int32),
    )
    prolongation = sparse.csr_array(layout, shape=(matrix.size, aggregate_of.max() + 1))
    edges, diagonal = _contracted(matrix, aggregate_of)
    entries, coarse_entries = len(matrix.rows.weights), 2 * len(edges[0]) + len(diagonal)
    densest = _DENSEST_SMOOTHED_IF_ROUGH if is_rough else _DENSEST_SMOOTHED
    # Smoothing pays on meshes, paths and trees, which aggregation thins out. Expanders fill in.
    if entries < densest * matrix.size and 0 < coarse_entries < entries / 4 + matrix.size:
        smoothed = _smooth(matrix, prolongation)
        coarse = _galerkin_product(matrix, smoothed)
        if coarse.nnz < entries + matrix.size:
            upper, diagonal = sparse.triu(coarse, 1, format="coo"), coarse.diagonal()
            edges = [upper.row.astype(np.int32), upper.col.astype(np.int32), -upper.data]
            prolongation = smoothed
    return prolongation, GroundedMatrix(build_adjacency(len(diagonal), *edges), diagonal)


def _contracted(matrix: GroundedMatrix, aggregate_of: Ints) -> tuple[list[Any], Floats]:
    """The edges between the aggregates, and their diagonal."""
    members, diagonal = np.argsort(aggregate_of, kind="stable"), np.zeros(aggregate_of.max() + 1)
    indptr = np.searchsorted(aggregate_of[members], np.arange(len(diagonal) + 1))
    lengths = np.diff(matrix.rows.indptr)

    def contract_chunk(chunk: slice) -> list[Any]:
        nodes = members[indptr[chunk.start] : indptr[chunk.stop]]
        capacity = int(lengths[nodes].sum())  # Unused pages cost nothing.
        edges = np.empty(capacity, np.int32), np.empty(capacity, np.int32), np.empty(capacity)
        count = contract(*matrix.rows, aggregate_of, nodes, matrix.diagonal, diagonal, *edges)
        return [each[:count] for each in edges]

    chunks = in_chunks(contract_chunk, len(diagonal), len(matrix.rows.weights) // 2, len(diagonal))
    return [np.concatenate(column) for column in zip(*chunks, strict=True)], diagonal


def _galerkin_product(matrix: GroundedMatrix, prolongation: sparse.csr_array) -> sparse.csr_array:
    """P' A P."""
    image = sparse.diags_array(matrix.diagonal) @ prolongation - matrix.off_diagonal @ prolongation
    return prolongation.T.tocsr() @ image


def _aggregate(matrix: GroundedMatrix) -> Ints:
    """Each node's aggregate, or -1."""
    n = matrix.size
    partner, (heaviest, coupling, influence) = np.empty(n, np.int64), np.empty((3, n))
    find = partial(
        find_heaviest, *matrix.rows, matrix.inverse_diagonal, partner, heaviest, coupling, influence
    )
    parallel_ranges(find, n, len(matrix.rows.weights) // 2)
    # A node tied mostly to the ground is settled by the sweeps and joins no aggregate.
    floating = coupling * matrix.inverse_diagonal > 0.5
    # A hub would swallow whole communities, so it stays by itself with those that follow it.
    ordinary = floating & (influence < _HUB_INFLUENCE)
    aggregate_of = _strong_aggregates(matrix.rows, np.where(ordinary, _STRONG * heaviest, np.inf))

    # A light node only follows its heaviest neighbour, so it never joins two heavy ones.
    nodes = np.arange(n, dtype=np.int32)
    follows = np.where(ordinary & (aggregate_of < 0) & floating[partner], partner, nodes)
    alone = floating & (aggregate_of < 0) & (follows == nodes)
    aggregate_of[alone] = aggregate_of.max() + 1 + np.arange(alone.sum())
    while (follows != follows[follows]).any():
        follows = follows[follows]
    return aggregate_of[follows]


def _strong_aggregates(rows: Adjacency, threshold: Floats) -> Ints:
    """Each node's aggregate in the graph of strong edges, or -1."""
    from pyamg.aggregation import standard_aggregation

    if len(rows.weights) >= 2**31:
        raise ValueError("pyamg's 32-bit indices limit a solve to 2**30 edges; split the graph")
    n = len(threshold)
    strong_indptr, strong_indices = (
        np.zeros(n + 1, np.int32),
        np.empty(len(rows.indices) + 1, np.int32),
    )
    keep_strong(rows.indptr, rows.indices, rows.weights, threshold, strong_indptr, strong_indices)
    pattern = (
        np.ones(strong_indptr[-1], np.int8),
        strong_indices[: strong_indptr[-1]],
        strong_indptr,
    )
    members = standard_aggregation(sparse.csr_array(pattern, shape=(n, n)))[0].tocoo()
    aggregate_of = np.full(n, -1, np.int32)
    aggregate_of[members.row] = members.col
    return aggregate_of


def _smooth(matrix: GroundedMatrix, tentative: sparse.csr_array) -> sparse.csr_array:
    """One Jacobi step on the tentative prolongation, truncated with its row sums kept."""
    from pyamg.aggregation import jacobi_prolongation_smoother

    # Grounded rows become zero. Local weighting, unlike the default, draws no random numbers.
    free = sparse.diags_array((matrix.diagonal > 0).astype(float))
    full = sparse.csr_array(sparse.diags_array(matrix.diagonal) - free @ matrix.off_diagonal)
    smoothed = jacobi_prolongation_smoother(full, tentative, None, None, weighting="local").tocsr()
    row_sums = smoothed.sum(axis=1)
    smoothed.data[smoothed.data < _SMALLEST_INTERPOLATION_WEIGHT] = 0
    smoothed.eliminate_zeros()
    scale = row_sums / np.maximum(smoothed.sum(axis=1), _SMALLEST_INTERPOLATION_WEIGHT)
    return sparse.csr_array(sparse.diags_array(scale) @ smoothed)
