"""Each setting at half and at twice its value: edges at epsilon=0.5 and time, over the default."""

from dataclasses import fields, replace
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np
from scipy import sparse

from sparsify import Incidence
from sparsify._io.objects.incidence import edge_list_of
from sparsify._runtime.options import Target
from sparsify._runtime.progress import Progress
from sparsify._sparsifier.descent.effort import Sampling
from sparsify._sparsifier.driver import Driver
from sparsify._sparsifier.settings import Settings

from .graphs import load
from .timing import timed

_GRAPHS = ["mouse-connectome", "sfhh-contacts", "digits", "fly-larva", "facebook_combined"]
_SEEDS = range(3)


def sample_with(
    settings: Settings,
    adjacency: Any,
    seed: int,
    sampling: str = "balanced",
    effort: float | None = None,
    **size: Any,
) -> sparse.csr_array:
    """Sparsify an adjacency matrix with these settings, to `epsilon=` or to `edges=`."""
    rng = np.random.default_rng(seed)
    driver = Driver(edge_list_of(Incidence.from_adjacency(adjacency)), rng, settings=settings)
    selection = driver.select(Target(**size), Sampling.read(sampling, effort), rng, Progress(False))
    return selection.kept().adjacency()


def _edges_and_seconds(settings: Settings, graphs: list[Any], effort: float) -> np.ndarray:
    runs = [
        timed(sample_with, settings, graph, seed, effort=effort, epsilon=0.5)
        for graph in graphs
        for seed in _SEEDS
    ]
    edges = geometric_mean(sample.nnz for sample, _ in runs)
    return np.array([edges, geometric_mean(seconds for _, seconds in runs)])


def report(folder: Path | None) -> None:
    graphs = [graph for _, graph in load(_GRAPHS, folder)]
    usual = Settings()
    sample_with(usual, graphs[0], 0, effort=1, epsilon=0.5)  # This loads the compiled loops.
    print("| setting | value | half: edges | time | twice: edges | time |")
    print("|---|--:|--:|--:|--:|--:|")
    for group in fields(usual):
        defaults = getattr(usual, group.name)
        effort = 1 if group.name == "descent" else 0
        baseline = _edges_and_seconds(usual, graphs, effort)
        for setting in fields(defaults):
            value = getattr(defaults, setting.name)
            cells = [f"{group.name}.{setting.name}", f"{value:g}"]
            for factor in 0.5, 2:
                changed = replace(defaults, **{setting.name: type(value)(factor * value)})
                measured = _edges_and_seconds(
                    replace(usual, **{group.name: changed}), graphs, effort
                )
                cells += [f"{ratio:.2f}x" for ratio in measured / baseline]
            print(f"| {' | '.join(cells)} |", flush=True)
