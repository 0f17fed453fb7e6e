"""The largest value of x'Ax / x'Bx for two Laplacians, approached from below and from above.

From below, any x gives a bound, and `maximize` looks for a good one. That alone would flatter a
sparsifier, because nothing says that the ascent has reached the top.

From above, `certify_below(t)` tests whether C = B - A/t is positive definite, by running
preconditioned conjugate gradients on Gaussian right-hand sides b = N^(1/2) g, with N a diagonal
matrix. Suppose it is not, so that the preconditioned C has an eigenvector z with eigenvalue at
most zero. Until the iteration meets a direction of negative curvature, its residual polynomial
has positive roots only, so |z'r| >= |z'b|. Hence r'N^-1 r >= (z'b)^2 / z'Nz, the square of a
standard normal number, and summed over eight lanes it is at least a chi-squared number with
eight degrees of freedom. So residuals below that distribution's 1e-9 quantile show that C is
positive definite, except with probability 1e-9. This holds for any preconditioner: a poor one
costs time, not truth. No system has to be solved accurately.
"""

import numpy as np

from .._kernels.lanes import LANES, new_panel
from .._kernels.panels import combine, dot, ratio, weighted_squares
from .._kernels.rayleigh import polak_ribiere_direction, rayleigh_ritz_step
from .._solver.conjugate_gradient import ONES, iterates
from .._solver.coordinates import Operator
from .._solver.multigrid import Multigrid
from .._utils.types import Floats, Panel
from .chebyshev import chebyshev_inverse

_CHI_SQUARED_QUANTILE = 0.0249  # scipy.stats.chi2.ppf(1e-9, LANES), rounded down.
_LARGEST_QUOTIENT = 1e306  # Eight of them must still add up.
# Tuned: `python -m benchmarks --only performance`.
_MAX_STEPS = 300  # An ascent that is cut short only leaves more to `certify_below`.
_PATIENCE = 3
_TOLERANCE_SHARE = 0.075


class OutOfRange(ValueError):
    """A quotient is beyond float64."""


