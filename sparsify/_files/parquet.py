"""Parquet, through pyarrow."""

import io
from functools import cache
from typing import Any, BinaryIO

import numpy as np

from .._graph.convert.columns import Columns, choose_columns
from .._graph.convert.edges import as_floats
from .._graph.convert.listings import Listing, numbered
from .._graph.edge_list import EdgeList
from .._utils.extras import need
from .._utils.types import Floats
from .labels import are_integers, as_texts
from .options import Options
from .same_table import new_column
from .tables import Table

MAX_ROWS = 2**30
_SAMPLED_ROWS = 200


def read_parquet(data: bytes, options: Options) -> Table:
    pa, parquet = need("pyarrow", "files"), need("pyarrow.parquet", "files")
    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        if (rows := file.metadata.num_rows) > MAX_ROWS:
            raise ValueError(
                f"the header claims {rows:,} rows, over the limit of {MAX_ROWS:,}; "
                "use sparsify.distributed"
            )
        columns = _columns(file, options)
        names = [None if at is None else file.schema_arrow.names[at] for at in columns]
        table = file.read([name for name in names if name is not None])
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"cannot read this as Parquet ({error}); save it again") from None
    for name in table.column_names:
        if table[name].null_count:
            row = int(table[name].is_null().to_numpy().argmax())
            raise ValueError(f"row {row}, counting from 0, has no {name}; fill it in or drop it")
    labels, u, v = numbered(*(table[name].to_numpy() for name in names[:2]))
    listing = Listing(labels, u, v, np.ones(len(u)), None, "row {}".format)
    if names[2] is not None:
        listing = listing._replace(weights=as_floats(table[names[2]].to_numpy(), listing.name))

    def rewrite(weights: Floats) -> bytes:
        is_kept = ~np.isnan(weights)
        kept, new = file.read().filter(pa.array(is_kept)), pa.array(weights[is_kept])
        if columns.weight is None:
            kept = kept.append_column(new_column(kept.column_names), new)
        else:
            kept = kept.set_column(columns.weight, names[2], new)
        # pandas keeps the old types and number of rows there.
        parquet.write_table(kept.replace_schema_metadata(), stream := io.BytesIO())
        return stream.getvalue()

    unused = [name for name in file.schema_arrow.names if name not in names and name[:2] != "__"]
    return Table(listing, rewrite, unused, columns=(file.schema_arrow.names, columns[:2]))


def _columns(file: Any, options: Options) -> Columns:
    from pyarrow import types

    schema = file.schema_arrow

    def is_numeric(at: int) -> bool:
        kinds = types.is_integer, types.is_floating, types.is_decimal
        return any(is_kind(schema.types[at]) for is_kind in kinds)

    @cache
    def cells_of(at: int) -> list[str]:
        batch = next(file.iter_batches(_SAMPLED_ROWS, columns=[schema.names[at]]), None)
        return [] if batch is None else [str(x) for x in batch[0].to_pylist() if x is not None]

    return choose_columns(schema.names, is_numeric, *options[:3], cells_of)


def write_parquet(graph: EdgeList, stream: BinaryIO) -> None:
    pa, parquet = need("pyarrow", "files"), need("pyarrow.parquet", "files")
    if are_integers(graph.labels) and all(abs(label) < 2**63 for label in graph.labels):  # type: ignore[arg-type]
        labels = pa.array(graph.labels, pa.int64())
    else:
        labels = pa.array(as_texts(graph.labels), pa.string())
    u, v, weights = graph.with_loops()
    table = pa.table({"source": labels.take(u), "target": labels.take(v), "weight": weights})
    parquet.write_table(table, stream)
