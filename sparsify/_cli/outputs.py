"""How `run` writes its result: as a new file of edges, or as the user's own table."""

import re
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._graph.network import AnyEdges
from .._io.files.public import write_graph
from .._io.files.recognition import TEXT_TABLES, format_to_write, named_format
from .._io.files.sources import Source
from .._io.files.streams import replacing
from .._io.tables.same_table import encoded_like, row_weights
from .._io.tables.tables import Table
from .._runtime.extras import need
from .._runtime.warning import warn

_BINARY_TABLES = ("parquet", "xlsx", "npy")
_NEEDS = {"parquet": ("pyarrow", "files"), "xlsx": ("openpyxl", "excel")}


def output_format(asked: Namespace, output: Path) -> str | None:
    """Return the format to write, or None if that is the input's. Its library must be there."""
    if asked.same_table:
        return None
    kind = format_to_write(output, asked.output_format)
    if kind in _NEEDS:
        need(*_NEEDS[kind])
    return kind


def write_result(asked: Namespace, unused: Sequence[str], graph: Any, output: Path) -> None:
    """Write a new file of edges, and warn if that loses the input's `unused` columns."""
    write_graph(
        graph,
        output,
        format=asked.output_format,
        directed=asked.directed,
        signed=asked.signed,
        apostrophes=asked.apostrophes,
    )
    if unused:
        warn(f"the output lacks the columns {list(unused)}; pass --same-table to keep them")
    if isinstance(graph, AnyEdges) and graph.n_nodes == 0:
        warn("the output has no edges, since the input has none")


def is_new_file(table: Table, graph: AnyEdges, data: bytes, name: Path) -> bool:
    """Tell whether `write_result` could have written this table."""
    if table.rewrite is None or table.is_dense:
        return True
    has_our_header = re.match(rb"(# )?source.target.weight\n", data) is not None
    is_ours = has_our_header or named_format(name) in ("ncol", *_BINARY_TABLES)
    return is_ours and not table.unused and len(table.listing.u) == len(graph.with_loops()[0])


def check_same_table(source: Source, table: Table | None, output: Path) -> None:
    if table is None or table.rewrite is None:
        raise ValueError(
            f"{source.path} is no table with a place for weights; leave out --same-table"
        )
    fitting: tuple[str, ...]
    if source.kind in _BINARY_TABLES:
        fitting = (source.kind,)
        endings = f".{source.kind}"
    else:
        fitting = (source.kind, *TEXT_TABLES[:-1])
        endings = ".csv, .tsv or .txt"
    if named_format(output) not in (None, *fitting):
        raise ValueError(
            f"--same-table keeps the input's format, which {output.name} does not name; end it in "
            f"{endings}"
        )


def write_same_table(
    source: Source,
    table: Table | None,
    graph: AnyEdges,
    encoding: str | None,
    sample: AnyEdges,
    output: Path,
) -> None:
    assert table is not None and table.rewrite is not None
    data = table.rewrite(row_weights(table.listing, graph, sample))
    if source.kind not in _BINARY_TABLES:
        data = encoded_like(source.data, data, encoding)
    with replacing(output) as stream:
        stream.write(data)
