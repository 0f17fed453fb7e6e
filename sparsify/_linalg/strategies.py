"""Choosing the preconditioner that should finish first, and moving on when it stalls."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple, TypeVar

from .._kernels.lanes import LANES
from .._kernels.threads import parallel_map
from .._solver.cholesky import Cholesky
from .._solver.components import Diagonal
from .._solver.conjugate_gradient import Iterate, NotConverged
from .._solver.coordinates import Laplacian
from .._solver.cost_model import MAX_FACTOR_ENTRIES, Cost, CostModel
from .._solver.grounded import Inverse
from .._solver.multigrid import Multigrid
from .._solver.system import MULTIGRID_PATIENCE, Accept, System
from .._sparsifier import Sparsifier
from .._utils.options import check_choice
from .._utils.types import Panel

# From weak to robust. When one stalls, those before it are given up too.
STRATEGIES = ("diagonal", "sparsifier", "multigrid", "cholesky", "elimination")
EDGES_PER_NODE = 12  # Of a sparsifier that is to precondition.
_GRADED = 1e6
_ANCHORED_ITERATIONS = 30  # Added by the couplings that the grounded matrix then leaves out.

Outcome = TypeVar("Outcome")


class Method(NamedTuple):
    strategy: str
    reason: str
    inverse: Inverse
    solve: Callable[[Panel, Accept, float], Iterate]  # The last argument is the rtol in view.


class StrategySelector:
    """`strategy` is "auto", or the one to use come what may."""

    def __init__(self, system: System, has_ground: bool, strategy: str) -> None:
        check_choice("strategy", strategy, ("auto", *STRATEGIES))
        self._system, self._has_ground, self._forced = system, has_ground, strategy != "auto"
        weights = system.coordinates.tree.weights
        # If so, light parts hold too little of the energy to steer the iteration.
        self.is_graded = len(weights) > 0 and weights.max() / _GRADED > weights.min()
        self._open = (strategy,) if self._forced else STRATEGIES[int(self.is_graded) :]
        self._built: dict[str, Inverse] = {}
        self._stalls, self._panels_solved = "", 0
        self._panels = 1
        if self._forced:
            self._inverse(strategy)

    def method(self) -> Method:
        """For as many right-hand sides as came last. Sets the preconditioner up if need be."""
        strategy, patience, reason = self._open[0], math.inf, "it was asked for"
        if not self._forced:
            totals = {name: self._total_cost(name) for name in self._open}
            strategy, *others = sorted(totals, key=totals.__getitem__)
            reason = self._stalls + self._reason(strategy)
            if strategy == "diagonal":
                step = self._cost_model.iteration() + self._cost_model.diagonal().application
                patience = totals[others[0]] / (self._panels * step)
            elif strategy != STRATEGIES[-1]:
                patience = MULTIGRID_PATIENCE
        inverse = self._inverse(strategy)
        solve = partial(self._system.iterate, inverse, patience=patience)
        return Method(strategy, reason, inverse, solve)

    def for_panels(self, columns: int, task: Callable[[slice, Method], Outcome]) -> list[Outcome]:
        """`task` of each eight columns. All are run again if one stalls, whichever came first."""
        blocks = [slice(first, min(first + LANES, columns)) for first in range(0, columns, LANES)]
        # A solver that has been used much will be used more, which pays for a longer set-up.
        self._panels = max(len(blocks), self._panels_solved // 4, 1)
        self._panels_solved += len(blocks)
        work = self._system.graph.n_edges + 4 * self._system.graph.n_nodes
        while True:
            method = self.method()
            try:
                return parallel_map(lambda block: task(block, method), blocks, work)  # noqa: B023
            except NotConverged as failure:
                if self._forced:
                    cure = f'strategy={method.strategy!r} does not suit this graph; pass "auto"'
                    raise NotConverged(failure.residual, cure) from None
                if method.strategy == STRATEGIES[-1]:
                    raise
                self._open = STRATEGIES[STRATEGIES.index(method.strategy) + 1 :]
                self._built.pop(method.strategy, None)
                self._stalls += f"{method.strategy} stalled at {failure.residual:.0e}, and "

    @cached_property
    def _cost_model(self) -> CostModel:
        return CostModel(self._system.matrix)

    @cached_property
    def _costs(self) -> dict[str, Cost]:
        cost_model = self._cost_model
        thinned = cost_model.multigrid(min(EDGES_PER_NODE * cost_model.nodes, cost_model.edges))
        sampling = 110 * cost_model.edges + 5000 * cost_model.nodes
        return {
            "diagonal": cost_model.diagonal(),
            "sparsifier": Cost(
                sampling + thinned.set_up, 2 * thinned.iterations, thinned.application
            ),
            "multigrid": cost_model.multigrid(),
            "cholesky": cost_model.cholesky(),
            "elimination": cost_model.elimination(),
        }

    def _total_cost(self, strategy: str) -> float:
        set_up, iterations, application = self._costs[strategy]
        if strategy != "elimination" and not self._system.coordinates.is_flat:
            iterations += _ANCHORED_ITERATIONS
        solving = self._panels * iterations * (self._cost_model.iteration() + application)
        return solving if strategy in self._built else set_up + solving

    def _reason(self, strategy: str) -> str:
        cost_model = self._cost_model
        density = f"{cost_model.edges / max(cost_model.nodes, 1):.1f} edges a node"
        return {
            "diagonal": f"nodes lie within about {cost_model.depth + 1} hops, so few steps will do",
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
        system = self._system
        if strategy == "diagonal":
            return Diagonal(system.matrix, system.coordinates, system.graph.degrees)
        if strategy == "sparsifier":
            return self._multigrid_of_sparsifier()
        if strategy == "multigrid":
            return Multigrid(system.matrix)
        if strategy == "elimination":
            return system.elimination
        if (entries := self._cost_model.envelope.entries) > MAX_FACTOR_ENTRIES:
            raise ValueError(
                f"an exact factor would have {entries:,} entries, more than the limit of "
                f'{MAX_FACTOR_ENTRIES:,}; pass strategy="elimination" or "auto"'
            )
        return Cholesky(self._cost_model.envelope)

    def _multigrid_of_sparsifier(self) -> Multigrid:
        graph = self._system.graph
        ground = graph.n_nodes - 1 if self._has_ground else -1
        is_tie = (graph.u == ground) | (graph.v == ground)
        sparsifier = Sparsifier(graph.take(~is_tie), seed=0, progress=False)
        sample = sparsifier.sample(edges=EDGES_PER_NODE * graph.n_nodes).graph
        thinned = sample.joined(graph.take(is_tie))
        multigrid = Multigrid.of(Laplacian(thinned, self._system.coordinates))
        multigrid.summary += f", on {thinned.n_edges:,} edges"
        return multigrid
