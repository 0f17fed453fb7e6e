"""Edge lists with a dict on each line, as `nx.write_edgelist` writes by default."""

import ast
import re
from typing import Any

import numpy as np

from ..._runtime.types import Floats
from ..columns.edges import choose_weight
from ..files.options import Options
from ..formats.attributed import attribute_names, attribute_weights
from .labels import listing_of_cells
from .lines import Line, filled_lines, line_ending
from .same_table import kept_rows, new_column
from .tables import Table

_TUPLES = re.compile(r"(\([^()]*\))[\s,;|]+(\([^()]*\))")


def _labels_and_dict(text: str) -> tuple[str, str, str] | None:
    """Split a line into its two labels and the text of its dict, or return None if it has none.

    What stands before the dict is the delimiter.
    """
    before, brace, rest = text.strip().partition("{")
    pair = before.rstrip()
    if pair.endswith((",", ";", "|")):
        delimiter = pair[-1]
        pair = pair[:-1]
    elif before.endswith(("\t", " ")):
        delimiter = before[-1]
    else:
        return None
    if not rest.endswith("}"):
        return None
    ends = _split_pair(pair, delimiter)
    if len(ends) != 2 or not all(map(str.strip, ends)):
        return None
    return ends[0], ends[1], brace + rest


def _split_pair(pair: str, delimiter: str) -> list[str]:
    """Split as two tuples, or else at the delimiter, or else at commas and spaces."""
    tuples = _TUPLES.fullmatch(pair)
    if tuples:
        return list(tuples.groups())
    ends = pair.split() if delimiter == " " else pair.split(delimiter)
    if len(ends) == 2:
        return ends
    return pair.replace(",", " ").split()


def has_attribute_dicts(line: Line) -> bool:
    return _labels_and_dict(line.text) is not None


def _parse_edge(line: Line) -> tuple[str, str, dict[Any, Any]]:
    """Return the two labels and the attributes on a line."""
    parts = _labels_and_dict(line.text)
    if parts is not None:
        source, target, literal = parts
        literal = re.sub(r"np\.\w+(?=\()", "", literal)  # np.float64(0.5) becomes (0.5).
        try:
            return source, target, dict(ast.literal_eval(literal))
        except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
            pass
    raise ValueError(
        f"line {line.number} is not two nodes and a dict of plain values: {line.text[:80]!r}; "
        "correct or remove it"
    ) from None


def read_with_attributes(data: bytes, first: Line, options: Options) -> Table:
    """Read the edges from line `first` on.

    NetworkX's own reader is not used, since it skips bad lines and gives no line numbers.
    """
    lines = list(filled_lines(data, first, options))
    index: dict[str, int] = {}
    ends = []
    attributes = []
    for line in lines:
        source, target, edge_attributes = _parse_edge(line)
        ends.append(index.setdefault(source, len(index)))
        ends.append(index.setdefault(target, len(index)))
        attributes.append(edge_attributes)
    u, v = np.array(ends).reshape(-1, 2).T
    listing = listing_of_cells(list(index), u, v, np.ones(len(u)))
    listing = listing._replace(place=lambda row: f"line {lines[row].number}")
    weights = attribute_weights(attributes, options.weight, listing.name)
    keys = attribute_names(attributes)
    column = choose_weight(keys, lambda _: False, options.weight)

    def rewrite(new_weights: Floats) -> bytes:
        key = new_column(list(map(str, keys))) if column is None else keys[column]
        ending = line_ending(data)
        texts = [data[: first.offset].decode()]
        for row, weight in kept_rows(new_weights).items():
            before = lines[row].text.partition("{")[0]
            updated = attributes[row] | {key: weight}
            texts.append(f"{before}{updated}{ending}")
        return "".join(texts).encode()

    unused = [str(key) for at, key in enumerate(keys) if at != column]
    return Table(listing._replace(weights=weights), rewrite, unused, has_weights=column is not None)
