"""Edge lists: CSV, TSV, whitespace, SNAP, KONECT and NetworkX's own."""

import ast
import re
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from .._convert.columns import named_ends
from .._convert.listings import Listing, numbered, warn
from .._incidence import Incidence
from .._types import Floats, Ints
from .attributed import attribute_weights
from .labels import as_cells, from_cell, listing_of_cells
from .layout import SPACES, Layout, find_layout, is_comment, is_konect, split
from .numbers import is_number, look_like_dates
from .options import Options
from .rows import Rows
from .streams import as_utf8

_WITH_ATTRIBUTES = re.compile(r"\s*([^\s,]+)[\s,]+([^\s,]+)[\s,]+(\{.*\})\s*")
_MANY = 20  # Rows or values, before a pattern in them means anything.
_ROWS_AT_ONCE = 100_000


def read_edge_list(data: bytes, options: Options) -> Listing:
    data = as_utf8(data, options.encoding)
    head = data[:65536].decode(errors="ignore").splitlines()
    first = next((text for text in head if text.strip() and not is_comment(text, options)), "")
    if _WITH_ATTRIBUTES.fullmatch(first):
        return _read_with_attributes(data, options)
    layout = find_layout(data, options)
    _refuse_labels_like_comments(data, layout, options)
    if layout is None:
        return listing_of_cells([], np.zeros(0, int), np.zeros(0, int), np.zeros(0))
    listing = Rows(data, layout, options).listing()
    if layout.header is None:
        _question_unnamed_columns(listing, layout, options)
    kind = layout.remarks[0].lstrip("% ").split()[0] if is_konect(layout.remarks) else None
    if kind == "bip":  # Each side has its own numbers.
        names = np.array(listing.labels).astype(str)
        labels, u, v = numbered(
            np.char.add("left ", names)[listing.u], np.char.add("right ", names)[listing.v]
        )
        return listing._replace(labels=labels, u=u, v=v)
    says_directed = any(re.match(r"#\s*directed\b", each, re.IGNORECASE) for each in layout.remarks)
    return listing._replace(directed=True if kind == "asym" or says_directed else None)


def write_edge_list(graph: Incidence, stream: BinaryIO, delimiter: str) -> None:
    header = delimiter.join(["source", "target", "weight"])
    stream.write(f"{'# ' * (delimiter == SPACES)}{header}\n".encode())
    write_rows(stream, graph, *graph._listed(), delimiter)


def write_rows(
    stream: BinaryIO, graph: Incidence, u: Ints, v: Ints, values: Floats, delimiter: str
) -> None:
    cells = [_quoted(cell, delimiter) for cell in as_cells(graph.labels)]
    for first in range(0, len(u), _ROWS_AT_ONCE):
        rows = zip(
            *(each[first : first + _ROWS_AT_ONCE].tolist() for each in (u, v, values)), strict=True
        )
        text = "".join([f"{cells[a]}{delimiter}{cells[b]}{delimiter}{x!r}\n" for a, b, x in rows])
        stream.write(text.encode())


def _quoted(cell: str, delimiter: str) -> str:
    if delimiter == SPACES and re.search("[\r\n]", cell):
        raise ValueError(
            f"the label {from_cell(cell)!r} holds a line break; write a .csv file instead"
        )
    return '"' + cell.replace('"', '""') + '"' if re.search(r'[\s,;|"#]', cell) else cell


def _read_with_attributes(data: bytes, options: Options) -> Listing:
    """As `nx.write_edgelist` writes by default. Its reader skips bad lines, and numbers none."""
    index: dict[str, int] = {}
    ends, attributes, numbers = [], [], []
    for number, text in enumerate(re.split(r"\r\n?|\n", data.decode()), 1):
        if not text.strip() or is_comment(text, options):
            continue
        try:
            a, b, literal = _WITH_ATTRIBUTES.fullmatch(text).groups()  # type: ignore[union-attr]
            attributes.append(dict(ast.literal_eval(re.sub(r"np\.\w+(?=\()", "", literal))))
        except (AttributeError, ValueError, TypeError, SyntaxError, RecursionError):
            raise ValueError(
                f"line {number} is not two nodes and a dict of plain values: {text[:80]!r}; "
                "correct or remove it"
            ) from None
        ends += [index.setdefault(end, len(index)) for end in (a, b)]
        numbers.append(number)
    u, v = np.array(ends).reshape(-1, 2).T
    listing = listing_of_cells(list(index), u, v, np.ones(len(u)))
    listing = listing._replace(place=lambda row: f"line {numbers[row]}")
    return listing._replace(weights=attribute_weights(attributes, options.weight, listing.name))


