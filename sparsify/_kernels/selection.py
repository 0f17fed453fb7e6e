"""Choosing a fixed number of edges with given probabilities, and correcting their weights."""

import numpy as np

from .._utils.types import Floats, Ints
from .hashing import uniform
from .jit import kernel, summing_kernel


@summing_kernel
def split_at(scores: Floats, threshold: float) -> tuple[int, float]:
    """How many scores reach the threshold, and the sum of the others."""
    count, rest = 0, 0.0
    for edge in range(len(scores)):
        count += scores[edge] >= threshold
        rest += scores[edge] * (scores[edge] < threshold)
    return count, rest


@kernel
def priorities(scores: Floats, seed: np.uint64, out: Floats) -> Floats:
    for edge in range(len(scores)):
        out[edge] = scores[edge] / uniform(seed, edge)
    return out


@kernel
def tilt_local_parts(u: Ints, v: Ints, weights: Floats, by_node: Floats, scores: Floats) -> None:
    """Change the part w/d_u + w/d_v of each score. `by_node` holds 1/d and its change."""
    for edge in range(len(u)):
        a, b, score = np.uint32(u[edge]), np.uint32(v[edge]), max(scores[edge], 1e-300)
        local = weights[edge] * (by_node[a, 0] + by_node[b, 0])
        change = weights[edge] * (by_node[a, 1] + by_node[b, 1])
        scores[edge] = score + change * (score / max(local, score))


@kernel
def assign_owners(u: Ints, v: Ints, degrees: Floats, handicap: float, out: Ints) -> Ints:
    """Each edge's end of smaller degree. Alternate ends are handicapped, so near-equals share."""
    for edge in range(len(u)):
        a, b = np.uint32(u[edge]), np.uint32(v[edge])
        tilt = handicap if (a ^ b) & 1 else 1 / handicap
        out[edge] = b + (a - b) * (degrees[a] <= tilt * degrees[b])
    return out


@kernel
def pivotal_sampling(
    owners: Ints,
    scores: Floats,
    rate: float,
    seed: np.uint64,
    first: int,
    holder: Ints,
    held: Floats,
    chosen: Ints,
) -> int:
    """Deville and Tille's pivotal sampling, with probabilities min(1, rate * score).

    Each owner has one undecided `holder`, with the probability `held` so far, and each new item
    duels it. So an owner gets its expected number of items to within one. Lists the `chosen`
    and counts them. The items draw from the stream `seed`, from its `first` number on.
    """
    count = 0
    for item in range(len(owners)):
        owner, chance = np.uint32(owners[item]), rate * scores[item]
        both, draw = held[owner] + chance, uniform(seed, first + item)
        if both < 1:
            holder[owner] += (item - holder[owner]) * (draw * both < chance)
            held[owner] = both
        elif chance >= 1:
            chosen[count], count = item, count + 1
        else:
            winner = item
            if draw * (2 - both) < 1 - chance:
                winner, holder[owner] = holder[owner], item
            chosen[count], count = winner, count + 1
            held[owner] = both - 1
    return count


@kernel
def scale_to_degrees(
    u: Ints,
    v: Ints,
    weights: Floats,
    targets: Floats,
    inertia: Floats,
    limit: float,
    rounds: int,
    scales: Floats,
) -> None:
    """Symmetric Sinkhorn: move `scales` so that the weights w s_u s_v sum to `targets`.

    `inertia` pulls a scale back to one, and it stays within a factor `limit` of that.
    """
    sums = np.empty(len(scales))
    for _ in range(rounds):
        for node in range(len(scales)):
            sums[node] = 0.0
        for edge in range(len(u)):
            a, b = np.uint32(u[edge]), np.uint32(v[edge])
            sums[a] += weights[edge] * scales[b]
            sums[b] += weights[edge] * scales[a]
        for node in range(len(scales)):
            if sums[node] > 0:
                scale = scales[node]
                wanted = targets[node] + inertia[node] / scale
                scale *= np.sqrt(wanted / (sums[node] * scale + inertia[node]))
                scales[node] = min(max(scale, 1 / limit), limit)
