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


def choose_columns(
    names: Sequence[Hashable],
    is_numeric: Callable[[int], bool],
    source: Choice,
    target: Choice,
    weight: Choice,
) -> Columns:
    if (source is None) != (target is None):
        raise AmbiguousColumns("give both source= and target=, or neither")
    ends = named_ends(names)
    if source is not None:
        ends = position_of(names, "source", source), position_of(names, "target", target)
    if ends is None:
        free = [
            at
            for at, name in enumerate(names)
            if plain(name) not in (*_WEIGHT_NAMES, plain(weight), "")
            and not plain(name).startswith(("unnamed", "indexlevel"))
        ]
        if len(free) < 2 or (len(free) > 2 and plain(names[free[0]]) in ("id", "index", "edgeid")):
            raise AmbiguousColumns(
                f"it is not clear which of the columns {list(names)} hold the ends of the edges; "
                "name them with source= and target="
            )
        ends = free[0], free[1]
    if ends[0] == ends[1]:
        raise AmbiguousColumns("source= and target= name the same column; give two different ones")
    return Columns(*ends, choose_weight(names, is_numeric, weight, ends))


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
        if not _NOT_WEIGHTS.fullmatch(plain(names[at])) and is_numeric(at)
    ]
    if candidates:
        raise ValueError(
            f"nothing is called weight, but there are numbers under {candidates}; pass "
            f"weight={candidates[0]!r} to use those, or weight=None to give every edge weight 1"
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
