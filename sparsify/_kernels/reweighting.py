"""The passes over a sparsifier's edges behind `_optimize`. `roots` are square roots of weights."""

import numpy as np

from .._types import Floats, Ints, Panel
from .hashing import scramble
from .jit import kernel, summing_kernel
from .lanes import load, splat, store, total

_TINY = 1e-300


@kernel
def add_noisy_currents(
    u: Ints,
    v: Ints,
    roots: Floats,
    x: Panel,
    gain: float,
    noise: float,
    seed: np.uint64,
    signs: Panel,
    out: Panel,
    energies: Floats,
) -> float:
    """out += B'(gain B x + noise S), for random signs S. Returns the sum of the `energies`.

    An edge's energy is its weight times its squared drop, summed over the lanes.
    """
    running, bits = splat(0.0), np.uint64(0)
    for edge in range(len(u)):
        if edge % 8 == 0:
            bits = scramble(seed, edge)
        a, b, root = np.uint32(u[edge]), np.uint32(v[edge]), splat(roots[edge])
        drop = root * (load(x, a) - load(x, b))
        energies[edge] = total(drop * drop)
        running += drop * drop
        current = root * (splat(gain) * drop + splat(noise) * load(signs, bits & np.uint64(255)))
        bits >>= np.uint64(8)
        store(out, a, load(out, a) + current)
        store(out, b, load(out, b) - current)
    return total(running)


@kernel
def blend(average: Floats, share: float, latest: Floats, unit: float) -> None:
    """Move a running average towards `latest * unit`."""
    for edge in range(len(average)):
        average[edge] += share * (latest[edge] * unit - average[edge])


@kernel
def relative_pulls(
    up: Floats, up_unit: float, down: Floats, down_unit: float, share: float, usual: Floats
) -> None:
    """Overwrite `up` with the difference of two forces over their running sum, `usual`.

    A fifth of the divisor is the present sum, which bounds the result by five.
    """
    for edge in range(len(usual)):
        a, b = up[edge] * up_unit, down[edge] * down_unit
        usual[edge] += share * (a + b - usual[edge])
        up[edge] = (a - b) / (0.8 * usual[edge] + 0.2 * (a + b) + _TINY)


@summing_kernel
def plan_moves(
    pulls: Floats,
    last_pulls: Floats,
    rate: float,
    foresight: float,
    pushes: Floats,
    importance: Floats,
    threshold: float,
    usual: Floats,
    moves: Floats,
) -> float:
    """The change of each log-weight, and the mean change weighted by `usual`.

    An edge's push acts in full well below the `threshold` of importance, and fades above it.
    """
    weighted, weights, inverse = 0.0, _TINY, 1 / (threshold + _TINY)
    for edge in range(len(pulls)):
        standing = min(importance[edge] * inverse, 1e100)
        move = rate * (pulls[edge] + foresight * (pulls[edge] - last_pulls[edge]))
        moves[edge] = move - pushes[edge] / (1 + standing * standing)
        last_pulls[edge] = pulls[edge]
        weighted += moves[edge] * usual[edge]
        weights += usual[edge]
    return weighted / weights


@kernel
def spare_degrees(
    u: Ints, v: Ints, roots: Floats, mean: float, damping: float, moves: Floats, sums: Floats
) -> None:
    """Take the `mean` out of the moves, and then `damping` times the mean move at each end.

    `sums` is scratch space of two columns.
    """
    for node in range(len(sums)):
        sums[node, 0], sums[node, 1] = 0.0, _TINY
    for edge in range(len(u)):
        a, b, weight = np.uint32(u[edge]), np.uint32(v[edge]), roots[edge] * roots[edge]
        change = weight * (moves[edge] - mean)
        sums[a, 0] += change
        sums[a, 1] += weight
        sums[b, 0] += change
        sums[b, 1] += weight
    for node in range(len(sums)):
        sums[node, 0] *= damping / sums[node, 1]
    for edge in range(len(u)):
        moves[edge] -= mean + sums[np.uint32(u[edge]), 0] + sums[np.uint32(v[edge]), 0]


@kernel
def apply_moves(
    moves: Floats, floors: Floats, caps: Floats, roots: Floats, usual: Floats, importance: Floats
) -> None:
    """Multiply weights by about exp(move), within bounds. The running energies go with them."""
    for edge in range(len(moves)):
        half = min(max(moves[edge], -1.0), 1.0) / 2
        root = min(max(roots[edge] * (1 + half + half * half / 2), floors[edge]), caps[edge])
        growth = (root / roots[edge]) ** 2
        roots[edge] = root
        usual[edge] *= growth
        importance[edge] *= growth
