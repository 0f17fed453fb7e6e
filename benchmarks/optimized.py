"""Optimized beside balanced sampling: errors at 8n edges, edges at epsilon=0.5, and the price."""

import time
from pathlib import Path
from statistics import median

from scipy import sparse

from sparsify import sparsify

from .errors import centred, extremes
from .graphs import REAL, load


def compare(
    graph: sparse.csr_array, seeds: range, **target: float
) -> tuple[list[sparse.csr_array], list[sparse.csr_array], str]:
    """The samples of each sampling, which take turns, and a cell with the ratio of their times."""
    samples: list[list[sparse.csr_array]] = [[], []]
    seconds: list[list[float]] = [[], []]
    for seed in seeds:
        for which, sampling in enumerate(("balanced", "optimized")):
            start = time.perf_counter()
            sample = sparsify(graph, **target, sampling=sampling, seed=seed, progress=False)
            seconds[which].append(time.perf_counter() - start)
            samples[which].append(sample)
    quick, slow = map(median, seconds)
    return *samples, f"{slow / quick:.0f}x ({slow:.1f} s)"


def report(folder: Path | None) -> None:
    print(
        "| graph | error at 8n: balanced | optimized | time "
        "| edges at 0.5 | fewer than balanced | largest error | time |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    for index, (name, graph) in enumerate(load([*REAL, "neighbours"], folder)):
        if index == 0:
            compare(graph, range(1), epsilon=0.5)  # Loads the kernels.
        seeds, budget, cells = range(3 if graph.nnz < 5e6 else 1), 8 * graph.shape[0], [name]
        if 2 * budget < graph.nnz:
            *both, price = compare(graph, seeds, edges=budget)
            errors = (median(centred(*extremes(graph, one)) for one in each) for each in both)
            cells += [*(f"{error:.3f}" for error in errors), price]
        else:
            cells += ["whole", "whole", ""]
        *both, price = compare(graph, seeds, epsilon=0.5)
        more, fewer = (median(one.nnz // 2 for one in each) for each in both)
        cells += [f"{fewer:,}", f"{more / fewer:.2f}x"]
        ranges = [extremes(graph, one) for one in both[1]]
        cells += [f"{max(max(1 - lower, upper - 1) for lower, upper in ranges):.3f}", price]
        print(f"| {' | '.join(cells)} |", flush=True)
