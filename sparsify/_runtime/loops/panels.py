"""Vector arithmetic on each lane of a panel. A coefficient has one number for each lane."""

from functools import partial

import numpy as np

from ..jit import compiled, compiled_reordering_sums
from ..lanes import LANES, lanes_for, larger, load, store, zero
from ..prefetch import prefetch_ahead
from ..threads import BLOCK, in_blocks
from ..types import Floats, Ints, Panel


def ratio(top: Floats | float, bottom: Floats) -> Floats:
    """Return top / bottom, and zero where bottom is not positive."""
    return np.divide(top, bottom, out=np.zeros(len(bottom)), where=bottom > 0)


@compiled
def width(panel: Panel) -> int:
    return LANES if panel.ndim == 2 else 1


def dot(left: Panel, right: Panel) -> Floats:
    return in_blocks(dot_in_block, left, right)


@compiled_reordering_sums
def dot_in_block(left: Panel, right: Panel) -> Floats:
    running = zero(left)
    for row in range(len(left)):
        running += load(left, row) * load(right, row)
    out = np.empty(width(left))
    store(out, 0, running)
    return out


def weighted_squares(panel: Panel, weights: Floats) -> Floats:
    """Return for each lane the sum of its squares, with a weight for each row."""
    return in_blocks(_weighted_squares, panel, weights)


@compiled_reordering_sums
def _weighted_squares(panel: Panel, weights: Floats) -> Floats:
    running = zero(panel)
    for row in range(len(panel)):
        running += weights[row] * load(panel, row) * load(panel, row)
    out = np.empty(width(panel))
    store(out, 0, running)
    return out


@compiled
def largest(panel: Panel) -> Floats:
    """Return the largest absolute value in each lane."""
    running = zero(panel)
    for row in range(len(panel)):
        magnitude = larger(load(panel, row), zero(panel) - load(panel, row))
        running = larger(running, magnitude)
    out = np.empty(width(panel))
    store(out, 0, running)
    return out


@compiled
def norms(panel: Panel) -> Floats:
    """Return the 2-norm of each lane. Lanes are scaled first, since squares could overflow."""
    scales = largest(panel)
    out = np.empty(width(panel))
    for lane in range(len(out)):
        scales[lane] = max(scales[lane], 1e-300)
        out[lane] = 1 / scales[lane]
    running = zero(panel)
    shrink = lanes_for(panel, out)
    for row in range(len(panel)):
        scaled = shrink * load(panel, row)
        running += scaled * scaled
    store(out, 0, running)
    for lane in range(len(out)):
        out[lane] = scales[lane] * np.sqrt(out[lane])
    return out


@compiled
def norms_with_rows(squares: Floats, panel: Panel, rows: Ints) -> Floats:
    """Return for each lane the root of `squares` plus the squares in the panel's `rows`."""
    running = lanes_for(panel, squares)
    out = np.empty(width(panel))
    for row in rows:
        running += load(panel, row) * load(panel, row)
    store(out, 0, running)
    for lane in range(len(out)):
        out[lane] = np.sqrt(out[lane])
    return out


@compiled_reordering_sums
def _weighted_sum(x: Panel, weights: Floats) -> Floats:
    running = zero(x)
    for row in range(len(x)):
        running += weights[row] * load(x, row)
    out = np.empty(width(x))
    store(out, 0, running)
    return out


@compiled
def _mix_with_sum(sums: Floats, x: Panel, own: Floats, taken: Floats, out: Panel) -> None:
    lanes = lanes_for(x, sums)
    for row in range(len(x)):
        store(out, row, own[row] * load(x, row) + taken[row] * lanes)


def mix_with_total(x: Panel, own: Floats, given: Floats, taken: Floats, out: Panel) -> None:
    """Set out = own * x + taken * (the sum of given * x)."""
    if x.size < 2 * BLOCK:  # A call may then cost more than its work.
        _mix_in_block(x, own, given, taken, out)
    else:
        sums = in_blocks(_weighted_sum, x, given)
        in_blocks(partial(_mix_with_sum, sums), x, own, taken, out)


@compiled
def _mix_in_block(x: Panel, own: Floats, given: Floats, taken: Floats, out: Panel) -> None:
    _mix_with_sum(_weighted_sum(x, given), x, own, taken, out)


@compiled
def gather_rows(source: Panel, out: Panel, rows: Ints) -> None:
    for row in range(len(rows)):
        store(out, row, load(source, np.uint32(rows[row])))


@compiled
def sum_by_group(group: Ints, weights: Floats, x: Panel, sums: Panel) -> None:
    """Add each weighted row of x to its group's row of `sums`, a run of one group at a time."""
    running = zero(x)
    current = 0
    for row in range(len(x)):
        if group[row] != current:
            store(sums, current, load(sums, current) + running)
            running = zero(x)
            current = group[row]
        running += weights[row] * load(x, row)
    if len(x):
        store(sums, current, load(sums, current) + running)


@compiled
def mix_with_groups(
    group: Ints, own: Floats, x: Panel, taken: Floats, sums: Panel, out: Panel
) -> None:
    """Set out = own * x + taken * (the row of `sums` for each row's group)."""
    for row in range(len(x)):
        store(out, row, own[row] * load(x, row) + taken[row] * load(sums, group[row]))


def combine(a: Floats, x: Panel, b: Floats, y: Panel, out: Panel) -> None:
    """Set out = a x + b y, where out may be x or y."""
    in_blocks(partial(_combine, a, b), x, y, out)


@compiled
def _combine(a: Floats, b: Floats, x: Panel, y: Panel, out: Panel) -> None:
    a_lanes, b_lanes = lanes_for(x, a), lanes_for(x, b)
    for row in range(len(x)):
        store(out, row, a_lanes * load(x, row) + b_lanes * load(y, row))


@compiled
def exchange(stays: Floats, moves: Floats, x: Panel, y: Panel) -> None:
    """Swap the lanes in which `moves` is one. `stays` is one in the others."""
    stay, move = lanes_for(x, stays), lanes_for(x, moves)
    for row in range(len(x)):
        a, b = load(x, row), load(y, row)
        store(x, row, stay * a + move * b)
        store(y, row, stay * b + move * a)


@compiled
def tree_energy(
    order: Ints, parent: Ints, resistance: Floats, rhs: Panel, flow: Panel, worst_edge: bool
) -> Floats:
    """Return the energy of routing `rhs` to the ground along a tree, or that of its worst edge.

    Node `order[i]` hangs from `parent[i]` by `resistance[i]`, and children come first. `flow` is
    scratch space, with one more row for the ground.
    """
    for node in range(len(rhs)):
        store(flow, node, load(rhs, node))
    running = zero(rhs)
    for step in range(len(order)):
        prefetch_ahead(flow, order, step)
        prefetch_ahead(flow, parent, step)
        through = load(flow, order[step])
        energy = resistance[step] * through * through
        running = larger(running, energy) if worst_edge else running + energy
        store(flow, parent[step], load(flow, parent[step]) + through)
    out = np.empty(width(rhs))
    store(out, 0, running)
    return out
