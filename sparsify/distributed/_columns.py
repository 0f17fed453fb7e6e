"""The columns of a Dask frame, in which decimals may have been turned into text."""

from collections.abc import Hashable
from contextlib import suppress
from decimal import Decimal
from typing import Any

from .._graph.edge_arrays import EdgeNamer, as_floats
from .._io.columns.edges import Choice
from .._io.columns.names import named_ends
from .._io.objects.frames import check_frame_columns, frame_columns
from .._runtime.types import Floats

_ROWS_LOOKED_AT = 100_000  # More than most hubs have edges, so that sorted rows show several nodes.


def choose_columns(ddf: Any, source: Choice, target: Choice, weight: Choice) -> list[Hashable]:
    """The names of the two ends, and of the weights if there are any."""
    is_settled = source is not None or len(ddf.columns) == 2 or named_ends(list(ddf.columns))
    has_texts = any(dtype.kind in "OU" for dtype in ddf.dtypes)
    if is_settled:
        chosen = frame_columns(ddf._meta, source, target, weight)
        if chosen.weight is not None or weight is None or not has_texts or len(ddf.columns) == 2:
            return [ddf.columns[at] for at in chosen if at is not None]
    # Only the values tell which columns could be ends, and which of those with text hold numbers.
    head = _first_rows(ddf)
    for at, dtype in enumerate(ddf.dtypes):
        values = head.iloc[:, at]
        if dtype.kind in "OU" and values.notna().any() and _decimals(values.dropna()) is not None:
            head.isetitem(at, values.astype(object).where(values.notna(), None).astype(float))
    chosen = frame_columns(head, source, target, weight)
    if not is_settled:
        check_frame_columns(head, chosen)
    return [ddf.columns[at] for at in chosen if at is not None]


def _first_rows(ddf: Any) -> Any:
    heads = (part.head(_ROWS_LOOKED_AT).compute() for part in ddf.to_delayed())
    return next((head for head in heads if len(head)), ddf._meta).copy()


def read_weights(column: Any, name: EdgeNamer) -> Floats:
    weights = _decimals(column) if column.dtype.kind in "OU" else None
    return as_floats(column.to_numpy(), name) if weights is None else weights


def _decimals(column: Any) -> Floats | None:
    """The values, if all are decimals or the text of numbers."""
    values = column.to_numpy(object)
    if all(issubclass(kind, str | Decimal) for kind in set(map(type, values))):
        with suppress(ValueError):
            return values.astype(float)
    return None
