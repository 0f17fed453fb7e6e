"""Gaussian elimination on a graph, in which a random tree may replace a clique of fill.

The tree is that of Gao, Kyng and Spielman, "Robust and practical solution of Laplacian equations by
approximate elimination". Each neighbour of the eliminated node is joined to a heavier one, drawn in
proportion to its weight, so that the tree equals the clique in expectation. A heavy neighbour gets
several such edges.

Each node lists its neighbours in a stretch of two shared arrays. A list may hold repeats and
eliminated nodes until it is next compacted.
"""

import numpy as np

from ..._runtime.jit import compiled, compiled_inline
from ..._runtime.lanes import load, store, zero
from ..._runtime.loops.hashing import uniform
from ..._runtime.prefetch import prefetch_ahead, prefetch_behind
from ..._runtime.types import Floats, Ints, Panel

# The columns of the table of nodes.
BEGIN = 0  # The first slot of the node's list.
END = 1  # The slot after the list's last entry.
LIMIT = 2  # The slot after the room that the list may grow into.
DEGREE = 3  # This is a guess until the list is compacted, and -1 once the node is eliminated.
SEEN_AT = 4  # The node's slot in the list that is being compacted, or else -1.
TOUCHED = 5  # The last sweep in which a neighbour was eliminated.

# The entries of `state`, which `eliminate` carries from one call to the next.
FREE = 0  # The first slot that belongs to no list.
DONE = 1  # The number of eliminated nodes.
FILLED = 2  # The number of entries in the factor.
SAMPLED = 3  # The number of sampled cliques.
SWEEP = 4  # The number of sweeps begun.
NEEDED = 5  # The free slots that were needed when room last ran out.

# The outcomes of `eliminate`.
PAUSED = 0  # It has used up its steps, or no node is left.
LISTS_FULL = 1  # The lists need more room.
FACTOR_FULL = 2  # The factor needs more room.
INEXACT = 3  # A clique is too large to be kept exactly, and sampling is not allowed.


@compiled
def fill_lists(
    indptr: Ints,
    indices: Ints,
    weights: Floats,
    diagonal: Floats,
    spare: int,
    nodes: Ints,
    listed: Ints,
    listed_weights: Floats,
    grounding: Floats,
) -> int:
    """Copy the rows, with room to grow, and return the first free slot.

    Edges to grounded nodes are added to `grounding`.
    """
    end = 0
    for node in range(len(diagonal)):
        begin = end
        if diagonal[node] > 0:
            for slot in range(indptr[node], indptr[node + 1]):
                if diagonal[indices[slot]] > 0:
                    listed[end] = indices[slot]
                    listed_weights[end] = weights[slot]
                    end += 1
                else:
                    grounding[node] += weights[slot]
        nodes[node, BEGIN] = begin
        nodes[node, END] = end
        nodes[node, DEGREE] = end - begin
        end += spare + (end - begin) // 2
        nodes[node, LIMIT] = end
        nodes[node, SEEN_AT] = -1
        nodes[node, TOUCHED] = -1
    return end


@compiled
def compact_lists(nodes: Ints, listed: Ints, weights: Floats, spare: int) -> int:
    """Compact the list of each node that is left, and count the slots that `move_lists` needs."""
    slots = 0
    for node in range(len(nodes)):
        if nodes[node, DEGREE] >= 0:
            length = _compact(nodes, listed, weights, node)
            slots += length + length // 2 + spare
    return slots


@compiled
def move_lists(
    nodes: Ints, listed: Ints, weights: Floats, spare: int, new_listed: Ints, new_weights: Floats
) -> int:
    """Copy the lists to new arrays, with room to grow, and return the first free slot."""
    free = 0
    for node in range(len(nodes)):
        if nodes[node, DEGREE] >= 0:
            begin = nodes[node, BEGIN]
            length = nodes[node, END] - begin
            for offset in range(length):
                new_listed[free + offset] = listed[begin + offset]
                new_weights[free + offset] = weights[begin + offset]
            nodes[node, BEGIN] = free
            nodes[node, END] = free + length
            free += length + length // 2 + spare
            nodes[node, LIMIT] = free
    return free


@compiled_inline
def _compact(nodes: Ints, listed: Ints, weights: Floats, node: int) -> int:
    """Drop the eliminated nodes from a list, add up its repeats, and return its length."""
    begin = nodes[node, BEGIN]
    end = begin
    for slot in range(np.uint64(begin), np.uint64(nodes[node, END])):
        other = np.uint32(listed[slot])
        if nodes[other, DEGREE] < 0:
            continue
        if nodes[other, SEEN_AT] >= 0:
            weights[np.uint64(nodes[other, SEEN_AT])] += weights[slot]
        else:
            nodes[other, SEEN_AT] = end
            listed[np.uint64(end)] = other
            weights[np.uint64(end)] = weights[slot]
            end += 1
    for slot in range(np.uint64(begin), np.uint64(end)):
        nodes[np.uint32(listed[slot]), SEEN_AT] = -1
    nodes[node, END] = end
    nodes[node, DEGREE] = end - begin
    return end - begin


