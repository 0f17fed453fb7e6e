"""Edge lists: CSV, TSV, whitespace, SNAP, KONECT and NetworkX's own."""

import re
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from ..._graph.edge_list import EdgeList
from ..._runtime.types import Floats, Ints
from ..._runtime.warning import warn
from ..columns.cells import look_like_years
from ..columns.edges import check_columns
from ..columns.names import named_ends
from ..files.options import Options
from ..listings import Listing, numbered
from .first_rows import judge_first_row
from .headers import Start, find_start
from .labels import are_integers, as_cells, as_texts, look_like_integers, quoted
from .layout import Layout, find_layout, is_konect, konect_kind
from .lines import SPACES, Line, Sample, is_comment, split, with_cells
from .numbers import is_number, look_like_dates
from .rows import Rows
from .same_table import kept_rows
from .tables import Table

_MANY = 20  # Rows or values, before a pattern in them means anything.
_PAIR_OF_NAMES = re.compile(r"(\D{3,})[1a]\n\1[2b]", re.IGNORECASE)  # But so are BRCA1 and BRCA2.
_TOTALS = re.compile(rb"\W*(grand )?(totals?|sum)\b", re.IGNORECASE)
_LONGEST_TOTALS = 2**12  # Bytes of such a row.
_ROWS_AT_ONCE = 100_000


def read_edge_list(sample: Sample, options: Options, must_count: bool) -> Table | None:
    """None if there is only a header. `must_count` if the format begins with a line of counts."""
    start = find_start(sample, options.header, (options.source, options.target))
    if start.row == len(sample.rows):
        refuse_hashtags(sample.data, None, options)
        return None
    if options.header is not None or start.has_header or is_konect(sample):
        return _read_from(sample, start, options)

    last_read: dict[Start, Table] = {}  # A large file is not read again below its line of counts.

    def listing(part: Sample, below: Start) -> Listing:
        table = _read_from(part, below, options)
        if part is sample:
            last_read[below] = table
        return table.listing

    verdict = judge_first_row(sample, start.row, listing)
    line = sample.head.lines[start.row]
    if must_count and verdict.counting_cell is None:
        raise ValueError(
            "it lacks a banner such as '%%MatrixMarket matrix coordinate real symmetric', and line "
            f"{line.number} does not count the nodes and the rows below it; "
            "pass header=True to skip that line, or header=False if it is an edge"
        )
    table = last_read.get(verdict.start) or _read_from(sample, verdict.start, options)
    if verdict.doubt is not None:
        table = table._replace(doubts=[verdict.doubt])
    if verdict.start != start and verdict.counting_cell is not None:
        table = _recounting(table, line, verdict.counting_cell, sample.delimiter)
    return table


def _recounting(table: Table, line: Line, cell: int, delimiter: str) -> Table:
    """When the table is written again, this cell of the line of counts gets the new number."""
    old_count = int(split(line.text, delimiter)[cell])

    def rewrite(weights: Floats) -> bytes:
        assert table.rewrite is not None
        data = table.rewrite(weights)
        count = len(kept_rows(weights)) * old_count // len(weights)
        counts = with_cells(line.text, delimiter, {cell: str(count)}).encode()
        return data[: line.offset] + counts + data[line.offset + len(line.text.encode()) :]

    return table._replace(rewrite=rewrite)


def _read_from(sample: Sample, start: Start, options: Options) -> Table:
    layout = find_layout(sample, start, options)
    refuse_hashtags(sample.data, layout, options)
    rows = Rows(sample.data, layout, options)
    listing, doubts = rows.listing(), []
    if layout.header is None:
        _question_unnamed_columns(listing, layout, options)
        doubts = question_first_edge(listing, layout, options)
    doubts += _question_last_row(sample.data, listing)
    if options.source is None and not is_konect(sample):
        check_columns(layout, layout.columns, listing, layout.skipped)
    if (kind := konect_kind(sample)) == "bip":  # Each side has its own numbers.
        names = np.array(listing.labels).astype(str)
        labels, u, v = numbered(
            np.char.add("left ", names)[listing.u], np.char.add("right ", names)[listing.v]
        )
        listing = listing._replace(labels=labels, u=u, v=v)
    elif kind == "asym" or any(re.match(r"(?i)#\s*directed\b", each) for each in layout.remarks):
        listing = listing._replace(directed=True)
    titles = layout.header or [f"column {at}" for at in range(layout.width)]
    unused = [name for at, name in enumerate(titles) if name and at not in layout.columns]
    used = [layout.names[at] for at in layout.columns if at is not None]
    has_weights = layout.columns.weight is not None
    return Table(listing, rows.rewrite, unused, doubts, used=used, has_weights=has_weights)


def write_edge_list(graph: EdgeList, stream: BinaryIO, delimiter: str, apostrophes: bool) -> None:
    cells = [quoted(cell, delimiter) for cell in as_cells(graph.labels, apostrophes)]
    header = delimiter.join(["source", "target", "weight"])
    stream.write(f"{'# ' * (delimiter == SPACES)}{header}\n".encode())
    write_rows(stream, cells, *graph.with_loops(), delimiter)


