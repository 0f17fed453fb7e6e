"""The columns of a Dask frame, in which decimals may have been turned into text."""

from collections.abc import Hashable
from contextlib import suppress
from decimal import Decimal
from typing import Any

from .._graph.edge_arrays import EdgeNamer, as_floats
from .._io.columns.edges import Choice
from .._io.columns.names import named_ends
from .._io.objects.frames import check_frame_columns, frame_columns
from .._io.sizes import ROWS_AT_ONCE
from .._runtime.types import Floats


def choose_columns(ddf: Any, source: Choice, target: Choice, weight: Choice) -> list[Hashable]:
    """Return the names of the two ends' columns, and of the weights' if there is one."""
    names = list(ddf.columns)
    are_ends_known = source is not None or len(names) == 2 or named_ends(names) is not None
    if are_ends_known:
        chosen = frame_columns(ddf._meta, source, target, weight)
        lacks_weights = chosen.weight is None and weight is not None
        text_may_hold_weights = len(names) != 2 and any(map(_is_text, ddf.dtypes))
        if not (lacks_weights and text_may_hold_weights):
            return [ddf.columns[at] for at in chosen if at is not None]
    # Only the values tell which columns could be ends, and which of those with text hold numbers.
    head = _first_rows(ddf)
    for at, dtype in enumerate(ddf.dtypes):
        values = head.iloc[:, at]
        if _is_text(dtype) and values.notna().any() and _decimals(values.dropna()) is not None:
            head.isetitem(at, values.astype(object).where(values.notna(), None).astype(float))
    chosen = frame_columns(head, source, target, weight)
    if not are_ends_known:
        check_frame_columns(head, chosen)
    return [ddf.columns[at] for at in chosen if at is not None]


def _is_text(dtype: Any) -> bool:
    return dtype.kind in "OU"


def _first_rows(ddf: Any) -> Any:
    """Return a copy of the first rows of the first partition that has any."""
    for partition in ddf.to_delayed():
        head = partition.head(ROWS_AT_ONCE).compute()
        if len(head):
            return head.copy()
    return ddf._meta.copy()


def read_weights(column: Any, name: EdgeNamer) -> Floats:
    if _is_text(column.dtype):
        weights = _decimals(column)
        if weights is not None:
            return weights
    return as_floats(column.to_numpy(), name)


def _decimals(column: Any) -> Floats | None:
    """Return the values as floats if all are decimals or the text of numbers, and else None."""
    values = column.to_numpy(object)
    if all(issubclass(kind, str | Decimal) for kind in set(map(type, values))):
        with suppress(ValueError):
            return values.astype(float)
    return None