class Pencil:
    """`top` is A and `bottom` is B, which `preconditioner` approximates, all in one basis.

    `estimate` is the largest quotient seen so far.
    """

    def __init__(
        self, top: Operator, bottom: Operator, preconditioner: Multigrid, rng: np.random.Generator
    ) -> None:
        self._top, self._bottom, self._preconditioner, self._rng = top, bottom, preconditioner, rng
        self._x = self._gaussian(np.sqrt(preconditioner.inverse_diagonal))
        self._typical: float | None = None
        self._cheap: tuple[Operator, Operator, float] | None = None
        self.estimate = 0.0

    def replace_matrices(self, top: Operator, bottom: Operator, are_costly: bool) -> None:
        """For matrices near the present ones, whose vectors are then a good start.

        If the new ones `are_costly`, the old go on as part of the preconditioner.
        """
        if are_costly:
            self._cheap = self._top, self._bottom, self.estimate
        self._top, self._bottom, self.estimate = top, bottom, 0.0

    def approach(self, precision: float) -> None:
        """Ascend for as long as that usually takes to come within this relative precision."""
        self.maximize(_TOLERANCE_SHARE * precision)

    def largest(self, precision: float) -> float:
        """A quotient that none exceeds by more than this relative precision."""
        if self._typical is None:
            self.approach(precision)
        while not self.certify_below(self.estimate * (1 + precision)):
            self.approach(precision)
        return self.estimate

    def maximize(self, tolerance: float, ceiling: float = np.inf) -> None:
        """Maximize the Rayleigh quotient on each lane, until the best lane gains little.

        Little is `tolerance` times its height above the quotient of a random vector.
        The ascent also ends once it passes `ceiling`.
        """
        x, precondition = self._x, self._shifted_inverse()
        ax, bx, p, ap, bp, gradient, ascent = (new_panel(len(x)) for _ in range(7))
        quotients = self._quotients(x, ax, bx)
        if self._typical is None:
            self._typical = float(quotients.mean())
        unit = quotients.max()  # Dividing A by it keeps every square within range.
        quotients, typical = quotients / unit, self._typical / unit
        history, slope, overlap = [1.0], np.zeros(LANES), np.zeros(LANES)
        combine(ONES / unit, ax, -quotients, bx, gradient)
        for _ in range(_MAX_STEPS):
            precondition(gradient, ascent)
            polak_ribiere_direction(gradient, ascent, p, slope, overlap)
            self._top(p, ap)
            self._bottom(p, bp)
            rayleigh_ritz_step(x, ax, bx, p, ap, bp, gradient, ascent, 1 / unit, quotients, overlap)
            history.append(quotients.max())
            recent_gain = history[-1] - history[max(len(history) - 1 - _PATIENCE, 0)]
            gaining = recent_gain > tolerance * (history[-1] - typical) + 1e-12
            if not gaining or history[-1] * unit > ceiling:
                break
        self._quotients(x, ax, bx)  # Afresh, since the recurrences drift.

    def focus(self) -> None:
        """Damp the vectors wherever they are small, to ascend again from their peaks.

        The extremes of a large random sample sit on a few nodes each. An ascent from random vectors
        shows where long before it has singled them out.
        """
        currents = new_panel(len(self._x))
        self._bottom(self._x, currents)
        energies = np.einsum("ij,ij->i", currents, currents) * self._preconditioner.inverse_diagonal
        currents *= (energies / energies.max())[:, None]
        self._preconditioner.operator()(currents, self._x)

    def certify_below(self, bound: float) -> bool:
        """Is every quotient below `bound`? If not, the next ascent starts from one that is not."""
        inverse = self._preconditioner.inverse_diagonal
        difference = self._difference(self._top, self._bottom, bound)
        roots = ratio(1, np.sqrt(inverse))
        for iterate in iterates(difference, self._shifted_inverse(), self._gaussian(roots)):
            if iterate.indefinite.any():
                self._x[:, iterate.indefinite] = iterate.direction[:, iterate.indefinite]
                self.estimate = max(self.estimate, bound)
                return False
            if weighted_squares(iterate.residual, inverse).sum() < _CHI_SQUARED_QUANTILE:
                break
        return True

    def _difference(self, top: Operator, bottom: Operator, bound: float) -> Operator:
        """B - A / bound."""
        image = new_panel(len(self._x))

        def difference(x: Panel, out: Panel) -> None:
            top(x, image)
            bottom(x, out)
            combine(ONES, out, -ONES / bound, image, out)

        return difference

    def _shifted_inverse(self) -> Operator:
        """Roughly the inverse of B; or with cheap matrices, of B - A/t for t near the top."""
        precondition = self._preconditioner.operator()
        if self._cheap is None:
            return precondition
        start = self._gaussian(ratio(1, np.sqrt(self._preconditioner.inverse_diagonal)))
        return chebyshev_inverse(self._difference(*self._cheap), precondition, start)

    def _gaussian(self, deviations: Floats) -> Panel:
        panel = self._rng.standard_normal(out=new_panel(len(deviations)))
        panel *= deviations[:, None]
        return panel

    def _quotients(self, x: Panel, ax: Panel, bx: Panel) -> Floats:
        """Fill in Ax and Bx, scale all three to x'Bx = 1, and note the quotients."""
        self._top(x, ax)
        self._bottom(x, bx)
        scale = ratio(ONES, np.sqrt(np.abs(dot(x, bx))))
        for vector in (x, ax, bx):
            combine(scale, vector, 0 * ONES, vector, vector)
        quotients = dot(x, ax)
        if not (np.isfinite(quotients).all() and 0 < quotients.max() < _LARGEST_QUOTIENT):
            raise OutOfRange(
                "the two graphs differ by a factor beyond the range of float64 in some direction, "
                "so their error cannot be computed; remove the lightest edges from both"
            )
        self.estimate = max(self.estimate, float(quotients.max()))
        return quotients