def _refuse_labels_like_comments(data: bytes, layout: Layout | None, options: Options) -> None:
    """Hashtags as labels would otherwise vanish without a word."""
    if options.comments is not None or (layout is not None and layout.has_numeric_ends):
        return
    if b"#" not in data and b"%" not in data:
        return
    for match in re.finditer(rb"(?m)^[#%][^\s#%][^\r\n]*", data):
        text = match[0].decode()
        if layout is None:
            looks_like_edge = re.match(r"\S+[\s,;]#\w", text) is not None
        else:
            cells = text.split() if layout.delimiter == SPACES else split(text, layout.delimiter)
            weight = layout.columns.weight
            looks_like_edge = len(cells) == layout.width and not named_ends(cells)
            looks_like_edge = looks_like_edge and (weight is None or is_number(cells[weight]))
        if looks_like_edge and is_comment(text, options):
            raise ValueError(
                f"line {data.count(10, 0, match.start()) + 1} could be a comment or an edge: "
                f'{text[:60]!r}; pass comments="" to read such lines, or comments="{text[0]}" to '
                "skip them"
            )


def _question_unnamed_columns(listing: Listing, layout: Layout, options: Options) -> None:
    u, v, weights, column = listing.u, listing.v, listing.weights, layout.columns.weight
    if options.weight == "weight" and column is not None:
        if look_like_dates(weights) or _count_up_over_repeats(listing):
            raise ValueError(
                f"column {column}, counting from 0, looks like timestamps; pass weight=None to "
                f"give each row weight 1, or weight={column} if those are weights"
            )
        if options.source is None and layout.has_numeric_ends and _starts_with_times(listing):
            raise ValueError(
                "the first column looks like timestamps, and the other two like nodes; pass "
                "source=1, target=2 and weight=None, or source=0 and target=1 if it is not so"
            )
    if options.header is None and not layout.has_numeric_ends and column is None and len(u) > _MANY:
        ends = [u[0], v[0]]
        if not (np.isin(u[1:], ends).any() or np.isin(v[1:], ends).any()):
            warn(
                f"{listing.name(0)} was read as an edge, but its nodes occur nowhere else; pass "
                "header=True if it is a header, or header=False"
            )


def _count_up_over_repeats(listing: Listing) -> bool:
    """As in a log of contacts, whose clock starts anywhere."""
    weights = listing.weights
    if (
        len(weights) < _MANY
        or (weights[1:] < weights[:-1]).any()
        or len(np.unique(weights)) < _MANY
    ):
        return False
    return len(np.unique(listing.u.astype(np.int64) << 32 | listing.v)) < 0.9 * len(weights)


def _starts_with_times(listing: Listing) -> bool:
    """The second column shares its values with the third, and not with the first."""
    head = slice(100_000)
    first, second = (set(_labels_at(listing.labels, end[head])) for end in (listing.u, listing.v))
    third = set(listing.weights[head].tolist())
    if len(third & second) <= len(third) / 2 or len(first & second) > len(second) / 2:
        return False
    times = np.array([label for label in first if isinstance(label, int)], float)
    count_up = bool((np.diff(listing.u[head]) >= 0).all())
    return look_like_dates(times) or (count_up and len(third) > max(_MANY, len(second) / 2))


def _labels_at(labels: Sequence[object], indices: Ints) -> list[object]:
    return [labels[at] for at in np.unique(indices).tolist()]
