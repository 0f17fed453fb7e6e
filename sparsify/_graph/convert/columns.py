"""Which columns of a table hold the ends of its edges, and which their weights."""

import re
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple, Protocol

from .cells import are_dates, are_times, count_rows, share_labels

_END_NAMES = [
    ("source", "target"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "trg"),
    ("src", "tgt"),
    ("source", "destination"),
    ("origin", "destination"),
    ("sender", "recipient"),
    ("sender", "receiver"),
    ("from", "to"),
    ("start", "end"),
    ("head", "tail"),
    ("row", "col"),
    ("u", "v"),
    ("i", "j"),
    ("1", "2"),  # What is left of node1 and node2, or id_1 and id_2.
]
_WEIGHT_NAMES = ("weight", "weights", "edgeweight", "w")
_NOT_WEIGHTS = re.compile(r"|(edge)?(id|index|key|label|type)|networkxkey|unnamed\d*|indexlevel\d*")
_LIKELY_WEIGHTS = (
    "combined",
    "weight",
    "score|strength|similarity|value|count|flow|capacity|rating",
)
_DATE_NAMES = re.compile(r"(start|end)?(year|yr|date|datetime|timestamp|month)")
_TIME_NAMES = re.compile(rf"{_DATE_NAMES.pattern}|(start|end)?time|day|week|quarter|period|ts")
_SPAN_NAMES = ("start", "from")  # Their pairs may bound a time as well as an edge.
_ROW_NUMBERS = ("id", "index", "edgeid")
_NEO4J_ROLE = re.compile(r"^\s*\w*:(START|END)_ID(\(.*\))?\s*$")
_WORDS = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
_ID_WORDS = {"id", "ids", "uid", "uuid", "idx", "index", "unnamed", "rowid", "rownames"}
_SEARCHED_COLUMNS = 8

# The first cells of the column at a position, as text.
Cells = Callable[[int], Sequence[str]]
# The user's choice of a column: its name, its position from 0, or None.
Choice = Hashable | None


class AmbiguousColumns(ValueError):
    """The cure is to pass source= and target=."""


class Schema(Protocol):
    """What is known of a table's columns before it is read."""

    @property
    def names(self) -> Sequence[Hashable]:
        """The positions, if it has no header."""

    def is_numeric(self, at: int) -> bool: ...

    def cells_of(self, at: int) -> Sequence[str]:
        """The first ones that are filled, as text."""


class Columns(NamedTuple):
    source: int
    target: int
    weight: int | None


def plain(name: Hashable) -> str:
    return re.sub(r"[\W_]", "", str(name).casefold())


def named_ends(names: Sequence[Hashable]) -> tuple[int, int] | None:
    """The positions of a pair of names that commonly stand for the two ends."""
    roles = [_NEO4J_ROLE.sub(r"\1", str(name)) for name in names]
    stems = [
        re.sub(r"^(node|vertex|id)(?=.)|(?<=.)(node|vertex)?(id)?$", "", plain(role))
        for role in roles
    ]
    stems = [
        stem if isinstance(name, str) and not plain(name).isdigit() else ""
        for stem, name in zip(stems, names, strict=True)
    ]
    return next(
        ((stems.index(a), stems.index(b)) for a, b in _END_NAMES if a in stems and b in stems), None
    )


def is_weight_name(name: Hashable) -> bool:
    return plain(name) in _WEIGHT_NAMES[:-1]


def is_likely_weight(name: Hashable) -> bool:
    return _words(name)[-1:] in [[word] for word in "|".join(_LIKELY_WEIGHTS).split("|")]


def is_id_name(name: Hashable) -> bool:
    """As CustomerID and user_id are, but not humid or heat_index."""
    words = _words(name)
    if words[-1:] == ["id"] or plain(name) in ("no", "rownumber", "indexlevel0"):
        return True
    return bool(words) and words[0] in _ID_WORDS and (len(words) == 1 or words[1].isdecimal())


def is_index_name(name: Hashable) -> bool:
    """Blank, or what pandas calls an index that had no name."""
    return plain(name) == "" or plain(name).startswith(("unnamed", "indexlevel"))


def is_time_name(name: Hashable) -> bool:
    return _TIME_NAMES.fullmatch(plain(name)) is not None


def lists_nodes(names: Sequence[Hashable]) -> bool:
    """Is this the header of a table of nodes, as Gephi exports beside that of the edges?"""
    heads = [plain(name) for name in names[:2]]
    is_listed = len(heads) == 2 and heads[0] in ("id", "nodeid") and heads[1] in ("label", "name")
    return is_listed and named_ends(names) is None


def _words(name: Hashable) -> list[str]:
    return [word.lower() for word in _WORDS.findall(str(name))]