@compiled
def eliminate(
    nodes: Ints,
    listed: Ints,
    weights: Floats,
    grounding: Floats,
    degrees: Floats,
    exact_work: float,
    most_samples: int,
    sampling_rate: float,
    seed: np.uint64,
    most_steps: int,
    state: Ints,
    waiting: Ints,
    order: Ints,
    inverse_pivots: Floats,
    indptr: Ints,
    columns: Ints,
    multipliers: Floats,
) -> int:
    """Go on eliminating the `waiting` nodes, for about `most_steps` new edges.

    Each sweep takes nodes of low degree that are not neighbours. `CliqueSampling` describes the
    four settings. `degrees` follows the weighted degrees roughly, for the shares that it mentions.
    The factor goes to the last five arguments, unless `columns` is empty.
    """
    n = len(order)
    tails = np.empty(len(nodes) + 1)  # These are the suffix sums of a sorted list's weights.

    def make_room(node: int, extra: int) -> None:
        """Make room for `extra` entries by compacting a list or moving it to the free space."""
        if nodes[node, END] + extra <= nodes[node, LIMIT]:
            return
        length = _compact(nodes, listed, weights, node)
        begin = nodes[node, BEGIN]
        if begin + length + length // 4 + extra <= nodes[node, LIMIT]:
            return
        free = state[FREE]
        for offset in range(length):
            listed[free + offset] = listed[begin + offset]
            weights[free + offset] = weights[begin + offset]
        nodes[node, BEGIN] = free
        nodes[node, END] = free + length
        state[FREE] = free + 2 * (length + extra)
        nodes[node, LIMIT] = state[FREE]

    def append(node: int, other: int, weight: float) -> None:
        end = np.uint64(nodes[node, END])
        listed[end] = other
        weights[end] = weight
        nodes[node, END] += 1

    def join_to_all(i: int, begin: int, degree: int, inverse: float) -> None:
        """Give neighbour i its edges of the exact clique."""
        other = int(np.int64(listed[begin + i]))
        make_room(other, degree - 1)
        nodes[other, DEGREE] = max(nodes[other, DEGREE], degree - 1)
        for j in range(degree):
            if j != i:  # With the heavier weight in the multiplier, the product does not underflow.
                multiplier = weights[begin + max(i, j)] * inverse
                append(other, listed[begin + j], weights[begin + min(i, j)] * multiplier)

    def join_to_some(i: int, begin: int, degree: int, inverse: float, samples: int) -> None:
        """Join neighbour i to heavier ones, with one drawn from each of `samples` strata."""
        other = int(np.int64(listed[begin + i]))
        n_heavier = degree - 1 - i
        chance = uniform(seed, state[FILLED] + i)
        for sample in range(min(samples, n_heavier)):
            j = i + 1 + sample
            total = weights[begin + j]
            if samples < n_heavier:
                j = _draw_by_weight(tails, i + 1, degree, (sample + chance) / samples)
                total = tails[i + 1] / samples
            partner = int(np.int64(listed[begin + j]))
            for a, b in ((other, partner), (partner, other)):
                make_room(a, 1)
                append(a, b, weights[begin + i] * (total * inverse))
                nodes[a, DEGREE] += 1

    outcome = PAUSED
    steps = 0
    while state[DONE] < n and steps < most_steps:
        candidates = n - state[DONE]
        still_waiting = 0
        state[SWEEP] += 1
        cutoff = _degree_cutoff(nodes, waiting[:candidates])
        for position in range(candidates):
            node = waiting[position]
            waiting[still_waiting] = node
            still_waiting += 1
            guess = nodes[node, DEGREE]
            has_just_lost_neighbour = guess > 2 and nodes[node, TOUCHED] == state[SWEEP]
            if steps >= most_steps or guess > cutoff or has_just_lost_neighbour:
                continue
            degree = _compact(nodes, listed, weights, node)
            if degree > cutoff:
                continue
            begin = nodes[node, BEGIN]
            is_exact = degree <= 2 or (n - state[DONE]) * float(degree) ** 2 <= exact_work
            if not is_exact and most_samples == 0:
                return INEXACT

            # A list that moves doubles, so all moves take at most four times the final lengths.
            added_per_neighbour = degree if is_exact else 2 * min(most_samples, degree)
            added = degree * added_per_neighbour
            needed = 4 * added
            for slot in range(begin, begin + degree):
                needed += 4 * (nodes[listed[slot], END] - nodes[listed[slot], BEGIN])
            is_factor_full = len(columns) > 0 and state[FILLED] + degree > len(columns)
            if is_factor_full or state[FREE] + needed > len(listed):
                outcome = FACTOR_FULL if is_factor_full else LISTS_FULL
                state[NEEDED] = needed
                steps = most_steps  # The rest of the sweep only keeps its nodes waiting.
                continue

            still_waiting -= 1
            nodes[node, DEGREE] = -1
            _sort_by_weight(listed, weights, begin, degree)
            tails[degree] = 0.0
            for i in range(degree - 1, -1, -1):
                tails[i] = tails[i + 1] + weights[begin + i]
            pivot = tails[0] + grounding[node]  # This is a sum, so no weak cut cancels away.
            inverse = 1 / pivot if pivot > 0 else 0.0
            for i in range(degree):
                other = int(np.int64(listed[begin + i]))
                weight = weights[begin + i]
                if len(columns):
                    columns[state[FILLED] + i] = other
                    multipliers[state[FILLED] + i] = weight * inverse
                heavier = max(weight, grounding[node])
                grounding[other] += min(weight, grounding[node]) * (heavier * inverse)
                nodes[other, TOUCHED] = state[SWEEP]
                nodes[other, DEGREE] = max(nodes[other, DEGREE] - 1, 0)
                samples = 1
                if most_samples > 1:
                    share = weight / max(min(degrees[other], pivot), weight)
                    samples = min(int(sampling_rate * share) + 1, most_samples)
                    degrees[other] -= weight * (weight * inverse)
                if is_exact:
                    join_to_all(i, begin, degree, inverse)
                else:
                    join_to_some(i, begin, degree, inverse, samples)
            steps += added + 1
            order[state[DONE]] = node
            inverse_pivots[state[DONE]] = inverse
            state[DONE] += 1
            state[FILLED] += degree
            if not is_exact:
                state[SAMPLED] += 1
            indptr[state[DONE]] = state[FILLED]
    return outcome


