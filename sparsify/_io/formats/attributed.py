"""GraphML, GEXF and GML: the formats that keep attributes.

Each has its own parser, which gives a `Document`. This module turns a document into a graph. For
writing, it reduces a graph's attributes to those that the format can hold, and warns of the rest.
"""

import io
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from numbers import Integral, Real
from typing import Any, BinaryIO

import networkx as nx
import numpy as np

from ..._graph.edge_arrays import EdgeNamer, as_floats
from ..._runtime.types import Floats
from ..._runtime.warning import warn
from ..columns.edges import Choice, choose_weight
from ..files.options import Options
from ..files.streams import as_utf8
from ..listings import Listing, inverted, simple_graph
from ..objects.nx_graphs import Attributes
from ..tables.labels import are_integers, as_texts, look_like_integers
from ..tables.numbers import is_number, read_numbers
from .documents import Document
from .gexf import read_gexf
from .gml import read_gml, write_gml
from .graphml import read_graphml

# This node attribute is written only if every label is a text that would be read as an integer.
_IS_TEXT = "label_is_text"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_READERS = {"graphml": read_graphml, "gexf": read_gexf, "gml": read_gml}
# These names mean something else to the format or its writer.
_RESERVED = {
    ("gml", "graph"): ("directed", "multigraph", "node", "edge"),
    ("gml", "node"): ("id", "label"),
    ("gml", "edge"): ("source", "target", "key", "directed"),
    ("gexf", "edge"): ("key",),
    ("graphml", "graph"): ("node_default", "edge_default"),
}
# NetworkX would write these attributes as the structure of a GEXF file, unless they are masked.
_GEXF_STRUCTURE = ("id", "type", "key", "parents", "spells", "slices", "viz")
_MASK = "\ufffe"  # XML forbids this character, so no name that is written has it already.


def read_attributed(
    data: bytes, kind: str, options: Options, symmetrize: str | None, keep_attributes: bool
) -> Any:
    """Return an `EdgeList` or a `Network`, or a NetworkX graph if the attributes are to be kept."""
    document = _READERS[kind](as_utf8(data, options.encoding), options)
    listing, edge_attributes = _list_edges(document, options.weight)
    if options.invert_weight and edge_attributes:
        keys = attribute_names(edge_attributes)
        weight_column = choose_weight(keys, lambda _: False, options.weight)
        listing = inverted(listing, weight_column is not None)
    graph, first_rows = simple_graph(listing, options.directed, options.signed, symmetrize)
    if not keep_attributes:
        return graph

    labels = listing.labels
    result = graph.to_networkx()
    result.graph.update(document.attributes)
    result.add_nodes_from(zip(labels, document.nodes.values(), strict=True))
    loop_rows = np.flatnonzero(listing.u == listing.v)
    for row in first_rows.tolist() + loop_rows.tolist():
        neighbours = result[labels[listing.u[row]]]
        kept = neighbours.get(labels[listing.v[row]], {})
        # The weight that the graph has already combined wins over that of a single row.
        kept.update(edge_attributes[row] | kept)
    return result


def _list_edges(document: Document, weight: Choice) -> tuple[Listing, list[Attributes]]:
    """Return the document's edges, and the attributes of each.

    The edges stand as NetworkX would list them, so that a seed picks the same from both. Ends that
    the document does not declare as nodes are added to its nodes.
    """
    nodes = document.nodes
    is_directed = any(is_arc for _, _, _, is_arc in document.edges)
    for a, b, _, _ in document.edges:
        nodes.setdefault(a, {})
        nodes.setdefault(b, {})
    index = {node: at for at, node in enumerate(nodes)}

    parallel_edges = defaultdict(list)
    for a, b, attributes, is_arc in document.edges:
        ends = index[a], index[b]
        if not is_directed:
            ends = min(ends), max(ends)
        parallel_edges[ends].append(attributes)
        if is_directed and not is_arc and a != b:  # Among arcs, an edge is one arc each way.
            parallel_edges[ends[::-1]].append(attributes)
    pairs = sorted(parallel_edges, key=lambda pair: pair[0])
    edge_attributes = [attributes for pair in pairs for attributes in parallel_edges[pair]]
    edge_ends = [pair for pair in pairs for _ in parallel_edges[pair]]
    u, v = np.array(edge_ends, np.int32).reshape(-1, 2).T
    del edge_ends

    listing = Listing(_take_labels(nodes), u.copy(), v.copy(), np.ones(len(u)), is_directed)
    weights = attribute_weights(edge_attributes, weight, listing.name)
    return listing._replace(weights=weights), edge_attributes


def _take_labels(nodes: dict[Hashable, Attributes]) -> tuple[Hashable, ...]:
    """Return the labels, as integers if they look so and no node is marked as text.

    The marks are removed from the nodes' attributes.
    """
    text_marks = [attributes.pop(_IS_TEXT, None) for attributes in nodes.values()]
    texts = as_texts(list(nodes))
    if not any(text_marks) and look_like_integers(texts):
        return tuple(map(int, texts))
    return tuple(nodes)


def attribute_names(owners: list[Attributes]) -> list[Any]:
    """Return each name once, in the order of first appearance."""
    return list({key: None for attributes in owners for key in attributes})


