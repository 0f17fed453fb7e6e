"""The columns of a Dask frame, in which decimals may have been turned into text."""

from collections.abc import Hashable
from contextlib import suppress
from decimal import Decimal
from typing import Any

from .._graph.convert.columns import Choice
from .._graph.convert.edges import EdgeNamer, as_floats
from .._graph.convert.tables import frame_columns
from .._utils.types import Floats

_ROWS_LOOKED_AT = 1000


def choose_columns(ddf: Any, source: Choice, target: Choice, weight: Choice) -> list[Hashable]:
    """The names of the two ends, and of the weights if there are any."""
    chosen = frame_columns(ddf._meta, source, target, weight)
    doubtful = [
        at for at, dtype in enumerate(ddf.dtypes) if dtype.kind in "OU" and at not in chosen
    ]
    if chosen.weight is None and weight is not None and doubtful:
        # Only the values tell whether a column that may be meant as weights holds numbers.
        heads = (part.head(_ROWS_LOOKED_AT).compute() for part in ddf.to_delayed())
        head = next((head for head in heads if len(head)), ddf._meta).copy()
        for at in doubtful:
            if len(values := head.iloc[:, at].dropna()) and _decimals(values) is not None:
                head.isetitem(at, 1.0)
        chosen = frame_columns(head, source, target, weight)
    return [ddf.columns[at] for at in chosen if at is not None]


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
