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
    print("\n| graph | `driver_edges` | edges: times in memory (error) | with `verify=True` |")
    print("|---|--:|--:|--:|")
    for name, graph in load(["digits", "ogbl-ddi", "tolokers", "neighbours"], folder):
        frame = Incidence.from_adjacency(graph).to_pandas()
        is_dense = len(frame) > 200 * graph.shape[0]
        _against_memory(name, frame, [None, len(frame) // 3][: 1 + is_dense])
    with tempfile.TemporaryDirectory() as scratch:
        write_parts(Path(scratch), 20_000_000, ordered=True)
        _against_memory("the 20M rows", pd.read_parquet(scratch), [None])


def _against_memory(name: str, frame: pd.DataFrame, limits: list[int | None]) -> None:
    ddf, graph = dd.from_pandas(frame, 8), Incidence.from_pandas(frame)
    in_memory = sparsify(graph, seed=0).n_edges
    for limit in limits:
        cells = [name, "default" if limit is None else "a third"]
        for verify in (False, True):
            kept = distributed.sparsify_edges(ddf, driver_edges=limit, verify=verify, seed=0)
            sample, passes = Incidence.from_pandas(kept), kept.attrs["passes"]
            error = spectral_error(graph, sample, seed=0).epsilon
            cells.append(f"{sample.n_edges / in_memory:.2f}x ({error:.3f}), {passes} passes")
            if not kept.attrs["first_stage_error"]:
                break
        print(f"| {' | '.join([*cells, 'the same'][:4])} |")
