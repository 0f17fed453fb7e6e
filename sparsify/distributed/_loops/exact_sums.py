"""Sums of positive floats that no order or grouping of the terms changes by a bit.

All terms are cut into digits at the same binary places, and each sum adds, as integers, the three
places that hold its largest term. This is the binning of Demmel and Nguyen's reproducible sums.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.jit import compiled, frozen
from ..._runtime.types import Floats, Ints

_DIGIT_BITS = 26  # Three digits hold a whole mantissa, and 2**37 of them fit in an int64.
_DIGITS = 3  # Each sum keeps so many digits.
_LEAST_EXPONENT = -1074  # Place 0 starts at the least subnormal number, which is 2 to this power.


class Sums(NamedTuple):
    """Sum i has the `digits[i]`, the lowest of which stands at place `places[i]`."""

    places: Ints
    digits: Ints

    @classmethod
    def of(cls, terms: Floats, targets: list[Ints], count: int) -> "Sums":
        """Add up the `terms` into `count` sums.

        Each array in `targets` names, for each term, one sum that it belongs to.
        """
        sums = cls._zeros(count)
        bits = frozen(np.ascontiguousarray(terms).view(np.int64))
        for step in (_raise_places, _add_digits):
            for target in targets:
                step(frozen(np.ascontiguousarray(target, np.int32)), bits, *sums)
        return sums

    @classmethod
    def merged(cls, parts: list["Sums"], targets: list[Ints], count: int) -> "Sums":
        """Add each part's sums to the sums that its `targets` name, which are distinct."""
        sums = cls._zeros(count)
        for part, target in zip(parts, targets, strict=True):
            sums.places[target] = np.maximum(sums.places[target], part.places)
        for part, target in zip(parts, targets, strict=True):
            lags = sums.places[target] - part.places
            for lag in range(_DIGITS):
                lagging = lags == lag
                sums.digits[target[lagging], : _DIGITS - lag] += part.digits[lagging, lag:]
        return sums

    def rounded(self) -> Floats:
        """Return the sums as float64, infinite on overflow. A sum of one term is that term."""
        low, middle, high = self.digits.T.astype(float)
        mantissas = (high * 2**_DIGIT_BITS + middle) * 2**_DIGIT_BITS + low
        with np.errstate(over="ignore"):
            return np.ldexp(mantissas, _DIGIT_BITS * self.places.astype(np.intc) + _LEAST_EXPONENT)

    @classmethod
    def _zeros(cls, count: int) -> "Sums":
        return cls(np.zeros(count, np.int8), np.zeros((count, _DIGITS), np.int64))


@compiled
def _raise_places(targets: Ints, bits: Ints, places: Ints, _: Ints) -> None:
    """Raise each sum's place to that of the lowest digit of its largest term."""
    for term in range(len(bits)):
        target = np.uint32(targets[term])
        lowest_bit = max((bits[term] >> 52) - 1, 0)
        places[target] = max(places[target], lowest_bit // _DIGIT_BITS)


@compiled
def _add_digits(targets: Ints, bits: Ints, places: Ints, digits: Ints) -> None:
    """Add each term's digits to its sum, except those below the sum's place."""
    mask = (1 << _DIGIT_BITS) - 1
    for term in range(len(bits)):
        target = np.uint32(targets[term])
        lowest_bit = max((bits[term] >> 52) - 1, 0)
        mantissa = bits[term] - (lowest_bit << 52)  # With the implicit bit, unless subnormal.
        lag = places[target] - lowest_bit // _DIGIT_BITS
        offset = lowest_bit % _DIGIT_BITS
        if lag == 0:
            digits[target, 0] += (mantissa << offset) & mask
        if lag <= 1:
            digits[target, 1 - lag] += (mantissa >> (_DIGIT_BITS - offset)) & mask
        if lag <= 2:
            digits[target, 2 - lag] += mantissa >> (2 * _DIGIT_BITS - offset)
