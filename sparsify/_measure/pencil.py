"""The largest value of x'Ax / x'Bx for two Laplacians, approached from below and from above.

From below, any x gives a bound, and `maximize` looks for a good one. That alone would flatter a
sparsifier, because nothing says that the ascent has reached the top.

From above, `certify_below(t)` tests whether C = B - A/t is positive definite, by running
preconditioned conjugate gradients on Gaussian right-hand sides b = N^(1/2) g, with N a diagonal
matrix. Suppose it is not, so that the preconditioned C has an eigenvector z with eigenvalue at
most zero. Until the iteration meets a direction of negative curvature, its residual polynomial
has positive roots only, so |z'r| >= |z'b|. Hence r'N^-1 r >= (z'b)^2 / z'Nz, the square of a
standard normal number, and summed over k lanes it is at least a chi-squared number with
k degrees of freedom. So residuals below that distribution's 1e-9 quantile show that C is
positive definite, except with probability 1e-9. This holds for any preconditioner: a poor one
costs time, not truth. No system has to be solved accurately.

All the z'r have the sign of z'b, so the same holds for any weighted mean of the residuals, which is
shorter than the last. And if rounded products have moved the residuals by at most d in all, each
step still adds to z'r with that sign, so |z'r| falls short of |z'b| by at most d.

The other end of the spectrum is the largest value of x'Bx / x'Ax. It takes the same two products,
so where one preconditioner serves both ends, each gets half the lanes and they share every pass.
"""

import math
from collections.abc import Sequence
from copy import copy
from functools import partial

import numpy as np

from .._graph.coordinates import Operator
from .._runtime.lanes import LANES, as_panel, new_panel
from .._runtime.loops.panels import combine, dot, exchange, largest, ratio
from .._runtime.threads import blocks_of, in_blocks, parallel_map
from .._runtime.types import Floats, Panel
from .._solver.conjugate_gradient import ONES, iterates
from .._solver.diagonal import Diagonal
from .._solver.multigrid import AnyMultigrid
from .chebyshev import chebyshev_inverse
from .deflation import CoarseSpace
from .loops.rayleigh import project, rotate, solve_plane
from .loops.residuals import average_in, share_of_latest
from .rounded import Drift, RoundedLaplacian

