"""The steps of a multigrid V-cycle on `diag(1 / inverse) - adjacency`.

A node whose `inverse` is zero is grounded: its value stays zero.
"""

import numpy as np

from .._types import Floats, Ints, Panel
from .jit import kernel
from .lanes import load, splat, store


@kernel
def descend(
    starts: Ints,
    middles: Ints,
    neighbours: Ints,
    weights: Floats,
    inverse: Floats,
    p_starts: Ints,
    p_columns: Ints,
    p_values: Floats,
    b: Panel,
    x: Panel,
    coarse_b: Panel,
) -> None:
    """A forward Gauss-Seidel sweep from zero, then the residual restricted by P transposed."""
    for node in range(len(x)):
        running = load(b, node)
        for slot in range(starts[node], middles[node]):
            running += splat(weights[slot]) * load(x, neighbours[slot])
        store(x, node, splat(inverse[node]) * running)
    for node in range(len(coarse_b)):
        store(coarse_b, node, splat(0.0))
    for node in range(len(x)):
        residual = splat(0.0)  # The sweep has settled all but the larger neighbours.
        for slot in range(middles[node], starts[node + 1]):
            residual += splat(weights[slot]) * load(x, neighbours[slot])
        for slot in range(p_starts[node], p_starts[node + 1]):
            column = p_columns[slot]
            store(coarse_b, column, load(coarse_b, column) + splat(p_values[slot]) * residual)


@kernel
def ascend(
    starts: Ints,
    middles: Ints,
    neighbours: Ints,
    weights: Floats,
    inverse: Floats,
    p_starts: Ints,
    p_columns: Ints,
    p_values: Floats,
    b: Panel,
    x: Panel,
    coarse_x: Panel,
) -> None:
    """Add the coarse correction through P, then a backward Gauss-Seidel sweep."""
    for node in range(len(x)):
        running = load(x, node)
        for slot in range(p_starts[node], p_starts[node + 1]):
            running += splat(p_values[slot]) * load(coarse_x, p_columns[slot])
        store(x, node, running)
    one = np.uint64(1)
    for node in range(len(x) - 1, -1, -1):
        even, odd = load(b, node), splat(0.0)
        slot, end = starts[node], starts[node + 1]
        while slot + one < end:
            even += splat(weights[slot]) * load(x, neighbours[slot])
            odd += splat(weights[slot + one]) * load(x, neighbours[slot + one])
            slot += one + one
        if slot < end:
            even += splat(weights[slot]) * load(x, neighbours[slot])
        store(x, node, splat(inverse[node]) * (even + odd))


@kernel
def factor_dense(matrix: Floats, inverse_pivots: Floats, smallest_pivot: float) -> None:
    """Overwrite the upper triangle with U, where matrix = U' diag(inverse_pivots) U.

    LAPACK would round differently on different numbers of threads. A pivot is at least
    `smallest_pivot` times its diagonal entry, whose inverse `inverse_pivots` holds on entry.
    """
    n = len(matrix)
    for pivot in range(n):
        if inverse_pivots[pivot] == 0:
            continue
        inverse_pivots[pivot] = 1 / max(
            matrix[pivot, pivot], smallest_pivot / inverse_pivots[pivot]
        )
        for row in range(pivot + 1, n):
            multiple = matrix[pivot, row] * inverse_pivots[pivot]
            if multiple != 0:
                target, source = matrix[row, row:], matrix[pivot, row:]
                for column in range(len(target)):
                    target[column] -= multiple * source[column]


@kernel
def solve_dense(upper: Floats, inverse_pivots: Floats, b: Panel, x: Panel) -> None:
    n = len(upper)
    for row in range(n):
        store(x, row, load(b, row))
    for row in range(n):
        settled = splat(inverse_pivots[row]) * load(x, row)
        for column in range(row + 1, n):
            store(x, column, load(x, column) - splat(upper[row, column]) * settled)
    for row in range(n - 1, -1, -1):
        running = load(x, row)
        for column in range(n - 1, row, -1):
            running = running - splat(upper[row, column]) * load(x, column)
        store(x, row, splat(inverse_pivots[row]) * running)
