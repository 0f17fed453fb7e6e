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
    """By a name that only one graph has, or else by position from 0."""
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
    """A value that is not of its declared type stays text, and fails only if it is the weight."""
    if kind == "boolean":
        return _TRUTHS.get(text.strip().lower(), text)
    if kind in (*_INTEGERS, *_REALS) and _HEXADECIMAL.fullmatch(text):  # As C and Java write it.
        with suppress(OverflowError):
            return float.fromhex(text)
    for convert in (int, float) if kind in _INTEGERS else (float,) if kind in _REALS else ():
        try:
            return text if "_" in text else convert(text)  # Python would skip it.
        except ValueError:
            pass
    return text


def parse_xml(data: bytes, kind: str) -> Element:
    """Tags lose their namespaces, which differ between the versions of one program."""
    check_line_lengths(data, b"\n\r<")
    builder, parser, depth = TreeBuilder(), expat.ParserCreate("utf-8"), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        check_depth(depth := depth + 1)
        builder.start(tag.rpartition(":")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    def refuse_entity(*_: Any) -> None:
        raise ValueError(
            "XML entities are refused, since they can expand without limit; remove them"
        )

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = builder.data, refuse_entity
    parser.buffer_text = True
    try:
        parser.Parse(body := data.lstrip(), True)
    except expat.ExpatError as error:
        line = error.lineno + data.count(b"\n", 0, len(data) - len(body))
        raise ValueError(
            f"this is not valid {kind} ({expat.ErrorString(error.code)} on line {line}); "
            "correct it, or pass format="
        ) from None
    return builder.close()


def required(element: Element, name: str) -> str:
    if (value := element.get(name)) is None:
        raise ValueError(f"the {element.tag} {element.attrib} has no {name}; correct or remove it")
    return value
