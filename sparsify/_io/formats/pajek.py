"""Pajek's networks and projects. NetworkX's parser drops bad weights and merges equal labels.

A file is a run of sections, each below a heading such as *Vertices or *Edges. The sections are
first grouped into networks, and then only those of the chosen network are parsed.
"""

import io
import re
from array import array
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import BinaryIO

import numpy as np

from ..._graph.network import AnyEdges
from ..files.limits import check_line_lengths
from ..files.options import Options, check_claim
from ..files.streams import as_utf8
from ..listings import Listing
from ..tables.labels import are_integers, as_texts, look_like_integers
from .documents import chosen_graph

_HEADING = re.compile(r"(?m)^[ \t]*+\*[ \t]*+([A-Za-z]*+)(.*+)")
_LINKS = ("edges", "arcs", "edgeslist", "arcslist", "matrix")
_ON_NODES = ("partition", "vector", "permutation", "cluster", "hierarchy")
_ESCAPED = re.compile(r'"((?:[^"\\]++|\\.)*+)"(?!\S)')  # A quoted label with backslash escapes.
_QUOTED = re.compile(r'"(.*?)"(?!\S)|"([^"]*+)"')  # A quoted label without them.
_OPTION = re.compile(r"[^\W\d]+[12]?")  # The name of a drawing option.
# Our writer puts these comments at the top of a file whose labels would otherwise be misread.
_ARE_TEXT = "% The labels are text."
_ARE_PLAIN = "% A backslash in a label is no escape."


@dataclass
class _Section:
    kind: str
    heading: str  # This is what follows the keyword on its line.
    line_number: int
    body: str


@dataclass
class _Network:
    name: str | None = None
    vertices: _Section | None = None
    links: list[_Section] = field(default_factory=list)


def read_pajek(data: bytes, options: Options) -> Listing:
    data = as_utf8(data, options.encoding)
    check_line_lengths(data)
    text = re.sub(r"\r\n?", "\n", data.decode())
    top = text[:200]
    networks = _group_into_networks(text)
    network = networks[chosen_graph([network.name for network in networks], options.variable)]
    if network.vertices is None:
        raise ValueError("the network has no *Vertices; add that line")

    n, first_mode = _parse_sizes(network.vertices)
    # The entries are not counted yet, so the size of the file serves as a bound on them.
    check_claim(n, len(data), room=len(data))
    names = _parse_names(network.vertices, n, are_plain=_ARE_PLAIN in top)
    tables = [_parse_links(section, n, first_mode) for section in network.links]
    rows = np.concatenate([np.zeros((0, 5)), *tables])
    check_claim(n, max(len(rows), len(names)), room=len(data))

    u, v, weights, line_numbers, is_arc = rows.T
    is_directed = bool(is_arc.any())
    if is_directed:  # Among arcs, an edge is one arc each way.
        edges = rows[(is_arc == 0) & (u != v)]
        ends_swapped = [1, 0, 2, 3, 4]
        rows = np.concatenate([rows, edges[:, ends_swapped]])
        u, v, weights, line_numbers, is_arc = rows.T
    if options.weight is None:
        weights = (weights != 0).astype(float)
    return Listing(
        _labels(names, n, are_text=_ARE_TEXT in top),
        u.astype(np.int32),
        v.astype(np.int32),
        weights,
        directed=is_directed,
        place=lambda row: f"line {line_numbers[row]:.0f}",
    )


def _split_into_sections(text: str) -> Iterator[_Section]:
    """Yield each heading with the text below it. Titles before the first one are passed over."""
    headings = _HEADING.finditer(text)
    heading = next(headings, None)
    line_number = 1
    counted_up_to = 0
    while heading is not None:
        following = next(headings, None)
        line_number += text.count("\n", counted_up_to, heading.start())
        counted_up_to = heading.start()
        stop = following.start() if following else len(text)
        keyword, rest = heading.groups()
        yield _Section(keyword.lower(), rest.strip(), line_number, text[heading.end() : stop])
        heading = following


def _group_into_networks(text: str) -> list[_Network]:
    """Return the file's networks. Partitions and other values given to nodes are passed over."""
    networks: list[_Network] = []
    awaits_node_values = False
    for section in _split_into_sections(text):
        kind = section.kind
        if kind == "network":
            networks.append(_Network(section.heading.strip('"')))
        elif kind == "vertices" and not awaits_node_values:
            if not networks or networks[-1].vertices is not None:
                networks.append(_Network())
            networks[-1].vertices = section
        elif kind in _LINKS and networks and networks[-1].vertices is not None:
            networks[-1].links.append(section)
        elif kind.startswith(("edge", "arc", "matri")):
            raise ValueError(
                f"line {section.line_number} should be one of *Edges, *Arcs, *Edgeslist, "
                "*Arcslist and *Matrix, and come after *Vertices; correct it"
            )
        # A *Vertices right after the heading of a partition belongs to it, and begins no network.
        awaits_node_values = kind in _ON_NODES and not any(_entries(section))
    if not networks:
        raise ValueError(
            'no line begins a Pajek network with *Vertices; add one, or pass format="edgelist"'
        )
    return networks


