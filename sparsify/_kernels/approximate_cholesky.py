"""Gaussian elimination on a graph, in which a random tree may stand in for a clique of fill.

The tree is that of Gao, Kyng and Spielman, "Robust and practical solution of Laplacian equations
by approximate elimination". A heavy neighbour gets several of its edges.

Each node lists its neighbours in a stretch of two shared arrays. A list may hold repeats and
eliminated nodes until it is next compacted.
"""

import numpy as np

from .._utils.types import Floats, Ints, Panel
from .hashing import uniform
from .jit import kernel
from .lanes import load, store

# Columns of the table of nodes. DEGREE is a guess until the list is compacted, and -1 once the
# node is gone. SEEN_AT is scratch space, and TOUCHED the last sweep in which a neighbour went.
BEGIN, END, LIMIT, DEGREE, SEEN_AT, TOUCHED = range(6)
OUT_OF_ROOM, INEXACT = -1, -2  # In place of a count: an array is too short, or may not be sampled.


@kernel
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
) -> None:
    """Copy the rows, with room to grow. Edges to grounded nodes are added to `grounding`."""
    end = 0
    for node in range(len(diagonal)):
        begin = end
        if diagonal[node] > 0:
            for slot in range(indptr[node], indptr[node + 1]):
                if diagonal[indices[slot]] > 0:
                    listed[end], listed_weights[end] = indices[slot], weights[slot]
                    end += 1
                else:
                    grounding[node] += weights[slot]
        nodes[node, BEGIN], nodes[node, END], nodes[node, DEGREE] = begin, end, end - begin
        end += spare + (end - begin) // 2
        nodes[node, LIMIT], nodes[node, SEEN_AT], nodes[node, TOUCHED] = end, -1, -1


@kernel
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
    order: Ints,
    inverse_pivots: Floats,
    indptr: Ints,
    columns: Ints,
    multipliers: Floats,
) -> int:
    """Eliminate as many of the first nodes as `order` is long. Count the sampled cliques.

    Each sweep takes nodes of low degree that are not neighbours. A clique is exact if
    `exact_work` would cover one of its size for every node that is left. Otherwise a neighbour gets
    `sampling_rate` edges for its share of the `degrees`, from one up to `most_samples`.
    The factor goes to the last five, unless `columns` is empty.
    """
    n = len(order)
    waiting, tails = np.arange(n), np.empty(len(nodes) + 1)

    def compact(node: int) -> int:
        begin = end = nodes[node, BEGIN]
        for slot in range(np.uint64(begin), np.uint64(nodes[node, END])):
            other = np.uint32(listed[slot])
            if nodes[other, DEGREE] < 0:
                continue
            if nodes[other, SEEN_AT] >= 0:
                weights[np.uint64(nodes[other, SEEN_AT])] += weights[slot]
            else:
                nodes[other, SEEN_AT] = end
                listed[np.uint64(end)], weights[np.uint64(end)] = other, weights[slot]
                end += 1
        for slot in range(np.uint64(begin), np.uint64(end)):
            nodes[np.uint32(listed[slot]), SEEN_AT] = -1
        nodes[node, END], nodes[node, DEGREE] = end, end - begin
        return end - begin

    def make_room(node: int, extra: int, free: int) -> int:
        """Move a full list to `free`, and return where the free space then begins."""
        if nodes[node, END] + extra <= nodes[node, LIMIT]:
            return free
        length, begin = compact(node), nodes[node, BEGIN]
        if begin + length + length // 4 + extra <= nodes[node, LIMIT]:
            return free
        limit = free + 2 * (length + extra)
        if limit > len(listed):
            return -1
        for offset in range(length):
            listed[free + offset] = listed[begin + offset]
            weights[free + offset] = weights[begin + offset]
        nodes[node, BEGIN], nodes[node, END], nodes[node, LIMIT] = free, free + length, limit
        return limit

    def append(node: int, other: int, weight: float) -> None:
        end = np.uint64(nodes[node, END])
        listed[end], weights[end] = other, weight
        nodes[node, END] += 1

    free, done, filled, sampled, sweep = nodes[len(nodes) - 1, LIMIT], 0, 0, 0, 0
    indptr[0] = 0
    while done < n:
        candidates, still_waiting, sweep = n - done, 0, sweep + 1
        cutoff = _low_degree(nodes, waiting[:candidates])
        for position in range(candidates):
            node = waiting[position]
            guess = nodes[node, DEGREE]
            if (
                guess > cutoff
                or (guess > 2 and nodes[node, TOUCHED] == sweep)
                or compact(node) > cutoff
            ):
                waiting[still_waiting] = node
                still_waiting += 1
                continue
            degree, begin = nodes[node, DEGREE], nodes[node, BEGIN]
            if filled + degree > len(columns) > 0:
                return OUT_OF_ROOM
            nodes[node, DEGREE] = -1
            _sort_by_weight(listed, weights, begin, degree)
            tails[degree] = 0.0
            for i in range(degree - 1, -1, -1):
                tails[i] = tails[i + 1] + weights[begin + i]
            pivot = tails[0] + grounding[node]  # A sum, so no weak cut cancels away.
            inverse = 1 / pivot if pivot > 0 else 0.0
            is_exact = degree <= 2 or (n - done) * float(degree) ** 2 <= exact_work
            if not is_exact and most_samples == 0:
                return INEXACT
            for i in range(degree):
                other, weight = int(np.int64(listed[begin + i])), weights[begin + i]
                if len(columns):
                    columns[filled + i], multipliers[filled + i] = other, weight * inverse
                light, heavy = min(weight, grounding[node]), max(weight, grounding[node])
                grounding[other] += light * (heavy * inverse)
                nodes[other, TOUCHED] = sweep
                nodes[other, DEGREE] = max(nodes[other, DEGREE] - 1, 0)
                samples = 1
                if most_samples > 1:
                    share = weight / max(min(degrees[other], pivot), weight)
                    samples = min(int(sampling_rate * share) + 1, most_samples)
                    degrees[other] -= weight * (weight * inverse)
                if is_exact:
                    free = make_room(other, degree - 1, free)
                    if free < 0:
                        return OUT_OF_ROOM
                    nodes[other, DEGREE] = max(nodes[other, DEGREE], degree - 1)
                    for j in range(degree):
                        if j != i:  # In this order the product does not underflow.
                            multiplier = weights[begin + max(i, j)] * inverse
                            append(
                                other, listed[begin + j], weights[begin + min(i, j)] * multiplier
                            )
                    continue
                heavier, chance = degree - 1 - i, uniform(seed, filled + i)
                for sample in range(min(samples, heavier)):
                    j, total = i + 1 + sample, weights[begin + i + 1 + sample]
                    if samples < heavier:  # One from each stratum.
                        j = _pick(tails, i + 1, degree, (sample + chance) / samples)
                        total = tails[i + 1] / samples
                    partner = int(np.int64(listed[begin + j]))
                    for a, b in ((other, partner), (partner, other)):
                        free = make_room(a, 1, free)
                        if free < 0:
                            return OUT_OF_ROOM
                        append(a, b, weight * (total * inverse))
                        nodes[a, DEGREE] += 1
            order[done], inverse_pivots[done] = node, inverse
            done, filled, sampled = done + 1, filled + degree, sampled + (not is_exact)
            indptr[done] = filled
    for node in range(n, len(nodes)):
        compact(node)
    return sampled


