"""What all pictures share."""

from typing import Any

from .._runtime.extras import need

BEFORE = "#4d5b6b"  # Slate grey, for the original graph.
AFTER = "#d95f02"  # Orange, for the sparsifier.


def axes_or_new(ax: Any, width: float = 6, height: float = 4) -> Any:
    """Return `ax`, or if it is None the axes of a new figure of this size in inches."""
    if ax is not None:
        return ax
    pyplot = need("matplotlib.pyplot", "plot")
    _, ax = pyplot.subplots(figsize=(width, height), layout="constrained")
    return ax
