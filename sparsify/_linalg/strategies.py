"""Solving for many panels with the chosen preconditioner, and moving on if it is too slow."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

from .._graph.edge_list import EdgeList
from .._kernels.lanes import LANES
from .._solver.approximation import Accept, Approximation
from .._solver.builder import Builder
from .._solver.conjugate_gradient import NotConverged
from .._solver.preconditioners import Choice, PreconditionerSelector
from .._solver.system import Stalled, System
from .._sparsifier import Sparsifier
from .._utils.types import Panel

Outcome = TypeVar("Outcome")

# Tuned: `python -m benchmarks --only solver`.
_PANEL_LOAD = 1.4  # Single columns that take as long as a panel of eight beside others.
_REUSE = 0.5  # A solver is expected to get this share of its past work again.


class PreconditionedCG:
    """With `move_on`, a solve that is too slow goes on from its iterate with the next choice."""

    def __init__(
        self,
        system: System,
        choice: Choice,
        move_on: Callable[[str, NotConverged], Choice] | None = None,
    ) -> None:
        self._system, self.choice, self._move_on = system, choice, move_on
        self.iterations: list[int] = []  # Of each solve that kept to one choice.

    def solve(
        self, b: Panel, accept: Accept, rtol: float, start: Panel | None = None
    ) -> Approximation:
        while True:
            try:
                found, count = self._system.iterate(self.choice, b, accept, rtol, start)
            except Stalled as failure:
                if self._move_on is None:
                    raise
                self.choice, start = self._move_on(self.choice.strategy, failure), failure.x
                self.iterations.clear()
            else:
                self.iterations.append(count)
                return found


class Strategies:
    """`strategy` is "auto", or the one to use come what may."""

    def __init__(self, system: System, has_ground: bool, strategy: str) -> None:
        builder = Builder(system.assembly, partial(sparsified, has_ground=has_ground))
        self._selector = PreconditionerSelector(builder, strategy, system.is_stand_in)
        self._system, self.is_graded = system, self._selector.is_graded
        self._latest: Choice | None = None
        self._past_load = 0.0

    def choice(self) -> Choice:
        """That of the last solve, or else that for a single column."""
        return self._latest or self._selector.choose(1)

    def for_panels(
        self, columns: int, task: Callable[[slice, PreconditionedCG], Outcome]
    ) -> list[Outcome]:
        """`task` of each eight columns.

        Of several panels, all start again if one stalls, so it does not matter which came first.
        So does one on a graded graph, whose light parts a stalled iteration can leave far off.
        """
        blocks = [slice(first, min(first + LANES, columns)) for first in range(0, columns, LANES)]
        own_load = 1 if columns <= 1 else _PANEL_LOAD * len(blocks)
        load = max(own_load, _REUSE * self._past_load)
        self._past_load += own_load

        def move_on(strategy: str, failure: NotConverged) -> Choice:
            self._selector.give_up(strategy, failure)
            return self._selector.choose(load)

        keeps_iterate = len(blocks) == 1 and not self.is_graded
        work = self._system.graph.n_edges + 4 * self._system.graph.n_nodes
        choice = self._selector.choose(load)
        while True:
            pcg = PreconditionedCG(self._system, choice, move_on if keeps_iterate else None)
            try:
                outcomes = self._system.operator.side_by_side(
                    partial(_call, task, pcg), blocks, work
                )
            except NotConverged as failure:
                choice = move_on(pcg.choice.strategy, failure)
            else:
                self._latest = pcg.choice
                if pcg.iterations:
                    self._selector.observe(pcg.choice.strategy, max(pcg.iterations))
                return outcomes


def _call(
    task: Callable[[slice, PreconditionedCG], Outcome], pcg: PreconditionedCG, block: slice
) -> Outcome:
    return task(block, pcg)


def sparsified(graph: EdgeList, edges: int, has_ground: bool) -> EdgeList:
    """Edges to the ground stand for a diagonal, so all of them are kept."""
    ground = graph.n_nodes - 1 if has_ground else -1
    is_to_ground = (graph.u == ground) | (graph.v == ground)
    sparsifier = Sparsifier(graph.take(~is_to_ground), seed=0, progress=False)
    return sparsifier.sample(edges=edges).graph.joined(graph.take(is_to_ground))
