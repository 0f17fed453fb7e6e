"""The user's own table again, with the kept rows only and their new weights."""

import codecs
import math

import numpy as np

from ..._graph.edge_arrays import pair_keys
from ..._graph.edge_list import EdgeList
from ..._runtime.types import Floats
from ..._runtime.warning import warn
from ..listings import Listing


def row_weights(listing: Listing, graph: EdgeList, sample: EdgeList) -> Floats:
    """For each row of the listing that gave `graph`; NaN if `sample` lacks its edge.

    All rows of an edge are scaled alike, so the table reads as `sample` under the same options,
    however it repeats edges or lists their directions.
    """
    asked = pair_keys(graph.n_nodes, listing.u, listing.v)

    def weights_in(edges: EdgeList) -> Floats:
        keys = pair_keys(graph.n_nodes, edges.u, edges.v)
        order = np.argsort(keys)
        rows = np.append(order, -1)[np.searchsorted(keys[order], asked)]
        is_found = np.append(keys, -1)[rows] == asked
        return np.where(is_found, np.append(edges.weights, np.nan)[rows], np.nan)

    scaled = weights_in(sample) * (listing.weights / weights_in(graph))
    return np.where(listing.u == listing.v, listing.weights, scaled)


def kept_rows(weights: Floats) -> dict[int, float]:
    return {row: x for row, x in enumerate(weights.tolist()) if not math.isnan(x)}


def new_column(names: list[str]) -> str:
    """The name for weights in a table that had none."""
    name = "weight"
    while name in map(str.casefold, names):
        name = f"new_{name}"
    if name != "weight":
        warn(f"the new weights are in the column {name}; to read them, pass weight={name!r}")
    return name


def encoded_like(original: bytes, text: bytes, encoding: str | None) -> bytes:
    """`text`, which is UTF-8, in the encoding of the original."""
    marked = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8")
    for name in marked:
        if original.startswith("\ufeff".encode(name)):
            return ("\ufeff" + text.decode()).encode(name)
    if encoding is not None:
        return text.decode().encode(encoding)
    try:
        codecs.decode(original)
    except UnicodeDecodeError:
        try:
            return text.decode().encode("cp1252")
        except UnicodeEncodeError:  # It mixed the two.
            return text
    return text
