"""Products with a kernel's Laplacian through its tree, within a known error.

All pairs of points are divided among *jobs*, each between two boxes. A job computes its weights one
by one, expands them in a polynomial, or drops them. Each weight then errs by at most a `relative`
share of itself, or else by at most its job's *excess*. A Laplacian grows with each of its weights,
so the graph of the excesses bounds the second kind of error. See `loops/box_plans.py`.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..._graph.base import Potentials
from ..._graph.passes import Pass, Passes
from ..._runtime.lanes import LANES
from ..._runtime.threads import BLOCK, stop_if_cancelled
from ..._runtime.types import Floats, Ints, Panel
from ..base import add_up
from ..loops.box_plans import Prices, plan_pairs
from ..loops.box_products import Panels, Workspace, add_biclique_currents, run_jobs
from ..loops.boxes import STACK_DEPTH, Brackets
from ..loops.exponential import ROUGH_ERROR
from .polynomials import polynomials
from .tree import AXES_THAT_DOUBLE, Tree

# To find these again, time `python -m benchmarks --only kernels` at epsilon=0.5.
_PAIRWISE_POINTS = 100  # Boxes of up to this many points are not split.
_PAIRS_PER_POINT = 10.0  # Apart from its monomials, an expanded point costs so many pairs.
_PAIRS_PER_MONOMIAL = 0.65  # Each monomial adds so many.
_PAIR_IN_A_TILE = 1.2  # A pair costs this many times as much here as in the large tiles.
_COST_AT_ONCE = 2e7  # A task has a chance to stop after the work of so many pairs.


@dataclass
class Plan:
    """How products are divided into jobs. For `relative` and `negligible`, see `plan_pairs`.

    The jobs are found anew for each product, so they take no memory.
    """

    tree: Tree
    passes: Passes
    scale: float
    brackets: Brackets
    relative: float
    negligible: float = 0.0

    def __post_init__(self) -> None:
        """Find the `cost` in pairs of points, and share it out evenly among the parts."""
        parts = self.tree.parts()
        visit = Pass("planning", self._costs_of_pairs, None, np.concatenate)
        costs = self.passes.on_threads(visit, parts, 100 * len(self.tree.order))
        # The costliest pair of boxes goes first, and each goes to the part with the least load.
        loads = np.zeros(len(parts))
        owners = np.empty(len(costs), int)
        for pair in np.argsort(costs, kind="stable")[::-1]:
            owner = loads.argmin()
            owners[pair] = owner
            loads[owner] += costs[pair]
        self.cost = float(loads.sum())
        pairs = np.concatenate(parts)
        self._parts = [pairs[owners == part] for part in range(len(parts))]

    def beats_tiles(self) -> bool:
        """Is a product quicker this way than by tiles?"""
        n = len(self.tree.order)
        price = _PAIR_IN_A_TILE + self._axes / AXES_THAT_DOUBLE
        return self.cost * price < n * n / 2

    def multiply(self, panels: Sequence[Potentials]) -> list[Panel]:
        ordered = _InTreeOrder(self.tree.order, panels)
        products, _ = self._add_over_parts("multiplying", partial(self._run_jobs, ordered, 0))
        return ordered.restored(products)

    def degrees(self) -> Floats:
        order = self.tree.order
        task = partial(self._run_jobs, _InTreeOrder(order, []), len(order))
        _, degrees = self._add_over_parts("counting", task)
        return degrees[self.tree.places]

    def multiply_excess(self, potentials: Potentials) -> Panel:
        """Multiply by a graph that outweighs, edge by edge, any error beyond the `relative` one."""
        ordered = _InTreeOrder(self.tree.order, [potentials])

        def multiply(part: Ints) -> list[Panel]:
            out = np.zeros(ordered.x.shape)
            for jobs, excess, _ in self._jobs(part):
                add_biclique_currents(
                    self.tree.boxes,
                    jobs,
                    excess * self.scale,
                    ordered.indptr[0],
                    ordered.anchors[0],
                    ordered.x[0],
                    out[0],
                )
            return [out]

        (products,) = self._add_over_parts("bounding", multiply)
        return ordered.restored(products)[0]

    def _costs_of_pairs(self, part: Ints, _: None) -> Floats:
        """Return the cost of all jobs under each of the part's pairs of boxes."""
        costs = []
        for pair in part:
            batches = self._jobs(pair[None])
            costs.append(sum(cost for *_, cost in batches))
        return np.array(costs)

    def _add_over_parts(self, purpose: str, task: Callable[..., Any]) -> Any:
        """Run a pass whose task returns several arrays, and add up each over the parts."""
        visit = Pass(purpose, lambda part, _: task(part), None, add_up)
        return self.passes.on_threads(visit, self._parts, 100 * len(self.tree.order))

    def _run_jobs(
        self, ordered: "_InTreeOrder", n_degrees: int, part: Ints
    ) -> tuple[Panel, Floats]:
        """Return one part's share of the products, and of the degrees unless `n_degrees` is 0."""
        tree = self.tree
        out = np.zeros(ordered.x.shape)
        degrees = np.zeros(n_degrees)
        panels = Panels(ordered.indptr, ordered.anchors, ordered.x, out, degrees)
        monomials, _ = self._polynomials
        is_rough = self.relative > ROUGH_ERROR
        workspace = Workspace.new(_PAIRWISE_POINTS, len(monomials.parent), self._axes, len(out))
        for jobs, *_ in self._jobs(part):
            run_jobs(
                tree.boxes,
                monomials,
                tree.balls.centre,
                jobs,
                self.scale,
                tree.is_local,
                is_rough,
                panels,
                workspace,
            )
        return out, degrees

    def _jobs(self, part: Ints) -> Iterator[tuple[Ints, Floats, float]]:
        """Yield batches of jobs with their excesses and cost. Each batch overwrites the last."""
        tree = self.tree
        monomials, errors = self._polynomials
        per_point = _cost_of_a_point(monomials.counts)
        prices = Prices(errors, per_point, _PAIRWISE_POINTS, tree.is_gaussian, tree.is_local)
        stack = np.concatenate([part, np.zeros((STACK_DEPTH, 2), np.int64)])
        depth = len(part)
        jobs = np.empty((BLOCK, 4), np.int64)
        excess = np.empty(BLOCK)
        while depth:
            stop_if_cancelled()
            count, depth, cost = plan_pairs(
                tree.boxes,
                tree.balls,
                prices,
                self.brackets,
                self.relative,
                self.negligible / self.scale,
                stack,
                depth,
                _COST_AT_ONCE,
                jobs,
                excess,
            )
            yield jobs[:count], excess[:count], cost

    @property
    def _axes(self) -> int:
        return self.tree.boxes.low.shape[1]

    @property
    def _polynomials(self) -> Any:
        """The polynomials and their errors. Only a Gaussian has more than constants."""
        return polynomials(self._axes if self.tree.is_gaussian else 0)


