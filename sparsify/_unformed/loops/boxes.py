"""A k-d tree over points, and walks that bound a kernel's weights box by box.

The points stand in the tree's order, and are boxes themselves, numbered from 0 to n - 1. Box n + 1
is the root, and box n + k has the children n + 2k and n + 2k + 1, down to the leaves.

Booleans serve as numbers on purpose, to keep the inner loops free of branches.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._graph.loops.anchors import rows_of_drop
from ..._runtime.jit import compiled, compiled_inline, compiled_reordering_sums
from ..._runtime.loops.hashing import scramble, uniform
from ..._runtime.types import Floats, Ints
from .exponential import exponentiate

STACK_DEPTH = 512  # Two boxes go down 32 levels each, and a leaf's points make under 200 pairs.
_MARGIN = 1 + 1e-9  # Every bound is widened by this factor, to cover its round-off.


class Boxes(NamedTuple):
    """The weight of two points is `exp(-gamma * distance / (width * width))`."""

    first: Ints
    stop: Ints
    low: Floats
    high: Floats
    narrowness: Floats  # One over the largest width of a box's points.
    extent: Floats  # Negative for a point.
    n_points: int
    first_leaf: int
    gamma: float
    is_squared: bool


class Brackets(NamedTuple):
    """An edge's score is at most `w * (part + part + |drop|²) + floor`.

    The drop is between two rows of `rows`, which `rows_of_drop` finds from the anchors. Within a
    box, the drops from its first point lie within `radius` of its `offset`.
    """

    part: Floats  # The largest in each box.
    component: Ints  # Of each point. A drop between two is infinite.
    indptr: Ints
    anchors: Ints
    rows: Floats
    offset: Floats  # Row 0 serves all points.
    radius: Floats


@compiled
def split_boxes(points: Floats, order: Ints, first: Ints, stop: Ints, begin: int, end: int) -> None:
    """Part each of these boxes at the median of its widest axis, by Hoare's selection."""
    for box in range(begin, end):
        axis = 0
        widest = -1.0
        left = first[box]
        right = stop[box] - 1
        for column in range(points.shape[1]):
            low, high = np.inf, -np.inf
            for row in range(left, right + 1):
                low, high = min(low, points[row, column]), max(high, points[row, column])
            if high - low > widest:
                axis = column
                widest = high - low
        middle = (first[box] + stop[box]) // 2
        while left < right:
            pivot = points[left + int(uniform(np.uint64(left), right) * (right - left)), axis]
            i, j = left, right
            while i <= j:
                while points[i, axis] < pivot:
                    i += 1
                while points[j, axis] > pivot:
                    j -= 1
                if i <= j:
                    for column in range(points.shape[1]):
                        points[i, column], points[j, column] = points[j, column], points[i, column]
                    order[i], order[j] = order[j], order[i]
                    i += 1
                    j -= 1
            if j < middle:
                left = i
            if middle < i:
                right = j


@compiled_inline
def heaviest_exponent(
    low: Floats, high: Floats, narrowness: Floats, gamma: float, is_squared: bool, a: int, b: int
) -> float:
    """Return the exponent of the heaviest weight that two boxes could have.

    For two points, that is the exponent of their own weight.
    """
    distance = 0.0
    i, j = np.uint64(a), np.uint64(b)
    for axis in range(np.uint64(low.shape[1])):
        gap = max(low[i, axis] - high[j, axis], low[j, axis] - high[i, axis], 0.0)
        distance += gap * gap if is_squared else gap
    return -gamma * distance * narrowness[i] * narrowness[j]


@compiled
def weigh_pairs(boxes: Boxes, u: Ints, v: Ints, out: Floats) -> None:
    """Set `out` to the weights between the points `u` and `v`."""
    _, _, low, _, narrowness, _, _, _, gamma, is_squared = boxes
    for at in range(len(out)):
        out[at] = math.exp(heaviest_exponent(low, low, narrowness, gamma, is_squared, u[at], v[at]))


