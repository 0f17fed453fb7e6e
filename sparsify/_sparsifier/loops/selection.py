"""Choosing a fixed number of edges with given probabilities, and correcting their weights.

Booleans serve as numbers on purpose, to keep the inner loops free of branches.
"""

import numpy as np

from ..._runtime.jit import compiled, compiled_reordering_sums
from ..._runtime.loops.hashing import uniform
from ..._runtime.prefetch import prefetch_ahead
from ..._runtime.types import Floats, Ints, Mask


@compiled_reordering_sums
def split_at(scores: Floats, threshold: float) -> tuple[int, float]:
    """Return how many scores reach the threshold, and the sum of the others."""
    count = 0
    rest = 0.0
    for edge in range(len(scores)):
        count += scores[edge] >= threshold
        rest += scores[edge] * (scores[edge] < threshold)
    return count, rest


@compiled
def priorities(scores: Floats, seed: np.uint64, out: Floats) -> Floats:
    """Fill `out` with each score divided by a uniform coin, and return it."""
    for edge in range(len(scores)):
        out[edge] = scores[edge] / uniform(seed, edge)
    return out


@compiled
def tilt_local_parts(
    u: Ints,
    v: Ints,
    weights: Floats,
    by_node: Floats,
    usual: float,
    emphasis: float,
    scores: Floats,
) -> None:
    """Change the part w/d_u + w/d_v of each score. `by_node` holds 1/d and its change.

    What a score has beyond `usual` times that part is added `emphasis` times more.
    """
    for edge in range(len(u)):
        prefetch_ahead(by_node, v, edge)
        a, b = np.uint32(u[edge]), np.uint32(v[edge])
        score = max(scores[edge], 1e-300)
        local = weights[edge] * (by_node[a, 0] + by_node[b, 0])
        change = weights[edge] * (by_node[a, 1] + by_node[b, 1])
        scores[edge] = (
            score
            + change * (score / max(local, score))
            + emphasis * max(score - usual * local, 0.0)
        )


@compiled
def assign_owners(u: Ints, v: Ints, degrees: Floats, handicap: float, out: Mask) -> None:
    """Mark the edges that v owns, which is where it is the end of smaller degree.

    Alternate ends are handicapped, so that nodes of nearly equal degree share their edges.
    """
    for edge in range(len(u)):
        a, b = np.uint32(u[edge]), np.uint32(v[edge])
        tilt = handicap if (a ^ b) & 1 else 1 / handicap
        out[edge] = degrees[a] > tilt * degrees[b]


@compiled
def pivotal_sampling(
    u: Ints,
    v: Ints,
    is_owned_by_v: Mask,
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
    for item in range(len(u)):
        prefetch_ahead(held, v, item)
        prefetch_ahead(holder, v, item)
        owner = np.uint32(u[item] + (v[item] - u[item]) * is_owned_by_v[item])
        chance = rate * scores[item]
        both = held[owner] + chance
        draw = uniform(seed, first + item)
        if both < 1:
            holder[owner] += (item - holder[owner]) * (draw * both < chance)
            held[owner] = both
        elif chance >= 1:
            chosen[count] = item
            count += 1
        else:
            winner = item
            if draw * (2 - both) < 1 - chance:
                winner = holder[owner]
                holder[owner] = item
            chosen[count] = winner
            count += 1
            held[owner] = both - 1
    return count
