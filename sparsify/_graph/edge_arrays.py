"""Edge arrays: checking weights, setting self-loops aside, adding up parallel edges."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._runtime.arrays import NUMBER_TYPES, as_array, is_tensor
from .._runtime.jit import frozen
from .._runtime.types import Floats, Ints, Mask
from .loops.repeats import add_repeats, link_repeats

MAX_NODES = 2**31 - 2
_BLOCK_EDGES = 2**15

# Turns a position into words such as "('a', 'b')", for error messages.
EdgeNamer = Callable[[int], str]


class Loops(NamedTuple):
    """Self-loops: no part of the Laplacian, but handed back with every answer."""

    nodes: Ints
    weights: Floats


NO_LOOPS = Loops(np.empty(0, np.int32), np.empty(0))


class Edges(NamedTuple):
    """A simple graph with positive finite weights. Nobody else holds these arrays."""

    n_nodes: int
    u: Ints
    v: Ints
    weights: Floats
    loops: Loops


class Pairs(NamedTuple):
    """Each pair of nodes once: its first row, and its weights with and against that row."""

    rows: Ints
    along: Floats
    against: Floats


def as_floats(values: Sequence[Any] | np.ndarray, name: EdgeNamer) -> Floats:
    """`values` as float64. Unlike NumPy, this refuses text, None and complex numbers."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "biuf":
        return values.astype(np.float64, copy=False)
    if all(issubclass(kind, NUMBER_TYPES) for kind in set(map(type, values))):
        try:
            return np.fromiter(values, np.float64, len(values))
        except OverflowError:
            position = max(range(len(values)), key=lambda position: abs(values[position]))
            raise ValueError(
                f"the weight of edge {name(position)} is too large for float64; "
                "divide all weights by a common factor"
            ) from None
    position = next(i for i, value in enumerate(values) if not isinstance(value, NUMBER_TYPES))
    raise ValueError(
        f"edge {name(position)} has the non-numeric weight {values[position]!r}; "
        "convert the weights to real numbers"
    )


def check_weights(weights: Floats, name: EdgeNamer) -> None:
    if len(weights) == 0 or (weights.min() >= 0 and weights.max() < np.inf):
        return
    position = int(np.argmin((weights >= 0) & (weights < np.inf)))
    weight = weights[position]
    if np.isnan(weight):
        fault = "a NaN weight"
        cure = "give it a number or remove the edge"
    elif np.isinf(weight):
        fault = f"an infinite weight ({weight})"
        cure = "make it finite or merge its two nodes"
    else:
        fault = f"a negative weight ({weight})"
        cure = (
            "remove the edge, or set its weight to zero; to sparsify a signed graph, pass "
            "signed=True"
        )
    raise ValueError(
        f"edge {name(position)} has {fault}; weights are conductances, finite and not negative: "
        f"{cure}"
    )


def check_finite(weights: Floats, name: EdgeNamer) -> None:
    """As `check_weights`, for weights that may be negative."""
    check_weights(np.where(np.isfinite(weights), 0, weights), name)


def pair_keys(n_nodes: int, u: Ints, v: Ints) -> Ints:
    """One integer for each unordered pair of nodes."""
    return np.minimum(u, v).astype(np.int64) * n_nodes + np.maximum(u, v)


def simplify(
    n_nodes: int, u: Ints, v: Ints, weights: Floats, name: EdgeNamer, *, may_repeat: bool
) -> tuple[Edges, Ints]:
    """The simple graph, in the given order, and where each of its edges first stood."""
    check_weights(weights, name)
    origins = np.arange(len(u))
    if not weights.all():
        origins = np.flatnonzero(weights)
        u, v, weights = u[origins], v[origins], weights[origins]
    pairs = by_pair(n_nodes, u, v, weights) if may_repeat else None
    if pairs is not None:
        u, v = u[pairs.rows], v[pairs.rows]
        with np.errstate(over="ignore"):
            weights = pairs.along + pairs.against
        origins = origins[pairs.rows]
        check_weights(weights, lambda position: f"{name(origins[position])}, added up,")
    return without_loops(n_nodes, u.astype(np.int32), v.astype(np.int32), weights.copy(), origins)


def without_loops(
    n_nodes: int, u: Ints, v: Ints, weights: Floats, origins: Ints
) -> tuple[Edges, Ints]:
    """Set the self-loops aside and drop the zero weights. The given arrays may be overwritten."""
    is_edge = (u != v) & (weights > 0)
    if is_edge.all():
        return Edges(n_nodes, u, v, weights, NO_LOOPS), origins
    others = np.flatnonzero(~is_edge)
    looped = others[weights[others] > 0]
    loops = Loops(u[looped], weights[looped])
    u, v, weights, origins = (_compacted(column, is_edge) for column in (u, v, weights, origins))
    return Edges(n_nodes, u, v, weights, loops), origins


