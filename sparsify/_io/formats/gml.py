"""Reading and writing GML.

NetworkX does neither here: it reads 1e-05 as 1, and writes it as 1.E-05, which igraph refuses.
"""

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

# After any spaces and comments comes a key with its value, a closing bracket, or the end of the
# text. Anything else matches the empty group "fault", so that no text is skipped in silence.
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
_LIST_START = "_networkx_list_start"  # NetworkX writes this before the only item of a list.


def read_gml(data: bytes, options: Options) -> Document:
    check_line_lengths(data, b"\n\r]")
    top_level = _parse(re.sub(r"\r\n?", "\n", data.decode()))
    graphs = _pop_blocks(top_level, "graph")
    graph = graphs[chosen_graph(list(map(_graph_name, graphs)), options.variable)]
    is_directed = graph.pop("directed", 0) not in _FALSE
    graph.pop("multigraph", None)
    nodes = _pop_blocks(graph, "node")
    edges = _pop_blocks(graph, "edge")

    ids = [_pop_identifier(node, "node", "id") for node in nodes]
    labels: list[Hashable] = [str(node["label"]) for node in nodes if "label" in node]
    if len(set(labels)) < len(nodes):  # Nodes go by their labels only if those tell all apart.
        labels = ids
    else:
        nodes = [{key: value for key, value in node.items() if key != "label"} for node in nodes]
    label_of = dict(zip(ids, labels, strict=True))
    if len(label_of) < len(ids):
        raise ValueError("two nodes have the same id; give each its own")

    document = Document(graph, dict(zip(labels, nodes, strict=True)))
    for edge in edges:
        a = _pop_identifier(edge, "edge", "source")
        b = _pop_identifier(edge, "edge", "target")
        if a not in label_of or b not in label_of:
            raise ValueError(f"the edge {(a, b)} has an end that is no node's id; add that node")
        edge.pop("key", None)  # NetworkX numbers parallel edges with this.
        is_arc = edge.pop("directed", is_directed) not in _FALSE
        document.edges.append((label_of[a], label_of[b], edge, is_arc))
    return document


def _graph_name(graph: Attributes) -> str:
    for key in ("name", "label", "id"):
        if key in graph:
            return str(graph[key])
    return ""


def _parse(text: str) -> Attributes:
    """Return the text as nested dictionaries. A key that is repeated gives a list."""
    open_blocks: list[Attributes] = [{}]
    for entry in _ENTRY.finditer(text):
        kind = entry.lastgroup
        block = open_blocks[-1]
        if kind == "end" and len(open_blocks) == 1:
            break
        if kind == "close" and len(open_blocks) > 1:
            open_blocks.pop()
            continue

        value: Any
        if kind == "open":
            value = {}
            open_blocks.append(value)
            check_depth(len(open_blocks))
        elif kind == "text":
            value = _ENTITY.sub(_decode_entity, entry[kind])
        elif kind == "word":
            value = typed(entry[kind], "int")
        else:
            raise _syntax_error(text, entry.end())

        key = entry["key"]
        if key not in block:
            block[key] = [] if value == _LIST_START else value
        elif isinstance(block[key], list):
            block[key].append(value)
        else:
            block[key] = [block[key], value]
    return open_blocks[0]


def _syntax_error(text: str, position: int) -> ValueError:
    line = text.count("\n", 0, position) + 1
    following = text[position : position + 40]
    return ValueError(
        f"this is not valid gml (a bracket, quote or value is missing or astray on line "
        f"{line}, before {following!r}); correct it, or pass format="
    )


def _decode_entity(entity: re.Match[str]) -> str:
    """Return the character that an entity stands for, or the entity itself if there is none."""
    name, decimal, hexadecimal = entity.groups()
    if name:
        code = _CODES.get(name, -1)
    elif decimal:
        code = int(decimal)
    else:
        code = int(hexadecimal, 16)
    return chr(code) if 0 <= code <= 0x10FFFF else entity[0]


def _pop_blocks(parent: Attributes, key: str) -> list[Attributes]:
    """Remove and return the bracketed blocks under this key, of which there may be any number."""
    blocks = parent.pop(key, [])
    if not isinstance(blocks, list):
        blocks = [blocks]
    if not all(isinstance(block, dict) for block in blocks):
        raise ValueError(f"this is not valid gml (a {key} has no brackets); correct it")
    return blocks


def _pop_identifier(block: Attributes, owner: str, key: str) -> Hashable:
    if not isinstance(block.get(key), int | float | str):
        raise ValueError(f"the {owner} {str(block)[:80]} needs one {key}; correct or remove it")
    return block.pop(key)


def write_gml(graph: nx.Graph, stream: BinaryIO) -> None:
    index = {node: at for at, node in enumerate(graph)}

    def lines() -> Iterator[str]:
        yield "graph [\n" + _entries(graph.graph, "  ")
        if graph.is_directed():
            yield "  directed 1\n"
        for node, attributes in graph.nodes(data=True):
            identity = {"id": index[node], "label": node}
            yield f"  node [\n{_entries(identity | attributes)}  ]\n"
        for a, b, attributes in graph.edges(data=True):
            ends = {"source": index[a], "target": index[b]}
            yield f"  edge [\n{_entries(ends | attributes)}  ]\n"
        yield "]\n"

    stream.write("".join(lines()).encode("ascii"))


def _entries(attributes: Attributes, indent: str = "    ") -> str:
    return "".join(f"{indent}{key} {_spelled(value)}\n" for key, value in attributes.items())


def _spelled(value: str | float) -> str:
    """Spell a value so that both igraph and NetworkX read it."""
    if isinstance(value, str):
        escaped = re.sub('[^ -~]|["&]', _encode_entity, value)
        return f'"{escaped}"'
    if isinstance(value, int):
        return str(int(value))
    if math.isnan(value):
        return "NAN"
    if math.isinf(value):
        return "+INF" if value > 0 else "-INF"
    # A real needs a digit on each side of its point, so 1e-05 becomes 1.0e-05.
    text = repr(value)
    return text if "." in text else text.replace("e", ".0e")


def _encode_entity(match: re.Match[str]) -> str:
    character = match[0]
    return _NAMED.get(character, f"&#{ord(character)};")
