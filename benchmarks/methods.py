"""The methods at epsilon=0.5: time to estimate the scores, rounds, rows kept and error."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from scipy import sparse

from sparsify import Sparsifier, matrix

from .graphs import REAL, load

METHODS = ["direct", "auto", "halving", "refinement", "tail", "two-round", "two-stage"]
SEEDS = range(3)


def tall_matrices() -> Iterator[tuple[str, Any]]:
    rng = np.random.default_rng(0)
    for n, d in ((1_000_000, 50), (200_000, 500)):
        rows = rng.normal(size=(n, d))
        yield f"incoherent {n:,} x {d}", rows
        yield f"coherent {n:,} x {d}", rows * rng.standard_t(1, size=(n, 1))
    rows = sparse.random(1_000_000, 500, 0.01, format="csr", random_state=rng)
    yield "sparse, coherent 1,000,000 x 500", sparse.diags_array(rng.standard_t(1, 10**6)) @ rows


def _graph_result(graph: sparse.csr_array, method: str, seed: int) -> tuple[Any, int]:
    result = Sparsifier(graph, method=method, seed=seed, progress=False).sample(epsilon=0.5)
    return result, len(result.kept)


def _matrix_result(rows: Any, method: str, seed: int) -> tuple[Any, int]:
    result = matrix.sample_rows(rows, epsilon=0.5, method=method, seed=seed, progress=False)
    return result, len(result.indices)


def _line(name: str, run: Any) -> None:
    """The methods take turns. The error is that of the first seed."""
    laps = [[run(method, seed) for method in METHODS] for seed in SEEDS]
    cells, direct = [], None
    for runs in zip(*laps, strict=True):
        seconds = median(sum(each.seconds for each in result.rounds) for result, _ in runs)
        direct, (first, _) = direct or seconds, runs[0]
        time = f"{seconds / direct:.1f}x" if cells else f"{seconds:.3f} s"
        kept = median(count for _, count in runs)
        cells.append(f"{time}, {len(first.rounds)}, {kept:,}, {first.error.epsilon:.2f}")
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def report(folder: Path | None) -> None:
    print(f"| input | {' | '.join(METHODS)} |")
    print("|---|" + "--:|" * len(METHODS))
    for name, graph in load(REAL, folder):
        if graph.nnz / 2 > 18 * graph.shape[0]:  # On sparser graphs every method is direct.
            _line(name, partial(_graph_result, graph))
    for name, rows in tall_matrices():
        _line(name, partial(_matrix_result, rows))
