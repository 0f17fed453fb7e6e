"""Error against edges per node for every graph, drawn into docs/figures."""

import math
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from sparsify import sparsify

from . import peers
from .errors import quick_centred_error
from .graphs import REAL, load

FIGURES = Path(__file__).parent.parent / "docs" / "figures"
FEATURED = "fly-larva"
PER_NODE = (1.5, 2, 3, 4, 5, 8, 16, 32)


def _ours(sampling: str, graph: sparse.csr_array, edges: int) -> sparse.csr_array:
    return sparsify(graph, edges=edges, sampling=sampling, seed=0, progress=False)


# Colours that stay apart for colour-blind readers. Ours are solid, the peers dashed.
CONTENDERS: dict[str, tuple[peers.Peer, str, str]] = {
    "sparsify, optimized": (partial(_ours, "optimized"), "#0072b2", "o-"),
    "sparsify, balanced": (partial(_ours, "balanced"), "#009e73", "s-"),
    "sparsify, independent": (partial(_ours, "independent"), "#56b4e9", "D-"),
    "degree-based": (peers.degree_based, "#e69f00", "^--"),
    "uniform": (peers.uniform, "#777777", "x--"),
    "NetworKit local degree": (peers.local_degree, "#d55e00", "v--"),
    "NetworKit local similarity": (peers.local_similarity, "#cc79a7", "+--"),
}


class Curves(NamedTuple):
    title: str
    per_node: list[float]
    errors: dict[str, list[float]]


def measure(name: str, graph: sparse.csr_array) -> Curves:
    n, m = graph.shape[0], graph.nnz // 2
    per_node = [each for each in PER_NODE if each * n < m]
    if len(per_node) < 4:
        per_node = np.linspace(1, m / n, 6)[1:-1].round(2).tolist()
    errors = {
        label: [quick_centred_error(graph, contender(graph, int(each * n))) for each in per_node]
        for label, (contender, *_) in CONTENDERS.items()
    }
    return Curves(f"{name}: {n:,} nodes, {m:,} edges", per_node, errors)


def draw(curves: Curves, axes: Any) -> None:
    for rank, (label, (_, colour, style)) in enumerate(CONTENDERS.items()):
        axes.plot(
            curves.per_node,
            curves.errors[label],
            style,
            color=colour,
            label=label,
            ms=4,
            zorder=20 - rank,
        )
    axes.set_xscale("log")
    axes.set_xticks(curves.per_node, [f"{each:g}" for each in curves.per_node])
    axes.minorticks_off()
    axes.set(ylim=(0, 1.04), xlabel="edges per node", ylabel="error at the best scale")
    axes.set_title(curves.title, fontsize=10)
    axes.grid(alpha=0.25)


def save(everything: dict[str, Curves]) -> None:
    from matplotlib.figure import Figure

    FIGURES.mkdir(exist_ok=True)
    rows = math.ceil((len(everything) + 1) / 3)
    figure = Figure(figsize=(12, 3 * rows), layout="constrained")
    panels = figure.subplots(rows, 3).ravel()
    for curves, axes in zip(everything.values(), panels, strict=False):
        draw(curves, axes)
    for axes in panels[len(everything) :]:
        axes.axis("off")
    panels[len(everything)].legend(*panels[0].get_legend_handles_labels(), loc="center")
    figure.savefig(FIGURES / "curves.png", dpi=90)

    figure = Figure(figsize=(7.5, 3.6), layout="constrained")
    draw(everything[FEATURED], figure.subplots())
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(FIGURES / f"{FEATURED}.png", dpi=100)


def report(folder: Path | None) -> None:
    print(f"| graph | edges per node | {' | '.join(CONTENDERS)} |")
    print("|---|--:|" + "--:|" * len(CONTENDERS))
    everything = {}
    for name, graph in load(REAL, folder):
        curves = everything[name] = measure(name, graph)
        for per_node, *errors in zip(curves.per_node, *curves.errors.values(), strict=True):
            cells = " | ".join(f"{error:.3f}" for error in errors)
            print(f"| {name} | {per_node:g} | {cells} |", flush=True)
    if len(everything) == len(REAL):  # A partial run leaves the published figures alone.
        save(everything)
