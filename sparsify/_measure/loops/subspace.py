"""Products of a panel with all eight of another's lanes at once.

BLAS would start threads of its own for these, and its sums would depend on their number.
"""

import numpy as np

from ..._runtime.jit import compiled
from ..._runtime.lanes import LANES, load, store, zero
from ..._runtime.types import Floats, Panel

# So many sums are kept in registers at a time, which is as many as AVX2 has room for.
_GROUP = 4


@compiled
def inner_products(basis: Panel, x: Panel) -> Floats:
    """Return `basis.T @ x`."""
    products = np.empty((LANES, LANES))
    for first in range(0, LANES, _GROUP):
        a, b, c, d = zero(x), zero(x), zero(x), zero(x)
        for row in range(len(x)):
            a += basis[row, first] * load(x, row)
            b += basis[row, first + 1] * load(x, row)
            c += basis[row, first + 2] * load(x, row)
            d += basis[row, first + 3] * load(x, row)
        store(products, first, a)
        store(products, first + 1, b)
        store(products, first + 2, c)
        store(products, first + 3, d)
    return products


@compiled
def add_combinations(coefficients: Floats, basis: Panel, out: Panel) -> None:
    """Add `basis @ coefficients` to `out`."""
    for row in range(len(out)):
        running = load(out, row)
        for lane in range(LANES):
            running += basis[row, lane] * load(coefficients, lane)
        store(out, row, running)
