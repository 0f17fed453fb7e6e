"""Dividing the pairs of a kernel's points among pairs of boxes, for a product with a known error.

Let two boxes have the centres a and b. A weight between them factors as

    w(x, y) = w(x, b) * w(a, y) / w(a, b) * exp(s),

where s = 2 gamma (x - a).(y - b) for a Gaussian. A polynomial in s separates x from y, and has the
same small *relative* error on every edge, however light. So it keeps every weak cut. The largest
size of s is the boxes' *coupling*. For the other kernels only constants separate.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._runtime.jit import compiled, compiled_inline, compiled_reordering_sums
from ..._runtime.types import Floats, Ints
from .boxes import STACK_DEPTH, Boxes, Brackets, heaviest_exponent, split_pair, widest_span

PAIRWISE = -1  # In place of a degree, this marks a job that is done pair by pair.
DROPPED = -2  # In place of a degree, this marks a job whose weights are negligible.
# Couplings are rounded up to a geometric grid that is this fine. A coarser one raises `Plan.cost`.
STEPS_PER_DOUBLING = 4
LEAST_COUPLING = 2.0**-52  # The grid starts here.
# No weight with a lower exponent is expanded, since subnormal weights have no relative accuracy.
_LIGHTEST_EXPANDED = -680.0
# The box that potentials are measured from must hold no weak cut, so no exponent below this.
_LIGHTEST_WITHIN = -16.0


class Balls(NamedTuple):
    """A ball around the points of each box."""

    centre: Floats
    radius: Floats
    narrowest: Floats  # One over the least width of its points.


class Prices(NamedTuple):
    """The errors and the costs of polynomials. Costs are in units of one pair of points."""

    errors: Floats  # Relative, by the coupling on its grid and by degree.
    per_point: Floats  # By degree.
    pairwise_points: int  # Boxes of up to so many are not split.
    is_gaussian: bool
    is_local: bool


@compiled_inline
def _lightest_exponent(boxes: Boxes, balls: Balls, a: int, b: int) -> float:
    """Return the exponent of the lightest weight that two boxes could have."""
    distance = 0.0
    for axis in range(boxes.low.shape[1]):
        gap = max(
            boxes.high[a, axis] - boxes.low[b, axis], boxes.high[b, axis] - boxes.low[a, axis]
        )
        distance += gap * gap if boxes.is_squared else gap
    return -boxes.gamma * distance * balls.narrowest[a] * balls.narrowest[b]


@compiled
def measure_radii(boxes: Boxes, balls: Balls, begin: int, end: int) -> None:
    """Set the radius of each of these boxes: the distance from its centre to its farthest point."""
    for box in range(begin, end):
        largest = 0.0
        for point in range(boxes.first[box], boxes.stop[box]):
            square = 0.0
            for axis in range(boxes.low.shape[1]):
                square += (boxes.low[point, axis] - balls.centre[box, axis]) ** 2
            largest = max(largest, square)
        balls.radius[box] = math.sqrt(largest)


@compiled_reordering_sums
def _squared_gap(low: Floats, first: Ints, stop: Ints, centre: Floats, a: int, b: int) -> float:
    """Return the squared gap between two boxes' points, along the line through the centres.

    This can exceed the gap between the boxes themselves, whose corners are often empty.
    """
    gap = 0.0
    length = 0.0
    i, j = np.uint64(a), np.uint64(b)
    for axis in range(np.uint64(low.shape[1])):
        length += (centre[i, axis] - centre[j, axis]) ** 2
    for own, other in ((i, j), (j, i)):
        reach = -np.inf
        for point in range(np.uint64(first[own]), np.uint64(stop[own])):
            along = 0.0
            for axis in range(np.uint64(low.shape[1])):
                middle = centre[own, axis]
                along += (low[point, axis] - middle) * (centre[other, axis] - middle)
            reach = max(reach, along)
        gap -= reach
    return (gap + length) / length * (gap + length) if 0 < gap + length < np.inf else 0.0


@compiled
def _cheapest_polynomial(
    boxes: Boxes, balls: Balls, prices: Prices, a: int, b: int, tolerance: float
) -> tuple[int, int]:
    """Return the lowest degree within the tolerance, and the coupling's step on its grid.

    The degree is PAIRWISE if no polynomial is accurate enough.
    """
    low = boxes.low
    high = boxes.high
    centre = balls.centre
    coupling = 0.0
    for axis in range(low.shape[1]):
        reach_a = max(high[a, axis] - centre[a, axis], centre[a, axis] - low[a, axis])
        reach_b = max(high[b, axis] - centre[b, axis], centre[b, axis] - low[b, axis])
        if boxes.is_squared:
            coupling += reach_a * reach_b
        elif low[a, axis] < high[b, axis] and low[b, axis] < high[a, axis]:
            coupling += min(reach_a, reach_b)
    if prices.is_gaussian:
        coupling = min(coupling, balls.radius[a] * balls.radius[b])
    elif prices.is_local:
        coupling = 0.0 if min(boxes.extent[a], boxes.extent[b]) == 0 else np.inf
    place = STEPS_PER_DOUBLING * math.log2(max(2 * boxes.gamma * coupling / LEAST_COUPLING, 1.0))
    if place < len(prices.errors) - 1:
        for degree in range(len(prices.per_point)):
            if prices.errors[math.ceil(place), degree] <= tolerance:
                return degree, math.ceil(place)
    return PAIRWISE, 0


@compiled
def _is_cheaper_below(
    boxes: Boxes, balls: Balls, prices: Prices, a: int, b: int, tolerance: float, degree: int
) -> bool:
    """Return whether splitting two boxes would beat a polynomial of this degree between them.

    With each level, a point takes part in twice as many jobs, but they may have a lower degree. One
    line of descendants stands for all, and is followed until not even constants would be cheaper.
    """
    price = prices.per_point[degree]
    level = 1
    while max(a, b) < boxes.first_leaf and 2**level * prices.per_point[0] < price:
        a = 2 * a - boxes.n_points + level % 2
        b = 2 * b - boxes.n_points + level % 2
        lower, _ = _cheapest_polynomial(boxes, balls, prices, a, b, tolerance)
        if lower >= 0 and 2**level * prices.per_point[lower] < price:
            return True
        level += 1
    return False


@compiled
def plan_pairs(
    boxes: Boxes,
    balls: Balls,
    prices: Prices,
    brackets: Brackets,
    relative: float,
    negligible: float,
    stack: Ints,
    depth: int,
    most_cost: float,
    jobs: Ints,
    excess: Floats,
) -> tuple[int, int, float]:
    """List jobs for the `stack`'s pairs of boxes: the two boxes, a degree, and the coupling's step.

    A weight errs by at most the `relative` share of itself, or else by its job's `excess`, which
    times the pair's bracket is `negligible`. The second box is the smaller. Stops when `jobs` is
    full or has the `most_cost`, and returns their count, the depth at which to go on, and the cost.
    """
    first, stop, low, high, narrowness, extent, n, first_leaf, gamma, is_squared = boxes
    count = 0
    total = 0.0
    while depth and count < len(jobs) and total < most_cost:
        depth -= 1
        a, b = stack[depth, 0], stack[depth, 1]
        if extent[b] > extent[a]:
            a, b = b, a
        exponent = heaviest_exponent(low, high, narrowness, gamma, is_squared, a, b)
        heaviest = math.exp(exponent * (1 - 1e-9))
        allowed = 0.0
        if heaviest == 0:
            continue
        if negligible > 0:
            span = widest_span(first, n, brackets, a, b)
            allowed = negligible / (brackets.part[a] + brackets.part[b] + span)
        size_a, size_b = stop[a] - first[a], stop[b] - first[b]
        if is_squared and 0 < allowed < heaviest:
            gap = _squared_gap(low, first, stop, balls.centre, a, b) * (1 - 1e-9)
            heaviest = min(heaviest, math.exp(-gamma * gap * narrowness[a] * narrowness[b]))
        degree = DROPPED
        step = 0
        error = 1.0
        cost = 0.0
        if not heaviest <= allowed:
            tolerance = allowed / heaviest if allowed / heaviest > relative else relative
            degree, step = _cheapest_polynomial(boxes, balls, prices, a, b, tolerance)
            cost = (size_a + size_b) * prices.per_point[degree] if degree >= 0 else np.inf
            is_small = max(size_a, size_b) <= prices.pairwise_points
            if (
                cost >= size_a * size_b
                or _lightest_exponent(boxes, balls, a, b) < _LIGHTEST_EXPANDED
                or _lightest_exponent(boxes, balls, b, b) < _LIGHTEST_WITHIN
            ):
                degree = PAIRWISE
                cost = float(size_a * size_b)
            if (
                degree > 0
                and not is_small
                and _is_cheaper_below(boxes, balls, prices, a, b, tolerance, degree)
            ):
                degree = PAIRWISE
            if degree == PAIRWISE and not is_small:
                if size_a <= prices.pairwise_points:
                    a, b = b, a
                depth = split_pair(stack, depth, a, b, first, stop, n, first_leaf)
                continue
            error = prices.errors[step, degree] if degree >= 0 else 0.0
        jobs[count, 0] = a
        jobs[count, 1] = b
        jobs[count, 2] = degree
        jobs[count, 3] = step
        excess[count] = error * heaviest if error > relative else 0.0
        count += 1
        total += cost
    return count, depth, total


@compiled
def count_edges_between(boxes: Boxes, balls: Balls, a: int, b: int) -> int:
    """Count the pairs of points of two boxes whose weight does not underflow."""
    first, stop, low, high, narrowness, extent, n, first_leaf, gamma, is_squared = boxes
    stack = np.empty((STACK_DEPTH, 2), np.int64)
    depth = 1
    count = 0
    stack[0, 0], stack[0, 1] = a, b
    while depth:
        depth -= 1
        a, b = stack[depth, 0], stack[depth, 1]
        if extent[b] > extent[a]:
            a, b = b, a
        size_a, size_b = stop[a] - first[a], stop[b] - first[b]
        if not _is_edge(heaviest_exponent(low, high, narrowness, gamma, is_squared, a, b)):
            continue
        if a < n or _is_edge(_lightest_exponent(boxes, balls, a, b)):
            count += size_a * (size_a - 1) // 2 if a == b else size_a * size_b
        else:
            depth = split_pair(stack, depth, a, b, first, stop, n, first_leaf)
    return count


@compiled_inline
def _is_edge(exponent: float) -> bool:
    """Return whether the weight with this exponent is above zero in floating point."""
    return exponent > -745.1332191019412  # The logarithm of half the least subnormal number.
