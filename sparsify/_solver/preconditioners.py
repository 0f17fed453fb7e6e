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

# They run from weak to robust. When one is given up, so are those before it.
STRATEGIES = ("diagonal", "sparsifier", "multigrid", "cholesky", "elimination")
STRONG_STRATEGIES = STRATEGIES[2:]

# Tuned: `python -m benchmarks --only solver` shows the choice, its iterations and its time.
# A preconditioner that took a set-up gets so many iterations, if a more robust one is left.
_ITERATION_BUDGET = 100
# Anchors add so many iterations, through the couplings that the grounded matrix then leaves out.
_ANCHORED_ITERATIONS = 30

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
    """A chosen strategy, with what is needed to tell when to give it up and what to try next."""

    strategy: str
    reason: str
    iteration_budget: float  # An iteration that would need more has stalled.
    break_even: float  # With more iterations than this, the next best would be quicker.
    load: float
    candidates: tuple[str, ...]  # These strategies have not stalled.
    stalls: str  # This names those that have, as the start of a reason.


def check_strategy(strategy: Any) -> None:
    if not callable(strategy):
        check_choice("strategy", strategy, ("auto", *STRATEGIES, "pyamg"), "a function")


class PreconditionerSelector:
    """Chooses among the preconditioners, and keeps those that it has built.

    `strategy` is "auto", or else the one to use in every case.

    A *load* is the work of an iteration on all right-hand sides, in single columns.
    """

    def __init__(self, builder: Builder, strategy: Strategy, use: Use) -> None:
        check_strategy(strategy)
        self._builder = builder
        self._use = use
        self._built: dict[str, Inverse] = {}
        self._iterations: dict[str, float] = {}
        self._forced = "" if strategy == "auto" else getattr(strategy, "__name__", str(strategy))
        if self._forced:
            self._built[self._forced] = builder.build(strategy, peels=False)

    def choose(self, load: float, since: Choice | None = None) -> Choice:
        """Return the cheapest of the candidates that had not stalled when `since` was chosen."""
        if since is None:
            return self._cheapest(self._use.candidates, load, "")
        return self._cheapest(since.candidates, load, since.stalls)

    def after(self, choice: Choice, failure: NotConverged) -> Choice:
        """Return what to try when `choice` has stalled. Raise NotConverged if nothing is left."""
        if self._forced:
            cure = f'strategy={self._forced!r} does not suit this graph; pass "auto"'
            raise NotConverged(failure.residual, cure) from None
        stronger = choice.candidates[choice.candidates.index(choice.strategy) + 1 :]
        if not stronger:
            raise failure
        stalls = f"{choice.stalls}{choice.strategy} was too slow, and "
        return self._cheapest(stronger, choice.load, stalls)

    def first_that_works(self, choice: Choice, attempt: Callable[[Choice], Outcome]) -> Outcome:
        """Return the outcome of `attempt`, which raises NotConverged to get a stronger choice."""
        while True:
            try:
                return attempt(choice)
            except NotConverged as failure:
                choice = self.after(choice, failure)

    def inverse(self, choice: Choice) -> Inverse:
        """Return the chosen preconditioner, which is built on first use."""
        if choice.strategy not in self._built:
            self._built[choice.strategy] = self._builder.build(choice.strategy, peels=True)
        return self._built[choice.strategy]

    def observe(self, choice: Choice, iterations: int) -> None:
        """Record the iterations that a solve took, which later ones are expected to take too."""
        self._iterations[choice.strategy] = iterations

    def _cheapest(self, candidates: tuple[str, ...], load: float, stalls: str) -> Choice:
        if self._forced:
            return Choice(self._forced, "it was asked for", math.inf, math.inf, load, (), "")

        strategy = candidates[0]
        break_even = math.inf
        step = self._use.step
        if step is not None and len(candidates) > 1:
            totals = self._estimate_totals(candidates, load, step)
            strategy, runner_up, *_ = sorted(totals, key=totals.__getitem__)
            iteration_cost = load * (step + self._rough_costs[strategy].application)
            break_even = totals[runner_up] / iteration_cost

        if strategy == candidates[-1]:  # Nothing is left to move on to.
            budget = break_even = math.inf
        elif strategy == "diagonal":
            budget = break_even
        else:
            budget = _ITERATION_BUDGET
        reason = stalls + _REASONS[strategy]
        return Choice(strategy, reason, budget, break_even, load, candidates, stalls)

    def _estimate_totals(
        self, candidates: tuple[str, ...], load: float, step: float
    ) -> dict[str, float]:
        """Return each candidate's total cost, and measure the exact factors only if that pays."""
        totals = self._total_costs(self._rough_costs, candidates, load, step)
        if self._is_worth_ordering(min(totals, key=totals.__getitem__)):
            totals = self._total_costs(self._exact_costs, candidates, load, step)
        may_yet_factor = "cholesky" in candidates and "cholesky" not in self._built
        if may_yet_factor and load > 1 and self._is_worth_counting(totals):
            self._count_a_sparse_factor()
            totals = self._total_costs(self._exact_costs, candidates, load, step)
        return totals

    def _is_worth_counting(self, totals: dict[str, float]) -> bool:
        """Tell whether a sparse factor could save several times the cost of counting its fill."""
        graph = self._builder.graph
        favourite = min(totals, key=totals.__getitem__)
        spare = totals[favourite] - ORDERINGS_AT_STAKE * ordering_cost(graph.n_nodes, graph.n_edges)
        return favourite != "diagonal" and spare > 0 and spare >= self._separator_cost

    def _count_a_sparse_factor(self) -> None:
        """Price "cholesky" as a sparse factor, if that is far smaller than the envelope."""
        fill = self._builder.fill
        if fill is not None:
            self._exact_costs["cholesky"] = sparse_factor_cost(fill.entries, fill.work)

    def _is_worth_ordering(self, favourite: str) -> bool:
        """Tell whether to order the nodes, to learn what an exact factor costs.

        The strong strategies order the nodes in any case.
        """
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

    def _total_costs(
        self, table: dict[str, Cost], candidates: tuple[str, ...], load: float, step: float
    ) -> dict[str, float]:
        """Return what the solves cost with each candidate, plus its set-up unless that is done."""
        totals = {}
        for name in candidates:
            cost = table[name]
            iterations = self._expected_iterations(name, cost.iterations)
            solving = load * iterations * (step + cost.application)
            totals[name] = solving if name in self._built else cost.set_up + solving
        return totals

    def _expected_iterations(self, strategy: str, usual: float) -> float:
        """Return those of the strategy's last solve, or else the `usual` ones, adjusted."""
        if strategy in self._iterations:
            return self._iterations[strategy]
        hoped = usual
        if strategy != "elimination" and not self._builder.coordinates.is_flat:
            hoped += _ANCHORED_ITERATIONS
        adjust = self._use.iterations
        return adjust(strategy, hoped) if adjust else hoped
