"""Edge lists: CSV, TSV, whitespace, SNAP, KONECT and NetworkX's own."""

import re
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from ..._graph.network import AnyEdges
from ..._runtime.types import Floats, Ints
from ..._runtime.warning import warn
from ..columns.cells import look_like_years
from ..columns.edges import check_columns
from ..columns.names import named_ends
from ..columns.totals import question_last_row
from ..files.options import Options
from ..listings import Listing, numbered
from ..sizes import MANY_ROWS, ROWS_AT_ONCE
from .first_rows import judge_first_row
from .headers import Start, find_start
from .labels import are_integers, as_cells, as_texts, look_like_integers, quoted
from .layout import Layout, find_layout, is_konect, konect_kind
from .lines import SPACES, Line, Sample, is_comment, split, with_cells, with_line
from .numbers import is_number, look_like_dates
from .rows import Rows
from .same_table import kept_rows
from .tables import Table

# Names such as node1 and node2 suggest a header. They prove nothing, since BRCA1 and BRCA2 match.
_PAIR_OF_NAMES = re.compile(r"(\D{3,})[1a]\n\1[2b]", re.IGNORECASE)


def read_edge_list(sample: Sample, options: Options, must_count: bool) -> Table | None:
    """Read each row as an edge. Returns None if there is only a header.

    `must_count` says that the format begins with a line of counts.
    """
    start = find_start(sample, options.header, (options.source, options.target))
    if start.row == len(sample.rows):
        refuse_hashtags(sample.data, None, options)
        return None
    if options.header is not None or start.has_header or is_konect(sample):
        return _read_from(sample, start, options)

    last_read: dict[Start, Table] = {}  # A large file is not read again below its line of counts.

    def list_rows(part: Sample, below: Start) -> Listing:
        table = _read_from(part, below, options)
        if part is sample:
            last_read[below] = table
        return table.listing

    verdict = judge_first_row(sample, start.row, list_rows)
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
    """Return a table whose `rewrite` also updates this cell of the line of counts."""
    old_count = int(split(line.text, delimiter)[cell])

    def rewrite(weights: Floats) -> bytes:
        assert table.rewrite is not None
        data = table.rewrite(weights)
        count = len(kept_rows(weights)) * old_count // len(weights)
        return with_line(data, line, with_cells(line.text, delimiter, {cell: str(count)}))

    return table._replace(rewrite=rewrite)


def _read_from(sample: Sample, start: Start, options: Options) -> Table:
    layout = find_layout(sample, start, options)
    refuse_hashtags(sample.data, layout, options)
    rows = Rows(sample.data, layout, options)
    listing = rows.listing()
    doubts = []
    if layout.header is None:
        _refuse_timestamps(listing, layout, options)
        doubts = question_first_edge(listing, layout, options)
    doubts += question_last_row(sample.data, listing)
    if options.source is None and not is_konect(sample):
        check_columns(layout, layout.columns, listing, layout.skipped)

    kind = konect_kind(sample)
    if kind == "bip":
        listing = _with_sides_apart(listing)
    elif kind == "asym" or any(re.match(r"(?i)#\s*directed\b", text) for text in layout.remarks):
        listing = listing._replace(directed=True)

    titles = layout.header or [f"column {at}" for at in range(layout.width)]
    unused = [name for at, name in enumerate(titles) if name and at not in layout.columns]
    used = [layout.names[at] for at in layout.columns if at is not None]
    has_weights = layout.columns.weight is not None
    return Table(listing, rows.rewrite, unused, doubts, used=used, has_weights=has_weights)


def _with_sides_apart(listing: Listing) -> Listing:
    """Label each node by its side, since KONECT numbers the two sides of a graph separately."""
    names = np.array(listing.labels).astype(str)
    labels, u, v = numbered(
        np.char.add("left ", names)[listing.u], np.char.add("right ", names)[listing.v]
    )
    return listing._replace(labels=labels, u=u, v=v)


def write_edge_list(graph: AnyEdges, stream: BinaryIO, delimiter: str, apostrophes: bool) -> None:
    cells = [quoted(cell, delimiter) for cell in as_cells(graph.labels, apostrophes)]
    header = delimiter.join(["source", "target", "weight"])
    if delimiter == SPACES:
        header = f"# {header}"
    stream.write(f"{header}\n".encode())
    write_rows(stream, cells, *graph.with_loops(), delimiter)


