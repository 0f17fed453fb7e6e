"""Polynomials that stand for `exp(u . v)` between two boxes, and bounds on their errors."""

import math
from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import iv

from ..._runtime.types import Floats
from ..loops.box_plans import LEAST_COUPLING, STEPS_PER_DOUBLING
from ..loops.box_products import Polynomials

_LARGEST_COUPLING = 2  # Beyond it, the terms of a polynomial cancel.
_HIGHEST_DEGREE, _MOST_MONOMIALS = 16, 500


@lru_cache(maxsize=4)
def polynomials(axes: int) -> tuple[Polynomials, Floats]:
    """And their relative errors, by the coupling's step and by degree. No axes give constants."""
    monomials: list[tuple[int, ...]] = [()]
    counts = [1]
    for degree in range(1, _HIGHEST_DEGREE + 1 if axes else 0):
        if math.comb(axes + degree, degree) <= _MOST_MONOMIALS:
            monomials += combinations_with_replacement(range(axes), degree)
            counts.append(len(monomials))
    place = {monomial: at for at, monomial in enumerate(monomials)}
    orderings = [
        math.factorial(len(each)) / math.prod(math.factorial(each.count(k)) for k in set(each))
        for each in monomials
    ]
    coefficients, errors = _chebyshev_series(len(counts))
    found = Polynomials(
        np.array([place[each[:-1]] for each in monomials]),
        np.array([max(each, default=0) for each in monomials]),
        np.array([len(each) for each in monomials]),
        np.array(orderings),
        np.array(counts),
        coefficients,
    )
    return found, errors


def _chebyshev_series(degrees: int) -> tuple[Floats, Floats]:
    """On [-t, t], exp(s) is the sum of 2 I_k(t) T_k(s / t), with the first term halved.

    No T_k exceeds one there, and exp(s) is at least exp(-t), which bounds the relative error.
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
    return coefficients / t[:, None] ** np.arange(degrees), tails[:, 1 : degrees + 1] * np.exp(t)
