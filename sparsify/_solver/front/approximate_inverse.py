"""A Laplacian's approximate pseudoinverse, for an iteration that holds plain potentials.

Such an iteration cannot see a cut lighter than its round-off, and an inverse that did would only
magnify the round-off. So the diagonal is raised by a tiny fraction. That changes the speed of an
iteration, never its limit. Nor can the iteration be watched, so a short solve stands in for it.
"""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from ..._graph.connectivity import any_forest
from ..._graph.coordinates import Operator, PlainCoordinates
from ..._graph.edge_list import EdgeList
from ..._graph.scaling import needed_exponent, rescaled
from ..._runtime.lanes import LANES, as_panel, panel_like
from ..._runtime.loops.panels import ratio, weighted_squares
from ..._runtime.threads import parallel_map
from ..._runtime.types import Floats, Panel
from ..builder import Builder, Sparsify, Strategy
from ..components import Components
from ..conjugate_gradient import NotConverged, iterates
from ..edge_product import EdgeProduct
from ..grounded import Inverse
from ..multigrid import Multigrid
from ..pace import Pace
from ..preconditioners import STRATEGIES, STRONG_STRATEGIES, Choice, PreconditionerSelector, Use
from ..reordering import ReorderedInverse

SHIFT = 2**10 * float(np.finfo(float).eps)  # Three digits above the round-off of a degree.

# Tuned: `python -m benchmarks --only preconditioning`. Iterations are those to a residual of 1e-8.
_SOLVES = 10  # That a set-up is expected to serve.
_MOST_ITERATIONS = 34  # Leaves room below 40 for other right-hand sides.
_FEWEST_ITERATIONS = 15  # That the diagonal can be hoped to take.
_ADDED_BY_A_SAMPLE = 10  # Iterations that it costs to invert a sparsifier in place of the graph.
_WITHOUT_ENERGY = 0.7  # SciPy's iterations over ours, which also bound the error's energy.
_USUAL_COMPLEXITY = 1.5  # The entries of all levels of multigrid over those of the first.
_GAIN_STEPS = 4  # Of the power method; the gain need only be of the right order.
_TRIAL_DIGITS = 5  # Of the eight. Fewer would not show a single slow mode of a large graph.


def approximate_inverse(
    graph: EdgeList,
    excess: Floats | None,
    strategy: Strategy = "auto",
    sparsify: Sparsify = EdgeList.formed,
    whole: EdgeList | None = None,
) -> "ApproximateInverse":
    """Of the graph's Laplacian plus `diag(excess)`, or where that pays, of what `sparsify` gives.

    With `whole`, the graph is already a sample of that.
    """
    n, ties = graph.n_nodes, np.zeros(graph.n_nodes) if excess is None else excess
    exponent = needed_exponent(graph) if graph.n_edges else math.frexp(ties.max(initial=0))[1]
    scaled, ties = rescaled(graph, exponent), np.ldexp(ties, -exponent)
    components, added = Components(any_forest(graph).component), _ADDED_BY_A_SAMPLE * bool(whole)
    shifts = ties + SHIFT * scaled.degrees
    builder = Builder(scaled, PlainCoordinates(n), components, n, sparsify, shifts)
    step = 2.2 * (whole or graph).n_edges + 6 * n + 4e4  # Of SciPy's, as the cost model counts.
    use = Use(STRONG_STRATEGIES if whole else STRATEGIES, step, partial(_hoped_iterations, added))
    selector = PreconditionerSelector(builder, strategy, use)

    def attempt(choice: Choice) -> ApproximateInverse:
        if strategy == "auto" and choice.strategy == "sparsifier":
            return approximate_inverse(sparsify(graph), excess, whole=graph)
        found = ApproximateInverse(
            selector.inverse(choice), choice.strategy, builder, ties, exponent
        )
        if strategy == "auto" and choice.strategy in ("diagonal", "multigrid"):
            affordable = choice.break_even / _slowness(selector.inverse(choice))
            limit = min(affordable, _MOST_ITERATIONS) - added
            found.try_a_solve(scaled, shifts, bool(ties.any()), limit * _TRIAL_DIGITS / 8)
        return found

    return selector.first_that_works(selector.choose(_SOLVES), attempt)


