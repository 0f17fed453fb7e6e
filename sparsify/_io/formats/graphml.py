"""GraphML. NetworkX's parser drops nested graphs and repeated edge ids, and refuses mixed ones."""

from xml.etree.ElementTree import Element

from ..files.options import Options
from ..objects.nx_graphs import Attributes
from .documents import Document, chosen_graph, parse_xml, required, typed


def read_graphml(data: bytes, options: Options) -> Document:
    root = parse_xml(data, "graphml")
    graphs = root.findall("graph")
    graph = graphs[chosen_graph([each.get("id") for each in graphs], options.variable)]
    keys = _Keys(root)
    document = Document(keys.attributes(graph))
    _add_graph(document, graph, keys, False)
    return document


class _Keys:
    """The names, types and defaults of attributes."""

    def __init__(self, root: Element) -> None:
        self._declared: dict[str | None, tuple[str, str | None]] = {}
        self._defaults: dict[str, Attributes] = {"graph": {}, "node": {}, "edge": {}}
        for key in root.findall("key"):
            name = key.get("attr.name", key.get("yfiles.type", key.get("id", "")))
            self._declared[key.get("id")] = name, key.get("attr.type")
            for owner, defaults in self._defaults.items():
                if key.get("for", "all") in (owner, "all") and (text := key.findtext("default")):
                    defaults[name] = typed(text, key.get("attr.type"))

    def attributes(self, element: Element) -> Attributes:
        found = dict(self._defaults[element.tag])
        for data in element.findall("data"):
            name, kind = self._declared.get(data.get("key"), (data.get("key", ""), None))
            if len(data):
                found |= _drawn_by_yed(data)
            else:
                found[name] = typed(data.text or "", kind)
        return found


def _drawn_by_yed(data: Element) -> Attributes:
    found: Attributes = {}
    if (generic := data.find("GenericNode")) is not None:
        found["shape_type"] = generic.get("configuration")
    if (geometry := data.find("*/Geometry")) is not None:
        found |= {"x": geometry.get("x"), "y": geometry.get("y")}
    if (shape := data.find("*/Shape")) is not None:
        found["shape_type"] = shape.get("type")
    for label in data.findall("*/NodeLabel")[:1] + data.findall("*/EdgeLabel")[:1]:
        found["label"] = label.text
    return found


def _add_graph(document: Document, graph: Element, keys: _Keys, is_directed: bool) -> None:
    """The nodes and edges of a nested graph join those of the graph around it."""
    if graph.find("hyperedge") is not None:
        raise ValueError("it has hyperedges, which a graph cannot hold; replace them by edges")
    is_directed = graph.get("edgedefault", "directed" * is_directed) == "directed"
    for element in graph.findall("node") + graph.findall("edge"):
        attributes = keys.attributes(element)
        if element.tag == "node":
            document.nodes.setdefault(required(element, "id"), {}).update(attributes)
        else:
            if element.get("id"):
                attributes.setdefault("id", element.get("id"))
            ends = required(element, "source"), required(element, "target")
            said = typed(element.get("directed", str(is_directed)), "boolean")
            document.edges.append((*ends, attributes, said is True))
        for inner in element.findall("graph"):
            _add_graph(document, inner, keys, is_directed)
