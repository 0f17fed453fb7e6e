"""The loops of the exact sparse factor. `_solver/sparse_factor.py` explains the method.

Column k of the factor lists the neighbours that node k has when it is eliminated, in `rows`, and
the share of its degree that each has, in `shares`. `_solver/fill.py` explains the other terms.
"""

import numpy as np

from ..._runtime.jit import (
    compiled,
    compiled_fusing_products,
    compiled_inline,
    compiled_reordering_sums,
)
from ..._runtime.lanes import LANES, load, load_from, store, zero
from ..._runtime.types import Floats, Ints, Panel

TARGETS_AT_ONCE = 4  # So many columns get their fill from one sweep over a supernode.

Factor = tuple[Ints, Ints, Floats]


@compiled_fusing_products
def eliminate_supernodes(
    matrix: tuple[Ints, Ints, Floats, Ints, Ints],
    factor: Factor,
    degrees: Floats,
    grounding: Floats,
    supernodes: tuple[Ints, Ints, Ints, Ints],
    stage_of: Ints,
    stage: int,
    targets: Ints,
    scratch: tuple[Ints, Ints, Floats, Floats],
) -> None:
    """Add to the `targets` their fill from this stage, and finish those that belong to it.

    `matrix` has the adjacency lists, the node of each column and the column of each node.
    `grounding` has each column's weight to the ground, which gets fill too. Nothing is written
    outside the targets' own columns, so calls with different targets can run side by side.
    """
    neighbour_starts, neighbours, weights, order, column_of = matrix
    indptr, rows, shares = factor
    firsts, starts, sources, lengths = supernodes
    from_end, offsets, sums, factors = scratch

    for supernode in targets:
        first = firsts[supernode]
        stop = firsts[supernode + 1]
        # The columns of a supernode end alike, so a row has one distance from the end in all.
        for slot in range(np.uint64(indptr[first]), np.uint64(indptr[first + 1])):
            from_end[np.uint32(rows[slot])] = indptr[first + 1] - np.int64(slot)

        for update in range(starts[supernode], starts[supernode + 1]):
            if stage_of[sources[update]] != stage:
                continue
            source = firsts[sources[update]]
            source_stop = firsts[sources[update] + 1]
            length = np.int64(lengths[update])
            slot = indptr[source_stop] - length
            n_targets = 1
            while n_targets < length and rows[slot + n_targets] < stop:
                n_targets += 1
            for at in range(1, length):
                offsets[at] = from_end[np.uint32(rows[np.uint64(slot + at)])]

            for done in range(0, n_targets, TARGETS_AT_ONCE):
                count = min(TARGETS_AT_ONCE, n_targets - done)
                left = length - done
                _fill(indptr, shares, degrees, source, source_stop, left, count, factors, sums)
                for target in range(count):
                    column = rows[slot + done + target]
                    end = indptr[column + 1]
                    for at in range(np.uint64(target + 1), np.uint64(left)):
                        shares[np.uint64(end - offsets[np.uint64(done) + at])] += sums[target, at]
                    for earlier in range(source, source_stop):
                        share = shares[np.uint64(indptr[earlier + 1] - left + target)]
                        grounding[column] += share * grounding[earlier]
        if stage_of[supernode] != stage:
            continue

        for column in range(first, stop):
            start = indptr[column]
            end = indptr[column + 1]
            for slot in range(neighbour_starts[order[column]], neighbour_starts[order[column] + 1]):
                other = column_of[np.uint32(neighbours[slot])]
                if other > column:
                    shares[end - from_end[other]] += weights[slot]
                elif other < 0:
                    grounding[column] += weights[slot]
            if column > first:
                _fill(indptr, shares, degrees, first, column, end - start + 1, 1, factors, sums)
                for at in range(np.uint64(end - start)):
                    shares[np.uint64(start) + at] += sums[0, at + np.uint64(1)]
                for earlier in range(first, column):
                    share = shares[indptr[earlier] + column - earlier - 1]
                    grounding[column] += share * grounding[earlier]
            degrees[column] = grounding[column] + _sum(shares, start, end)
            inverse = 1 / degrees[column]
            for slot in range(np.uint64(start), np.uint64(end)):
                shares[slot] *= inverse


