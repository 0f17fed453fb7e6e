"""Which columns of a table hold coordinates, and which names the points."""

from collections.abc import Hashable, Sequence

from ..._runtime.warning import warn
from .cells import count_rows
from .edges import Choice, position_of
from .ends import Schema
from .names import is_id_name, plain

# A column of numbers under such a name is hardly a coordinate.
_NOT_COORDINATES = ("name", "label", "labels", "class", "target", "cluster")


def choose_point_columns(
    table: Schema, source: Choice, columns: Sequence[Choice] | None
) -> tuple[int | None, list[int]]:
    """Return the column of labels, if any, and those of the coordinates."""
    names = table.names
    filled = [at for at in range(len(names)) if table.cells_of(at)] or [0]
    first = filled[0]
    label_column = None
    if source is not None:
        label_column = position_of(names, "source", source)
    elif names[first] == "" or (columns is None and _names_points(table, first)):
        label_column = first
    if columns is not None:
        return label_column, [position_of(names, "columns", column) for column in columns]

    picked = [at for at in filled if at != label_column]
    doubtful = [at for at in picked if _is_unlike_coordinates(table, at)]
    if label_column is None and first not in doubtful and _may_be_ids(table, first, picked[1:]):
        if isinstance(names[first], str):
            warn(
                f"the column {names[first]!r} was read as a coordinate, but it counts the rows; "
                f"pass source={names[first]!r} if it names the points"
            )
        else:
            doubtful.insert(0, first)
            label_column = first
    if doubtful or not picked:
        raise _unclear_coordinates(names, picked, doubtful, label_column)
    return label_column, picked


def _unclear_coordinates(
    names: Sequence[Hashable], picked: list[int], doubtful: list[int], label_column: int | None
) -> ValueError:
    """Return the error that names the doubtful columns, and offers the other picked ones."""
    suspects = [names[at] for at in doubtful] or list(names)
    offer = ",".join(str(names[at]) for at in picked if at not in doubtful) or "..."
    if " " in offer:
        offer = f'"{offer}"'
    message = (
        f"the columns {suspects} do not look like coordinates; list those with columns={offer}"
    )
    if label_column is None:
        message += " and name a column of labels with source="
    elif names[label_column] != "":
        message += f" and keep the labels with source={names[label_column]!r}"
    return ValueError(message)


def _names_points(table: Schema, at: int) -> bool:
    """Does the column hold words, or ids that are all distinct?"""
    cells = table.cells_of(at)
    return not table.is_numeric(at) or (_is_id(table, at) and len(set(cells)) == len(cells))


def _is_unlike_coordinates(table: Schema, at: int) -> bool:
    is_named_so = plain(table.names[at]) in _NOT_COORDINATES
    return is_named_so or _is_id(table, at) or not table.is_numeric(at)


def _is_id(table: Schema, at: int) -> bool:
    name = table.names[at]
    return is_id_name(name) or (plain(name).endswith("id") and _are_distinct_integers(table, at))


def _are_distinct_integers(table: Schema, at: int) -> bool:
    cells = table.cells_of(at)
    return len(set(cells)) == len(cells) > 2 and all(map(str.isdecimal, cells))


def _may_be_ids(table: Schema, at: int, others: list[int]) -> bool:
    """Could this column of numbers hold ids, though no name says so?

    It could if it counts the rows. A column without a name also could if it holds distinct integers
    and the `others` do not hold only integers.
    """
    if not others or not _are_distinct_integers(table, at):
        return False
    other_cells = (cell for other in others for cell in table.cells_of(other))
    others_are_whole = all(cell.lstrip("-").isdecimal() for cell in other_cells)
    is_unnamed = not isinstance(table.names[at], str)
    return count_rows(table.cells_of(at), fewest=4) or (is_unnamed and not others_are_whole)
