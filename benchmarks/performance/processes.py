"""What needs a new process: peak memory (on Linux) and the cold start."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from scipy import sparse

from sparsify import sparsify

from ..graphs import random_neighbours
from ..isolated import forget_peak, resident
from ..timing import race

_COLD = """
import time, networkx, scipy.sparse
G, start = networkx.gnp_random_graph(1000, 0.1, seed=0), time.perf_counter()
import sparsify
imported = time.perf_counter()
sparsify.sparsify(G, seed=0)
print(f"{imported - start:.3f} s | {time.perf_counter() - imported:.1f} s")
"""


def _seconds_and_bytes(path: Path) -> tuple[float, int]:
    sparsify(random_neighbours(20_000), edges=160_000, progress=False)
    graph = sparse.load_npz(path)
    forget_peak()
    before, budget = resident("VmRSS"), 8 * graph.shape[0]
    (seconds,) = race([lambda seed: sparsify(graph, edges=budget, seed=seed, progress=False)], 3)
    return seconds, resident("VmHWM") - before


def by_size() -> Iterator[str]:
    yield "| nodes | neighbours | edges | time | bytes an edge |\n|--:|--:|--:|--:|--:|"
    first = None
    for nodes, neighbours in [(100_000, 100), (1_000_000, 100), (100_000, 1000)]:
        with (
            tempfile.TemporaryDirectory() as folder,
            ProcessPoolExecutor(1, get_context("spawn")) as fresh,
        ):
            graph = random_neighbours(nodes, neighbours)
            sparse.save_npz(path := Path(folder, "graph.npz"), graph, compressed=False)
            edges = graph.nnz // 2
            del graph
            seconds, peak = fresh.submit(_seconds_and_bytes, path).result()
        first = first or seconds
        time = f"{seconds / first:.1f}x ({seconds:.2f} s)"
        yield f"| {nodes:,} | {neighbours:,} | {edges:,} | {time} | {peak / edges:.0f} |"


def cold_start() -> Iterator[str]:
    yield "| process | `import sparsify`, after NetworkX and SciPy | the first call |"
    yield "|---|--:|--:|"
    with tempfile.TemporaryDirectory() as cache:
        for name in ("the first, which compiles", "a later one"):
            env = os.environ | {"NUMBA_CACHE_DIR": cache}
            cells = subprocess.check_output([sys.executable, "-c", _COLD], env=env, text=True)
            yield f"| {name} | {cells.strip()} |"
