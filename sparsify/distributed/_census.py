"""The first pass over a Dask frame, which checks the rows and finds the nodes and their degrees.

Each partition takes its own census, and these are merged. Weights are added in sums that no order
changes, and everything else is a count, an extreme or a sum of hashes. So the result does not
depend on how the rows are ordered or partitioned.
"""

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
    """The rows of one partition. `u` and `v` are indices into `ids`, which ascend."""

    ids: np.ndarray
    u: Ints
    v: Ints
    weights: Floats


class Census(NamedTuple):
    """What the first pass has learnt from one partition, or from several."""

    ids: np.ndarray
    degrees: Sums
    looped: Ints  # The nodes that have self-loops.
    loops: Sums
    pairs: PairTally
    upward: int  # Rows from a smaller id to a larger one.
    downward: int  # Rows from a larger id to a smaller one.
    imbalance: int  # A hash that is zero if the rows down mirror the rows up.
    lightest: float
    heaviest: float


def read_rows(frame: Any, number: int) -> Rows:
    """Read and check a partition: two columns of ends, and perhaps a third of weights."""
    import pandas as pd

    ends = frame.iloc[:, 0], frame.iloc[:, 1]
    u, sources = pd.factorize(ends[0])
    v, targets = pd.factorize(ends[1])
    for codes, end in zip((u, v), ends, strict=True):
        if codes.min(initial=0) < 0:
            raise ValueError(
                f"partition {number}, row {int(codes.argmin())} has no {end.name}; drop that row"
            )
    ids, (source_places, target_places) = _unite_ids([np.asarray(sources), np.asarray(targets)])
    u, v = frozen(source_places[u]), frozen(target_places[v])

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

    is_edge = (u != v) & (weights > 0)
    if not is_edge.all():
        u = frozen(u[is_edge])
        v = frozen(v[is_edge])
        weights = frozen(weights[is_edge])
    upward = int(np.count_nonzero(u < v))
    hashes = _hash_ids(ids)
    # Merging turns the hashes into counts if there are too many of them.
    pairs = PairTally.merged([PairTally(pair_hashes(u, v, hashes, np.empty(len(u), np.uint64)))])
    return Census(
        ids=ids,
        degrees=Sums.of(weights, [u, v], len(ids)),
        looped=looped,
        loops=loops,
        pairs=pairs,
        upward=upward,
        downward=len(u) - upward,
        imbalance=int(imbalance(u, v, weights.view(np.uint64), hashes)),
        lightest=weights.min(initial=np.inf),
        heaviest=weights.max(initial=0),
    )


def merge_censuses(parts: list[Census]) -> Census:
    ids, places = _unite_ids([part.ids for part in parts])
    looped_by_part = [place[part.looped] for place, part in zip(places, parts, strict=True)]
    looped = np.unique(np.concatenate(looped_by_part))
    loop_places: list[Ints] = [np.searchsorted(looped, nodes) for nodes in looped_by_part]
    return Census(
        ids=ids,
        degrees=Sums.merged([part.degrees for part in parts], places, len(ids)),
        looped=looped,
        loops=Sums.merged([part.loops for part in parts], loop_places, len(looped)),
        pairs=PairTally.merged([part.pairs for part in parts]),
        upward=sum(part.upward for part in parts),
        downward=sum(part.downward for part in parts),
        imbalance=sum(part.imbalance for part in parts) % 2**64,
        lightest=min(part.lightest for part in parts),
        heaviest=max(part.heaviest for part in parts),
    )


def _hash_ids(ids: np.ndarray) -> Ints:
    """Hash the ids so that a whole number has the same hash in a partition of any dtype."""
    import pandas as pd

    kind = pd.api.types.infer_dtype(ids)
    if ids.dtype.kind in "iu":
        ids = ids.astype(np.uint64)
    elif kind in ("integer", "floating", "mixed-integer-float"):
        ids = np.array([_as_64_bits(number) for number in ids.tolist()], np.uint64)
    return pd.util.hash_array(ids)


def _as_64_bits(number: float) -> int:
    """Return a whole number modulo 2**64, and a hash of any other."""
    if number % 1 == 0:
        return int(number) % 2**64
    return (hash(number) << 3) % 2**64


def _without_rounding(lists: list[np.ndarray]) -> list[np.ndarray]:
    """Give numbers of mixed dtypes a common one that holds them exactly. No list may be empty.

    NumPy's own choice would be float64, which merges large integers.
    """
    integers = [ids for ids in lists if ids.dtype.kind in "iu"]
    kinds = {ids.dtype.kind for ids in lists}
    if not integers or len(kinds) == 1 or not kinds <= set("iuf"):
        return lists
    least = min(int(ids.min()) for ids in integers)
    most = max(int(ids.max()) for ids in integers)
    dtype: type
    if "f" in kinds:
        dtype = float if max(most, -least) <= 2**53 else object
    elif most < 2**63:
        dtype = np.int64
    elif least >= 0:
        dtype = np.uint64
    else:
        dtype = object
    return [ids.astype(dtype) for ids in lists]


def _unite_ids(lists: list[np.ndarray]) -> tuple[np.ndarray, list[Ints]]:
    """Return the distinct ids in ascending order, and where each list's ids stand among them."""
    import pandas as pd

    filled = [ids for ids in lists if len(ids)]
    comparable = _without_rounding(filled) if filled else lists
    codes, distinct = pd.factorize(np.concatenate(comparable))
    order = _ascending_order(distinct)
    places = np.argsort(order).astype(np.int32)[codes]
    cuts = np.cumsum([len(ids) for ids in lists])[:-1]
    return distinct[order], np.split(places, cuts)


def _ascending_order(ids: np.ndarray) -> Ints:
    try:
        if ids.dtype != object:
            return np.argsort(ids)
        return np.array(sorted(range(len(ids)), key=ids.tolist().__getitem__), int)
    except TypeError:
        raise MixedIds(
            "the node ids are of several types, such as numbers and text; convert both columns "
            "with astype(str)"
        ) from None
