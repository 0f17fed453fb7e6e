"""GraphML, GEXF and GML, which NetworkX parses, with their attributes."""

import io
import re
from collections.abc import Callable, Hashable
from numbers import Integral, Real
from typing import Any, BinaryIO

import networkx as nx
import numpy as np

from .._convert.columns import Choice, choose_weight
from .._convert.edges import EdgeNamer, as_floats
from .._convert.listings import Listing, undirected, warn
from .._convert.nx_graphs import Attributes, list_edges
from .._incidence import Incidence
from .._types import Floats
from .labels import are_integers, as_texts, look_like_integers
from .numbers import is_number, read_numbers
from .options import Options
from .streams import as_utf8

# A node attribute, written only if every label is a text that would be read as an integer.
_IS_TEXT = "label_is_text"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def read_attributed(
    data: bytes, kind: str, options: Options, symmetrize: str | None, keep_attributes: bool
) -> Any:
    """An `Incidence`, or a NetworkX graph if the attributes are to be kept."""
    parsed = parse(data, kind, options)
    listing, attributes = listing_of(parsed, options.weight)
    edges, origins = undirected(listing, symmetrize)
    graph = Incidence(edges, listing.labels)
    if not keep_attributes:
        return graph
    result = graph.to_networkx()
    result.graph.update(parsed.graph)
    result.add_nodes_from(parsed.nodes(data=True))
    for row in [*origins.tolist(), *(listing.u == listing.v).nonzero()[0].tolist()]:
        kept = result[listing.labels[listing.u[row]]].get(listing.labels[listing.v[row]], {})
        kept.update(attributes[row] | kept)
    return result


def parse(data: bytes, kind: str, options: Options) -> nx.Graph:
    """The graph as the file has it: perhaps directed, perhaps with parallel edges."""
    data = as_utf8(data, options.encoding)
    if kind != "gml" and b"<!ENTITY" in data:
        raise ValueError(
            "XML entities are refused, since they can expand without limit; remove them"
        )
    try:
        if kind == "gml":
            graph = _parse_gml(data.decode())
        else:
            # The declaration may name the encoding that the bytes had before.
            stream = io.BytesIO(re.sub(rb"\A(\s*)<\?xml[^>]*\?>", rb"\1", data))
            graph = nx.read_gexf(stream) if kind == "gexf" else nx.read_graphml(stream)
    except MemoryError:
        raise
    except Exception as error:  # Its parsers let all kinds through.
        raise ValueError(
            f"this is not valid {kind} ({error}); correct it, or pass format="
        ) from None
    for key, items in (("node_default", graph.nodes), ("edge_default", graph.edges)):
        defaults = graph.graph.pop(key, None)
        for attributes in items.values() if defaults else ():
            attributes.update(defaults | attributes)
    marks = [attributes.pop(_IS_TEXT, None) for attributes in graph.nodes.values()]
    if not any(marks) and look_like_integers(as_texts(list(graph))):
        graph = nx.relabel_nodes(graph, int)
    return graph


def _parse_gml(text: str) -> nx.Graph:
    """Repeated edges are allowed, and nodes go by their labels if all have distinct ones."""
    text = re.sub(r"\r\n?", "\n", text)
    if not re.search(r"(?m)^\s*multigraph\s", text):
        text = re.sub(r"(?m)^(\s*graph\s*\[)", r"\1 multigraph 1 ", text, count=1)
    graph = nx.parse_gml(text, label=None)
    labels = dict(graph.nodes(data="label"))
    if len(set(map(str, labels.values()))) < len(labels) or None in labels.values():
        return graph
    for attributes in graph.nodes.values():
        del attributes["label"]
    # NetworkX reads these two texts as empty containers.
    return nx.relabel_nodes(graph, {node: str(label) for node, label in labels.items()})


def listing_of(graph: nx.Graph, weight: Choice) -> tuple[Listing, list[Attributes]]:
    u, v, attributes = list_edges(graph)
    listing = Listing(tuple(graph), u, v, np.ones(len(u)), graph.is_directed())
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

    def storable(attributes: Attributes, reserved: tuple[str, ...] = ()) -> dict[str, Any]:
        kept = {}
        for key, value in attributes.items():
            if str(key) not in reserved and (plain := _storable(key, value, kind)) is not None:
                kept[str(key)] = plain
            elif value is not None:
                dropped.add(str(key))
        return kept

    for text in texts if kind != "gml" else ():
        if _NOT_IN_XML.search(text):
            raise ValueError(f"XML cannot hold the label {text!r}; write a .csv file instead")
    out, is_gml = nx.Graph(), kind == "gml"
    out.graph.update(storable(graph.graph))
    for node, attributes in graph.nodes(data=True):
        out.add_node(text_of[node])
        kept = storable(
            attributes,
            ("id", "label") if is_gml and attributes.get("label") != text_of[node] else (),
        )
        out.nodes[text_of[node]].update(kept | ({_IS_TEXT: 1} if is_marked else {}))
    reserved = ("source", "target") if is_gml else ("type",) if kind == "gexf" else ()
    out.add_edges_from(
        (text_of[a], text_of[b], storable(attributes, reserved))
        for a, b, attributes in graph.edges(data=True)
    )
    _WRITERS[kind](out, stream)
    if dropped:
        warn(f"{kind} cannot hold the attributes {sorted(dropped)}, so they were left out")


def _storable(key: Hashable, value: Any, kind: str) -> Any:
    if kind == "gml" and not re.fullmatch(r"[A-Za-z]\w*", str(key), re.ASCII):
        return None
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    if isinstance(value, str):
        return None if _NOT_IN_XML.search(value) else str(value)
    is_nested = isinstance(value, dict) and kind == "gexf" and key == "viz"
    return value if is_nested else None


_WRITERS: dict[str, Callable[[nx.Graph, BinaryIO], None]] = {
    "graphml": nx.write_graphml_xml,
    "gexf": nx.write_gexf,
    "gml": nx.write_gml,
}
