"""Parquet, through pyarrow."""

from typing import Any, BinaryIO

import numpy as np

from .._convert.columns import Columns, choose_columns
from .._convert.edges import as_floats
from .._convert.listings import Listing, numbered
from .._extras import need
from .._incidence import Incidence
from .labels import are_integers, as_texts
from .options import Options

MAX_ROWS = 2**30


def read_parquet(data: bytes, options: Options) -> Listing:
    pa, parquet = need("pyarrow", "files"), need("pyarrow.parquet", "files")
    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        if (rows := file.metadata.num_rows) > MAX_ROWS:
            raise ValueError(
                f"the header claims {rows:,} rows, over the limit of {MAX_ROWS:,}; "
                "use sparsify.distributed"
            )
        columns = parquet_columns(file.schema_arrow, options)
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
    if names[2] is None:
        return listing
    return listing._replace(weights=as_floats(table[names[2]].to_numpy(), listing.name))


def parquet_columns(schema: Any, options: Options) -> Columns:
    from pyarrow import types

    def is_numeric(at: int) -> bool:
        kinds = types.is_integer, types.is_floating, types.is_decimal
        return any(is_kind(schema.types[at]) for is_kind in kinds)

    return choose_columns(schema.names, is_numeric, *options[:3])


def write_parquet(graph: Incidence, stream: BinaryIO) -> None:
    pa, parquet = need("pyarrow", "files"), need("pyarrow.parquet", "files")
    if are_integers(graph.labels) and all(abs(label) < 2**63 for label in graph.labels):  # type: ignore[arg-type]
        labels = pa.array(graph.labels, pa.int64())
    else:
        labels = pa.array(as_texts(graph.labels), pa.string())
    u, v, weights = graph._listed()
    table = pa.table({"source": labels.take(u), "target": labels.take(v), "weight": weights})
    parquet.write_table(table, stream)
