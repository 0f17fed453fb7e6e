"""An exact sparse factor, for meshes, grids and graphs that are nearly trees.

The nodes are eliminated by the star-mesh transform (see `star_mesh.py`), in an order of minimum
degree. Nothing is subtracted, so the factor is accurate however widely the weights range. A
library's Cholesky or LU factor would lose the pivots behind a weak cut, and along a long chain.

The entries are counted before any is computed, so that callers can weigh the cost.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spilu

from .._graph.coordinates import Operator
from .._graph.loops.adjacency import breadth_first
from .._runtime.lanes import LANES, new_panel
from .._runtime.types import Floats, Ints, Panel
from .cholesky import WORK_AT_ONCE
from .cost_model import TREE_LIKE
from .grounded import GroundedMatrix
from .loops import sparse_factor as loops

_MOST_SPARSE_ENTRIES = 2**27  # They take 1.6 GB.
# Nodes in one level of a search. Beyond it the ordering is slow, and seldom finds little fill.
_WIDEST_ORDERED = 5000
_WIDEST_SUPERNODE = 32  # Columns. The hardware follows about so many streams through memory.
WIDEST_RATIO = 1e300  # Of two weights. Beyond it, a neighbour's share of a degree would underflow.


Report = Callable[[float], None]  # Is told each share of the work that has been done.


def _ignore(_: float) -> None:
    """For work that nobody watches."""


class Fill(NamedTuple):
    """The ungrounded nodes in their order of elimination, and the shape of the factor."""

    order: Ints
    adjacency: sparse.csr_array  # Among those nodes, in that order.
    grounding: Floats  # The weight from each to the ground.
    counts: Ints  # The neighbours that each has when it goes.
    parent: Ints  # The first of those, or -1.

    @property
    def entries(self) -> int:
        return int(self.counts.sum())

    @property
    def work(self) -> float:
        """About twice the multiplications."""
        return float(self.counts @ self.counts.astype(float))

    @classmethod
    def of(cls, grounded: GroundedMatrix) -> "Fill | None":
        """None if there is too much, or if the weights are beyond the factor's range."""
        indptr, indices, weights = grounded.rows
        n = grounded.size
        is_free = grounded.diagonal > 0
        free = np.flatnonzero(is_free)
        if len(free) == 0 or len(weights) >= 2**30:
            return None
        if weights.min(initial=np.inf) < grounded.diagonal.max() / WIDEST_RATIO:
            return None
        is_narrow = len(breadth_first(grounded.rows, free, _WIDEST_ORDERED)) >= len(free)
        if not is_narrow and len(weights) > 2 * TREE_LIKE * n:
            return None

        layout = weights, indices.astype(np.int32), indptr.astype(np.int32)
        whole = sparse.csr_array(layout, (n, n))
        grounding = whole @ ~is_free + grounded.grounding
        order = free[_minimum_degree(whole[free][:, free])]
        adjacency = whole[order][:, order]
        counts = np.zeros(len(free), np.int64)
        parent = np.full(len(free), -1)
        pattern = _pattern(adjacency)
        if not loops.count_columns(*pattern, _MOST_SPARSE_ENTRIES, counts, parent):
            return None

        place = np.empty(len(free), np.int64)
        loops.postorder(parent, place)
        moved = np.argsort(place)
        parent = np.where(parent < 0, -1, place[parent])[moved]
        order = order[moved]
        return cls(order, adjacency[moved][:, moved], grounding[order], counts[moved], parent)