def _entries(section: _Section) -> Iterator[tuple[int, str]]:
    """Yield the number and the text of each line that is neither blank nor a comment."""
    for number, line in enumerate(io.StringIO(section.body), section.line_number):
        line = line.strip()
        if line and line[0] != "%":
            yield number, line


def _parse_sizes(vertices: _Section) -> tuple[int, int]:
    """Return the number of nodes, and how many are of the first mode, or 0 if there is only one."""
    sizes = re.match(r"(\d{1,18})(?!\S)(?:\s+(\d{1,18})(?!\S))?", vertices.heading)
    if sizes is None:
        raise ValueError(f"line {vertices.line_number} should give the number of nodes; correct it")
    return int(sizes[1]), int(sizes[2] or 0)


def _entry_error(section: _Section, number: int, line: str, n: int) -> ValueError:
    return ValueError(
        f"line {number} is no entry of *{section.kind} with nodes from 1 to {n:,}: "
        f"{line[:80]!r}; correct or remove it"
    )


def _parse_names(vertices: _Section, n: int, are_plain: bool) -> dict[int, str]:
    """Return the name of each node that is listed. If `are_plain`, no backslash is an escape."""
    names = {}
    quoted = {}  # This keeps the rest of each line whose label begins with a quote.
    for number, line in _entries(vertices):
        words = line.split(None, 1)
        try:
            node = _parse_node(words[0], n)
        except ValueError:
            raise _entry_error(vertices, number, line, n) from None
        if len(words) == 1:
            names[node] = words[0]
            continue
        rest = words[1]
        if rest[0] != '"':
            names[node] = rest.split(None, 1)[0]
        elif label := _QUOTED.match(rest):
            names[node] = label[1] or label[2] or ""
            quoted[node] = rest
        else:
            raise ValueError(f"line {number} has a quote that is not closed; close or remove it")
    if not are_plain and any("\\" in text for text in quoted.values()):
        names |= _unescaped(quoted)
    return {node: _decode_entities(name) for node, name in names.items()}


def _decode_entities(name: str) -> str:
    """Restore the quotes and ampersands that were written as &#34; and &#38;."""
    return re.sub("&#(34|38);", lambda entity: chr(int(entity[1])), name)


def _unescaped(quoted: dict[int, str]) -> dict[int, str]:
    """Return the labels without their escapes, or nothing if their backslashes are no escapes.

    Some writers put a backslash before quotes and backslashes. If so, every label parses that way.
    """
    labels = {}
    for node, text in quoted.items():
        label = _ESCAPED.match(text)
        if label is None:
            return {}
        labels[node] = label[1]
    escaped = {character for label in labels.values() for character in re.findall(r"\\(.)", label)}
    if '"' not in escaped and escaped != {"\\"}:
        return {}
    return {node: re.sub(r'\\([\\"])', r"\1", label) for node, label in labels.items()}


def _parse_node(word: str, n: int) -> int:
    """Return a node's position from 0. The caller gives the ValueError its message."""
    number = int(word)
    if not 1 <= number <= n:
        raise ValueError
    return number - 1


def _parse_links(section: _Section, n: int, first_mode: int) -> np.ndarray:
    """Return a row for each link: its two ends, its weight, its line, and whether it is an arc."""
    if section.kind == "matrix":
        return _parse_matrix(section, n, first_mode)
    is_arc = section.kind.startswith("arcs")
    parse_line = _parse_neighbour_list if section.kind.endswith("list") else _parse_single_link
    rows = array("d")
    for number, line in _entries(section):
        # A line may begin with the number of a relation, as in "2: 1 3", which is ignored.
        relation = re.match(r"\d+\s*:", line) if ":" in line else None
        entry = line[relation.end() :] if relation else line
        try:
            source, targets, weight = parse_line(entry, n)
        except (ValueError, IndexError):
            raise _entry_error(section, number, line, n) from None
        for target in targets:
            rows.extend((source, target, weight, number, is_arc))
    return np.array(rows).reshape(-1, 5)


