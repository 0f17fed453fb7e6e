"""One panel of potentials, checked against the true residual."""

from collections.abc import Callable

import numpy as np

from .._kernels.lanes import panel_like
from .._kernels.panels import largest, norms, ratio, weighted_squares
from .._solver.conjugate_gradient import Iterate, NotConverged, relative_size
from .._solver.system import within_energy
from .._utils.types import Floats, Panel
from .grounded_problem import GroundedProblem
from .strategies import Method

EPS = float(np.finfo(float).eps)
_REFINEMENTS = 6
_POLISHES = 100  # Each reaches at least `_POLISH_ACCURACY` further down in the weights.
_POLISH_ACCURACY = 1e-6
_FINEST_POLISH = 1e-12
_BEYOND_ENERGY = 1e-8  # Times rtol: a residual that is still large there is left to the polish.


class Refinement:
    """`defect` is a diagonal too small to be edges, which only the true residual includes."""

    def __init__(self, problem: GroundedProblem, defect: Floats | None) -> None:
        self._problem, self._defect = problem, defect
        group = problem.components.group
        self.is_floating = (group != group[-1] if problem.has_ground else group >= 0).astype(float)
        self.even_shares = problem.components.shares(self.is_floating)
        self._is_free = (~problem.system.coordinates.is_root).astype(float)

    def solve(self, b: Panel, rtol: float, method: Method) -> tuple[Panel, float]:
        """The minimum-norm potentials, and their largest true relative residual.

        That exceeds `rtol` only if rounding the potentials to float64 explains it.
        """
        problem, free = self._problem, slice(self._problem.n_free)
        sizes, degrees = norms(b), problem.system.graph.degrees
        x, residual = panel_like(b), b
        for _ in range(_REFINEMENTS):
            x += problem.potentials(self._solution(problem.rhs(residual), rtol, sizes, method))
            problem.components.centre(x, self.even_shares)
            residual = b - problem.currents(x)
            if self._defect is not None:
                residual -= (self._defect * x.T).T
            misses = norms(residual[free])
            unsolved = misses > rtol * sizes
            if unsolved.any():
                unsolved &= misses > 8 * EPS * norms((degrees * x.T).T)
            worst = float(ratio(misses, sizes).max())
            if not unsolved.any():
                return x, worst
            residual *= unsolved
        raise NotConverged(worst)

    def _solution(self, rhs: Panel, rtol: float, sizes: Floats, method: Method) -> Panel:
        is_graded, threshold = self._problem.strategies.is_graded, rtol * sizes / 2
        has_small_energy = within_energy(rhs, rtol)
        has_no_energy = within_energy(rhs, rtol * _BEYOND_ENERGY)

        def accept(iterate: Iterate, error_energy: Callable[[], Floats]) -> bool:
            if (weighted_squares(iterate.residual, self._is_free) <= threshold**2).all():
                return has_small_energy(iterate, error_energy)
            return is_graded and has_no_energy(iterate, error_energy)

        x, residual, *_ = method.solve(rhs, accept, rtol)
        if is_graded:
            self._polish(x, residual, max(rtol, _FINEST_POLISH), threshold, method)
        return x

    def _polish(
        self, x: Panel, residual: Panel, rtol: float, threshold: Floats, method: Method
    ) -> None:
        """Solve again for the parts that hold too little energy for the iteration to see them.

        There the potential is still off, or the residual keeps its norm above `threshold`.
        """
        precondition, error = method.inverse.operator(x.ndim == 1), panel_like(x)
        roots = np.sqrt(self._problem.system.matrix.inverse_diagonal)
        roots, first = roots if x.ndim == 1 else roots[:, None], residual.copy()
        for _ in range(_POLISHES):
            precondition(residual, error)
            is_off = np.abs(error) > rtol * largest(x)
            if (is_large := weighted_squares(residual, self._is_free) > threshold**2).any():
                is_off |= is_large & (np.abs(residual) > threshold / len(x) ** 0.5)
            lagging = residual * (is_off & (roots > 0))
            scales = largest(lagging * roots)
            if not scales.any():
                return
            residual -= lagging
            lagging /= np.where(scales > 0, scales, 1)
            correction = method.solve(
                lagging, within_energy(lagging, _POLISH_ACCURACY), _POLISH_ACCURACY
            )
            x += correction.x * scales
            residual += correction.residual * scales
        raise NotConverged(relative_size(residual, first))
