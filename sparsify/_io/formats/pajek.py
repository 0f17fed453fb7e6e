"""Pajek's networks and projects. NetworkX's parser drops bad weights and merges equal labels."""

import io
import re
from array import array
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import BinaryIO

import numpy as np

from ..._graph.edge_list import EdgeList
from ..files.limits import check_line_lengths
from ..files.options import Options, check_claim
from ..files.streams import as_utf8
from ..listings import Listing
from ..tables.labels import are_integers, as_texts, look_like_integers
from .documents import chosen_graph

_HEADING = re.compile(r"(?m)^[ \t]*+\*[ \t]*+([A-Za-z]*+)(.*+)")
_LINKS = ("edges", "arcs", "edgeslist", "arcslist", "matrix")
_ON_NODES = ("partition", "vector", "permutation", "cluster", "hierarchy")
_ESCAPED = re.compile(r'"((?:[^"\\]++|\\.)*+)"(?!\S)')
_QUOTED = re.compile(r'"(.*?)"(?!\S)|"([^"]*+)"')
_OPTION = re.compile(r"[^\W\d]+[12]?")
_ARE_TEXT = "% The labels are text."
_ARE_PLAIN = "% A backslash in a label is no escape."


@dataclass
class _Section:
    kind: str
    heading: str  # What follows the keyword.
    number: int  # Of the heading's line.
    body: str


@dataclass
class _Network:
    name: str | None = None
    vertices: _Section | None = None
    links: list[_Section] = field(default_factory=list)


def read_pajek(data: bytes, options: Options) -> Listing:
    check_line_lengths(data := as_utf8(data, options.encoding))
    text = re.sub(r"\r\n?", "\n", data.decode())
    networks = _networks(text)
    network = networks[chosen_graph([each.name for each in networks], options.variable)]
    n, first_mode = _sizes(network.vertices)
    check_claim(n, len(data), len(data))
    names = _names(network.vertices, n, _ARE_PLAIN in text[:200]) if network.vertices else {}
    tables = [_links(section, n, first_mode) for section in network.links]
    rows = np.concatenate([np.zeros((0, 5)), *tables])
    check_claim(n, max(len(rows), len(names)), len(data))
    if is_directed := bool(rows[:, 4].any()):  # Among arcs, an edge is one each way.
        edges = rows[(rows[:, 4] == 0) & (rows[:, 0] != rows[:, 1])]
        rows = np.concatenate([rows, edges[:, [1, 0, 2, 3, 4]]])
    u, v, weights, numbers, _ = rows.T
    weights = weights if options.weight is not None else (weights != 0).astype(float)
    ends = u.astype(np.int32), v.astype(np.int32)
    labels = _labels(names, n, _ARE_TEXT in text[:200])
    return Listing(labels, *ends, weights, is_directed, lambda row: f"line {numbers[row]:.0f}")


def _networks(text: str) -> list[_Network]:
    """Titles before the first heading are passed over, and so are values given to the nodes."""
    networks: list[_Network] = []
    headings = _HEADING.finditer(text)
    heading, number, counted, previous = next(headings, None), 1, 0, ""
    while heading is not None:
        following = next(headings, None)
        number, counted = number + text.count("\n", counted, heading.start()), heading.start()
        body = text[heading.end() : following.start() if following else None]
        section = _Section(kind := heading[1].lower(), heading[2].strip(), number, body)
        if kind == "network":
            networks.append(_Network(section.heading.strip('"')))
        elif kind == "vertices" and previous not in _ON_NODES:
            if not networks or networks[-1].vertices is not None:
                networks.append(_Network())
            networks[-1].vertices = section
        elif kind in _LINKS and networks and networks[-1].vertices is not None:
            networks[-1].links.append(section)
        elif kind.startswith(("edge", "arc", "matri")):
            raise ValueError(
                f"line {number} should be one of *Edges, *Arcs, *Edgeslist, *Arcslist and *Matrix, "
                "and come after *Vertices; correct it"
            )
        # A partition's own *Vertices follows its heading at once.
        heading, previous = following, "" if kind in _ON_NODES and any(_entries(section)) else kind
    if not networks:
        raise ValueError(
            'no line begins a Pajek network with *Vertices; add one, or pass format="edgelist"'
        )
    return networks


def _entries(section: _Section) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(io.StringIO(section.body), section.number):
        if (line := line.strip()) and line[0] != "%":
            yield number, line


def _sizes(vertices: _Section | None) -> tuple[int, int]:
    """The number of nodes, and how many of them are of the first mode if there are two."""
    if vertices is None:
        raise ValueError("the network has no *Vertices; add that line")
    if (sizes := re.match(r"(\d{1,18})(?!\S)(?:\s+(\d{1,18})(?!\S))?", vertices.heading)) is None:
        raise ValueError(f"line {vertices.number} should give the number of nodes; correct it")
    return int(sizes[1]), int(sizes[2] or 0)


def _fault(section: _Section, number: int, line: str, n: int) -> ValueError:
    return ValueError(
        f"line {number} is no entry of *{section.kind} with nodes from 1 to {n:,}: "
        f"{line[:80]!r}; correct or remove it"
    )


