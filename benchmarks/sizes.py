"""Edges kept at epsilon=0.5, and the error that a dense eigensolver finds in the result."""

from pathlib import Path
from statistics import median

from sparsify import Sparsifier
from tests.oracle import grounded_extremes

from .errors import fits_oracle
from .graphs import REAL, load

SEEDS = range(5)


def report(folder: Path | None) -> None:
    print("| graph | nodes | edges | balanced | its largest | independent | largest true error |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name, graph in load(REAL, folder):
        sparsifiers = [Sparsifier(graph, seed=seed, progress=False) for seed in SEEDS]
        balanced = [each.sample(epsilon=0.5) for each in sparsifiers]
        sizes = [len(result.kept) for result in balanced]
        independent = median(
            len(each.sample(epsilon=0.5, sampling="independent").kept) for each in sparsifiers
        )
        error = "not run"
        if fits_oracle(graph):
            ranges = [grounded_extremes(graph, result.graph) for result in balanced]
            error = f"{max(max(1 - lower, upper - 1) for lower, upper in ranges):.3f}"
        print(
            f"| {name} | {graph.shape[0]:,} | {graph.nnz // 2:,} | {median(sizes):,} "
            f"| {max(sizes):,} | {independent:,} | {error} |"
        )
