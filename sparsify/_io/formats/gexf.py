"""GEXF of any version. NetworkX's parser knows few namespaces, and refuses mixed directions."""

from collections import defaultdict
from typing import Any
from xml.etree.ElementTree import Element

from ..files.options import Options
from ..objects.nx_graphs import Attributes
from .documents import Document, chosen_graph, parse_xml, required, typed


def read_gexf(data: bytes, options: Options) -> Document:
    graphs = parse_xml(data, "gexf").findall("graph")
    names = [graph.get("name") or graph.get("id") for graph in graphs]
    graph = graphs[chosen_graph(names, options.variable)]
    document = Document({key: graph.get(key) for key in ("name", "start", "end") if graph.get(key)})
    document.attributes["mode"] = "dynamic" if graph.get("mode") == "dynamic" else "static"
    _add_nodes(document, graph, _Declarations(graph, "node"))
    _add_edges(document, graph, _Declarations(graph, "edge"))
    return document


class _Declarations:
    """The titles, types and defaults of the attributes of nodes, or of edges."""

    def __init__(self, graph: Element, owner: str) -> None:
        self._time_type = graph.get("timeformat", "double")
        # Each id has a title, a type, and whether it is dynamic. Gephi does not declare the weight.
        self._declared = {"weight": ("weight", "double", False)}
        self._defaults: Attributes = {}
        for group in graph.findall(f"attributes[@class='{owner}']"):
            is_dynamic = group.get("mode") == "dynamic"
            for declaration in group.findall("attribute"):
                key = declaration.get("id", "")
                kind = declaration.get("type", "string")
                title = declaration.get("title", key)
                if owner == "edge" and key == "weight":
                    title = "weight"
                self._declared[key] = title, kind, is_dynamic
                if default := declaration.findtext("default"):
                    self._defaults[title] = typed(default, kind)

    def attributes(self, element: Element) -> Attributes:
        """Return the attributes of a node or an edge.

        A value that changes in time is a list of (value, start, end).
        """
        attributes = dict(self._defaults)
        history = defaultdict(list)
        for entry in element.iterfind("attvalues/attvalue"):
            key = entry.get("for", entry.get("id", ""))
            title, kind, is_dynamic = self._declared.get(key, (key, "string", False))
            value = typed(entry.get("value", ""), kind)
            span = self._time_span(entry)
            history[title].append((value, *span))
            changes_in_time = len(history[title]) > 1 or (is_dynamic and span != (None, None))
            attributes[title] = history[title] if changes_in_time else value
        for key, time in zip(("start", "end"), self._time_span(element), strict=True):
            if time is not None:
                attributes[key] = time
        for group in element:
            if group.tag in ("spells", "slices"):
                attributes[group.tag] = list(map(self._time_span, group))
        return attributes

    def _time_span(self, element: Element) -> tuple[Any, Any]:
        return self._time(element, "start"), self._time(element, "end")

    def _time(self, element: Element, key: str) -> Any:
        """Return the start or the end, if there is one. A timestamp stands for both."""
        text = element.get(key, element.get("timestamp"))
        return None if text is None else typed(text, self._time_type)


def _add_nodes(document: Document, parent: Element, declarations: _Declarations) -> None:
    """Add the nodes within a graph or a node. Nested nodes come before the node around them."""
    enclosing_id = parent.get("id") if parent.tag == "node" else None
    for node in parent.iterfind("nodes/node"):
        attributes = declarations.attributes(node)
        attributes["label"] = node.get("label", attributes.get("label"))
        if (parent_id := node.get("pid", enclosing_id)) is not None:
            attributes["pid"] = parent_id
        if (parents := node.find("parents")) is not None:
            attributes["parents"] = [entry.get("for") for entry in parents]
        if drawing := _drawing(node):
            attributes["viz"] = drawing
        _add_nodes(document, node, declarations)
        document.nodes.setdefault(required(node, "id"), {}).update(attributes)


def _add_edges(document: Document, graph: Element, declarations: _Declarations) -> None:
    default_direction = graph.get("defaultedgetype", "")
    for edge in graph.iterfind(".//edges/edge"):
        attributes = declarations.attributes(edge)
        attributes.pop("networkx_key", None)
        for key in ("id", "label"):
            if key in edge.attrib:
                attributes.setdefault(key, edge.get(key))
        if "weight" in edge.attrib:
            attributes["weight"] = typed(edge.attrib["weight"], "double")
        source = required(edge, "source")
        target = required(edge, "target")
        is_arc = edge.get("type", default_direction).lower() == "directed"
        document.edges.append((source, target, attributes, is_arc))


def _drawing(node: Element) -> dict[str, Any]:
    """Return how the node is drawn, laid out as NetworkX lays out its "viz" attribute."""
    viz: dict[str, Any] = {}
    for child in node:
        if child.tag == "color" and "r" in child.attrib:
            viz["color"] = {key: typed(child.get(key, "0"), "int") for key in "rgb"}
            viz["color"]["a"] = typed(child.get("a", "1"), "double")
        elif child.tag == "position":
            viz["position"] = {key: typed(child.get(key, "0"), "double") for key in "xyz"}
        elif child.tag in ("size", "thickness"):
            viz[child.tag] = typed(child.get("value", ""), "double")
        elif child.tag == "shape":
            viz["shape"] = child.get("uri") or child.get("value")
    return viz
