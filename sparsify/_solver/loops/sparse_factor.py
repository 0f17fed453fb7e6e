"""The loops of the exact sparse factor. `_solver/sparse_factor.py` explains the method.

Column k of the factor lists the neighbours that node k has when it is eliminated, in `rows`, and
the share of its degree that each has, in `shares`. A *supernode* is a run of columns in which each
has the next as its first neighbour and otherwise the same neighbours. Its columns line up, so they
are worked on together.
"""

import numpy as np

from ..._runtime.jit import compiled, compiled_fusing_products, compiled_reordering_sums
from ..._runtime.lanes import LANES, load, load_from, store, zero
from ..._runtime.types import Floats, Ints, Panel

TARGETS_AT_ONCE = 4  # Columns that get their fill from one sweep over a supernode.


@compiled
def count_columns(indptr: Ints, indices: Ints, most: int, counts: Ints, parent: Ints) -> bool:
    """The length of each column, and its parent in the elimination tree, by the row subtrees.

    Returns False as soon as the lengths exceed `most` in all.
    """
    entries = 0
    seen_by = np.full(len(counts), -1)
    for row in range(len(counts)):
        seen_by[row] = row
        for slot in range(indptr[row], indptr[row + 1]):
            column = np.int64(indices[slot])
            while column < row and seen_by[column] != row:
                seen_by[column] = row
                counts[column] += 1
                entries += 1
                if parent[column] < 0:
                    parent[column] = row
                column = parent[column]
        if entries > most:
            return False
    return True


@compiled
def postorder(parent: Ints, place: Ints) -> None:
    """Give each column a place right after its subtree, which brings supernodes together."""
    sizes = np.full(len(parent), 1)
    for column in range(len(parent)):
        if parent[column] >= 0:
            sizes[parent[column]] += sizes[column]
    free_below = np.full(len(parent) + 1, len(parent))  # The last entry serves the roots.
    for column in range(len(parent) - 1, -1, -1):
        place[column] = free_below[parent[column]] - 1
        free_below[parent[column]] -= sizes[column]
        free_below[column] = place[column]


@compiled
def list_rows(indptr: Ints, indices: Ints, parent: Ints, cursors: Ints, rows: Ints) -> None:
    """The same walk as `count_columns`, which lists each column's rows in ascending order."""
    seen_by = np.full(len(parent), -1)
    for row in range(len(parent)):
        seen_by[row] = row
        for slot in range(indptr[row], indptr[row + 1]):
            column = np.int64(indices[slot])
            while column < row and seen_by[column] != row:
                seen_by[column] = row
                rows[cursors[column]] = row
                cursors[column] += 1
                column = parent[column]


@compiled
def eliminate_supernodes(
    adjacency: tuple[Ints, Ints, Floats],
    factor: tuple[Ints, Ints, Floats],
    degrees: Floats,
    grounding: Floats,
    firsts: Ints,
    supernode_of: Ints,
    queues: tuple[Ints, Ints, Ints],
    scratch: tuple[Ints, Floats, Floats],
    begin: int,
    end: int,
) -> None:
    """Compute the columns of the supernodes from `begin` to `end`, looking left.

    A finished supernode waits in the queue of the next one that it has a neighbour in. `queues`
    holds the head of each queue, each supernode's successor in its queue, and the position of that
    neighbour among its rows. `grounding` has each node's weight to the ground, and is updated.
    """
    neighbour_starts, neighbours, weights = adjacency
    indptr, rows, shares = factor
    heads, successors, positions = queues
    from_end, sums, factors = scratch

    def enqueue(supernode: int, position: int) -> None:
        last = firsts[supernode + 1] - 1
        if indptr[last] + position < indptr[last + 1]:
            target = supernode_of[rows[indptr[last] + position]]
            positions[supernode] = position
            successors[supernode] = heads[target]
            heads[target] = supernode

    for supernode in range(begin, end):
        first = firsts[supernode]
        stop = firsts[supernode + 1]
        # The columns of a supernode end alike, so a row has one distance from the end in all.
        for slot in range(indptr[first], indptr[first + 1]):
            from_end[rows[slot]] = indptr[first + 1] - slot
        for column in range(first, stop):
            for slot in range(neighbour_starts[column], neighbour_starts[column + 1]):
                if neighbours[slot] > column:
                    shares[indptr[column + 1] - from_end[neighbours[slot]]] += weights[slot]

        earlier = heads[supernode]
        while earlier >= 0:
            following = successors[earlier]
            source = firsts[earlier]
            source_stop = firsts[earlier + 1]
            slot = indptr[source_stop - 1] + positions[earlier]
            while slot < indptr[source_stop] and rows[slot] < stop:
                count = 1
                while count < TARGETS_AT_ONCE and slot + count < indptr[source_stop]:
                    if rows[slot + count] >= stop:
                        break
                    count += 1
                length = indptr[source_stop] - slot
                _fill(indptr, shares, degrees, source, source_stop, length, count, factors, sums)
                for target in range(count):
                    column_end = indptr[rows[slot + target] + 1]
                    for at in range(target + 1, length):
                        shares[column_end - from_end[rows[slot + at]]] += sums[target, at]
                slot += count
            enqueue(earlier, slot - indptr[source_stop - 1])
            earlier = following

        for column in range(first, stop):
            start = indptr[column]
            length = indptr[column + 1] - start
            if column > first:
                _fill(indptr, shares, degrees, first, column, length + 1, 1, factors, sums)
                for at in range(length):
                    shares[start + at] += sums[0, at + 1]
            degree = grounding[column]
            for slot in range(start, start + length):
                degree += shares[slot]
            degrees[column] = degree
            inverse = 1 / degree
            for slot in range(start, start + length):
                shares[slot] *= inverse
                grounding[rows[slot]] += shares[slot] * grounding[column]
        enqueue(supernode, 0)


