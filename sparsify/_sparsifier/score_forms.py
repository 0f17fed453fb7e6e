"""Scores as the user holds them, to one number for each row of a form's graph, and back.

Whatever the form, each value belongs to a pair of nodes. Values for self-loops, and for edges of
weight zero, play no part. An edge that is listed several times takes the largest of its values.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from .._graph.edge_arrays import NUMBER_TYPES
from .._graph.network import Network
from .._io.objects.covered import CoveredForm
from .._io.objects.forms import AnyForm
from .._io.objects.labelled import in_order_of
from .._io.objects.nodes import NodeIndex
from .._io.objects.polars_frames import as_polars
from .._io.objects.rows import Rows, read_rows
from .._io.objects.square_frames import labelled_matrix
from .._runtime.arrays import as_array, is_frame, is_series, is_unlabelled
from .._runtime.extras import need
from .._runtime.options import brief
from .._runtime.types import Floats, GraphLike, Ints


def read_scores(scores: Any, G: GraphLike, weight: Hashable | None, form: AnyForm) -> Floats:
    """Return a checked score for each row of `form.graph`. `form` was read from `G`."""
    if isinstance(form, CoveredForm):
        edges = form.network.take(form.edge_rows, form.network.weights[form.edge_rows])
    else:
        graph = form.graph.formed()
        edges = Network(graph.labels, graph.u, graph.v, graph.weights, is_directed=False)

    if len(getattr(scores, "shape", ())) == 2:
        rows, values = _from_matrix(scores, edges)
    else:
        listed = form.rows if isinstance(form, CoveredForm) else read_rows(G, weight, False)
        if isinstance(scores, Mapping) or _is_indexed_by_pairs(scores, G):
            rows, values = _from_pairs(scores, G, listed, edges)
        else:
            rows, values = _from_sequence(scores, G, listed, edges)

    is_edge = rows >= 0
    rows = rows[is_edge]
    largest = np.full(len(edges.u), -1.0)
    np.maximum.at(largest, rows, _checked(values[is_edge], rows, edges))
    missing = np.flatnonzero(largest < 0)
    if len(missing):
        others = f", nor for {len(missing) - 1:,} more" if len(missing) > 1 else ""
        raise ValueError(
            f"scores= has no value for edge {_name(edges, missing[0])}{others}; give every edge a "
            "score, which may be 0"
        )
    return largest


class CoveredScores:
    """Gives the scores of a cover's rows the form that an ordinary graph's would have."""

    def __init__(self, G: GraphLike, form: CoveredForm) -> None:
        self._form = form
        self._is_matrix = hasattr(G, "shape") and form.output is None
        self._index = G.index.copy() if is_frame(G) else None

    def by_edge(self, scores: Floats) -> Any:
        """One value for each edge, as the user would look it up. A self-loop has zero."""
        form = self._form
        network = form.network
        tensors = form.rows.tensors
        if tensors is not None:
            scores = tensors.rounded(scores, form.rounding)
        values = np.zeros(len(network.u))
        values[form.edge_rows] = scores
        if self._is_matrix:
            rows = np.arange(len(values))
            return form.rows.rebuilt(rows, network.take(rows, values))
        if form.output == "networkx":
            label = network.labels.__getitem__
            pairs = zip(map(label, network.u.tolist()), map(label, network.v.tolist()), strict=True)
            return dict(zip(pairs, values.tolist(), strict=True))

        # A row that made no edge is found at -1, where it reads NaN.
        listed = np.append(values, np.nan)[network.rows_joining(*form.rows.counted_ends())]
        if tensors is not None:
            return tensors.reals(listed, form.rounding)
        if form.output != "frame":
            return listed
        series = need("pandas", "files").Series(listed, self._index, name="value")
        return as_polars(series.to_frame())[:, 0] if form.is_polars else series


def _from_matrix(matrix: Any, edges: Network) -> tuple[Ints, np.ndarray]:
    """Return rows of `edges` and their entries, from both triangles if there are no directions."""
    n = edges.n_nodes
    # A Polars frame may name its rows in one more column.
    is_square = matrix.shape[0] == n and matrix.shape[1] in (n, n + 1)
    if is_square:
        entries, labels = labelled_matrix(matrix)
        is_square = entries.shape == (n, n)
    if not is_square:
        raise ValueError(
            f"scores= must be a vector over the edges or a matrix of shape {(n, n)}, but its shape "
            f"is {tuple(matrix.shape)}; of a table, pass the one column that holds the scores"
        )
    rows = np.arange(len(edges.u))
    u, v = edges.u, edges.v
    if labels is not None:
        place = np.argsort(NodeIndex(edges.labels).of(labels))
        u, v = place[u], place[v]
    if not edges.is_directed:
        rows, u, v = np.tile(rows, 2), np.append(u, v), np.append(v, u)
    if len(rows) == 0:
        return rows, np.zeros(0)
    entries = sparse.csr_array(entries) if sparse.issparse(entries) else as_array(entries)
    return rows, entries[u, v]


def _is_indexed_by_pairs(scores: Any, G: GraphLike) -> bool:
    """Is it a Series made from a dict of edges, and not one over the rows of a frame?"""
    if not is_series(scores) or scores.index.nlevels == 1:
        return False
    return not (is_frame(G) and G.index.nlevels > 1)


def _from_pairs(scores: Any, G: GraphLike, listed: Rows, edges: Network) -> tuple[Ints, np.ndarray]:
    """Return the row of `edges` that each key names, or -1, and the values."""
    pairs = list(scores.keys())
    if isinstance(G, nx.MultiGraph):
        pairs = [pair[:2] if isinstance(pair, tuple) and len(pair) == 3 else pair for pair in pairs]
    try:
        u, v = NodeIndex(edges.labels).of_pairs(pairs)
    except ValueError as error:
        raise ValueError(f"the keys of scores= must be the edges of G: {error}") from None

    rows = edges.rows_joining(u, v)
    others = np.flatnonzero(rows < 0)
    listing = listed.listing
    every_row = Network(edges.labels, listing.u, listing.v, listing.weights, edges.is_directed)
    if len(others):
        strays = others[every_row.rows_joining(u[others], v[others]) < 0]
        if len(strays):
            order = ", or name its source first" if edges.is_directed else ""
            raise ValueError(
                f"scores= names {pairs[strays[0]]!r}, which is not an edge of the graph; "
                f"remove it{order}"
            )
    values = scores if is_series(scores) else scores.values()
    return rows, np.fromiter(values, object, len(pairs))


def _from_sequence(
    scores: Any, G: GraphLike, listed: Rows, edges: Network
) -> tuple[Ints, np.ndarray]:
    """Return the row of `edges` for each edge that G lists, or -1, and the values."""
    if hasattr(scores, "shape"):
        values = as_array(_in_order_of_frame(scores, G))
    elif isinstance(scores, Iterable) and not isinstance(scores, str | bytes | Set | nx.Graph):
        values = np.fromiter(scores, object)
    else:
        raise TypeError(
            'scores must be "uniform", "degree", a number for each edge, or a function that '
            f"returns those numbers, but they are {brief(scores)}"
        )
    u, v = listed.counted_ends()
    if values.shape != u.shape:
        found = f"it has {len(values):,}" if values.ndim == 1 else f"its shape is {values.shape}"
        raise ValueError(
            f"scores= needs one value for each of the {len(u):,} edges that G lists, but {found}; "
            "count them as Result.kept does, or pass a dict from pairs of nodes to scores"
        )
    is_edge = listed.listing.weights[: len(u)] != 0
    return np.where(is_edge, edges.rows_joining(u, v), -1), values


def _in_order_of_frame(scores: Any, G: GraphLike) -> Any:
    """Align a Series with the rows of an edge frame. One without labels is taken in order."""
    if not (is_series(scores) and is_frame(G)) or len(scores) != len(G):
        return scores
    scores = in_order_of(scores, G.index)
    if not (scores.index.equals(G.index) or is_unlabelled(scores.index)):
        raise ValueError(
            "the index of scores= is not that of the frame; give it the frame's index, or pass "
            "scores.to_numpy() to go by position"
        )
    return scores


def _checked(values: np.ndarray, rows: Ints, edges: Network) -> Floats:
    """Return the values as floats, or raise unless all are finite and none is negative."""

    def refusal(at: int, cure: str) -> ValueError:
        value = brief(values[at : at + 1].tolist()[0])
        return ValueError(f"edge {_name(edges, rows[at])} has the score {value}; {cure}")

    if values.dtype.kind not in "biuf":
        items: Sequence[Any] = values.tolist()
        if not all(issubclass(kind, NUMBER_TYPES) for kind in set(map(type, items))):
            at = next(at for at, item in enumerate(items) if not isinstance(item, NUMBER_TYPES))
            raise refusal(at, "give every edge a real number, which may be 0")
    numbers = values.astype(float)
    if np.isnan(numbers).any():
        raise refusal(int(np.isnan(numbers).argmax()), "give every edge a number, which may be 0")
    if (numbers < 0).any():
        cure = "chances are in proportion to scores, so raise the negative ones to 0 or more"
        raise refusal(int(numbers.argmin()), cure)
    if np.isinf(numbers).any():
        cure = "cap the scores, as leverage scores are at 1, or keep such edges with protect="
        raise refusal(int(numbers.argmax()), cure)
    return numbers


def _name(edges: Network, row: int) -> str:
    return repr((edges.labels[edges.u[row]], edges.labels[edges.v[row]]))
