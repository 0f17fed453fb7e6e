"""The default's error as the budget grows, and its largest rise above that of a smaller budget."""

from pathlib import Path
from statistics import median

import numpy as np

from sparsify import Sparsifier

from .errors import quick_centred_error
from .graphs import REAL, load

EDGES_PER_NODE = 2, 4, 4.5, 5, 6, 7, 7.5, 8, 10, 16, 32
SEEDS = range(3)


def report(folder: Path | None) -> None:
    print(f"| graph | {' | '.join(f'{each}n' for each in EDGES_PER_NODE)} | largest rise |")
    print(f"|---|{'--:|' * (len(EDGES_PER_NODE) + 1)}")
    for name, graph in load([name for name in REAL if name not in ("power", "wing")], folder):
        sparsifiers = [Sparsifier(graph, seed=seed, progress=False) for seed in SEEDS]
        budgets = [int(each * graph.shape[0]) for each in EDGES_PER_NODE]
        errors = np.array(
            [
                median(
                    quick_centred_error(graph, each.sample(edges=edges).graph)
                    for each in sparsifiers
                )
                for edges in budgets
                if edges < graph.nnz / 2
            ]
        )
        cells = [f"{error:.3f}" for error in errors] + ["whole"] * (len(budgets) - len(errors))
        rise = (errors / np.minimum.accumulate(errors)).max() - 1
        print(f"| {name} | {' | '.join(cells)} | {rise:.1%} |", flush=True)
