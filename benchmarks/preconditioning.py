"""When a sparsifier pays: set-up + solve in milliseconds (iterations), to a residual of 1e-8."""

from functools import partial
from pathlib import Path

from sparsify import preconditioner

from . import solver_peers as peers
from .graphs import load
from .solver import NAMES, ours, system, timed


def report(folder: Path | None) -> None:
    print(
        "| graph | average degree | SciPy's CG: diagonal | `preconditioner(G)` | solves to break "
        'even | 128 columns: `"multigrid"` | `"sparsifier"` |'
    )
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name, graph in load(NAMES, folder):
        if (degree := graph.nnz / graph.shape[0]) <= 40:
            continue
        laplacian, b = system(graph, 128)
        plain = timed(peers.diagonal, laplacian, b[:, :1])
        thinned = timed(
            lambda matrix: peers.by_cg(matrix, preconditioner(matrix, seed=0, progress=False)),
            laplacian,
            b[:, :1],
        )
        saving = plain.solve - thinned.solve
        even = f"{thinned.set_up / saving:.1f}" if saving > 0.05 * plain.solve else "never"
        forced = [
            f"{1000 * timed(partial(ours, strategy=strategy), laplacian, b).total:,.0f}"
            for strategy in ("multigrid", "sparsifier")
        ]
        print(f"| {name} | {degree:,.0f} | {plain} | {thinned} | {even} | {' | '.join(forced)} |")
