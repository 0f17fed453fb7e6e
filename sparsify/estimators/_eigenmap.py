"""The lowest eigenvectors of an affinity's whole graph, less its outliers.

A graph in memory is solved as it is. A kernel is solved on its sample first, which is cheap and
finds the outliers. But sampling k edges a point adds false eigenvalues from about
`1 - 2 / sqrt(2 k)` up, and blurs the eigenvectors below them. So the sample's vectors only start
an iteration on the whole kernel, which a sample also preconditions. On many points, where each
step of that is slow, they are accepted if their residual on the whole kernel is small.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._eigen.eigenproblem import Eigenproblem
from .._graph.base import StandIn
from .._graph.connectivity import any_forest
from .._graph.edge_list import EdgeList
from .._graph.operand import Operand
from .._runtime.options import check_number
from .._runtime.types import Floats, Ints, Mask, Matrix
from .._runtime.warning import warn
from .._sparsifier.driver import to_precondition
from .._sparsifier.stand_ins import operand_of
from . import _kernel_affinity, _outliers
from ._affinity import Affinity
from ._blas import single_threaded_blas
from ._kernel_affinity import KernelAffinity
from ._trials import MOST_CHANGED

_WHOLE_TOLERANCE = 1e-4  # This is what eigen_tol="auto" means.
_FINEST_TOLERANCE = 1e-10  # This is what eigen_tol=0 means, which asks for all the digits.
_SAMPLE_TOLERANCE = 1e-2  # A sample's vectors need only be finer than the error of sampling.
_PROBED_POINTS = 256  # So many points give the error of a sample's vector to a tenth of itself.
# A graph in memory with more edges than this is preconditioned by a sample of it.
_DENSE_EDGES_PER_POINT = 100
# The search for outliers ends after so many solves. Each asks for so many more vectors than the
# last, to find the next outliers at once. To find them again, hang ever more small cliques by light
# edges on a graph of two clusters, and see how many it takes to spoil the clustering.
_MOST_SOLVES = 6
_SPARE_VECTORS = 4


class _Modes(NamedTuple):
    """Eigenpairs of `L x = value D x` on the kept points, with the constant vector first."""

    is_kept: Mask
    values: Floats
    vectors: Floats


# A solver takes a mask of points, a number of modes, and perhaps earlier modes to start from.
_Solver = Callable[[Mask, int, _Modes | None], _Modes]


class Eigenmap:
    """The embedding of an affinity's points by its `count` lowest eigenvectors.

    `points` has a row for each fitted point, and its first column is constant.

    `n_groups` separate groups are wanted. Outlying groups fill that number where the rest cannot,
    if they have at least `smallest_group` points.
    """

    @single_threaded_blas
    def __init__(
        self,
        affinity: Affinity,
        count: int,
        n_groups: int,
        smallest_group: float,
        tolerance: Any,
        rng: np.random.Generator,
    ) -> None:
        if count > affinity.n_points:
            raise ValueError(
                f"that takes {count} eigenvectors, but n_samples={affinity.n_points}; ask for fewer"
            )
        graph, solve, modes = _solve_affinity(affinity, count, tolerance, rng)
        if not modes.is_kept.all():
            missing = n_groups - _outliers.count_separate_groups(modes.vectors[:, :n_groups])
            groups = _outliers.largest_groups(graph, ~modes.is_kept, missing, smallest_group)
            if groups.size:
                guesses = _with_indicators(modes, groups)
                modes = solve(guesses.is_kept, count, guesses)
        _warn_of_spare_components(graph, modes.is_kept, count)

        self.is_outlier = ~modes.is_kept
        self._affinity = affinity
        self._kept = np.flatnonzero(modes.is_kept)
        self._values = modes.values[:count]
        points = affinity.filled_in(modes.vectors[:, :count], self._kept, self._values)
        points = affinity.copies.averaged(points)
        # As in scikit-learn, the entry of each column that is largest in size is positive.
        largest = points[np.abs(points).argmax(axis=0), np.arange(count)]
        self.points = np.where(largest < 0, -points, points)

    def of_new(self, X: Matrix) -> Floats:
        """Place new points. A copy of a fitted point gets that point's row."""
        copied = self._affinity.copied(X)
        points = self.points[copied]
        new = np.flatnonzero(copied < 0)
        if len(new):
            vectors = self.points[self._kept]
            points[new] = self._affinity.extended(X[new], vectors, self._kept, self._values)
        return points


