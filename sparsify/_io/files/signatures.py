"""Telling formats by their contents, so that none is mistaken for a table.

Some formats that are not read, such as DIMACS and LGL, could pass for a list of edges and give a
wrong graph. They are recognised too, and refused with advice on how to convert them.
"""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ..sizes import SEARCHED_BYTES
from ..tables.numbers import is_number
from .archives import format_suffix, zipped_format

# So many bytes are searched for the line that marks TGF, since all its nodes come before that.
_TGF_HEAD = 2**24
_BINARY = {
    rb"(?s)PAR1.{0,60}[\0-\x08\x0e-\x19]": "parquet",  # PAR1 is also a gene.
    rb"\x93NUMPY": "npy",
    rb"MATLAB \d\.\d MAT-file": "mat",
}
_TEXT = {
    r"\s*%+\s*matrixmarket": "mtx",
    r"(?s)\s*(?=<).*?<(\w+:)?graphml[\s>/]": "graphml",
    r"(?s)\s*(?=<).*?<(\w+:)?gexf[\s>/]": "gexf",
    r"(\s|%.*+\n)*+\*(vertices|network)\s|(.*+\n){0,20}?[ \t]*+\*vertices[ \t]+\d+\s": "pajek",
    r'(\s|#.*\n|(creator|version)\s+("[^"]*"|.*))*+graph\s*\[': "gml",
}
_OTHER_BINARY = {
    rb"(?s).{257}ustar[\0 ]": "a tar archive; unpack it and name the file to read",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "packed with zstd, 7-Zip or RAR; unpack it first",
    rb"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls); save it as CSV or .xlsx",
    rb"\x89HDF\r\n": "HDF5; load the matrix with h5py, and pass that",
}
_NO_GRAPH = r'\s*(\{\s*"|\[\s*[\[{]|<[?!]|<html|version https://git-lfs)'


def recognised_format(path: Path, data: bytes) -> str | None:
    """Return the format that the contents show, or None to leave it to the name.

    A format that is known but not read raises a ValueError.
    """
    if re.match(rb"\x80[\x02-\x05]", data) or path.suffix in (".pkl", ".pickle", ".gpickle"):
        raise ValueError(
            "pickles are never read, since they can run code; if you trust it, load it yourself "
            "and save the graph with write_graph"
        )
    if kind := zipped_format(data):
        return kind
    for magic, kind in _BINARY.items():
        if re.match(magic, data):
            return kind
    for magic, what in _OTHER_BINARY.items():
        if re.match(magic, data):
            raise ValueError(f"this is {what}")
    text = _head_as_text(data, SEARCHED_BYTES)
    for pattern, kind in _TEXT.items():
        if re.match(pattern, text, re.IGNORECASE):
            return kind
    _refuse_unread_formats(path, data, text)
    if re.match(_NO_GRAPH, text, re.IGNORECASE):
        raise ValueError(
            "this looks like JSON, a web page or a pointer to a file, and not like a graph in a "
            "format that is read; convert it to CSV or GraphML, or pass format="
        )
    return None


def _head_as_text(data: bytes, size: int) -> str:
    """Decode the first bytes just well enough to show their layout, whatever the encoding.

    A last line that was cut is left out, unless it is the only one.
    """
    # Without its zero bytes and byte-order mark, ASCII text in UTF-16 or UTF-32 is plain ASCII.
    head = data[:size].translate(None, b"\0").lstrip(b"\xef\xbb\xbf\xfe\xff")
    text = head.decode(errors="replace").replace("\r\n", "\n").replace("\r", "\n")
    if len(data) <= size:
        return text + "\n"
    last_break = text.rfind("\n")
    return text if last_break < 0 else text[: last_break + 1]


def _refuse_unread_formats(path: Path, data: bytes, text: str) -> None:
    name = _unread_format(path, data, text)
    if name is not None:
        raise ValueError(
            f"this is in the {name} format, which is not read; {_UNREAD[name].cure}. "
            'If it is a plain list of edges after all, pass format="edgelist"'
        )


def _unread_format(path: Path, data: bytes, text: str) -> str | None:
    """Name the format by the contents, or else by the suffix unless the text is a plain table."""
    for name, unread in _UNREAD.items():
        if unread.matches(text, data):
            return name
    suffix = format_suffix(path)
    for name, unread in _UNREAD.items():
        if suffix in unread.suffixes and not _is_plain_table(text):
            return name
    return None


def _is_plain_table(text: str) -> bool:
    """Tell whether all rows have two cells, or all three, with no marks of another format."""
    rows = [re.split(r"[\s,;|]+", line.strip()) for line in text.split("\n") if line.strip()]
    has_brackets = any(row[0].startswith(("{", "[")) for row in rows)
    has_tgf_or_lgl_marks = any(row[0] == "#" and len(row) <= 2 for row in rows)
    if has_brackets or has_tgf_or_lgl_marks:
        return False
    rows = [row for row in rows if not row[0].startswith(("#", "%"))]
    has_dimacs_tags = all(row[0] in ("a", "e") and all(map(is_number, row[1:3])) for row in rows)
    widths = set(map(len, rows))
    return widths in ({2}, {3}) and not has_dimacs_tags


