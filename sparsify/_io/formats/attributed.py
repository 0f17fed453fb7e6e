"""GraphML, GEXF and GML: the formats that keep attributes."""

import io
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from numbers import Integral, Real
from typing import Any, BinaryIO

import networkx as nx
import numpy as np

from ..._graph.edge_arrays import EdgeNamer, as_floats
from ..._graph.edge_list import EdgeList
from ..._runtime.types import Floats
from ..._runtime.warning import warn
from ..columns.edges import Choice, choose_weight
from ..files.options import Options
from ..files.streams import as_utf8
from ..listings import Listing, inverted, undirected
from ..objects.nx_graphs import Attributes
from ..tables.labels import are_integers, as_texts, look_like_integers
from ..tables.numbers import is_number, read_numbers
from .documents import Document
from .gexf import read_gexf
from .gml import read_gml, write_gml
from .graphml import read_graphml

# A node attribute, written only if every label is a text that would be read as an integer.
_IS_TEXT = "label_is_text"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_READERS = {"graphml": read_graphml, "gexf": read_gexf, "gml": read_gml}
# Names that mean something else to the format or its writer.
_RESERVED = {
    ("gml", "graph"): ("directed", "multigraph", "node", "edge"),
    ("gml", "node"): ("id", "label"),
    ("gml", "edge"): ("source", "target", "key", "directed"),
    ("gexf", "edge"): ("key",),
    ("graphml", "graph"): ("node_default", "edge_default"),
}
# Attributes that NetworkX would write as the structure of a GEXF file, unless they are masked.
_GEXF_STRUCTURE = ("id", "type", "key", "parents", "spells", "slices", "viz")
_MASK = "\ufffe"


def read_attributed(
    data: bytes, kind: str, options: Options, symmetrize: str | None, keep_attributes: bool
) -> Any:
    """An `EdgeList`, or a NetworkX graph if the attributes are to be kept."""
    document = _READERS[kind](as_utf8(data, options.encoding), options)
    listing, attributes = _listing(document, options.weight)
    if options.invert_weight and attributes:
        keys = list({key: None for each in attributes for key in each})
        listing = inverted(
            listing, choose_weight(keys, lambda _: False, options.weight) is not None
        )
    edges, origins = undirected(listing, symmetrize)
    graph = EdgeList(edges, listing.labels)
    if not keep_attributes:
        return graph
    result = graph.to_networkx()
    result.graph.update(document.attributes)
    result.add_nodes_from(zip(listing.labels, document.nodes.values(), strict=True))
    for row in [*origins.tolist(), *(listing.u == listing.v).nonzero()[0].tolist()]:
        kept = result[listing.labels[listing.u[row]]].get(listing.labels[listing.v[row]], {})
        kept.update(attributes[row] | kept)
    return result


def _listing(document: Document, weight: Choice) -> tuple[Listing, list[Attributes]]:
    """The edges stand as NetworkX would list them, so that a seed picks the same from both."""
    nodes, is_directed = document.nodes, any(edge[3] for edge in document.edges)
    nodes |= {end: {} for edge in document.edges for end in edge[:2] if end not in nodes}
    index = {node: at for at, node in enumerate(nodes)}
    parallel = defaultdict(list)
    for a, b, each, is_arc in document.edges:
        ends = index[a], index[b]
        parallel[ends if is_directed else (min(ends), max(ends))].append(each)
        if is_directed and not is_arc and a != b:  # Among arcs, an edge is one each way.
            parallel[ends[::-1]].append(each)
    pairs = sorted(parallel, key=lambda pair: pair[0])
    attributes = [each for pair in pairs for each in parallel[pair]]
    u, v = np.array([pair for pair in pairs for _ in parallel[pair]], np.int32).reshape(-1, 2).T
    marks, texts = [each.pop(_IS_TEXT, None) for each in nodes.values()], as_texts(list(nodes))
    labels = tuple(map(int, texts) if not any(marks) and look_like_integers(texts) else nodes)
    listing = Listing(labels, u.copy(), v.copy(), np.ones(len(u)), is_directed)
    return listing._replace(weights=attribute_weights(attributes, weight, listing.name)), attributes


def attribute_weights(attributes: list[Attributes], weight: Choice, name: EdgeNamer) -> Floats:
    keys = list({key: None for each in attributes for key in each})

    def is_numeric(at: int) -> bool:
        values = (each[keys[at]] for each in attributes if keys[at] in each)
        return all(not isinstance(x, bool) and is_number(str(x)) for x in values)

    column = choose_weight(keys, is_numeric, weight) if attributes else None
    if column is None:
        return np.ones(len(attributes))
    values = [each.get(keys[column], 1) for each in attributes]
    if any(isinstance(value, str) for value in values):
        return read_numbers(list(map(str, values)), None, "", lambda row: f"edge {name(row)}")
    return as_floats(values, name)