@kernel
def _low_degree(nodes: Ints, among: Ints) -> int:
    """The mean of the degrees that are at most the mean."""
    cutoff = len(nodes) ** 2
    for _ in range(2):
        total, count = 0, 0
        for node in among:
            is_low = nodes[node, DEGREE] <= cutoff
            total, count = total + is_low * nodes[node, DEGREE], count + is_low
        cutoff = total // count
    return max(cutoff, 2)


@kernel
def _sort_by_weight(listed: Ints, weights: Floats, begin: int, length: int) -> None:
    """Shell's sort, ascending."""
    gap = 1
    while gap < length // 9:
        gap = 3 * gap + 1
    while gap > 0:
        for slot in range(begin + gap, begin + length):
            other, weight, hole = listed[slot], weights[slot], slot
            while hole >= begin + gap and weights[hole - gap] > weight:
                listed[hole], weights[hole] = listed[hole - gap], weights[hole - gap]
                hole -= gap
            listed[hole], weights[hole] = other, weight
        gap //= 3


@kernel
def _pick(tails: Floats, first: int, stop: int, chance: float) -> int:
    """One of first..stop, in proportion to the weights of which `tails` are the suffix sums."""
    level, length = chance * tails[first], stop - first
    while length > 1:
        half = length // 2
        first += half * (tails[first + half] > level)
        length -= half
    return first


@kernel
def substitute(
    order: Ints,
    inverse_pivots: Floats,
    indptr: Ints,
    columns: Ints,
    multipliers: Floats,
    b: Panel,
    x: Panel,
) -> None:
    for node in range(len(x)):
        store(x, node, load(b, node))
    for step in range(len(order)):
        current = load(x, order[step])
        for slot in range(indptr[step], indptr[step + 1]):
            store(x, columns[slot], load(x, columns[slot]) + multipliers[slot] * current)
    for step in range(len(order) - 1, -1, -1):
        running = inverse_pivots[step] * load(x, order[step])
        for slot in range(indptr[step], indptr[step + 1]):
            running += multipliers[slot] * load(x, columns[slot])
        store(x, order[step], running)
