"""The choice of a preconditioner, for every use.

It starts with what is cheapest, and gives that up when its pace shows that the set-up of a stronger
one will pay.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from .._graph.ordering import CACHED_NODES
from .._runtime.caching import cached_property
from .._runtime.options import check_choice
from .._runtime.types import Outcome
from .builder import Builder, Strategy
from .conjugate_gradient import NotConverged
from .cost_model import (
    ORDERINGS_AT_STAKE,
    Cost,
    costs,
    ordering_cost,
    separator_cost,
    sparse_factor_cost,
)
from .grounded import Inverse

# From weak to robust. When one is given up, so are those before it.
STRATEGIES = ("diagonal", "sparsifier", "multigrid", "cholesky", "elimination")
STRONG_STRATEGIES = STRATEGIES[2:]

# Tuned: `python -m benchmarks --only solver` shows the choice, its iterations and its time.
_ITERATION_BUDGET = 100  # Of a preconditioner that took a set-up, and has a more robust one behind.
_ANCHORED_ITERATIONS = 30  # Added by the couplings that the grounded matrix then leaves out.

_REASONS = {
    "diagonal": "it needs no set-up, and has not yet been too slow",
    "sparsifier": "many right-hand sides repay the thinning",
    "multigrid": "it costs less than a factor",
    "cholesky": "the graph is small, narrow or flat enough to factor exactly",
    "elimination": "it is the most robust, and costs little if there is little fill-in",
}


class Use(NamedTuple):
    """What the solves will be like."""

    candidates: tuple[str, ...]
    step: float | None = None  # The cost of an iteration by itself. None tries them in turn.
    # The iterations to hope for, given a strategy and those that the cost model expects of it.
    iterations: Callable[[str, float], float] | None = None


class Choice(NamedTuple):
    strategy: str
    reason: str
    iteration_budget: float  # An iteration that would need more has stalled.
    break_even: float  # With more iterations than this, the next best would be quicker.
    load: float
    candidates: tuple[str, ...]  # Those that have not stalled; `stalls` tells of the others.
    stalls: str


def check_strategy(strategy: Any) -> None:
    if not callable(strategy):
        check_choice("strategy", strategy, ("auto", *STRATEGIES, "pyamg"), "a function")


class PreconditionerSelector:
    """`strategy` is "auto", or the one to use come what may.

    A *load* is the work of an iteration on all right-hand sides, in single columns.
    """

    def __init__(self, builder: Builder, strategy: Strategy, use: Use) -> None:
        check_strategy(strategy)
        self._builder, self._use = builder, use
        self._built: dict[str, Inverse] = {}
        self._iterations: dict[str, float] = {}
        self._forced = "" if strategy == "auto" else getattr(strategy, "__name__", str(strategy))
        if self._forced:
            self._built[self._forced] = builder.build(strategy, peels=False)

    def choose(self, load: float, since: Choice | None = None) -> Choice:
        """Among the candidates that had not stalled when `since` was chosen."""
        if since is None:
            return self._cheapest(self._use.candidates, load, "")
        return self._cheapest(since.candidates, load, since.stalls)

    def after(self, choice: Choice, failure: NotConverged) -> Choice:
        """What to go on with when `choice` has stalled. Raises NotConverged if nothing is left."""
        if self._forced:
            cure = f'strategy={self._forced!r} does not suit this graph; pass "auto"'
            raise NotConverged(failure.residual, cure) from None
        if not (stronger := choice.candidates[choice.candidates.index(choice.strategy) + 1 :]):
            raise failure
        stalls = f"{choice.stalls}{choice.strategy} was too slow, and "
        return self._cheapest(stronger, choice.load, stalls)

    def first_that_works(self, choice: Choice, attempt: Callable[[Choice], Outcome]) -> Outcome:
        """The outcome of `attempt`, which raises NotConverged to ask for a stronger choice."""
        while True:
            try:
                return attempt(choice)
            except NotConverged as failure:
                choice = self.after(choice, failure)

    def inverse(self, choice: Choice) -> Inverse:
        if (inverse := self._built.get(choice.strategy)) is None:
            inverse = self._built[choice.strategy] = self._builder.build(choice.strategy, True)
        return inverse

    def observe(self, choice: Choice, iterations: int) -> None:
        """What a solve took, which later ones are expected to take too."""
        self._iterations[choice.strategy] = iterations

    def _cheapest(self, candidates: tuple[str, ...], load: float, stalls: str) -> Choice:
        if self._forced:
            return Choice(self._forced, "it was asked for", math.inf, math.inf, load, (), "")
        strategy, break_even = candidates[0], math.inf
        if (step := self._use.step) is not None and len(candidates) > 1:
            totals = self._totals(self._rough_costs, candidates, load, step)
            if self._is_worth_ordering(min(totals, key=totals.__getitem__)):
                totals = self._totals(self._exact_costs, candidates, load, step)
            is_open = "cholesky" in candidates and "cholesky" not in self._built
            if is_open and load > 1 and self._is_worth_counting(totals):
                self._count_a_sparse_factor()
                totals = self._totals(self._exact_costs, candidates, load, step)
            strategy, runner_up, *_ = sorted(totals, key=totals.__getitem__)
            iteration = load * (step + self._rough_costs[strategy].application)
            break_even = totals[runner_up] / iteration
        budget = break_even if strategy == "diagonal" else _ITERATION_BUDGET
        limits = (math.inf, math.inf) if strategy == candidates[-1] else (budget, break_even)
        return Choice(strategy, stalls + _REASONS[strategy], *limits, load, candidates, stalls)

    def _is_worth_counting(self, totals: dict[str, float]) -> bool:
        """Whether a sparse factor could save several times what it takes to count its entries."""
        favourite, graph = min(totals, key=totals.__getitem__), self._builder.graph
        spare = totals[favourite] - ORDERINGS_AT_STAKE * ordering_cost(graph.n_nodes, graph.n_edges)
        return favourite != "diagonal" and spare > 0 and spare >= self._separator_cost

    def _count_a_sparse_factor(self) -> None:
        if (fill := self._builder.fill) is not None:
            self._exact_costs["cholesky"] = sparse_factor_cost(fill.entries, fill.work)

    def _is_worth_ordering(self, favourite: str) -> bool:
        """To learn what an exact factor costs. The strong ones order the nodes in any case."""
        is_small = self._builder.graph.n_nodes <= CACHED_NODES
        return favourite in STRONG_STRATEGIES or (favourite == "sparsifier" and is_small)

    @cached_property
    def _separator_cost(self) -> float:
        return separator_cost(self._builder.laplacian.graph)

    @cached_property
    def _rough_costs(self) -> dict[str, Cost]:
        return costs(self._builder.graph.n_nodes, self._builder.graph.n_edges, None)

    @cached_property
    def _exact_costs(self) -> dict[str, Cost]:
        graph = self._builder.graph
        return costs(graph.n_nodes, graph.n_edges, self._builder.envelope)

    def _totals(
        self, table: dict[str, Cost], candidates: tuple[str, ...], load: float, step: float
    ) -> dict[str, float]:
        totals, adjust = {}, self._use.iterations
        for name in candidates:
            is_hampered = name != "elimination" and not self._builder.coordinates.is_flat
            cost = table[name]
            hoped = cost.iterations + _ANCHORED_ITERATIONS * is_hampered
            iterations = self._iterations.get(name, adjust(name, hoped) if adjust else hoped)
            solving = load * iterations * (step + cost.application)
            totals[name] = solving if name in self._built else cost.set_up + solving
        return totals
