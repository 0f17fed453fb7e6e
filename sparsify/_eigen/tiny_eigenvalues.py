"""Eigenpairs whose values drown in the round-off of the largest, by shift and invert.

A barely attached node or cluster has such a value. With the shift s, the value v becomes
s / (v + s), which is well resolved for v near s. So the shift rises through the scales, and the
vectors found are deflated. Shifts and values are held as square roots, which cannot underflow.
"""

import math
from functools import partial

import numpy as np

from .._graph.connectivity import heavy_forest
from .._graph.operand import Operand
from .._runtime.lanes import LANES
from .._runtime.types import Floats
from .._solver.power_method import largest_eigenvalue
from . import resolvent
from .lobpcg import GUARD_VECTORS, BlockOperator, lowest_eigenpairs
from .shifted_pencil import ShiftedPencil

_INVERSE_NOISE = resolvent.RTOL  # The error of the shifted inverse, whose norm is at most 1.
_RESOLVED = 0.01  # The least transformed value that is accepted at a shift.
_SHIFTED_RTOL = 1e-10  # The noise, relative to that value.

# Tuned for speed alone. No benchmark has eigenvectors: time `laplacian_eigenpairs` to find them.
_NEAR = 0.1  # A transformed value that is worth an iteration at this shift.
_BLOCK_WIDTH = 2 * LANES  # The most vectors in one iteration, with the guard vectors.
# Up to this rank, a basis of the whole space costs no more than iterating.
_WHOLE_BASIS_RANK = 4 * _BLOCK_WIDTH


def tiny_eigenpairs(
    operand: Operand,
    sqrt_masses: Floats,
    project: BlockOperator,
    count: int,
    ceiling: float,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Return the roots of up to `count` lowest values in `project`'s range, and their vectors.

    `sqrt_masses` is a column. If fewer pairs are returned, the other values lie above `ceiling`.
    """
    graph = operand.stand_in
    n = graph.n_nodes
    highest_shift = ceiling**0.5
    # Without its j lightest edges a spanning forest has j more parts, which bounds the next value.
    tree_weights = np.sort(graph.weights[heavy_forest(graph).edges])
    lower_bounds = np.sqrt(tree_weights / n) / np.linalg.norm(sqrt_masses)
    sqrt_values = np.zeros(0)
    vectors = np.zeros((n, 0))
    shift = 0.0

    def deflate(block: Floats) -> Floats:
        for _ in range(2):
            block = project(block)
            block = block - vectors @ (vectors.T @ block)
        return block

    while len(sqrt_values) < count:
        n_found = len(sqrt_values)
        shift = min(max(shift, lower_bounds[n_found]), highest_shift)
        sqrt_excess = shift * sqrt_masses
        # The stand-in's values are near enough to choose the shift by.
        solve = resolvent.Resolvent(Operand(graph), sqrt_excess[:, 0] ** 2)
        inverse = partial(_shifted_inverse, solve, sqrt_excess, deflate)
        largest = largest_eigenvalue(inverse, deflate(rng.standard_normal((n, 1))))
        if largest < _NEAR:
            if shift == highest_shift:
                break
            shift /= (2 * max(largest, _INVERSE_NOISE)) ** 0.5
            continue

        wanted = count - n_found
        if operand.is_exact:
            rank = len(tree_weights) - n_found
            block = _dominant_vectors(inverse, deflate, (n, rank), wanted, rng)
            images = inverse(block)  # One more step damps the errors that L would magnify.
            transformed = np.einsum("ij,ij->j", block, images)
        else:
            wanted = min(wanted, _BLOCK_WIDTH - GUARD_VECTORS)
            width = math.ceil((wanted + GUARD_VECTORS) / LANES) * LANES
            start = deflate(rng.standard_normal((n, width)))
            pencil = ShiftedPencil(operand, solve, sqrt_excess, deflate)
            transformed, images = pencil.dominant(start, wanted, _RESOLVED / 2, _SHIFTED_RTOL)

        is_resolved = transformed > _RESOLVED
        values_over_shift = np.maximum(1 / transformed[is_resolved] - 1, 0)
        sqrt_values = np.append(sqrt_values, shift * np.sqrt(values_over_shift))
        vectors = np.hstack([vectors, np.linalg.qr(images[:, is_resolved])[0]])
    return sqrt_values, vectors


def _shifted_inverse(
    solve: BlockOperator, sqrt_excess: Floats, deflate: BlockOperator, block: Floats
) -> Floats:
    """Multiply by S (L + S²)⁻¹ S and deflate. S² is the shift times the masses."""
    return deflate(sqrt_excess * solve(sqrt_excess * block))


def _dominant_vectors(
    operator: BlockOperator,
    deflate: BlockOperator,
    shape: tuple[int, int],
    count: int,
    rng: np.random.Generator,
) -> Floats:
    """Return vectors for up to `count` of the largest values, in descending order.

    `shape` is that of a basis for the range of `deflate`.
    """
    n, rank = shape
    if rank <= _WHOLE_BASIS_RANK:
        basis = np.linalg.qr(deflate(rng.standard_normal(shape)))[0]
        basis = np.linalg.qr(deflate(basis))[0]
        projected = basis.T @ operator(basis)
        return basis @ np.linalg.eigh(-(projected + projected.T))[1][:, :count]

    def tolerance(negated_values: Floats) -> Floats:
        """A value that is too small to be accepted at this shift need not converge."""
        return np.where(-negated_values > _RESOLVED / 2, -_SHIFTED_RTOL * negated_values, np.inf)

    count = min(count, _BLOCK_WIDTH - GUARD_VECTORS)
    random = deflate(rng.standard_normal((n, count + GUARD_VECTORS)))
    return lowest_eigenpairs(
        operator=lambda block: -operator(block),
        precondition=lambda block: block,
        project=deflate,
        start=operator(random) + _SHIFTED_RTOL * random,  # The images alone may be dependent.
        count=count,
        tolerance=tolerance,
    )
