"""The choice of a fixed preconditioner, for somebody else's iteration.

That iteration cannot be watched, so a short solve of our own stands in for it.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from .._graph.edge_list import EdgeList
from .._graph.ordering import CACHED_NODES
from .._kernels.panels import ratio, weighted_squares
from .._solver.conjugate_gradient import NotConverged, iterates
from .._solver.cost_model import Cost, costs
from .._solver.edge_product import EdgeProduct
from .._solver.pace import Pace
from .._utils.types import Floats, Panel
from .approximate_inverse import ApproximateInverse, ShiftedLaplacian

# Tuned: `python -m benchmarks --only preconditioning`. Iterations are those to a residual of 1e-8.
_SOLVES = 10  # That a set-up is expected to serve.
_MOST_ITERATIONS = 34  # Leaves room below 40 for other right-hand sides.
_MOST_ON_A_SAMPLE = 24  # Against the sample itself, whose own error adds to them.
_FEWEST_ITERATIONS = 15  # That the diagonal can be hoped to take.
_ADDED_BY_A_SAMPLE = 10
_WITHOUT_ENERGY = 0.7  # Of the iterations that our own, stricter, solves take.
_TRIAL_DIGITS = 5  # Of the eight. Fewer would not show a single slow mode of a large graph.
_DIRECT = ("multigrid", "cholesky", "elimination")


def quickest_inverse(
    graph: EdgeList, excess: Floats | None, sparsified: Callable[[], EdgeList]
) -> ApproximateInverse:
    """The diagonal if a trial shows that it will do, and otherwise the cheapest strong one."""
    matrix, step = ShiftedLaplacian(graph, excess), _callers_step(graph)
    table = costs(graph.n_nodes, graph.n_edges, None)
    totals = {name: _total(table[name], step) for name in ("sparsifier", *_DIRECT)}
    affordable = min(totals.values()) / (_SOLVES * (step + table["diagonal"].application))
    if affordable > _FEWEST_ITERATIONS:
        diagonal = ApproximateInverse(matrix, "diagonal", peels=True)
        if _converges(matrix, diagonal, min(affordable, _MOST_ITERATIONS)):
            return diagonal
    if min(totals, key=totals.__getitem__) == "sparsifier":
        exact = costs(
            graph.n_nodes, graph.n_edges, matrix.envelope if _needs_no_order(graph) else None
        )
        if _total(exact["cholesky"], step) > totals["sparsifier"]:
            return strong_inverse(sparsified(), excess, graph)
    return _strong(matrix, step, 0, _MOST_ITERATIONS)


def strong_inverse(
    sample: EdgeList, excess: Floats | None, graph: EdgeList | None = None
) -> ApproximateInverse:
    """Of a sample of `graph`, or of one that is taken to be no larger."""
    step = _callers_step(graph or sample)
    return _strong(ShiftedLaplacian(sample, excess), step, _ADDED_BY_A_SAMPLE, _MOST_ON_A_SAMPLE)


def _strong(matrix: ShiftedLaplacian, step: float, added: int, most: int) -> ApproximateInverse:
    table = costs(matrix.graph.n_nodes, matrix.graph.n_edges, matrix.envelope)
    inverse = ApproximateInverse(
        matrix, min(_DIRECT, key=lambda at: _total(table[at], step, added))
    )
    if inverse.strategy == "multigrid":
        iteration = _SOLVES * (step + table["multigrid"].application)
        affordable = _total(table["elimination"], step, added) / iteration - added
        if not _converges(matrix, inverse, min(affordable, most)):
            return ApproximateInverse(matrix, "elimination")
    return inverse


def _needs_no_order(graph: EdgeList) -> bool:
    """Then its envelope is cheap to find, even if a sparsifier wins in the end."""
    return graph.n_nodes <= CACHED_NODES


def _callers_step(graph: EdgeList) -> float:
    """An iteration of SciPy's, without the preconditioner, in the units of the cost model."""
    return 2.2 * graph.n_edges + 6 * graph.n_nodes + 4e4


def _total(cost: Cost, step: float, added: int = 0) -> float:
    iterations = max(_WITHOUT_ENERGY * cost.iterations, 2) + added
    return cost.set_up + _SOLVES * iterations * (step + cost.application)


def _converges(matrix: ShiftedLaplacian, inverse: ApproximateInverse, iterations: float) -> bool:
    """Is a random right-hand side on course to be solved in so many? The same one every time.

    It is scaled by the diagonal, as are the residuals, so that light parts count like heavy ones.
    """
    graph, limit = matrix.graph, iterations * _TRIAL_DIGITS / 8
    diagonal = graph.degrees + matrix.grounding
    b = np.random.default_rng(0).uniform(-1, 1, graph.n_nodes) * np.sqrt(diagonal)
    matrix.components.balance(b, matrix.components.fractions(diagonal))
    product = EdgeProduct(graph, (graph.u, graph.v), graph.n_nodes)
    is_shifted = not matrix.is_singular.all()

    def multiply(x: Panel, out: Panel) -> None:
        product(x, out)
        if is_shifted:
            out += matrix.grounding * x

    rtol, scaling = 10.0**-_TRIAL_DIGITS, ratio(1, diagonal)
    goal, pace = rtol**2 * weighted_squares(b, scaling)[0], Pace(rtol, limit)
    with suppress(NotConverged):
        for count, iterate in enumerate(iterates(multiply, inverse.apply, b), 1):
            if weighted_squares(iterate.residual, scaling)[0] <= goal:
                return True
            if count >= limit or pace.is_too_slow(iterate.rho):
                break
    return False
