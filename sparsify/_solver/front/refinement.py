"""Iterative refinement: one panel of potentials, checked against the true residual.

The residual that conjugate gradients updates drifts from the true one through round-off. So the
true residual is computed from the potentials, and solved for in turn until it is small enough.

On a graded graph, light parts hold too little energy to steer the iteration. A *polish* then solves
again for their share of the residual alone, scaled up.
"""

import numpy as np

from ..._runtime.lanes import panel_like
from ..._runtime.loops.panels import combine, dot, largest, norms, ratio
from ..._runtime.types import Floats, Panel
from ..approximation import Approximation, within_energy
from ..conjugate_gradient import NotConverged, NotDefinite, relative_residual
from ..system import PreconditionedCG, System

EPS = float(np.finfo(float).eps)
_REFINEMENTS = 6  # This is a guard: at three digits each, so many use up all of float64's.
_POLISH_ACCURACY = 1e-10  # No polish is solved further than to this relative error.
_POLISHES = 100  # Each reaches ten digits further down in the weights, which span at most 450.
_FINEST_POLISH = 1e-12  # Polishing aims no lower than this, which is four digits above round-off.
# A start is dropped if its entries or its residual are so many times those of the solution or of b,
# since its round-off would stay.
_WILD = 1e3
# Once the error in the energy norm is this share of rtol, a large residual is left to the polish.
_BEYOND_ENERGY = 1e-8


