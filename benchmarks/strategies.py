"""Our cycle on pyamg's aggregates, against solvers that pyamg builds and cycles itself."""

from functools import partial
from pathlib import Path

import pyamg

from sparsify import LaplacianSolver, sparsify

from .graphs import lattice, load
from .solver import system
from .timing import race

STRATEGIES = {
    '`"multigrid"`': "multigrid",
    '`"pyamg"`': "pyamg",
    "`pyamg.smoothed_aggregation_solver`": pyamg.smoothed_aggregation_solver,
    "`pyamg.ruge_stuben_solver`": pyamg.ruge_stuben_solver,
}
_DENSE = ["digits", "facebook_combined", "fly-larva", "ogbl-ddi", "clique-chain"]
_ANY = ["facebook_combined", "ca-HepPh", "power", "wing", "curve-kernel"]


def _row(name: str, seconds: list[float], notes: list[str]) -> None:
    cells = [f"{1000 * seconds[0]:,.0f} ms", *(f"{each / seconds[0]:.1f}x" for each in seconds[1:])]
    print(f"| {name} | {' | '.join(map('{} ({})'.format, cells, notes))} |", flush=True)


def _solve(laplacian, b, strategy, seed: int) -> int:
    solver = LaplacianSolver(laplacian, strategy=strategy)
    solver.solve(b)
    return solver.iterations


def report(folder: Path | None) -> None:
    head = f"| {' | '.join(STRATEGIES)} |\n|---|{'--:|' * len(STRATEGIES)}"
    print(f"| `sparsify` at `epsilon=0.5` (edges) {head}")
    for name, graph in load(_DENSE, folder):
        # "auto" is multigrid here, with a cheaper finest level.
        strategies = ["auto", *list(STRATEGIES.values())[1:]]
        calls = [partial(sparsify, graph, strategy=each, progress=False) for each in strategies]
        _row(name, race(calls, 3), [f"{call(seed=0).nnz // 2:,}" for call in calls])
    print(f"\n| set-up and one solve (iterations) {head}")
    for name, graph in [*load(_ANY, folder), ("200 x 200, contrast 1e4", lattice((200, 200), 1e4))]:
        calls = [partial(_solve, *system(graph, 1), each) for each in STRATEGIES.values()]
        _row(name, race(calls, 3), [str(call(0)) for call in calls])
