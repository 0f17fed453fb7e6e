"""GML. NetworkX reads 1e-05 as 1, and writes it as 1.E-05, which igraph refuses."""

import math
import re
from collections.abc import Hashable, Iterator
from html.entities import name2codepoint
from typing import Any, BinaryIO

import networkx as nx

from ..files.limits import check_depth, check_line_lengths
from ..files.options import Options
from ..objects.nx_graphs import Attributes
from .documents import Document, chosen_graph, typed

_ENTRY = re.compile(
    r"""(?:\s++|\#.*+)*+
    (?: (?P<key>[^\W\d][\w.]*+) (?:\s++|\#\s.*+)*+
        (?: (?P<open>\[) | "(?P<text>[^"]*+)" | (?P<word>[^\s\[\]"]++) )
      | (?P<close>\]) | (?P<end>\Z) | (?P<fault>) )""",
    re.VERBOSE,
)
_ENTITY = re.compile(r"&(?:(\w+)|#([0-9]{1,7})|#x([0-9A-Fa-f]{1,6}));")
_CODES = name2codepoint | {"apos": ord("'")}
_NAMED = {'"': "&quot;", "&": "&amp;"}
_FALSE = (0, "0", "false", "False")
_LIST_START = "_networkx_list_start"


def read_gml(data: bytes, options: Options) -> Document:
    check_line_lengths(data, b"\n\r]")
    graphs = _blocks(_parse(re.sub(r"\r\n?", "\n", data.decode())), "graph")
    names = [str(each.get("name", each.get("label", each.get("id", "")))) for each in graphs]
    graph = graphs[chosen_graph(names, options.variable)]
    is_directed = graph.pop("directed", 0) not in _FALSE
    graph.pop("multigraph", None)
    nodes, edges = _blocks(graph, "node"), _blocks(graph, "edge")
    ids = [_identifier(node, "node", "id") for node in nodes]
    labels: list[Hashable] = [str(node["label"]) for node in nodes if "label" in node]
    if len(set(labels)) < len(nodes):  # Nodes go by their labels only if those tell all apart.
        labels = ids
    else:
        nodes = [{key: value for key, value in node.items() if key != "label"} for node in nodes]
    if len(label_of := dict(zip(ids, labels, strict=True))) < len(ids):
        raise ValueError("two nodes have the same id; give each its own")
    document = Document(graph, dict(zip(labels, nodes, strict=True)))
    for edge in edges:
        a, b = _identifier(edge, "edge", "source"), _identifier(edge, "edge", "target")
        if a not in label_of or b not in label_of:
            raise ValueError(f"the edge {(a, b)} has an end that is no node's id; add that node")
        edge.pop("key", None)  # NetworkX's number for a parallel edge.
        is_arc = edge.pop("directed", is_directed) not in _FALSE
        document.edges.append((label_of[a], label_of[b], edge, is_arc))
    return document


def _parse(text: str) -> Attributes:
    """A key that is repeated gives a list."""
    stack: list[Attributes] = [{}]
    for entry in _ENTRY.finditer(text):
        kind, block = entry.lastgroup, stack[-1]
        if kind == "end" and len(stack) == 1:
            break
        if kind == "close" and len(stack) > 1:
            stack.pop()
            continue
        value: Any
        if kind == "open":
            stack.append(value := {})
            check_depth(len(stack))
        elif kind == "text":
            value = _ENTITY.sub(_character, entry[kind])
        elif kind == "word":
            value = typed(entry[kind], "int")
        else:
            line, rest = text.count("\n", 0, entry.end()) + 1, text[entry.end() :][:40]
            raise ValueError(
                f"this is not valid gml (a bracket, quote or value is missing or astray on line "
                f"{line}, before {rest!r}); correct it, or pass format="
            )
        if (key := entry["key"]) not in block:
            block[key] = [] if value == _LIST_START else value
        elif isinstance(block[key], list):
            block[key].append(value)
        else:
            block[key] = [block[key], value]
    return stack[0]


def _character(entity: re.Match[str]) -> str:
    name, decimal, hexadecimal = entity.groups()
    code = _CODES.get(name, -1) if name else int(decimal) if decimal else int(hexadecimal, 16)
    return chr(code) if 0 <= code <= 0x10FFFF else entity[0]


def _blocks(parent: Attributes, key: str) -> list[Attributes]:
    found = parent.pop(key, [])
    found = found if isinstance(found, list) else [found]
    if not all(isinstance(each, dict) for each in found):
        raise ValueError(f"this is not valid gml (a {key} has no brackets); correct it")
    return found


def _identifier(block: Attributes, owner: str, key: str) -> Hashable:
    if not isinstance(block.get(key), int | float | str):
        raise ValueError(f"the {owner} {str(block)[:80]} needs one {key}; correct or remove it")
    return block.pop(key)


def write_gml(graph: nx.Graph, stream: BinaryIO) -> None:
    index = {node: at for at, node in enumerate(graph)}

    def lines() -> Iterator[str]:
        yield "graph [\n" + _entries(graph.graph, "  ")
        for node, attributes in graph.nodes(data=True):
            yield f"  node [\n{_entries({'id': index[node], 'label': node} | attributes)}  ]\n"
        for a, b, attributes in graph.edges(data=True):
            ends = {"source": index[a], "target": index[b]}
            yield f"  edge [\n{_entries(ends | attributes)}  ]\n"
        yield "]\n"

    stream.write("".join(lines()).encode("ascii"))


def _entries(attributes: Attributes, indent: str = "    ") -> str:
    return "".join(f"{indent}{key} {_spelled(value)}\n" for key, value in attributes.items())


def _spelled(value: str | float) -> str:
    """As both igraph and NetworkX read it: a real has a digit on each side of its point."""
    if isinstance(value, str):
        escaped = re.sub('[^ -~]|["&]', lambda c: _NAMED.get(c[0], f"&#{ord(c[0])};"), value)
        return f'"{escaped}"'
    if isinstance(value, int):
        return str(int(value))
    if not math.isfinite(value):
        return "NAN" if math.isnan(value) else f"{value:+}".upper()
    return repr(value) if "." in repr(value) else repr(value).replace("e", ".0e")
