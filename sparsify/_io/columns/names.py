"""What the name of a column says about it."""

import re
from collections.abc import Hashable, Sequence

# These words tell the two ends apart even within a longer name, such as "origin port".
_DIRECTIONS = [
    ("source", "target"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "trg"),
    ("src", "tgt"),
    ("source", "destination"),
    ("origin", "destination"),
    ("origin", "dest"),
    ("sender", "recipient"),
    ("sender", "receiver"),
    ("from", "to"),
    ("start", "end"),
    ("head", "tail"),
    ("row", "col"),
]
_LETTERS = [("u", "v"), ("i", "j")]
# These are names only beside a word for a node, as in bus0 and bus1, or F_BUS and T_BUS.
_MARKS = [
    ("0", "1"),
    ("1", "2"),
    ("a", "b"),
    ("f", "t"),
    ("fr", "to"),
    ("init", "term"),
    ("hv", "lv"),
]
_NODE_WORD = re.compile(r"^(node|vertex|bus|id)(?=.)|(?<=.)(node|vertex|bus)?(id|number|num|no)?$")
_NEO4J_ROLE = re.compile(r"^\s*\w*:(START|END)_ID(\(.*\))?\s*$")
_WORDS = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")

_WEIGHT_NAMES = ("weight", "weights", "edgeweight")
_STRENGTH_WORDS = (
    "score",
    "strength",
    "similarity",
    "value",
    "count",
    "flow",
    "capacity",
    "rating",
)
# STRING lists many scores, of which the combined one is meant.
_WEIGHT_WORDS_BY_RANK = (("combined",), ("weight",), _STRENGTH_WORDS)
_RESISTANCE_WORDS = {"resistance", "reactance", "impedance", "length", "distance", "dist", "cost"}
_RESISTANCE_SYMBOLS = re.compile(r"(br|line)?[xr](pu|ohms?)?(perkm|km)?")
_NOT_WEIGHTS = re.compile(
    r"|(edge)?(id|index|key|label|type|name)|networkxkey|unnamed\d*|indexlevel\d*"
)
_DATE_NAMES = re.compile(r"(start|end)?(year|yr|date|datetime|timestamp|month)")
_TIME_NAMES = re.compile(rf"{_DATE_NAMES.pattern}|(start|end)?time|day|week|quarter|period|ts")
_ID_WORDS = {"id", "ids", "uid", "uuid", "idx", "index", "unnamed", "rowid", "rownames"}


def plain(name: Hashable) -> str:
    """The name without capitals, spaces and punctuation."""
    return re.sub(r"[\W_]", "", str(name).casefold())


def named_ends(names: Sequence[Hashable]) -> tuple[int, int] | None:
    """The positions of two names that can only stand for the two ends of an edge."""
    whole = [plain(_NEO4J_ROLE.sub(r"\1", name)) if isinstance(name, str) else "" for name in names]
    stems = [_NODE_WORD.sub("", name) for name in whole]
    for first, second in _DIRECTIONS + _LETTERS:
        if first in stems and second in stems:
            return stems.index(first), stems.index(second)
    marks = [stem if stem != name else "" for stem, name in zip(stems, whole, strict=True)]
    for first, second in _MARKS:
        if first in marks and second in marks:
            return marks.index(first), marks.index(second)
    return None


def paired_names(names: Sequence[Hashable], columns: Sequence[int]) -> list[tuple[int, int]]:
    """Pairs of these columns whose names differ as two ends would, such as gene1 and gene2.

    Other things come in pairs too, so the caller must weigh the cells.
    """
    column_of: dict[tuple[str, ...], int] = {}
    for at in columns:
        column_of.setdefault(tuple(_words(names[at])), at)
    pairs = []
    for words, at in column_of.items():
        for first, second in _DIRECTIONS + _LETTERS + _MARKS:
            twin = tuple(second if word == first else word for word in words)
            if len(words) > 1 and twin != words and twin in column_of:
                pairs.append((at, column_of[twin]))
    return pairs


def names_a_direction(name: Hashable) -> bool:
    return any(first in _words(name) for first, _ in _DIRECTIONS)


def may_bound_a_time(name: Hashable) -> bool:
    """Start and end, or from and to, may be those of a period as well as of an edge."""
    return "start" in plain(name) or "from" in plain(name)


def is_weight_name(name: Hashable) -> bool:
    return plain(name) in _WEIGHT_NAMES


def stands_for_weight(name: Hashable) -> bool:
    """A lone w counts too. It is no evidence of a header, since it could be a node."""
    return is_weight_name(name) or plain(name) == "w"


def is_likely_weight(name: Hashable) -> bool:
    words = _words(name)
    return bool(words) and any(words[-1] in rank for rank in _WEIGHT_WORDS_BY_RANK)


def rank_as_weight(name: Hashable) -> list[bool]:
    """A sorting key that puts the likeliest names of weights first."""
    combined, weight, strength = (
        any(word in plain(name) for word in rank) for rank in _WEIGHT_WORDS_BY_RANK
    )
    is_reactance = plain(name) in ("x", "brx", "xpu", "reactance")
    return [not combined, not weight, not is_reactance, not strength]


def is_resistance_name(name: Hashable) -> bool:
    """Does a larger value mean a weaker link, as a reactance or a length does?"""
    is_symbol = _RESISTANCE_SYMBOLS.fullmatch(plain(name)) is not None
    return is_symbol or not _RESISTANCE_WORDS.isdisjoint(_words(name))


def cannot_be_weight(name: Hashable) -> bool:
    is_date = _DATE_NAMES.fullmatch(plain(name)) is not None
    return is_date or is_id_name(name) or _NOT_WEIGHTS.fullmatch(plain(name)) is not None


def is_id_name(name: Hashable) -> bool:
    """As CustomerID and user_id are, but not humid or heat_index."""
    words = _words(name)
    if words[-1:] == ["id"] or plain(name) in ("no", "rownumber", "indexlevel0"):
        return True
    return bool(words) and words[0] in _ID_WORDS and (len(words) == 1 or words[1].isdecimal())


def is_row_number_name(name: Hashable) -> bool:
    return plain(name) in ("id", "index", "edgeid")


def is_index_name(name: Hashable) -> bool:
    """Blank, or what pandas calls an index that had no name."""
    return plain(name) == "" or plain(name).startswith(("unnamed", "indexlevel"))


def is_time_name(name: Hashable) -> bool:
    return _TIME_NAMES.fullmatch(plain(name)) is not None


def is_node_name(name: Hashable) -> bool:
    """As Bus ID, GEN_BUS and node are."""
    words = _words(name)
    while words and words[-1] in ("id", "ids", "i", "number", "num", "no", "name", "label"):
        words.pop()
    return bool(words) and words[-1] in ("node", "nodes", "vertex", "vertices", "bus", "buses")


def lists_nodes(names: Sequence[Hashable]) -> bool:
    """Is this the header of a table of nodes, as Gephi exports beside that of the edges?"""
    heads = [plain(name) for name in names[:2]]
    is_listed = len(heads) == 2 and heads[0] in ("id", "nodeid") and heads[1] in ("label", "name")
    return is_listed and named_ends(names) is None


def _words(name: Hashable) -> list[str]:
    return [word.lower() for word in _WORDS.findall(str(name))]
