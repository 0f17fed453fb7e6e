"""The choice of a preconditioner, for each of the three kinds of caller.

- `PreconditionerSelector`: accurate solves. The cheapest wins, and one that stalls is given up.
- `RoughChoices`: the few rough solves behind scores, which would not repay a cost model.
- `fixed_preconditioner`: somebody else's iteration, in which a stall cannot be seen.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from .._graph.edge_list import EdgeList
from .._utils.options import check_choice
from .approximate_cholesky import ApproximateCholesky, LooseApproximateCholesky
from .cholesky import Cholesky
from .components import Diagonal
from .conjugate_gradient import NotConverged
from .coordinates import Laplacian
from .cost_model import MAX_FACTOR_ENTRIES, Cost, CostModel
from .grounded import GroundedMatrix, Inverse
from .multigrid import Multigrid

# From weak to robust. When one stalls, those before it are given up too.
STRATEGIES = ("diagonal", "sparsifier", "multigrid", "cholesky", "elimination")

# Tuned: `python -m benchmarks --only solver` shows the choice, its iterations and its time.
_ITERATION_BUDGET = 100  # Of a preconditioner that has a more robust one behind it.
_GRADED = 1e6  # The range of weights in a heavy spanning forest.
_ANCHORED_ITERATIONS = 30  # Added by the couplings that the grounded matrix then leaves out.

# Tuned: `python -m benchmarks --only preconditioning`.
EDGES_PER_NODE = 12  # Of a sparsifier that is to precondition.
_APPLICATIONS = 100  # Expected of a fixed preconditioner.
_EXACT_WORTH = 4  # An exact factor may cost this many times more, for the iterations it saves.


class Choice(NamedTuple):
    strategy: str
    reason: str
    inverse: Inverse
    iteration_budget: float = math.inf  # An iteration that would need more has stalled.


def fixed_preconditioner(matrix: GroundedMatrix) -> Inverse:
    model = CostModel(matrix)
    exact, cycle = (
        cost.set_up + _APPLICATIONS * cost.application
        for cost in (model.cholesky(), model.multigrid())
    )
    if exact <= _EXACT_WORTH * cycle:
        return Cholesky(model.envelope)
    if model.is_tree_like or model.has_hubs:
        return ApproximateCholesky(matrix)
    return Multigrid(matrix)


class RoughChoices:
    """Every solve tries `first` and then `fallback`, so none depends on those before it."""

    def __init__(self, laplacian: Laplacian, matrix: GroundedMatrix) -> None:
        self._laplacian, self._matrix = laplacian, matrix
        multigrid = Multigrid(matrix, is_rough=True)
        self.first = Choice("multigrid", "a few digits will do", multigrid, _ITERATION_BUDGET)

    @cached_property
    def fallback(self) -> Choice:
        inverse = _approximate_cholesky(self._laplacian, self._matrix)
        return Choice("elimination", "multigrid stalled", inverse)


class PreconditionerSelector:
    """`strategy` is "auto", or the one to use come what may.

    `sparsified` makes a sparsifier of the Laplacian's graph with a given number of edges.
    """

    def __init__(
        self,
        laplacian: Laplacian,
        matrix: GroundedMatrix,
        strategy: str,
        sparsified: Callable[[int], EdgeList],
        is_stand_in: bool = False,
    ) -> None:
        check_choice("strategy", strategy, ("auto", *STRATEGIES))
        self._laplacian, self._matrix, self._sparsified = laplacian, matrix, sparsified
        self._is_forced = strategy != "auto"
        weights = laplacian.coordinates.tree.weights
        # If so, light parts hold too little of the energy to steer the iteration.
        self.is_graded = len(weights) > 0 and weights.max() / _GRADED > weights.min()
        # Where each iteration is a pass over a larger graph, only the strong ones can pay.
        weakest = STRATEGIES.index("multigrid") if is_stand_in else int(self.is_graded)
        self._candidates = (strategy,) if self._is_forced else STRATEGIES[weakest:]
        self._built: dict[str, Inverse] = {}
        self._stalls = ""
        if self._is_forced:
            self._inverse(strategy)

    def choose(self, panels: int) -> Choice:
        """For so many panels of right-hand sides. Sets the preconditioner up if need be."""
        if self._is_forced:
            (strategy,) = self._candidates
            return Choice(strategy, "it was asked for", self._inverse(strategy))
        totals = {name: self._total_cost(name, panels) for name in self._candidates}
        strategy, *others = sorted(totals, key=totals.__getitem__)
        budget = math.inf if strategy == STRATEGIES[-1] else _ITERATION_BUDGET
        if strategy == "diagonal":  # It may go on for as long as the next best would take.
            step = self._model.iteration() + self._model.diagonal().application
            budget = totals[others[0]] / (panels * step)
        reason = self._stalls + self._reason(strategy)
        return Choice(strategy, reason, self._inverse(strategy), budget)

    def give_up(self, strategy: str, failure: NotConverged) -> None:
        """Rule out a strategy that stalled. Raises NotConverged if no other may be tried."""
        if self._is_forced:
            cure = f'strategy={strategy!r} does not suit this graph; pass "auto"'
            raise NotConverged(failure.residual, cure) from None
        if strategy == STRATEGIES[-1]:
            raise failure
        self._candidates = STRATEGIES[STRATEGIES.index(strategy) + 1 :]
        self._built.pop(strategy, None)
        self._stalls += f"{strategy} stalled at {failure.residual:.0e}, and "

    @cached_property
    def _model(self) -> CostModel:
        return CostModel(self._matrix)

    @cached_property
    def _costs(self) -> dict[str, Cost]:
        model = self._model
        return {
            "diagonal": model.diagonal(),
            "sparsifier": model.sparsifier(EDGES_PER_NODE * model.nodes),
            "multigrid": model.multigrid(),
            "cholesky": model.cholesky(),
            "elimination": model.approximate_cholesky(),
        }

    def _total_cost(self, strategy: str, panels: int) -> float:
        set_up, iterations, application = self._costs[strategy]
        if strategy != "elimination" and not self._laplacian.coordinates.is_flat:
            iterations += _ANCHORED_ITERATIONS
        solving = panels * iterations * (self._model.iteration() + application)
        return solving if strategy in self._built else set_up + solving

    def _reason(self, strategy: str) -> str:
        model = self._model
        density = f"{model.edges / max(model.nodes, 1):.1f} edges a node"
        return {
            "diagonal": f"nodes lie within about {model.depth + 1} hops, so few steps will do",
            "sparsifier": f"many right-hand sides repay the thinning of {density}",
            "multigrid": f"at {density} it costs less than a factor",
            "cholesky": "the graph is small or narrow enough to factor exactly",
            "elimination": f"at {density} it fills in little",
        }[strategy]

    def _inverse(self, strategy: str) -> Inverse:
        inverse = self._built.get(strategy) or self._build(strategy)
        self._built[strategy] = inverse
        return inverse

    def _build(self, strategy: str) -> Inverse:
        graph, coordinates = self._laplacian.graph, self._laplacian.coordinates
        if strategy == "diagonal":
            return Diagonal(self._matrix, coordinates, graph.degrees)
        if strategy == "sparsifier":
            sample = self._sparsified(EDGES_PER_NODE * graph.n_nodes)
            multigrid = Multigrid.of(Laplacian(sample, coordinates))
            multigrid.summary += f", on {sample.n_edges:,} edges"
            return multigrid
        if strategy == "multigrid":
            return Multigrid(self._matrix)
        if strategy == "elimination":
            return _approximate_cholesky(self._laplacian, self._matrix)
        if (entries := self._model.envelope.entries) > MAX_FACTOR_ENTRIES:
            raise ValueError(
                f"an exact factor would have {entries:,} entries, more than the limit of "
                f'{MAX_FACTOR_ENTRIES:,}; pass strategy="elimination" or "auto"'
            )
        return Cholesky(self._model.envelope)


def _approximate_cholesky(laplacian: Laplacian, matrix: GroundedMatrix) -> Inverse:
    if laplacian.coordinates.is_flat:
        return ApproximateCholesky(matrix)
    return LooseApproximateCholesky(laplacian)
