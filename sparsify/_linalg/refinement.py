"""Iterative refinement: one panel of potentials, checked against the true residual."""

from collections.abc import Callable

import numpy as np

from .._kernels.lanes import panel_like
from .._kernels.panels import combine, largest, norms, ratio, weighted_squares
from .._solver.conjugate_gradient import Iterate, NotConverged, relative_residual
from .._solver.system import within_energy
from .._utils.types import Floats, Panel
from .grounded_problem import GroundedProblem
from .strategies import PreconditionedCG

EPS = float(np.finfo(float).eps)
_REFINEMENTS = 6  # A guard: one that gains three digits each time has run out of them by then.
_POLISH_ACCURACY = 1e-6
_POLISHES = 100  # Each reaches six digits further down in the weights, which span at most 450.
_FINEST_POLISH = 1e-12  # Four digits above round-off.
_BEYOND_ENERGY = 1e-8  # Times rtol: a residual that is still large there is left to the polish.


class Refinement:
    """`defect` is a diagonal too small to be edges, which only the true residual includes."""

    def __init__(self, problem: GroundedProblem, defect: Floats | None) -> None:
        self._problem, self._defect = problem, defect
        group = problem.components.group
        self.is_floating = (group != group[-1] if problem.has_ground else group >= 0).astype(float)
        self.even_fractions = problem.components.fractions(self.is_floating)
        self._is_free = (~problem.system.coordinates.is_root).astype(float)
        self._has_equation = (np.arange(len(group)) < problem.n_free).astype(float)

    def solve(self, b: Panel, rtol: float, pcg: PreconditionedCG) -> tuple[Panel, Floats]:
        """The minimum-norm potentials, and the relative residuals by iteration and lane.

        The last row is the true residual. It exceeds `rtol` only if rounding the potentials to
        float64 explains it.
        """
        problem, free = self._problem, slice(self._problem.n_free)
        b_norms, degrees = norms(b), problem.system.graph.degrees
        x, residual, history = panel_like(b), b, [b_norms]
        unsolved = np.ones(len(b_norms), bool)
        for _ in range(_REFINEMENTS):
            first = len(history)
            x += problem.potentials(self._solution(problem.rhs(residual), rtol, history, pcg))
            # Lanes that were solved before took no part, and keep their residuals.
            history[first:] = [
                np.where(unsolved, row, history[first - 1]) for row in history[first:]
            ]
            problem.components.centre(x, self.even_fractions)
            residual = b - problem.currents(x)
            if self._defect is not None:
                residual -= (self._defect * x.T).T
            residual_norms = history[-1] = norms(residual[free])
            unsolved = residual_norms > rtol * b_norms
            if unsolved.any():
                unsolved &= residual_norms > 8 * EPS * norms((degrees * x.T).T)
            if not unsolved.any():
                return x, np.array(history) / np.where(b_norms > 0, b_norms, np.inf)
            residual *= unsolved
        raise NotConverged(float(ratio(residual_norms, b_norms).max()))

    def _solution(
        self, rhs: Panel, rtol: float, history: list[Floats], pcg: PreconditionedCG
    ) -> Panel:
        """`history` starts with the norms of b, and gains those of each residual."""
        is_graded, threshold = self._problem.strategies.is_graded, rtol * history[0] / 2
        has_small_energy = within_energy(rhs, rtol)
        has_no_energy = within_energy(rhs, rtol * _BEYOND_ENERGY)

        def accept(iterate: Iterate, error_energy: Callable[[], Floats]) -> bool:
            history.append(self._norms(iterate.residual))
            if (weighted_squares(iterate.residual, self._is_free) <= threshold**2).all():
                return has_small_energy(iterate, error_energy)
            return is_graded and has_no_energy(iterate, error_energy)

        x, residual, *_ = pcg.solve(rhs, accept, rtol)
        if is_graded:
            self._polish(x, residual, max(rtol, _FINEST_POLISH), threshold, history, pcg)
        return x

    def _polish(
        self,
        x: Panel,
        residual: Panel,
        rtol: float,
        threshold: Floats,
        history: list[Floats],
        pcg: PreconditionedCG,
    ) -> None:
        """Solve again for the parts that hold too little energy for the iteration to see them.

        There the potential is still off, or the residual keeps its norm above `threshold`.
        """
        precondition, error = pcg.choice.inverse.operator(x.ndim == 1), panel_like(x)
        scaling = np.sqrt(self._problem.system.matrix.inverse_diagonal)
        scaling, first = scaling if x.ndim == 1 else scaling[:, None], residual.copy()
        for _ in range(_POLISHES):
            precondition(residual, error)
            is_off = np.abs(error) > rtol * largest(x)
            if (is_large := weighted_squares(residual, self._is_free) > threshold**2).any():
                is_off |= is_large & (np.abs(residual) > threshold / len(x) ** 0.5)
            lagging = residual * (is_off & (scaling > 0))
            scales = largest(lagging * scaling)
            if not scales.any():
                return
            residual -= lagging
            lagging /= np.where(scales > 0, scales, 1)
            correction = self._correction(lagging, scales, residual, history, pcg)
            x += correction.x * scales
            residual += correction.residual * scales
        raise NotConverged(relative_residual(residual, first))

    def _correction(
        self, b: Panel, scales: Floats, rest: Panel, history: list[Floats], pcg: PreconditionedCG
    ) -> Iterate:
        """Solve for `b`, where the whole residual is ``scales * b + rest``."""
        has_small_energy, whole = within_energy(b, _POLISH_ACCURACY), panel_like(b)

        def accept(iterate: Iterate, error_energy: Callable[[], Floats]) -> bool:
            combine(scales, iterate.residual, np.ones(len(scales)), rest, whole)
            history.append(self._norms(whole))
            return has_small_energy(iterate, error_energy)

        return pcg.solve(b, accept, _POLISH_ACCURACY)

    def _norms(self, residual: Panel) -> Floats:
        return np.sqrt(weighted_squares(residual, self._has_equation))
