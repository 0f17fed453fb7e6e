"""Which two columns of a table hold the ends of its edges, when the user has not said.

A wrong pair gives a graph all the same, so a guess is made only where little else could be meant:

1. Names that can only mean the ends are taken.
2. Otherwise the first two columns are taken, unless the first rows speak for another pair.
3. Once the whole table is read, `check_guessed_ends` looks at the graph that the guess gave. A key,
   a constant, or a second name of the same thing shows there, and not reliably in the first rows.
"""

from collections.abc import Hashable, Sequence
from itertools import combinations
from typing import Protocol

import numpy as np

from ..._runtime.types import Ints
from ..listings import Listing
from .cells import SOME_LABELS, are_dates, are_times, count_rows, have_fractions, share_labels
from .names import (
    is_id_name,
    is_index_name,
    is_likely_weight,
    is_row_number_name,
    is_time_name,
    may_bound_a_time,
    named_ends,
    names_a_direction,
    paired_names,
    plain,
)

Pair = tuple[int, int]

SEARCHED_COLUMNS = 8  # Few lists of edges have more columns, so only so many are considered.
# A rule must hold on this share of the rows. Published tables have slips, such as a missing id.
_NEARLY_ALL = 0.95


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


def find_ends(table: Schema, free: list[int]) -> Pair:
    """The ends among the `free` columns, which are those that hold no weights and no index."""
    if (named := named_ends(table.names)) is not None:
        return _unless_a_period(table, named, [at for at in free if at not in named])
    if len(free) < 2:
        raise _unclear(table, None)
    if len(free) == 2:
        return free[0], free[1]
    if (paired := _ends_with_paired_names(table, free)) is not None:
        return paired
    if is_row_number_name(table.names[free[0]]):
        raise _unclear(table, _likeliest_pair(table, free[1:]))
    return _first_two(table, free)


def check_guessed_ends(
    table: Schema, listing: Listing, ends: Pair, weight: int | None, others: Sequence[int]
) -> None:
    """Ask if one end merely follows from the other, and one of the `others` could be an end.

    If one column is a key, a constant or another name for the second, then every value of one has
    a single partner in the other, and the graph is a set of stars. A tree is such a graph too, but
    its two columns draw on the same labels.
    """
    if ends == named_ends(table.names) or ends in paired_names(table.names, ends):
        return
    if len(listing.u) == 0:
        return
    rivals = [at for at in others if _could_be_an_end(table, at) and not _is_constant(table, at)]
    if weight is not None and _could_be_an_end_instead(table, weight, ends, others):
        rivals.append(weight)
    is_one_edge = len(listing.labels) <= 2 and _are_alike(table, *ends)
    if not rivals or (is_one_edge and len(rivals) < 2):
        return
    if (fault := _fault_of(table, listing, ends, rivals)) is not None:
        candidates = sorted([*ends, *rivals])
        raise _unclear(table, _likeliest_pair(table, candidates, ends), f", since {fault}")


def determines(first: Ints, second: Ints) -> bool:
    """Does a value in `first` come with one and the same value in `second`, on nearly all rows?"""
    partner = np.zeros(int(first.max()) + 1, second.dtype)
    partner[first] = second
    return bool(np.mean(partner[first] == second) >= _NEARLY_ALL)


def _fault_of(table: Schema, listing: Listing, ends: Pair, rivals: list[int]) -> str | None:
    """Why these columns are unlikely to be the ends, or None if they may well be."""
    u, v = listing.u, listing.v
    first_decides = determines(u, v)
    second_decides = determines(v, u)
    if not (first_decides or second_decides):
        return None
    first, second = (table.names[at] for at in ends)
    sources = np.unique(u)
    targets = np.unique(v)
    for name, nodes in (first, sources), (second, targets):
        if len(nodes) == 1:
            return f"the column {name!r} is the same in every row"
    is_key = len(sources) == len(u)
    if first_decides and second_decides and not is_key:
        return f"the columns {first!r} and {second!r} seem to be two names for the same thing"

    deciding, decided = (first, second) if first_decides else (second, first)
    fault = f"each value in the column {deciding!r} has only one partner in {decided!r}"
    if len(np.intersect1d(sources, targets)) <= SOME_LABELS * min(len(sources), len(targets)):
        return fault
    # Numbered rows share labels with numbered nodes by accident.
    if not (is_key and table.is_numeric(ends[0])):
        return None
    is_path = second_decides and (u != v).all()
    if is_path and len(table.names) <= 3:
        return None
    labels = {str(listing.labels[node]) for node in targets.tolist()}
    n_distinct = len(set(table.cells_of(ends[1])))
    for rival in rivals:
        if len(labels.intersection(table.cells_of(rival))) > SOME_LABELS * n_distinct:
            return fault
    return None