@compiled_reordering_sums
def _sum(values: Floats, start: int, end: int) -> float:
    total = 0.0
    for slot in range(np.uint64(start), np.uint64(end)):
        total += values[slot]
    return total


@compiled_inline
def _fill(
    indptr: Ints,
    shares: Floats,
    degrees: Floats,
    first: int,
    stop: int,
    length: int,
    count: int,
    factors: Floats,
    sums: Floats,
) -> None:
    """Find the weights that eliminating the columns `first` to `stop` puts between their rows.

    Of their last `length` rows, the first `count` are the targets. `sums[t, r]` gets the weight
    between target t and row r. Whole vectors are read and written, so the arrays need spare room.
    """
    width = np.uint64(stop - first)
    ends = np.uint64(first + 1)
    for source in range(width):
        start = indptr[ends + source] - length
        degree = degrees[np.uint64(first) + source]
        for target in range(TARGETS_AT_ONCE):
            share = shares[np.uint64(start + target)]
            factors[source, target] = share * degree if target < count else 0.0
    stride = sums.shape[1] // LANES
    for block in range((length + LANES - 1) // LANES):
        # A vector of rows for each of four targets keeps the processor's multipliers busy.
        a = b = c = d = zero(sums)
        offset = block * LANES - length
        for source in range(width):
            values = load_from(shares, indptr[ends + source] + offset)
            a += factors[source, 0] * values
            b += factors[source, 1] * values
            c += factors[source, 2] * values
            d += factors[source, 3] * values
        store(sums, block, a)
        store(sums, stride + block, b)
        store(sums, 2 * stride + block, c)
        store(sums, 3 * stride + block, d)


@compiled_reordering_sums
def fill_resistances(
    factor: Factor,
    degrees: Floats,
    grounding: Floats,
    between: Floats,
    to_ground: Floats,
    front: Floats,
    begin: int,
    end: int,
) -> None:
    """Resistances from each node to its rows and to the ground, for the columns `end` to `begin`.

    This is the recurrence of `_resistance/all_pairs.py`, on the factor's pattern alone. `front` is
    the lower triangle of the resistances among the ground and a column's rows, last row first.
    Within a supernode, the next column only adds a row to it.
    """
    indptr, rows, shares = factor
    place = np.full(len(degrees), -1)
    own_shares = np.empty(len(front))
    means = np.empty(len(front))
    held = -1  # The rows that are in the front.
    for column in range(end - 1, begin - 1, -1):
        first = indptr[column]
        stop = indptr[column + 1]
        count = stop - first
        if not (count == held and rows[first] == column + 1):
            for at in range(1, count + 1):
                node = rows[stop - at]
                front[at, 0] = to_ground[node]
                for slot in range(indptr[node], indptr[node + 1]):
                    if place[rows[slot]] >= 0:
                        front[at, place[rows[slot]]] = between[slot]
                place[node] = at
        own_shares[0] = grounding[column] / degrees[column]
        means[0] = 0.0
        for at in range(1, count + 1):
            own_shares[at] = shares[stop - at]
            means[at] = 0.0
            place[rows[stop - at]] = -1
        for at in range(np.uint64(1), np.uint64(count + 1)):
            share = own_shares[at]
            total = 0.0
            for other in range(at):
                total += own_shares[other] * front[at, other]
                means[other] += share * front[at, other]
            means[at] += total
        mean_of_all = 0.0
        for at in range(count + 1):
            mean_of_all += own_shares[at] * means[at]
        offset = 1 / degrees[column] - mean_of_all / 2
        to_ground[column] = front[count + 1, 0] = offset + means[0]
        for at in range(1, count + 1):
            between[stop - at] = front[count + 1, at] = offset + means[at]
        held = count + 1


@compiled
def pass_on_exactly(
    factor: Factor,
    degrees: Floats,
    grounding: Floats,
    source: int,
    sink: int,
    parts: Floats,
    currents: Floats,
) -> None:
    """Forward substitution for a unit current between two columns, of which -1 is the ground.

    The two currents cancel where they meet, and any round-off that was left would flow on across
    weak cuts. So each node gives away exactly what its neighbours get, and the one with the largest
    share gets what the others leave. A node's current is the sum of its row of `parts`, in which
    each number holds the rounding errors of the one before. Its last row is the ground's.
    `parts` is zero before and after. Only the ancestors of the two columns are visited.
    """
    indptr, rows, shares = factor
    ground = len(degrees)
    n_parts = parts.shape[1]

    def add(node: int, amount: float) -> None:
        for part in range(n_parts):
            total = parts[node, part] + amount
            absorbed = total - parts[node, part]
            amount = (parts[node, part] - (total - absorbed)) + (amount - absorbed)
            parts[node, part] = total
            if amount == 0:
                break

    one = source if source >= 0 else ground
    other = sink if sink >= 0 else ground
    add(one, 1.0)
    add(other, -1.0)
    while min(one, other) < ground:
        column = min(one, other)
        # The parts may cancel each other. Each sweep moves more of their sum into the first.
        for _ in range(n_parts):
            for part in range(n_parts - 1, 0, -1):
                total = parts[column, part - 1] + parts[column, part]
                absorbed = total - parts[column, part - 1]
                before = parts[column, part - 1] - (total - absorbed)
                parts[column, part] = before + (parts[column, part] - absorbed)
                parts[column, part - 1] = total
        current = currents[column] = parts[column, 0]

        heir = ground
        largest = to_ground = grounding[column] / degrees[column]
        for slot in range(indptr[column], indptr[column + 1]):
            if shares[slot] > largest:
                heir = rows[slot]
                largest = shares[slot]
        if heir != ground:
            add(column, -current * to_ground)
        for slot in range(indptr[column], indptr[column + 1]):
            if rows[slot] != heir:
                add(rows[slot], current * shares[slot])
                add(column, -(current * shares[slot]))
        for part in range(n_parts):
            add(heir, parts[column, part])
            parts[column, part] = 0.0

        parent = rows[indptr[column]] if indptr[column] < indptr[column + 1] else ground
        if one == column:
            one = parent
        if other == column:
            other = parent
    for part in range(n_parts):
        parts[ground, part] = 0.0


@compiled
def pass_on(factor: Factor, x: Panel) -> None:
    """Forward substitution: each node passes its current on to its rows, by their shares."""
    indptr, rows, shares = factor
    for column in range(len(indptr) - 1):
        current = load(x, column)
        for slot in range(np.uint64(indptr[column]), np.uint64(indptr[column + 1])):
            row = np.uint32(rows[slot])
            store(x, row, load(x, row) + shares[slot] * current)


@compiled
def settle(factor: Factor, degrees: Floats, x: Panel) -> None:
    """Back substitution: a potential is the mean of the rows' and what the node's current adds."""
    indptr, rows, shares = factor
    one, two = np.uint64(1), np.uint64(2)
    for column in range(len(degrees) - 1, -1, -1):
        even = (1 / degrees[column]) * load(x, column)
        odd = zero(x)  # Two sums hide each other's latency.
        begin, end = np.uint64(indptr[column]), np.uint64(indptr[column + 1])
        # The column is read backwards too, so that the prefetcher sees one stream.
        while end > begin + one:
            even += shares[end - one] * load(x, rows[end - one])
            odd += shares[end - two] * load(x, rows[end - two])
            end -= two
        if end > begin:
            even += shares[begin] * load(x, rows[begin])
        store(x, column, even + odd)
