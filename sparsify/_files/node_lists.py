"""A text file that names one node of a graph on each line."""

import re
import unicodedata
from collections.abc import Hashable, Sequence
from pathlib import Path

from .labels import as_texts, from_cell
from .streams import as_utf8, read_source


def read_node_list(path: Path, labels: Sequence[Hashable], encoding: str | None) -> list[Hashable]:
    """Blank lines and comments are skipped, unless the graph has a node of that name."""
    known = dict(zip(as_texts(labels), labels, strict=True))
    unusual = {_plain(name): name for name in known if not name.isascii()}
    text = as_utf8(read_source(path)[0], encoding).decode()
    nodes: dict[Hashable, int] = {}
    for number, line in enumerate(re.split(r"\r\n|\n|\r", text), 1):
        cell = line.strip().rstrip(",;")  # A spreadsheet's empty columns.
        bare = from_cell(cell[1:-1].replace('""', '"') if re.fullmatch('".*"', cell) else cell)
        spellings = line, line.strip(), cell, bare, _plain(bare), unusual.get(_plain(bare))
        name = next((each for each in spellings if each and each in known), None)
        if name is None and (not cell or cell[0] in "#%"):
            continue
        if name is None:
            header = ", or if it is a header, put # before it" * (not nodes)
            raise ValueError(
                f"line {number}, {cell!r:.60}, is not a node of the graph; list one label on each "
                f"line, as the graph spells it (such as {', '.join(list(known)[:3])}){header}"
            )
        if nodes.setdefault(known[name], number) != number:
            raise ValueError(
                f"line {number} repeats node {name!r} of line {nodes[known[name]]}; list it once"
            )
    if not nodes:
        raise ValueError("it names no nodes; list those to keep, one on each line")
    return list(nodes)


def _plain(text: str) -> str:
    """One spelling for accents and spaces that look the same."""
    return unicodedata.normalize("NFC", text).replace("\N{NO-BREAK SPACE}", " ")