def write_ncol(graph: AnyEdges, stream: BinaryIO) -> None:
    """Write the edges without a header, comments or quotes, which igraph would take for nodes."""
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
    for first in range(0, len(u), ROWS_AT_ONCE):
        batch = slice(first, first + ROWS_AT_ONCE)
        rows = zip(u[batch].tolist(), v[batch].tolist(), values[batch].tolist(), strict=True)
        text = "".join([f"{cells[a]}{delimiter}{cells[b]}{delimiter}{x!r}\n" for a, b, x in rows])
        stream.write(text.encode())


def refuse_hashtags(data: bytes, layout: Layout | None, options: Options) -> None:
    """Raise if a comment could be an edge, since hashtags as labels would vanish without a word."""
    if options.comments is not None or (layout is not None and layout.has_numeric_ends):
        return
    if b"#" not in data and b"%" not in data:
        return
    for match in re.finditer(rb"(?m)^[#%][^\s#%][^\r\n]*", data):
        text = match[0].decode()
        if _looks_like_edge(text, layout) and is_comment(text, options):
            number = data.count(b"\n", 0, match.start()) + 1
            raise ValueError(
                f"line {number} could be a comment or an edge: {text[:60]!r}; "
                f'pass comments="" to read such lines, or comments="{text[0]}" to skip them'
            )


def _looks_like_edge(text: str, layout: Layout | None) -> bool:
    """Would this line pass for a row? If there are no rows, it must begin with two hashtags."""
    if layout is None:
        return re.match(r"\S+[\s,;]#\w", text) is not None
    cells = text.split() if layout.delimiter == SPACES else split(text, layout.delimiter)
    if len(cells) != layout.width or named_ends(cells):
        return False
    weight = layout.columns.weight
    return weight is None or is_number(cells[weight])


def _refuse_timestamps(listing: Listing, layout: Layout, options: Options) -> None:
    """Raise if a column without a name was taken for weights or nodes, but seems to hold times."""
    column = layout.columns.weight
    if options.weight != "weight" or column is None:
        return
    weights = listing.weights
    are_years = column < layout.columns.source and look_like_years(weights[:MANY_ROWS].tolist())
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
    """Return a warning if the first edge may be a header.

    Over columns of text, a header with unknown names looks like an edge. It shows only in that its
    two nodes occur nowhere else.
    """
    if options.header is not None or layout.has_numeric_ends or layout.columns.weight is not None:
        return []
    u, v = listing.u, listing.v
    degrees = np.bincount(np.concatenate([u, v]))
    is_alone = (degrees[u] == 1) & (degrees[v] == 1)
    if layout.header_line or len(u) < 2 or not is_alone[0]:
        return []
    names = f"{listing.labels[u[0]]}\n{listing.labels[v[0]]}"
    may_be_chance = len(u) <= MANY_ROWS and is_alone[1:].any()
    if may_be_chance and not _PAIR_OF_NAMES.fullmatch(names):
        return []
    return [
        f"{listing.name(0)} was read as an edge, but its nodes occur nowhere else; pass "
        "header=True if it is a header, or header=False"
    ]


def _count_up_over_repeats(listing: Listing) -> bool:
    """Do the weights ascend while pairs repeat? A log of contacts does so, whatever its clock."""
    weights = listing.weights
    if len(weights) < MANY_ROWS or (weights[1:] < weights[:-1]).any():
        return False
    if len(np.unique(weights)) < MANY_ROWS:
        return False
    n_pairs = len(np.unique((listing.u.astype(np.int64) << 32) | listing.v))
    return n_pairs < 0.9 * len(weights)


def _starts_with_times(listing: Listing) -> bool:
    """Does the first column hold times, while the second shares its values with the third?"""
    head = slice(ROWS_AT_ONCE)
    first = _labels_at(listing.labels, listing.u[head])
    second = _labels_at(listing.labels, listing.v[head])
    third = set(listing.weights[head].tolist())
    third_is_like_second = len(third & second) > len(third) / 2
    first_is_like_second = len(first & second) > len(second) / 2
    if first_is_like_second or not third_is_like_second:
        return False
    times = np.array([label for label in first if isinstance(label, int)], float)
    first_ascends = bool((np.diff(listing.u[head]) >= 0).all())
    third_is_varied = len(third) > max(MANY_ROWS, len(second) / 2)
    return look_like_dates(times) or (first_ascends and third_is_varied)


def _labels_at(labels: Sequence[object], indices: Ints) -> set[object]:
    return {labels[at] for at in np.unique(indices).tolist()}
