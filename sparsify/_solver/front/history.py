"""The residuals of a solve, iteration by iteration."""

import threading
from collections.abc import Sequence

import numpy as np

from ..._runtime.types import Floats


class History(threading.local):
    """Each thread sees its own last solve. A copy or a pickle starts empty."""

    def __init__(self) -> None:
        self.clear()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return History, ()

    def clear(self) -> None:
        self.residuals: Floats = np.zeros(0)

    def record(self, panels: Sequence[Floats], columns: tuple[int, ...]) -> None:
        """Set the panels' histories side by side. One that ended early repeats its last row."""
        rows = np.arange(max(map(len, panels), default=1))
        padded = [panel[np.minimum(rows, len(panel) - 1)] for panel in panels]
        no_columns = np.zeros((len(rows), 0))  # `hstack` needs an array even if there is no panel.
        self.residuals = np.hstack([no_columns, *padded]).reshape(len(rows), *columns)
