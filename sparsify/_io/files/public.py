"""Reading and writing graphs."""

import os
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, BinaryIO

import networkx as nx

from ..._graph.network import AnyEdges
from ..._runtime.options import check_flag
from ..._runtime.types import GraphLike
from ..columns.edges import Choice
from ..formats import attributed, dense, matrices, metis, pajek, parquet, workbooks
from ..objects.covered import CoveredForm, needs_cover
from ..objects.forms import read_form
from ..objects.incidence import Incidence
from ..tables import edge_lists, sif
from ..tables.dense_text import write_dense_text
from ..tables.lines import SPACES
from .options import Options
from .recognition import ATTRIBUTED, format_to_write, named_format
from .sources import open_source, read
from .streams import replacing

_WRITERS: dict[str, Callable[[AnyEdges, BinaryIO], None]] = {
    "metis": metis.write_metis,
    "pajek": pajek.write_pajek,
    "parquet": parquet.write_parquet,
    "ncol": edge_lists.write_ncol,
    "sif": sif.write_sif,
}
_DELIMITERS = {"csv": ",", "tsv": "\t", "edgelist": SPACES}


def read_graph(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    source: Choice = None,
    target: Choice = None,
    weight: Choice = "weight",
    invert_weight: bool = False,
    symmetrize: str | None = None,
    directed: bool = False,
    signed: bool = False,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    comments: str | None = None,
    encoding: str | None = None,
    variable: str | None = None,
) -> nx.Graph:
    r"""Read a NetworkX graph from a file.

    Most files need no option. One that could mean two things raises an error that names the option
    which settles it. Labels are integers if all are spelled as such, and otherwise text.

    Parameters
    ----------
    path : str or path
        The file may be compressed with gzip, bz2 or xz, or be alone in a zip archive.
        "-" is standard input.
    format : str, optional
        One of "csv", "tsv", "ncol", "sif", "xlsx", "npy", "mtx", "npz", "mat", "metis", "graphml",
        "gexf", "gml", "pajek" and "parquet". It may also be the shape of a table: "edgelist" for a
        row an edge, or "matrix" for a dense matrix. By default the file's contents and name tell.
    source, target : str or int, optional
        The columns of a table that hold the two ends: names, or positions from 0.
    weight : str, int or None
        The column or attribute that holds the weights. None gives each listed edge weight 1.
        Weights are conductances: a larger one joins two nodes more strongly.
    invert_weight : bool
        Whether the file holds resistances, reactances or lengths instead. Each row is inverted
        before parallel rows add up.
    symmetrize : {"sum", "max", "mean"}, optional
        How the weights of the two directions combine; one that is not listed counts as zero.
        Without it, an edge listed both ways must have equal weights, and is one edge.
    directed : bool
        Keep the directions, and return a DiGraph. A row runs from its source to its target, and an
        entry of a matrix from its row to its column.
    signed : bool
        Allow negative weights. The "max" of two directions is then the one further from zero.
    delimiter, decimal : str, optional
        The character between the fields of a table, and its decimal mark. A delimiter of " " is any
        run of spaces and tabs.
    header : bool, optional
        Whether the first row names the columns, or holds counts, and so is no edge.
    comments : str, optional
        The characters that begin a comment line; by default # and %.
    encoding : str, optional
        By default a byte-order mark tells, or else UTF-8 is tried and then Windows-1252.
    variable : str, optional
        The matrix, sheet or network to take from a file that holds several.

    Returns
    -------
    networkx.Graph
        The graph, with its weights under ``"weight"``.

    Raises
    ------
    ValueError
        If the file is malformed, with the number of the line, or ambiguous.
    OSError
        If it cannot be opened.

    See Also
    --------
    read_incidence : Reads straight to arrays.
    write_graph : Writes the same formats.

    Notes
    -----
    A table is read only if one reading explains all of it: as a list of edges, as a dense
    matrix or as SIF.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "edges.csv")
    ...     _ = path.write_text("Source;Target;Weight\nNA;007;0,5\n007;NA;0,5\n")
    ...     list(read_graph(path).edges(data=True))
    [('NA', '007', {'weight': 0.5})]
    """
    check_flag("directed", directed)
    check_flag("signed", signed)
    options = Options(
        source=source,
        target=target,
        weight=weight,
        delimiter=delimiter,
        decimal=decimal,
        header=header,
        comments=comments,
        encoding=encoding,
        variable=variable,
        symmetrize=symmetrize,
        invert_weight=invert_weight,
        directed=directed,
        signed=signed,
    )
    graph, _ = read(open_source(Path(path), format), options, keep_attributes=True)
    return graph if isinstance(graph, nx.Graph) else graph.to_networkx()