@compiled
def _degree_cutoff(nodes: Ints, candidates: Ints) -> int:
    """Return the mean of the degrees that are at most the mean, but no less than two."""
    cutoff = len(nodes) ** 2
    for _ in range(2):
        total = 0
        count = 0
        for node in candidates:
            is_low = nodes[node, DEGREE] <= cutoff
            # A boolean serves as a number, here and below, to keep the loop free of branches.
            total += is_low * nodes[node, DEGREE]
            count += is_low
        cutoff = total // count
    return max(cutoff, 2)


@compiled
def _sort_by_weight(listed: Ints, weights: Floats, begin: int, length: int) -> None:
    """Sort a list by ascending weight, in place, with Shell's method."""
    gap = 1
    while gap < length // 9:
        gap = 3 * gap + 1
    while gap > 0:
        for slot in range(begin + gap, begin + length):
            other = listed[slot]
            weight = weights[slot]
            hole = slot
            while hole >= begin + gap and weights[hole - gap] > weight:
                listed[hole] = listed[hole - gap]
                weights[hole] = weights[hole - gap]
                hole -= gap
            listed[hole] = other
            weights[hole] = weight
        gap //= 3


@compiled
def _draw_by_weight(tails: Floats, first: int, stop: int, chance: float) -> int:
    """Draw a position from `first` to before `stop`, in proportion to its weight, by bisection.

    `tails` holds the suffix sums of the weights, and `chance` is a number between 0 and 1.
    """
    level = chance * tails[first]
    length = stop - first
    while length > 1:
        half = length // 2
        first += half * (tails[first + half] > level)
        length -= half
    return first


@compiled
def substitute(
    order: Ints,
    inverse_pivots: Floats,
    indptr: Ints,
    columns: Ints,
    multipliers: Floats,
    b: Panel,
    x: Panel,
) -> None:
    """Solve for x by forward and then backward substitution with the factor."""
    one, two = np.uint64(1), np.uint64(2)
    for node in range(len(x)):
        store(x, node, load(b, node))
    for step in range(len(order)):
        prefetch_ahead(x, order, step)
        current = load(x, order[step])
        for slot in range(indptr[step], indptr[step + 1]):
            prefetch_ahead(x, columns, slot)
            store(x, columns[slot], load(x, columns[slot]) + multipliers[slot] * current)
    for step in range(len(order) - 1, -1, -1):
        prefetch_behind(x, order, step)
        running = inverse_pivots[step] * load(x, order[step])
        other = zero(x)  # A second sum hides the latency of the first.
        begin, end = indptr[step], indptr[step + 1]
        while end > begin + one:
            prefetch_behind(x, columns, end - one)
            prefetch_behind(x, columns, end - two)
            running += multipliers[end - one] * load(x, columns[end - one])
            other += multipliers[end - two] * load(x, columns[end - two])
            end -= two
        if end > begin:
            prefetch_behind(x, columns, begin)
            running += multipliers[begin] * load(x, columns[begin])
        store(x, order[step], running + other)