class Refinement:
    """Solves a system, one panel at a time.

    `defect` is a diagonal too small to be edges, which only the true residual includes.
    """

    def __init__(self, system: System, defect: Floats | None) -> None:
        self._system = system
        self._defect = defect
        group = system.components.group
        # A node floats, and has a 1 here, unless it is in the component of the ground.
        if system.has_ground:
            self.is_floating = (group != group[-1]).astype(float)
        else:
            self.is_floating = np.ones(len(group))
        self.even_fractions = system.components.fractions(self.is_floating)
        self._norms = system.norms

    def solve(
        self, b: Panel, rtol: float, pcg: PreconditionedCG, guess: Panel | None = None
    ) -> tuple[Panel, Floats]:
        """Return the minimum-norm potentials, and the relative residuals by iteration and lane.

        The last row is the true residual. It exceeds `rtol` only if rounding the potentials to
        float64 explains it. `guess` holds potentials to start from, at any scale.
        """
        system = self._system
        b_norms = norms(b)
        if pcg.is_direct:  # No guess could save the two products that it takes to weigh it.
            guess = None
        start, start_norms = self._starting_point(b, b_norms, guess)
        history = [start_norms]
        threshold = rtol * b_norms / 2
        unsolved = np.ones(len(b_norms), bool)
        x = None
        residual = b
        for _ in range(_REFINEMENTS):
            first = len(history)
            step = self._solve_once(system.rhs(residual), rtol, threshold, history, pcg, start)
            # Parts too light to show in any norm would keep the round-off of a wild guess.
            if start is not None and (largest(start) > _WILD * largest(step)).any():
                return self.solve(b, rtol, pcg)
            step = system.potentials(step)
            start = None
            x = step if x is None else x + step
            if not unsolved.all():  # Lanes that were solved before keep their residuals.
                history[first:] = [
                    np.where(unsolved, row, history[first - 1]) for row in history[first:]
                ]
            system.components.centre(x, self.even_fractions)

            residual = system.currents(x)
            np.subtract(b, residual, out=residual)
            if self._defect is not None:
                residual -= (self._defect * x.T).T
            residual_norms = norms(residual[: system.n_free])
            history[-1] = residual_norms
            unsolved = residual_norms > rtol * b_norms
            if unsolved.any():
                explained = self._residual_from_rounding(x)
                # A signed matrix cannot hold a weak cut, so such potentials show a null vector.
                if system.graph.is_signed and (unsolved & (explained > b_norms / 100)).any():
                    raise NotDefinite
                unsolved &= residual_norms > explained
            if not unsolved.any():
                return x, np.array(history) / np.where(b_norms > 0, b_norms, np.inf)
            residual *= unsolved
        raise NotConverged(float(ratio(residual_norms, b_norms).max()))

    def _residual_from_rounding(self, x: Panel) -> Floats:
        """Return, for each lane, the residual's norm that rounding `x` to float64 can explain."""
        degrees = self._system.graph.degrees
        return 8 * EPS * norms((degrees * x.T).T)

    def _starting_point(
        self, b: Panel, b_norms: Floats, guess: Panel | None
    ) -> tuple[Panel | None, Floats]:
        """Return where to start, or None for zero, and the norms of the residual there."""
        if guess is None:
            return None, b_norms
        with np.errstate(all="ignore"):
            start, residual_norms = self._best_multiple(b, guess)
        # Less energy can still mean a far larger residual, whose round-off would then stay.
        if (residual_norms <= _WILD * b_norms).all():
            return start, residual_norms
        return None, b_norms

    def _best_multiple(self, b: Panel, guess: Panel) -> tuple[Panel, Floats]:
        """Return the multiple of the guess with the least error energy, and its residual's norms.

        So no guess is worse than zero.
        """
        system = self._system
        image = panel_like(b)
        start = system.coordinates.from_potentials(guess)
        rhs = system.rhs(b)
        system.operator(start, image)
        scales = ratio(dot(start, rhs), dot(start, image))
        return start * scales, self._norms.euclidean(rhs - image * scales)

    def _solve_once(
        self,
        rhs: Panel,
        rtol: float,
        threshold: Floats,
        history: list[Floats],
        pcg: PreconditionedCG,
        start: Panel | None,
    ) -> Panel:
        """Solve to a residual below `threshold`. `history` gains the norms of each residual."""
        is_graded = self._system.is_graded
        is_signed = self._system.graph.is_signed
        has_small_energy = within_energy(rtol)
        has_no_energy = within_energy(rtol * _BEYOND_ENERGY)
        limits = threshold**2

        def accept(approximation: Approximation) -> bool:
            free_squares, residual_norms = approximation.residual_sizes()
            history.append(residual_norms)
            if (free_squares <= limits).all():
                # Routing a residual along a tree bounds nothing if some weights are negative.
                return is_signed or has_small_energy(approximation)
            return is_graded and has_no_energy(approximation)

        solution = pcg.solve(rhs, accept, rtol, start)
        x = solution.x
        if is_graded:
            self._polish(x, solution.residual, max(rtol, _FINEST_POLISH), threshold, history, pcg)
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
        system = self._system
        error = panel_like(x)
        image = panel_like(x)
        precondition = system.selector.inverse(pcg.choice).operator(x.ndim == 1)
        scaling = np.sqrt(system.builder.inverse_diagonal)
        if x.ndim > 1:
            scaling = scaling[:, None]
        first_residual = residual.copy()
        for turn in range(2 * _POLISHES):
            precondition(residual, error)
            is_off = np.abs(error) > rtol * largest(x)
            squares = self._norms.free_squares(residual)
            is_large = squares > threshold**2
            if is_large.any():
                is_off |= is_large & (np.abs(residual) > threshold / len(x) ** 0.5)
            lagging = residual * (is_off & (scaling > 0))
            scales = largest(lagging * scaling)
            if not scales.any():
                return
            if turn % 2 == 0:
                # The step lengths of conjugate gradients suit only the heaviest parts, and spoil
                # the lighter ones. A plain step with the preconditioner mends all scales at once.
                x += error
                system.operator(error, image)
                residual -= image
                continue
            residual -= lagging
            lagging /= np.where(scales > 0, scales, 1)
            # A polish aims one digit further than it must, and the next turn checks the outcome.
            excess = max(ratio(largest(error), rtol * largest(x)).max(), 1)
            excess = max(ratio(np.sqrt(squares), threshold).max(), excess)
            accuracy = max(0.1 / excess, _POLISH_ACCURACY)
            correction = self._solve_for_lagging(lagging, scales, accuracy, residual, history, pcg)
            x += correction.x * scales
            residual += correction.residual * scales
        raise NotConverged(relative_residual(residual, first_residual))

    def _solve_for_lagging(
        self,
        b: Panel,
        scales: Floats,
        accuracy: float,
        rest: Panel,
        history: list[Floats],
        pcg: PreconditionedCG,
    ) -> Approximation:
        """Solve for `b`, where the whole residual is ``scales * b + rest``."""
        whole_residual = panel_like(b)

        def accept(approximation: Approximation) -> bool:
            combine(scales, approximation.residual, np.ones(len(scales)), rest, whole_residual)
            history.append(self._norms.euclidean(whole_residual))
            return bool((approximation.rho <= accuracy**2 * approximation.energy()).all())

        return pcg.solve(b, accept, accuracy)
