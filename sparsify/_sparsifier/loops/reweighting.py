"""The passes over edges behind the descent. `roots` are square roots of weights."""

import numpy as np

from ..._runtime.jit import compiled, compiled_reordering_sums
from ..._runtime.lanes import load, store, total, zero
from ..._runtime.loops.hashing import scramble
from ..._runtime.prefetch import prefetch_ahead
from ..._runtime.types import Floats, Ints, Panel

_TINY = 1e-300  # Keeps divisors above zero.


@compiled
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
    running = zero(x)
    bits = np.uint64(0)
    for edge in range(len(u)):
        prefetch_ahead(x, v, edge)
        prefetch_ahead(out, v, edge)
        # One hash serves eight edges, with a byte for each to pick its row of `signs`.
        if edge % 8 == 0:
            bits = scramble(seed, edge)
        a, b = np.uint32(u[edge]), np.uint32(v[edge])
        root = roots[edge]
        drop = root * (load(x, a) - load(x, b))
        energies[edge] = total(drop * drop)
        running += drop * drop
        current = root * (gain * drop + noise * load(signs, bits & np.uint64(255)))
        bits >>= np.uint64(8)
        store(out, a, load(out, a) + current)
        store(out, b, load(out, b) - current)
    return total(running)


@compiled
def move_probes(
    residual: Panel,
    inverse: Floats,
    fresh: Panel,
    step: Panel,
    velocity: Panel,
    x: Panel,
    momentum: float,
    factor: float,
    cooling: float,
) -> tuple[float, float]:
    """Move the probes `x` with momentum, along a new `step` of `inverse` times `fresh`.

    Return the inner products of the residual with the old step and with the new one.
    """
    overlap = zero(x)
    size = zero(x)
    for row in range(len(x)):
        own = load(residual, row)
        move = inverse[row] * load(fresh, row)
        overlap += own * load(step, row)
        size += own * move
        speed = cooling * (momentum * load(velocity, row) + factor * move)
        store(step, row, move)
        store(velocity, row, speed)
        store(x, row, cooling * load(x, row) + speed)
    return total(overlap), total(size)


@compiled
def push_unimportant(
    blend: tuple[float, float],
    energies: Floats,
    unit: float,
    smoothing: float,
    threshold: float,
    pushes: Floats,
    importance: Floats,
    moves: Floats,
) -> None:
    """Update the running `importance`, and start each move as a push that fades above `threshold`.

    The latest energy counts extra, so that a push stops as soon as the edge is missed.
    """
    inverse = 1 / (threshold + _TINY)
    for edge in range(len(energies)):
        latest = energies[edge] * unit
        importance[edge] += smoothing * (latest - importance[edge])
        blended = blend[0] * importance[edge] + blend[1] * latest
        over_threshold = min(blended * inverse, 1e100)
        moves[edge] = -pushes[edge] / (1 + over_threshold * over_threshold)


@compiled
def relative_pulls(
    blend: tuple[float, float],
    up: Floats,
    up_unit: float,
    down: Floats,
    down_unit: float,
    smoothing: float,
    usual: Floats,
) -> None:
    """Overwrite `up` with the difference of two forces over their running sum, `usual`.

    The divisor blends in the present sum, which bounds the result by ``1 / blend[1]``.
    """
    for edge in range(len(usual)):
        upward = up[edge] * up_unit
        downward = down[edge] * down_unit
        usual[edge] += smoothing * (upward + downward - usual[edge])
        divisor = blend[0] * usual[edge] + blend[1] * (upward + downward) + _TINY
        up[edge] = (upward - downward) / divisor


@compiled_reordering_sums
def add_pulls(
    pulls: Floats,
    last_pulls: Floats,
    rate: float,
    extrapolation: float,
    usual: Floats,
    moves: Floats,
) -> float:
    """Add the extrapolated pulls to the moves. Returns the mean move, weighted by `usual`."""
    weighted = 0.0
    weights = _TINY
    for edge in range(len(pulls)):
        moves[edge] += rate * (pulls[edge] + extrapolation * (pulls[edge] - last_pulls[edge]))
        last_pulls[edge] = pulls[edge]
        weighted += moves[edge] * usual[edge]
        weights += usual[edge]
    return weighted / weights


@compiled
def spare_degrees(
    u: Ints, v: Ints, roots: Floats, mean: float, damping: float, moves: Floats, sums: Floats
) -> None:
    """Take the `mean` out of the moves, and then `damping` times the mean move at each end.

    `sums` is scratch space of two columns.
    """
    for node in range(len(sums)):
        sums[node, 0] = 0.0
        sums[node, 1] = _TINY
    for edge in range(len(u)):
        prefetch_ahead(sums, v, edge)
        a, b = np.uint32(u[edge]), np.uint32(v[edge])
        weight = roots[edge] * roots[edge]
        change = weight * (moves[edge] - mean)
        sums[a, 0] += change
        sums[a, 1] += weight
        sums[b, 0] += change
        sums[b, 1] += weight
    for node in range(len(sums)):
        sums[node, 0] *= damping / sums[node, 1]
    for edge in range(len(u)):
        moves[edge] -= mean + sums[np.uint32(u[edge]), 0] + sums[np.uint32(v[edge]), 0]


@compiled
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
