"""Counter-based random numbers, which need no state and so no order of evaluation."""

import numpy as np

from ..jit import compiled
from ..types import Floats, Ints


@compiled
def scramble(seed: np.uint64, counter: int) -> np.uint64:
    """Return the `counter`-th output of the SplitMix64 stream `seed`."""
    state = seed + np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@compiled
def uniform(seed: np.uint64, counter: int) -> float:
    """Return a uniform random number strictly between 0 and 1."""
    return (np.int64(scramble(seed, counter) >> np.uint64(12)) + 0.5) * 2.0**-52


@compiled
def edge_coins(seed: np.uint64, u: Ints, v: Ints, tags: Ints, out: Floats) -> Floats:
    """Give each edge a uniform number, which depends on its unordered ends and its tag alone."""
    for edge in range(len(u)):
        low, high = min(u[edge], v[edge]), max(u[edge], v[edge])
        stream = scramble(scramble(seed, tags[edge]), low)
        out[edge] = uniform(stream, high)
    return out


@compiled
def pair_hashes(u: Ints, v: Ints, node_hashes: Ints, out: Ints) -> Ints:
    """Hash each edge from the hashes of its ends, taken in the order of their indices."""
    for edge in range(len(u)):
        low, high = np.uint32(min(u[edge], v[edge])), np.uint32(max(u[edge], v[edge]))
        out[edge] = scramble(scramble(node_hashes[low], 1), node_hashes[high])
    return out
