"""The first pass: checking the rows, and what is to be known of each node."""

from typing import Any, NamedTuple

import numpy as np

from .._graph.edge_arrays import check_weights
from .._io.loops.symmetric import imbalance
from .._runtime.jit import frozen
from .._runtime.loops.hashing import pair_hashes
from .._runtime.types import Floats, Ints
from ._columns import read_weights
from ._loops.exact_sums import Sums
from ._repeats import PairTally


class MixedIds(ValueError):
    """Some ids are numbers and some are text."""


class Rows(NamedTuple):
    """A partition. The ends index `ids`, which ascend."""

    ids: np.ndarray
    u: Ints
    v: Ints
    weights: Floats


class Census(NamedTuple):
    """Nothing in it depends on the order of the rows, or on their partitions."""

    ids: np.ndarray
    degrees: Sums
    looped: Ints  # The nodes that have self-loops.
    loops: Sums
    pairs: PairTally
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

    weights = read_weights(frame.iloc[:, 2], name) if frame.shape[1] > 2 else np.ones(len(u))
    check_weights(weights, name)
    return Rows(ids, u, v, frozen(np.ascontiguousarray(weights)))


def take_census(frame: Any, number: int) -> Census:
    ids, u, v, weights = read_rows(frame, number)
    is_loop = (u == v) & (weights > 0)
    looped, targets = np.unique(u[is_loop], return_inverse=True)
    loops = Sums.of(weights[is_loop], [targets], len(looped))
    if not (is_edge := (u != v) & (weights > 0)).all():
        u, v, weights = (frozen(each[is_edge]) for each in (u, v, weights))
    upward, hashes = int(np.count_nonzero(u < v)), _hashes(ids)
    pairs = PairTally.merged([PairTally(pair_hashes(u, v, hashes, np.empty(len(u), np.uint64)))])
    return Census(
        *(ids, Sums.of(weights, [u, v], len(ids)), looped, loops, pairs, upward, len(u) - upward),
        int(imbalance(u, v, weights.view(np.uint64), hashes)),
        *(weights.min(initial=np.inf), weights.max(initial=0)),
    )


def merge_censuses(parts: list[Census]) -> Census:
    ids, places = _united([part.ids for part in parts])
    own_looped = [own[part.looped] for own, part in zip(places, parts, strict=True)]
    looped = np.unique(np.concatenate(own_looped))
    targets: list[Ints] = [np.searchsorted(looped, own) for own in own_looped]
    return Census(
        ids,
        Sums.merged([part.degrees for part in parts], places, len(ids)),
        looped,
        Sums.merged([part.loops for part in parts], targets, len(looped)),
        PairTally.merged([part.pairs for part in parts]),
        sum(part.upward for part in parts),
        sum(part.downward for part in parts),
        sum(part.imbalance for part in parts) % 2**64,
        min(part.lightest for part in parts),
        max(part.heaviest for part in parts),
    )


def _hashes(ids: np.ndarray) -> Ints:
    """A whole number has the same hash in a partition of any dtype."""
    import pandas as pd

    kind = pd.api.types.infer_dtype(ids)
    if ids.dtype.kind in "iu":
        ids = ids.astype(np.uint64)
    elif kind in ("integer", "floating", "mixed-integer-float"):
        residues = [
            (int(each) if each % 1 == 0 else hash(each) << 3) % 2**64 for each in ids.tolist()
        ]
        ids = np.array(residues, np.uint64)
    return pd.util.hash_array(ids)


def _without_rounding(lists: list[np.ndarray]) -> list[np.ndarray]:
    """In a common dtype if NumPy's own, float64, would merge large integers. None is empty."""
    integers = [each for each in lists if each.dtype.kind in "iu"]
    kinds = {each.dtype.kind for each in lists}
    if not integers or len(kinds) == 1 or not kinds <= set("iuf"):
        return lists
    least = min(int(each.min()) for each in integers)
    most = max(int(each.max()) for each in integers)
    dtype: type
    if "f" in kinds:
        dtype = float if max(most, -least) <= 2**53 else object
    else:
        dtype = np.int64 if most < 2**63 else np.uint64 if least >= 0 else object
    return [each.astype(dtype) for each in lists]


def _united(lists: list[np.ndarray]) -> tuple[np.ndarray, list[Ints]]:
    """All the ids in ascending order, and where each list's stand among them."""
    import pandas as pd

    filled = _without_rounding([each for each in lists if len(each)]) or lists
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