def choose_columns(
    names: Sequence[Hashable],
    is_numeric: Callable[[int], bool],
    source: Choice,
    target: Choice,
    weight: Choice,
    cells_of: Cells = lambda _: (),
) -> Columns:
    ends = _given_ends(names, source, target)
    if ends is None and lists_nodes(names):
        raise AmbiguousColumns(
            f"with the columns {list(names)[:30]}, this looks like a table of nodes, not of edges; "
            "pass the table of edges, or if this is it, name its ends with source= and target="
        )
    if ends is None:
        free = [
            at
            for at, name in enumerate(names)
            if plain(name) not in (*_WEIGHT_NAMES, plain(weight)) and not is_index_name(name)
        ]
        ends = _Search(names, is_numeric, cells_of).ends(free)
    return Columns(*ends, choose_weight(names, is_numeric, weight, ends))


def choose_unnamed_columns(
    positions: range,
    is_numeric: Callable[[int], bool],
    source: Choice,
    target: Choice,
    weight: Choice,
    cells_of: Cells,
) -> Columns:
    """Without a header, one column beside the ends holds the weights."""
    names = list(range(positions.stop))
    column = None if weight in ("weight", None) else position_of(names, "weight", weight)
    free = [at for at in positions if at != column]
    ends = _given_ends(names, source, target) or _Search(names, is_numeric, cells_of).ends(free)
    others = [at for at in free if at not in ends and (at > ends[0] or not are_times(cells_of(at)))]
    if weight != "weight" or not others:
        return Columns(*ends, column)
    if len(others) > 1:
        offers = "".join(f"weight={at}, " for at in others[:_SEARCHED_COLUMNS] if is_numeric(at))
        raise ValueError(
            f"there are {len(names)} columns and no header, so it is not clear which holds the "
            f"weights; pass {offers}{'by position from 0, or ' * bool(offers)}weight=None"
        )
    return Columns(*ends, others[0])


def _given_ends(
    names: Sequence[Hashable], source: Choice, target: Choice
) -> tuple[int, int] | None:
    if (source is None) != (target is None):
        raise AmbiguousColumns("give both source= and target=, or neither")
    if source is None:
        return None
    ends = position_of(names, "source", source), position_of(names, "target", target)
    if ends[0] == ends[1]:
        raise AmbiguousColumns("source= and target= name the same column; give two different ones")
    return ends