def _parse_single_link(entry: str, n: int) -> tuple[int, list[int], float]:
    """Return the source, the one target and the weight on a line of *Edges or *Arcs."""
    words = entry.split(None, 3)
    # Drawing options, such as `c Blue` and `k1 0.5`, come in pairs, so a lone word is a weight.
    has_weight = len(words) == 3 or (len(words) > 3 and not _OPTION.fullmatch(words[2]))
    weight = float(words[2]) if has_weight else 1.0
    return _parse_node(words[0], n), [_parse_node(words[1], n)], weight


def _parse_neighbour_list(entry: str, n: int) -> tuple[int, list[int], float]:
    """Return the source, the targets and their weight on a line of *Edgeslist or *Arcslist."""
    # Some programs give a node's number a minus sign here, which means nothing.
    nodes = [_parse_node(word.removeprefix("-"), n) for word in entry.split()]
    return nodes[0], nodes[1:], 1.0


def _parse_matrix(section: _Section, n: int, first_mode: int) -> np.ndarray:
    """Return the nonzero entries of a *Matrix, in the form of `_parse_links`.

    With two modes, rows are the first and columns the second. A row may run over several lines.
    """
    values = array("d")
    line_numbers = []
    line_ends = []  # These count the values up to the end of each line.
    for number, line in _entries(section):
        try:
            values.extend(map(float, line.split()))
        except ValueError:
            raise _entry_error(section, number, line, n) from None
        line_numbers.append(number)
        line_ends.append(len(values))

    is_two_mode = 0 < first_mode < n and len(values) != n * n
    first_column = first_mode if is_two_mode else 0
    height = first_mode if is_two_mode else n
    width = n - first_column
    values, line_ends = _without_row_sums(values, line_ends, height, width)
    rows_end_lines = width == 0 or set(range(width, len(values) + 1, width)) <= set(line_ends)
    if len(values) != height * width or not rows_end_lines:
        raise ValueError(
            f"the matrix after line {section.line_number} should have {height:,} rows of "
            f"{width:,} numbers; complete it, or correct *Vertices"
        )

    weights = np.array(values)
    nonzero = np.flatnonzero(weights)
    lines = np.array(line_numbers)[np.searchsorted(line_ends, nonzero, "right")]
    rows, columns = np.divmod(nonzero, max(width, 1))
    is_arc = np.full(len(nonzero), not is_two_mode)
    return np.column_stack([rows, columns + first_column, weights[nonzero], lines, is_arc])


def _without_row_sums(
    values: array, line_ends: list[int], height: int, width: int
) -> tuple[array, list[int]]:
    """Drop the last number of each line, if every line is one row followed by its sum."""
    line_width = width + 1
    if len(values) != height * line_width:
        return values, line_ends
    if line_ends != list(range(line_width, len(values) + 1, line_width)):
        return values, line_ends
    table = np.array(values).reshape(height, -1)
    entries = table[:, :-1]
    if not np.allclose(entries.sum(axis=1), table[:, -1]):
        return values, line_ends
    return array("d", entries.flat), [width * (row + 1) for row in range(height)]


def _labels(names: dict[int, str], n: int, are_text: bool) -> Sequence[Hashable]:
    """Return the nodes' names if those tell them all apart, and otherwise their numbers."""
    texts = [names.get(node, str(node + 1)) for node in range(n)]
    if len(set(texts)) < n:
        return tuple(range(1, n + 1))
    if look_like_integers(texts) and not are_text:
        return tuple(map(int, texts))
    return tuple(texts)


def write_pajek(graph: AnyEdges, stream: BinaryIO) -> None:
    texts = as_texts(graph.labels)
    lines = [f"*Vertices {graph.n_nodes}"]
    for number, text in enumerate(texts, 1):
        if re.search("[\r\n]", text):
            raise ValueError(f"the label {text!r} holds a line break; write a .csv file instead")
        # Pajek writes a quote as &#34;, so an ampersand that would read as such is escaped too.
        escaped = re.sub("&(?=#3[48];)", "&#38;", text).replace('"', "&#34;")
        lines.append(f'{number} "{escaped}"')
    lines.append("*Arcs" if graph.is_directed else "*Edges")
    u, v, weights = (column.tolist() for column in graph.with_loops(isolated=False))
    for a, b, weight in zip(u, v, weights, strict=True):
        lines.append(f"{a + 1} {b + 1} {weight!r}")
    if any("\\" in text for text in texts):
        lines.insert(0, _ARE_PLAIN)
    if not are_integers(graph.labels) and look_like_integers(texts):
        lines.insert(0, _ARE_TEXT)
    stream.write("\n".join([*lines, ""]).encode())
