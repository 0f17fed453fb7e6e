"""Warm times, SciPy in and out, as speed-ups over the baseline in the same run."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

from scipy import sparse

from sparsify import sparsify

from .baseline import spielman_srivastava
from .errors import quick_centred_error
from .graphs import load

NAMES = ["digits", "ogbl-ddi", "tolokers", "facebook_combined", "fly-larva", "neighbours"]
Contender = Callable[..., sparse.csr_array]


def race(contenders: list[Contender], repeats: int) -> list[float]:
    """Median seconds. They take turns, so that noise hits all alike; the first lap is untimed."""
    laps: list[list[float]] = [[] for _ in contenders]
    for seed in range(repeats + 1):
        for contender, times in zip(contenders, laps, strict=True):
            start = time.perf_counter()
            contender(seed=seed)
            times.append(time.perf_counter() - start)
    return [median(times[1:]) for times in laps]


def report(folder: Path | None) -> None:
    print(
        '| graph | baseline | `edges=8*n` | with `method="direct"` | `epsilon=0.5` '
        "| error at 8n: baseline | ours |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name, graph in load(NAMES, folder):
        budget, ours = 8 * graph.shape[0], partial(sparsify, graph, progress=False)
        contenders: list[Contender] = [
            partial(spielman_srivastava, graph, budget),
            partial(ours, edges=budget),
            partial(ours, edges=budget, method="direct"),
            partial(ours, epsilon=0.5),
        ]
        baseline, *times = race(contenders, repeats=5 if graph.nnz < 5e6 else 3)
        cells = [name, f"{baseline:.2f} s"]
        cells += [f"{baseline / seconds:.1f}x ({seconds:.2f} s)" for seconds in times]
        cells += [f"{quick_centred_error(graph, each(seed=0)):.2f}" for each in contenders[:2]]
        print(f"| {' | '.join(cells)} |")
