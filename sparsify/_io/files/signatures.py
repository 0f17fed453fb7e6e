"""Telling formats by their contents, so that none is mistaken for a table."""

import re
from collections.abc import Callable
from pathlib import Path

from ..tables.numbers import is_number
from .archives import COMPRESSORS, zipped_format

_HEAD = 2**16
_TGF_HEAD = 2**24  # All its nodes come before the line that marks it.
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
    """None leaves it to the name. Raises for a format that is known but not read."""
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
    text = _as_text(data, _HEAD)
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


def _as_text(data: bytes, size: int) -> str:
    """Enough of any encoding to see the layout. A last line that was cut is left out."""
    head = data[:size].translate(None, b"\0").lstrip(b"\xef\xbb\xbf\xfe\xff")
    text = head.decode(errors="replace").replace("\r\n", "\n").replace("\r", "\n")
    return text + "\n" if len(data) <= size else text[: text.rfind("\n") + 1 or None]


def _refuse_unread_formats(path: Path, data: bytes, text: str) -> None:
    suffix = (Path(path.stem) if path.suffix.lower() in COMPRESSORS else path).suffix.lower()
    found = [name for name, (_, looks, _) in _UNREAD.items() if looks(text, data)]
    found += [
        name
        for name, (suffixes, _, _) in _UNREAD.items()
        if suffix in suffixes and not _is_plain_table(text)
    ]
    if found:
        raise ValueError(
            f"this is in the {found[0]} format, which is not read; {_UNREAD[found[0]][2]}. "
            'If it is a plain list of edges after all, pass format="edgelist"'
        )


def _is_plain_table(text: str) -> bool:
    """Rows of one width, and nothing that another format would give a meaning to."""
    rows = [re.split(r"[\s,;|]+", line.strip()) for line in text.split("\n") if line.strip()]
    if any(row[0][:1] in ("{", "[") or (row[0] == "#" and len(row) <= 2) for row in rows):
        return False
    rows = [row for row in rows if row[0][:1] not in ("#", "%")]
    is_tagged = all(row[0] in ("a", "e") and all(map(is_number, row[1:3])) for row in rows)
    return set(map(len, rows)) in ({2}, {3}) and not is_tagged


def _looks_like_tgf(_: str, data: bytes) -> bool:
    """Nodes, a lone #, and edges between those nodes."""
    if data.find(b"#", 0, _TGF_HEAD) < 0:
        return False
    text = _as_text(data, _TGF_HEAD)
    mark = re.search(r"\n#[ \t]*\n", text)
    if mark is None or text.lstrip().startswith(("#", "%")):
        return False
    nodes = [line.split(None, 2) for line in text[: mark.start()].split("\n") if line.strip()]
    edges = [line.split() for line in text[mark.end() :][:_HEAD].split("\n")[:-1] if line.strip()]
    ids = {row[0] for row in nodes}
    if not edges or len(ids) < len(nodes):
        return False
    are_edges_too = any(len(row) > 1 and row[1] != row[0] and row[1] in ids for row in nodes)
    return not are_edges_too and all(len(row) > 1 and ids.issuperset(row[:2]) for row in edges)


def _looks_like_lgl(text: str, _: bytes) -> bool:
    """Blocks of `# node` and then its neighbours, each perhaps with a weight."""
    blocks: dict[str, list[list[str]]] = {}
    rows = None
    for words in filter(None, map(str.split, text.split("\n"))):
        if words[0] == "#" and len(words) == 2:
            rows = blocks.setdefault(words[1], [])
        elif rows is None or len(words) > 2 or re.search("^#|[,;|]", " ".join(words)):
            return False
        else:
            rows.append(words)
    blocks = {node: rows for node, rows in blocks.items() if rows}
    names = [row[0] for rows in blocks.values() for row in rows]
    weights = [row[1] for rows in blocks.values() for row in rows if len(row) == 2]
    has_repeats = any(len({row[0] for row in rows}) < len(rows) for rows in blocks.values())
    is_by_source = all(rows[0][0] == node for node, rows in blocks.items())
    if has_repeats or is_by_source or not all(map(is_number, weights)):
        return False
    if not weights or any(re.fullmatch(r"\d*\.\d*[1-9]\d*", weight) for weight in weights):
        return True
    names_nodes = not blocks.keys().isdisjoint(names) or not any(map(is_number, names))
    return len(blocks) > 1 and (names_nodes or len(weights) < len(names))


def _starting(pattern: str) -> Callable[[str, bytes], bool]:
    return lambda text, _: re.match(pattern, text, re.IGNORECASE) is not None


_BY_GEPHI = "open it in Gephi and export it as GraphML"
# The suffixes, a test of the contents, and the cure.
_UNREAD: dict[str, tuple[tuple[str, ...], Callable[[str, bytes], bool], str]] = {
    "DIMACS": (
        (".dimacs", ".col", ".clq", ".gr"),
        _starting(
            r"(\s|c\b.*\n)*+p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+[ \t]*+\n\s*+([acen]\s|\d+\s+\d|\Z)"
        ),
        "keep only the lines of edges, without their first letter, and save them as .txt",
    ),
    "GDF": ((".gdf",), _starting(r"\s*(node|edge)def>"), _BY_GEPHI),
    "UCINET DL": (
        (".dl",),
        _starting(r"\s*dl[\s,]++((n[rcm]?|format)\s*=|(?s:.*)\bdata\s*:)"),
        _BY_GEPHI,
    ),
    "node-link JSON": (
        (),
        _starting(r'(?s)\s*\{(?=\s*").*"(nodes|links|edges)"\s*:\s*\['),
        "load it with json.load and networkx.node_link_graph, and pass that graph",
    ),
    "Graphviz DOT": (
        (".dot", ".gv"),
        _starting(r'(\s|//.*\n)*+(strict\s+)?(di)?graph(\s++("[^"]*+"|\w++))?\s*+\{(?![\'}])'),
        _BY_GEPHI,
    ),
    "TGF": ((".tgf",), _looks_like_tgf, "keep only the lines after the #, and save them as .txt"),
    "LGL": (
        (".lgl",),
        _looks_like_lgl,
        "load it with igraph.Graph.Read_Lgl and save it with write_gml",
    ),
}
