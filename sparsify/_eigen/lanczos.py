"""The lowest eigenpairs of a pencil whose matrix has an exact factor, by block Lanczos.

The lowest values of A x = value B x are the largest of (A + shift B)⁻¹ B, and lie well apart there.
Lanczos' method applies that operator to a block of eight vectors again and again, and takes the
best vectors in the span of all results. A factor solves for eight columns in little more time than
for one, and a block is made orthogonal to all earlier ones by two matrix products.

A block finds at most eight vectors for one eigenvalue. So if that many values coincide, the search
is repeated in the complement of what it has found, until nothing lower turns up.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._graph.connectivity import any_forest
from .._graph.coordinates import PlainCoordinates
from .._graph.edge_list import EdgeList
from .._runtime.lanes import LANES, as_panel, panel_like
from .._runtime.threads import stop_if_cancelled
from .._runtime.types import Floats
from .._solver.builder import Builder
from .._solver.components import Components
from .._solver.cost_model import lanczos_blocks, lobpcg_cost
from .._solver.power_method import BlockOperator
from .._solver.preconditioners import exact_factor_cost
from .lobpcg import SymmetricPencil

# The shift is this share of the mean eigenvalue. That is far above a pivot's round-off, and below
# the lowest value of all but very long graphs.
SHIFT_SHARE = 1e-10
# Values within this share of each other may be too close for one block to tell apart.
_COINCIDING = 1e-3


class ShiftedInverse(NamedTuple):
    """`apply` multiplies up to eight columns by (A + shift B)⁻¹."""

    apply: BlockOperator
    shift: float


def factored_inverse(graph: EdgeList, excess: Floats, count: int) -> BlockOperator | None:
    """Return the exact inverse of the Laplacian plus `diag(excess)`, which must be definite.

    Returns None if LOBPCG, which needs no factor, should find `count` eigenpairs sooner.
    """
    n = graph.n_nodes
    components = Components(any_forest(graph).component)
    builder = Builder(graph, PlainCoordinates(n), components, EdgeList.formed, excess)
    budget = lobpcg_cost(n, graph.n_edges, count)
    load = 2 * lanczos_blocks(count)  # A block takes as long as two single columns.
    if exact_factor_cost(builder, budget, load).for_load(load) > budget:
        return None
    solve = builder.build("cholesky", peels=False).operator()

    def apply(columns: Floats) -> Floats:
        b = as_panel(columns)
        x = panel_like(b)
        solve(b, x)
        return x[:, : columns.shape[1]]

    return apply


def lanczos_eigenpairs(
    pencil: SymmetricPencil,
    inverse: ShiftedInverse,
    tolerance: Callable[[Floats], Floats],
    shape: tuple[int, int],
    rng: np.random.Generator,
) -> Floats:
    """Return an array of this `shape` with the vectors of the lowest values, ascending.

    `tolerance` gives the residual that each value is allowed, relative to the length of B x. The
    pairs are returned unfinished if they take far longer than usual, so the caller must check them.
    """
    n, count = shape
    values, vectors = _search(pencil, inverse, tolerance, np.zeros((n, 0)), count, rng)
    is_in_doubt = _fills_a_block(values)
    while is_in_doubt:
        more_values, more_vectors = _search(pencil, inverse, tolerance, vectors, LANES, rng)
        is_in_doubt = more_values[0] < values[-1] - tolerance(values)[-1]
        lowest = np.argsort(np.append(values, more_values), kind="stable")[:count]
        values = np.append(values, more_values)[lowest]
        vectors = np.hstack([vectors, more_vectors])[:, lowest]
    return vectors


def _fills_a_block(values: Floats) -> bool:
    """Tell whether eight values coincide. A ninth is not missed if it would be the last."""
    earlier = values[: -LANES + 1]
    later = values[LANES - 1 : -1]
    return bool((later - earlier[: len(later)] <= _COINCIDING * np.abs(later)).any())


def _search(
    pencil: SymmetricPencil,
    inverse: ShiftedInverse,
    tolerance: Callable[[Floats], Floats],
    known: Floats,
    count: int,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Run Lanczos' method once, in the complement of the `known` vectors."""
    n, n_known = known.shape
    most_blocks = min(3 * lanczos_blocks(count), (n - n_known) // 2 // LANES)
    # The vectors are its rows, so that only the pages in use take memory.
    basis = np.empty((n_known + LANES * (most_blocks + 1), n))
    basis[:n_known] = known.T
    tridiagonal = np.zeros((LANES * (most_blocks + 1),) * 2)

    # One solve removes most of the high frequencies from a random start.
    start = inverse.apply(pencil.times_b(pencil.project(rng.standard_normal((n, LANES)))))
    block, b_block, _ = _orthonormalized(pencil, start, basis[:n_known], rng)
    previous = np.zeros_like(block)
    coupling = np.zeros((LANES, LANES))
    next_test = 2.0 * (count + LANES)
    for size in range(LANES, LANES * most_blocks + 1, LANES):
        stop_if_cancelled()
        newest = slice(size - LANES, size)
        basis[n_known:][newest] = block.T
        image = inverse.apply(b_block)
        tridiagonal[newest, newest] = b_block.T @ image
        image = image - np.hstack([block, previous]) @ np.vstack(
            [tridiagonal[newest, newest], coupling.T]
        )
        previous = block
        block, b_block, coupling = _orthonormalized(pencil, image, basis[: n_known + size], rng)
        tridiagonal[size : size + LANES, newest] = coupling

        if size >= min(next_test, LANES * most_blocks):
            inverted, ritz = np.linalg.eigh(tridiagonal[:size, :size])
            inverted = np.maximum(inverted[::-1][:count], np.finfo(float).tiny)
            ritz = ritz[:, ::-1][:, :count]
            values = 1 / inverted - inverse.shift
            remainders = coupling @ ritz[newest] / inverted
            # The residual is measured in another norm than the caller's, so some room is left.
            residuals = 4 * np.linalg.norm(remainders, axis=0) / inverted
            excess = (residuals / tolerance(values)).max()
            if excess <= 1:
                break
            # A test takes a dense solve, and a block seldom gains more than two digits.
            next_test = size + max(LANES * min(np.log10(excess), 10) / 2, size / 20)
    # With the remainders, the vectors have had one more solve. That is what bounds their residual.
    basis[n_known + size :][:LANES] = block.T
    mixes = np.linalg.qr(np.vstack([ritz, remainders]))[0]
    return values, basis[n_known:][: size + LANES].T @ mixes


def _orthonormalized(
    pencil: SymmetricPencil, block: Floats, basis: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """Return Q, B Q and R, where Q R is what the block adds to the rows of the basis.

    Where it adds nothing, as on a graph with few distinct values, Q gets a random direction.
    """
    coefficients = np.eye(LANES)
    while True:
        block = pencil.project(block)
        b_block = pencil.times_b(block)
        overlaps = basis @ b_block
        block = block - basis.T @ overlaps
        b_block = pencil.times_b(block)
        gram = block.T @ b_block
        lengths = np.sqrt(np.maximum(gram.diagonal(), np.finfo(float).tiny))
        squares, directions = np.linalg.eigh(gram / np.outer(lengths, lengths))
        # Scaling up what little is left would scale up its round-off, so that needs another pass.
        is_clean = squares[0] > 1e-4 and (np.linalg.norm(overlaps, axis=0) < lengths).all()
        is_lost = squares < np.finfo(float).eps
        roots = np.sqrt(np.where(is_lost, 1, squares))
        transform = directions / lengths[:, None] / roots
        coefficients = ((roots * ~is_lost)[:, None] * directions.T * lengths) @ coefficients
        is_identity = b_block is block
        block = block @ transform
        if is_clean:
            return block, block if is_identity else b_block @ transform, coefficients
        block[:, is_lost] = rng.standard_normal((len(block), np.count_nonzero(is_lost)))
