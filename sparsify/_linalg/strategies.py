"""Solving for many panels with the chosen preconditioner, and moving on if it is too slow."""

from collections.abc import Callable

from .._kernels.lanes import LANES
from .._solver.approximation import Accept, Approximation
from .._solver.preconditioners import Choice
from .._solver.system import Stalled, System
from .._utils.types import Outcome, Panel

# Tuned: `python -m benchmarks --only solver`.
_PANEL_LOAD = 1.4  # Single columns that take as long as a panel of eight beside others.
_REUSE = 0.5  # A solver is expected to get this share of its past work again.


class PreconditionedCG:
    """If it `moves_on`, a solve that is too slow goes on from its iterate with the next choice."""

    def __init__(self, system: System, choice: Choice, moves_on: bool) -> None:
        self._system, self.choice, self._moves_on = system, choice, moves_on
        self.iterations: list[int] = []  # Of each solve that kept to one choice.

    def solve(
        self, b: Panel, accept: Accept, rtol: float, start: Panel | None = None
    ) -> Approximation:
        while True:
            try:
                found, count = self._system.iterate(self.choice, b, accept, rtol, start)
            except Stalled as failure:
                if not self._moves_on:
                    raise
                self.choice, start = self._system.selector.after(self.choice, failure), failure.x
                self.iterations.clear()
            else:
                self.iterations.append(count)
                return found


class Strategies:
    """Remembers how a system's solves went."""

    def __init__(self, system: System) -> None:
        self._system, self._selector, self._past_load = system, system.selector, 0.0
        self._latest: Choice | None = None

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
        system, selector = self._system, self._selector
        work = system.graph.n_edges + 4 * system.graph.n_nodes

        def attempt(choice: Choice) -> list[Outcome]:
            selector.inverse(choice)  # Now, or threads would each set it up.
            pcg = PreconditionedCG(system, choice, len(blocks) == 1 and not system.is_graded)
            outcomes = system.operator.side_by_side(lambda block: task(block, pcg), blocks, work)
            self._latest = pcg.choice
            if pcg.iterations:
                selector.observe(pcg.choice, max(pcg.iterations))
            return outcomes

        return selector.first_that_works(selector.choose(load, self._latest), attempt)