class SparseFactor:
    """Of a grounded matrix on `size` nodes. Potentials at the grounded ones are zero."""

    def __init__(self, fill: Fill, size: int, report: Report = _ignore) -> None:
        self._order = fill.order
        n = len(fill.order)
        self._column_of = np.full(size, -1)
        self._column_of[fill.order] = np.arange(n)
        indptr = np.concatenate([[0], np.cumsum(fill.counts)])
        rows = np.empty(fill.entries, np.int32)
        loops.list_rows(*_pattern(fill.adjacency), fill.parent, indptr[:-1].copy(), rows)
        self._factor = indptr, rows, np.zeros(fill.entries + 2 * LANES)
        self._degrees = np.empty(n)
        self._grounding = fill.grounding.copy()
        self._eliminate(fill, report)
        self.summary = f"an exact sparse factor of {len(rows):,} entries"

    def operator(self, narrow: bool = False) -> Operator:
        work = new_panel(len(self._order), narrow)

        def apply(residual: Panel, out: Panel) -> None:
            residual.take(self._order, axis=0, out=work, mode="clip")
            loops.pass_on(self._factor, work)
            loops.settle(self._factor, self._degrees, work)
            out[:] = 0
            out[self._order] = work

        return apply

    def dipole_potentials(self, sources: Ints, sinks: Ints) -> Panel:
        """For up to eight unit currents, each between two nodes, accurate to its own resistance."""
        n = len(self._order)
        # What leaks must be negligible even at the lowest degree, and for the highest one's dipole.
        digits = np.log10(self._degrees.max()) - np.log10(self._degrees.min()) + 2 * np.log10(n)
        parts = np.zeros((n + 1, 2 + int(digits) // 15))
        work = new_panel(n)
        ends = zip(self._column_of[sources].tolist(), self._column_of[sinks].tolist(), strict=True)
        for lane, (source, sink) in enumerate(ends):
            currents = np.zeros(n)
            loops.pass_on_exactly(
                self._factor, self._degrees, self._grounding, source, sink, parts, currents
            )
            work[:, lane] = currents
        loops.settle(self._factor, self._degrees, work)
        out = new_panel(len(self._column_of))
        out[self._order] = work
        return out

    def resistances(self, u: Ints, v: Ints, report: Report) -> tuple[Floats, Floats]:
        """From each node to the ground, and across these edges of the matrix."""
        indptr, rows, _ = self._factor
        n = len(self._order)
        counts = np.diff(indptr)
        between = np.empty(len(rows))
        to_ground = np.zeros(n + 1)  # The last entry serves the grounded nodes.
        front = np.empty((counts.max() + 2, counts.max() + 2))
        work = counts.astype(float) ** 2
        for begin, end in reversed(_slices(work)):
            loops.fill_resistances(
                self._factor, self._degrees, self._grounding, between, to_ground, front, begin, end
            )
            report(work[begin:end].sum() / max(work.sum(), 1))
        earlier = np.minimum(self._column_of[u], self._column_of[v])
        later = np.maximum(self._column_of[u], self._column_of[v])
        across = to_ground[later]
        if (is_inner := earlier >= 0).any():
            table = sparse.csr_array((between, rows, indptr.astype(np.int32)), (n, n))
            across[is_inner] = table[earlier[is_inner], later[is_inner]]
        return to_ground[self._column_of], across

    def _eliminate(self, fill: Fill, report: Report) -> None:
        n = len(fill.order)
        firsts = _supernodes(fill)
        n_supernodes = len(firsts) - 1
        supernode_of = np.repeat(np.arange(n_supernodes), np.diff(firsts))
        queues = tuple(np.full((3, n_supernodes), -1))
        longest = (int(fill.counts.max()) // LANES + 3) * LANES
        scratch = (
            np.empty(n, np.int64),
            np.empty((loops.TARGETS_AT_ONCE, longest)),
            np.empty((_WIDEST_SUPERNODE, loops.TARGETS_AT_ONCE)),
        )
        adjacency = *_pattern(fill.adjacency), fill.adjacency.data
        # A column gets fill from each earlier one that has it as a row.
        work = np.bincount(self._factor[1], minlength=n) * fill.counts.astype(float)
        total = max(work.sum(), 1)
        for begin, end in _slices(np.bincount(supernode_of, work)):
            loops.eliminate_supernodes(
                adjacency,
                self._factor,
                self._degrees,
                self._grounding,
                firsts,
                supernode_of,
                queues,
                scratch,
                begin,
                end,
            )
            report(work[firsts[begin] : firsts[end]].sum() / total)


def _minimum_degree(adjacency: sparse.csr_array) -> Ints:
    """SciPy gives SuperLU's ordering only with a factor, so ask for one that drops everything."""
    indptr, indices = _pattern(adjacency)
    pattern = sparse.csc_array((np.ones(len(indices)), indices, indptr), adjacency.shape)
    dominant = sparse.csc_array(pattern + sparse.diags_array(2.0 * np.diff(indptr) + 1))
    options = {"SymmetricMode": True}
    found = spilu(dominant, 1.0, 1, None, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
    return np.argsort(found.perm_c)


def _pattern(adjacency: sparse.csr_array) -> tuple[Ints, Ints]:
    """In one dtype, so that the loops are compiled once."""
    indptr = adjacency.indptr.astype(np.int32, copy=False)
    return indptr, adjacency.indices.astype(np.int32, copy=False)


def _supernodes(fill: Fill) -> Ints:
    """The first column of each, and then the number of columns."""
    n = len(fill.counts)
    columns = np.arange(n)
    continues = (fill.parent[:-1] == columns[1:]) & (fill.counts[:-1] == fill.counts[1:] + 1)
    run_start = np.maximum.accumulate(np.where(np.append(False, continues), 0, columns))
    return np.append(np.flatnonzero((columns - run_start) % _WIDEST_SUPERNODE == 0), n)


def _slices(work: np.ndarray) -> list[tuple[int, int]]:
    """Ranges of items that take under a second each, as compiled code ignores interrupts."""
    stops = np.flatnonzero(np.diff(np.cumsum(work) // WORK_AT_ONCE)) + 1
    return list(pairwise([0, *stops.tolist(), len(work)]))
