"""The columns of a table of edges: those that the user names, and the others by default."""

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from ..listings import Listing
from .cells import are_times
from .ends import SEARCHED_COLUMNS, AmbiguousColumns, Pair, Schema, check_guessed_ends, find_ends
from .names import (
    cannot_be_weight,
    is_index_name,
    is_resistance_name,
    lists_nodes,
    named_ends,
    plain,
    rank_as_weight,
    stands_for_weight,
)

# The user's choice of a column: its name, its position from 0, or None.
Choice = Hashable | None

_MEANING = "A weight is a conductance, so a larger one joins two nodes more strongly"


class Columns(NamedTuple):
    """Positions in a table."""

    source: int
    target: int
    weight: int | None


class UnclearWeights(ValueError):
    """The cure is to pass weight=, and perhaps invert_weight=."""


def choose_columns(table: Schema, source: Choice, target: Choice, weight: Choice) -> Columns:
    """For a table with a header. If `source` is None, follow this with `check_columns`."""
    names = table.names

    def holds_numbers(at: int) -> bool:
        """A frame gives an empty column the type of floats. Only Dask's schema has no rows."""
        return table.is_numeric(at) and bool(table.cells_of(at) or not table.cells_of(0))

    if (ends := _given_ends(names, source, target)) is not None:
        return Columns(*ends, choose_weight(names, holds_numbers, weight, ends))
    if lists_nodes(names):
        raise AmbiguousColumns(
            f"with the columns {list(names)[:30]}, this looks like a table of nodes, not of edges; "
            "pass the table of edges, or if this is it, name its ends with source= and target="
        )
    free = [
        at
        for at, name in enumerate(names)
        if not (stands_for_weight(name) or plain(name) == plain(weight) or is_index_name(name))
    ]
    ends = find_ends(table, free)
    try:
        return Columns(*ends, choose_weight(names, holds_numbers, weight, ends))
    except UnclearWeights as error:
        if named_ends(names) is not None or len(free) <= 3:
            raise
        raise UnclearWeights(
            f"{error}. The ends were taken to be {names[ends[0]]!r} and {names[ends[1]]!r}; if "
            "they are not, name them with source= and target="
        ) from None


def choose_unnamed_columns(
    table: Schema, positions: range, source: Choice, target: Choice, weight: Choice
) -> Columns:
    """Without a header, one column beside the ends holds the weights."""
    names = list(table.names)
    given = None if weight in ("weight", None) else position_of(names, "weight", weight)
    free = [at for at in positions if at != given]
    ends = _given_ends(names, source, target) or find_ends(table, free)
    others = [at for at in free if at not in ends]
    others = [at for at in others if at > ends[0] or not are_times(table.cells_of(at))]
    if weight != "weight" or not others:
        return Columns(*ends, given)
    if len(others) == 1:
        return Columns(*ends, others[0])
    problem = f"there are {len(names)} columns and no header, so it is not clear which holds the"
    offers = [f"weight={at}" for at in others[:SEARCHED_COLUMNS] if table.is_numeric(at)]
    if not offers:
        raise UnclearWeights(f"{problem} weights; pass weight=None")
    raise UnclearWeights(
        f"{problem} weights; pass {', '.join(offers)}, by position from 0, or weight=None. "
        f"{_MEANING}; for resistances, reactances or lengths, add invert_weight=True"
    )


def check_columns(table: Schema, columns: Columns, listing: Listing, first: int = 0) -> None:
    """Check guessed ends against the edges that they gave. Columns before `first` are an index."""
    others = [at for at in range(first, len(table.names)) if at not in columns]
    ends = columns.source, columns.target
    check_guessed_ends(table, listing, ends, columns.weight, others[:SEARCHED_COLUMNS])


def choose_weight(
    names: Sequence[Hashable],
    is_numeric: Callable[[int], bool],
    weight: Choice,
    taken: Sequence[int] = (),
    may_invert: bool = True,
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
        if stands_for_weight(names[at]):
            return at
    candidates = [names[at] for at in others if not cannot_be_weight(names[at]) and is_numeric(at)]
    if candidates:
        raise _unclear_weights(sorted(candidates, key=rank_as_weight), may_invert)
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


def _given_ends(names: Sequence[Hashable], source: Choice, target: Choice) -> Pair | None:
    if (source is None) != (target is None):
        raise AmbiguousColumns("give both source= and target=, or neither")
    if source is None:
        return None
    ends = position_of(names, "source", source), position_of(names, "target", target)
    if ends[0] == ends[1]:
        raise AmbiguousColumns("source= and target= name the same column; give two different ones")
    return ends


def _unclear_weights(candidates: list[Hashable], may_invert: bool) -> UnclearWeights:
    """A column whose name says that it holds resistances is offered only with the inversion."""
    offers = []
    for name in candidates:
        if may_invert and is_resistance_name(name):
            offers.append(f"weight={name!r} invert_weight=True")
        else:
            offers.append(f"weight={name!r}")
    those = "those" if len(candidates) == 1 else "one of those"
    message = (
        f"nothing is called weight, but there are numbers under {candidates}; pass "
        f"{', '.join(offers)} to use {those}, or weight=None to give every edge weight 1"
    )
    if not may_invert:
        return UnclearWeights(f"{message}. A larger value makes a stronger link")
    return UnclearWeights(
        f"{message}. {_MEANING}; resistances, reactances and lengths need invert_weight=True"
    )