@compiled
def _stratified_sums(
    boxes: Boxes, query: int, guess: float, share: float, stack: Ints, work: Floats, sums: Floats
) -> int:
    """Set the degrees of a box's points, and return how many boxes and points that visited.

    A box that could give at most `share` of a degree is represented by one point, picked at random.
    """
    first, stop, low, high, narrowness, _, n, first_leaf, gamma, is_squared = boxes
    begin = first[query]
    size = stop[query] - first[query]
    sums[begin : begin + size] = 0
    exponents = work[0, :size]
    bounds = work[1]  # Each box on the stack has its heaviest exponent here.
    stack[0] = n + 1
    bounds[0] = 0.0
    depth = 1
    visits = 0
    running = 0.0
    seed = scramble(np.uint64(0), query)
    while depth:
        depth -= 1
        visits += 1
        box = stack[depth]
        bound = math.exp(bounds[depth])
        count = stop[box] - first[box]
        is_small = count * bound <= share * max(guess, running / size)
        if bound == 0:
            continue
        if not is_small and box < first_leaf:
            child = 2 * box - n
            left = heaviest_exponent(low, high, narrowness, gamma, is_squared, query, child)
            right = heaviest_exponent(low, high, narrowness, gamma, is_squared, query, child + 1)
            # The heavier child goes on top, so it is visited first.
            stack[depth] = child + (left >= right)
            bounds[depth] = min(left, right)
            stack[depth + 1] = child + (left < right)
            bounds[depth + 1] = max(left, right)
            depth += 2
            continue
        start = first[box] + is_small * int(uniform(seed, box) * count)
        for source in range(start, start + 1 if is_small else stop[box]):
            for at in range(size):
                exponents[at] = heaviest_exponent(
                    low, low, narrowness, gamma, is_squared, begin + at, source
                )
            if begin <= source < begin + size:
                exponents[source - begin] = -np.inf
            exponentiate(work, 0, (size + 7) // 8 * 8, True)
            for at in range(size):
                term = exponents[at] * (count if is_small else 1)
                sums[begin + at] += term
                running += term
            for at in range(size, (size + 7) // 8 * 8):
                work[0, at] = 0
            visits += not is_small
    return visits


@compiled
def _mean(values: Floats, begin: int, end: int) -> float:
    total = 0.0
    for at in range(begin, end):
        total += values[at]
    return total / (end - begin)


@compiled
def estimate_degrees(boxes: Boxes, begin: int, end: int, share: float, degrees: Floats) -> int:
    """Estimate the degrees of these leaves' points, and return the leaves' number of visits.

    An estimate is zero only if the degree truly is.
    """
    stack = np.empty(STACK_DEPTH, np.int64)
    work = np.zeros((2, STACK_DEPTH))
    guess = 0.0
    visits = 0
    for leaf in range(begin, end):
        visits += _stratified_sums(boxes, leaf, guess, share, stack, work, degrees)
        mean = _mean(degrees, boxes.first[leaf], boxes.stop[leaf])
        if mean < guess / 2:
            visits += _stratified_sums(boxes, leaf, 0.0, share, stack, work, degrees)
            mean = _mean(degrees, boxes.first[leaf], boxes.stop[leaf])
        for point in range(boxes.first[leaf], boxes.stop[leaf]):
            if degrees[point] <= mean / 2:  # The leaf's strata are too coarse for it.
                _stratified_sums(boxes, point, 0.0, share, stack, work, degrees)
        guess = mean
    return visits


@compiled_reordering_sums
def enclose_drops(boxes: Boxes, brackets: Brackets, begin: int, end: int) -> None:
    """Set the `offset` and the `radius` of these boxes."""
    _, component, indptr, anchors, rows, offset, radius = brackets
    for box in range(begin, end):
        own = boxes.first[box]
        centre = offset[box - boxes.n_points]
        for point in range(own, boxes.stop[box]):
            near, far = rows_of_drop(indptr, anchors, point, own)
            for axis in range(len(centre)):
                centre[axis] += (rows[near, axis] - rows[far, axis]) / (boxes.stop[box] - own)
        largest = 0.0
        for point in range(own, boxes.stop[box]):
            near, far = rows_of_drop(indptr, anchors, point, own)
            square = 0.0 if component[point] == component[own] else np.inf
            for axis in range(len(centre)):
                square += (rows[near, axis] - rows[far, axis] - centre[axis]) ** 2
            largest = max(largest, square) if square < np.inf else np.inf
        radius[box] = math.sqrt(largest)


@compiled_inline
def widest_span(first: Ints, n: int, brackets: Brackets, a: int, b: int) -> float:
    """Return a bound on the squared drops between the points of two boxes."""
    _, component, indptr, anchors, rows, offset, radius = brackets
    near, far = rows_of_drop(indptr, anchors, first[a], first[b])
    span = 0.0 if component[first[a]] == component[first[b]] else np.inf
    i, j = max(a - n, 0), max(b - n, 0)
    for axis in range(rows.shape[1]):
        span += (rows[near, axis] - rows[far, axis] + offset[i, axis] - offset[j, axis]) ** 2
    return (math.sqrt(span) + radius[a] + radius[b]) ** 2


@compiled_reordering_sums
def draw_edges(
    boxes: Boxes,
    brackets: Brackets,
    stack: Ints,
    depth: int,
    scale: float,
    rate: float,
    floor: float,
    seed: np.uint64,
    most_expected: float,
    ends: Ints,
    drawn: Floats,
) -> tuple[int, int]:
    """List edges whose coin is below `rate * min(score, 1)`, between the `stack`'s pairs of boxes.

    Two boxes are split until their bound on that chance leaves few candidates. These are drawn by
    geometric jumps, and each gets a coin that is uniform below the bound. So every edge has exactly
    its chance. `ends` takes the edges, and `drawn` their weights and coins. Stops when they are
    full or after a while, and returns the count and the depth at which to go on.
    """
    first, stop, low, high, narrowness, extent, n, first_leaf, gamma, is_squared = boxes
    part, component, indptr, anchors, rows, _, _ = brackets
    count = 0
    room = ends.shape[1]
    for _ in range(8 * room):
        if depth == 0:
            break
        depth -= 1
        a, b = stack[depth, 0], stack[depth, 1]
        heaviest = math.exp(
            heaviest_exponent(low, high, narrowness, gamma, is_squared, a, b) / _MARGIN
        )
        if heaviest == 0:
            continue
        span = widest_span(first, n, brackets, a, b)
        score = _MARGIN * (scale * heaviest * (part[a] + part[b] + span) + floor)
        bound = min(rate * (score if score < 1 else 1.0), 1.0)
        width = stop[b] - first[b]
        pairs = (stop[a] - first[a]) * width
        if bound * pairs > most_expected:
            if extent[b] > extent[a] or (extent[b] == extent[a] and b < a):
                a, b = b, a
            depth = split_pair(stack, depth, a, b, first, stop, n, first_leaf)
            continue
        if count + min(pairs, room // 2) > room:  # A draw that large would never happen by chance.
            return count, depth + 1
        # The stages below have no branches, so that the processor overlaps the candidates.
        # The first stage jumps from one candidate to the next.
        stream = scramble(scramble(seed, a), b)
        draws = 0
        pair = -1.0
        stride = 1 / math.log1p(-bound) if bound < 1 else 0.0
        begin = np.uint64(count)
        end = begin
        inverse = 1 / width
        while bound > 0 and end < room:
            pair += 1 + np.floor(math.log(uniform(stream, draws)) * stride)
            if not pair < pairs:
                break
            row = np.int64((pair + 0.5) * inverse)
            u, v = first[a] + row, first[b] + np.int64(pair) - row * width
            ends[0, end] = u
            ends[1, end] = v
            drawn[1, end] = bound * uniform(stream, draws + 1)
            end += np.uint64((a != b) | (u < v))
            draws += 2
        # The second stage weighs the candidates.
        for at in range(begin, end):
            u, v = ends[0, at], ends[1, at]
            drawn[0, at] = heaviest_exponent(low, low, narrowness, gamma, is_squared, u, v)
        exponentiate(drawn, count, np.int64(end), False)
        # The last stage filters them by the bound on their drops and then, unless that is zero, by
        # the drops themselves.
        for is_exact in range(1 + (span > 0)):
            kept = begin
            for at in range(begin, end):
                u, v = ends[0, at], ends[1, at]
                weight = drawn[0, at]
                coin = drawn[1, at]
                drop = span
                if is_exact:
                    near, far = rows_of_drop(indptr, anchors, u, v)
                    drop = 0.0 if component[np.uint32(u)] == component[np.uint32(v)] else np.inf
                    for axis in range(np.uint64(rows.shape[1])):
                        drop += (rows[np.uint64(near), axis] - rows[np.uint64(far), axis]) ** 2
                score = scale * weight * (part[np.uint32(u)] + part[np.uint32(v)] + drop) + floor
                ends[0, kept], ends[1, kept] = u, v
                drawn[0, kept] = weight
                drawn[1, kept] = coin
                kept += np.uint64((weight > 0) & (coin < rate * score * _MARGIN))
            end = kept
        count = int(np.int64(end))
    return count, depth


@compiled
def split_pair(
    stack: Ints, depth: int, a: int, b: int, first: Ints, stop: Ints, n: int, first_leaf: int
) -> int:
    """Push the pairs that splitting the first box gives, or splitting both if they are one."""
    if a >= first_leaf:
        begin, end = first[a], stop[a]
    else:
        begin, end = 2 * a - n, 2 * a - n + 2
    for child in range(begin, end):
        # A box is paired with itself, but a point is not.
        partners = range(child + (child < n), end) if a == b else range(b, b + 1)
        for other in partners:
            stack[depth, 0], stack[depth, 1] = child, other
            depth += 1
    return depth
