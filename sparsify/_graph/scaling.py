"""Moving weights into the middle of float64's range, where squares and inverses are safe.

Dividing by a power of two changes only the exponents, so it loses no digit and can be undone.
"""

import math

import numpy as np

from .._runtime.types import Floats, Ints
from .edge_list import EdgeList

_WIDEST_RANGE = 450  # Decimal orders of magnitude, of the 616 that normal numbers span.
_NEAR_THE_MIDDLE = 24  # Weights within so many binary orders of magnitude are left where they are.
_KEPT_BITS = 28  # So many of 52 are kept. A change of unit then alters about one weight in 2**24.
# The relative change of a weight in `standardised`, and so of any quadratic form.
STANDARD_ROUNDING = 2.0**-_KEPT_BITS
_COARSE = 2.0**-1030  # A subnormal number below this has under 45 of the 53 bits.


def middle_exponent(*graphs: EdgeList) -> int:
    """The power of two to divide by. The heaviest weight ends just below a power of 2**64."""
    positive = [graph.positive_part for graph in graphs]
    extremes = [weight for graph in positive if graph.n_edges for weight in graph.weight_range]
    if not extremes:
        return 0
    lightest, heaviest = min(extremes), max(extremes)
    span = math.log10(heaviest) - math.log10(lightest)
    if span > _WIDEST_RANGE:
        raise ValueError(
            f"the weights run from {lightest:.3g} to {heaviest:.3g}, more than the "
            f"{_WIDEST_RANGE} orders of magnitude that float64 can compute with; "
            "remove the lightest edges or raise their weights"
        )
    # To centre the range, the heaviest weight must end about half of the span above one.
    binary_span = span / math.log10(2)
    headroom = 64 * int(binary_span / 128 + 0.3)
    return math.frexp(heaviest)[1] - headroom


def needed_exponent(graph: EdgeList) -> int:
    """`middle_exponent`, or zero if the weights are near enough to spare a copy."""
    exponent = middle_exponent(graph)
    return exponent if abs(exponent) > _NEAR_THE_MIDDLE else 0


def rescaled(graph: EdgeList, exponent: int) -> EdgeList:
    """Every weight divided by 2**exponent, which is exact."""
    return graph.reweighted(_divided(graph.weights, exponent)) if exponent else graph


def in_common_units(*graphs: EdgeList) -> list[EdgeList]:
    """The graphs divided by one power of two, which suits results that have no unit."""
    exponent = middle_exponent(*graphs)
    return [rescaled(graph, exponent) for graph in graphs]


def standardised(graph: EdgeList) -> EdgeList:
    """Weights that all but always have the same bits, whatever unit the user's weights are in.

    Without the rounding, a change of unit would break ties between equal degrees differently
    and so select other edges.
    """
    if graph.n_edges == 0:
        return graph
    exponent = middle_exponent(graph)
    mantissa, _ = math.frexp(graph.weight_range[1])

    def standardise(_: Ints, __: Ints, weights: Floats, out: Floats) -> None:
        np.divide(_divided(weights, exponent, out), mantissa, out=out)
        # Adding half of the last kept bit, and clearing all below it, rounds to the nearest.
        bits = out.view(np.int64)
        last_kept = 1 << (52 - _KEPT_BITS)
        bits += last_kept // 2
        bits &= -last_kept

    return graph.reweighted(graph.map_edges(standardise, np.empty(graph.n_edges)))


def has_lost_digits(weights: Floats) -> bool:
    """Are any so deep among the subnormal numbers that a product with them is coarsely rounded?"""
    return bool((weights < _COARSE).any())


def representable(weights: Floats, factors: Floats) -> Floats:
    """The factors by which these weights really change when multiplied, none of them to zero."""
    coarse = weights < _COARSE
    tiny = weights[coarse]
    factors = factors.copy()
    factors[coarse] = np.maximum(tiny * factors[coarse], math.ulp(0.0)) / tiny
    return factors


def _divided(weights: Floats, exponent: int, out: Floats | None = None) -> Floats:
    if abs(exponent) < 1000:  # Then a product is the same, and much quicker.
        return np.multiply(weights, 2.0**-exponent, out=out)
    return np.ldexp(weights, -exponent, out=out)


def standard_scale(lightest: float, heaviest: float) -> float:
    """The factor that brings such weights to the middle, and to the same place in any unit."""
    exponent = middle_exponent(EdgeList.checked([0, 0], [1, 2], [lightest, heaviest]))
    exponent = min(max(exponent, -1000), 1000)
    mantissa, _ = math.frexp(heaviest)
    return 2.0**-exponent / mantissa
