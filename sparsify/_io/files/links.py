"""Tables of links, and two-mode matrices, for a projection.

Both say which nodes belong to which groups. A table of links has a row for each membership, and a
two-mode matrix has the nodes along one side and the groups along the other. Unless the user has
said which it is, a table is tried as a matrix first.
"""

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
    columns: Sequence[Hashable]  # These are the names of the columns that were used.


def read_links(source: Source, options: Options, kept: str) -> LinkTable:
    """Read the links between nodes and groups.

    `kept` is the column of the nodes. For a matrix, "0" keeps its rows and "1" its columns.
    """
    if source.kind == "npy":
        return _links_of_matrix(load_npy(source.data), kept)
    if source.kind in LOADERS and (source.kind != "mtx" or has_banner(source.data)):
        return _links_of_matrix(LOADERS[source.kind](source.data, options), kept)

    table, options = open_table(source, options, "links")
    named_ends = [end for end in (options.source, options.target) if end is not None]
    is_matrix_asked = source.asked == "matrix"
    if is_matrix_asked or (source.asked != "edgelist" and not named_ends):
        links = _read_as_two_mode(table, options, kept, is_matrix_asked)
        if links is not None:
            return links

    skipped = 0
    if isinstance(table, Sample):
        last_named = named_ends[-1] if named_ends else None
        table, options = _text_table(table, options, kept, last_named)
        skipped = table.outline.skipped
    nodes = position_of(table.names, "project", kept)
    target = _named_group_column(table, named_ends, nodes, kept)
    columns = choose_link_columns(table, nodes, target, options.weight, skipped)
    return _links_of_rows(table, columns, options, is_guessed=target is None and not skipped)


def _named_group_column(
    table: ColumnTable, named_ends: Sequence[Hashable], nodes: int, kept: str
) -> Hashable | None:
    """Return whichever of source= and target= is not the column of the nodes, if any is given."""
    others = [end for end in named_ends if position_of(table.names, "target", end) != nodes]
    candidates = others or named_ends
    if len(candidates) > 1:
        raise ValueError(f"{kept!r} is neither source= nor target=; leave out source=")
    return candidates[0] if candidates else None


def _text_table(
    sample: Sample, options: Options, kept: str, target: Hashable | None
) -> tuple[TextTable, Options]:
    """Find where the links begin, and return their table with the options to read it by."""
    start = find_start(sample, options.header, (kept, target))
    if start.row == len(sample.rows):
        raise ValueError("the file lists no links, only a header; export it again")
    if options.header is None and not start.has_header and not is_konect(sample):
        list_pairs = partial(_list_pairs, options)
        start, doubt, _ = judge_first_row(sample, start.row, list_pairs, is_two_mode=True)
        if doubt is not None:
            warn(doubt)
    outline = find_outline(sample, start, options).of_pairs()
    # A spreadsheet pads short rows, but below a header a blank is only a missing value.
    width_of = len if start.has_header else filled_width
    widths = [width_of(row) for row in outline.body]
    is_ragged = 4 * widths.count(commonest(widths)) < 3 * len(widths)
    if min(widths) < 2 < max(widths) or (is_ragged and options.weight is not None):
        raise ValueError(f"its rows differ in length, but {ONE_LINK_PER_ROW}")
    if is_konect(sample) and outline.width > 2 and options.weight == "weight":
        options = options._replace(weight=2)  # Any fourth column holds times.
    return TextTable(sample.data, outline, options), options


def _list_pairs(options: Options, sample: Sample, start: Start) -> Listing:
    """List the first two columns, with their labels pooled as those of edges are."""
    outline = find_outline(sample, start, options)
    if outline.width < 2:
        raise ValueError(f"its rows differ in length, but {ONE_LINK_PER_ROW}")
    layout = Layout(**vars(outline), columns=Columns(0, 1, None))
    return Rows(sample.data, layout, options).listing()


