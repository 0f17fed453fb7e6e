"""The user's own table again, with the kept rows only and their new weights."""

import codecs
import math

import numpy as np

from ..._graph.network import AnyEdges, Network
from ..._runtime.types import Floats
from ..._runtime.warning import warn
from ..listings import Listing


def row_weights(listing: Listing, graph: AnyEdges, sample: AnyEdges) -> Floats:
    """Return a weight for each row of the listing of `graph`, or NaN if `sample` lacks its edge.

    All rows of an edge are scaled alike, so the table reads as `sample` under the same options,
    however it repeats edges or lists their directions.
    """

    def weights_in(edges: AnyEdges) -> Floats:
        """Look up the edge of each row, and return its weight or NaN."""
        network = edges if isinstance(edges, Network) else Network.of(edges)
        return np.append(network.weights, np.nan)[network.rows_joining(listing.u, listing.v)]

    is_loop = listing.u == listing.v
    shares = listing.weights / np.where(is_loop, 1, weights_in(graph))
    return np.where(is_loop, listing.weights, weights_in(sample) * shares)


def kept_rows(weights: Floats) -> dict[int, float]:
    """Return the weights by row, without the rows that NaN drops."""
    return {row: weight for row, weight in enumerate(weights.tolist()) if not math.isnan(weight)}


def new_column(names: list[str]) -> str:
    """Name the weights of a table that had none, and warn if the usual name is taken."""
    name = "weight"
    while name in map(str.casefold, names):
        name = f"new_{name}"
    if name != "weight":
        warn(f"the new weights are in the column {name}; to read them, pass weight={name!r}")
    return name


def encoded_like(original: bytes, text: bytes, encoding: str | None) -> bytes:
    """Recode `text`, which is UTF-8, in the encoding of the original."""
    # UTF-32 comes first, since its little-endian byte order mark begins with that of UTF-16.
    for name in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8"):
        if original.startswith("\ufeff".encode(name)):
            return ("\ufeff" + text.decode()).encode(name)
    if encoding is not None:
        return text.decode().encode(encoding)
    try:
        codecs.decode(original)
    except UnicodeDecodeError:
        try:
            return text.decode().encode("cp1252")
        except UnicodeEncodeError:  # The original mixed UTF-8 and cp1252.
            return text
    return text
