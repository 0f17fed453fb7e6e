"""Tables of links, and two-mode matrices, for a projection."""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._graph.edge_arrays import check_weights
from ..._runtime.warning import warn
from ..._unformed.projection.biadjacency import Links
from ..columns.cells import count_rows
from ..columns.edges import Columns, position_of
from ..columns.links import ONE_LINK_PER_ROW, check_shared_column, choose_link_columns, is_two_mode
from ..columns.names import plain
from ..columns.totals import question_margins
from ..formats.dense import load_npy
from ..formats.matrices import LOADERS
from ..listings import Listing
from ..tables.column_tables import ColumnTable, TextTable
from ..tables.edge_lists import question_first_edge, refuse_hashtags
from ..tables.first_rows import judge_first_row
from ..tables.headers import Start, find_start
from ..tables.layout import Layout, is_konect
from ..tables.lines import Sample, commonest, filled_width
from ..tables.number_tables import number_table
from ..tables.outline import find_outline
from ..tables.rows import Rows
from .opening import open_table
from .options import Options, check_claim
from .points import row_labels
from .recognition import has_banner
from .sources import Source


class LinkTable(NamedTuple):
    links: Links
    columns: Sequence[Hashable]  # Those that were used.


def read_links(source: Source, options: Options, kept: str) -> LinkTable:
    """`kept` is the column of the nodes; for a matrix, 0 keeps its rows and 1 its columns."""
    if source.kind == "npy":
        return _of_matrix(load_npy(source.data), None, None, kept)
    if source.kind in LOADERS and (source.kind != "mtx" or has_banner(source.data)):
        return _of_matrix(LOADERS[source.kind](source.data, options), None, None, kept)
    table, options = open_table(source, options, "links")
    ends = [end for end in options[:2] if end is not None]
    may_be_matrix = source.asked == "matrix" or (source.asked != "edgelist" and not ends)
    if may_be_matrix and (links := _as_two_mode(table, options, kept, source.asked == "matrix")):
        return links
    skipped = 0
    if isinstance(table, Sample):
        table, options = _text_table(table, options, kept, ends[-1] if ends else None)
        skipped = table.outline.skipped
    nodes = position_of(table.names, "project", kept)
    others = [end for end in ends if position_of(table.names, "target", end) != nodes] or ends
    if len(others) > 1:
        raise ValueError(f"{kept!r} is neither source= nor target=; leave out source=")
    target = others[0] if others else None
    columns = choose_link_columns(table, nodes, target, options.weight, skipped)
    return _of_rows(table, columns, options, is_guessed=target is None and not skipped)


def _text_table(
    sample: Sample, options: Options, kept: str, target: Hashable | None
) -> tuple[TextTable, Options]:
    start = find_start(sample, options.header, (kept, target))
    if start.row == len(sample.rows):
        raise ValueError("the file lists no links, only a header; export it again")
    if options.header is None and not start.has_header and not is_konect(sample):
        start, doubt, _ = judge_first_row(sample, start.row, partial(_pairs, options), True)
        if doubt is not None:
            warn(doubt)
    has_header = start.has_header
    outline = find_outline(sample, start, options).of_pairs()
    # A spreadsheet pads short rows, but below a header a blank is only a missing value.
    widths = list(map(len if has_header else filled_width, outline.body))
    is_ragged = 4 * widths.count(commonest(widths)) < 3 * len(widths)
    if min(widths) < 2 < max(widths) or (is_ragged and options.weight is not None):
        raise ValueError(f"its rows differ in length, but {ONE_LINK_PER_ROW}")
    if is_konect(sample) and outline.width > 2 and options.weight == "weight":
        options = options._replace(weight=2)  # Any fourth column holds times.
    return TextTable(sample.data, outline, options), options


def _pairs(options: Options, sample: Sample, start: Start) -> Listing:
    """The first two columns, with their labels pooled as those of edges are."""
    outline = find_outline(sample, start, options)
    if outline.width < 2:
        raise ValueError(f"its rows differ in length, but {ONE_LINK_PER_ROW}")
    layout = Layout(**vars(outline), columns=Columns(0, 1, None))
    return Rows(sample.data, layout, options).listing()


def _of_rows(table: ColumnTable, columns: Columns, options: Options, is_guessed: bool) -> LinkTable:
    nodes, groups = table.side(columns.source, columns.weight), table.side(columns.target)
    labels, shape = (*nodes.labels, *groups.labels), (len(nodes.labels), len(groups.labels))
    both = Listing(labels, nodes.u, groups.u + shape[0], nodes.weights, None, nodes.place)
    check_weights(both.weights, both.name)
    if is_guessed:
        check_shared_column(table, columns, nodes.u, groups.u)
    if isinstance(table, TextTable):
        refuse_hashtags(table.data, layout := table.layout(columns), options)
        for doubt in question_first_edge(both, layout, options) if layout.header is None else ():
            warn(doubt)
    matrix = sparse.coo_array((nodes.weights, (nodes.u, groups.u)), shape)
    used = [table.names[at] for at in columns if at is not None]
    return LinkTable(Links(matrix, nodes.labels, groups.labels), used)


def _as_two_mode(
    table: ColumnTable | Sample, options: Options, kept: str, is_asked: bool
) -> LinkTable | None:
    """None if the table lists links."""
    if isinstance(table, Sample):
        if not is_asked and (is_konect(table) or options.weight not in ("weight", None)):
            return None
        try:
            table, _ = number_table(table, options)
        except ValueError:
            if is_asked:
                raise
            return None
    names, first = table.names, table.cells_of(0)
    has_side = names[0] == "" or not table.is_numeric(0)
    columns, is_by_name = range(has_side, len(names)), has_side and plain(kept) == plain(names[0])
    # Under a blank corner, a count of the rows is also what pandas writes before links.
    has_row_names = names[0] == "" and (not count_rows(first, 1) or kept == "0")
    is_shaped = not has_side or len(set(first)) == len(first)
    is_shaped = is_shaped and len(names) > 2 and (is_by_name or kept in ("0", "1"))
    if not is_asked and not (is_shaped and is_two_mode(table, columns, has_row_names)):
        if is_shaped and has_side and is_two_mode(table, columns, True) and options.header is None:
            raise ValueError(
                'this could be a two-mode matrix or a list of links; pass format="matrix" or '
                'format="edgelist"'
            )
        return None
    values = table.numbers(columns, "value", "correct it")
    rows = row_labels(table, 0) if has_side else None
    top = names[has_side:] if isinstance(names[0], str) else None
    question_margins(values, rows or range(len(values)), top or columns)
    return _of_matrix(np.where(np.isnan(values), 0, values), rows, top, "0" if is_by_name else kept)


def _of_matrix(
    matrix: Any, rows: Sequence[Hashable] | None, top: Sequence[Hashable] | None, kept: str
) -> LinkTable:
    if kept not in ("0", "1"):
        raise ValueError(
            "this is a two-mode matrix; pass project=0 to join its rows, or project=1 its columns"
        )
    if getattr(matrix, "ndim", 0) != 2:
        raise ValueError("a two-mode matrix has rows and columns; save one, or a table of links")
    check_claim(max(matrix.shape), matrix.size, matrix.size)
    rows, top = rows or range(matrix.shape[0]), top or range(matrix.shape[1])
    if kept == "1" and len(set(top)) < len(top):
        raise ValueError("two columns have the same name; give each its own")
    return LinkTable(Links(matrix, rows) if kept == "0" else Links(matrix.T, top), top)
