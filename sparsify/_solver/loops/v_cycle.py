"""The steps of a multigrid V-cycle on `diag(1 / inverse - excess) - adjacency`.

A node whose `inverse` is zero is grounded: its value stays zero. A sweep covers the block of nodes
first..stop. In `indices`, a neighbour outside the block is replaced by the block's own *ghost* of
it, a row of `work` beyond those of the nodes. So blocks can be swept side by side.
"""

import numpy as np

from ..._runtime.jit import compiled
from ..._runtime.lanes import load, store, zero
from ..._runtime.prefetch import prefetch_ahead, prefetch_behind
from ..._runtime.types import Floats, Ints, Panel


@compiled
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
    """Give each block a ghost of every neighbour outside it, and return the number of ghosts.

    The blocks begin at the `cuts`. `sources` gets each ghost's node, and the result is -1 if it is
    too short. `local` gets the indices with ghosts put in, and `outside` each node's weight to
    other blocks. `ghost_of` is scratch space, and starts as -1.
    """
    count = 0
    n = len(outside)
    for block in range(len(cuts) - 1):
        first = cuts[block]
        stop = cuts[block + 1]
        first_ghost = count
        for node in range(first, stop):
            for slot in range(indptr[node], indptr[node + 1]):
                other = indices[slot]
                local[slot] = other
                if other < first or other >= stop:
                    if ghost_of[other] < first_ghost:
                        if count == len(sources):
                            return -1
                        ghost_of[other] = count
                        sources[count] = other
                        count += 1
                    local[slot] = n + ghost_of[other]
                    outside[node] += abs(weights[slot])
    return count


@compiled
def collect_ghosts(sources: Ints, work: Panel) -> None:
    """Add each ghost's row to its node's."""
    n = len(work) - len(sources)
    for ghost in range(len(sources)):
        store(work, sources[ghost], load(work, sources[ghost]) + load(work, n + ghost))


@compiled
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
    """Sweep Gauss-Seidel from zero. `work` gets the residual, and its ghosts must start as zero.

    Each node pushes its current to all its neighbours, so that the rows are read once, in order.
    """
    for node in range(np.uint64(first), np.uint64(stop)):
        store(work, node, load(b, node))
    for node in range(np.uint64(first), np.uint64(stop)):
        value = inverse[node] * load(work, node)
        store(x, node, value)
        store(work, node, excess[node] * value)
        for slot in range(indptr[node], indptr[node + np.uint64(1)]):
            prefetch_ahead(work, indices, slot)
            other = indices[slot]
            store(work, other, load(work, other) + weights[slot] * value)


@compiled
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
    """Sweep Gauss-Seidel backwards from the values in `work`, and write the result to `x` too."""
    one, two = np.uint64(1), np.uint64(2)
    for step in range(stop - first):
        node = np.uint64(stop - 1 - step)
        even = load(b, node)
        odd = excess[node] * load(work, node)
        begin, end = indptr[node], indptr[node + one]
        # The row is read backwards too, so that the prefetcher sees one stream.
        while end > begin + one:
            prefetch_behind(work, indices, end - one)
            prefetch_behind(work, indices, end - two)
            even += weights[end - one] * load(work, indices[end - one])
            odd += weights[end - two] * load(work, indices[end - two])
            end -= two
        if end > begin:
            prefetch_behind(work, indices, begin)
            even += weights[begin] * load(work, indices[begin])
        store(work, node, inverse[node] * (even + odd))
        store(x, node, load(work, node))


@compiled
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
    """Compute rows first..stop of `matrix x + diagonal y`, where the diagonal may be empty."""
    for row in range(np.uint64(first), np.uint64(stop)):
        running = diagonal[row] * load(y, row) if len(diagonal) else zero(x)
        for slot in range(indptr[row], indptr[row + np.uint64(1)]):
            prefetch_ahead(x, indices, slot)
            running += values[slot] * load(x, indices[slot])
        store(out, row, running)
