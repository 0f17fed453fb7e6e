"""From a file to a graph, by the reader of its format."""

import csv
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._graph.edge_list import EdgeList
from ..._runtime.types import Floats
from ..._runtime.warning import warn
from ..formats import attributed, dense, matrices, metis, pajek, parquet, workbooks
from ..listings import Listing, check_symmetrize, inverted, undirected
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
_OUR_EMPTY_GRAPH = [b"source", b"target", b"weight"]


class Source(NamedTuple):
    """A file, unpacked."""

    path: Path
    data: bytes
    kind: str
    asked: str | None


def open_source(path: Path, asked: str | None) -> Source:
    with naming(path):
        data, name = read_source(path)
        return Source(path, data, format_to_read(name, data, asked), asked)


def read(
    source: Source, options: Options, keep_attributes: bool = False
) -> tuple[Any, Table | None]:
    """The graph, and the table that lists it unless the format has attributes.

    The graph is an `EdgeList`; or a NetworkX graph, if there are attributes to keep.
    """
    check_symmetrize(symmetrize := options.symmetrize)
    with naming(source.path):
        if source.kind in ATTRIBUTED:
            read = attributed.read_attributed
            return read(source.data, source.kind, options, symmetrize, keep_attributes), None
        table = read_table(source, options)
        if len(table.listing.labels) == 0 and source.kind in (*TEXT_TABLES, "xlsx"):
            _question_empty(source.data)
        return EdgeList(undirected(table.listing, symmetrize)[0], table.listing.labels), table


def _question_empty(data: bytes) -> None:
    if data[:99].strip(b"# ").replace(b",", b" ").split() != _OUR_EMPTY_GRAPH:
        warn("the file lists no edges, only a header or comments, so the graph is empty")


def read_table(source: Source, options: Options) -> Table:
    """With conductances, even if the file holds resistances."""
    table = _read_as_written(source, options)
    if not options.invert_weight or len(table.listing.u) == 0:
        return table
    listing = inverted(table.listing, table.has_weights and options.weight is not None)
    if (rewrite := table.rewrite) is None:
        return table._replace(listing=listing)

    def rewrite_as_resistances(weights: Floats) -> bytes:
        as_written = table.listing.weights.copy()
        return rewrite(np.divide(1, weights, out=as_written, where=weights != 0))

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
    try:
        yield
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None
