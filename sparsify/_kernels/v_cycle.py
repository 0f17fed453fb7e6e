"""The steps of a multigrid V-cycle on `diag(1 / inverse) - adjacency`.

A node whose `inverse` is zero is grounded: its value stays zero.
"""

import numpy as np

from .._utils.types import Floats, Ints, Panel
from .jit import kernel
from .lanes import load, store, zero


@kernel
def descend(
    indptr: Ints,
    indices: Ints,
    weights: Floats,
    inverse: Floats,
    p_indptr: Ints,
    p_indices: Ints,
    p_values: Floats,
    b: Panel,
    x: Panel,
    coarse_b: Panel,
    residual: Panel,
) -> None:
    """A forward Gauss-Seidel sweep from zero, then the residual restricted by P transposed.

    Each node pushes its current to all its neighbours, so that the rows are read once, in order.
    """
    for node in range(len(x)):
        store(residual, node, load(b, node))
    for node in range(len(x)):
        value = inverse[node] * load(residual, node)
        store(x, node, value)
        store(residual, node, zero(b))
        for slot in range(indptr[node], indptr[node + 1]):
            other = indices[slot]
            store(residual, other, load(residual, other) + weights[slot] * value)
    for node in range(len(coarse_b)):
        store(coarse_b, node, zero(b))
    for node in range(len(x)):
        for slot in range(p_indptr[node], p_indptr[node + 1]):
            column = p_indices[slot]
            store(coarse_b, column, load(coarse_b, column) + p_values[slot] * load(residual, node))


@kernel
def ascend(
    indptr: Ints,
    indices: Ints,
    weights: Floats,
    inverse: Floats,
    p_indptr: Ints,
    p_indices: Ints,
    p_values: Floats,
    b: Panel,
    x: Panel,
    coarse_x: Panel,
) -> None:
    """Add the coarse correction through P, then a backward Gauss-Seidel sweep."""
    for node in range(len(x)):
        running = load(x, node)
        for slot in range(p_indptr[node], p_indptr[node + 1]):
            running += p_values[slot] * load(coarse_x, p_indices[slot])
        store(x, node, running)
    one, two = np.uint64(1), np.uint64(2)
    for node in range(len(x) - 1, -1, -1):
        even, odd = load(b, node), zero(b)
        first, end = indptr[node], indptr[node + 1]
        while end > first + one:  # Backwards too, so that the prefetcher sees one stream.
            even += weights[end - one] * load(x, indices[end - one])
            odd += weights[end - two] * load(x, indices[end - two])
            end -= two
        if end > first:
            even += weights[first] * load(x, indices[first])
        store(x, node, inverse[node] * (even + odd))