class ApproximateInverse:
    """Components without any `ties` are projected out. Several threads may share it."""

    def __init__(
        self, inverse: Inverse, strategy: str, builder: Builder, ties: Floats, exponent: int
    ) -> None:
        self._inverse, self._exponent = inverse, exponent
        self.components, self.n_edges = builder.components, builder.graph.n_edges
        self.summary = f"on {self.n_edges:,} edges, strategy={strategy!r} with {inverse.summary}"
        self._fractions = fractions = self.components.safe_fractions(builder.graph.degrees)
        self.is_floating = self.components.totals(ties) == 0
        fractions *= self.is_floating
        self._is_plain_mean = self.components.count == 1 and 0 < fractions.min() == fractions.max()
        self._idle: tuple[list[tuple[Operator, Panel]], ...] = [], []  # Narrow and wide.

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_idle": ([], [])}

    def __call__(self, columns: np.ndarray) -> Floats:
        if columns.shape[1] == 1:
            return self._in_users_units(np.asarray(columns[:, 0], float))[:, None]
        out = np.empty(columns.shape)

        def apply(first: int) -> None:
            block = out[:, first : first + LANES]
            panel = as_panel(columns[:, first : first + LANES])
            block[:] = self._in_users_units(panel)[:, : block.shape[1]]

        parallel_map(apply, range(0, columns.shape[1], LANES), self.n_edges + 4 * len(columns))
        return out

    def _in_users_units(self, b: Panel) -> Panel:
        self._apply(b, x := np.empty(len(b)) if b.ndim == 1 else panel_like(b))
        return np.ldexp(x, -self._exponent) if self._exponent else x

    def _apply(self, b: Panel, out: Panel) -> None:
        idle = self._idle[b.ndim - 1]
        try:
            operator, balanced = idle.pop()
        except IndexError:
            operator, balanced = self._inverse.operator(b.ndim == 1), panel_like(b)
        if self._is_plain_mean:
            operator(np.subtract(b, b.sum(axis=0) / len(b), out=balanced), out)
            out -= out.sum(axis=0) / len(b)
        else:
            balanced[:] = b
            self.components.balance(balanced, self._fractions)
            operator(balanced, out)
            self.components.centre(out, self._fractions)
        idle.append((operator, balanced))

    def try_a_solve(self, graph: EdgeList, shifts: Floats, is_tied: bool, limit: float) -> None:
        """Raises NotConverged unless a fixed random right-hand side takes at most `limit` steps.

        It is scaled by the diagonal, as are the residuals, so light parts count like heavy ones.
        """
        diagonal = graph.degrees + shifts
        b = np.random.default_rng(0).uniform(-1, 1, graph.n_nodes) * np.sqrt(diagonal)
        self.components.balance(b, self.components.fractions(diagonal))
        product = EdgeProduct(graph, (graph.u, graph.v), graph.n_nodes)

        def multiply(x: Panel, out: Panel) -> None:
            product(x, out)
            if is_tied:
                out += shifts * x

        rtol, scaling = 10.0**-_TRIAL_DIGITS, ratio(1, diagonal)
        goal, pace = rtol**2 * weighted_squares(b, scaling)[0], Pace(rtol, limit)
        for count, iterate in enumerate(iterates(multiply, self._apply, b), 1):
            if weighted_squares(iterate.residual, scaling)[0] <= goal:
                return
            if count >= limit or pace.is_too_slow(iterate.rho):
                raise NotConverged(math.inf)


class DefiniteInverse:
    """The same, but each component's constant gains about as much as the lowest mode beside it."""

    def __init__(self, inverse: ApproximateInverse) -> None:
        self._inverse, group = inverse, inverse.components.group
        entries = inverse.is_floating / np.sqrt(np.bincount(group))[group]
        shape = len(group), inverse.components.count
        self._null = sparse.csr_array((entries, group, np.arange(len(group) + 1)), shape)
        x, self._gain = np.random.default_rng(0).uniform(-1, 1, (len(group), 1)), 1.0
        for _ in range(_GAIN_STEPS):
            if not (x := inverse(x)).any():
                break
            x /= (gain := float(np.abs(x).max()))
            self._gain = gain

    def __call__(self, columns: np.ndarray) -> Floats:
        return self._inverse(columns) + self._gain * (self._null @ (self._null.T @ columns))


def _slowness(inverse: Inverse) -> float:
    """Against the cost model. The coarse levels of an anisotropic mesh are unusually full."""
    inner = inverse.inner if isinstance(inverse, ReorderedInverse) else inverse
    return (
        max(inner.operator_complexity / _USUAL_COMPLEXITY, 1) if isinstance(inner, Multigrid) else 1
    )


def _hoped_iterations(added: int, strategy: str, usual: float) -> float:
    return _FEWEST_ITERATIONS if strategy == "diagonal" else max(_WITHOUT_ENERGY * usual, 2) + added
