"""Set-up + solve in milliseconds (iterations), to a residual of 1e-8, from a SciPy Laplacian."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sparsify import Incidence, LaplacianSolver

from . import solver_peers as peers
from .graphs import REAL, load
from .timing import SETTLE

NAMES = [*REAL, "grid-power", "clique-chain", "curve-kernel", "neighbours"]
_TOO_MUCH_FILL = {"ogbl-ddi", "tolokers", "neighbours"}  # splu takes from seconds to hours.
_SLOW = 1.0  # Seconds. Slower runs are made once, and with 32 columns scaled up from 4.


class Timing(NamedTuple):
    set_up: float
    solve: float
    iterations: int
    residual: float

    @property
    def total(self) -> float:
        return self.set_up + self.solve if self.residual < 100 * peers.RTOL else np.inf

    def __str__(self) -> str:
        if self.total == np.inf:
            return f"fails ({self.residual:.0e})"
        set_up, solve = (f"{1000 * each:,.{int(each < 0.01)}f}" for each in self[:2])
        return f"{set_up} + {solve} ({self.iterations})"


def system(adjacency: sparse.csr_array, columns: int) -> tuple[sparse.csr_array, np.ndarray]:
    """The Laplacian, and Gaussian columns that sum to zero on each component."""
    component = sparse.csgraph.connected_components(adjacency)[1]
    b = np.random.default_rng(0).normal(size=(len(component), columns))
    means = np.column_stack([np.bincount(component, each) / np.bincount(component) for each in b.T])
    return Incidence.from_adjacency(adjacency).laplacian(), b - means[component]


def timed(
    set_up: Callable[[sparse.csr_array], peers.Solve], laplacian: sparse.csr_array, b: np.ndarray
) -> Timing:
    """The median of up to five runs."""
    time.sleep(SETTLE)
    runs: list[tuple[float, float]] = []
    while len(runs) < 5 and (len(runs) % 2 == 0 or sum(map(sum, runs)) < _SLOW):
        start = time.perf_counter()
        solve = set_up(laplacian)
        ready = time.perf_counter()
        x, iterations = solve(b)
        runs.append((ready - start, time.perf_counter() - ready))
    residuals = np.linalg.norm(laplacian @ x - b, axis=0) / np.linalg.norm(b, axis=0)
    return Timing(*sorted(runs, key=sum)[len(runs) // 2], iterations, residuals.max())


def ours(laplacian: sparse.csr_array, strategy: str = "auto") -> peers.Solve:
    solver = LaplacianSolver(laplacian, strategy=strategy)
    return lambda b: (solver.solve(b), 0)


def _ours_in_detail(laplacian: sparse.csr_array, b: np.ndarray) -> tuple[Timing, str]:
    """Iterations are those of the slowest column, in a run of their own."""
    solver = LaplacianSolver(laplacian)
    solver.solve(b)
    return timed(ours, laplacian, b)._replace(iterations=solver.iterations), solver.strategy


def report(folder: Path | None) -> None:
    contenders = [peers.diagonal, peers.smoothed_aggregation, peers.approximate_cholesky]
    lines: dict[int, list[str]] = {1: [], 32: []}
    gains: dict[int, list[float]] = {1: [], 32: []}
    for name, graph in load(NAMES, folder):
        laplacian, block = system(graph, 32)
        single: dict[Callable[..., peers.Solve], Timing] = {}
        for columns in lines:
            b, timings = block[:, :columns].copy(), []
            for peer in contenders + [peers.direct] * (name not in _TOO_MUCH_FILL):
                run = partial(timed, peer, laplacian)
                if columns > 1 and peer in contenders and columns * single[peer].solve > 4 * _SLOW:
                    timing = run(b[:, :4])
                    timings.append(timing._replace(solve=timing.solve * columns / 4))
                else:
                    timings.append(run(b))
                single.setdefault(peer, timings[-1])
            own, strategy = _ours_in_detail(laplacian, b)
            gains[columns].append(min(each.total for each in timings) / own.total)
            cells = [name, *[*map(str, timings), "-"][:4], str(own), strategy]
            lines[columns].append(f"| {' | '.join(cells)} | {gains[columns][-1]:.2f}x |")
    for columns, rows in lines.items():
        print(f"{columns} right-hand sides: geometric mean {geometric_mean(gains[columns]):.2f}x\n")
        print(
            "| graph | diagonal CG | pyamg | apxchol | splu | ours | strategy | against the best |"
        )
        print("|---|--:|--:|--:|--:|--:|---|--:|", *rows, "", sep="\n")