def write_attributed(graph: nx.Graph, stream: BinaryIO, kind: str) -> None:
    texts = as_texts(list(graph))
    is_marked = not are_integers(list(graph)) and look_like_integers(texts)
    text_of, dropped = dict(zip(graph, texts, strict=True)), set()

    def storable(attributes: Attributes, owner: str, label: str | None = None) -> dict[str, Any]:
        kept, reserved = {}, _RESERVED.get((kind, owner), ())
        for key, value in attributes.items():
            if str(key) not in reserved and (plain := _storable(key, value, kind)) is not None:
                kept[str(key)] = plain
            elif value is not None and not (key == "label" and str(value) == label):
                dropped.add(str(key))
        return kept

    for text in texts if kind != "gml" else ():
        if _NOT_IN_XML.search(text):
            raise ValueError(f"XML cannot hold the label {text!r}; write a .csv file instead")
    out, mark = nx.Graph(), {_IS_TEXT: 1} if is_marked else {}
    out.graph.update(storable(graph.graph, "graph"))
    out.add_nodes_from(
        (text_of[node], storable(attributes, "node", text_of[node]) | mark)
        for node, attributes in graph.nodes(data=True)
    )
    out.add_edges_from(
        (text_of[a], text_of[b], storable(attributes, "edge"))
        for a, b, attributes in graph.edges(data=True)
    )
    if kind != "gml":
        _unify_types(out.nodes.values())
        _unify_types(out.edges.values())
    if kind == "gexf":
        dropped |= out.graph.keys() - {"name", "mode"}
    _DOCUMENT_WRITERS[kind](out, stream)
    if dropped:
        warn(f"{kind} cannot hold the attributes {sorted(dropped)}, so they were left out")


def _storable(key: Hashable, value: Any, kind: str) -> Any:
    if kind == "gml" and not re.fullmatch(r"[A-Za-z]\w*", str(key), re.ASCII):
        return None
    if _NOT_IN_XML.search(str(key)):
        return None
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    if isinstance(value, str):
        return None if _NOT_IN_XML.search(value) else str(value)
    is_nested = isinstance(value, dict) and kind == "gexf" and key == "viz"
    return value if is_nested else None


def _unify_types(owners: Iterable[Attributes]) -> None:
    """XML declares one type for each name: the narrowest that holds all its values."""
    holders = defaultdict(list)
    for attributes in owners:
        for key, value in attributes.items():
            if not isinstance(value, dict):
                holders[key].append(attributes)
    for key, group in holders.items():
        values = [each[key] for each in group]
        if len(kinds := set(map(type, values))) > 1:
            is_rounded = any(isinstance(x, int) and abs(x) > 2**53 for x in values)
            widest = int if kinds == {bool, int} else str if str in kinds or is_rounded else float
            for each in group:
                each[key] = widest(each[key])


def _write_gexf(graph: nx.Graph, stream: BinaryIO) -> None:
    def mask(owners: Iterable[Attributes], keeps_id: bool) -> None:
        for attributes in owners:
            for key, value in list(attributes.items()):
                is_meant = isinstance(value, dict) or (key == "id" and keeps_id)
                is_no_time = key in ("start", "end") and isinstance(value, bool)
                if (key in _GEXF_STRUCTURE and not is_meant) or is_no_time:
                    attributes[f"{_MASK}{key}"] = attributes.pop(key)

    ids = [each.get("id") for each in graph.edges.values()]
    mask(graph.nodes.values(), False)
    mask(graph.edges.values(), len({each for each in ids if isinstance(each, str)}) == len(ids))
    graph.graph = {key: str(graph.graph[key]) for key in ("name", "mode") if key in graph.graph}
    nx.write_gexf(graph, buffer := io.BytesIO())
    stream.write(buffer.getvalue().replace(f'title="{_MASK}'.encode(), b'title="'))


def _write_graphml(graph: nx.Graph, stream: BinaryIO) -> None:
    if "id" in graph.graph:  # NetworkX makes it the element's own.
        graph.graph["id"] = str(graph.graph["id"])
    nx.write_graphml_xml(graph, stream)


_DOCUMENT_WRITERS: dict[str, Callable[[nx.Graph, BinaryIO], None]] = {
    "graphml": _write_graphml,
    "gexf": _write_gexf,
    "gml": write_gml,
}