def _cost_of_a_point(n_monomials: Ints) -> Floats:
    """Return what a point of an expanded box costs, in pairs, for each number of monomials."""
    return _PAIRS_PER_POINT + _PAIRS_PER_MONOMIAL * n_monomials


class _InTreeOrder:
    """Panels with their rows in the tree's order, and stacked as `Panels` holds them.

    A panel has a row for each node, and then one for each entry of its anchor paths. Narrow panels
    are widened, which costs little.
    """

    def __init__(self, order: Ints, panels: Sequence[Potentials]) -> None:
        n = len(order)
        most_anchors = max((len(paths.anchors) for paths, _ in panels), default=0)
        self.indptr = np.zeros((len(panels), n + 1), np.int64)
        self.anchors = np.zeros((len(panels), most_anchors), np.int64)
        self.x = np.zeros((len(panels), n + most_anchors, LANES))
        self._places: list[tuple[Ints, int | slice]] = []
        for at, ((indptr, anchors), x) in enumerate(panels):
            lengths = np.diff(indptr)[order]
            np.cumsum(lengths, out=self.indptr[at, 1:])
            # Each node's path of anchors moves with the node.
            new_slots = np.arange(len(anchors))
            old_slots = np.repeat(indptr[order] - self.indptr[at, :n], lengths) + new_slots
            self.anchors[at, new_slots] = anchors[old_slots]

            new_rows = np.empty(len(x), np.int64)
            new_rows[order] = np.arange(n)
            new_rows[n + old_slots] = n + new_slots
            columns = 0 if x.ndim == 1 else slice(None)
            self.x[at][new_rows, columns] = x
            self._places.append((new_rows, columns))

    def restored(self, stacked: Panel) -> list[Panel]:
        """Return each of the stacked results in the order and the shape of its own panel."""
        return [panel[place] for panel, place in zip(stacked, self._places, strict=True)]
