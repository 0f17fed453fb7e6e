"""Pajek's .net. NetworkX's parser drops bad weights, merges equal labels and knows no lists."""

import re
from collections.abc import Hashable, Sequence
from typing import BinaryIO

import numpy as np

from .._convert.listings import Listing
from .._incidence import Incidence
from .labels import are_integers, as_texts, look_like_integers
from .options import Options, check_claim
from .streams import as_utf8

_VERTEX = re.compile(r'\s*(\d+)(?:\s+(?:"((?:[^"\\]|\\.)*)"|(\S+)).*)?\s*', re.DOTALL)
_ARE_TEXT = "% The labels are text."
_SECTIONS = ("vertices", "edges", "arcs", "edgeslist", "arcslist", "matrix")


def read_pajek(data: bytes, options: Options) -> Listing:
    lines = re.split(r"\r\n?|\n", as_utf8(data, options.encoding).decode())
    names: dict[int, str] = {}
    rows: list[tuple[int, int, float, int, bool]] = []  # The ends, weight, line, and if directed.
    n, section, matrix_row = 0, "", 0
    for number, text in enumerate(lines, 1):
        words = text.split()
        if not words or words[0][0] == "%":
            continue
        if words[0][0] == "*":
            section, matrix_row = words[0][1:].lower(), 0
            if section == "vertices" and len(words) > 1 and words[1].isdecimal():
                check_claim(n := int(words[1]), len(data), len(data))
            continue
        try:
            if section == "vertices":
                index, quoted, bare = _VERTEX.fullmatch(text).groups()  # type: ignore[union-attr]
                name = (bare or index) if quoted is None else re.sub(r'\\([\\"])', r"\1", quoted)
                names[_node(index, n)] = name
            elif section in _SECTIONS:
                matrix_row += 1
                arcs = _arcs(section, words, n, matrix_row)
                rows += [(*arc, number, not section.startswith("edges")) for arc in arcs]
            elif not section:
                raise ValueError
        except (ValueError, IndexError, AttributeError):
            raise ValueError(
                f"line {number} is no entry of *{section or 'Vertices'} with nodes from 1 to "
                f"{n:,}: {text[:80]!r}; correct or remove it"
            ) from None
    check_claim(n, max(len(rows), len(names)), len(data))
    is_directed = any(row[4] for row in rows)
    if is_directed:  # Among arcs, an edge is one each way.
        rows += [(b, a, *rest) for a, b, *rest in rows if not rest[2] and a != b]  # type: ignore[misc]
    u, v, weights, numbers, _ = np.array(rows, float).reshape(-1, 5).T
    weights = weights if options.weight is not None else (weights != 0).astype(float)
    ends = u.astype(np.int32), v.astype(np.int32)
    labels = _labels(names, n, _ARE_TEXT in lines[:2])
    return Listing(labels, *ends, weights, is_directed, lambda row: f"line {numbers[row]:.0f}")


def _node(word: str, n: int) -> int:
    if not 1 <= int(word) <= n:
        raise ValueError
    return int(word) - 1


def _arcs(section: str, words: list[str], n: int, row: int) -> list[tuple[int, int, float]]:
    if section == "matrix":
        values = zip(range(n), map(float, words), strict=True)
        return [(_node(str(row), n), column, value) for column, value in values if value]
    if section.endswith("list"):
        return [(_node(words[0], n), _node(word, n), 1.0) for word in words[1:]]
    # Drawing options, such as `c Blue`, come in pairs.
    has_weight = len(words) == 3 or (len(words) > 3 and not words[2].isalpha())
    return [(_node(words[0], n), _node(words[1], n), float(words[2]) if has_weight else 1.0)]


def _labels(names: dict[int, str], n: int, are_text: bool) -> Sequence[Hashable]:
    """The numbers of the vertices, unless their names tell them all apart."""
    texts = [names.get(node, str(node + 1)) for node in range(n)]
    if len(set(texts)) < n:
        return tuple(range(1, n + 1))
    return tuple(map(int, texts)) if look_like_integers(texts) and not are_text else tuple(texts)


def write_pajek(graph: Incidence, stream: BinaryIO) -> None:
    texts = as_texts(graph.labels)
    lines = [f"*Vertices {graph.n_nodes}"]
    for number, text in enumerate(texts, 1):
        if re.search("[\r\n]", text):
            raise ValueError(f"the label {text!r} holds a line break; write a .csv file instead")
        escaped = re.sub(r'([\\"])', r"\\\1", text)
        lines.append(f'{number} "{escaped}"')
    rows = zip(*(each.tolist() for each in graph._listed(isolated=False)), strict=True)
    lines += ["*Edges", *(f"{a + 1} {b + 1} {weight!r}" for a, b, weight in rows)]
    if not are_integers(graph.labels) and look_like_integers(texts):
        lines.insert(0, _ARE_TEXT)
    stream.write("\n".join([*lines, ""]).encode())
