"""Edges drawn as density. This module needs matplotlib, so it is imported only to draw.

Translucent lines saturate: ten on top of each other look like a thousand. So we count the lines
over each pixel, and turn the count into an opacity by a power law. That shows a lone edge and still
tells the crowds apart. The count is made when the figure is rendered, for its view and resolution.
"""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Bbox

from .._runtime.types import Floats
from .loops.lines import add_lines

_WIDTH = 0.6  # Of every edge, in points.
_FAINTEST = 0.22  # The opacity of a lone edge in the densest graph.
_PRINT_DPI = 300  # The least resolution in a vector file, which may be enlarged.


def crowding(segments: Floats) -> float:
    """The length of edges per area, in the most crowded parts of a drawing in the unit square."""
    pixels = 128
    stride = len(segments) // 100_000 + 1
    lines = (segments[::stride] + 0.5) * pixels
    counts = _summed(lines, np.ones(len(lines)), 1.0, (pixels, pixels)).real
    if not counts.any():
        return 0.0
    return float(np.quantile(counts[counts > 0], 0.99) * pixels * stride)


class EdgeDensity(LineCollection):
    """Lines that are rendered as their density, in one colour or in those of their `array`.

    Two collections with the same `crowding` give an edge the same ink.
    """

    def __init__(self, segments: Floats, crowding: float, **style: Any) -> None:
        super().__init__([], linewidths=_WIDTH, **style)
        self.set_segments(segments)
        self._crowding = crowding

    def set_segments(self, segments: Any) -> None:
        # One array stands for matplotlib's list of paths, which takes seconds to build.
        self._segments = np.asarray(segments, float).reshape(-1, 2, 2)
        self.stale = True

    def get_segments(self) -> Any:
        return list(self._segments)

    def get_paths(self) -> Any:
        """One path of all the edges, from which matplotlib finds their extent."""
        codes = np.tile([Path.MOVETO, Path.LINETO], len(self._segments))
        return [Path(self._segments.reshape(-1, 2), codes)]

    def draw(self, renderer: Any) -> None:
        axes: Any = self.axes
        view = Bbox.intersection(axes.bbox, self.figure.bbox)
        if not self.get_visible() or view is None:
            return
        is_vector = renderer.option_scale_image()
        scale = renderer.get_image_magnification()
        if is_vector:
            scale = max(scale, _PRINT_DPI / self.figure.dpi)
        corner = np.floor(view.p0)
        columns, rows = np.ceil((view.p1 - corner) * scale).astype(int) + 1
        to_pixels = self.get_transform() + Affine2D().translate(*-corner).scale(scale)
        width = renderer.points_to_pixels(np.max(self.get_linewidth())) * scale
        image = self._image(to_pixels, width, (columns, rows))

        context = renderer.new_gc()
        context.set_clip_rectangle(view)
        if is_vector:
            size = Affine2D().scale(columns / scale, rows / scale)
            renderer.draw_image(context, *corner, image, size)
        else:
            renderer.draw_image(context, *corner, image)
        context.restore()
        self.stale = False

    def _image(self, to_pixels: Any, width: float, shape: tuple[int, int]) -> np.ndarray:
        """The bytes of red, green, blue and opacity, with the bottom row first."""
        lines = to_pixels.transform(self._segments.reshape(-1, 2)).reshape(-1, 2, 2)
        # Zooming in thins the crowds out, so that fewer lines make a pixel opaque.
        pixels_per_unit = np.sqrt(abs(np.linalg.det(to_pixels.get_affine().get_matrix())))
        opaque = max(self._crowding * width / pixels_per_unit, 2)

        if self.get_array() is None:
            counts = _summed(lines, np.ones(len(lines)), width, shape).real
            colours = np.tile(self.get_edgecolor()[0], (*shape, 1))
            colours[..., 3] *= _opacity(counts, opaque)
        else:
            # A pixel shows the mean level of its lines, each weighted by its value.
            norm: Any = self.norm
            levels = np.ma.filled(norm(self.get_array()), 0).clip(0, 1)
            span = norm.vmax / norm.vmin if norm.vmin > 0 else 1.0
            sums = _summed(lines, span**levels * (1 + 1j * levels), width, shape)
            level = sums.imag / np.maximum(sums.real, 1e-30)
            colours = self.cmap(level, alpha=self.get_alpha())
            # A line at a high level stays opaque, however crowded the others are.
            counts = sums.real / span**level
            colours[..., 3] *= np.maximum(_opacity(counts, opaque), np.minimum(counts, 1) * level)
        return np.ascontiguousarray(np.rint(255 * colours).astype(np.uint8).transpose(1, 0, 2))


def _opacity(counts: Floats, opaque: float) -> Floats:
    """The first line over a pixel is always seen. The others darken it until `opaque` lines."""
    lone = max(opaque**-0.6, _FAINTEST)
    crowd = np.clip((counts - 1) / (opaque - 1), 0, 1)
    return lone * np.minimum(counts, 1) + (1 - lone) * crowd**0.6


def _summed(lines: Floats, inks: np.ndarray, width: float, shape: tuple[int, int]) -> np.ndarray:
    """Add up the inks of the lines over each pixel. Steep lines are drawn with x and y swapped."""
    run, rise = np.abs(lines[:, 1] - lines[:, 0]).T
    image = np.zeros(shape, complex)
    swapped = np.zeros(shape[::-1], complex)
    for chosen, ends, out in (run >= rise, lines, image), (run < rise, lines[..., ::-1], swapped):
        segments = np.ascontiguousarray(ends[chosen].reshape(-1, 4))
        add_lines(segments, inks[chosen].astype(complex), float(width), out)
    return image + swapped.T