def _solve_affinity(
    affinity: Affinity, count: int, tolerance: Any, rng: np.random.Generator
) -> tuple[EdgeList, _Solver, _Modes]:
    """Find the modes of the whole graph, less its outliers.

    Returns the edges that are at hand, the solver that gave the modes, and the modes.
    """
    rtol = _read_tolerance(tolerance)
    whole = affinity.whole_graph()
    if isinstance(whole, EdgeList):
        solve = partial(_solve_listed, whole, rtol, rng)
        return whole, solve, _solve_without_outliers(whole, solve, count)

    assert isinstance(affinity, KernelAffinity)
    sample = affinity.edges()
    solve = partial(_solve_sample, sample, rng)
    modes = _solve_without_outliers(sample, solve, count)
    may_accept = tolerance == "auto" and affinity.n_points > _kernel_affinity.ALWAYS_WHOLE
    if may_accept and _sample_error(affinity, sample, modes, count, rng) <= MOST_CHANGED:
        return sample, solve, modes
    solve = partial(_solve_whole_kernel, affinity, rtol, rng)
    return sample, solve, _solve_without_outliers(sample, solve, count, modes)


def _read_tolerance(tolerance: Any) -> float:
    if isinstance(tolerance, str) and tolerance == "auto":
        return _WHOLE_TOLERANCE
    asked = check_number("eigen_tol", tolerance, at_most=1, zero_allowed=True)
    return max(asked, _FINEST_TOLERANCE)


def _solve_without_outliers(
    graph: EdgeList, solve: _Solver, count: int, guesses: _Modes | None = None
) -> _Modes:
    """Set points aside until none of the first `count` vectors only singles a few out."""
    n = graph.n_nodes
    most_outlying = _outliers.most_in_a_group(n, count)
    fewest_kept = max(n / 2, count)
    is_kept = np.ones(n, bool) if guesses is None else guesses.is_kept
    n_vectors = count
    for _ in range(_MOST_SOLVES):
        # Removing some points may leave others without their firm edges.
        is_firm = is_kept & ~_outliers.in_faint_pieces(graph.formed(is_kept), most_outlying)
        if is_firm.sum() >= fewest_kept:
            is_kept = is_firm
        modes = solve(is_kept, min(n_vectors, int(is_kept.sum())), guesses)

        is_singled_out = _outliers.singled_out(modes.values, modes.vectors, most_outlying)
        is_kept = is_kept.copy()
        is_kept[modes.is_kept] = ~is_singled_out.any(axis=1)
        if not is_singled_out[:, :count].any() or is_kept.sum() < fewest_kept:
            break
        is_useful = ~is_singled_out.any(axis=0)
        guesses = _Modes(modes.is_kept, modes.values[is_useful], modes.vectors[:, is_useful])
        # With enough useful vectors in sight, the next solve has only to confirm them.
        n_vectors = count if is_useful.sum() >= count else n_vectors + _SPARE_VECTORS
    return modes


def _solve_listed(
    graph: EdgeList,
    rtol: float,
    rng: np.random.Generator,
    is_kept: Mask,
    count: int,
    earlier: _Modes | None,
) -> _Modes:
    part = _subgraph(graph, is_kept)
    operand = Operand(part)
    if part.n_edges > _DENSE_EDGES_PER_POINT * part.n_nodes:
        # The many solves behind tiny eigenvalues are then preconditioned by one sample.
        operand = Operand.of(part, StandIn(to_precondition(part), rate=1.0))
    problem = Eigenproblem(operand, True, resolves_near_one=True)
    return _lowest_modes(problem, rtol, rng, is_kept, count, earlier)


