"""Which columns of a table hold coordinates, and which names the points."""

from collections.abc import Sequence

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
    """The column of labels, if any, and those of the coordinates."""
    names = table.names
    filled = [at for at in range(len(names)) if table.cells_of(at)] or [0]
    first, naming = filled[0], None
    if source is not None:
        naming = position_of(names, "source", source)
    elif names[first] == "" or (columns is None and _names_points(table, first)):
        naming = first
    if columns is not None:
        return naming, [position_of(names, "columns", column) for column in columns]
    picked = [at for at in filled if at != naming]
    doubtful = [at for at in picked if _is_doubtful(table, at)]
    if naming is None and first not in doubtful and _may_be_ids(table, first, picked[1:]):
        if not isinstance(names[first], str):
            doubtful, naming = [first, *doubtful], first
        else:
            warn(
                f"the column {names[first]!r} was read as a coordinate, but it counts the rows; "
                f"pass source={names[first]!r} if it names the points"
            )
    if doubtful or not picked:
        others = ",".join(str(names[at]) for at in picked if at not in doubtful)
        others = f'"{others}"' if " " in others else others
        labels = "name a column of labels with source="
        labels = labels if naming is None else f"keep the labels with source={names[naming]!r}"
        raise ValueError(
            f"the columns {[names[at] for at in doubtful] or list(names)} do not look like "
            f"coordinates; list those with columns={others or '...'}"
            + ("" if naming is not None and names[naming] == "" else f" and {labels}")
        )
    return naming, picked


def _names_points(table: Schema, at: int) -> bool:
    cells = table.cells_of(at)
    return not table.is_numeric(at) or (_is_id(table, at) and len(set(cells)) == len(cells))


def _is_doubtful(table: Schema, at: int) -> bool:
    is_named_so = plain(table.names[at]) in _NOT_COORDINATES
    return is_named_so or _is_id(table, at) or not table.is_numeric(at)


def _is_id(table: Schema, at: int) -> bool:
    name = table.names[at]
    return is_id_name(name) or (plain(name).endswith("id") and _are_distinct_integers(table, at))


def _are_distinct_integers(table: Schema, at: int) -> bool:
    cells = table.cells_of(at)
    return len(set(cells)) == len(cells) > 2 and all(map(str.isdecimal, cells))


def _may_be_ids(table: Schema, at: int, others: list[int]) -> bool:
    """Under a name, only if they count the rows. Without one, also if only they are whole."""
    if not others or not _are_distinct_integers(table, at):
        return False
    are_whole = all(cell.lstrip("-").isdecimal() for x in others for cell in table.cells_of(x))
    is_unnamed = not isinstance(table.names[at], str)
    return count_rows(table.cells_of(at), fewest=4) or (is_unnamed and not are_whole)
