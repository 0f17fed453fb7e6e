"""GraphML. NetworkX's parser drops nested graphs and repeated edge ids, and refuses mixed ones."""

from xml.etree.ElementTree import Element

from ..files.options import Options
from ..objects.nx_graphs import Attributes
from .documents import Document, chosen_graph, parse_xml, required, typed


def read_graphml(data: bytes, options: Options) -> Document:
    root = parse_xml(data, "graphml")
    graphs = root.findall("graph")
    names = [graph.get("id") for graph in graphs]
    graph = graphs[chosen_graph(names, options.variable)]
    keys = _Keys(root)
    document = Document(keys.attributes(graph))
    _add_graph(document, graph, keys, is_directed=False)
    return document


class _Keys:
    """The names, types and defaults of attributes."""

    def __init__(self, root: Element) -> None:
        self._declared: dict[str | None, tuple[str, str | None]] = {}
        self._defaults: dict[str, Attributes] = {"graph": {}, "node": {}, "edge": {}}
        for key in root.findall("key"):
            name = key.get("attr.name", key.get("yfiles.type", key.get("id", "")))
            kind = key.get("attr.type")
            self._declared[key.get("id")] = name, kind
            default = key.findtext("default")
            for owner, defaults in self._defaults.items():
                if default and key.get("for", "all") in (owner, "all"):
                    defaults[name] = typed(default, kind)

    def attributes(self, element: Element) -> Attributes:
        """Return the attributes of a graph, a node or an edge."""
        attributes = dict(self._defaults[element.tag])
        for data in element.findall("data"):
            has_children = len(data) > 0
            if has_children:
                attributes |= _drawn_by_yed(data)
            else:
                undeclared = data.get("key", ""), None
                name, kind = self._declared.get(data.get("key"), undeclared)
                attributes[name] = typed(data.text or "", kind)
        return attributes


def _drawn_by_yed(data: Element) -> Attributes:
    """Return the shape, position and label that yEd keeps as elements within a datum."""
    attributes: Attributes = {}
    if (generic := data.find("GenericNode")) is not None:
        attributes["shape_type"] = generic.get("configuration")
    if (geometry := data.find("*/Geometry")) is not None:
        attributes["x"] = geometry.get("x")
        attributes["y"] = geometry.get("y")
    if (shape := data.find("*/Shape")) is not None:
        attributes["shape_type"] = shape.get("type")
    for path in ("*/NodeLabel", "*/EdgeLabel"):
        if (label := data.find(path)) is not None:
            attributes["label"] = label.text
    return attributes


def _add_graph(document: Document, graph: Element, keys: _Keys, is_directed: bool) -> None:
    """Add the nodes and edges of a graph, and of all graphs nested in it.

    `is_directed` is inherited from the graph around it, and holds unless this one says otherwise.
    """
    if graph.find("hyperedge") is not None:
        raise ValueError("it has hyperedges, which a graph cannot hold; replace them by edges")
    if "edgedefault" in graph.attrib:
        is_directed = graph.get("edgedefault") == "directed"
    for element in graph.findall("node") + graph.findall("edge"):
        attributes = keys.attributes(element)
        if element.tag == "node":
            document.nodes.setdefault(required(element, "id"), {}).update(attributes)
        else:
            if element.get("id"):
                attributes.setdefault("id", element.get("id"))
            source = required(element, "source")
            target = required(element, "target")
            is_arc = is_directed
            if "directed" in element.attrib:
                is_arc = typed(element.attrib["directed"], "boolean") is True
            document.edges.append((source, target, attributes, is_arc))
        for inner in element.findall("graph"):
            _add_graph(document, inner, keys, is_directed)
