"""Reading and writing graphs."""

import csv
import os
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import networkx as nx

from .._convert.columns import Choice
from .._convert.listings import Listing, check_symmetrize, undirected
from .._forms import read_form
from .._incidence import Incidence
from .._options import check_choice
from .._types import GraphLike
from . import attributed, edge_lists, matrices, metis, pajek, parquet
from .formats import ATTRIBUTED, format_to_read, format_to_write
from .layout import SPACES
from .options import Options
from .streams import read_source, replacing

_READERS: dict[str, Callable[[bytes, Options], Listing]] = {
    "mtx": matrices.read_matrix_market,
    "npz": matrices.read_npz,
    "mat": matrices.read_mat,
    "metis": metis.read_metis,
    "pajek": pajek.read_pajek,
    "parquet": parquet.read_parquet,
}
_DELIMITERS = {"csv": ",", "tsv": "\t", "edgelist": SPACES}


def read_graph(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    source: Choice = None,
    target: Choice = None,
    weight: Choice = "weight",
    symmetrize: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    comments: str | None = None,
    encoding: str | None = None,
    variable: str | None = None,
) -> nx.Graph:
    """An undirected NetworkX graph from a file, with its weights under ``"weight"``.

    Most files need no option. One that could mean two things raises an error that names the
    option which settles it. Labels are integers if all are spelled as such, and otherwise text.

    Parameters
    ----------
    path : str or path
        The file may be compressed with gzip, bz2 or xz.
    format : str, optional
        "csv", "tsv", "edgelist", "mtx", "npz", "mat", "metis", "graphml", "gexf", "gml", "pajek"
        or "parquet". By default the file's contents and name tell.
    source, target : str or int, optional
        The columns of a table that hold the two ends: names, or positions from 0.
    weight : str, int or None
        The column or attribute that holds the weights. None gives each listed edge weight 1.
    symmetrize : {"sum", "max", "mean"}, optional
        How the weights of the two directions combine; one that is not listed counts as zero.
        Without it, an edge listed both ways must have equal weights, and is one edge.
    delimiter, decimal : str, optional
        One character each. A delimiter of " " is any run of spaces and tabs.
    header : bool, optional
        Whether the first row names the columns.
    comments : str, optional
        The characters that begin a comment line; by default # and %.
    encoding : str, optional
        By default a byte-order mark tells, or else UTF-8 is tried and then Windows-1252.
    variable : str, optional
        The matrix to take from a .mat or .npz file that holds several.

    Raises
    ------
    ValueError
        If the file is malformed, with the number of the line, or ambiguous.
    OSError
        If it cannot be opened.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "edges.csv")
    ...     _ = path.write_text("Source;Target;Weight\\nNA;007;0,5\\n007;NA;0,5\\n")
    ...     list(read_graph(path).edges(data=True))
    [('NA', '007', {'weight': 0.5})]
    """
    options = Options(
        source, target, weight, delimiter, decimal, header, comments, encoding, variable
    )
    graph = read(Path(path), format, symmetrize, options, keep_attributes=True)
    return graph.to_networkx() if isinstance(graph, Incidence) else graph


def read_incidence(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    symmetrize: str | None = None,
    **options: Any,
) -> Incidence:
    """As `read_graph`, straight to arrays, which is far quicker and smaller on a large file.

    Only GraphML, GEXF and GML pass through NetworkX, whose parsers they need.
    """
    if unknown := options.keys() - set(Options._fields):
        raise TypeError(f"read_incidence has no option {unknown.pop()!r}; see read_graph")
    return read(Path(path), format, symmetrize, Options(**options), keep_attributes=False)


def write_graph(
    G: GraphLike,
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    weight: Hashable | None = "weight",
) -> None:
    """Write a graph, in the format and with the compression that the name tells.

    An existing file is replaced only once the new one is whole. The weights are written as
    ``weight``. Only GraphML, GEXF and GML keep other attributes.

    Raises
    ------
    ValueError
        If the graph is not valid, or the format cannot hold one of its labels.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_graph(nx.Graph([("=1+1", "007")]), path := pathlib.Path(folder, "edges.csv"))
    ...     print(path.read_text(), list(read_graph(path)))
    source,target,weight
    '=1+1,'007,1.0
     ['=1+1', '007']
    """
    path, form = Path(path), read_form(G, weight)
    kind, graph = format_to_write(path, format), form.incidence
    with replacing(path) as stream:
        if kind in ATTRIBUTED:
            attributed.write_attributed(form.to_networkx(), stream, kind)
        elif kind in _DELIMITERS:
            edge_lists.write_edge_list(graph, stream, _DELIMITERS[kind])
        elif kind in ("mtx", "npz", "mat"):
            matrices.write_matrix(graph, stream, kind)
        else:
            writers = {"metis": metis.write_metis, "pajek": pajek.write_pajek}
            writers.get(kind, parquet.write_parquet)(graph, stream)


def read(
    path: Path, asked: str | None, symmetrize: str | None, options: Options, keep_attributes: bool
) -> Any:
    """An `Incidence`; or a NetworkX graph, if the format has attributes and they are to be kept."""
    check_symmetrize(symmetrize)
    with naming(path):
        data, name = read_source(path)
        kind = format_to_read(name, data, asked)
        if kind in ATTRIBUTED:
            return attributed.read_attributed(data, kind, options, symmetrize, keep_attributes)
        listing = read_listing(data, kind, options)
        return Incidence(undirected(listing, symmetrize)[0], listing.labels)


def read_listing(data: bytes, kind: str, options: Options) -> Listing:
    if options.decimal is not None:
        check_choice("decimal", options.decimal, (".", ","))
    if options.delimiter is not None and len(str(options.delimiter)) != 1:
        raise ValueError(f"delimiter must be one character, not {options.delimiter!r}")
    return _READERS.get(kind, edge_lists.read_edge_list)(data, options)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    try:
        yield
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None
