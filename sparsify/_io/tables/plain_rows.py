"""The rows of an edge list through pyarrow, which is twenty times quicker than one by one."""

import csv
from typing import Any

import numpy as np

from ..files.options import Options
from ..listings import Listing, numbered
from ..loops.text import has_padded_integers
from ..sizes import BYTES_AT_ONCE, SEARCHED_BYTES
from .labels import listing_of_cells
from .layout import Layout
from .lines import DEFAULT_COMMENTS, SPACES
from .text_columns import number_texts


def read_plain(data: bytes, layout: Layout, options: Options) -> Listing | None:
    """List the edges, or return None at anything unusual, which `Rows` then handles or reports."""
    import pyarrow as pa

    body, delimiter = _plain_body(data, layout, options)
    if body is None or _first_width(body, delimiter) != layout.width:
        return None
    label_types = [pa.string()]
    if layout.has_numeric_ends and delimiter in ",;|\t " and not _has_padded_fields(body):
        label_types = [pa.int32(), pa.int64(), pa.string()]
    if options.decimal:
        decimal_marks = [options.decimal]
    elif delimiter == ";":
        decimal_marks = [".", ","]
    else:
        decimal_marks = ["."]

    for label_type in label_types:
        for mark in decimal_marks:
            try:
                sources, targets, *rest = _read_columns(body, layout, delimiter, label_type, mark)
            except pa.ArrowInvalid:
                continue
            weights = rest[0].to_numpy() if rest else np.ones(len(sources))
            if label_type == pa.string():
                return _listing_of_texts(sources, targets, weights, layout)
            labels, u, v = numbered(sources.to_numpy(), targets.to_numpy())
            return Listing(labels, u, v, weights)
    return None


def _has_padded_fields(body: memoryview) -> bool:
    """Does a field begin as 007 or +7 does? Such labels are text, and must not become integers."""
    # The scan needs a byte before each field, so the first field is scanned behind a line break.
    for text in (b"\n" + body[:2], body):
        codes = np.frombuffer(text, np.uint8)
        if has_padded_integers(codes, codes[1:], codes[2:]):
            return True
    return False


def _plain_body(data: bytes, layout: Layout, options: Options) -> tuple[memoryview | None, str]:
    """Return the edges with a single delimiter between fields, and that delimiter.

    The edges are None if they may hold comments, a lone quote, or quotes between spaces.
    """
    start = layout.first.offset
    delimiter = layout.delimiter
    marks = DEFAULT_COMMENTS if options.comments is None else options.comments

    def holds(text: bytes) -> bool:
        return data.find(text, start) >= 0

    if any(holds(mark.encode()) for mark in marks):
        return None, delimiter
    if holds(b'"') and (delimiter == SPACES or data.count(b'"', start) % 2):
        return None, delimiter
    if delimiter != SPACES:
        return memoryview(data)[start:], delimiter
    head = b"\n" + data[start : start + SEARCHED_BYTES].replace(b"\r", b"\n")
    if not holds(b" ") and b"\t\t" not in head:
        return memoryview(data)[start:], "\t"
    if holds(b"\t") or any(gap in head for gap in (b"  ", b" \n", b"\n ")):
        return memoryview(_with_single_spaces(data, start)), delimiter
    return memoryview(data)[start:], delimiter


def _with_single_spaces(data: bytes, start: int) -> bytes:
    """Return the data from `start` on, with one space between fields and none around a row."""
    text = data[start:].replace(b"\t", b" ").replace(b"\r", b"\n")
    while len(squeezed := text.replace(b"  ", b" ")) < len(text):
        text = squeezed
    return text.replace(b" \n", b"\n").replace(b"\n ", b"\n").strip()


def _first_width(body: memoryview, delimiter: str) -> int:
    first = bytes(body[:SEARCHED_BYTES]).splitlines()[0].decode(errors="replace")
    return len(next(csv.reader([first], delimiter=delimiter)))


def _read_columns(
    body: memoryview, layout: Layout, delimiter: str, label_type: Any, mark: str
) -> list[Any]:
    """Return the pyarrow columns of the sources, the targets and any weights."""
    import pyarrow as pa
    from pyarrow import csv as arrow_csv

    source, target, weight = layout.columns
    types = {str(source): label_type, str(target): label_type}
    if weight is not None:
        types[str(weight)] = pa.float64()
    table = arrow_csv.read_csv(
        pa.py_buffer(body),
        arrow_csv.ReadOptions(
            column_names=list(map(str, range(layout.width))), block_size=BYTES_AT_ONCE
        ),
        arrow_csv.ParseOptions(delimiter=delimiter),
        arrow_csv.ConvertOptions(
            column_types=types, include_columns=list(types), null_values=[], decimal_point=mark
        ),
    )
    return [table[str(at)] for at in layout.columns if at is not None]


def _listing_of_texts(sources: Any, targets: Any, weights: Any, layout: Layout) -> Listing | None:
    """List edges whose labels are text, or return None if a label needs a closer look.

    Such a label is blank, begins with a quote, holds a line break, or is a name of the header.
    """
    import pyarrow as pa
    from pyarrow import compute

    numbering = number_texts(sources, targets)
    if numbering is None:
        return None
    cells, u, v = numbering
    header = pa.array(layout.header or [], pa.string())
    is_odd = compute.match_substring_regex(cells, r'^\s*("|$)|[\r\n]')
    if compute.any(compute.or_(is_odd, compute.is_in(cells, header))).as_py():
        return None
    return listing_of_cells(cells.to_pylist(), u, v, weights)
