"""Condition numbers at small budgets, beside a maximum-weight tree with high-stretch edges."""

import time
from functools import partial
from pathlib import Path
from statistics import geometric_mean

from sparsify import sparsify

from .errors import extremes
from .graphs import load
from .stretch import tree_plus_stretch

NAMES = ["facebook_combined", "fly-larva", "digits", "grid", "power", "wing"]


def report(folder: Path | None) -> None:
    print("| graph | edges | tree and stretch | default | optimized |")
    print("|---|--:|--:|--:|--:|")
    leads = []
    for index, (name, graph) in enumerate(load(NAMES, folder)):
        n, ours = graph.shape[0], partial(sparsify, graph, seed=0, progress=False)
        if index == 0:
            ours(edges=n)  # Loads the kernels.
        contenders = partial(tree_plus_stretch, graph), ours, partial(ours, sampling="optimized")
        budgets = {"n - 1": n - 1, "1.1n": int(1.1 * n), "1.5n": int(1.5 * n), "2n": 2 * n}
        for label, budget in budgets.items():
            if 2 * budget >= graph.nnz:
                continue
            conditions, cells = [], []
            for contender in contenders:
                start = time.perf_counter()
                sample = contender(edges=budget)
                seconds = time.perf_counter() - start
                lower, upper = extremes(graph, sample)
                conditions.append(upper / lower)
                digits = 1 if upper / lower < 100 else 0
                cells.append(f"{upper / lower:,.{digits}f} ({seconds:.2f} s)")
            if budget > n:
                leads.append(conditions[0] / conditions[1])
            print(f"| {name} | {label} | {' | '.join(cells)} |", flush=True)
    print(f"\nFrom 1.1n up, the default leads by {geometric_mean(leads):.0f}x (geometric mean).")