def read_incidence(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    symmetrize: str | None = None,
    **options: Any,
) -> Incidence:
    r"""Read a graph straight to arrays, which on a large file is far quicker and smaller.

    Parameters
    ----------
    path : str or path
        The file, as for `read_graph`.
    format : str, optional
        One of the formats of `read_graph`. By default the file's contents and name tell.
    symmetrize : {"sum", "max", "mean"}, optional
        How the weights of an edge's two directions combine, as for `read_graph`.
    **options
        The other options of `read_graph`, but for `directed` and `signed`.

    Returns
    -------
    Incidence
        The graph, with its labels and weights but no other attributes.

    Raises
    ------
    ValueError
        If the file is malformed, with the number of the line, or ambiguous.
    OSError
        If it cannot be opened.
    TypeError
        If an option is unknown.

    See Also
    --------
    read_graph : Returns a NetworkX graph, and describes every option.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "matrix.csv")
    ...     _ = path.write_text(",a,b\na,0,2\nb,2,0\n")
    ...     read_incidence(path)
    Incidence(2 nodes, 1 edges)
    """
    if unknown := options.keys() - set(Options._fields):
        raise TypeError(f"read_incidence has no option {unknown.pop()!r}; see read_graph")
    if options.get("directed") or options.get("signed"):
        raise ValueError("an Incidence holds neither directions nor signs; use read_graph")
    source = open_source(Path(path), format)
    graph = read(source, Options(**options, symmetrize=symmetrize))[0]
    return Incidence(graph)


def write_graph(
    G: GraphLike,
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    weight: Hashable | None = "weight",
    directed: bool = False,
    signed: bool = False,
    apostrophes: bool = True,
) -> None:
    """Write a graph, in the format and with the compression that the name tells.

    An existing file is replaced only once the new one is whole. The weights are written as
    ``weight``. Only GraphML, GEXF and GML keep other attributes.

    Parameters
    ----------
    G : graph
        The graph, in any form that `sparsify` takes.
    path : str or path
        The file to write. "-" is standard output, which gets CSV unless `format` says otherwise.
    format : str, optional
        As in `read_graph`. "matrix" writes a dense matrix, as text or in an .xlsx file.
    weight : str or None
        The attribute or column of `G` that holds the weights. None gives each edge weight 1.
    directed, signed : bool
        Whether G is directed, and may have negative weights. Read the file with the same options.
    apostrophes : bool
        Whether a text table gets an apostrophe, with a warning, before each label that a
        spreadsheet would take for a formula, number or date. Reading removes it.

    Raises
    ------
    ValueError
        If the graph is not valid, or the format cannot hold one of its labels.
    OSError
        If the file cannot be written.

    See Also
    --------
    read_graph : Reads the file back.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "graph.csv")
    ...     write_graph(nx.Graph([("a", "007")]), path, format="matrix", apostrophes=False)
    ...     print(path.read_text(), list(read_graph(path)))
    ,a,007
    a,0,1.0
    007,1.0,0
     ['a', '007']
    """
    path = Path(path)
    form = (
        CoveredForm(G, weight, directed, signed)
        if needs_cover(directed, signed)
        else read_form(G, weight)
    )
    kind = format_to_write(path, format)
    graph = form.network if isinstance(form, CoveredForm) else form.graph
    is_dense = kind == "matrix"
    if is_dense:  # That is only a shape, so the name still has to tell the format.
        kind = named_format(path) or "csv"
    with replacing(path) as stream:
        if kind in ATTRIBUTED:
            attributed.write_attributed(form.to_networkx(), stream, kind)
        elif kind in _DELIMITERS:
            write = write_dense_text if is_dense else edge_lists.write_edge_list
            write(graph, stream, _DELIMITERS[kind], apostrophes)
        elif kind == "xlsx":
            workbooks.write_workbook(graph, stream, is_dense)
        elif kind == "npy":
            dense.write_npy(matrices.in_numbered_order(graph), stream)
        elif kind in ("mtx", "npz", "mat"):
            matrices.write_matrix(graph, stream, kind)
        else:
            _WRITERS[kind](graph, stream)
