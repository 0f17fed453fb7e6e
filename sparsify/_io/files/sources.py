"""From a file to a graph, by the reader of its format."""

import csv
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._runtime.types import Floats
from ..._runtime.warning import warn
from ..formats import attributed, dense, matrices, metis, pajek, parquet, workbooks
from ..listings import Listing, check_symmetrize, inverted, simple_graph
from ..tables.readings import read_text_table
from ..tables.tables import Table
from .options import Options, check_options
from .recognition import ATTRIBUTED, SHAPES, TEXT_TABLES, format_to_read, has_banner
from .streams import read_source

_LISTING_READERS: dict[str, Callable[[bytes, Options], Listing]] = {
    "mtx": matrices.read_matrix_market,
    "npz": matrices.read_npz,
    "mat": matrices.read_mat,
    "metis": metis.read_metis,
    "pajek": pajek.read_pajek,
}
_OUR_EMPTY_GRAPH = [b"source", b"target", b"weight"]  # We write just this header for it.


class Source(NamedTuple):
    """A file, unpacked."""

    path: Path
    data: bytes
    kind: str  # This is the format that it is read in.
    asked: str | None  # This is the format or the shape that the user named, if any.


def open_source(path: Path, asked: str | None) -> Source:
    with naming(path):
        data, name = read_source(path)
        return Source(path, data, format_to_read(name, data, asked), asked)


def read(
    source: Source, options: Options, keep_attributes: bool = False
) -> tuple[Any, Table | None]:
    """Return the graph, and the table that lists it unless the format has attributes.

    The graph is an `EdgeList` or a `Network`, or a NetworkX graph if there are attributes to keep.
    """
    symmetrize = options.symmetrize
    check_symmetrize(symmetrize)
    with naming(source.path):
        if source.kind in ATTRIBUTED:
            graph = attributed.read_attributed(
                source.data, source.kind, options, symmetrize, keep_attributes
            )
            return graph, None
        table = read_table(source, options)
        labels = table.listing.labels
        if len(labels) == 0 and source.kind in (*TEXT_TABLES, "xlsx"):
            _warn_of_empty_table(source.data)
        graph = simple_graph(table.listing, options.directed, options.signed, symmetrize)[0]
        return graph, table


def _warn_of_empty_table(data: bytes) -> None:
    """Warn of a table without edges, unless it is just what we write for an empty graph."""
    words = data[:99].strip(b"# ").replace(b",", b" ").split()
    if words != _OUR_EMPTY_GRAPH:
        warn("the file lists no edges, only a header or comments, so the graph is empty")


def read_table(source: Source, options: Options) -> Table:
    """Return the file's table, whose weights are conductances even if the file has resistances."""
    table = _read_as_written(source, options)
    if not options.invert_weight or len(table.listing.u) == 0:
        return table
    has_weights = table.has_weights and options.weight is not None
    listing = inverted(table.listing, has_weights)
    rewrite = table.rewrite
    if rewrite is None:
        return table._replace(listing=listing)

    def rewrite_as_resistances(weights: Floats) -> bytes:
        # A row of weight zero has no inverse, so it keeps the value that the file gave it.
        resistances = table.listing.weights.copy()
        np.divide(1, weights, out=resistances, where=weights != 0)
        return rewrite(resistances)

    return table._replace(listing=listing, rewrite=rewrite_as_resistances)


def _read_as_written(source: Source, options: Options) -> Table:
    check_options(options)
    _, data, kind, asked = source
    shape = asked if asked in SHAPES else None
    if kind == "parquet":
        return parquet.read_parquet(data, options)
    if kind == "npy":
        return dense.read_npy(data, options, shape)
    if kind == "xlsx":
        return workbooks.read_workbook(data, options, shape)
    if kind in _LISTING_READERS and (kind != "mtx" or has_banner(data)):
        return Table(_LISTING_READERS[kind](data, options))
    return read_text_table(data, kind, options)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before the message of any error about its contents."""
    try:
        yield
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None
