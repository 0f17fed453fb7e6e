"""A Laplacian's approximate pseudoinverse, for an iteration that holds plain potentials.

Such an iteration cannot see a cut lighter than its round-off, and an inverse that did would only
magnify the round-off. So the diagonal is raised by a tiny fraction. That changes the speed of an
iteration, never its limit. Nor can the iteration be watched, so a short trial solve is its proxy.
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
from ..._runtime.threads import parallel_map
from ..._runtime.types import Floats, Panel
from ..builder import Builder, Sparsify, Strategy
from ..components import Components
from ..conjugate_gradient import NotConverged
from ..edge_product import EdgeProduct
from ..grounded import Inverse
from ..pace import passes_trial
from ..power_method import largest_eigenvalue
from ..preconditioners import (
    SIGNED_STRATEGIES,
    STRATEGIES,
    STRONG_STRATEGIES,
    Choice,
    PreconditionerSelector,
    Use,
)

SHIFT = 2**10 * float(np.finfo(float).eps)  # It is three digits above a degree's round-off.

# Tuned: `python -m benchmarks --only preconditioning`. Iterations are those to a residual of 1e-8.
_SOLVES = 10  # A set-up is expected to serve so many.
_MOST_ITERATIONS = 34  # This leaves room below 40 for other right-hand sides.
_FEWEST_ITERATIONS = 15  # The diagonal can be hoped to take so few.
_ADDED_BY_A_SAMPLE = 10  # Iterations that it costs to invert a sparsifier in place of the graph.
_WITHOUT_ENERGY = 0.7  # SciPy's iterations over ours, which also bound the error's energy.
# A trial solves to so many of the eight digits. Fewer would not show a single slow mode of a large
# graph.
_TRIAL_DIGITS = 5


def approximate_inverse(
    graph: EdgeList,
    excess: Floats | None,
    strategy: Strategy = "auto",
    sparsify: Sparsify = EdgeList.formed,
    whole: EdgeList | None = None,
) -> "ApproximateInverse":
    """Choose and build an inverse of the graph's Laplacian plus `diag(excess)`.

    Where that pays, it inverts what `sparsify` gives in place of the graph. With `whole`, the graph
    is already a sample of that larger one.
    """
    n = graph.n_nodes
    ties = np.zeros(n) if excess is None else excess
    exponent = needed_exponent(graph) if graph.n_edges else math.frexp(ties.max(initial=0))[1]
    scaled = rescaled(graph, exponent)
    ties = np.ldexp(ties, -exponent)
    components = Components(any_forest(graph).component)
    shifts = ties + SHIFT * np.abs(scaled.degrees)
    builder = Builder(scaled, PlainCoordinates(n), components, sparsify, shifts)

    strategies: tuple[str, ...] = SIGNED_STRATEGIES if builder.is_signed else STRATEGIES
    if whole is None:
        candidates = strategies
        added_iterations = 0
        edges_multiplied = graph.n_edges
    else:
        candidates = tuple(name for name in strategies if name in STRONG_STRATEGIES)
        added_iterations = _ADDED_BY_A_SAMPLE
        edges_multiplied = whole.n_edges
    # This is the cost of one of SciPy's iterations, in the units of the cost model.
    step = 2.2 * edges_multiplied + 6 * n + 4e4
    use = Use(candidates, step, partial(_hoped_iterations, added_iterations))
    selector = PreconditionerSelector(builder, strategy, use)

    def attempt(choice: Choice) -> ApproximateInverse:
        if strategy == "auto" and choice.strategy == "sparsifier":
            return approximate_inverse(sparsify(graph), excess, whole=graph)
        inner = selector.inverse(choice)
        inverse = ApproximateInverse(inner, choice.strategy, builder, ties, exponent)
        if strategy == "auto" and choice.strategy in ("diagonal", "multigrid"):
            # With a sample, the products with the whole graph outweigh a few more iterations.
            affordable = choice.break_even if whole is None else math.inf
            limit = min(affordable, _MOST_ITERATIONS) - added_iterations
            if not inverse.passes_trial(builder, limit * _TRIAL_DIGITS / 8):
                raise NotConverged(math.inf)
        elif strategy == "auto" and builder.is_signed and choice.strategy == "elimination":
            inverse.passes_trial(builder, 3 * _MOST_ITERATIONS)  # It raises if it is indefinite.
        return inverse

    return selector.first_that_works(selector.choose(_SOLVES), attempt)


class ApproximateInverse:
    """Applies a preconditioner to any number of columns, in the user's units.

    On each component without any `ties`, the constant vector is projected out. Several threads may
    share it.
    """

    def __init__(
        self, inverse: Inverse, strategy: str, builder: Builder, ties: Floats, exponent: int
    ) -> None:
        self._inverse = inverse
        self._exponent = exponent
        self.components = builder.components
        self.n_edges = builder.graph.n_edges
        self.summary = f"on {self.n_edges:,} edges, strategy={strategy!r} with {inverse.summary}"
        self._fractions = fractions = self.components.safe_fractions(builder.graph.degrees)
        self.is_floating = self.components.totals(np.abs(ties)) == 0
        fractions *= self.is_floating
        self._is_plain_mean = self.components.count == 1 and 0 < fractions.min() == fractions.max()
        # These are the operators and scratch panels that no thread is using: narrow, and then wide.
        self._idle: tuple[list[tuple[Operator, Panel]], ...] = [], []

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
        x = np.empty(len(b)) if b.ndim == 1 else panel_like(b)
        self._apply(b, x)
        return np.ldexp(x, -self._exponent) if self._exponent else x

    def _apply(self, b: Panel, out: Panel) -> None:
        """Balance `b`, apply the inverse and centre the result, all in the scaled units."""
        narrow = b.ndim == 1
        idle = self._idle[0 if narrow else 1]
        try:
            operator, balanced = idle.pop()
        except IndexError:
            operator = self._inverse.operator(narrow)
            balanced = panel_like(b)
        if self._is_plain_mean:
            np.subtract(b, b.sum(axis=0) / len(b), out=balanced)
            operator(balanced, out)
            out -= out.sum(axis=0) / len(b)
        else:
            balanced[:] = b
            self.components.balance(balanced, self._fractions)
            operator(balanced, out)
            self.components.centre(out, self._fractions)
        idle.append((operator, balanced))

    def passes_trial(self, builder: Builder, limit: float) -> bool:
        """Tell whether a trial solve with the builder's matrix takes at most `limit` steps."""
        graph = builder.graph
        product = EdgeProduct(graph, (graph.u, graph.v), graph.n_nodes)
        is_tied = not self.is_floating.all()

        def multiply(x: Panel, out: Panel) -> None:
            product(x, out)
            if is_tied:
                out += builder.excess * x

        diagonal = graph.degrees + builder.excess
        rtol = 10.0**-_TRIAL_DIGITS
        return passes_trial(
            multiply, self._apply, diagonal, self.components, rtol, limit, builder.is_signed
        )


class DefiniteInverse:
    """An approximate inverse without a null space.

    Each floating component's constant vector gains about as much as the lowest mode beside it.
    """

    def __init__(self, inverse: ApproximateInverse) -> None:
        self._inverse = inverse
        group = inverse.components.group
        entries = inverse.is_floating / np.sqrt(np.bincount(group))[group]
        shape = len(group), inverse.components.count
        self._null = sparse.csr_array((entries, group, np.arange(len(group) + 1)), shape)
        start = np.random.default_rng(0).uniform(-1, 1, (len(group), 1))
        self._gain = largest_eigenvalue(inverse, start) or 1.0

    def __call__(self, columns: np.ndarray) -> Floats:
        return self._inverse(columns) + self._gain * (self._null @ (self._null.T @ columns))


def _hoped_iterations(added: int, strategy: str, usual: float) -> float:
    """Return the iterations to hope for in SciPy's solver, given the `usual` ones in ours."""
    if strategy == "diagonal":
        return _FEWEST_ITERATIONS
    return max(_WITHOUT_ENERGY * usual, 2) + added
