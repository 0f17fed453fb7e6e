"""A file that names some nodes of a graph: one on each line, or in one column of a table."""

import re
import unicodedata
from collections.abc import Hashable, Sequence
from pathlib import Path

from ..._runtime.caching import cached_property
from ..._runtime.warning import warn
from ..columns.names import is_id_name, is_node_name, plain
from ..formats.dense import load_npy
from ..objects.nodes import in_words
from ..tables.column_tables import ColumnTable, TextTable
from ..tables.headers import Start, find_start
from ..tables.labels import as_texts, from_cell, whole_number
from ..tables.lines import Sample, filled_width, split
from ..tables.outline import find_outline
from .opening import open_table
from .options import Options
from .recognition import TEXT_TABLES, named_format
from .sources import Source, naming
from .streams import as_utf8, read_source


class _Spellings:
    """Finds a graph's nodes by the ways in which a table may spell them."""

    def __init__(self, labels: Sequence[Hashable]) -> None:
        self.texts = as_texts(labels)
        self._exact = dict(zip(self.texts, labels, strict=True))

    @cached_property
    def _loose(self) -> dict[str, Hashable]:
        """Built on first use, since it parses every label and most lists spell them exactly."""
        return {_loosely(text): label for text, label in self._exact.items()}

    def node(self, cell: str) -> Hashable | None:
        for text in cell, cell.strip(), from_cell(cell):
            if text in self._exact:
                return self._exact[text]
        return self._loose.get(_loosely(from_cell(cell)))

    def count_known(self, cells: Sequence[str]) -> int:
        return sum(self.node(cell) is not None for cell in cells)


def open_node_list(path: Path) -> Source:
    """Any text is taken for a table, since a list of labels may resemble some format of graphs."""
    with naming(path):
        data, name = read_source(path)
    kind = named_format(name)
    return Source(path, data, kind if kind in ("parquet", "xlsx", "npy") else "table", None)


def read_node_list(
    source: Source, labels: Sequence[Hashable], encoding: str | None, skips_unknown: bool
) -> list[Hashable]:
    """The nodes in the order in which they first appear. A node may be listed several times."""
    spellings = _Spellings(labels)
    cells = _listed_cells(source, spellings, Options(encoding=encoding))
    if not cells:
        raise ValueError("it names no nodes; list those to keep, one on each line")
    found = [spellings.node(cell) for cell in cells]
    nodes = list(dict.fromkeys(node for node in found if node is not None))
    unknown = [cell.strip() for cell, node in zip(cells, found, strict=True) if node is None]
    unknown = list(dict.fromkeys(unknown))
    if not unknown:
        return nodes
    problem = f"the graph lacks {len(unknown):,} of the listed nodes: {in_words(unknown)}"
    if nodes and skips_unknown:
        warn(f"{problem}; they were left out")
        return nodes
    cure = f"spell them as the graph does (such as {', '.join(spellings.texts[:3])})"
    if nodes:
        cure += ", or pass --skip-unknown to leave them out"
    if found[0] is None:
        cure += ". If the first is a header, put # before it"
    raise ValueError(f"{problem}; {cure}")


def _listed_cells(source: Source, spellings: _Spellings, options: Options) -> Sequence[str]:
    if source.kind == "npy":
        return list(map(str, load_npy(source.data).ravel().tolist()))
    if source.kind in TEXT_TABLES:
        # A label may hold a delimiter, so whole lines are tried first.
        lines = _lines(as_utf8(source.data, options.encoding).decode(), spellings)
        if len(lines) == 1 and spellings.node(lines[0]) is None:
            return _cells_of_one_line(lines[0])
        if not lines or spellings.count_known(lines):
            return _without_header(lines, spellings)
    table, options = open_table(source, options, "nodes")
    if isinstance(table, Sample):
        if max(map(filled_width, table.rows)) == 1 and source.kind in TEXT_TABLES:
            return lines
        start = _start_of(table, spellings)
        if start.row == len(table.rows):
            return []
        table = TextTable(table.data, find_outline(table, start, options).with_row_names(), options)
    listing = table.side(_column_of_nodes(table, spellings))
    return [str(listing.labels[at]) for at in listing.u.tolist()]


def _lines(text: str, spellings: _Spellings) -> list[str]:
    """Blank lines and comments are skipped, unless the graph has a node of that name."""
    cells = []
    for line in re.split(r"\r\n|\n|\r", text):
        cell = line.strip().rstrip(",;")  # A spreadsheet adds empty columns.
        if line and spellings.node(line) is not None:
            cells.append(line)
        elif re.fullmatch('"([^"]|"")*"', cell):
            cells.append(cell[1:-1].replace('""', '"'))
        elif cell and cell[0] not in "#%":
            cells.append(cell)
    return cells


def _cells_of_one_line(line: str) -> list[str]:
    """As in 1,3,5 or in a printed list."""
    line = line.strip().removeprefix("[").removesuffix("]")
    delimiter = next((mark for mark in "\t;," if mark in line), " ")
    return [cell for cell in split(line, delimiter) if cell.strip()]


def _without_header(cells: list[str], spellings: _Spellings) -> list[str]:
    if len(cells) < 2 or spellings.node(cells[0]) is not None:
        return cells
    is_word_above_numbers = whole_number(cells[0]) is None and all(
        whole_number(cell) is not None for cell in cells[1:]
    )
    return cells[1:] if is_word_above_numbers or _may_name_labels(cells[0]) else cells


def _start_of(sample: Sample, spellings: _Spellings) -> Start:
    """Above text, a header shows by naming no node. Otherwise it is found as in any table."""
    first = sample.rows[0]
    if any(map(_may_name_labels, first)) and not spellings.count_known(first):
        return Start(1, True)
    if [cell.strip() for cell in first] == ["", "0"]:  # pandas writes a Series so.
        return Start(1, True)
    return find_start(sample, None)


def _column_of_nodes(table: ColumnTable, spellings: _Spellings) -> int:
    """The only column that holds nodes, or the one of them whose name says so."""
    columns = []
    for at in range(len(table.names)):
        cells = table.cells_of(at)
        n_known = spellings.count_known(cells)
        is_named = is_node_name(table.names[at]) and n_known > 0
        if is_named or 2 * n_known > len(cells):
            columns.append(at)
    if not columns:
        return 0
    columns = [at for at in columns if table.names[at] != ""] or columns  # Not an index.
    named = [at for at in columns if is_node_name(table.names[at])]
    if len(named) == 1:
        return named[0]
    if len({tuple(table.cells_of(at)) for at in columns}) > 1:
        raise ValueError(
            f"the columns {[table.names[at] for at in columns]} could all hold the nodes; give the "
            "right one the header node, or save it alone"
        )
    # They agree in their first rows.
    labelled = [at for at in columns if _may_name_labels(table.names[at])]
    return labelled[0] if len(labelled) == 1 else columns[0]


def _may_name_labels(name: Hashable) -> bool:
    return is_node_name(name) or is_id_name(name) or plain(name) in ("name", "label")


def _loosely(text: str) -> str:
    """One spelling for a whole number, and for accents and spaces that look the same."""
    if (number := whole_number(text)) is not None:
        return str(number)
    return unicodedata.normalize("NFC", text).replace("\N{NO-BREAK SPACE}", " ")
