"""The choice of a preconditioner for accurate solves.

It starts with what is cheapest, and gives that up when its pace shows that the set-up of a stronger
one will pay.
"""

import math
from functools import cached_property
from typing import NamedTuple

from .._graph.ordering import CACHED_NODES
from .._utils.options import check_choice
from .builder import Builder
from .conjugate_gradient import NotConverged
from .cost_model import Cost, costs, product_cost
from .grounded import Inverse

# From weak to robust. When one is given up, so are those before it.
STRATEGIES = ("diagonal", "sparsifier", "multigrid", "cholesky", "elimination")

# Tuned: `python -m benchmarks --only solver` shows the choice, its iterations and its time.
ITERATION_BUDGET = 100  # Of a preconditioner that took a set-up, and has a more robust one behind.
_ROWS_LOAD = 5  # From here on, ordered rows repay their set-up on a graph beyond the cache.
_GRADED = 1e6  # The range of weights in a heavy spanning forest.
_ANCHORED_ITERATIONS = 30  # Added by the couplings that the grounded matrix then leaves out.

_REASONS = {
    "diagonal": "it needs no set-up, and has not yet been too slow",
    "sparsifier": "many right-hand sides repay the thinning",
    "multigrid": "it costs less than a factor",
    "cholesky": "the graph is small or narrow enough to factor exactly",
    "elimination": "it is the most robust, and costs little if there is little fill-in",
}


class Choice(NamedTuple):
    strategy: str
    reason: str
    inverse: Inverse
    iteration_budget: float = math.inf  # An iteration that would need more has stalled.
    uses_rows: bool = True  # Or else it multiplies by the list of edges.


def check_strategy(strategy: str) -> None:
    check_choice("strategy", strategy, ("auto", *STRATEGIES))


def unsuitable(strategy: str, failure: NotConverged) -> NotConverged:
    """The error for a strategy that was asked for."""
    cure = f'strategy={strategy!r} does not suit this graph; pass "auto"'
    return NotConverged(failure.residual, cure)


class PreconditionerSelector:
    """`strategy` is "auto", or the one to use come what may.

    A *load* is the work of an iteration on all right-hand sides, in single columns.
    """

    def __init__(self, builder: Builder, strategy: str, is_stand_in: bool = False) -> None:
        check_strategy(strategy)
        self._builder, self._is_forced = builder, strategy != "auto"
        self._graph, self._coordinates = builder.assembly.graph, builder.assembly.coordinates
        weights = self._coordinates.tree.weights
        # If so, light parts hold too little of the energy to steer the iteration.
        self.is_graded = len(weights) > 0 and weights.max() / _GRADED > weights.min()
        # Where each iteration is a pass over a larger graph, only the strong ones can pay.
        weakest = STRATEGIES.index("multigrid") if is_stand_in else int(self.is_graded)
        self._candidates = (strategy,) if self._is_forced else STRATEGIES[weakest:]
        self._built: dict[str, Inverse] = {}
        self._iterations: dict[str, float] = {}
        self._stalls = ""
        if self._is_forced:
            self._inverse(strategy)

    def choose(self, load: float) -> Choice:
        """Sets the preconditioner up if need be."""
        if self._is_forced:
            (strategy,) = self._candidates
            return self._choice(strategy, "it was asked for", math.inf, load)
        totals = self._totals(self._rough_costs, load)
        if min(totals, key=totals.__getitem__) != "diagonal":  # Rows will be built in any case.
            totals = self._totals(self._exact_costs, load)
        strategy, *others = sorted(totals, key=totals.__getitem__)
        budget = math.inf if strategy == STRATEGIES[-1] else ITERATION_BUDGET
        if strategy == "diagonal":  # It may go on for as long as the next best would take.
            budget = totals[others[0]] / (load * self._step(self._rough_costs[strategy]))
        return self._choice(strategy, self._stalls + _REASONS[strategy], budget, load)

    def observe(self, strategy: str, iterations: int) -> None:
        """What a solve took, which later ones are expected to take too."""
        self._iterations[strategy] = iterations

    def give_up(self, strategy: str, failure: NotConverged) -> None:
        """Rule out a strategy that stalled. Raises NotConverged if no other may be tried."""
        if self._is_forced:
            raise unsuitable(strategy, failure) from None
        if strategy == STRATEGIES[-1]:
            raise failure
        self._candidates = STRATEGIES[STRATEGIES.index(strategy) + 1 :]
        self._built.pop(strategy, None)
        self._stalls += f"{strategy} was too slow, and "

    def _choice(self, strategy: str, reason: str, budget: float, load: float) -> Choice:
        uses_rows = strategy != "diagonal" or (
            load >= _ROWS_LOAD and self._graph.n_nodes > CACHED_NODES
        )
        return Choice(strategy, reason, self._inverse(strategy), budget, uses_rows)

    @cached_property
    def _rough_costs(self) -> dict[str, Cost]:
        return costs(self._graph.n_nodes, self._graph.n_edges, None)

    @cached_property
    def _exact_costs(self) -> dict[str, Cost]:
        return costs(self._graph.n_nodes, self._graph.n_edges, self._builder.envelope)

    def _step(self, cost: Cost) -> float:
        return product_cost(self._graph.n_nodes, self._graph.n_edges) + cost.application

    def _totals(self, table: dict[str, Cost], load: float) -> dict[str, float]:
        totals = {}
        for name in self._candidates:
            cost, is_hampered = table[name], name != "elimination" and not self._coordinates.is_flat
            hoped = cost.iterations + _ANCHORED_ITERATIONS * is_hampered
            solving = load * self._iterations.get(name, hoped) * self._step(cost)
            totals[name] = solving if name in self._built else cost.set_up + solving
        return totals

    def _inverse(self, strategy: str) -> Inverse:
        if (inverse := self._built.get(strategy)) is None:
            inverse = self._built[strategy] = self._builder.build(strategy, not self._is_forced)
        return inverse
