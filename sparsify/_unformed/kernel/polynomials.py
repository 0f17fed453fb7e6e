"""Polynomials that stand for `exp(u . v)` between two boxes, and bounds on their errors.

A polynomial in `u . v` is a sum of monomials in u times the same monomials in v, so it separates
the two boxes. The polynomials are truncated Chebyshev series, one for each degree and each step on
a grid of *couplings*. A coupling is a bound on `|u . v|`; see `loops/box_plans.py`.
"""

import math
from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import iv

from ..._graph.base import WEIGHT_ROUND_OFF
from ..._runtime.types import Floats
from ..loops.box_plans import LEAST_COUPLING, STEPS_PER_DOUBLING
from ..loops.box_products import Polynomials

_LARGEST_COUPLING = 2  # Beyond it, the terms of a polynomial cancel, and it loses digits.
# A polynomial has at most this many monomials, which limits its degree in many dimensions. To find
# it again, compare `Plan.cost` for points in three to five dimensions.
_MOST_MONOMIALS = 500


@lru_cache(maxsize=4)
def polynomials(axes: int) -> tuple[Polynomials, Floats]:
    """Return the polynomials, and their relative errors by the coupling's step and by degree.

    With no axes, there are only constants.
    """
    # A monomial is the ascending tuple of its factors' axes.
    monomials: list[tuple[int, ...]] = [()]
    counts = [1]
    for degree in range(1, _highest_degree(axes) + 1):
        monomials += combinations_with_replacement(range(axes), degree)
        counts.append(len(monomials))
    place = {monomial: at for at, monomial in enumerate(monomials)}
    coefficients, errors = _chebyshev_series(len(counts))
    table = Polynomials(
        parent=np.array([place[monomial[:-1]] for monomial in monomials]),
        axis=np.array([max(monomial, default=0) for monomial in monomials]),
        degree=np.array([len(monomial) for monomial in monomials]),
        multiplicity=np.array([_count_orderings(monomial) for monomial in monomials]),
        counts=np.array(counts),
        coefficients=coefficients,
    )
    return table, errors


def _highest_degree(axes: int) -> int:
    """Return the degree that reaches round-off at every coupling, or else the highest that fits."""
    degree = 0
    while axes and math.comb(axes + degree + 1, axes) <= _MOST_MONOMIALS:
        # The first term that is left out makes nearly all of the error; see `_chebyshev_series`.
        if 2 * iv(degree + 1, _LARGEST_COUPLING) * math.exp(_LARGEST_COUPLING) < WEIGHT_ROUND_OFF:
            break
        degree += 1
    return degree


def _count_orderings(monomial: tuple[int, ...]) -> float:
    """Return the multinomial coefficient: the number of distinct orders of the factors."""
    repeats = math.prod(math.factorial(monomial.count(axis)) for axis in set(monomial))
    return math.factorial(len(monomial)) / repeats


def _chebyshev_series(degrees: int) -> tuple[Floats, Floats]:
    """Return the coefficients of the powers of s, and the errors, for each coupling t and degree.

    On [-t, t], exp(s) is the sum of 2 I_k(t) T_k(s / t), with the first term halved. No T_k
    exceeds one there, and exp(s) is at least exp(-t), which bounds the relative error.
    """
    steps = STEPS_PER_DOUBLING * round(math.log2(_LARGEST_COUPLING / LEAST_COUPLING))
    t = LEAST_COUPLING * 2 ** (np.arange(steps + 1)[:, None] / STEPS_PER_DOUBLING)
    terms = 2 * iv(np.arange(degrees + 30), t)
    terms[:, 0] /= 2
    tails = np.cumsum(terms[:, ::-1], axis=1)[:, ::-1]
    powers = np.zeros((degrees, degrees))
    for k, unit in enumerate(np.eye(degrees)):
        powers[k, : k + 1] = chebyshev.cheb2poly(unit)
    coefficients = np.cumsum(terms[:, :degrees, None] * powers, axis=1)
    errors = tails[:, 1 : degrees + 1] * np.exp(t)
    return coefficients / t[:, None] ** np.arange(degrees), errors
