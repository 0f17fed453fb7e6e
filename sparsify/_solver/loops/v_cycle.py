"""The steps of a multigrid V-cycle on `diag(1 / inverse - excess) - adjacency`.

A node whose `inverse` is zero is grounded: its value stays zero. A sweep covers the block of nodes
first..stop. In `indices`, a neighbour outside the block is replaced by the block's own *ghost* of
it, a row of `work` beyond those of the nodes. So blocks can be swept side by side.
"""

import numpy as np

from ..._runtime.jit import kernel
from ..._runtime.lanes import load, store, zero
from ..._runtime.types import Floats, Ints, Panel


@kernel
def make_ghosts(
    indptr: Ints,
    indices: Ints,
    weights: Floats,
    cuts: Ints,
    ghost_of: Ints,
    local: Ints,
    sources: Ints,
    outside: Floats,
) -> int:
    """For blocks that begin at the `cuts`, count the ghosts; -1 if `sources` cannot list them.

    Fills in the `local` indices, and each node's weight to the `outside`. `ghost_of` starts as -1.
    """
    count, n = 0, len(outside)
    for block in range(len(cuts) - 1):
        first, stop, earlier = cuts[block], cuts[block + 1], count
        for node in range(first, stop):
            for slot in range(indptr[node], indptr[node + 1]):
                local[slot] = other = indices[slot]
                if other < first or other >= stop:
                    if ghost_of[other] < earlier:
                        if count == len(sources):
                            return -1
                        ghost_of[other], sources[count], count = count, other, count + 1
                    local[slot] = n + ghost_of[other]
                    outside[node] += abs(weights[slot])
    return count


@kernel
def collect_ghosts(sources: Ints, work: Panel) -> None:
    """Add each ghost's row to its node's."""
    n = len(work) - len(sources)
    for ghost in range(len(sources)):
        store(work, sources[ghost], load(work, sources[ghost]) + load(work, n + ghost))


@kernel
def sweep_forward(
    indptr: Ints,
    indices: Ints,
    weights: Floats,
    inverse: Floats,
    excess: Floats,
    b: Panel,
    x: Panel,
    work: Panel,
    first: int,
    stop: int,
) -> None:
    """Gauss-Seidel from zero. Leaves the residual in `work`, whose ghosts must start as zero.

    Each node pushes its current to all its neighbours, so that the rows are read once, in order.
    """
    for node in range(np.uint64(first), np.uint64(stop)):
        store(work, node, load(b, node))
    for node in range(np.uint64(first), np.uint64(stop)):
        value = inverse[node] * load(work, node)
        store(x, node, value)
        store(work, node, excess[node] * value)
        for slot in range(indptr[node], indptr[node + np.uint64(1)]):
            other = indices[slot]
            store(work, other, load(work, other) + weights[slot] * value)


@kernel
def sweep_backward(
    indptr: Ints,
    indices: Ints,
    weights: Floats,
    inverse: Floats,
    excess: Floats,
    b: Panel,
    x: Panel,
    work: Panel,
    first: int,
    stop: int,
) -> None:
    """Gauss-Seidel from the values in `work`, into `x`."""
    one, two = np.uint64(1), np.uint64(2)
    for step in range(stop - first):
        node = np.uint64(stop - 1 - step)
        even, odd = load(b, node), excess[node] * load(work, node)
        begin, end = indptr[node], indptr[node + one]
        while end > begin + one:  # Backwards too, so that the prefetcher sees one stream.
            even += weights[end - one] * load(work, indices[end - one])
            odd += weights[end - two] * load(work, indices[end - two])
            end -= two
        if end > begin:
            even += weights[begin] * load(work, indices[begin])
        store(work, node, inverse[node] * (even + odd))
        store(x, node, load(work, node))


@kernel
def transfer(
    indptr: Ints,
    indices: Ints,
    values: Floats,
    diagonal: Floats,
    x: Panel,
    y: Panel,
    out: Panel,
    first: int,
    stop: int,
) -> None:
    """Rows first..stop of `matrix x + diagonal y`, where the diagonal may be empty."""
    for row in range(np.uint64(first), np.uint64(stop)):
        running = diagonal[row] * load(y, row) if len(diagonal) else zero(x)
        for slot in range(indptr[row], indptr[row + np.uint64(1)]):
            running += values[slot] * load(x, indices[slot])
        store(out, row, running)
