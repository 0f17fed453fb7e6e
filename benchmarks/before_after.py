"""Draws the README's picture into docs/figures: `python -m benchmarks.before_after`."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from sparsify import datasets, plot, sparsify, spectral_error

PICTURE = Path(__file__).parent.parent / "docs" / "figures" / "before-after.png"


def three_clusters(size: int = 110) -> np.ndarray:
    """Points spread evenly over three discs, in the pattern of a sunflower's seeds."""
    steps = np.arange(size) + 0.5
    disc = np.sqrt(steps / size) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * steps)
    points = np.concatenate([disc + centre for centre in (-1.4, 1.4, 2.4j)])
    return np.column_stack([points.real, points.imag])


def main() -> None:
    points = three_clusters()
    G = datasets.kernel_graph(points, width=0.8, cutoff=0.01)
    H = sparsify(G, epsilon=0.5, seed=0)
    figure = Figure(figsize=(9, 4.6))
    ax = plot.before_after(G, H, pos=points, ax=figure.subplots())
    ax.set(xlim=(-0.55, 1.7), ylim=(-0.5, 0.62))  # Less blank margin.
    figure.savefig(PICTURE, dpi=160, bbox_inches="tight")
    print(spectral_error(G, H, seed=0))


if __name__ == "__main__":
    main()