def _compacted(values: np.ndarray, keep: Mask) -> np.ndarray:
    """`values[keep]`, in place if most stay: fresh memory costs more than the copying does."""
    if 2 * np.count_nonzero(keep) < len(keep):
        return values[keep]
    count = 0
    for first in range(0, len(keep), _BLOCK_EDGES):
        block = slice(first, first + _BLOCK_EDGES)
        kept = values[block][keep[block]]
        values[count : count + len(kept)] = kept
        count += len(kept)
    return values[:count]


def by_pair(n_nodes: int, u: Ints, v: Ints, weights: Floats) -> Pairs | None:
    """Add up the rows that join the same two nodes, or return None if no pair repeats."""
    m = len(u)
    if m > MAX_NODES:
        raise ValueError(
            f"{m:,} rows are over the limit of {MAX_NODES:,}; use sparsify.distributed"
        )
    if n_nodes > 8 * m + 2**20:  # The tables below would be far larger than the graph.
        ids, ends = np.unique(np.concatenate([u, v]), return_inverse=True)
        n_nodes = len(ids)
        u, v = ends[:m], ends[m:]
    u, v = (frozen(np.ascontiguousarray(end, np.int32)) for end in (u, v))
    cursors = np.zeros(n_nodes + 1, np.int32)
    seen = np.full(n_nodes, -1, np.int32)
    first = np.full(m, -1, np.int32)
    n_repeats = link_repeats(u, v, cursors, np.empty(m, np.int64), seen, first)
    if n_repeats == 0:
        return None
    n_pairs = m - n_repeats
    pairs = Pairs(np.empty(n_pairs, np.int64), np.empty(n_pairs), np.zeros(n_pairs))
    add_repeats(u, frozen(np.ascontiguousarray(weights)), first, *pairs)
    return pairs


def symmetric_matrix(
    n_nodes: int, u: Ints, v: Ints, values: Floats, diagonal: Loops = NO_LOOPS
) -> sparse.csr_array:
    entries = np.concatenate([values, diagonal.weights, values])
    rows = np.concatenate([v, diagonal.nodes, u])  # Sorted edges then give sorted rows.
    columns = np.concatenate([u, diagonal.nodes, v])
    return sparse.csr_array((entries, (rows, columns)), shape=(n_nodes, n_nodes))


def read_arrays(u: Any, v: Any, weights: Any, n_nodes: int | None) -> Edges:
    """Check the user's arrays, and copy them into a simple graph."""
    u, v = node_indices(u, "u"), node_indices(v, "v")
    if weights is None:
        weights = np.ones(len(u))
    elif not isinstance(weights, list | tuple) or any(map(is_tensor, weights[:1])):
        weights = as_array(weights)
    if getattr(weights, "ndim", 1) != 1 or not len(u) == len(v) == len(weights):
        raise ValueError(
            "u, v and weights must be vectors with one entry for each edge; "
            f"their shapes are {u.shape}, {v.shape} and {np.shape(weights)}"
        )
    n_nodes = count_nodes(u, v, n_nodes)

    def name(position: int) -> str:
        return f"({u[position]}, {v[position]})"

    u, v = u.astype(np.int32), v.astype(np.int32)
    return simplify(n_nodes, u, v, as_floats(weights, name), name, may_repeat=True)[0]


def count_nodes(u: Ints, v: Ints, n_nodes: Any) -> int:
    """The user's `n_nodes` once it is checked, or if that is None, the fewest these ends need."""
    needed = max(int(u.max()), int(v.max())) + 1 if len(u) else 0
    if n_nodes is None:
        n_nodes = needed
    elif is_tensor(n_nodes):  # As from edge_index.max() + 1.
        n_nodes = as_array(n_nodes).item()
    if not isinstance(n_nodes, int | np.integer) or n_nodes < needed:
        raise ValueError(f"n_nodes is {n_nodes!r}; these edges need an integer, at least {needed}")
    if n_nodes > MAX_NODES:
        raise ValueError(
            f"{n_nodes} nodes are more than the limit of {MAX_NODES}; "
            "number the nodes from 0 without gaps, with numpy.unique(return_inverse=True)"
        )
    return int(n_nodes)


def node_indices(values: Any, argument: str) -> Ints:
    indices = as_array(values)
    if indices.ndim != 1 or not _are_indices(indices):
        raise ValueError(
            f"{argument} must be a vector of node indices, integers from 0 up; "
            "convert whole numbers with .astype(int), and for other labels build a NetworkX graph"
        )
    return indices


def _are_indices(values: np.ndarray) -> bool:
    """An empty array passes whatever its dtype, since NumPy reads `[]` as floats."""
    return values.size == 0 or (values.dtype.kind in "iu" and values.min() >= 0)