def _looks_like_tgf(_: str, data: bytes) -> bool:
    """Tell whether the data has lines of nodes, a lone #, and then edges between those nodes."""
    if data.find(b"#", 0, _TGF_HEAD) < 0:
        return False
    text = _head_as_text(data, _TGF_HEAD)
    mark = re.search(r"\n#[ \t]*\n", text)
    if mark is None or text.lstrip().startswith(("#", "%")):
        return False
    above = text[: mark.start()]
    below = text[mark.end() : mark.end() + SEARCHED_BYTES]
    nodes = [line.split(None, 2) for line in above.split("\n") if line.strip()]
    # The last line may have been cut, so it is left out.
    edges = [line.split() for line in below.split("\n")[:-1] if line.strip()]
    ids = {row[0] for row in nodes}
    if not edges or len(ids) < len(nodes):
        return False
    # If a line above the mark joins two ids, this is a list of edges with an empty comment in it.
    if any(len(row) > 1 and row[1] != row[0] and row[1] in ids for row in nodes):
        return False
    return all(len(row) > 1 and ids.issuperset(row[:2]) for row in edges)


def _looks_like_lgl(text: str, _: bytes) -> bool:
    """Tell whether the text has blocks of `# node` and its neighbours, each perhaps with a weight.

    A list of edges with one-word comments has the same layout, so the values must decide.
    """
    blocks = _lgl_blocks(text)
    if blocks is None:
        return False
    neighbours = [row[0] for rows in blocks.values() for row in rows]
    weights = [row[1] for rows in blocks.values() for row in rows if len(row) == 2]

    has_repeats = any(len({row[0] for row in rows}) < len(rows) for rows in blocks.values())
    is_grouped_by_source = all(rows[0][0] == node for node, rows in blocks.items())
    if has_repeats or is_grouped_by_source or not all(map(is_number, weights)):
        return False
    has_fractions = any(re.fullmatch(r"\d*\.\d*[1-9]\d*", weight) for weight in weights)
    if not weights or has_fractions:
        return True

    # Whole numbers in the second column could as well be the targets of edges.
    if len(blocks) <= 1:
        return False
    headings_are_nodes = not blocks.keys().isdisjoint(neighbours)
    neighbours_are_words = not any(map(is_number, neighbours))
    some_lack_weights = len(weights) < len(neighbours)
    return headings_are_nodes or neighbours_are_words or some_lack_weights


def _lgl_blocks(text: str) -> dict[str, list[list[str]]] | None:
    """Return the rows below each `# node` that has any, or None if a line does not fit LGL."""
    blocks: dict[str, list[list[str]]] = {}
    rows = None
    for line in text.split("\n"):
        words = line.split()
        if not words:
            continue
        if words[0] == "#" and len(words) == 2:
            rows = blocks.setdefault(words[1], [])
        elif rows is None or len(words) > 2 or re.search("^#|[,;|]", " ".join(words)):
            return None
        else:
            rows.append(words)
    return {node: rows for node, rows in blocks.items() if rows}


def _starts_with(pattern: str) -> Callable[[str, bytes], bool]:
    """Return a test of whether the text begins with the pattern, in either case."""
    return lambda text, _: re.match(pattern, text, re.IGNORECASE) is not None


class _UnreadFormat(NamedTuple):
    suffixes: tuple[str, ...]
    matches: Callable[[str, bytes], bool]  # It is given the head as text, and all the data.
    cure: str


_BY_GEPHI = "open it in Gephi and export it as GraphML"
_UNREAD = {
    "DIMACS": _UnreadFormat(
        (".dimacs", ".col", ".clq", ".gr"),
        _starts_with(
            r"(\s|c\b.*\n)*+p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+[ \t]*+\n\s*+([acen]\s|\d+\s+\d|\Z)"
        ),
        "keep only the lines of edges, without their first letter, and save them as .txt",
    ),
    "GDF": _UnreadFormat((".gdf",), _starts_with(r"\s*(node|edge)def>"), _BY_GEPHI),
    "UCINET DL": _UnreadFormat(
        (".dl",),
        _starts_with(r"\s*dl[\s,]++((n[rcm]?|format)\s*=|(?s:.*)\bdata\s*:)"),
        _BY_GEPHI,
    ),
    "node-link JSON": _UnreadFormat(
        (),
        _starts_with(r'(?s)\s*\{(?=\s*").*"(nodes|links|edges)"\s*:\s*\['),
        "load it with json.load and networkx.node_link_graph, and pass that graph",
    ),
    "Graphviz DOT": _UnreadFormat(
        (".dot", ".gv"),
        _starts_with(r'(\s|//.*\n)*+(strict\s+)?(di)?graph(\s++("[^"]*+"|\w++))?\s*+\{(?![\'}])'),
        _BY_GEPHI,
    ),
    "TGF": _UnreadFormat(
        (".tgf",), _looks_like_tgf, "keep only the lines after the #, and save them as .txt"
    ),
    "LGL": _UnreadFormat(
        (".lgl",),
        _looks_like_lgl,
        "load it with igraph.Graph.Read_Lgl and save it with write_gml",
    ),
}
