"""Set-up + solve in milliseconds (iterations), to a residual of 1e-8, from a SciPy Laplacian."""

import time
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sparsify import Incidence, LaplacianSolver

from . import solver_peers as peers
from .graphs import REAL, lattice, load
from .timing import SETTLE

_FOR_MANY_COLUMNS = [*REAL, "grid-power", "clique-chain", "curve-kernel", "neighbours"]
_LATTICES = [f"grid-{d}d{kind}" for d in (2, 3) for kind in ("", "-contrast", "-anisotropic")]
_EXPANDERS = ["social-100k", "social-500k", "hypercube-16", "hypercube-20"]
NAMES = [*_FOR_MANY_COLUMNS, *_EXPANDERS, *_LATTICES]
# Each peer, and the graphs on which it is not run, since it takes many times the best peer's time.
PEERS = {
    peers.diagonal: _LATTICES,
    peers.smoothed_aggregation: [*_EXPANDERS, "grid-2d-contrast", "grid-3d", "grid-3d-contrast"],
    peers.by_apxchol: ["hypercube-20"],
    peers.by_approx_chol: ["hypercube-20"],
    peers.direct: ["ogbl-ddi", "tolokers", "neighbours", *_EXPANDERS, *_LATTICES],
    peers.by_rslab: ["neighbours", *_EXPANDERS, *_LATTICES[3:]],
}
_SLOW = 1.0  # Seconds. Slower runs are made once, and with 32 columns scaled up from one.


class Timing(NamedTuple):
    set_up: float
    solve: float
    iterations: int
    residual: float

    def times(self, solves: int) -> "Timing":
        return self._replace(solve=solves * self.solve)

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


def ours(laplacian: sparse.csr_array, b: np.ndarray) -> tuple[Timing, str]:
    """After an untimed solve, which loads the compiled loops."""
    first = LaplacianSolver(laplacian)
    first.solve(b)

    def set_up(matrix: sparse.csr_array) -> peers.Solve:
        solver = LaplacianSolver(matrix)
        return lambda columns: (solver.solve(columns), solver.iterations)

    return timed(set_up, laplacian, b), first.strategy


def print_table(title: str, heads: list[str], rows: list[tuple[str, list, Timing, str]]) -> None:
    """A row has the graph's name, the peers' timings or None, and our timing and strategy."""
    gains = [min(each.total for each in row[1] if each) / row[2].total for row in rows]
    print(f"{title}: geometric mean {geometric_mean(gains):.2f}x, least {min(gains):.2f}x\n")
    print("| graph | best peer | its time | ours | strategy | against it |")
    print("|---|---|--:|--:|---|--:|")
    for (name, timings, own, strategy), gain in zip(rows, gains, strict=True):
        best = min(filter(None, timings), key=lambda each: each.total)
        cells = name, heads[timings.index(best)], str(best), str(own), strategy, f"{gain:.2f}x"
        print(f"| {' | '.join(cells)} |")
    print(flush=True)


def report(folder: Path | None) -> None:
    one, many = [], []
    for name, graph in load(NAMES, folder):
        laplacian, block = system(graph, 32 if name in _FOR_MANY_COLUMNS else 1)
        b = block[:, :1].copy()
        single = [None if name in PEERS[peer] else timed(peer, laplacian, b) for peer in PEERS]
        one.append((name, single, *ours(laplacian, b)))
        if name in _FOR_MANY_COLUMNS:
            timings = [
                timing.times(32)
                if peer not in (peers.direct, peers.by_rslab) and 32 * timing.solve > _SLOW
                else timing and timed(peer, laplacian, block)
                for peer, timing in zip(PEERS, single, strict=True)
            ]
            many.append((name, timings, *ours(laplacian, block)))
    heads = ["diagonal CG", "pyamg", "apxchol", "approx-chol", "splu", "rslab"]
    print_table("One right-hand side", heads, one)
    print_table("32 right-hand sides", heads, many)
    _repeated(*system(lattice((500, 500)), 1))


def _repeated(laplacian: sparse.csr_array, b: np.ndarray, count: int = 60) -> None:
    """One column at a time, as in a time stepper."""
    for name, set_up in ("ours", lambda M: LaplacianSolver(M).solve), ("rslab", peers.by_rslab):
        marks = [time.perf_counter()]
        solve = set_up(laplacian)
        for _ in range(count):
            solve(b)
            marks.append(time.perf_counter())
        later = np.median(np.diff(marks)[-10:])
        print(f"500², {name}: {count} solves {marks[-1] - marks[0]:.1f} s, the last {later:.3f} s")
