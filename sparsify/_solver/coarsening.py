"""One level of smoothed aggregation (Vanek, Mandel and Brezina), with a strength rule for graphs.

pyamg's ready-made solvers treat every edge as strong, which merges nodes across weak cuts, and
smooth on every level, which fills in on graphs with hubs. So we call only its aggregation.
pyamg is imported on first use because it is slow to import.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._graph.loops.adjacency import Adjacency, build_adjacency
from .._runtime.threads import in_chunks, parallel_ranges
from .._runtime.types import Floats, Ints
from .grounded import GroundedMatrix
from .loops.galerkin import galerkin_rows, smooth_rows
from .loops.strength import contract, find_heaviest, keep_strong

# Tuned: `python -m benchmarks --only solver`.
_STRONG = 0.5  # An edge is strong if it has this fraction of the heaviest weight at both its ends.
_HUB_INFLUENCE = 16  # A node's column sum in D^-1 A, whose mean is 1.
_SMALLEST_INTERPOLATION_WEIGHT = 0.1
_DENSEST_SMOOTHED = 40  # Average degree; beyond it the weights above would all be dropped.
_DENSEST_SMOOTHED_IF_ROUGH = 8  # A few digits do not repay more, and nor does a graph with hubs.
_HUB_LENGTH = 10  # Times the average number of neighbours.
_DAMPING = 4 / 3  # Over the largest eigenvalue, as Vanek, Mandel and Brezina derive it.


class Coarsening(NamedTuple):
    """The transfers are compressed rows, like an adjacency's."""

    prolongation: Adjacency
    restriction: Adjacency
    matrix: GroundedMatrix


