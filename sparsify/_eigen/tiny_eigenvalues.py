"""Eigenpairs whose values drown in the round-off of the largest, by shift and invert.

A barely attached node or cluster has such a value. With the shift s, the value v becomes
s / (v + s), which is well resolved for v near s. So the shift rises through the scales, and the
vectors found are deflated. Shifts and values are held as square roots, which cannot underflow.
"""

from functools import partial

import numpy as np

from .._graph.connectivity import heavy_forest
from .._graph.operand import Operand
from .._runtime.lanes import LANES
from .._runtime.types import Floats
from . import resolvent
from .lobpcg import GUARD_VECTORS, BlockOperator, lowest_eigenpairs
from .shifted_pencil import ShiftedPencil

_INVERSE_NOISE = resolvent.RTOL  # Of the shifted inverse, whose norm is at most 1.
_RESOLVED = 0.01  # The least transformed value that is accepted at a shift.
_SHIFTED_RTOL = 1e-10  # The noise, relative to that value.

# Tuned for speed alone. No benchmark has eigenvectors: time `laplacian_eigenpairs` to find them.
_NEAR = 0.1  # A transformed value that is worth an iteration at this shift.
_NORM_STEPS = 4
_BLOCK_WIDTH = 2 * LANES
_WHOLE_BASIS_RANK = (
    4 * _BLOCK_WIDTH
)  # Up to here, a basis of the whole space costs no more than iterating.


def tiny_eigenpairs(
    operand: Operand,
    sqrt_masses: Floats,
    project: BlockOperator,
    count: int,
    ceiling: float,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Square roots of the values, and vectors: up to `count` of the lowest in `project`'s range.

    `sqrt_masses` is a column. Those not returned lie above `ceiling`.
    """
    graph = operand.stand_in
    n, top = graph.n_nodes, ceiling**0.5
    # Without its j lightest edges a spanning forest has j more parts, which bounds the next value.
    tree_weights = np.sort(graph.weights[heavy_forest(graph).edges])
    lower_bounds = np.sqrt(tree_weights / n) / np.linalg.norm(sqrt_masses)
    found, vectors, shift = np.zeros(0), np.zeros((n, 0)), 0.0

    def deflate(block: Floats) -> Floats:
        for _ in range(2):
            block = project(block)
            block = block - vectors @ (vectors.T @ block)
        return block

    while len(found) < count:
        shift = min(max(shift, lower_bounds[len(found)]), top)
        # The stand-in's values are near enough to choose the shift by.
        solve = resolvent.Resolvent(Operand(graph), (shift * sqrt_masses[:, 0]) ** 2)
        inverse = partial(_shifted_inverse, solve, shift * sqrt_masses, deflate)
        if (largest := _norm_estimate(inverse, deflate(rng.standard_normal((n, 1))))) < _NEAR:
            if shift == top:
                break
            shift /= (2 * max(largest, _INVERSE_NOISE)) ** 0.5
            continue
        shape, wanted = (n, len(tree_weights) - len(found)), count - len(found)
        if operand.is_exact:
            block = _dominant_vectors(inverse, deflate, shape, wanted, rng)
            images = inverse(block)  # One more step damps the errors that L would magnify.
            transformed = np.einsum("ij,ij->j", block, images)
        else:
            wanted = min(wanted, _BLOCK_WIDTH - GUARD_VECTORS)
            start = deflate(rng.standard_normal((n, -(-(wanted + GUARD_VECTORS) // LANES) * LANES)))
            pencil = ShiftedPencil(operand, solve, shift * sqrt_masses, deflate)
            transformed, images = pencil.dominant(start, wanted, _RESOLVED / 2, _SHIFTED_RTOL)
        kept = transformed > _RESOLVED
        found = np.append(found, shift * np.sqrt(np.maximum(1 / transformed[kept] - 1, 0)))
        vectors = np.hstack([vectors, np.linalg.qr(images[:, kept])[0]])
    return found, vectors


def _shifted_inverse(
    solve: BlockOperator, sqrt_excess: Floats, deflate: BlockOperator, block: Floats
) -> Floats:
    """`sqrt_excess` are the square roots of the shift times the masses."""
    return deflate(sqrt_excess * solve(sqrt_excess * block))


def _norm_estimate(operator: BlockOperator, x: Floats) -> float:
    """From below, by the power method."""
    for _ in range(_NORM_STEPS):
        if not x.any():
            break
        x = x / np.abs(x).max()  # Or the squares may underflow.
        x = operator(x / np.linalg.norm(x))
    return float(np.linalg.norm(x))


def _dominant_vectors(
    operator: BlockOperator,
    deflate: BlockOperator,
    shape: tuple[int, int],
    count: int,
    rng: np.random.Generator,
) -> Floats:
    """Up to `count`, descending. `shape` is that of a basis for the range of `deflate`."""
    if shape[1] <= _WHOLE_BASIS_RANK:
        basis = np.linalg.qr(deflate(rng.standard_normal(shape)))[0]
        basis = np.linalg.qr(deflate(basis))[0]
        projected = basis.T @ operator(basis)
        return basis @ np.linalg.eigh(-(projected + projected.T))[1][:, :count]
    count = min(count, _BLOCK_WIDTH - GUARD_VECTORS)
    random = deflate(rng.standard_normal((shape[0], count + GUARD_VECTORS)))
    return lowest_eigenpairs(
        *(lambda block: -operator(block), lambda block: block, deflate),
        *(operator(random) + _SHIFTED_RTOL * random, count),  # The images alone may be dependent.
        lambda values: np.where(-values > _RESOLVED / 2, -_SHIFTED_RTOL * values, np.inf),
    )
