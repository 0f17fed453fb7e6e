"""An exact sparse factor, for meshes, grids and graphs that are nearly trees.

The nodes are eliminated by the star-mesh transform (see `star_mesh.py`), in an order of minimum
degree. Nothing is subtracted, so the factor is accurate however widely the weights range. A
library's Cholesky or LU factor would lose the pivots behind a weak cut, and along a long chain.

With negative weights the same steps are Cholesky's, and as accurate as his.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np
from scipy import sparse

from .._graph.coordinates import Operator
from .._runtime.lanes import LANES, new_panel
from .._runtime.threads import parallel_map, thread_count
from .._runtime.types import Floats, Ints, Panel
from .cholesky import WORK_AT_ONCE
from .fill import WIDEST_SUPERNODE, Fill
from .grounded import GroundedMatrix
from .loops import sparse_factor as loops

Report = Callable[[float], None]  # Is told each share of the work that has been done.


def _ignore(_: float) -> None:
    """For work that nobody watches."""


class SparseFactor:
    """The factor of a grounded matrix whose shape is `fill`. Grounded nodes get zero potential."""

    def __init__(self, fill: Fill, matrix: GroundedMatrix, report: Report = _ignore) -> None:
        self._order = fill.order
        self._column_of = fill.column_of
        self._factor = *fill.pattern, np.zeros(fill.entries + LANES)
        self.pivots = np.empty(len(fill.order))  # A pivot is the degree of a node when it goes.
        self._grounding = np.broadcast_to(matrix.grounding, matrix.size)[fill.order].astype(float)
        self._eliminate(fill, matrix, report)
        self.summary = f"an exact sparse factor of {fill.entries:,} entries"

    def operator(self, narrow: bool = False) -> Operator:
        work = new_panel(len(self._order), narrow)

        def apply(residual: Panel, out: Panel) -> None:
            residual.take(self._order, axis=0, out=work, mode="clip")
            loops.pass_on(self._factor, work)
            loops.settle(self._factor, self.pivots, work)
            out[:] = 0
            out[self._order] = work

        return apply

    def dipole_potentials(self, sources: Ints, sinks: Ints) -> Panel:
        """For up to eight unit currents, each between two nodes, accurate to its own resistance."""
        n = len(self._order)
        # What leaks must be negligible even at the lowest degree, and for the highest one's dipole.
        digits = np.log10(self.pivots.max()) - np.log10(self.pivots.min()) + 2 * np.log10(n)
        parts = np.zeros((n + 1, 2 + int(digits) // 15))
        work = new_panel(n)
        ends = zip(self._column_of[sources].tolist(), self._column_of[sinks].tolist(), strict=True)
        for lane, (source, sink) in enumerate(ends):
            currents = np.zeros(n)
            loops.pass_on_exactly(
                self._factor, self.pivots, self._grounding, source, sink, parts, currents
            )
            work[:, lane] = currents
        loops.settle(self._factor, self.pivots, work)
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
                self._factor, self.pivots, self._grounding, between, to_ground, front, begin, end
            )
            report(work[begin:end].sum() / max(work.sum(), 1))
        earlier = np.minimum(self._column_of[u], self._column_of[v])
        later = np.maximum(self._column_of[u], self._column_of[v])
        across = to_ground[later]
        if (is_inner := earlier >= 0).any():
            table = sparse.csr_array((between, rows, indptr.astype(np.int32)), (n, n))
            across[is_inner] = table[earlier[is_inner], later[is_inner]]
        return to_ground[self._column_of], across

    def _eliminate(self, fill: Fill, matrix: GroundedMatrix, report: Report) -> None:
        """Finish each stage's supernodes, and then pass their fill on to those of later stages."""
        stage_of, stages, work = fill.schedule
        operands = (
            (*matrix.rows, fill.order, fill.column_of),
            self._factor,
            self.pivots,
            self._grounding,
            tuple(fill.supernodes),
            stage_of,
        )
        longest = (int(fill.counts.max()) // LANES + 2) * LANES

        def run(stage: int, targets: Ints) -> None:
            scratch = (
                np.empty(len(fill.order), np.int32),
                np.empty(longest, np.int32),
                np.empty((loops.TARGETS_AT_ONCE, longest)),
                np.empty((WIDEST_SUPERNODE, loops.TARGETS_AT_ONCE)),
            )
            loops.eliminate_supernodes(*operands, stage, targets, scratch)

        later = np.flatnonzero(stage_of)
        n_shares = 2 * thread_count()  # How the targets are shared out has no effect on the sums.
        for stage, tasks in enumerate(stages):
            stage_work = sum(work[task].sum() for task in tasks)
            parallel_map(partial(run, stage), tasks, int(stage_work // LANES))
            later = later[stage_of[later] > stage]
            shares = [later[at::n_shares].copy() for at in range(min(n_shares, len(later)))]
            parallel_map(partial(run, stage), shares, int(stage_work // LANES))
            report(stage_work / max(fill.work, 1))


def _slices(work: np.ndarray) -> list[tuple[int, int]]:
    """Ranges of items that take under a second each, as compiled code ignores interrupts."""
    stops = np.flatnonzero(np.diff(np.cumsum(work) // WORK_AT_ONCE)) + 1
    return list(pairwise([0, *stops.tolist(), len(work)]))