def coarsen(matrix: GroundedMatrix, is_rough: bool) -> Coarsening:
    """The coarse matrix is always smaller."""
    aggregate_of = _aggregate(matrix)
    inside, size = aggregate_of >= 0, int(aggregate_of.max()) + 1
    prolongation = _compressed(inside, aggregate_of[inside], np.ones(np.count_nonzero(inside)))
    restriction = _transposed(prolongation, size)
    edges, diagonal = _contracted(matrix, aggregate_of, restriction)
    entries, coarse_entries = len(matrix.rows.weights), 2 * len(edges[0]) + size
    has_hubs = np.diff(matrix.rows.indptr).max() > _HUB_LENGTH * entries / matrix.size
    densest = _DENSEST_SMOOTHED_IF_ROUGH if is_rough or has_hubs else _DENSEST_SMOOTHED
    # Smoothing pays on meshes, paths and trees, which aggregation thins out. Expanders fill in.
    if entries < densest * matrix.size and 0 < coarse_entries < entries / 4 + matrix.size:
        smoothed = _smooth(matrix, aggregate_of, size)
        transfers = smoothed, _transposed(smoothed, size)
        product = _galerkin_product(matrix, *transfers, (entries + matrix.size - size) // 2)
        if product is not None:
            (prolongation, restriction), (edges, diagonal) = transfers, product
    coarse = GroundedMatrix(build_adjacency(size, *edges), diagonal)
    return Coarsening(prolongation, restriction, coarse)


def _compressed(lengths: np.ndarray, columns: Ints, values: Floats) -> Adjacency:
    indptr = np.zeros(len(lengths) + 1, np.uint64)
    np.cumsum(lengths, out=indptr[1:], dtype=np.uint64)
    return Adjacency(indptr, columns, values)


def _transposed(rows: Adjacency, columns: int) -> Adjacency:
    layout = rows.weights, rows.indices, rows.indptr.astype(np.int32)
    by_column = sparse.csr_array(layout, shape=(len(rows.indptr) - 1, columns)).tocsc()
    indices = by_column.indices.astype(np.int32, copy=False)
    return Adjacency(by_column.indptr.astype(np.uint64), indices, by_column.data)


def _new_edges(capacity: int) -> tuple[Ints, Ints, Floats]:
    """Unused pages cost nothing."""
    return np.empty(capacity, np.int32), np.empty(capacity, np.int32), np.empty(capacity)


def _joined(chunks: list[list[Any]]) -> list[Any]:
    return [np.concatenate(column) for column in zip(*chunks, strict=True)]


def _contracted(
    matrix: GroundedMatrix, aggregate_of: Ints, members: Adjacency
) -> tuple[list[Any], Floats]:
    """The edges between the aggregates, and their diagonal."""
    diagonal, lengths = np.zeros(len(members.indptr) - 1), np.diff(matrix.rows.indptr)

    def contract_chunk(chunk: slice) -> list[Any]:
        nodes = members.indices[members.indptr[chunk.start] : members.indptr[chunk.stop]]
        edges = _new_edges(int(lengths[nodes].sum()))
        operands = *matrix.rows, aggregate_of, nodes, matrix.diagonal, np.full(len(diagonal), -1)
        count = contract(*operands, diagonal, *edges)
        return [each[:count] for each in edges]

    size = len(diagonal)
    return _joined(in_chunks(contract_chunk, size, len(matrix.rows.weights) // 2, size)), diagonal


def _galerkin_product(
    matrix: GroundedMatrix, prolongation: Adjacency, restriction: Adjacency, most_edges: int
) -> tuple[list[Any], Floats] | None:
    """The edges and the diagonal of P'AP; None if it has too many."""
    diagonal, n = np.empty(len(restriction.indptr) - 1), matrix.size
    operands = (*matrix.rows, matrix.diagonal, *prolongation, *restriction)

    def multiply(chunk: slice) -> list[Any] | None:
        scratch = np.full(len(diagonal), -1), np.zeros(n), np.empty(4 * n, np.int32)
        edges = _new_edges(most_edges)
        count = galerkin_rows(*operands, *scratch, diagonal, *edges, chunk.start, chunk.stop)
        return None if count < 0 else [each[:count] for each in edges]

    chunks = in_chunks(multiply, len(diagonal), 2 * len(matrix.rows.weights), n // 4)
    complete = [chunk for chunk in chunks if chunk is not None]
    if len(complete) < len(chunks) or sum(len(u) for u, *_ in complete) > most_edges:
        return None
    return _joined(complete), diagonal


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
    from pyamg.amg_core import standard_aggregation

    if len(rows.weights) >= 2**31:
        raise ValueError("pyamg's 32-bit indices limit a solve to 2**30 edges; split the graph")
    n = len(threshold)
    strong_indptr, strong_indices = (
        np.zeros(n + 1, np.int32),
        np.empty(len(rows.indices) + 1, np.int32),
    )
    keep_strong(rows.indptr, rows.indices, rows.weights, threshold, strong_indptr, strong_indices)
    aggregate_of = np.empty(n, np.int32)
    standard_aggregation(n, strong_indptr, strong_indices, aggregate_of, np.empty(n, np.int32))
    return aggregate_of


def _smooth(matrix: GroundedMatrix, aggregate_of: Ints, size: int) -> Adjacency:
    indptr, lengths = matrix.rows.indptr, np.empty(matrix.size, np.int32)
    operands = (
        *matrix.rows,
        matrix.diagonal,
        aggregate_of,
        _DAMPING,
        _SMALLEST_INTERPOLATION_WEIGHT,
    )

    def smooth_chunk(chunk: slice) -> list[Any]:
        capacity = int(indptr[chunk.stop] - indptr[chunk.start]) + chunk.stop - chunk.start
        entries = np.empty(capacity, np.int32), np.empty(capacity)
        count = smooth_rows(*operands, np.zeros(size + 1), lengths[chunk], *entries, chunk.start)
        return [each[:count] for each in entries]

    entries = _joined(in_chunks(smooth_chunk, matrix.size, len(matrix.rows.weights), size))
    return _compressed(lengths, *entries)
