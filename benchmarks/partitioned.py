"""Parquet parts on 100,000 nodes, down to 16n edges, on two worker processes."""

import sys
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
import psutil
from distributed import Client, LocalCluster

from sparsify import Incidence, distributed, sparsify, spectral_error

from .graphs import load

_NODES, _ROWS_PER_PART = 100_000, 2_000_000


def write_parts(folder: Path, rows: int, ordered: bool) -> None:
    """100 communities that hold 90% of the edges, with log-normal weights; some edges repeat."""
    for part in range(rows // _ROWS_PER_PART):
        rng = np.random.default_rng(part)
        u, anywhere = rng.integers(_NODES, size=(2, _ROWS_PER_PART), dtype=np.int32)
        v = np.where(rng.random(len(u)) < 0.9, u - u % 1000 + anywhere % 1000, anywhere)
        ends = (np.minimum(u, v), np.maximum(u, v)) if ordered else (u, v)
        weights = rng.lognormal(size=len(u)).astype(np.float32)
        frame = pd.DataFrame({"source": ends[0], "target": ends[1], "weight": weights})
        frame.to_parquet(folder / f"{part:04}.parquet")


def _watch(peak: list[int], done: threading.Event) -> None:
    while not done.wait(0.05):
        family = [psutil.Process(), *psutil.Process().children(recursive=True)]
        peak[0] = max(peak[0], sum(each.memory_info().rss for each in family))


def _run(folder: Path, symmetrize: str | None) -> str:
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1") as cluster,
        Client(cluster),
    ):
        ddf, peak, done = dd.read_parquet(folder), [0], threading.Event()
        watcher = threading.Thread(target=_watch, args=(peak, done))
        watcher.start()
        start = time.perf_counter()
        kept = distributed.sparsify_edges(
            ddf, edges=16 * _NODES, symmetrize=symmetrize, seed=0, progress=False
        )
        seconds = time.perf_counter() - start
        done.set()
        watcher.join()
        error = "not run"
        if symmetrize is None and kept.attrs["rows"] <= 20_000_000:
            error = f"{distributed.spectral_error(ddf, kept, rtol=0.05, seed=0).epsilon:.2f}"
    facts = kept.attrs["passes"], f"{kept.attrs['survivors']:,}", f"{seconds:.0f} s"
    return " | ".join(map(str, [*facts, f"{peak[0] / 1e9:.1f} GB", error]))


def _scale() -> None:
    print("| rows | listed | passes | survivors | time | all processes | measured error |")
    print("|--:|---|--:|--:|--:|--:|--:|")
    for rows, ordered in [(20, True), (100, True), (200, True), (20, False)]:
        with tempfile.TemporaryDirectory() as scratch:
            write_parts(Path(scratch), rows * 10**6, ordered)
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
                cells = fresh.submit(_run, Path(scratch), None if ordered else "max").result()
        print(f"| {rows}M | {'one way' if ordered else 'either way'} | {cells} |")
        sys.stdout.flush()


def report(folder: Path | None) -> None:
    _scale()
    print("\n| graph | share at the driver | edges at 0.5, times in memory | measured error |")
    print("|---|--:|--:|--:|")
    for name, graph in load(["digits", "ogbl-ddi", "tolokers", "neighbours"], folder):
        frame, in_memory = Incidence.from_adjacency(graph).to_pandas(), sparsify(graph, seed=0)
        for limit in (None, len(frame) // 3) if name != "neighbours" else [None]:
            kept = distributed.sparsify_edges(dd.from_pandas(frame, 8), driver_edges=limit, seed=0)
            error = spectral_error(graph, kept, seed=0).epsilon
            share, ratio = kept.attrs["survivors"] / len(frame), 2 * len(kept) / in_memory.nnz
            print(f"| {name} | {share:.0%} | {ratio:.2f} | {error:.3f} |")
