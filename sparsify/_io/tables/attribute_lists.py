"""Edge lists with a dict on each line, as `nx.write_edgelist` writes by default."""

import ast
import re

import numpy as np

from ..._runtime.types import Floats
from ..columns.edges import choose_weight
from ..files.options import Options
from ..formats.attributed import attribute_weights
from .labels import listing_of_cells
from .lines import Line, filled_lines, line_ending
from .same_table import kept_rows, new_column
from .tables import Table

_TUPLES = re.compile(r"(\([^()]*\))[\s,;|]+(\([^()]*\))")


def _parts(text: str) -> tuple[str, str, str] | None:
    """The two labels and the dict. What stands before the dict is the delimiter."""
    before, brace, rest = text.strip().partition("{")
    pair, gap = before.rstrip(), before[-1:]
    if pair.endswith(tuple(",;|")):
        pair, gap = pair[:-1], pair[-1]
    if not (rest.endswith("}") and gap and gap in ",;|\t "):
        return None
    tuples = _TUPLES.fullmatch(pair)
    splits = pair.split(None if gap == " " else gap), pair.replace(",", " ").split()
    ends = tuples.groups() if tuples else next((x for x in splits if len(x) == 2), None)
    return (ends[0], ends[1], brace + rest) if ends and all(map(str.strip, ends)) else None


def has_attribute_dicts(line: Line) -> bool:
    return _parts(line.text) is not None


def read_with_attributes(data: bytes, first: Line, options: Options) -> Table:
    """NetworkX's own reader skips bad lines, and numbers none."""
    index: dict[str, int] = {}
    ends, attributes, lines = [], [], list(filled_lines(data, first, options))
    for number, _, text in lines:
        try:
            a, b, literal = _parts(text) or ("", "", "")
            attributes.append(dict(ast.literal_eval(re.sub(r"np\.\w+(?=\()", "", literal))))
        except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
            raise ValueError(
                f"line {number} is not two nodes and a dict of plain values: {text[:80]!r}; "
                "correct or remove it"
            ) from None
        ends += [index.setdefault(end, len(index)) for end in (a, b)]
    u, v = np.array(ends).reshape(-1, 2).T
    listing = listing_of_cells(list(index), u, v, np.ones(len(u)))
    listing = listing._replace(place=lambda row: f"line {lines[row].number}")
    weights = attribute_weights(attributes, options.weight, listing.name)
    keys = list({key: None for each in attributes for key in each})
    column = choose_weight(keys, lambda _: False, options.weight)

    def rewrite(new: Floats) -> bytes:
        key = new_column(list(map(str, keys))) if column is None else keys[column]
        texts, ending = [data[: first.offset].decode()], line_ending(data)
        for row, weight in kept_rows(new).items():
            before = lines[row].text.partition("{")[0]
            texts.append(f"{before}{attributes[row] | {key: weight}}{ending}")
        return "".join(texts).encode()

    unused = [str(key) for at, key in enumerate(keys) if at != column]
    return Table(listing._replace(weights=weights), rewrite, unused, has_weights=column is not None)
