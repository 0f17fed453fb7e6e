"""The choices that make eigenvectors unique: the basis of the null space, and the signs."""

import numpy as np

from .._runtime.types import Floats


def constants_by_volume(volumes: Floats, count: int) -> Floats:
    """Return how to mix the components' unit constants into `count` orthonormal null vectors.

    They are the constant, and then each of the heaviest components against all lighter ones.
    """
    order = np.argsort(-volumes, kind="stable")
    # The square roots are taken first, since a ratio of volumes may underflow.
    own = np.sqrt(volumes[order])
    rest = np.sqrt(np.cumsum(volumes[order][::-1])[::-1])  # It includes all lighter ones.
    mixes = np.zeros((len(volumes), count))
    mixes[order, :1] = (own / rest[:1])[:, None]
    for at in range(count - 1):
        mixes[order[at], at + 1] = rest[at + 1] / rest[at]
        mixes[order[at + 1 :], at + 1] = -own[at + 1 :] / rest[at + 1] * (own[at] / rest[at])
    return mixes


def with_largest_entries_positive(vectors: Floats) -> Floats:
    """Turn the columns in place, and return them."""
    if vectors.size:
        vectors *= np.where(vectors.max(axis=0) >= -vectors.min(axis=0), 1.0, -1.0)
    return vectors