def _could_be_an_end_instead(table: Schema, weight: int, ends: Pair, others: Sequence[int]) -> bool:
    """If the first column is no end, the column that was taken for weights may be the second."""
    if not _could_be_an_end(table, weight) or not table.is_numeric(ends[1]):
        return False
    if not all(map(str.isdecimal, table.cells_of(weight))):
        return False
    is_unnamed = not isinstance(table.names[weight], str)
    if not table.is_numeric(ends[0]):
        return is_unnamed or bool(others)
    return bool(others) and _share_labels(table, ends[1], weight)


def _ends_with_paired_names(table: Schema, free: list[int]) -> Pair | None:
    """A pair such as gene1 and gene2 is taken, unless two columns before it could be the ends."""
    candidates = [at for at in free if _could_be_an_end(table, at)]
    pairs = [pair for pair in paired_names(table.names, candidates) if _are_alike(table, *pair)]
    if not pairs:
        return None
    pair = pairs[0]
    before = [at for at in candidates if at < min(pair) and not is_id_name(table.names[at])]
    first, second = free[:2]
    if set(pair) == {first, second}:
        return first, second
    if _share_labels(table, first, second) and not _is_key_before_pair(table, first, pair):
        return None
    is_direction = names_a_direction(table.names[pair[0]])
    could_be_values = table.is_numeric(pair[0]) and not _share_labels(table, *pair)
    if len(before) < 2 and len(pairs) == 1 and (is_direction or not could_be_values):
        return pair
    if is_direction and (_share_labels(table, *pair) or not _are_alike(table, first, second)):
        raise _unclear(table, pair)
    return None


def _is_key_before_pair(table: Schema, at: int, pair: Pair) -> bool:
    cells = table.cells_of(at)
    return at not in pair and table.is_numeric(at) and len(set(cells)) == len(cells)


def _first_two(table: Schema, free: list[int]) -> Pair:
    """The first two columns that hold no times, unless the next one pairs up better with either."""
    undated = _undated(table, free)
    if len(undated) < 2:
        return free[0], free[1]
    first, second, *rest = undated
    if [first, second] != free[:2]:
        return _beside_times(table, (free[0], free[1]), (first, second), is_last=not rest)
    if not rest:
        return first, second
    third = rest[0]
    is_unnamed = not isinstance(table.names[first], str)
    is_counted = is_unnamed and len(table.names) > 3 and count_rows(table.cells_of(first))
    if is_counted and _share_labels(table, second, third):
        raise _unclear(table, (second, third))
    if not _share_labels(table, first, second):
        for odd, other in (first, second), (second, first):
            if _stands_apart(table, odd, (other, third), is_last=len(rest) == 1):
                raise _unclear(table, (other, third))
    return first, second


def _beside_times(table: Schema, leading: Pair, undated: Pair, is_last: bool) -> Pair:
    """One of the two `leading` columns holds times. They date the edges, or else are the nodes."""
    has_points = any("." in cell for cell in table.cells_of(undated[1]))
    if is_last and has_points and table.is_numeric(undated[1]):
        return leading  # The last column holds weights, so the times must be nodes.
    if _are_text_ends(table, *undated):
        return undated
    is_named = is_last and is_time_name(table.names[leading[0]])
    if is_named and (_are_texts(table, *undated) or _share_labels(table, *undated)):
        return undated
    raise _unclear(table, undated)