class _Search(NamedTuple):
    """For the ends, when the user has not named them."""

    names: Sequence[Hashable]
    is_numeric: Callable[[int], bool]
    cells_of: Cells

    def ends(self, free: list[int]) -> tuple[int, int]:
        """A pair with known names, or else the first two, unless their cells speak against it."""
        if (named := named_ends(self.names)) is not None:
            return self._unless_span(named, [at for at in free if at not in named])
        if len(free) < 2 or (len(free) > 2 and plain(self.names[free[0]]) in _ROW_NUMBERS):
            raise self._unclear(free[1:])
        first, second = free[:2]
        if (pair := self._named_within(free)) and set(pair) != {first, second}:
            are_unlike = self.is_numeric(first) != self.is_numeric(second)
            if not self._share_labels(first, second) and (are_unlike or self._share_labels(*pair)):
                raise self._unclear(pair)
        undated = self._undated(free)
        if len(free) == 2 or len(undated) < 2:
            return first, second
        a, b, *rest = undated
        if (a, b) != (first, second):
            if any("." in cell for cell in self.cells_of(b)) and self.is_numeric(b) and not rest:
                return first, second  # Weights, so the dates are nodes.
            is_named = is_time_name(self.names[first]) and not rest
            is_alike = self._are_texts(a, b) or self._share_labels(a, b)
            if (is_named and is_alike) or self._are_ends(a, b):
                return a, b
            raise self._unclear((a, b))
        is_indexed = len(self.names) > 3 and count_rows(self.cells_of(a))
        if (
            rest
            and is_indexed
            and self._share_labels(b, rest[0])
            and not isinstance(self.names[a], str)
        ):
            raise self._unclear((b, rest[0]))
        if rest and not self._share_labels(a, b):
            for odd, pair in ((a, (b, rest[0])), (b, (a, rest[0]))):
                if self._stands_apart(odd, *pair, is_last=len(rest) == 1):
                    raise self._unclear(pair)
        return a, b

    def _named_within(self, free: list[int]) -> tuple[int, int] | None:
        """Two names that differ as the ends do, such as "source port" and "destination port"."""
        columns = {tuple(_words(self.names[at])): at for at in free[:100][::-1]}
        for words, at in reversed(columns.items()):
            for a, b in _END_NAMES:
                other = tuple(b if word == a else word for word in words)
                if len(a) > 1 and a not in _SPAN_NAMES and other != words and other in columns:
                    return at, columns[other]
        return None

    def _unless_span(self, named: tuple[int, int], others: list[int]) -> tuple[int, int]:
        name, others = plain(self.names[named[0]]), self._undated(others)
        if not any(word in name for word in _SPAN_NAMES) or len(others) < 2:
            return named
        texts = [at for at in others if not self.is_numeric(at)]
        pair = texts if len(texts) > 1 else others
        is_span = all(are_times(self.cells_of(at)) for at in named)
        if is_span and self._share_labels(*pair[:2]):
            return pair[0], pair[1]
        if self.cells_of(named[0]):
            follow_texts = all(map(self.is_numeric, named)) and self._are_ends(*pair[:2])
        else:  # A frame shows no cells, and start and end beside two texts are mostly times.
            follow_texts = "start" in name and len([at for at in texts if at < named[0]]) > 1
        if is_span or follow_texts or all(are_dates(self.cells_of(at)) for at in named):
            raise self._unclear(pair)
        return named

    def _stands_apart(self, odd: int, a: int, b: int, is_last: bool) -> bool:
        """Are `a` and `b` more like the two ends than either is with `odd`?"""
        if self._are_ends(a, b):
            return True
        if self._are_texts(a, b) and odd < a and self.is_numeric(odd):
            return not isinstance(self.names[a], str) or are_dates(self.cells_of(odd))
        dated = [are_dates(self.cells_of(at)) for at in (odd, a, b)]
        are_numbers = self.is_numeric(a) and self.is_numeric(b)
        is_paired = are_numbers and (not is_last or self._share_labels(a, b))
        return dated == [True, False, False] and is_paired

    def _undated(self, columns: list[int]) -> list[int]:
        return [
            at
            for at in columns[:_SEARCHED_COLUMNS]
            if not (is_time_name(self.names[at]) or are_times(self.cells_of(at)))
        ]

    def _share_labels(self, a: int, b: int) -> bool:
        return share_labels(self.cells_of(a), self.cells_of(b))

    def _are_texts(self, a: int, b: int) -> bool:
        return not self.is_numeric(a) and not self.is_numeric(b)

    def _are_ends(self, a: int, b: int) -> bool:
        return self._are_texts(a, b) and self._share_labels(a, b)

    def _unclear(self, pair: Sequence[int]) -> AmbiguousColumns:
        names, example = self.names, ""
        if len(pair) >= 2:
            example = f", as in source={names[pair[0]]!r}, target={names[pair[1]]!r}"
            example += " and weight=None" * (len(names) == 3 and not isinstance(names[0], str))
        return AmbiguousColumns(
            f"it is not clear which of the columns {list(names)[:30]} hold the ends of the edges; "
            f"name them with source= and target={example}"
        )


def choose_weight(
    names: Sequence[Hashable],
    is_numeric: Callable[[int], bool],
    weight: Choice,
    taken: Sequence[int] = (),
) -> int | None:
    """The default, "weight", may be absent, unless another column could well be meant."""
    if weight is None:
        return None
    if weight != "weight":
        return position_of(names, "weight", weight)
    if weight in names:
        return names.index(weight)
    others = [at for at in range(len(names)) if at not in taken]
    for at in others:
        if plain(names[at]) in _WEIGHT_NAMES:
            return at
    candidates = [
        names[at]
        for at in others
        if not _NOT_WEIGHTS.fullmatch(plain(names[at]))
        and not is_id_name(names[at])
        and not _DATE_NAMES.fullmatch(plain(names[at]))
        and is_numeric(at)
    ]
    if candidates:
        candidates.sort(key=lambda name: [not re.search(x, plain(name)) for x in _LIKELY_WEIGHTS])
        offers = ", ".join(f"weight={name!r}" for name in candidates)
        raise ValueError(
            f"nothing is called weight, but there are numbers under {candidates}; pass {offers} "
            f"to use {'those' if len(candidates) == 1 else 'one of those'}, or weight=None to give "
            "every edge weight 1"
        )
    return None


def position_of(names: Sequence[Hashable], option: str, choice: Choice) -> int:
    if choice in names:
        return names.index(choice)
    alike = [at for at, name in enumerate(names) if plain(name) == plain(choice) != ""]
    if len(alike) == 1 and not str(choice).startswith("-"):
        return alike[0]
    if str(choice).isdecimal() and int(str(choice)) < len(names):
        return int(str(choice))
    raise ValueError(
        f"{option}={choice!r} is not among {list(names)}; give one of those, or a position from 0"
    )