def _names(vertices: _Section, n: int, are_plain: bool) -> dict[int, str]:
    names, quoted = {}, {}
    for number, line in _entries(vertices):
        index, *rest = line.split(None, 1)
        try:
            node = _node(index, n)
        except ValueError:
            raise _fault(vertices, number, line, n) from None
        if not rest or rest[0][0] != '"':
            names[node] = rest[0].split(None, 1)[0] if rest else index
        elif label := _QUOTED.match(rest[0]):
            names[node], quoted[node] = label[1] or label[2] or "", rest[0]
        else:
            raise ValueError(f"line {number} has a quote that is not closed; close or remove it")
    if not are_plain and any("\\" in text for text in quoted.values()):
        names |= _unescaped(quoted)
    return {node: re.sub("&#(34|38);", lambda c: chr(int(c[1])), x) for node, x in names.items()}


def _unescaped(quoted: dict[int, str]) -> dict[int, str]:
    """Some writers put a backslash before quotes and backslashes. If so, all labels show it."""
    labels = {node: found[1] for node, text in quoted.items() if (found := _ESCAPED.match(text))}
    escapes = {escape for label in labels.values() for escape in re.findall(r"\\(.)", label)}
    if len(labels) < len(quoted) or not ('"' in escapes or escapes == {"\\"}):
        return {}
    return {node: re.sub(r'\\([\\"])', r"\1", label) for node, label in labels.items()}


def _node(word: str, n: int) -> int:
    if not 1 <= int(word) <= n:
        raise ValueError
    return int(word) - 1


def _links(section: _Section, n: int, first_mode: int) -> np.ndarray:
    """A row for each: the ends, the weight, the line, and whether it is directed."""
    if section.kind == "matrix":
        return _matrix(section, n, first_mode)
    rows, is_directed = array("d"), section.kind.startswith("arcs")
    is_list = section.kind.endswith("list")
    for number, line in _entries(section):
        relation = re.match(r"\d+\s*:", line) if ":" in line else None
        words = line[relation.end() if relation else 0 :].split(None, -1 if is_list else 3)
        try:
            # Drawing options, such as `c Blue` and `k1 0.5`, come in pairs.
            has_weight = len(words) == 3 or (len(words) > 3 and not _OPTION.fullmatch(words[2]))
            # In lists, some programs give a node's number a minus sign, which means nothing.
            words = [word.removeprefix("-") for word in words] if is_list else words
            a = _node(words[0], n)
            weight = float(words[2]) if has_weight and not is_list else 1.0
            for word in words[1:] if is_list else [words[1]]:
                rows.extend((a, _node(word, n), weight, number, is_directed))
        except (ValueError, IndexError):
            raise _fault(section, number, line, n) from None
    return np.array(rows).reshape(-1, 5)


def _matrix(section: _Section, n: int, first_mode: int) -> np.ndarray:
    """With two modes, rows are the first and columns the second. A row may run over lines."""
    values, numbers, ends = array("d"), [], []
    for number, line in _entries(section):
        try:
            values.extend(map(float, line.split()))
        except ValueError:
            raise _fault(section, number, line, n) from None
        numbers.append(number)
        ends.append(len(values))
    offset = first_mode if 0 < first_mode < n and len(values) != n * n else 0
    height, width = offset or n, n - offset
    if len(values) == height * (width + 1) and ends == list(
        range(width + 1, len(values) + 1, width + 1)
    ):
        table = np.array(values).reshape(height, -1)
        if np.allclose(table[:, :-1].sum(axis=1), table[:, -1]):  # Each row ends in its sum.
            values, ends = (
                array("d", table[:, :-1].flat),
                [width * (at + 1) for at in range(height)],
            )
    starts_rows = not width or set(range(width, len(values) + 1, width)) <= set(ends)
    if len(values) != height * width or not starts_rows:
        raise ValueError(
            f"the matrix after line {section.number} should have {height:,} rows of {width:,} "
            "numbers; complete it, or correct *Vertices"
        )
    at = np.flatnonzero(weights := np.array(values))
    lines = np.array(numbers)[np.searchsorted(ends, at, "right")]
    u, v = np.divmod(at, width or 1)
    return np.column_stack([u, v + offset, weights[at], lines, np.full(len(at), offset == 0)])


def _labels(names: dict[int, str], n: int, are_text: bool) -> Sequence[Hashable]:
    """The numbers of the vertices, unless their names tell them all apart."""
    texts = [names.get(node, str(node + 1)) for node in range(n)]
    if len(set(texts)) < n:
        return tuple(range(1, n + 1))
    return tuple(map(int, texts)) if look_like_integers(texts) and not are_text else tuple(texts)


def write_pajek(graph: EdgeList, stream: BinaryIO) -> None:
    texts = as_texts(graph.labels)
    lines = [f"*Vertices {graph.n_nodes}"]
    for number, text in enumerate(texts, 1):
        if re.search("[\r\n]", text):
            raise ValueError(f"the label {text!r} holds a line break; write a .csv file instead")
        escaped = re.sub("&(?=#3[48];)", "&#38;", text).replace('"', "&#34;")  # As Pajek does.
        lines.append(f'{number} "{escaped}"')
    rows = zip(*(each.tolist() for each in graph.with_loops(isolated=False)), strict=True)
    lines += ["*Edges", *(f"{a + 1} {b + 1} {weight!r}" for a, b, weight in rows)]
    if any("\\" in text for text in texts):
        lines.insert(0, _ARE_PLAIN)
    if not are_integers(graph.labels) and look_like_integers(texts):
        lines.insert(0, _ARE_TEXT)
    stream.write("\n".join([*lines, ""]).encode())