def _unless_a_period(table: Schema, named: Pair, others: list[int]) -> Pair:
    """Columns called start and end, or from and to, may bound the time for which an edge holds."""
    others = _undated(table, others)
    if not may_bound_a_time(table.names[named[0]]) or len(others) < 2:
        return named
    texts = [at for at in others if not table.is_numeric(at)]
    first, second = texts[:2] if len(texts) > 1 else others[:2]
    is_period = all(are_times(table.cells_of(at)) for at in named)
    if is_period and _share_labels(table, first, second):
        return first, second
    are_numbers = all(map(table.is_numeric, named))
    follow_texts = are_numbers and _are_text_ends(table, first, second)
    if are_numbers and second < named[0] and "start" in plain(table.names[named[0]]):
        follow_texts |= _are_texts(table, first, second) and not _share_labels(table, *named)
    if is_period or follow_texts or all(are_dates(table.cells_of(at)) for at in named):
        raise _unclear(table, (first, second))
    return named


def _stands_apart(table: Schema, odd: int, pair: Pair, is_last: bool) -> bool:
    """Are the two columns of `pair` more like ends than either is with `odd`?"""
    if _are_text_ends(table, *pair):
        return True
    holds_dates = are_dates(table.cells_of(odd))
    if _are_texts(table, *pair) and odd < pair[0] and table.is_numeric(odd):
        return holds_dates or not isinstance(table.names[odd], str)
    if not holds_dates or any(are_dates(table.cells_of(at)) for at in pair):
        return False
    return all(map(table.is_numeric, pair)) and (not is_last or _share_labels(table, *pair))


def _likeliest_pair(
    table: Schema, columns: Sequence[int], rejected: Pair | None = None
) -> Pair | None:
    """The pair to name as an example. None if nothing speaks for one, since users follow it."""
    candidates = [at for at in columns if _could_be_an_end(table, at)][:SEARCHED_COLUMNS]
    candidates = [at for at in candidates if not _is_constant(table, at)]
    pairs = [pair for pair in combinations(candidates, 2) if pair != rejected]
    if len(pairs) > 1:
        pairs = [pair for pair in pairs if _are_alike(table, *pair)]
    if named := [pair for pair in paired_names(table.names, candidates) if pair in pairs]:
        return named[0]
    if len(pairs) == 1:
        return pairs[0]
    sharing = [pair for pair in pairs if _share_labels(table, *pair)]
    # Row numbers share labels with any numbered nodes.
    unkeyed = [pair for pair in sharing if not count_rows(table.cells_of(pair[0]))]
    return max(unkeyed, key=lambda pair: _count_shared(table, *pair), default=None)


def _could_be_an_end(table: Schema, at: int) -> bool:
    name = table.names[at]
    cells = table.cells_of(at)
    if not cells or is_index_name(name) or is_time_name(name) or are_times(cells):
        return False
    return not (table.is_numeric(at) and (have_fractions(cells) or is_likely_weight(name)))


def _is_constant(table: Schema, at: int) -> bool:
    cells = table.cells_of(at)
    return len(cells) > 1 and len(set(cells)) == 1


def _undated(table: Schema, columns: list[int]) -> list[int]:
    return [
        at
        for at in columns[:SEARCHED_COLUMNS]
        if not (is_time_name(table.names[at]) or are_times(table.cells_of(at)))
    ]


def _share_labels(table: Schema, first: int, second: int) -> bool:
    return share_labels(table.cells_of(first), table.cells_of(second))


def _count_shared(table: Schema, first: int, second: int) -> int:
    return len(set(table.cells_of(first)).intersection(table.cells_of(second)))


def _are_alike(table: Schema, first: int, second: int) -> bool:
    return table.is_numeric(first) == table.is_numeric(second)


def _are_texts(table: Schema, first: int, second: int) -> bool:
    return not table.is_numeric(first) and not table.is_numeric(second)


def _are_text_ends(table: Schema, first: int, second: int) -> bool:
    return _are_texts(table, first, second) and _share_labels(table, first, second)


def _unclear(table: Schema, example: Pair | None, reason: str = "") -> AmbiguousColumns:
    names = table.names
    cure = "name them with source= and target="
    if example is not None:
        cure += f", as in source={names[example[0]]!r}, target={names[example[1]]!r}"
        if len(names) == 3 and not isinstance(names[0], str):
            cure += " and weight=None"
    return AmbiguousColumns(
        f"it is not clear which of the columns {list(names)[:30]} hold the ends of the "
        f"edges{reason}; {cure}"
    )
