"""Products with a dense graph in float32, which take little over half the time.

Each comes with a bound on its error. The weights, the potentials and each operation on them are
rounded, but no term w (x_u - x_v) of a row meets more than k roundings. So its error is at most
k u w (|x_u| + |x_v|), for the unit round-off u. Summed over the rows, with D the degrees, the error
e has e'D^-1 e <= (2 k u)² x'Dx. A constant may first be taken from x, since that changes no term.

An ascent only steers by its products, so it needs no such bound. A certificate adds the bounds up,
and counts them against itself (see `pencil.py`). Behind a weak cut x'Dx is large, and it then
multiplies in float64.
"""

import math
from functools import partial

import numpy as np

from .._graph.coordinates import Laplacian, Operator
from .._runtime.lanes import LANES, new_panel
from .._runtime.loops.panels import ratio
from .._runtime.threads import for_any_rows, in_blocks, row_blocks
from .._runtime.types import Floats, Panel
from .loops import float32

# A term meets a quarter of its block's additions. The potentials, the weight, the subtraction, the
# product, the joining of four sums and the last entries of a block add eight roundings, and one
# more covers those in float64.
_ROUNDINGS = float32.BLOCK_ENTRIES // 4 + 9
_RELATIVE_ERROR = 2 * _ROUNDINGS * 2.0**-24
# Weights within this factor of 1 leave the other half of float32's range to the potentials.
_WIDEST_RANGE = math.sqrt(np.finfo(np.float32).max)


class RoundedLaplacian:
    """The float32 twin of a Laplacian."""

    def __init__(self, exact: Laplacian) -> None:
        self._rows = exact.rows._replace(weights=exact.rows.weights.astype(np.float32))
        self._blocks = row_blocks(exact.rows.indptr)
        self._degrees = exact.graph.degrees
        self._volume = self._degrees.sum()

    @classmethod
    def of(cls, exact: Laplacian) -> "RoundedLaplacian | None":
        """Return None if the graph needs anchors, or its weights do not suit float32."""
        lightest, heaviest = exact.graph.weight_range
        is_in_range = lightest > 1 / _WIDEST_RANGE and heaviest < _WIDEST_RANGE
        return cls(exact) if is_in_range and exact.coordinates.is_flat else None

    def __call__(self, x: Panel, out: Panel) -> None:
        self.multiply(x, *self.means_and_norms(x), out)

    def means_and_norms(self, x: Panel) -> tuple[Floats, Floats]:
        """Return each lane's mean, and the root of x'Dx once that is taken out."""
        sums, squares = in_blocks(float32.moments, x, self._degrees)
        means = sums / self._volume
        # The small addition covers what the difference loses to round-off.
        return means, np.sqrt(np.maximum(squares - means * sums, 0) + 1e-10 * squares)

    def multiply(self, x: Panel, means: Floats, norms: Floats, out: Panel) -> None:
        rounded = new_panel(len(x), dtype=np.float32)
        in_blocks(partial(float32.round_centred, means, ratio(1, norms)), x, rounded)
        product = partial(float32.laplacian_rows, *self._rows, rounded, norms, out)
        for_any_rows(product, self._blocks)


class Drift:
    """Multiplies for conjugate gradients, and bounds how far rounding has moved each residual.

    A product's error moves the residual by that error times the step length. Steps shrink as the
    iteration converges, so products are exact until the latest would have moved it by less than
    the `allowance`. Without a `rounded` twin, they are always exact.

    `by_end` bounds the drift of all the lanes of each end, which is tested against its `bounds`.
    """

    def __init__(
        self, exact: Operator, rounded: RoundedLaplacian | None, bounds: Floats, allowance: float
    ) -> None:
        self._exact = exact
        self._rounded = rounded
        self._allowance = allowance
        # The certificate's matrix takes each product once, or divided by a bound.
        self._error_per_norm = _RELATIVE_ERROR / min(bounds.min(), 1)
        self._rounds = False
        self._errors = np.zeros(LANES)  # Rounding gave, or would give, the latest product these.
        self._by_lane = np.zeros(LANES)
        self.by_end = [0.0] * len(bounds)

    def multiply(self, x: Panel, out: Panel) -> None:
        if self._rounded is not None:
            means, norms = self._rounded.means_and_norms(x)
            self._errors = self._error_per_norm * norms
            if self._rounds:
                self._rounded.multiply(x, means, norms, out)
                return
        self._exact(x, out)

    def record_step(self, lengths: Floats) -> None:
        """Note that the residuals have moved by these multiples of the latest product."""
        if self._rounded is None:
            return
        moves = lengths * self._errors
        if self._rounds:
            self._by_lane += moves
            ends = self._by_lane.reshape(len(self.by_end), -1)
            self.by_end = [math.hypot(*lanes) for lanes in ends.tolist()]
        self._rounds = bool(moves.max() < self._allowance)
