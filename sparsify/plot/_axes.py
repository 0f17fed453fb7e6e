"""What all pictures share."""

from typing import Any

from .._runtime.extras import need

BEFORE, AFTER = "#4d5b6b", "#d95f02"


def axes_or_new(ax: Any, width: float = 6, height: float = 4) -> Any:
    if ax is not None:
        return ax
    pyplot = need("matplotlib.pyplot", "plot")
    return pyplot.subplots(figsize=(width, height), layout="constrained")[1]
