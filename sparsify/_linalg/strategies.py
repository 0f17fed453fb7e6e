"""Solving for many panels with the chosen preconditioner, and again if it stalls."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

from .._graph.edge_list import EdgeList
from .._kernels.lanes import LANES
from .._solver.conjugate_gradient import Iterate, NotConverged
from .._solver.preconditioners import Choice, PreconditionerSelector
from .._solver.system import Accept, System
from .._sparsifier import Sparsifier
from .._utils.types import Panel

Outcome = TypeVar("Outcome")


class PreconditionedCG(NamedTuple):
    system: System
    choice: Choice

    def solve(self, b: Panel, accept: Accept, rtol: float) -> Iterate:
        return self.system.iterate(self.choice, b, accept, rtol)


class Strategies:
    """`strategy` is "auto", or the one to use come what may."""

    def __init__(self, system: System, has_ground: bool, strategy: str) -> None:
        sparsified = partial(_sparsified, system.graph, has_ground)
        is_stand_in = system.operator is not system.laplacian
        self._selector = PreconditionerSelector(
            system.laplacian, system.matrix, strategy, sparsified, is_stand_in
        )
        self._system, self.is_graded = system, self._selector.is_graded
        self._panels, self._panels_solved = 1, 0

    def choice(self) -> Choice:
        """For as many right-hand sides as came last."""
        return self._selector.choose(self._panels)

    def for_panels(
        self, columns: int, task: Callable[[slice, PreconditionedCG], Outcome]
    ) -> list[Outcome]:
        """`task` of each eight columns. All are run again if one stalls, whichever came first."""
        blocks = [slice(first, min(first + LANES, columns)) for first in range(0, columns, LANES)]
        # A solver that has been used much will be used more, which pays for a longer set-up.
        self._panels = max(len(blocks), self._panels_solved // 4, 1)
        self._panels_solved += len(blocks)
        work = self._system.graph.n_edges + 4 * self._system.graph.n_nodes
        while True:
            pcg = PreconditionedCG(self._system, self.choice())
            try:
                return self._system.operator.side_by_side(partial(_call, task, pcg), blocks, work)
            except NotConverged as failure:
                self._selector.give_up(pcg.choice.strategy, failure)


def _call(
    task: Callable[[slice, PreconditionedCG], Outcome], pcg: PreconditionedCG, block: slice
) -> Outcome:
    return task(block, pcg)


def _sparsified(graph: EdgeList, has_ground: bool, edges: int) -> EdgeList:
    """Edges to the ground stand for a diagonal, so all of them are kept."""
    ground = graph.n_nodes - 1 if has_ground else -1
    is_to_ground = (graph.u == ground) | (graph.v == ground)
    sparsifier = Sparsifier(graph.take(~is_to_ground), seed=0, progress=False)
    return sparsifier.sample(edges=edges).graph.joined(graph.take(is_to_ground))
