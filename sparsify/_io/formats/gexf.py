"""GEXF of any version. NetworkX's parser knows few namespaces, and refuses mixed directions."""

from collections import defaultdict
from typing import Any
from xml.etree.ElementTree import Element

from ..files.options import Options
from ..objects.nx_graphs import Attributes
from .documents import Document, chosen_graph, parse_xml, required, typed


def read_gexf(data: bytes, options: Options) -> Document:
    graphs = parse_xml(data, "gexf").findall("graph")
    names = [each.get("name") or each.get("id") for each in graphs]
    graph = graphs[chosen_graph(names, options.variable)]
    document = Document({key: graph.get(key) for key in ("name", "start", "end") if graph.get(key)})
    document.attributes["mode"] = "dynamic" if graph.get("mode") == "dynamic" else "static"
    _add_nodes(document, graph, _Columns(graph, "node"))
    columns = _Columns(graph, "edge")
    for edge in graph.iterfind(".//edges/edge"):
        attributes = columns.attributes(edge)
        attributes.pop("networkx_key", None)
        for key in ("id", "label"):
            if key in edge.attrib:
                attributes.setdefault(key, edge.get(key))
        if "weight" in edge.attrib:
            attributes["weight"] = typed(edge.attrib["weight"], "double")
        a, b = required(edge, "source"), required(edge, "target")
        direction = edge.get("type", graph.get("defaultedgetype", "")).lower()
        document.edges.append((a, b, attributes, direction == "directed"))
    return document


class _Columns:
    """The titles, types and defaults of the attributes of nodes, or of edges."""

    def __init__(self, graph: Element, owner: str) -> None:
        self._time = graph.get("timeformat", "double")
        self._declared = {"weight": ("weight", "double", False)}  # Gephi leaves it undeclared.
        self._defaults: Attributes = {}
        for group in graph.findall(f"attributes[@class='{owner}']"):
            for each in group.findall("attribute"):
                key, kind = each.get("id", ""), each.get("type", "string")
                title = each.get("title", key)
                title = "weight" if (owner, key) == ("edge", "weight") else title
                self._declared[key] = title, kind, group.get("mode") == "dynamic"
                if text := each.findtext("default"):
                    self._defaults[title] = typed(text, kind)

    def attributes(self, element: Element) -> Attributes:
        """A value that changes in time is a list of (value, start, end)."""
        found, history = dict(self._defaults), defaultdict(list)
        for each in element.iterfind("attvalues/attvalue"):
            key = each.get("for", each.get("id", ""))
            title, kind, is_dynamic = self._declared.get(key, (key, "string", False))
            value, span = typed(each.get("value", ""), kind), self._span(each)
            history[title].append((value, *span))
            changes = len(history[title]) > 1 or (is_dynamic and span != (None, None))
            found[title] = history[title] if changes else value
        for key, time in zip(("start", "end"), self._span(element), strict=True):
            if time is not None:
                found[key] = time
        for group in element:
            if group.tag in ("spells", "slices"):
                found[group.tag] = list(map(self._span, group))
        return found

    def _span(self, element: Element) -> tuple[Any, Any]:
        times = (element.get(key, element.get("timestamp")) for key in ("start", "end"))
        start, end = (None if time is None else typed(time, self._time) for time in times)
        return start, end


def _add_nodes(document: Document, parent: Element, columns: _Columns) -> None:
    for node in parent.iterfind("nodes/node"):
        attributes = columns.attributes(node)
        attributes["label"] = node.get("label", attributes.get("label"))
        if (pid := node.get("pid", parent.get("id") if parent.tag == "node" else None)) is not None:
            attributes["pid"] = pid
        if (parents := node.find("parents")) is not None:
            attributes["parents"] = [each.get("for") for each in parents]
        if viz := _viz(node):
            attributes["viz"] = viz
        _add_nodes(document, node, columns)
        document.nodes.setdefault(required(node, "id"), {}).update(attributes)


def _viz(node: Element) -> dict[str, Any]:
    """How the node is drawn, laid out as NetworkX has it."""
    viz: dict[str, Any] = {}
    for each in node:
        if each.tag == "color" and "r" in each.attrib:
            viz["color"] = {key: typed(each.get(key, "0"), "int") for key in "rgb"}
            viz["color"]["a"] = typed(each.get("a", "1"), "double")
        elif each.tag == "position":
            viz["position"] = {key: typed(each.get(key, "0"), "double") for key in "xyz"}
        elif each.tag in ("size", "thickness"):
            viz[each.tag] = typed(each.get("value", ""), "double")
        elif each.tag == "shape":
            viz["shape"] = each.get("uri") or each.get("value")
    return viz
