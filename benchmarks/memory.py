"""Peak memory of a new process that loads a neighbour graph and sparsifies it. Linux only."""

import multiprocessing
import re
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from scipy import sparse

from sparsify import sparsify

from .baseline import spielman_srivastava
from .graphs import random_neighbours

JOBS = {
    "baseline": lambda graph: spielman_srivastava(graph, 8 * graph.shape[0], seed=0),
    "`edges=8*n`": lambda graph: sparsify(graph, edges=8 * graph.shape[0], seed=0, progress=False),
    "`epsilon=0.5`": lambda graph: sparsify(graph, epsilon=0.5, seed=0, progress=False),
    "optimized, `edges=8*n`": lambda graph: sparsify(
        graph, edges=8 * graph.shape[0], sampling="optimized", seed=0, progress=False
    ),
}


def peak_megabytes(job: str, path: Path) -> float:
    JOBS[job](sparse.load_npz(path))
    # getrusage would report the parent's peak, which a child inherits.
    peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    assert peak is not None
    return int(peak[1]) * 1024 / 1e6


def report(_: Path | None) -> None:
    print(f"| nodes | edges | {' | '.join(JOBS)} |")
    print("|--:|--:|--:|--:|--:|--:|")
    context = multiprocessing.get_context("spawn")
    for n in (25_000, 50_000, 100_000):
        graph = random_neighbours(n)
        with (
            tempfile.TemporaryDirectory() as folder,
            ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool,
        ):
            sparse.save_npz(path := Path(folder) / "graph.npz", graph, compressed=False)
            baseline, *ours = (pool.submit(peak_megabytes, job, path).result() for job in JOBS)
        cells = " | ".join(f"{peak:,.0f} MB ({peak / baseline:.2f}x)" for peak in ours)
        print(f"| {n:,} | {graph.nnz // 2:,} | {baseline:,.0f} MB | {cells} |")