# scipy.stats.chi2.ppf(1e-9, lanes), rounded down.
_CHI_SQUARED_QUANTILE = {LANES: 0.0249, LANES // 2: 8.94e-5}
_SECOND_END = np.repeat([0.0, 1.0], LANES // 2)  # It is 1 in the lanes of the second end.
_LARGEST_QUOTIENT = 1e306  # Eight of them must still add up.
# Tuned: `python -m benchmarks --only performance`.
_MAX_STEPS = 300  # An ascent that is cut short only leaves more to `certify_below`.
_PATIENCE = 3  # An ascent's gain is judged over so many steps.
_TOLERANCE_SHARE = 0.075  # An ascent ends at a gain of this share of the wanted precision.
# One rounded product may use this share of the residual that a certificate allows. Steps shrink by
# about a tenth each, so all of them use a fifth, which costs one more step.
_ROUNDING_SHARE = 0.02


class OutOfRange(ValueError):
    """A quotient is beyond float64."""


class _TooMuchDrift(Exception):
    """Rounding may have moved the residuals so far that a test can no longer pass."""


class Pencil:
    """`top` is A and `bottom` is B, which `preconditioner` approximates, all in one basis.

    `estimates` holds the largest quotient seen so far; with `both_ends`, also the largest inverse.
    Most products with B are taken by its `rounded` twin, if it has one. The estimates may then be
    too large by float32's round-off, but the certificates hold as they are.
    """

    def __init__(
        self,
        top: Operator,
        bottom: Operator,
        preconditioner: AnyMultigrid | Diagonal,
        rng: np.random.Generator,
        both_ends: bool = False,
        rounded: RoundedLaplacian | None = None,
    ) -> None:
        self._top = top
        self._bottom = bottom
        self._rounded = rounded
        self._preconditioner = preconditioner
        self._rng = rng
        self._x = self._gaussian_panel(np.sqrt(preconditioner.inverse_diagonal))
        # The mean quotient of the random vectors at each end, which the first ascent sets.
        self._typical: Floats | None = None
        # The earlier top, bottom and estimates, once costly matrices have replaced them.
        self._cheap: tuple[Operator, Operator, Floats] | None = None
        self._coarse_space: CoarseSpace | None = None  # It holds the vectors of the last ascent.
        self.estimates = np.zeros(2 if both_ends else 1)

    def for_top(self, top: Operator, rng: np.random.Generator) -> "Pencil":
        """Return a pencil with another A, which starts from a copy of the vectors found here."""
        other = copy(self)
        other._x = as_panel(self._x)
        other._rng = rng
        other.replace_matrices(top, self._bottom)
        return other

    def split(self) -> list["Pencil"]:
        """Return a pencil for each end. With all the lanes, each certifies in fewer steps."""
        if len(self.estimates) == 1 or self._typical is None:
            return [self]
        ends = [copy(self), copy(self)]
        ends[1].replace_matrices(self._bottom, self._top)
        rngs = self._rng.spawn(2)
        for at, end in enumerate(ends):
            is_own_lane = at == _SECOND_END
            end._x = as_panel(np.tile(self._x[:, is_own_lane], 2))
            end._rng = rngs[at]
            end._typical = self._typical[[at]]
            end.estimates = self.estimates[[at]]
        return ends

    def replace_matrices(self, top: Operator, bottom: Operator, are_costly: bool = False) -> None:
        """Go on with matrices near the present ones, for which the vectors are a good start.

        If the new ones `are_costly`, the old go on as part of the preconditioner.
        """
        if are_costly:
            self._cheap = self._top, self._bottom, self.estimates
        if bottom is not self._bottom:
            self._rounded = None
        self._top = top
        self._bottom = bottom
        self.estimates = 0 * self.estimates

    def approach(self, precision: float, ceiling: float = np.inf) -> None:
        """Ascend for as long as that usually takes to come within this relative precision."""
        self.maximize(_TOLERANCE_SHARE * precision, ceiling)

    def settle(self, precision: float, ceiling: float = np.inf) -> bool:
        """Go on until no quotient exceeds its estimate by more than this relative precision.

        Return False if the product of the estimates passes `ceiling` first.
        """
        while not self.passes(ceiling):
            if self.certify_below(self.estimates * (1 + precision)):
                return True
            self.approach(precision, ceiling)
        return False

    def passes(self, ceiling: float) -> bool:
        """Is the product of the estimates above `ceiling`?"""
        return math.prod(self.estimates.tolist()) > ceiling

    def maximize(self, tolerance: float, ceiling: float = np.inf) -> None:
        """Maximize the Rayleigh quotient on each lane, until each end's best lane gains little.

        Little is `tolerance` times its height above the quotient of a random vector.
        The ascent also ends once the product of the ends passes `ceiling`.
        """
        # This is nonlinear conjugate gradients. `p` is the search direction, and a leading `a` or
        # `b` marks a product with that matrix.
        x = self._x
        precondition = self._shifted_inverse()
        ax, bx, p, ap, bp, gradient, ascent = (new_panel(len(x)) for _ in range(7))
        quotients = self._normalize_and_measure(x, ax, bx)
        if self._typical is None:
            self._typical = self._by_end(quotients).mean(axis=1)

        units = self._best_by_end(quotients)  # Dividing A by them keeps squares in range.
        scales = 1 / self._by_lane(units)
        typical = self._typical / units
        quotients *= scales
        history = [np.ones(len(units))]  # Each end's best quotient at each step, in its unit.

        slope, overlap, keeps, steps = np.zeros((4, LANES))
        combine(scales, ax, -quotients, bx, gradient)
        advance = partial(rotate, scales, quotients, keeps, steps)
        for _ in range(_MAX_STEPS):
            precondition(gradient, ascent)
            previous_slope = slope
            slope = dot(gradient, ascent)
            polak_ribiere = ratio(np.maximum(slope - overlap, 0), previous_slope)
            combine(ONES, ascent, polak_ribiere, p, p)
            self._multiply(p, ap, bp)

            sums = in_blocks(project, x, bx, p, ap, bp, gradient)
            if _adopt_huge_directions(x, p, sums):
                best = self._best_by_end(self._normalize_and_measure(x, ax, bx))
                if (best > 2 * units).any():
                    self.maximize(tolerance, ceiling)  # Starting afresh sets new units.
                    return
            solve_plane(sums, scales, quotients, keeps, steps)
            overlap = in_blocks(advance, x, ax, bx, p, ap, bp, gradient, ascent)

            best = self._best_by_end(quotients)
            history.append(best)
            recent_gain = best - history[max(len(history) - 1 - _PATIENCE, 0)]
            is_gaining = (recent_gain > tolerance * (best - typical) + 1e-12).any()
            if not is_gaining or math.prod(best.tolist() + units.tolist()) > ceiling:
                break
        # The recurrences drift, so the estimates come from fresh products.
        self._normalize_and_measure(x, ax, bx)
        self._coarse_space = CoarseSpace(x, ax, bx)

    def focus(self) -> None:
        """Damp the vectors wherever they are small, to ascend again from their peaks.

        The extremes of a large random sample sit on a few nodes each. An ascent from random vectors
        shows where long before it has singled them out.
        """
        currents = new_panel(len(self._x))
        self._bottom(self._x, currents)
        by_end = currents.reshape(len(currents), len(self.estimates), -1)
        energies = np.einsum("ijk,ijk->ji", by_end, by_end, order="C")
        energies *= self._preconditioner.inverse_diagonal
        by_end *= (energies / energies.max(axis=1, keepdims=True)).T[:, :, None]
        self._preconditioner.operator()(currents, self._x)

    def certify_below(self, bounds: Sequence[float] | Floats) -> bool:
        """Is every quotient below its end's bound? If not, ascents restart from one above."""
        bounds = np.array(bounds)
        currents = self._gaussian_currents()
        try:
            return self._test(bounds, currents, self._rounded)
        except _TooMuchDrift:
            # With the same right-hand sides, a second run adds no chance of passing wrongly.
            return self._test(bounds, currents, None)

    def _test(self, bounds: Floats, currents: Panel, rounded: RoundedLaplacian | None) -> bool:
        """Run conjugate gradients until the residuals are small, or a curvature is negative."""
        radius = math.sqrt(_CHI_SQUARED_QUANTILE[LANES // len(bounds)])
        drift = Drift(self._bottom, rounded, bounds, _ROUNDING_SHARE * radius)
        difference = self._difference(self._top, drift.multiply, bounds)
        precondition = self._shifted_inverse()
        if self._coarse_space is not None:
            precondition = self._coarse_space.added_to(precondition, bounds)
        row_weights = self._preconditioner.inverse_diagonal
        mean_residual = new_panel(len(self._x))
        total_weights = np.zeros(LANES)
        shown_ends: set[int] = set()
        for iterate in iterates(difference, precondition, currents):
            if iterate.indefinite.any():
                self._x[:, iterate.indefinite] = iterate.direction[:, iterate.indefinite]
                has_failed = self._by_end(iterate.indefinite).any(axis=1)
                self.estimates = np.maximum(self.estimates, bounds * has_failed)
                return False

            drift.record_step(iterate.alphas)
            if max(drift.by_end) >= radius:
                raise _TooMuchDrift

            average = partial(average_in, share_of_latest(iterate.rho, total_weights))
            squares = in_blocks(average, mean_residual, iterate.residual, row_weights)
            for end, lanes in enumerate(self._by_end(squares).tolist()):
                if math.sqrt(sum(lanes)) + drift.by_end[end] < radius:
                    shown_ends.add(end)
            if len(shown_ends) == len(bounds):
                break
        return True

    def _by_end(self, lanes: np.ndarray) -> np.ndarray:
        """Arrange one value for each lane into a row for each end."""
        return lanes.reshape(len(self.estimates), -1)

    def _best_by_end(self, quotients: Floats) -> Floats:
        return self._by_end(quotients).max(axis=1)

    def _by_lane(self, ends: Floats) -> Floats:
        """Repeat each end's value in all of its lanes."""
        return np.repeat(ends, LANES // len(ends))

    def _multiply(self, x: Panel, above: Panel, below: Panel) -> None:
        """Multiply each lane by the numerator's and the denominator's matrix of its own end."""
        self._top(x, above)
        multiply_by_bottom = self._rounded or self._bottom
        multiply_by_bottom(x, below)
        if len(self.estimates) == 2:
            in_blocks(partial(exchange, 1 - _SECOND_END, _SECOND_END), above, below)

    def _difference(self, top: Operator, bottom: Operator, bounds: Floats) -> Operator:
        """Return the operator B - A / bound, which at the second end is A - B / bound."""
        image = new_panel(len(self._x))
        shifts = -1 / self._by_lane(bounds)
        is_second = _SECOND_END > 0 if len(bounds) == 2 else np.zeros(LANES, bool)
        top_factors = np.where(is_second, 1, shifts)
        bottom_factors = np.where(is_second, shifts, 1)

        def difference(x: Panel, out: Panel) -> None:
            top(x, image)
            bottom(x, out)
            combine(bottom_factors, out, top_factors, image, out)

        return difference

    def _shifted_inverse(self) -> Operator:
        """Return a rough inverse of B, or with cheap matrices of B - A/t for t near the top."""
        precondition = self._preconditioner.operator()
        if self._cheap is None:
            return precondition
        start = self._gaussian_currents()
        return chebyshev_inverse(self._difference(*self._cheap), precondition, start)

    def _gaussian_currents(self) -> Panel:
        """Draw right-hand sides whose variances are the preconditioner's diagonal."""
        return self._gaussian_panel(ratio(1, np.sqrt(self._preconditioner.inverse_diagonal)))

    def _gaussian_panel(self, deviations: Floats) -> Panel:
        """Draw a panel with these standard deviations, one for each row."""
        panel = new_panel(len(deviations))

        def fill(rng: np.random.Generator, block: slice) -> None:
            rng.standard_normal(out=panel[block])
            panel[block] *= deviations[block, None]

        blocks = blocks_of(panel)
        jobs = zip(self._rng.spawn(len(blocks)), blocks, strict=True)
        parallel_map(lambda job: fill(*job), list(jobs), panel.size)
        return panel

    def _normalize_and_measure(self, x: Panel, ax: Panel, bx: Panel) -> Floats:
        """Fill in Ax and Bx, scale all three to x'Bx = 1, and return the quotients.

        The best of them raise the estimates.
        """
        self._multiply(x, ax, bx)
        scale = ratio(ONES, np.sqrt(np.abs(dot(x, bx))))
        for vector in (x, ax, bx):
            combine(scale, vector, 0 * ONES, vector, vector)
        quotients = dot(x, ax)
        best = self._best_by_end(quotients)
        if not (np.isfinite(quotients).all() and 0 < best.min() <= best.max() < _LARGEST_QUOTIENT):
            raise OutOfRange(
                "the two graphs differ by a factor beyond the range of float64 in some direction, "
                "so their error cannot be computed; remove the lightest edges from both"
            )
        self.estimates = np.maximum(self.estimates, best)
        return quotients


def _adopt_huge_directions(x: Panel, p: Panel, sums: Floats) -> bool:
    """Replace x by p in the lanes whose `sums` overflowed, and say whether that was done.

    Such a direction dwarfs x, so it is the better vector, provided that it is itself finite.
    """
    is_finite = np.isfinite(sums).all(axis=0)
    if is_finite.all():
        return False
    sizes = largest(p)
    if not np.isfinite(sizes).all():
        return False
    x[:] = np.where(is_finite, x, p * ratio(ONES, sizes))
    return True
