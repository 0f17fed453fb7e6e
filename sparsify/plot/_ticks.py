"""Axes that are labelled with plain numbers, whatever their scale."""

from typing import Any

import numpy as np


def label_plainly(axis: Any) -> None:
    """Write 20,000 and 0.5 in place of powers of ten. Call it once the limits are set."""
    from matplotlib import ticker

    if axis.get_scale() == "log":
        low, high = axis.get_view_interval()
        decades = np.log10(high / low)
        if decades < 0.7:
            axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
            axis.set_minor_locator(ticker.NullLocator())
        elif decades < 2.5:
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:,.9g}"))
    axis.set_minor_formatter(ticker.NullFormatter())
