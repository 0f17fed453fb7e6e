"""One level of smoothed aggregation (Vanek, Mandel and Brezina), with a strength rule for graphs.

Sweeps leave an error that is nearly constant across strong edges. So strongly joined nodes are
merged into aggregates, which are the nodes of the next level. The prolongation P gives each node
its aggregate's value, and where it pays, a damped Jacobi step smooths P. The coarse matrix is P'AP.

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
from .cost_model import has_hubs
from .grounded import GroundedMatrix
from .loops.galerkin import galerkin_rows, smooth_rows
from .loops.strength import contract, find_heaviest, keep_strong

# Tuned: `python -m benchmarks --only solver`.
_STRONG = 0.5  # An edge is strong if it has this fraction of the heaviest weight at both its ends.
_HUB_INFLUENCE = 16  # A node is a hub if its column sum in D^-1 A, whose mean is 1, reaches this.
_SMALLEST_INTERPOLATION_WEIGHT = 0.1  # Smaller entries of a smoothed prolongation are dropped.
# For a few digits, or on a graph with hubs, smoothing does not pay beyond this average degree.
_DENSEST_SMOOTHED_IF_ROUGH = 8
_DAMPING = 4 / 3  # This is divided by the largest eigenvalue, after Vanek, Mandel and Brezina.


class Coarsening(NamedTuple):
    """A coarse matrix, and the transfers from and to its level as compressed rows."""

    prolongation: Adjacency
    restriction: Adjacency
    matrix: GroundedMatrix


def coarsen(matrix: GroundedMatrix, is_rough: bool) -> Coarsening:
    """Return the next level, which always has fewer nodes."""
    aggregate_of = _aggregate(matrix)
    has_aggregate = aggregate_of >= 0
    n_aggregates = int(aggregate_of.max()) + 1
    prolongation = _compressed_rows(
        has_aggregate, aggregate_of[has_aggregate], np.ones(np.count_nonzero(has_aggregate))
    )
    restriction = _transposed(prolongation, n_aggregates)
    edges, diagonal = _contracted(matrix, aggregate_of, restriction)

    if _is_worth_smoothing(matrix, 2 * len(edges[0]) + n_aggregates, is_rough):
        smoothed = _smoothed_prolongation(matrix, aggregate_of, n_aggregates)
        smoothed_restriction = _transposed(smoothed, n_aggregates)
        most_edges = (len(matrix.rows.weights) + matrix.size - n_aggregates) // 2
        product = _galerkin_product(matrix, smoothed, smoothed_restriction, most_edges)
        if product is not None:
            prolongation = smoothed
            restriction = smoothed_restriction
            edges, diagonal = product

    coarse = GroundedMatrix(build_adjacency(n_aggregates, *edges), diagonal)
    return Coarsening(prolongation, restriction, coarse)


def _is_worth_smoothing(matrix: GroundedMatrix, coarse_entries: int, is_rough: bool) -> bool:
    """Tell whether the matrix is sparse, and plain aggregation has left few `coarse_entries`.

    Smoothing pays on meshes, paths and trees, which aggregation thins out. Expanders fill in.
    """
    entries = len(matrix.rows.weights)
    if is_rough or has_hubs(np.diff(matrix.rows.indptr)):
        densest: float = _DENSEST_SMOOTHED_IF_ROUGH
    else:
        # Beyond this degree, even an aggregate with three of a node's neighbours would be dropped.
        densest = 3 * _DAMPING / _SMALLEST_INTERPOLATION_WEIGHT
    return entries < densest * matrix.size and 0 < coarse_entries < entries / 4 + matrix.size


def _compressed_rows(lengths: np.ndarray, columns: Ints, values: Floats) -> Adjacency:
    indptr = np.zeros(len(lengths) + 1, np.uint64)
    np.cumsum(lengths, out=indptr[1:], dtype=np.uint64)
    return Adjacency(indptr, columns, values)


def _transposed(rows: Adjacency, columns: int) -> Adjacency:
    layout = rows.weights, rows.indices, rows.indptr.astype(np.int32)
    by_column = sparse.csr_array(layout, shape=(len(rows.indptr) - 1, columns)).tocsc()
    indices = by_column.indices.astype(np.int32, copy=False)
    return Adjacency(by_column.indptr.astype(np.uint64), indices, by_column.data)


def _new_edges(capacity: int) -> tuple[Ints, Ints, Floats]:
    """Allocate ends and weights. The capacity may be generous, since unused pages cost nothing."""
    return np.empty(capacity, np.int32), np.empty(capacity, np.int32), np.empty(capacity)


def _concatenated(chunks: list[list[Any]]) -> list[Any]:
    """Join the chunks' first arrays, their second arrays, and so on."""
    return [np.concatenate(column) for column in zip(*chunks, strict=True)]


