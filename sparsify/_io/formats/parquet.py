"""Parquet, through pyarrow."""

import io
import json
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..._graph.edge_arrays import as_floats
from ..._graph.network import AnyEdges
from ..._runtime.extras import need
from ..._runtime.types import Floats
from ..columns.edges import Columns, check_columns, choose_columns
from ..files.options import Options
from ..listings import Listing, numbered
from ..objects.node_order import ATTRIBUTE, in_noted_order, note_of_order
from ..sizes import SAMPLED_ROWS
from ..tables.column_tables import ColumnTable
from ..tables.labels import are_integers, as_texts
from ..tables.same_table import new_column
from ..tables.tables import Table

MAX_ROWS = 2**30
_PANDAS_ATTRS = b"PANDAS_ATTRS"


class ParquetTable(ColumnTable):
    """A Parquet file as a table, whose columns are read only when they are asked for."""

    def __init__(self, data: bytes) -> None:
        pa, parquet = _import_pyarrow()
        with _explaining_damage():
            self.file = parquet.ParquetFile(pa.BufferReader(data))
            self._schema = self.file.schema_arrow
            rows = self.file.metadata.num_rows
        if rows > MAX_ROWS:
            raise ValueError(
                f"the header claims {rows:,} rows, over the limit of {MAX_ROWS:,}; "
                "use sparsify.distributed"
            )
        self.names = self._schema.names
        self._cells: dict[int, list[str]] = {}

    def is_numeric(self, at: int) -> bool:
        from pyarrow import types

        kind = self._schema.types[at]
        return types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind)

    def cells_of(self, at: int) -> list[str]:
        if at not in self._cells:
            with _explaining_damage():
                batch = next(self.file.iter_batches(SAMPLED_ROWS, columns=[self.names[at]]), None)
            cells = [] if batch is None else batch[0].to_pylist()
            self._cells[at] = [str(cell) for cell in cells if cell is not None]
        return self._cells[at]

    def listing(self, columns: Columns) -> Listing:
        sources = self._complete_column(columns.source)
        if columns.target == columns.source:
            targets = sources
        else:
            targets = self._complete_column(columns.target)
        labels, u, v = numbered(sources, targets)
        listing = Listing(labels, u, v, np.ones(len(u)), place=self.place)
        if columns.weight is None:
            return listing
        weights = as_floats(self._complete_column(columns.weight), listing.name)
        return listing._replace(weights=weights)

    def noted_order(self) -> str | None:
        """Return the note of the nodes' order, if this is one of our frames or files."""
        metadata = self._schema.metadata or {}
        try:
            return json.loads(metadata[_PANDAS_ATTRS])[ATTRIBUTE]
        except (KeyError, TypeError, ValueError):
            return None

    def side(self, at: int, weight: int | None = None) -> Listing:
        return self.listing(Columns(at, at, weight))

    def numbers(self, columns: Sequence[int], meaning: str, cure: str) -> Floats:
        for at in columns:
            if not self.is_numeric(at) and self._schema.types[at] != "bool":
                raise ValueError(f"the column {self.names[at]!r} holds no {meaning}s; {cure}")
        return np.column_stack([self._column(at).cast("float64", False) for at in columns])

    def place(self, row: int) -> str:
        return f"row {row}"

    def _column(self, at: int) -> Any:
        with _explaining_damage():
            return self.file.read([self.names[at]])[0]

    def _complete_column(self, at: int) -> np.ndarray:
        """Return a column in which no value may be missing."""
        column = self._column(at)
        if column.null_count:
            row = int(column.is_null().to_numpy().argmax())
            raise ValueError(
                f"row {row}, counting from 0, has no {self.names[at]}; fill it in or drop it"
            )
        return column.to_numpy()


def _import_pyarrow() -> tuple[Any, Any]:
    """Return the modules `pyarrow` and `pyarrow.parquet`, which are optional."""
    return need("pyarrow", "files"), need("pyarrow.parquet", "files")


@contextmanager
def _explaining_damage() -> Iterator[None]:
    """Turn pyarrow's errors into a ValueError that offers a cure."""
    try:
        yield
    except (need("pyarrow", "files").ArrowException, OSError) as error:
        raise ValueError(f"cannot read this as Parquet ({error}); save it again") from None


def read_parquet(data: bytes, options: Options) -> Table:
    pa, parquet = _import_pyarrow()
    table = ParquetTable(data)
    columns = choose_columns(table, options.source, options.target, options.weight)
    listing = table.listing(columns)
    if options.source is None:
        check_columns(table, columns, listing)
    note = table.noted_order()
    if note is not None:
        listing = in_noted_order(listing, note)

    def rewrite(weights: Floats) -> bytes:
        is_kept = ~np.isnan(weights)
        kept = table.file.read().filter(pa.array(is_kept))
        kept_weights = pa.array(weights[is_kept])
        if columns.weight is None:
            kept = kept.append_column(new_column(kept.column_names), kept_weights)
        else:
            kept = kept.set_column(columns.weight, table.names[columns.weight], kept_weights)
        # The old metadata must go, since pandas keeps the old types and number of rows there.
        metadata = None if note is None else _order_metadata(listing.labels)
        stream = io.BytesIO()
        parquet.write_table(kept.replace_schema_metadata(metadata), stream)
        return stream.getvalue()

    unused = [str(name) for at, name in enumerate(table.names) if at not in columns]
    unused = [name for name in unused if not name.startswith("__")]
    used = [table.names[at] for at in columns if at is not None]
    return Table(listing, rewrite, unused, used=used, has_weights=columns.weight is not None)


def used_columns(path: Path, options: Options) -> list[Hashable]:
    """Name the columns that `read_parquet` takes from a file, without reading all its rows."""
    pa, _ = _import_pyarrow()
    with pa.memory_map(str(path)) as mapped:
        table = ParquetTable(mapped.read_buffer())
        columns = choose_columns(table, options.source, options.target, options.weight)
    return [table.names[at] for at in columns if at is not None]


def _order_metadata(labels: Sequence[Hashable]) -> dict[bytes, str]:
    """Return metadata with the nodes' order, which pandas restores into a frame's `attrs`."""
    return {_PANDAS_ATTRS: json.dumps({ATTRIBUTE: note_of_order(labels, None)})}


def write_parquet(graph: AnyEdges, stream: BinaryIO) -> None:
    pa, parquet = _import_pyarrow()
    if are_integers(graph.labels) and all(abs(label) < 2**63 for label in graph.labels):  # type: ignore[arg-type]
        labels = pa.array(graph.labels, pa.int64())
    else:
        labels = pa.array(as_texts(graph.labels), pa.string())
    u, v, weights = graph.with_loops()
    table = pa.table({"source": labels.take(u), "target": labels.take(v), "weight": weights})
    metadata = _order_metadata(graph.labels)
    parquet.write_table(table.replace_schema_metadata(metadata), stream)