def attribute_weights(attributes: list[Attributes], weight: Choice, name: EdgeNamer) -> Floats:
    """Return each edge's weight from its attributes. An edge that lacks one has weight 1."""
    keys = attribute_names(attributes)

    def is_numeric(at: int) -> bool:
        values = (edge[keys[at]] for edge in attributes if keys[at] in edge)
        return all(not isinstance(value, bool) and is_number(str(value)) for value in values)

    column = choose_weight(keys, is_numeric, weight) if attributes else None
    if column is None:
        return np.ones(len(attributes))
    values = [edge.get(keys[column], 1) for edge in attributes]
    if any(isinstance(value, str) for value in values):
        return read_numbers(list(map(str, values)), None, "", lambda row: f"edge {name(row)}")
    return as_floats(values, name)


def write_attributed(graph: nx.Graph, stream: BinaryIO, kind: str) -> None:
    """Write the graph with those attributes that the format can hold, and warn of the others."""
    is_xml = kind != "gml"
    texts = as_texts(list(graph))
    text_of = dict(zip(graph, texts, strict=True))
    needs_text_mark = not are_integers(list(graph)) and look_like_integers(texts)
    text_mark = {_IS_TEXT: 1} if needs_text_mark else {}
    dropped = set()

    def storable(attributes: Attributes, owner: str, label: str | None = None) -> dict[str, Any]:
        reserved = _RESERVED.get((kind, owner), ())
        kept = {}
        for key, value in attributes.items():
            stored = None if str(key) in reserved else _stored_value(key, value, kind)
            if stored is not None:
                kept[str(key)] = stored
            elif value is not None:
                repeats_label = key == "label" and str(value) == label
                if not repeats_label:
                    dropped.add(str(key))
        return kept

    if is_xml:
        for text in texts:
            if _NOT_IN_XML.search(text):
                raise ValueError(f"XML cannot hold the label {text!r}; write a .csv file instead")
    written = nx.DiGraph() if graph.is_directed() else nx.Graph()
    written.graph.update(storable(graph.graph, "graph"))
    written.add_nodes_from(
        (text_of[node], storable(attributes, "node", text_of[node]) | text_mark)
        for node, attributes in graph.nodes(data=True)
    )
    written.add_edges_from(
        (text_of[a], text_of[b], storable(attributes, "edge"))
        for a, b, attributes in graph.edges(data=True)
    )
    if is_xml:
        _unify_types(written.nodes.values())
        _unify_types(written.edges.values())
    if kind == "gexf":
        dropped |= written.graph.keys() - {"name", "mode"}
    _DOCUMENT_WRITERS[kind](written, stream)
    if dropped:
        warn(f"{kind} cannot hold the attributes {sorted(dropped)}, so they were left out")


def _stored_value(key: Hashable, value: Any, kind: str) -> Any:
    """Return the value as a plain Python object, or None if the format cannot hold it."""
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
    is_drawing = isinstance(value, dict) and kind == "gexf" and key == "viz"
    return value if is_drawing else None


def _unify_types(owners: Iterable[Attributes]) -> None:
    """Convert all values of one name to one type, in place, since XML declares a type per name."""
    owners_by_key = defaultdict(list)
    for attributes in owners:
        for key, value in attributes.items():
            if not isinstance(value, dict):
                owners_by_key[key].append(attributes)
    for key, group in owners_by_key.items():
        values = [attributes[key] for attributes in group]
        types = set(map(type, values))
        if len(types) > 1:
            convert = _common_type(types, values)
            for attributes in group:
                attributes[key] = convert(attributes[key])


def _common_type(types: set[type], values: list[Any]) -> type:
    """Return the narrowest type that holds all of these values, which have several `types`."""
    if types == {bool, int}:
        return int
    would_be_rounded = any(isinstance(value, int) and abs(value) > 2**53 for value in values)
    if str in types or would_be_rounded:
        return str
    return float


def _write_gexf(graph: nx.Graph, stream: BinaryIO) -> None:
    """Write through NetworkX, with some names masked on the way in and restored on the way out."""
    edge_ids = [attributes.get("id") for attributes in graph.edges.values()]
    distinct_ids = {edge_id for edge_id in edge_ids if isinstance(edge_id, str)}
    _mask_structural_names(graph.nodes.values(), keeps_id=False)
    _mask_structural_names(graph.edges.values(), keeps_id=len(distinct_ids) == len(edge_ids))
    graph.graph = {key: str(graph.graph[key]) for key in ("name", "mode") if key in graph.graph}
    buffer = io.BytesIO()
    nx.write_gexf(graph, buffer)
    stream.write(buffer.getvalue().replace(f'title="{_MASK}'.encode(), b'title="'))


def _mask_structural_names(owners: Iterable[Attributes], keeps_id: bool) -> None:
    """Rename, in place, the plain attributes that NetworkX would take for GEXF's structure."""
    for attributes in owners:
        for key, value in list(attributes.items()):
            is_structure = isinstance(value, dict) or (key == "id" and keeps_id)
            passes_for_structure = key in _GEXF_STRUCTURE and not is_structure
            passes_for_time = key in ("start", "end") and isinstance(value, bool)
            if passes_for_structure or passes_for_time:
                attributes[f"{_MASK}{key}"] = attributes.pop(key)


def _write_graphml(graph: nx.Graph, stream: BinaryIO) -> None:
    if "id" in graph.graph:  # NetworkX makes this the id of the XML element, which must be text.
        graph.graph["id"] = str(graph.graph["id"])
    nx.write_graphml_xml(graph, stream)


_DOCUMENT_WRITERS: dict[str, Callable[[nx.Graph, BinaryIO], None]] = {
    "graphml": _write_graphml,
    "gexf": _write_gexf,
    "gml": write_gml,
}
