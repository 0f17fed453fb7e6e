"""Lane-wise vector arithmetic on panels. A coefficient is an array of eight numbers."""

import numpy as np

from .._types import Floats, Ints, Panel
from .jit import kernel
from .lanes import LANES, load, splat, store


def ratio(top: Floats | float, bottom: Floats) -> Floats:
    """top / bottom, and zero where bottom is not positive."""
    return np.divide(top, bottom, out=np.zeros(len(bottom)), where=bottom > 0)


@kernel
def dot(left: Panel, right: Panel) -> Floats:
    running = splat(0.0)
    for row in range(len(left)):
        running += load(left, row) * load(right, row)
    out = np.empty(LANES)
    store(out, 0, running)
    return out


@kernel
def weighted_squares(panel: Panel, weights: Floats) -> Floats:
    running = splat(0.0)
    for row in range(len(panel)):
        running += splat(weights[row]) * load(panel, row) * load(panel, row)
    out = np.empty(LANES)
    store(out, 0, running)
    return out


@kernel
def combine(a: Floats, x: Panel, b: Floats, y: Panel, out: Panel) -> None:
    """out = a x + b y, where out may be x or y."""
    a_lanes, b_lanes = load(a, 0), load(b, 0)
    for row in range(len(x)):
        store(out, row, a_lanes * load(x, row) + b_lanes * load(y, row))


@kernel
def tree_energy(
    order: Ints, parent: Ints, resistance: Floats, demand: Panel, flow: Panel
) -> Floats:
    """The energy of routing `demand` to the ground along a tree. `flow` is scratch space.

    `order` lists parents first; `parent` is -1 next to the ground.
    """
    for node in order:
        store(flow, node, load(demand, node))
    running = splat(0.0)
    for position in range(len(order) - 1, -1, -1):
        node = order[position]
        through = load(flow, node)
        running += splat(resistance[node]) * through * through
        if parent[node] >= 0:
            store(flow, parent[node], load(flow, parent[node]) + through)
    out = np.empty(LANES)
    store(out, 0, running)
    return out
