"""Straight lines, added up in an image."""

import numpy as np

from ..._runtime.jit import compiled
from ..._runtime.types import Floats


@compiled
def add_lines(segments: Floats, inks: np.ndarray, width: float, image: np.ndarray) -> None:
    """Add each line's ink to `image[x, y]`, times the share of that pixel which the line covers.

    A row of `segments` holds x and y of one end and then of the other, in pixels. No line is
    steeper than the diagonal. Inks are complex, so that one pass makes two sums.
    """
    columns, rows = image.shape
    for line in range(len(segments)):
        x0, y0, x1, y1 = segments[line, 0], segments[line, 1], segments[line, 2], segments[line, 3]
        left, right = max(min(x0, x1), 0.0), min(max(x0, x1), float(columns))
        if not left < right:
            continue
        slope = (y1 - y0) / (x1 - x0)
        half_height = 0.5 * width * np.sqrt(1 + slope * slope)
        ink = inks[line]
        for column in range(int(left), int(np.ceil(right))):
            across = min(column + 1.0, right) - max(float(column), left)
            middle = y0 + slope * (column + 0.5 - x0)
            bottom, top = max(middle - half_height, 0.0), min(middle + half_height, float(rows))
            while bottom < top:
                row = int(bottom)
                image[column, row] += ink * (across * (min(row + 1.0, top) - bottom))
                bottom = row + 1.0
