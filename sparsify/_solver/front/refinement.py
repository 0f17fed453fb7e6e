"""Iterative refinement: one panel of potentials, checked against the true residual."""

import numpy as np

from ..._runtime.lanes import panel_like
from ..._runtime.loops.panels import combine, dot, largest, norms, ratio
from ..._runtime.types import Floats, Panel
from ..approximation import Approximation, within_energy
from ..conjugate_gradient import NotConverged, relative_residual
from ..system import PreconditionedCG
from .grounded_problem import GroundedProblem

EPS = float(np.finfo(float).eps)
_REFINEMENTS = 6  # A guard: one that gains three digits each time has run out of them by then.
_POLISH_ACCURACY = 1e-6
_POLISHES = 100  # Each reaches six digits further down in the weights, which span at most 450.
_FINEST_POLISH = 1e-12  # Four digits above round-off.
_WILD_GUESS = 100  # Times the solution's largest entry.
_WILD_RESIDUAL = 1e4  # Times that of a start at zero.
_BEYOND_ENERGY = 1e-8  # Times rtol: a residual that is still large there is left to the polish.


class Refinement:
    """`defect` is a diagonal too small to be edges, which only the true residual includes."""

    def __init__(self, problem: GroundedProblem, defect: Floats | None) -> None:
        self._problem, self._defect = problem, defect
        group = problem.components.group
        self.is_floating = (group != group[-1] if problem.has_ground else group >= 0).astype(float)
        self.even_fractions = problem.components.fractions(self.is_floating)
        self._norms = problem.system.norms

    def solve(
        self, b: Panel, rtol: float, pcg: PreconditionedCG, guess: Panel | None = None
    ) -> tuple[Panel, Floats]:
        """The minimum-norm potentials, and the relative residuals by iteration and lane.

        The last row is the true residual. It exceeds `rtol` only if rounding the potentials to
        float64 explains it. `guess` holds potentials to start from, at any scale.
        """
        problem, free = self._problem, slice(self._problem.n_free)
        b_norms, degrees = norms(b), problem.system.graph.degrees
        x, residual, history, start = None, b, [b_norms], None
        if guess is not None:
            with np.errstate(all="ignore"):
                start, history[0] = self._start(b, guess)
            # Less energy can still mean a far larger residual, whose round-off would then stay.
            if not (history[0] <= _WILD_RESIDUAL * b_norms).all():
                start, history[0] = None, b_norms
        unsolved, threshold = np.ones(len(b_norms), bool), rtol * b_norms / 2
        for _ in range(_REFINEMENTS):
            first = len(history)
            step = self._solution(problem.rhs(residual), rtol, threshold, history, pcg, start)
            # Parts too light to show in any norm would keep the round-off of a wild guess.
            if start is not None and (largest(start) > _WILD_GUESS * largest(step)).any():
                return self.solve(b, rtol, pcg)
            step, start = problem.potentials(step), None
            x = step if x is None else x + step
            if not unsolved.all():  # Lanes that were solved before keep their residuals.
                history[first:] = [
                    np.where(unsolved, row, history[first - 1]) for row in history[first:]
                ]
            problem.components.centre(x, self.even_fractions)
            residual = problem.currents(x)
            np.subtract(b, residual, out=residual)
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

    def _start(self, b: Panel, guess: Panel) -> tuple[Panel, Floats]:
        """The multiple of the guess whose error has the least energy, and its residuals' norms.

        So no guess is worse than zero.
        """
        problem, image = self._problem, panel_like(b)
        start, rhs = problem.system.coordinates.from_potentials(guess), problem.rhs(b)
        problem.system.operator(start, image)
        scales = ratio(dot(start, rhs), dot(start, image))
        return start * scales, self._norms.euclidean(rhs - image * scales)

    def _solution(
        self,
        rhs: Panel,
        rtol: float,
        threshold: Floats,
        history: list[Floats],
        pcg: PreconditionedCG,
        start: Panel | None,
    ) -> Panel:
        """To a residual below `threshold`. `history` gains the norms of each residual."""
        is_graded, has_small_energy = self._problem.system.is_graded, within_energy(rtol)
        has_no_energy, limits = within_energy(rtol * _BEYOND_ENERGY), threshold**2

        def accept(found: Approximation) -> bool:
            free_squares, residual_norms = found.residual_sizes()
            history.append(residual_norms)
            if (free_squares <= limits).all():
                return has_small_energy(found)
            return is_graded and has_no_energy(found)

        fall = rtol if start is None else 1 / max(ratio(history[0], 2 * threshold).max(), 1)
        x = (found := pcg.solve(rhs, accept, fall, start)).x
        if is_graded:
            self._polish(x, found.residual, max(rtol, _FINEST_POLISH), threshold, history, pcg)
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
        system, error = self._problem.system, panel_like(x)
        precondition = system.selector.inverse(pcg.choice).operator(x.ndim == 1)
        scaling = np.sqrt(system.builder.inverse_diagonal)
        scaling, first = scaling if x.ndim == 1 else scaling[:, None], residual.copy()
        for _ in range(_POLISHES):
            precondition(residual, error)
            is_off = np.abs(error) > rtol * largest(x)
            if (is_large := self._norms.free_squares(residual) > threshold**2).any():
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
    ) -> Approximation:
        """Solve for `b`, where the whole residual is ``scales * b + rest``."""
        has_small_energy, whole = within_energy(_POLISH_ACCURACY), panel_like(b)

        def accept(found: Approximation) -> bool:
            combine(scales, found.residual, np.ones(len(scales)), rest, whole)
            history.append(self._norms.euclidean(whole))
            return has_small_energy(found)

        return pcg.solve(b, accept, _POLISH_ACCURACY)
