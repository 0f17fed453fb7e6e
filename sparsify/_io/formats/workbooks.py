"""Excel's .xlsx through pandas. A sheet is read as the text table that it would be saved as."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any, BinaryIO

import numpy as np

from ..._graph.network import AnyEdges
from ..._runtime.extras import need
from ..._runtime.types import Floats
from ..files.options import Options
from ..tables.labels import are_integers, as_texts
from ..tables.lines import spans
from ..tables.readings import read_text_table
from ..tables.tables import Table
from .dense import as_dense

_SHEET_ROWS = 2**20  # Excel allows no more rows in a sheet.
_SHEET_COLUMNS = 2**14  # Excel allows no more columns in a sheet.
_EXACT_INTEGERS = 10**15  # Excel keeps 15 digits.


def sheet_as_text(data: bytes, options: Options) -> tuple[bytes, Options, str, dict[str, Any]]:
    """Return a sheet as CSV, the options to read that with, the sheet's name, and its originals.

    The originals are the cells that are neither text nor numbers, such as dates, by their spelling.
    """
    name, rows = _load_sheet(data, options.variable)
    originals: dict[str, Any] = {}

    def spelled(cell: Any) -> str:
        if isinstance(cell, str):
            return '"' + cell.replace('"', '""') + '"' if cell else ""
        spelling = str(cell).replace(",", "")
        if isinstance(cell, bool) or not isinstance(cell, Real):
            originals[spelling] = cell
        return spelling

    text = "".join(",".join(map(spelled, row)) + "\n" for row in rows)
    return text.encode(), options._replace(delimiter=",", encoding="utf-8"), name, originals


def read_workbook(data: bytes, options: Options, shape: str | None) -> Table:
    text, options, name, originals = sheet_as_text(data, options)
    table = read_text_table(text, shape or "table", options)
    rewrite_text = table.rewrite
    if rewrite_text is None:
        return table

    def rewrite(weights: Floats) -> bytes:
        # A record ends at a line break that is outside quotes.
        records = re.findall(r'((?:"[^"]*+"|[^"\n])*+)\n', rewrite_text(weights).decode())
        rows = (_cell_values(record, originals) for record in records)
        return _workbook_bytes(rows, name)

    return table._replace(rewrite=rewrite)


def _cell_values(record: str, originals: dict[str, Any]) -> list[Any]:
    return [_cell_value(record[start:stop], originals) for start, stop in spans(record, ",")]


def _cell_value(field: str, originals: dict[str, Any]) -> Any:
    """Return the value that `sheet_as_text` spelled as this field."""
    if field.startswith('"'):
        return next(csv.reader([field]))[0]
    try:
        return int(field) if field.lstrip("-").isdecimal() else float(field)
    except ValueError:
        return originals.get(field, field or None)


def _load_sheet(data: bytes, asked: str | None) -> tuple[str, list[list[Any]]]:
    """Return the name and the rows of the sheet that was asked for, or of the only filled one."""
    pandas = need("pandas", "excel")
    need("openpyxl", "excel")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # It warns of styles it drops.
            sheets = pandas.read_excel(
                io.BytesIO(data),
                sheet_name=None,
                header=None,
                dtype=object,
                na_filter=False,
                engine="openpyxl",
            )
    except MemoryError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise.
        raise ValueError(f"cannot read this as .xlsx ({error}); save it again") from None
    names = [name for name, frame in sheets.items() if frame.size]
    if not names:
        raise ValueError("the workbook is empty; export it again")
    if asked not in names and (asked is not None or len(names) > 1):
        raise ValueError(f"it holds the sheets {names}; name the one to read with variable=")
    name = asked or names[0]
    frame = sheets[name]
    # With `fillna`, pandas 2 would turn a column of whole numbers and fractions into floats.
    cells = np.where(frame.isna(), "#N/A", frame.to_numpy(object))
    first = int((cells != "").any(axis=0).argmax())  # A table may start in any column.
    return name, cells[:, first:].tolist()


def write_workbook(graph: AnyEdges, stream: BinaryIO, is_dense: bool) -> None:
    labels: Sequence[Any] = graph.labels
    is_exact = are_integers(labels) and all(abs(label) < _EXACT_INTEGERS for label in labels)
    labels = list(map(int, labels)) if is_exact else as_texts(labels)
    u, v, weights = (column.tolist() for column in graph.with_loops())
    fits = graph.n_nodes < _SHEET_COLUMNS if is_dense else len(u) < _SHEET_ROWS
    if not fits:
        raise ValueError("the graph is too large for a sheet; write .csv or .parquet instead")
    rows: list[list[Any]]
    if is_dense:
        rows = [[None, *labels]]
        rows += [[label, *row] for label, row in zip(labels, as_dense(graph).tolist(), strict=True)]
    else:
        rows = [["source", "target", "weight"]]
        rows += [[labels[a], labels[b], weight] for a, b, weight in zip(u, v, weights, strict=True)]
    stream.write(_workbook_bytes(rows, "graph"))


def _workbook_bytes(rows: Iterable[list[Any]], name: str) -> bytes:
    """Return an .xlsx file with these rows in one sheet of this name."""
    openpyxl = need("openpyxl", "excel")
    book = openpyxl.Workbook()
    book.active.title = name
    for i, row in enumerate(rows, 1):
        for j, value in enumerate(row, 1):
            if isinstance(value, str) and re.search(r"[\0-\x08\x0b\x0c\x0e-\x1f]", value):
                raise ValueError(f"a sheet cannot hold the label {value!r}; write .csv instead")
            cell = book.active.cell(i, j, value)
            if isinstance(value, str):
                cell.data_type = "s"  # Text that begins with = must not become a formula.
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()
