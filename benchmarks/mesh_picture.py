"""Draws the picture of docs/meshes.md, from that page's own examples."""

import doctest
from pathlib import Path
from typing import Any

from matplotlib import colormaps
from matplotlib.figure import Figure

DOCS = Path(__file__).parents[1] / "docs"


def draw() -> None:
    page: dict[str, Any] = {}
    for example in doctest.DocTestParser().get_examples((DOCS / "meshes.md").read_text("utf-8")):
        exec(example.source, page)
    faces = page["faces"]
    figure = Figure(figsize=(10, 5.4), layout="constrained")
    above, below = figure.subfigures(2, height_ratios=[3, 2])

    surfaces = above.subplots(1, 2, subplot_kw={"projection": "3d"})
    for axes, title, name in zip(
        surfaces, ["noisy", "after one step"], ["vertices", "smooth"], strict=True
    ):
        axes.plot_trisurf(*page[name].T, triangles=faces, color="tan", antialiased=False)
        axes.set(title=title, xlim=(-1, 1), ylim=(-1, 1), zlim=(-0.5, 0.5))
        axes.set_box_aspect((2, 2, 1), zoom=1.25)
        axes.set_axis_off()

    x, y, _ = page["vertices"].T
    for axes, at in zip(below.subplots(1, 4), [1, 3, 5, 6], strict=True):
        mode = page["modes"][:, at]
        limit = abs(mode).max()
        axes.tripcolor(
            x, y, faces, mode, shading="gouraud", cmap=colormaps["RdBu"], clim=(-limit, limit)
        )
        axes.set(title=f"mode {at}, value {page['values'][at]:.1f}", aspect="equal")
        axes.set_axis_off()
    figure.savefig(DOCS / "figures" / "mesh.png", dpi=80)


if __name__ == "__main__":
    draw()
