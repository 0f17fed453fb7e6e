"""Excel's .xlsx through pandas. A sheet is read as the text table that it would be saved as."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any, BinaryIO

import numpy as np

from ..._graph.edge_list import EdgeList
from ..._runtime.extras import need
from ..._runtime.types import Floats
from ..files.options import Options
from ..tables.labels import are_integers, as_texts
from ..tables.lines import spans
from ..tables.readings import read_text_table
from ..tables.tables import Table
from .dense import as_dense

_SHEET_ROWS, _SHEET_COLUMNS = 2**20, 2**14  # Excel's.
_EXACT_INTEGERS = 10**15  # Excel keeps 15 digits.


def sheet_as_text(data: bytes, options: Options) -> tuple[bytes, Options, str, dict[str, Any]]:
    """CSV, how to read it, the sheet's name, and the dates and the like by their spelling."""
    name, rows = _sheet(data, options.variable)
    originals: dict[str, Any] = {}

    def spelled(cell: Any) -> str:
        if isinstance(cell, str):
            return '"' + cell.replace('"', '""') + '"' if cell else ""
        if isinstance(cell, bool) or not isinstance(cell, Real):
            originals[str(cell).replace(",", "")] = cell
        return str(cell).replace(",", "")

    text = "".join(",".join(map(spelled, row)) + "\n" for row in rows)
    return text.encode(), options._replace(delimiter=",", encoding="utf-8"), name, originals


def read_workbook(data: bytes, options: Options, shape: str | None) -> Table:
    text, options, name, originals = sheet_as_text(data, options)
    table = read_text_table(text, shape or "table", options)

    def value(cell: str) -> Any:
        if cell[:1] == '"':
            return next(csv.reader([cell]))[0]
        try:
            return int(cell) if cell.lstrip("-").isdecimal() else float(cell)
        except ValueError:
            return originals.get(cell, cell or None)

    def rewrite(weights: Floats) -> bytes:
        assert table.rewrite is not None
        records = re.findall(r'((?:"[^"]*+"|[^"\n])*+)\n', table.rewrite(weights).decode())
        return _saved(([value(x[a:b]) for a, b in spans(x, ",")] for x in records), name)

    return table._replace(rewrite=table.rewrite and rewrite)


def _sheet(data: bytes, asked: str | None) -> tuple[str, list[list[Any]]]:
    pandas, _ = need("pandas", "excel"), need("openpyxl", "excel")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # Of styles that it drops.
            sheets = pandas.read_excel(
                io.BytesIO(data),
                None,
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
    frame = sheets[name := asked or names[0]]
    # Not `fillna`, with which pandas 2 turns a column of whole numbers and fractions into floats.
    cells = np.where(frame.isna(), "#N/A", frame.to_numpy(object))
    first = int((cells != "").any(axis=0).argmax())  # A table may start in any column.
    return name, cells[:, first:].tolist()


def write_workbook(graph: EdgeList, stream: BinaryIO, is_dense: bool) -> None:
    labels: Sequence[Any] = graph.labels
    is_exact = are_integers(labels) and all(abs(label) < _EXACT_INTEGERS for label in labels)
    labels = list(map(int, labels)) if is_exact else as_texts(labels)
    u, v, weights = (each.tolist() for each in graph.with_loops())
    if graph.n_nodes >= _SHEET_COLUMNS if is_dense else len(u) >= _SHEET_ROWS:
        raise ValueError("the graph is too large for a sheet; write .csv or .parquet instead")
    rows: list[list[Any]]
    if is_dense:
        rows = [[None, *labels]]
        rows += [[x, *row] for x, row in zip(labels, as_dense(graph).tolist(), strict=True)]
    else:
        rows = [["source", "target", "weight"]]
        rows += [[labels[a], labels[b], x] for a, b, x in zip(u, v, weights, strict=True)]
    stream.write(_saved(rows, "graph"))


def _saved(rows: Iterable[list[Any]], name: str) -> bytes:
    openpyxl = need("openpyxl", "excel")
    book = openpyxl.Workbook()
    book.active.title = name
    for i, row in enumerate(rows, 1):
        for j, value in enumerate(row, 1):
            if isinstance(value, str) and re.search(r"[\0-\x08\x0b\x0c\x0e-\x1f]", value):
                raise ValueError(f"a sheet cannot hold the label {value!r}; write .csv instead")
            cell = book.active.cell(i, j, value)
            if isinstance(value, str):
                cell.data_type = "s"  # Never a formula.
    book.save(stream := io.BytesIO())
    return stream.getvalue()