def write_ncol(graph: EdgeList, stream: BinaryIO) -> None:
    """It has no header, comments or quotes, which igraph would take for nodes."""
    cells = as_texts(graph.labels)
    for cell in cells:
        if not re.fullmatch(r'[^\s"#%]\S*', cell):
            raise ValueError(f"NCOL cannot hold the label {cell!r}; write a .csv file instead")
    if not are_integers(graph.labels) and look_like_integers(cells):
        warn("NCOL cannot mark labels as text, so these will be read as integers; write .csv")
    write_rows(stream, cells, *graph.with_loops(), SPACES)


def write_rows(
    stream: BinaryIO, cells: list[str], u: Ints, v: Ints, values: Floats, delimiter: str
) -> None:
    for first in range(0, len(u), _ROWS_AT_ONCE):
        rows = zip(
            *(each[first : first + _ROWS_AT_ONCE].tolist() for each in (u, v, values)), strict=True
        )
        text = "".join([f"{cells[a]}{delimiter}{cells[b]}{delimiter}{x!r}\n" for a, b, x in rows])
        stream.write(text.encode())


def refuse_hashtags(data: bytes, layout: Layout | None, options: Options) -> None:
    """Hashtags as labels would otherwise vanish without a word."""
    if options.comments is not None or (layout is not None and layout.has_numeric_ends):
        return
    if b"#" not in data and b"%" not in data:
        return
    for match in re.finditer(rb"(?m)^[#%][^\s#%][^\r\n]*", data):
        text = match[0].decode()
        if layout is None:
            looks_like_edge = re.match(r"\S+[\s,;]#\w", text) is not None
        else:
            cells = text.split() if layout.delimiter == SPACES else split(text, layout.delimiter)
            weight = layout.columns.weight
            looks_like_edge = len(cells) == layout.width and not named_ends(cells)
            looks_like_edge = looks_like_edge and (weight is None or is_number(cells[weight]))
        if looks_like_edge and is_comment(text, options):
            raise ValueError(
                f"line {data.count(10, 0, match.start()) + 1} could be a comment or an edge: "
                f'{text[:60]!r}; pass comments="" to read such lines, or comments="{text[0]}" to '
                "skip them"
            )


def _question_unnamed_columns(listing: Listing, layout: Layout, options: Options) -> None:
    weights, column = listing.weights, layout.columns.weight
    if options.weight == "weight" and column is not None:
        are_years = column < layout.columns.source and look_like_years(weights[:_MANY].tolist())
        if are_years or look_like_dates(weights) or _count_up_over_repeats(listing):
            raise ValueError(
                f"column {column}, counting from 0, looks like timestamps; pass weight=None to "
                f"give each row weight 1, or weight={column} if those are weights"
            )
        if options.source is None and layout.has_numeric_ends and _starts_with_times(listing):
            raise ValueError(
                "the first column looks like timestamps, and the other two like nodes; pass "
                "source=1, target=2 and weight=None, or source=0 and target=1 if it is not so"
            )


def question_first_edge(listing: Listing, layout: Layout, options: Options) -> list[str]:
    """Over columns of text, a header with unknown names looks like an edge."""
    u, v = listing.u, listing.v
    if options.header is not None or layout.has_numeric_ends or layout.columns.weight is not None:
        return []
    degrees = np.bincount(np.concatenate([u, v]))
    is_alone = (degrees[u] == 1) & (degrees[v] == 1)
    if layout.header_line or len(u) < 2 or not is_alone[0]:
        return []
    names = f"{listing.labels[u[0]]}\n{listing.labels[v[0]]}"
    if len(u) <= _MANY and is_alone[1:].any() and not _PAIR_OF_NAMES.fullmatch(names):
        return []
    return [
        f"{listing.name(0)} was read as an edge, but its nodes occur nowhere else; pass "
        "header=True if it is a header, or header=False"
    ]


def _question_last_row(data: bytes, listing: Listing) -> list[str]:
    """A spreadsheet's row of totals has sums where the ends stand, and no other row has those."""
    last_line = data[-_LONGEST_TOTALS:].rstrip().splitlines()[-1:]
    if len(listing.u) < 2 or not _TOTALS.match(b"".join(last_line)):
        return []
    ends = listing.u[-1], listing.v[-1]
    if np.isin(listing.u[:-1], ends).any() or np.isin(listing.v[:-1], ends).any():
        return []
    row = listing.name(len(listing.u) - 1)
    return [f"{row} was read as an edge, but looks like a row of totals; remove it if so"]


def _count_up_over_repeats(listing: Listing) -> bool:
    """As in a log of contacts, whose clock starts anywhere."""
    weights = listing.weights
    if (
        len(weights) < _MANY
        or (weights[1:] < weights[:-1]).any()
        or len(np.unique(weights)) < _MANY
    ):
        return False
    return len(np.unique(listing.u.astype(np.int64) << 32 | listing.v)) < 0.9 * len(weights)


def _starts_with_times(listing: Listing) -> bool:
    """The second column shares its values with the third, and not with the first."""
    head = slice(100_000)
    first, second = (set(_labels_at(listing.labels, end[head])) for end in (listing.u, listing.v))
    third = set(listing.weights[head].tolist())
    if len(third & second) <= len(third) / 2 or len(first & second) > len(second) / 2:
        return False
    times = np.array([label for label in first if isinstance(label, int)], float)
    count_up = bool((np.diff(listing.u[head]) >= 0).all())
    return look_like_dates(times) or (count_up and len(third) > max(_MANY, len(second) / 2))


def _labels_at(labels: Sequence[object], indices: Ints) -> list[object]:
    return [labels[at] for at in np.unique(indices).tolist()]
