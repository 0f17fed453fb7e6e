"""Products with a kernel's Laplacian through its tree, within a known error."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..._graph.base import Potentials
from ..._graph.passes import Pass, Passes
from ..._runtime.lanes import LANES
from ..._runtime.threads import stop_if_cancelled
from ..._runtime.types import Floats, Ints, Panel
from ..base import add_up
from ..loops.box_plans import Prices, plan_pairs
from ..loops.box_products import Panels, Workspace, add_biclique_currents, run_jobs
from ..loops.boxes import STACK_DEPTH, Brackets
from ..loops.exponential import ROUGH_ERROR
from .polynomials import polynomials
from .tree import AXES_THAT_DOUBLE, Tree

# Tuned: `python -m benchmarks --only kernels`, on the time at epsilon=0.5.
_PAIRWISE_POINTS = 100
_PAIRS_PER_POINT, _PAIRS_PER_MONOMIAL = 11.0, 0.65  # What a point of an expanded box costs.
# What a pair costs here over its cost in the large tiles, and the further factor for one column.
_PAIR_IN_A_TILE, _IF_NARROW = 1.2, 1.8
_JOBS_AT_ONCE, _COST_AT_ONCE = 2**12, 2e7  # Between two chances to stop.


@dataclass
class Plan:
    """See `plan_pairs`. The jobs are found anew for each product, so they take no memory."""

    tree: Tree
    passes: Passes
    scale: float
    brackets: Brackets
    relative: float
    negligible: float = 0.0

    def __post_init__(self) -> None:
        """Finds the `cost` in pairs of points, and shares it out evenly among the parts."""
        self._parts, self.cost = self.tree.parts(), 0.0

        def costs(part: Ints) -> Floats:
            return np.array([sum(cost for *_, cost in self._jobs(pair[None])) for pair in part])

        visit = Pass("planning", lambda part, _: costs(part), None, np.concatenate)
        found = self.passes.on_threads(visit, self._parts, 100 * len(self.tree.order))
        loads, owners = np.zeros(len(self._parts)), np.empty(len(found), int)
        for pair in np.argsort(found, kind="stable")[::-1]:
            owners[pair] = loads.argmin()
            loads[owners[pair]] += found[pair]
        pairs, self.cost = np.concatenate(self._parts), float(loads.sum())
        self._parts = [pairs[owners == part] for part in range(len(loads))]

    def beats_tiles(self, is_narrow: bool = False) -> bool:
        n, axes = len(self.tree.order), self.tree.boxes.low.shape[1]
        price = _PAIR_IN_A_TILE * (_IF_NARROW if is_narrow else 1) + axes / AXES_THAT_DOUBLE
        return self.cost * price < n * n / 2

    def multiply(self, panels: Sequence[Potentials]) -> list[Panel]:
        ordered = _InTreeOrder(self.tree.order, panels)
        return ordered.restored(self._run("multiplying", partial(self._sums, ordered, 0))[0])

    def degrees(self) -> Floats:
        order = self.tree.order
        task = partial(self._sums, _InTreeOrder(order, []), len(order))
        return self._run("counting", task)[1][self.tree.places]

    def multiply_excess(self, potentials: Potentials) -> Panel:
        """By a graph that outweighs, edge by edge, whatever error exceeds the `relative` one."""
        ordered = _InTreeOrder(self.tree.order, [potentials])

        def multiply(part: Ints) -> list[Panel]:
            out, given = np.zeros(ordered.x.shape), (ordered.indptr, ordered.anchors, ordered.x)
            for jobs, excess, _ in self._jobs(part):
                arrays = (each[0] for each in (*given, out))
                add_biclique_currents(self.tree.boxes, jobs, excess * self.scale, *arrays)
            return [out]

        return ordered.restored(self._run("bounding", multiply)[0])[0]

    def _run(self, purpose: str, task: Callable[..., Any]) -> Any:
        visit = Pass(purpose, lambda part, _: task(part), None, add_up)
        return self.passes.on_threads(visit, self._parts, 100 * len(self.tree.order))

    def _sums(self, given: "_InTreeOrder", n_degrees: int, part: Ints) -> tuple[Panel, Floats]:
        tree, out, degrees = self.tree, np.zeros(given.x.shape), np.zeros(n_degrees)
        panels = Panels(given.indptr, given.anchors, given.x, out, degrees)
        monomials, is_rough = self._polynomials[0], self.relative > ROUGH_ERROR
        sizes = _PAIRWISE_POINTS, len(monomials.parent), tree.boxes.low.shape[1], len(out)
        settings = self.scale, tree.is_local, is_rough, panels, Workspace.new(*sizes)
        for jobs, *_ in self._jobs(part):
            run_jobs(tree.boxes, monomials, tree.balls.centre, jobs, *settings)
        return out, degrees

    def _jobs(self, part: Ints) -> Iterator[tuple[Ints, Floats, float]]:
        (monomials, errors), tree, depth = self._polynomials, self.tree, len(part)
        per_point = _PAIRS_PER_POINT + _PAIRS_PER_MONOMIAL * monomials.counts
        prices = Prices(errors, per_point, _PAIRWISE_POINTS, tree.is_gaussian, tree.is_local)
        stack = np.concatenate([part, np.zeros((STACK_DEPTH, 2), np.int64)])
        jobs, excess = np.empty((_JOBS_AT_ONCE, 4), np.int64), np.empty(_JOBS_AT_ONCE)
        while depth:
            stop_if_cancelled()
            count, depth, cost = plan_pairs(
                *(tree.boxes, tree.balls, prices, self.brackets, self.relative),
                *(self.negligible / self.scale, stack, depth, _COST_AT_ONCE, jobs, excess),
            )
            yield jobs[:count], excess[:count], cost

    @property
    def _polynomials(self) -> Any:
        return polynomials(self.tree.boxes.low.shape[1] if self.tree.is_gaussian else 0)


class _InTreeOrder:
    """Stacked as `Panels` holds them. Narrow ones are widened, which costs little."""

    def __init__(self, order: Ints, panels: Sequence[Potentials]) -> None:
        n, most = len(order), max((len(paths.anchors) for paths, _ in panels), default=0)
        self.indptr = np.zeros((len(panels), n + 1), np.int64)
        self.anchors = np.zeros((len(panels), most), np.int64)
        self.x = np.zeros((len(panels), n + most, LANES))
        self._places: list[tuple[Ints, int | slice]] = []
        for at, ((indptr, anchors), x) in enumerate(panels):
            lengths, ranks = np.diff(indptr)[order], np.arange(len(anchors))
            np.cumsum(lengths, out=self.indptr[at, 1:])
            slots = np.repeat(indptr[order] - self.indptr[at, :n], lengths) + ranks
            self.anchors[at, ranks], rows = anchors[slots], np.empty(len(x), np.int64)
            rows[order], rows[n + slots] = np.arange(n), n + ranks
            self._places.append((rows, 0 if x.ndim == 1 else slice(None)))
            self.x[at][self._places[-1]] = x

    def restored(self, stacked: Panel) -> list[Panel]:
        return [panel[place] for panel, place in zip(stacked, self._places, strict=True)]
