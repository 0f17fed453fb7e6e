"""The loops of a Laplacian product in float32."""

import numpy as np

from ..._runtime.jit import compiled
from ..._runtime.lanes import LANES, lanes_for, load, load_singles, store, widened, zero
from ..._runtime.types import Floats, Ints, Panel

# A row is summed in float32 over so many entries at most, which bounds its rounding error.
BLOCK_ENTRIES = 64


@compiled
def moments(x: Panel, degrees: Floats) -> Floats:
    """Return two rows, with the sums of x and of its squares, each weighted by the degrees."""
    first = zero(x)
    second = zero(x)
    for row in range(len(x)):
        weighted = degrees[row] * load(x, row)
        first += weighted
        second += weighted * load(x, row)
    sums = np.empty((2, LANES))
    store(sums, 0, first)
    store(sums, 1, second)
    return sums


@compiled
def round_centred(means: Floats, scales: Floats, x: Panel, rounded: Panel) -> None:
    """Set `rounded` to (x - means) * scales."""
    mean = lanes_for(x, means)
    scale = lanes_for(x, scales)
    for row in range(len(x)):
        store(rounded, row, scale * (load(x, row) - mean))


@compiled
def laplacian_rows(
    indptr: Ints,
    indices: Ints,
    weights: Floats,
    x: Panel,
    scales: Floats,
    out: Panel,
    first: int,
    stop: int,
) -> None:
    """Compute rows first..stop of L x times `scales`, for `weights` and `x` in float32."""
    one, two, three, four = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
    scale = lanes_for(out, scales)
    for node in range(np.uint64(first), np.uint64(stop)):
        own = load_singles(x, node)
        nothing = own - own
        row_sum = zero(out)
        slot, row_end = indptr[node], indptr[node + one]
        while slot < row_end:
            end = min(slot + np.uint64(BLOCK_ENTRIES), row_end)
            a, b, c, d = nothing, nothing, nothing, nothing  # Four sums hide each other's latency.
            while slot + three < end:
                a += weights[slot] * (own - load_singles(x, indices[slot]))
                b += weights[slot + one] * (own - load_singles(x, indices[slot + one]))
                c += weights[slot + two] * (own - load_singles(x, indices[slot + two]))
                d += weights[slot + three] * (own - load_singles(x, indices[slot + three]))
                slot += four
            while slot < end:
                a += weights[slot] * (own - load_singles(x, indices[slot]))
                slot += one
            row_sum += widened((a + b) + (c + d))
        store(out, node, scale * row_sum)
