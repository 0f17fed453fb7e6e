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
    Cost,
    costs,
    envelope_cost,
    guessed_factor_cost,
    iterations_after_drift,
    ordering_cost,
    sparse_factor_cost,
)
from .grounded import Inverse

# They run from weak to robust. When one is given up, so are those before it.
STRATEGIES = ("diagonal", "sparsifier", "multigrid", "cholesky", "elimination")
# Elimination sees only the positive weights, so with negative ones the exact factor comes last.
SIGNED_STRATEGIES = ("diagonal", "multigrid", "elimination", "cholesky")
STRONG_STRATEGIES = STRATEGIES[2:]

# To find these again, see the choices and times in `python -m benchmarks --only solver`.
# A preconditioner that took a set-up gets so many iterations, if a more robust one is left.
_ITERATION_BUDGET = 100
# A matrix that is updated at all is expected to be updated so many times.
_LOOP_LENGTH = 10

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

    A *load* is the work of an iteration on all right-hand sides, in single columns. An `earlier`
    selector, for other values on the same edges, passes on its stalls and its iterations.
    """

    def __init__(
        self,
        builder: Builder,
        strategy: Strategy,
        use: Use,
        earlier: "PreconditionerSelector | None" = None,
    ) -> None:
        check_strategy(strategy)
        self._builder = builder
        self._use = use
        self._built: dict[str, Inverse] = {}
        self._kept = ""  # This strategy's preconditioner was built for earlier values.
        self._iterations: dict[str, float] = {} if earlier is None else dict(earlier._iterations)
        self._stalled: tuple[str, ...] = () if earlier is None else earlier._stalled
        self._priced_against: float = 0.0 if earlier is None else earlier._priced_against
        self._repeats = 1 if earlier is None else _LOOP_LENGTH
        self._forced = "" if strategy == "auto" else getattr(strategy, "__name__", str(strategy))
        if self._forced:
            self._built[self._forced] = builder.build(strategy, peels=False)

    def keeps(
        self, earlier: "PreconditionerSelector", choice: Choice, drift: float, load: float
    ) -> bool:
        """Take over the earlier preconditioner if that beats a new one, and tell whether it does.

        Its condition number has grown by the factor `drift`.
        """
        strategy = choice.strategy
        if self._forced or strategy not in self._iterations or strategy == "diagonal":
            return False
        assert self._use.step is not None
        cost = earlier._cost(strategy)
        fresh = self._iterations[strategy]
        added = iterations_after_drift(fresh, drift) - fresh
        if added * load * (self._use.step + cost.application) >= cost.set_up:
            return False
        self._built[strategy] = earlier._built[strategy]
        self._kept = strategy
        return True

    def choose(self, load: float) -> Choice:
        """Return the cheapest of the candidates that have not been seen to stall."""
        candidates = self._use.candidates
        left = tuple(name for name in candidates[:-1] if name not in self._stalled)
        stalls = "".join(f"{name} was too slow, and " for name in self._stalled[-1:])
        return self._cheapest((*left, candidates[-1]), load, stalls)

    def after(self, choice: Choice, failure: NotConverged) -> Choice:
        """Return what to try when `choice` has stalled. Raise NotConverged if nothing is left."""
        if self._forced:
            cure = f'strategy={self._forced!r} does not suit this graph; pass "auto"'
            if self._builder.is_signed:
                cure += ", which also tells whether the matrix is indefinite"
            raise NotConverged(failure.residual, cure) from None
        stronger = choice.candidates[choice.candidates.index(choice.strategy) + 1 :]
        is_too_large = (
            stronger == ("cholesky",) and self._exact_cost(math.inf, 1).set_up == math.inf
        )
        if not stronger or is_too_large:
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

    def is_exact(self, choice: Choice) -> bool:
        """Tell whether the choice is an exact factor that was made for these very values."""
        return choice.strategy == "cholesky" and self._kept != "cholesky"

    def observe(self, choice: Choice, iterations: int) -> None:
        """Record what a solve ended with, and the iterations that later ones will take too."""
        if choice.candidates:
            self._stalled = tuple(
                name for name in self._use.candidates if name not in choice.candidates
            )
        if choice.strategy != self._kept:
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
            iteration_cost = load * (step + self._cost(strategy).application)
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
        """Return what the solves cost with each candidate, plus its set-up unless that is done."""

        def total(strategy: str, cost: Cost) -> float:
            iterations = self._expected_iterations(strategy, cost.iterations)
            solving = load * iterations * (step + cost.application)
            return solving if strategy in self._built else cost.set_up + solving

        totals = {name: total(name, self._cost(name)) for name in candidates}
        favourite = min(totals, key=totals.__getitem__)
        # Pricing an exact factor means ordering the nodes, which the strong strategies do anyway.
        is_small = self._builder.graph.n_nodes <= CACHED_NODES
        orders = favourite in STRONG_STRATEGIES or (favourite == "sparsifier" and is_small)
        # A loop prices it once in any case, and again when the favourite has become twice as dear.
        is_due = self._repeats > 1 and totals[favourite] > 2 * self._priced_against
        if is_due:
            self._priced_against = totals[favourite]
        if (orders or is_due) and "cholesky" in candidates and "cholesky" not in self._built:
            products = total("cholesky", Cost(set_up=0, iterations=1, application=0))
            cost = self._exact_cost(totals[favourite] - products, load)
            totals["cholesky"] = total("cholesky", cost)
        return totals

    def _cost(self, strategy: str) -> Cost:
        """Return a strategy's cost as far as it is known without further work."""
        fill = self._builder.known_fill
        if strategy == "cholesky" and fill is not None:
            return sparse_factor_cost(fill.entries, fill.work)
        return self._costs[strategy]

    def _exact_cost(self, rival: float, load: float) -> Cost:
        self._costs["cholesky"] = exact_factor_cost(self._builder, rival, load, self._repeats)
        return self._costs["cholesky"]

    @cached_property
    def _costs(self) -> dict[str, Cost]:
        return costs(self._builder.graph.n_nodes, self._builder.graph.n_edges)

    def _expected_iterations(self, strategy: str, usual: float) -> float:
        """Return those of the strategy's last solve, or else the `usual` ones, adjusted."""
        if strategy in self._iterations:
            return self._iterations[strategy]
        adjust = self._use.iterations
        return adjust(strategy, usual) if adjust else usual


def exact_factor_cost(builder: Builder, rival: float, load: float, repeats: int = 1) -> Cost:
    """Price the exact factor that `builder` would make, as closely as is worth it.

    The entries of a sparse factor are counted only if that may pay against the cost of a `rival`,
    over so many `repeats` with the same pattern.
    """
    graph = builder.graph
    fill = builder.known_fill
    if fill is None:
        # An envelope factor subtracts, so it is exact only without weak cuts.
        envelope = builder.envelope if builder.coordinates.is_flat else None
        of_envelope = envelope_cost(graph.n_nodes, graph.n_edges, envelope)
        guess = guessed_factor_cost(builder.laplacian.graph, builder.envelope)
        gain = min(rival, of_envelope.for_load(load)) - guess.for_load(load)
        # The guess may be far too low, so the gain must be several times the stake.
        if repeats * gain > 3 * ordering_cost(graph.n_nodes, graph.n_edges):
            fill = builder.fill
        if fill is None:
            return of_envelope
    return sparse_factor_cost(fill.entries, fill.work)