@compiled_fusing_products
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
    """The weights that eliminating the columns from `first` to `stop` puts between their rows.

    Of their last `length` rows, the first `count` are the targets. `sums[t, r]` gets the weight
    between target t and row r. Whole vectors are read and written, so the arrays need spare room.
    """
    width = stop - first
    for source in range(width):
        start = indptr[first + source + 1] - length
        for target in range(TARGETS_AT_ONCE):
            share = shares[start + target] if target < count else 0.0
            factors[source, target] = share * degrees[first + source]
    stride = sums.shape[1] // LANES
    for block in range(0, (length + LANES - 1) // LANES, 2):
        # Two vectors of rows for each of four targets keep the processor's multipliers busy.
        a0 = a1 = b0 = b1 = c0 = c1 = d0 = d1 = zero(sums)
        for source in range(width):
            start = indptr[first + source + 1] - length + block * LANES
            low = load_from(shares, start)
            high = load_from(shares, start + LANES)
            a0 += factors[source, 0] * low
            a1 += factors[source, 0] * high
            b0 += factors[source, 1] * low
            b1 += factors[source, 1] * high
            c0 += factors[source, 2] * low
            c1 += factors[source, 2] * high
            d0 += factors[source, 3] * low
            d1 += factors[source, 3] * high
        store(sums, block, a0)
        store(sums, block + 1, a1)
        store(sums, stride + block, b0)
        store(sums, stride + block + 1, b1)
        store(sums, 2 * stride + block, c0)
        store(sums, 2 * stride + block + 1, c1)
        store(sums, 3 * stride + block, d0)
        store(sums, 3 * stride + block + 1, d1)


@compiled_reordering_sums
def fill_resistances(
    factor: tuple[Ints, Ints, Floats],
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
    factor: tuple[Ints, Ints, Floats],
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
def pass_on(factor: tuple[Ints, Ints, Floats], x: Panel) -> None:
    """Forward substitution: each node passes its current on to its rows, by their shares."""
    indptr, rows, shares = factor
    for column in range(len(indptr) - 1):
        current = load(x, column)
        for slot in range(np.uint64(indptr[column]), np.uint64(indptr[column + 1])):
            store(x, rows[slot], load(x, rows[slot]) + shares[slot] * current)


@compiled
def settle(factor: tuple[Ints, Ints, Floats], degrees: Floats, x: Panel) -> None:
    """Back substitution: a potential is the mean of the rows' and what the node's current adds."""
    indptr, rows, shares = factor
    for column in range(len(degrees) - 1, -1, -1):
        potential = (1 / degrees[column]) * load(x, column)
        for slot in range(np.uint64(indptr[column]), np.uint64(indptr[column + 1])):
            potential += shares[slot] * load(x, rows[slot])
        store(x, column, potential)