def _contracted(
    matrix: GroundedMatrix, aggregate_of: Ints, members: Adjacency
) -> tuple[list[Any], Floats]:
    """Return the edges between the aggregates, and their diagonal."""
    n_aggregates = len(members.indptr) - 1
    diagonal = np.zeros(n_aggregates)
    lengths = np.diff(matrix.rows.indptr)

    def contract_chunk(chunk: slice) -> list[Any]:
        nodes = members.indices[members.indptr[chunk.start] : members.indptr[chunk.stop]]
        edges = _new_edges(int(lengths[nodes].sum()))
        slot_of = np.full(n_aggregates, -1)
        count = contract(
            *matrix.rows, aggregate_of, nodes, matrix.diagonal, slot_of, diagonal, *edges
        )
        return [array[:count] for array in edges]

    chunks = in_chunks(contract_chunk, n_aggregates, len(matrix.rows.weights) // 2, n_aggregates)
    return _concatenated(chunks), diagonal


def _galerkin_product(
    matrix: GroundedMatrix, prolongation: Adjacency, restriction: Adjacency, most_edges: int
) -> tuple[list[Any], Floats] | None:
    """Return the edges and the diagonal of P'AP, or None if it has over `most_edges` edges."""
    n = matrix.size
    diagonal = np.empty(len(restriction.indptr) - 1)
    operands = (*matrix.rows, matrix.diagonal, *prolongation, *restriction)

    def multiply(chunk: slice) -> list[Any] | None:
        scratch = np.full(len(diagonal), -1), np.zeros(n), np.empty(4 * n, np.int32)
        edges = _new_edges(most_edges)
        count = galerkin_rows(*operands, *scratch, diagonal, *edges, chunk.start, chunk.stop)
        if count < 0:
            return None
        return [array[:count] for array in edges]

    chunks = in_chunks(multiply, len(diagonal), 2 * len(matrix.rows.weights), n // 4)
    complete = [chunk for chunk in chunks if chunk is not None]
    if len(complete) < len(chunks) or sum(len(u) for u, *_ in complete) > most_edges:
        return None
    return _concatenated(complete), diagonal


def _aggregate(matrix: GroundedMatrix) -> Ints:
    """Return each node's aggregate, or -1 if it joins none."""
    n = matrix.size
    partner = np.empty(n, np.int64)
    heaviest, coupling, influence = np.empty((3, n))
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
    """Return each node's aggregate in the graph of strong edges, or -1."""
    from pyamg.amg_core import standard_aggregation

    if len(rows.weights) >= 2**31:
        raise ValueError("pyamg's 32-bit indices limit a solve to 2**30 edges; split the graph")
    n = len(threshold)
    strong_indptr = np.zeros(n + 1, np.int32)
    strong_indices = np.empty(len(rows.indices) + 1, np.int32)
    keep_strong(rows.indptr, rows.indices, rows.weights, threshold, strong_indptr, strong_indices)
    aggregate_of = np.empty(n, np.int32)
    standard_aggregation(n, strong_indptr, strong_indices, aggregate_of, np.empty(n, np.int32))
    return aggregate_of


def _smoothed_prolongation(
    matrix: GroundedMatrix, aggregate_of: Ints, n_aggregates: int
) -> Adjacency:
    """Return the plain prolongation after a damped Jacobi step, without its smallest entries."""
    indptr = matrix.rows.indptr
    lengths = np.empty(matrix.size, np.int32)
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
        scratch = np.zeros(n_aggregates + 1)
        count = smooth_rows(*operands, scratch, lengths[chunk], *entries, chunk.start)
        return [array[:count] for array in entries]

    columns, values = _concatenated(
        in_chunks(smooth_chunk, matrix.size, len(matrix.rows.weights), n_aggregates)
    )
    return _compressed_rows(lengths, columns, values)
