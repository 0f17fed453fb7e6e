"""The first pass: checking the rows, and what is to be known of each node."""

from typing import Any, NamedTuple

import numpy as np

from .._convert.edges import as_floats, check_weights
from .._kernels.edges import weighted_degrees
from .._kernels.jit import frozen
from .._kernels.symmetric import imbalance
from .._types import Floats, Ints


class MixedIds(ValueError):
    """Some ids are numbers and some are text."""


class Rows(NamedTuple):
    """A partition. The ends index `ids`, which ascend."""

    ids: np.ndarray
    u: Ints
    v: Ints
    weights: Floats


class Census(NamedTuple):
    ids: np.ndarray
    degrees: Floats
    loops: Floats  # The weight of each node's self-loops.
    upward: int  # Rows from a smaller id to a larger one.
    downward: int
    imbalance: int  # A hash that is zero if the rows down mirror the rows up.
    lightest: float
    heaviest: float


def read_rows(frame: Any, number: int) -> Rows:
    """The frame has the ends in its first two columns, and perhaps weights in a third."""
    import pandas as pd

    ends = [frame.iloc[:, side] for side in (0, 1)]
    (u, sources), (v, targets) = (pd.factorize(end) for end in ends)
    for codes, end in zip((u, v), ends, strict=True):
        if codes.min(initial=0) < 0:
            raise ValueError(
                f"partition {number}, row {int(codes.argmin())} has no {end.name}; drop that row"
            )
    ids, (of_sources, of_targets) = _united([np.asarray(sources), np.asarray(targets)])
    u, v = frozen(of_sources[u]), frozen(of_targets[v])

    def name(row: int) -> str:
        return f"{tuple(ids[[u[row], v[row]]].tolist())} in partition {number}, row {row},"

    weights = (
        as_floats(frame.iloc[:, 2].to_numpy(), name) if frame.shape[1] > 2 else np.ones(len(u))
    )
    check_weights(weights, name)
    return Rows(ids, u, v, frozen(np.ascontiguousarray(weights)))


def take_census(frame: Any, number: int, _: None) -> Census:
    import pandas as pd

    ids, u, v, weights = read_rows(frame, number)
    is_loop = u == v
    loops = np.bincount(u[is_loop], weights[is_loop], len(ids)).astype(float)
    if not (is_edge := ~is_loop & (weights > 0)).all():
        u, v, weights = (frozen(each[is_edge]) for each in (u, v, weights))
    upward = int(np.count_nonzero(u < v))
    hashes = pd.util.hash_array(ids.astype(np.int64) if ids.dtype.kind == "i" else ids)
    return Census(
        *(ids, weighted_degrees(u, v, weights, np.zeros(len(ids))), loops, upward, len(u) - upward),
        int(imbalance(u, v, weights.view(np.uint64), hashes)),
        *(weights.min(initial=np.inf), weights.max(initial=0)),
    )


def merge_censuses(parts: list[Census]) -> Census:
    ids, degrees, loops, upward, downward, imbalances, lightest, heaviest = zip(*parts, strict=True)
    united, places = _united(list(ids))
    sums = (
        np.bincount(np.concatenate(places), np.concatenate(each), len(united)).astype(float)
        for each in (degrees, loops)
    )
    counts = sum(upward), sum(downward), sum(imbalances) % 2**64
    return Census(united, next(sums), next(sums), *counts, min(lightest), max(heaviest))


def _united(lists: list[np.ndarray]) -> tuple[np.ndarray, list[Ints]]:
    """All the ids in ascending order, and where each list's stand among them."""
    import pandas as pd

    filled = [each for each in lists if len(each)] or lists
    if {each.dtype.kind for each in filled} == {"i", "u"}:  # NumPy would round them to floats.
        filled = [each.astype(object) for each in filled]
    places, ids = pd.factorize(np.concatenate(filled))
    try:
        order = (
            np.argsort(ids)
            if ids.dtype != object
            else np.array(sorted(range(len(ids)), key=ids.tolist().__getitem__), int)
        )
    except TypeError:
        raise MixedIds(
            "the node ids are of several types, such as numbers and text; convert both columns "
            "with astype(str)"
        ) from None
    ranks = np.argsort(order).astype(np.int32)[places]
    return ids[order], np.split(ranks, np.cumsum([len(each) for each in lists])[:-1])
