"""What GraphML, GEXF and GML have in common: graphs with typed attributes, several to a file."""

import re
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ..files.limits import check_depth, check_line_lengths
from ..objects.nx_graphs import Attributes

_TRUTHS = {"true": True, "1": True, "false": False, "0": False}
_INTEGERS = ("int", "integer", "long", "short", "byte", "biginteger")
_REALS = ("float", "double", "bigdecimal")
_HEXADECIMAL = re.compile(r"\s*[+-]?0x[\da-f]+(\.[\da-f]*)?p[+-]?\d+\s*", re.IGNORECASE)


@dataclass
class Document:
    """A graph as its file has it. An edge is two ends, attributes, and whether it is directed."""

    attributes: Attributes = field(default_factory=dict)
    nodes: dict[Hashable, Attributes] = field(default_factory=dict)
    edges: list[tuple[Hashable, Hashable, Attributes, bool]] = field(default_factory=list)


def chosen_graph(names: Sequence[str | None], variable: str | int | None) -> int:
    """Return the position of the graph that `variable` picks among those of a file.

    It may be a name that only one graph has, or else a position from 0.
    """
    if not names:
        raise ValueError("it holds no graph; export it again, or pass the right format=")
    if len(names) == 1:
        return 0
    positions = list(map(str, range(len(names))))
    if isinstance(variable, str) and names.count(variable) == 1:
        return names.index(variable)
    if str(variable) in positions:
        return positions.index(str(variable))
    offers = [
        repr(name) if name and names.count(name) == 1 else str(at)
        for at, name in enumerate(names[:20])
    ]
    raise ValueError(
        f"it holds {len(names):,} graphs: {', '.join(offers)}; pick one by its name or its "
        f"position from 0, as in variable={offers[0]}"
    )


def typed(text: str, kind: str | None) -> Any:
    """Convert the text to its declared type.

    A value that is not of that type stays text, and fails later only if it is the weight.
    """
    if kind == "boolean":
        return _TRUTHS.get(text.strip().lower(), text)
    if kind not in _INTEGERS and kind not in _REALS:
        return text
    if _HEXADECIMAL.fullmatch(text):  # C and Java can write reals this way.
        with suppress(OverflowError):
            return float.fromhex(text)
    if "_" in text:  # Python would skip the underscore, and read 1_2 as 12.
        return text
    conversions = (int, float) if kind in _INTEGERS else (float,)
    for convert in conversions:
        try:
            return convert(text)
        except ValueError:
            pass
    return text


def parse_xml(data: bytes, kind: str) -> Element:
    """Return the root. Tags lose their namespaces, which differ between versions of one program."""
    check_line_lengths(data, b"\n\r<")
    builder = TreeBuilder()
    depth = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        check_depth(depth)
        builder.start(tag.rpartition(":")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    def refuse_entity(*_: Any) -> None:
        raise ValueError(
            "XML entities are refused, since they can expand without limit; remove them"
        )

    parser = expat.ParserCreate("utf-8")
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = refuse_entity
    parser.buffer_text = True
    body = data.lstrip()
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        stripped_lines = data.count(b"\n", 0, len(data) - len(body))
        line = stripped_lines + error.lineno
        raise ValueError(
            f"this is not valid {kind} ({expat.ErrorString(error.code)} on line {line}); "
            "correct it, or pass format="
        ) from None
    return builder.close()


def required(element: Element, name: str) -> str:
    """Return the value of an XML attribute that the element must have."""
    value = element.get(name)
    if value is None:
        raise ValueError(f"the {element.tag} {element.attrib} has no {name}; correct or remove it")
    return value
