"""Which columns of a table hold the ends of its edges, and which their weights."""

import re
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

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
_LIKELY_WEIGHTS = ("combined", "weight", "score|strength|similarity|value|count|flow|capacity")
_DATE_NAMES = re.compile(r"(start|end)?(year|yr|date|datetime|timestamp|month)")
_TIME_NAMES = re.compile(rf"{_DATE_NAMES.pattern}|(start|end)?time|day|week|quarter|period|ts")
_SPAN_NAMES = ("start", "from")  # Their pairs may bound a time as well as an edge.
_TIME = re.compile(
    r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3\d{4}|\d\d?/\d\d?/\d\d|"
    r"(19|20)\d\d-?(Q[1-4]|(?<=-)[01]\d)|\d\d?[- ][A-Z][a-z]{2}[- ]\d{2,4})([T ]\d\d?:\d\d.*)?|"
    r"[012]?\d:[0-5]\d(:[0-5]\d(\.\d+)?)?( ?[AaPp][Mm])?"
)
_SEARCHED_COLUMNS = 8

# The first cells of the column at a position, as text.
Cells = Callable[[int], Sequence[str]]
# The user's choice of a column: its name, its position from 0, or None.
Choice = Hashable | None


class AmbiguousColumns(ValueError):
    """The cure is to pass source= and target=."""


class Columns(NamedTuple):
    source: int
    target: int
    weight: int | None


def plain(name: Hashable) -> str:
    return re.sub(r"[\W_]", "", str(name).casefold())


def named_ends(names: Sequence[Hashable]) -> tuple[int, int] | None:
    """The positions of a pair of names that commonly stand for the two ends."""
    stems = [
        re.sub(r"^(node|vertex|id)(?=.)|(?<=.)(node|vertex)?(id)?$", "", plain(name))
        for name in names
    ]
    stems = [
        stem if isinstance(name, str) and not name.strip().isdigit() else ""
        for stem, name in zip(stems, names, strict=True)
    ]
    return next(
        ((stems.index(a), stems.index(b)) for a, b in _END_NAMES if a in stems and b in stems), None
    )


def is_weight_name(name: Hashable) -> bool:
    return plain(name) in _WEIGHT_NAMES[:-1]


def is_time(cell: str) -> bool:
    return _TIME.fullmatch(cell.strip()) is not None


def look_like_years(cells: Sequence[object]) -> bool:
    return bool(cells) and all(re.fullmatch(r"(1[89]|20)\d\d(\.0)?", str(x)) for x in cells)


def share_labels(first: Sequence[str], second: Sequence[str]) -> bool:
    """Do two columns draw on the same set, as the two ends of edges mostly do?"""
    a, b = set(first), set(second)
    return len(a & b) > 0.2 * max(len(a), len(b))


def choose_columns(
    names: Sequence[Hashable],
    is_numeric: Callable[[int], bool],
    source: Choice,
    target: Choice,
    weight: Choice,
    cells_of: Cells = lambda _: (),
) -> Columns:
    ends = _given_ends(names, source, target)
    if ends is None:
        free = [
            at
            for at, name in enumerate(names)
            if plain(name) not in (*_WEIGHT_NAMES, plain(weight), "")
            and not plain(name).startswith(("unnamed", "indexlevel"))
        ]
        ends = _find_ends(names, free, is_numeric, cells_of)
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
    ends = _given_ends(names, source, target) or _find_ends(names, free, is_numeric, cells_of)
    others = [
        at for at in free if at not in ends and (at > ends[0] or not _are_times(cells_of(at)))
    ]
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


def _find_ends(
    names: Sequence[Hashable], free: list[int], is_numeric: Callable[[int], bool], cells_of: Cells
) -> tuple[int, int]:
    """A pair with known names, or else the first two, unless their cells speak against it."""

    def unclear(pair: Sequence[int] = ()) -> AmbiguousColumns:
        example = ""
        if len(pair) >= 2:
            example = f", as in source={names[pair[0]]!r}, target={names[pair[1]]!r}"
            is_unnamed = len(names) == 3 and not isinstance(names[0], str) and pair[0] > 0
            example += " and weight=None" * is_unnamed
        return AmbiguousColumns(
            f"it is not clear which of the columns {list(names)[:30]} hold the ends of the edges; "
            f"name them with source= and target={example}"
        )

    def is_dated(at: int) -> bool:
        return bool(_TIME_NAMES.fullmatch(plain(names[at]))) or _are_times(cells_of(at))

    def are_ends(a: int, b: int) -> bool:
        is_text = not is_numeric(a) and not is_numeric(b)
        return share_labels(cells_of(a), cells_of(b)) and is_text

    if (named := named_ends(names)) is not None:
        if not any(word in plain(names[named[0]]) for word in _SPAN_NAMES):
            return named
        others = [at for at in free if at not in named and not is_dated(at)][:_SEARCHED_COLUMNS]
        if len(others) < 2:
            return named
        if not all(_are_times(cells_of(at)) for at in named):
            are_dates = all(_are_dates(cells_of(at)) for at in named)
            texts = [at for at in others if not is_numeric(at)]
            # In a frame there are no cells to see, and start and end are more often times.
            is_blind = not cells_of(named[0]) and "start" in plain(names[named[0]])
            follow_texts = all(map(is_numeric, named)) and len(texts) > 1 and are_ends(*texts[:2])
            if are_dates or follow_texts or (is_blind and len(texts) > 1):
                raise unclear(texts if len(texts) > 1 else others)
            return named
        free = others

    if len(free) < 2 or (len(free) > 2 and plain(names[free[0]]) in ("id", "index", "edgeid")):
        raise unclear(free[1:])
    if len(free) == 2:
        return free[0], free[1]
    undated = [at for at in free[:_SEARCHED_COLUMNS] if not is_dated(at)]
    if len(undated) < 2:
        raise unclear()
    a, b, *rest = undated
    if share_labels(cells_of(a), cells_of(b)):
        return a, b
    if [a, b] != free[:2] and is_numeric(a) != is_numeric(b):
        raise unclear()
    for c in rest[:1]:
        for odd, pair in ((a, (b, c)), (b, (a, c))):
            is_year = _are_dates(cells_of(odd)) and not any(_are_dates(cells_of(x)) for x in pair)
            are_texts = not any(map(is_numeric, pair))
            is_count = odd == a and is_numeric(a) and are_texts and not isinstance(names[a], str)
            if (
                are_ends(*pair)
                or is_count
                or (
                    is_year
                    and is_numeric(pair[0]) == is_numeric(c)
                    and (are_texts or len(rest) > 1 or share_labels(*map(cells_of, pair)))
                )
            ):
                raise unclear(pair)
    return a, b


def _are_times(cells: Sequence[str]) -> bool:
    return bool(cells) and all(map(is_time, cells))


def _are_dates(cells: Sequence[str]) -> bool:
    """Whole numbers that could as well be nodes: years, days as 20240131, or seconds since 1970."""
    pattern = r"(19|20)\d\d[01]\d[0-3]\d|1\d{9}(\d{3})?"
    return look_like_years(cells) or (bool(cells) and all(re.fullmatch(pattern, x) for x in cells))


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
