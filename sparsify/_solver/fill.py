"""The shape of a sparse factor, which depends on the matrix's pattern alone.

The nodes are eliminated in an order of minimum degree. Column k of the factor lists the neighbours
that the k-th node has when it goes. The first of those is its parent in the *elimination tree*, and
a column depends only on its descendants. So separate subtrees can be computed side by side.

A *supernode* is a run of columns in which each has the next as its parent, and otherwise the same
rows. Its columns line up, so they are worked on together.

The entries are counted before any is listed, so that callers can weigh the cost.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spilu

from .._graph.loops.adjacency import breadth_first
from .._runtime.caching import cached_property
from .._runtime.types import Floats, Ints
from .cholesky import WORK_AT_ONCE
from .cost_model import MAX_FACTOR_ENTRIES, TREE_LIKE
from .grounded import GroundedMatrix
from .loops import fill as loops

# If a level of a search has more nodes, the ordering is slow, and seldom finds little fill.
_WIDEST_ORDERED = 5000
WIDEST_SUPERNODE = 32  # The hardware follows about so many streams through memory.
WIDEST_RATIO = 1e300  # If two weights differ by more, a neighbour's share of a degree underflows.
_TASKS = 16  # The work is split into about so many subtrees, or more, to keep the threads level.


class Supernodes(NamedTuple):
    """Each supernode's columns, and the earlier supernodes that put fill into them.

    Supernode s has the columns from `firsts[s]` to `firsts[s + 1]`, and the `sources` from
    `starts[s]` to `starts[s + 1]`. Of a source's rows, the last `lengths` are in s or beyond.
    """

    firsts: Ints
    starts: Ints
    sources: Ints
    lengths: Ints


class Schedule(NamedTuple):
    """Stage 0 has the subtrees, and each later one a few of the supernodes above them."""

    stage_of: Ints
    tasks: list[list[Ints]]  # The tasks of one stage do not depend on each other.
    work: Floats  # For each supernode, this is about twice the multiplications that it causes.


class Fill:
    """The ungrounded nodes in their `order` of elimination, and the length of each column."""

    def __init__(self, matrix: GroundedMatrix, order: Ints, counts: Ints, parent: Ints) -> None:
        self._indptr, self._indices, _ = matrix.rows
        self.order = order
        self.column_of = _places(order, matrix.size)  # It is -1 for a grounded node.
        self.counts = counts
        self._parent = parent
        self.entries = int(counts.sum())
        self.work = float(counts @ counts.astype(float))  # This is about twice the multiplications.

    @classmethod
    def of(cls, matrix: GroundedMatrix) -> "Fill | None":
        """Return None if there is too much, or if the weights are beyond the factor's range."""
        indptr, indices, weights = matrix.rows
        free = np.flatnonzero(matrix.diagonal > 0)
        if len(free) == 0 or len(weights) >= 2**30 or not _is_within_range(matrix):
            return None
        is_narrow = len(breadth_first(matrix.rows, free, _WIDEST_ORDERED)) >= len(free)
        if not is_narrow and len(weights) > 2 * TREE_LIKE * matrix.size:
            return None

        order = free[_minimum_degree(matrix, free)]
        counts = np.zeros(len(free), np.int64)
        parent = np.full(len(free), -1)
        pattern = indptr, indices, order, _places(order, matrix.size)
        if not loops.count_columns(pattern, MAX_FACTOR_ENTRIES // 2, counts, parent):
            return None

        place = np.empty(len(free), np.int64)
        loops.postorder(parent, place)
        moved = _places(place, len(place))
        parent = np.where(parent < 0, -1, place[parent])[moved]
        return cls(matrix, order[moved], counts[moved], parent)

    def fits(self, matrix: GroundedMatrix) -> bool:
        """Tell whether this is also the shape of that matrix's factor."""
        return (
            np.array_equal(matrix.diagonal > 0, self.column_of >= 0)
            and np.array_equal(matrix.rows.indptr, self._indptr)
            and np.array_equal(matrix.rows.indices, self._indices)
            and _is_within_range(matrix)
        )

    @cached_property
    def pattern(self) -> tuple[Ints, Ints]:
        """Where each column starts, and the ascending rows of all columns."""
        indptr = np.concatenate([[0], np.cumsum(self.counts)])
        rows = np.empty(self.entries, np.int32)
        own = self._indptr, self._indices, self.order, self.column_of
        loops.list_rows(own, self._parent, self._firsts, self._supernode_of, indptr, rows)
        return indptr, rows

    @cached_property
    def supernodes(self) -> Supernodes:
        firsts = self._firsts
        return Supernodes(firsts, *loops.list_sources(*self.pattern, firsts, self._supernode_of))

    @cached_property
    def schedule(self) -> Schedule:
        firsts = self._firsts
        work = np.add.reduceat(self.counts.astype(float) ** 2, firsts[:-1])
        above = self._parent[firsts[1:] - 1]
        parent = np.where(above < 0, -1, self._supernode_of[above])
        subtree_work = loops.sum_over_subtrees(parent, work)
        most_work = min(max(self.work / _TASKS, WORK_AT_ONCE / 1000), WORK_AT_ONCE)
        is_top = subtree_work > most_work

        # In postorder a subtree ends at its root, so tasks may be cut there.
        lower = np.flatnonzero(~is_top)
        is_root = (parent[lower] < 0) | is_top[parent[lower]]
        ends = np.flatnonzero(is_root) + 1
        batch = np.cumsum(subtree_work[lower[is_root]]) // most_work
        tasks: list[list[Ints]] = [np.split(lower, ends[:-1][np.diff(batch) > 0])]

        top = np.flatnonzero(is_top)
        batch = np.cumsum(work[top]) // (most_work / 2)
        stage_of = np.zeros(len(work), np.int64)
        for run in np.split(top, np.flatnonzero(np.diff(batch)) + 1):
            stage_of[run] = len(tasks)
            tasks.append([run])
        return Schedule(stage_of, tasks, work)

    @cached_property
    def _firsts(self) -> Ints:
        """The first column of each supernode, and then the number of columns."""
        columns = np.arange(len(self.counts))
        continues = (self._parent[:-1] == columns[1:]) & (self.counts[:-1] == self.counts[1:] + 1)
        run_start = np.maximum.accumulate(np.where(np.append(False, continues), 0, columns))
        firsts = np.flatnonzero((columns - run_start) % WIDEST_SUPERNODE == 0)
        return np.append(firsts, len(columns))

    @cached_property
    def _supernode_of(self) -> Ints:
        return np.repeat(np.arange(len(self._firsts) - 1), np.diff(self._firsts))


def _is_within_range(matrix: GroundedMatrix) -> bool:
    lightest = np.abs(matrix.rows.weights).min(initial=np.inf)
    return bool(lightest >= matrix.diagonal.max() / WIDEST_RATIO)


def _places(order: Ints, size: int) -> Ints:
    """Return where each of `size` nodes stands in the order, or -1."""
    places = np.full(size, -1)
    places[order] = np.arange(len(order))
    return places


def _minimum_degree(matrix: GroundedMatrix, free: Ints) -> Ints:
    """Order the free nodes. SciPy gives SuperLU's order only with a factor, so that drops all."""
    indptr, indices, _ = matrix.rows
    layout = np.ones(len(indices)), indices, indptr.astype(np.int32)
    pattern = sparse.csr_array(layout, (matrix.size, matrix.size))[free][:, free]
    dominant = (pattern + sparse.diags_array(2.0 * np.diff(pattern.indptr) + 1)).T
    options = {"SymmetricMode": True}
    found = spilu(dominant, 1.0, 1, None, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
    return _places(found.perm_c, len(free))