def _solve_sample(
    sample: EdgeList, rng: np.random.Generator, is_kept: Mask, count: int, earlier: _Modes | None
) -> _Modes:
    problem = Eigenproblem(Operand(_subgraph(sample, is_kept)), True)
    return _lowest_modes(problem, _SAMPLE_TOLERANCE, rng, is_kept, count, earlier)


def _solve_whole_kernel(
    affinity: KernelAffinity,
    rtol: float,
    rng: np.random.Generator,
    is_kept: Mask,
    count: int,
    earlier: _Modes | None,
) -> _Modes:
    operand = operand_of(affinity.whole_graph_among(np.flatnonzero(is_kept)), rng)
    problem = Eigenproblem(operand, True, resolves_near_one=True)
    return _lowest_modes(problem, rtol, rng, is_kept, count, earlier)


def _lowest_modes(
    problem: Eigenproblem,
    rtol: float,
    rng: np.random.Generator,
    is_kept: Mask,
    count: int,
    earlier: _Modes | None,
) -> _Modes:
    guesses = None if earlier is None else earlier.vectors[is_kept[earlier.is_kept]]
    values, vectors = problem.lowest(count, rtol, rng, guesses)
    return _Modes(is_kept, values, problem.as_potentials(vectors))


def _with_indicators(modes: _Modes, groups: Mask) -> _Modes:
    """Return guesses for the modes once these groups are back. A group's own is its indicator."""
    is_kept = modes.is_kept | groups.any(axis=1)
    vectors = np.zeros((len(is_kept), modes.vectors.shape[1]))
    vectors[modes.is_kept] = modes.vectors
    values = np.append(np.zeros(groups.shape[1]), modes.values)
    return _Modes(is_kept, values, np.hstack([groups, vectors])[is_kept])


def _subgraph(graph: EdgeList, is_kept: Mask) -> EdgeList:
    if is_kept.all():
        return graph
    return graph.formed(is_kept).renumbered(np.cumsum(is_kept) - 1, None, int(is_kept.sum()))


def _sample_error(
    affinity: KernelAffinity, sample: EdgeList, modes: _Modes, count: int, rng: np.random.Generator
) -> float:
    """Estimate how far a step of the whole kernel's random walk moves the worst of the vectors.

    A step multiplies a true eigenvector by one less its eigenvalue. This checks that at some
    points, with their exact weights to all others. They are drawn by their share of the vectors'
    squared length, so that a vector that lies on few points is checked too.
    """
    kept: Ints = np.flatnonzero(modes.is_kept)
    vectors = modes.vectors[:, :count]
    sqrt_degrees = np.sqrt(sample.formed(modes.is_kept).degrees[kept, None])
    shares = ((sqrt_degrees * vectors) ** 2).sum(axis=1)
    shares /= shares.sum()
    probed = rng.choice(len(kept), _PROBED_POINTS, p=shares)

    sums = affinity.sums(kept[probed], np.column_stack([np.ones(len(kept)), vectors]), kept)
    stepped = sums[:, 1:] / np.maximum(sums[:, :1], np.finfo(float).tiny)
    factors = 1 - modes.values[:count]
    residuals = sqrt_degrees[probed] * (stepped - factors * vectors[probed])
    lengths = np.sqrt((residuals**2 / shares[probed, None]).mean(axis=0))
    return float((lengths / np.maximum(factors, np.finfo(float).eps)).max())


def _warn_of_spare_components(graph: EdgeList, is_kept: Mask, count: int) -> None:
    n_components = len(np.unique(any_forest(graph.formed(is_kept)).component[is_kept]))
    if n_components > count:
        warn(
            f"Graph is not fully connected: it has {n_components:,} components, of which only "
            f"the {count - 1} heaviest are told from the rest; raise n_neighbors or lower gamma"
        )
