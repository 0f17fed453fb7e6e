"""The rows of an edge list through pyarrow, which is twenty times quicker than one by one."""

import csv
from typing import Any

import numpy as np

from ..files.options import Options
from ..listings import Listing, numbered
from ..loops.text import has_padded_integers
from .labels import listing_of_cells
from .layout import Layout
from .lines import DEFAULT_COMMENTS, SPACES
from .text_columns import number_texts

_HEAD_BYTES = 65_536
_BLOCK_BYTES = 2**22


def read_plain(data: bytes, layout: Layout, options: Options) -> Listing | None:
    """None at anything unusual, which the other way then handles or reports."""
    import pyarrow as pa

    body, delimiter = _plain_body(data, layout, options)
    if body is None or _first_width(body, delimiter) != layout.width:
        return None
    texts = (np.frombuffer(each, np.uint8) for each in (b"\n" + body[:2], body))
    are_integers = layout.has_numeric_ends and delimiter in ",;|\t "
    are_integers = are_integers and not any(has_padded_integers(x, x[1:], x[2:]) for x in texts)
    marks = options.decimal or (".," if delimiter == ";" else ".")
    for kind in [pa.int32(), pa.int64()] * are_integers + [pa.string()]:
        for mark in marks:
            try:
                sources, targets, *rest = _columns(body, layout, delimiter, kind, mark)
            except pa.ArrowInvalid:
                continue
            weights = rest[0].to_numpy() if rest else np.ones(len(sources))
            if kind == pa.string():
                return _listing_of_texts(sources, targets, weights, layout)
            return Listing(*numbered(sources.to_numpy(), targets.to_numpy()), weights)
    return None


def _plain_body(data: bytes, layout: Layout, options: Options) -> tuple[memoryview | None, str]:
    """The edges with one delimiter between fields, or None if they may hold comments."""
    start, delimiter = layout.first.offset, layout.delimiter
    marks = DEFAULT_COMMENTS if options.comments is None else options.comments
    if any(data.find(mark.encode(), start) >= 0 for mark in marks):
        return None, delimiter
    if data.find(b'"', start) >= 0 and (delimiter == SPACES or data.count(b'"', start) % 2):
        return None, delimiter
    if delimiter != SPACES:
        return memoryview(data)[start:], delimiter
    head = b"\n" + data[start : start + _HEAD_BYTES].replace(b"\r", b"\n")
    if data.find(b" ", start) < 0 and b"\t\t" not in head:
        return memoryview(data)[start:], "\t"
    if data.find(b"\t", start) >= 0 or any(gap in head for gap in (b"  ", b" \n", b"\n ")):
        data, start = data[start:].replace(b"\t", b" ").replace(b"\r", b"\n"), 0
        while len(squeezed := data.replace(b"  ", b" ")) < len(data):
            data = squeezed
        data = data.replace(b" \n", b"\n").replace(b"\n ", b"\n").strip()
    return memoryview(data)[start:], delimiter


def _first_width(body: memoryview, delimiter: str) -> int:
    first = bytes(body[:_HEAD_BYTES]).splitlines()[0].decode(errors="replace")
    return len(next(csv.reader([first], delimiter=delimiter)))


def _columns(body: memoryview, layout: Layout, delimiter: str, kind: Any, mark: str) -> list[Any]:
    import pyarrow as pa
    from pyarrow import csv as arrow_csv

    kinds = zip(layout.columns, (kind, kind, pa.float64()), strict=True)
    types = {str(at): each for at, each in kinds if at is not None}
    table = arrow_csv.read_csv(
        pa.py_buffer(body),
        arrow_csv.ReadOptions(
            column_names=list(map(str, range(layout.width))), block_size=_BLOCK_BYTES
        ),
        arrow_csv.ParseOptions(delimiter=delimiter),
        arrow_csv.ConvertOptions(
            column_types=types, include_columns=list(types), null_values=[], decimal_point=mark
        ),
    )
    return [table[str(at)] for at in layout.columns if at is not None]


def _listing_of_texts(sources: Any, targets: Any, weights: Any, layout: Layout) -> Listing | None:
    import pyarrow as pa
    from pyarrow import compute

    if (numbering := number_texts(sources, targets)) is None:
        return None
    (cells, u, v), header = numbering, pa.array(layout.header or [], pa.string())
    is_odd = compute.match_substring_regex(cells, r'^\s*("|$)|[\r\n]')
    if compute.any(compute.or_(is_odd, compute.is_in(cells, header))).as_py():
        return None
    return listing_of_cells(cells.to_pylist(), u, v, weights)
