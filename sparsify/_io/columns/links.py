"""Which columns of a table hold the two sides of its links, or whether it is a two-mode matrix."""

from collections.abc import Hashable, Sequence

from ..._runtime.types import Ints
from .cells import are_dates, are_times, have_fractions
from .edges import Choice, Columns, choose_weight, position_of
from .ends import Schema, determines
from .names import (
    is_id_name,
    is_index_name,
    is_likely_weight,
    is_time_name,
    is_weight_name,
    named_ends,
)

ONE_LINK_PER_ROW = (
    "a projection needs one link per row: a node, and one thing that it shares. Rows that list "
    "several, as baskets do, must be split up first"
)


def is_two_mode(table: Schema, columns: range, has_row_names: bool) -> bool:
    """Do these columns hold a matrix? Links would have ids in them, or words."""
    if len(columns) < 2 or named_ends(table.names) or any(map(is_weight_name, table.names)):
        return False
    if not all(table.is_numeric(at) or not table.cells_of(at) for at in columns):
        return False
    cells = {cell for at in columns for cell in table.cells_of(at)}
    return has_row_names or cells <= {"0", "1", "0.0", "1.0", "True", "False"}


def choose_link_columns(
    table: Schema, kept: int, target: Choice, weight: Choice, skipped: int = 0
) -> Columns:
    """Choose the columns of the nodes, of what they share, and of the links' values.

    Column `kept` holds the nodes, and the first `skipped` columns hold an index.
    """
    names = table.names
    given = None if weight in ("weight", None) else position_of(names, "weight", weight)
    free = [at for at in range(skipped, len(names)) if at != given and not is_index_name(names[at])]
    if target is None:
        shared = _guess_shared_column(table, kept, free, is_weight_open=weight == "weight")
    else:
        shared = position_of(names, "target", target)
        if shared == kept:
            raise ValueError("target= names the column of the nodes; name that of what they share")

    has_header = isinstance(names[0], str)
    if has_header:
        values = choose_weight(names, table.is_numeric, weight, (kept, shared), may_invert=False)
        return Columns(kept, shared, values)
    others = [at for at in free if at not in (kept, shared) and table.is_numeric(at)]
    if weight != "weight" or not others:
        return Columns(kept, shared, given)
    if len(others) > 1 or are_dates(table.cells_of(others[0])):
        offers = "".join(f", or weight={at}" for at in others if not are_dates(table.cells_of(at)))
        raise ValueError(
            f"there is no header, and the columns {others[:30]}, counting from 0, may hold dates "
            f"or weights; pass weight=None to give each link the value 1{offers}. If you do mean "
            "a column of dates, give weight= its position"
        )
    return Columns(kept, shared, others[0])


def check_shared_column(table: Schema, columns: Columns, nodes: Ints, groups: Ints) -> None:
    """Ask if a guessed column joins nobody or everybody, and another could be meant.

    `nodes` and `groups` number the two sides of all the rows.
    """
    rivals = [
        table.names[at]
        for at in range(len(table.names))
        if at not in columns
        and not (is_index_name(table.names[at]) or _describes_a_link(table, at))
    ]
    is_named = set(named_ends(table.names) or ()) == {columns.source, columns.target}
    if is_named or not rivals or len(nodes) < 2:
        return
    if groups.min() == groups.max():
        fault = "is the same in every row"
    elif determines(groups, nodes):
        fault = "has no value that two nodes share"
    else:
        return
    choice = _target_choice(rivals)
    raise ValueError(
        f"it is not clear which column holds what the nodes in {table.names[columns.source]!r} "
        f"share, since the column {table.names[columns.target]!r} {fault}; pass {choice}"
    )


def _guess_shared_column(table: Schema, kept: int, free: list[int], is_weight_open: bool) -> int:
    """Return the column among the `free` ones that holds what the nodes share.

    A wrong one gives a plausible graph, so a column is taken only if no other could be meant.
    `is_weight_open` says that the user has left the choice of weights to the reader.
    """
    names = table.names
    ends = named_ends(names)
    if ends is not None and kept in ends:
        source, target = ends
        return target if kept == source else source
    others = [at for at in free if at != kept and not is_weight_name(names[at])]
    rivals = [at for at in others if not _describes_a_link(table, at)] or others
    if not rivals:
        raise ValueError(
            f"beside {names[kept]!r} there is no column for what the nodes share; "
            f"{ONE_LINK_PER_ROW}. If the file has more columns, pass delimiter="
        )
    if len(rivals) == 1:
        return rivals[0]

    # Plain numbers after the first two columns are values, once it is clear what to do with them.
    rest_are_values = all(_holds_plain_numbers(table, at) for at in rivals[1:])
    has_header = isinstance(names[0], str)
    is_weight_settled = not is_weight_open or (not has_header and len(others) == 2)
    if rest_are_values and is_weight_settled and {kept, rivals[0]} == set(free[:2]):
        return rivals[0]

    # A column in which no value repeats would join nobody.
    offers = [at for at in rivals if _has_repeats(table, at)] or rivals
    choice = _target_choice([names[at] for at in offers])
    if is_weight_open and any(_holds_plain_numbers(table, at) for at in rivals):
        choice += ", and name the links' values with weight=, or pass weight=None"
    raise ValueError(
        f"it is not clear which column holds what the nodes in {names[kept]!r} share; pass "
        f"{choice}. Note that {ONE_LINK_PER_ROW}"
    )


def _target_choice(names: Sequence[Hashable]) -> str:
    """Spell the argument that would choose among these columns, for a message."""
    if len(names) == 1:
        return f"target={names[0]!r}"
    return f"target= one of {names[:30]}"


def _holds_plain_numbers(table: Schema, at: int) -> bool:
    """Does the column hold numbers that its name does not call ids?"""
    return table.is_numeric(at) and not is_id_name(table.names[at])


def _has_repeats(table: Schema, at: int) -> bool:
    cells = table.cells_of(at)
    return len(set(cells)) < len(cells)


def _describes_a_link(table: Schema, at: int) -> bool:
    """Does the column hold the date or the value of each link, and so neither of its sides?"""
    name = table.names[at]
    cells = table.cells_of(at)
    if is_id_name(name):
        return False
    has_fractions = table.is_numeric(at) and have_fractions(cells)
    # In the first two columns, numbers that look like dates may well be ids.
    has_numeric_dates = at > 1 and are_dates(cells)
    is_dated = is_time_name(name) or are_times(cells) or has_numeric_dates
    return is_dated or has_fractions or (is_likely_weight(name) and table.is_numeric(at))
