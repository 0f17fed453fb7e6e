"""Edges as files and tables list them: perhaps repeated, perhaps in both directions.

Rows that repeat an edge in the same direction are parallel edges, so their weights add up. An edge
that is listed both ways with equal weights is one edge. If the two weights differ, the graph is
directed, and the user must say with symmetrize= how they combine, or keep them with directed=True.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from .._graph.edge_arrays import (
    EdgeNamer,
    Edges,
    Pairs,
    by_pair,
    check_finite,
    check_weights,
    simplify,
    without_loops,
)
from .._graph.edge_list import EdgeList
from .._graph.network import AnyEdges, Network
from .._runtime.options import check_choice
from .._runtime.types import Floats, Ints, Mask
from .._runtime.warning import warn

SYMMETRIZE = ("sum", "max", "mean")
HOW_TO_SYMMETRIZE = 'pass symmetrize="sum", "max" or "mean" to say how directions combine'
HOW_TO_KEEP_DIRECTIONS = "pass directed=True to sparsify it with its directions"
_EQUAL = 1e-6  # Weights within this relative gap are equal. Those printed from float32 differ less.
# A stored sum may differ by this share from the sum of its parts, if all were printed or rounded.
# It serves to recognise a row of totals, or the diagonal of a Laplacian.
ROUGHLY_EQUAL = 1e-3


class UnequalDirections(ValueError):
    """An edge is listed both ways with unequal weights. The cure is to pass symmetrize=."""


class Listing(NamedTuple):
    """The rows of a source of edges, before repeats and directions are combined.

    `directed` is what the source says of itself, and None if it does not say.
    """

    labels: Sequence[Hashable]
    u: Ints
    v: Ints
    weights: Floats
    directed: bool | None = None
    place: Callable[[int], str] | None = None  # Says where a row stands, such as "line 7".
    lists_both_ways: bool = False  # Its format mirrors every edge, so there is nothing to combine.

    def name(self, row: int) -> str:
        ends = repr((self.labels[self.u[row]], self.labels[self.v[row]]))
        return ends if self.place is None else f"{ends} on {self.place(row)}"


def check_symmetrize(symmetrize: str | None) -> None:
    if symmetrize is not None:
        check_choice("symmetrize", symmetrize, SYMMETRIZE)


def inverted(listing: Listing, has_weights: bool) -> Listing:
    """The listing with conductances, if it has resistances. A self-loop of zero stays zero."""
    if not has_weights:
        raise ValueError(
            "invert_weight=True needs a column of resistances, but none was read; name it with "
            "weight="
        )
    resistances = listing.weights
    marks_a_node = (resistances == 0) & (listing.u == listing.v)
    with np.errstate(divide="ignore", over="ignore"):
        conductances = np.where(marks_a_node, 0.0, 1 / resistances)
    is_valid = (conductances >= 0) & (conductances < np.inf)
    if is_valid.all():
        return listing._replace(weights=conductances)
    row = int(is_valid.argmin())
    problem = f"edge {listing.name(row)} has the resistance {resistances[row]:g}"
    if resistances[row] < 0:
        raise ValueError(
            f"{problem}, but a graph's are positive. If it is a series capacitor or a leg of a "
            "transformer, merge it with the branch that it is in series with; changing its sign "
            "would change the flows"
        )
    if np.isnan(resistances[row]):
        raise ValueError(f"{problem}; give it a number or remove the row")
    raise ValueError(
        f"{problem}, which has no inverse; merge its two nodes, or give it a small resistance"
    )


def undirected(listing: Listing, symmetrize: str | None, where: str = "") -> tuple[Edges, Ints]:
    """The simple graph, and the row where each of its edges first stands.

    Repeats in one direction add up. The two directions are then combined. `where` ends a warning
    that names symmetrize=, if the user's call does not take that option.
    """
    check_symmetrize(symmetrize)
    if symmetrize and listing.lists_both_ways:
        symmetrize = "max"
    n = len(listing.labels)
    u, v, weights = listing.u, listing.v, listing.weights
    if listing.directed is False:
        return simplify(n, u, v, weights, listing.name, may_repeat=True)
    check_weights(weights, listing.name)
    pairs = by_pair(n, u, v, weights)
    # Without a repeated pair no edge is mirrored, which spares most large lists the search.
    may_be_in_doubt = symmetrize is None and (listing.directed or pairs is not None)
    if pairs is None:
        pairs = Pairs(np.arange(len(u)), weights.copy(), np.zeros(len(u)))
        u, v = u.astype(np.int32), v.astype(np.int32)
    else:
        u, v = (end.astype(np.int32, copy=False)[pairs.rows] for end in (u, v))
    rows, weights, against = pairs
    doubt = _doubt_about_directions(listing, pairs, u != v, where) if may_be_in_doubt else None
    combine(weights, against, u == v, symmetrize, lambda at: listing.name(int(rows[at])))
    if doubt is not None:
        warn(doubt)
    return without_loops(n, u, v, weights, rows)


def _doubt_about_directions(
    listing: Listing, pairs: Pairs, is_edge: Mask, where: str
) -> str | None:
    """The warning for edges that run one way, in a directed graph or beside mirrored ones."""
    runs_along = is_edge & (pairs.along > 0)
    runs_against = is_edge & (pairs.against > 0)
    n_one_way = np.count_nonzero(runs_along != runs_against)
    if n_one_way == 0:
        return None
    if listing.directed:
        return (
            f"the graph is directed, and {n_one_way:,} edges run one way only; they were read "
            f"as undirected edges of the same weight. To choose, {HOW_TO_KEEP_DIRECTIONS}, or "
            f"{HOW_TO_SYMMETRIZE}"
        )
    mirrored = pairs.rows[runs_along & runs_against]
    if len(mirrored) == 0:
        return None
    example = listing.name(int(mirrored[0]))
    which = f"{len(mirrored):,} of them, such as {example}"
    return (
        f"{partly_mirrored(which)}{where}. If it is directed, you can also {HOW_TO_KEEP_DIRECTIONS}"
    )


def partly_mirrored(which: str) -> str:
    return (
        f"only some edges are listed in both directions ({which}), and each such pair of rows was "
        "read as one edge. If they are parallel circuits, or the graph is directed, pass "
        'symmetrize="sum" to add them up; to keep this reading, pass symmetrize="max"'
    )


def combine(
    along: Floats, against: Floats, is_loop: Mask, symmetrize: str | None, name: EdgeNamer
) -> None:
    """Combine the weights of each edge's two directions, and write the result into `along`.

    A direction that is not listed has weight zero, and a self-loop keeps its own weight.
    """
    if symmetrize is None:
        unequal = np.flatnonzero((against > 0) & (along != against))
        forward, backward = along[unequal], against[unequal]
        clashes = (forward > 0) & (np.abs(forward - backward) > _EQUAL * forward)
        if clashes.any():
            at = int(clashes.argmax())
            raise _unequal_directions(name(int(unequal[at])), forward[at], backward[at])
        along[unequal] = np.maximum(forward, backward)
    elif symmetrize == "max":
        np.maximum(along, against, out=along)
    else:
        with np.errstate(over="ignore"):
            along += against
        if symmetrize == "mean":
            along[~is_loop] /= 2
    check_weights(along, lambda at: f"{name(at)}, added up,")


def _unequal_directions(edge: str, forward: float, backward: float) -> UnequalDirections:
    return UnequalDirections(
        f"edge {edge} is listed both ways with unequal weights, {forward:g} and {backward:g}, so "
        f"the graph is directed; {HOW_TO_KEEP_DIRECTIONS}, or {HOW_TO_SYMMETRIZE}"
    )


def simple_graph(
    listing: Listing, directed: bool, signed: bool, symmetrize: str | None
) -> tuple[AnyEdges, Ints]:
    """`as_network` if there are directions or signs to keep, and otherwise `undirected`."""
    if directed or signed:
        return as_network(listing, directed, signed, symmetrize)
    edges, rows = undirected(listing, symmetrize)
    return EdgeList(edges, listing.labels), rows


def as_network(
    listing: Listing, directed: bool, signed: bool, symmetrize: str | None = None
) -> tuple[Network, Ints]:
    """As `undirected`, but keeping the directions, the signs or both."""
    _check_directions(listing, directed, symmetrize)
    check = check_finite if signed else check_weights
    check(listing.weights, listing.name)
    n = len(listing.labels)
    # With its heads numbered apart, no row is the reverse of another.
    heads = listing.v + n if directed else listing.v
    pairs = by_pair(2 * n, listing.u, heads, listing.weights)
    if pairs is None:
        pairs = Pairs(np.arange(len(heads)), listing.weights, np.zeros(len(heads)))
    rows = pairs.rows
    u, v = listing.u[rows], listing.v[rows]
    with np.errstate(over="ignore", invalid="ignore"):
        if directed or listing.directed is False:
            weights = pairs.along + pairs.against
        else:
            weights = _combined_with_signs(listing, pairs, u == v, symmetrize)
    check(weights, lambda at: f"{listing.name(int(rows[at]))}, added up,")
    stays = (weights != 0) | (u == v)
    return Network(listing.labels, u[stays], v[stays], weights[stays], directed), rows[stays]


def _check_directions(listing: Listing, directed: bool, symmetrize: str | None) -> None:
    check_symmetrize(symmetrize)
    if directed and symmetrize is not None:
        raise ValueError(
            "directed=True keeps the directions that symmetrize= would combine; give only one"
        )
    is_undirected = listing.directed is False or listing.lists_both_ways
    if directed and is_undirected and len(listing.u):
        raise ValueError(
            "the graph is undirected, so it has no directions to keep; leave out directed=True, or "
            "for an edge each way convert it with NetworkX's G.to_directed()"
        )


def _combined_with_signs(
    listing: Listing, pairs: Pairs, is_loop: Mask, symmetrize: str | None
) -> Floats:
    """As `combine`, for weights of either sign. The larger of two is that further from zero."""
    rows, along, against = pairs
    if symmetrize in ("sum", "mean") and not listing.lists_both_ways:
        is_halved = ~is_loop & (symmetrize == "mean")
        return (along + against) / np.where(is_halved, 2, 1)
    if symmetrize is None:
        is_mirrored = (along != 0) & (against != 0)
        clashes = is_mirrored & (np.abs(along - against) > _EQUAL * np.abs(along))
        if clashes.any():
            at = int(clashes.argmax())
            raise _unequal_directions(listing.name(int(rows[at])), along[at], against[at])
        sizes = Pairs(rows, np.abs(along), np.abs(against))
        doubt = _doubt_about_directions(listing, sizes, ~is_loop, "")
        if doubt is not None:
            warn(doubt)
    return np.where(np.abs(along) >= np.abs(against), along, against)


def numbered(sources: np.ndarray, targets: np.ndarray) -> tuple[Sequence[Hashable], Ints, Ints]:
    """The labels and each end's index.

    Whole numbers ascend, whatever their dtype; other labels stand as they first appear.
    """
    if len(sources) == 0:
        return (), np.zeros(0, np.int32), np.zeros(0, np.int32)
    kinds = {sources.dtype.kind, targets.dtype.kind}
    if kinds == {"i", "u"} and max(int(sources.max()), int(targets.max())) < 2**63:
        sources, targets = sources.astype(np.int64), targets.astype(np.int64)
        kinds = {"i"}
    if kinds not in ({"i"}, {"u"}):
        return _numbered_by_hash(sources.tolist(), targets.tolist())
    least = min(sources.min(), targets.min())
    most = max(sources.max(), targets.max())
    if least >= 0 and most < 4 * len(sources):  # The table is then smaller than a sort's arrays.
        return _numbered_by_table(sources, targets, int(most))
    ids, inverse = np.unique(np.concatenate([sources, targets]), return_inverse=True)
    u, v = inverse.astype(np.int32).reshape(2, -1)
    return tuple(ids.tolist()), u, v


def _numbered_by_table(
    sources: Ints, targets: Ints, largest: int
) -> tuple[Sequence[Hashable], Ints, Ints]:
    """Number labels from 0 to `largest` without sorting them, by marking those that occur."""
    is_used = np.zeros(largest + 1, bool)
    is_used[sources] = True
    is_used[targets] = True
    if is_used.all():
        return range(len(is_used)), sources, targets
    places = np.cumsum(is_used, dtype=np.int32) - 1
    return tuple(np.flatnonzero(is_used).tolist()), places[sources], places[targets]


def _numbered_by_hash(
    sources: list[Any], targets: list[Any]
) -> tuple[Sequence[Hashable], Ints, Ints]:
    """Number any labels as they first appear, or in ascending order if all are whole numbers."""
    index: dict[Any, int] = {}
    pairs = zip(sources, targets, strict=True)
    ends = np.array([index.setdefault(end, len(index)) for pair in pairs for end in pair], np.int32)
    if not all(map(_is_whole, index)):
        return tuple(index), ends[::2], ends[1::2]
    labels = sorted(map(int, index))
    places = {label: at for at, label in enumerate(labels)}
    ends = np.array([places[int(label)] for label in index], np.int32)[ends]
    u, v = ends[::2], ends[1::2]
    if labels[0] == 0 and labels[-1] == len(labels) - 1:
        return range(len(labels)), u, v
    return tuple(labels), u, v


def _is_whole(label: Any) -> bool:
    if isinstance(label, float | Decimal):
        return math.isfinite(label) and abs(int(label)) < 2**64 and label == int(label)
    return type(label) is int or isinstance(label, np.integer)
