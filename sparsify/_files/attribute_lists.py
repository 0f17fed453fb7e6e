"""Edge lists with a dict on each line, as `nx.write_edgelist` writes by default."""

import ast
import re

import numpy as np

from .._convert.columns import choose_weight
from .._types import Floats
from .attributed import attribute_weights
from .labels import listing_of_cells
from .lines import Line, filled_lines, line_ending
from .options import Options
from .same_table import kept_rows, new_column
from .tables import Table

# A label is a tuple, or runs to the bar or semicolon that also comes before the dict, or to a gap.
_WITH_ATTRIBUTES = re.compile(
    r"\s*+(\([^()]*+\)|[^\s,;|]++(?=[;|][^\s;|]++[;|]\{)|[^\s,]++)[\s,;|]++"
    r"(\([^()]*+\)|[^\s,;|]++(?=[;|]\{)|[^\s,]++)[\s,;|]++(\{.*\})\s*"
)


def has_attribute_dicts(line: Line) -> bool:
    return _WITH_ATTRIBUTES.fullmatch(line.text) is not None


def read_with_attributes(data: bytes, first: Line, options: Options) -> Table:
    """NetworkX's own reader skips bad lines, and numbers none."""
    index: dict[str, int] = {}
    ends, attributes, lines = [], [], list(filled_lines(data, first, options))
    for number, _, text in lines:
        try:
            a, b, literal = _WITH_ATTRIBUTES.fullmatch(text).groups()  # type: ignore[union-attr]
            attributes.append(dict(ast.literal_eval(re.sub(r"np\.\w+(?=\()", "", literal))))
        except (AttributeError, ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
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
            match = _WITH_ATTRIBUTES.fullmatch(lines[row].text)
            assert match is not None
            texts.append(
                f"{match.string[: match.start(3)]}{attributes[row] | {key: weight}}{ending}"
            )
        return "".join(texts).encode()

    unused = [str(key) for at, key in enumerate(keys) if at != column]
    return Table(listing._replace(weights=weights), rewrite, unused)
