"""The loops that find the shape of a sparse factor. `_solver/fill.py` explains the terms.

A `Pattern` has the compressed rows of the matrix, the node of each column of the factor, and the
column of each node, which is -1 if the node is grounded.
"""

import numpy as np

from ..._runtime.jit import compiled
from ..._runtime.types import Floats, Ints

Pattern = tuple[Ints, Ints, Ints, Ints]


@compiled
def count_columns(pattern: Pattern, most: int, counts: Ints, parent: Ints) -> bool:
    """Find each column's length and parent, by walking up the tree from the entries of each row.

    Returns False as soon as the lengths exceed `most` in all.
    """
    indptr, indices, order, column_of = pattern
    entries = 0
    seen_by = np.full(len(counts), -1)
    for row in range(len(counts)):
        seen_by[row] = row
        for slot in range(indptr[order[row]], indptr[order[row] + 1]):
            column = column_of[indices[slot]]
            while 0 <= column < row and seen_by[column] != row:
                seen_by[column] = row
                counts[column] += 1
                entries += 1
                if parent[column] < 0:
                    parent[column] = row
                column = parent[column]
        if entries > most:
            return False
    return True


@compiled
def sum_over_subtrees(parent: Ints, values: Floats) -> Floats:
    """Add to each value those of its descendants, which all come before it."""
    sums = values.copy()
    for child in range(len(parent)):
        if parent[child] >= 0:
            sums[parent[child]] += sums[child]
    return sums


@compiled
def postorder(parent: Ints, place: Ints) -> None:
    """Give each column a place right after its subtree, which brings supernodes together."""
    sizes = sum_over_subtrees(parent, np.ones(len(parent)))
    free_below = np.full(len(parent) + 1, len(parent))  # The last entry serves the roots.
    for column in range(len(parent) - 1, -1, -1):
        place[column] = free_below[parent[column]] - 1
        free_below[parent[column]] -= int(sizes[column])
        free_below[column] = place[column]


@compiled
def list_rows(
    pattern: Pattern, parent: Ints, firsts: Ints, supernode_of: Ints, starts: Ints, rows: Ints
) -> None:
    """List each column's rows in ascending order, from `starts[column]` on.

    This is the walk of `count_columns`, but by supernodes, whose last columns give the others.
    """
    indptr, indices, order, column_of = pattern
    cursors = starts[firsts[1:] - 1]
    seen_by = np.full(len(firsts) - 1, -1)
    for row in range(len(parent)):
        seen_by[supernode_of[row]] = row
        for slot in range(indptr[order[row]], indptr[order[row] + 1]):
            column = column_of[indices[slot]]
            while 0 <= column < row and seen_by[supernode_of[column]] != row:
                supernode = supernode_of[column]
                seen_by[supernode] = row
                rows[cursors[supernode]] = row
                cursors[supernode] += 1
                column = parent[firsts[supernode + 1] - 1]
    for supernode in range(len(firsts) - 1):
        for column in range(firsts[supernode + 1] - 2, firsts[supernode] - 1, -1):
            start = np.uint64(starts[column])
            following = np.uint64(starts[column + 1])
            rows[start] = column + 1
            for at in range(np.uint64(starts[column + 2]) - following):
                rows[start + at + np.uint64(1)] = rows[following + at]


@compiled
def list_sources(
    starts: Ints, rows: Ints, firsts: Ints, supernode_of: Ints
) -> tuple[Ints, Ints, Ints]:
    """Return the last three arrays of `Supernodes`. One pass counts, and a second one lists."""
    cursors = np.zeros(len(firsts) + 1, np.int64)
    for source in range(len(firsts) - 1):
        target = -1
        for slot in range(starts[firsts[source + 1] - 1], starts[firsts[source + 1]]):
            if supernode_of[rows[slot]] != target:
                target = supernode_of[rows[slot]]
                cursors[target + 2] += 1
    for target in range(len(firsts)):
        cursors[target + 1] += cursors[target]

    sources = np.empty(cursors[-1], np.int32)
    lengths = np.empty(cursors[-1], np.int32)
    for source in range(len(firsts) - 1):
        target = -1
        end = starts[firsts[source + 1]]
        for slot in range(starts[firsts[source + 1] - 1], end):
            if supernode_of[rows[slot]] != target:
                target = supernode_of[rows[slot]]
                sources[cursors[target + 1]] = source
                lengths[cursors[target + 1]] = end - slot
                cursors[target + 1] += 1
    return cursors[:-1], sources, lengths