def _links_of_rows(
    table: ColumnTable, columns: Columns, options: Options, is_guessed: bool
) -> LinkTable:
    """Read a link from each row. `is_guessed` says that the column of groups was our choice."""
    nodes = table.side(columns.source, columns.weight)
    groups = table.side(columns.target)
    n_nodes = len(nodes.labels)
    n_groups = len(groups.labels)
    # The checks that were made for edges see the links as a graph on the nodes and the groups.
    labels = (*nodes.labels, *groups.labels)
    bipartite = Listing(labels, nodes.u, groups.u + n_nodes, nodes.weights, place=nodes.place)
    check_weights(bipartite.weights, bipartite.name)
    if is_guessed:
        check_shared_column(table, columns, nodes.u, groups.u)
    if isinstance(table, TextTable):
        layout = table.layout(columns)
        refuse_hashtags(table.data, layout, options)
        if layout.header is None:
            for doubt in question_first_edge(bipartite, layout, options):
                warn(doubt)
    matrix = sparse.coo_array((nodes.weights, (nodes.u, groups.u)), (n_nodes, n_groups))
    used = [table.names[at] for at in columns if at is not None]
    return LinkTable(Links(matrix, nodes.labels, groups.labels), used)


def _read_as_two_mode(
    table: ColumnTable | Sample, options: Options, kept: str, is_asked: bool
) -> LinkTable | None:
    """Read the table as a two-mode matrix, or return None if it lists links.

    If `is_asked`, the user has said that it is a matrix, so it is read as one or refused.
    """
    if isinstance(table, Sample):
        if not is_asked and (is_konect(table) or options.weight not in ("weight", None)):
            return None
        try:
            table, _ = number_table(table, options)
        except ValueError:
            if is_asked:
                raise
            return None

    names = table.names
    first_cells = table.cells_of(0)
    has_label_column = names[0] == "" or not table.is_numeric(0)
    first_value_column = 1 if has_label_column else 0
    columns = range(first_value_column, len(names))
    keeps_rows_by_name = has_label_column and plain(kept) == plain(names[0])
    if not is_asked:
        repeats_labels = has_label_column and len(set(first_cells)) < len(first_cells)
        names_a_side = keeps_rows_by_name or kept in ("0", "1")
        if repeats_labels or len(names) <= 2 or not names_a_side:
            return None
        # Under a blank corner, a count of the rows is also what pandas writes before links.
        has_row_names = names[0] == "" and (not count_rows(first_cells, 1) or kept == "0")
        if not is_two_mode(table, columns, has_row_names):
            if has_label_column and is_two_mode(table, columns, True) and options.header is None:
                raise ValueError(
                    'this could be a two-mode matrix or a list of links; pass format="matrix" or '
                    'format="edgelist"'
                )
            return None

    values = table.numbers(columns, "value", "correct it")
    row_names = row_labels(table, 0) if has_label_column else None
    column_names = names[first_value_column:] if isinstance(names[0], str) else None
    question_margins(values, row_names or range(len(values)), column_names or columns)
    matrix = np.where(np.isnan(values), 0, values)
    return _links_of_matrix(matrix, "0" if keeps_rows_by_name else kept, row_names, column_names)


def _links_of_matrix(
    matrix: Any,
    kept: str,
    row_names: Sequence[Hashable] | None = None,
    column_names: Sequence[Hashable] | None = None,
) -> LinkTable:
    """Take the rows for the nodes if `kept` is "0", and the columns if it is "1"."""
    if kept not in ("0", "1"):
        raise ValueError(
            "this is a two-mode matrix; pass project=0 to join its rows, or project=1 its columns"
        )
    if getattr(matrix, "ndim", 0) != 2:
        raise ValueError("a two-mode matrix has rows and columns; save one, or a table of links")
    check_claim(max(matrix.shape), matrix.size, room=matrix.size)
    row_names = row_names or range(matrix.shape[0])
    column_names = column_names or range(matrix.shape[1])
    if kept == "0":
        return LinkTable(Links(matrix, row_names), column_names)
    if len(set(column_names)) < len(column_names):
        raise ValueError("two columns have the same name; give each its own")
    return LinkTable(Links(matrix.T, column_names), column_names)
