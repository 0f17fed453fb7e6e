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

_NODES, _ROWS, _ROWS_PER_PART = 100_000, 40_000_000, 2_000_000


def write_parts(folder: Path, rows: int, ordered: bool = True, copies: float = 0) -> None:
    """100 communities hold half the edges, with log-normal weights; a few edges repeat by chance.

    With `copies` it is an event log: rows of weight one, so many for each edge on average.
    """
    for part in range(rows // _ROWS_PER_PART):
        rng = np.random.default_rng(part)
        numbers = np.arange(_ROWS_PER_PART) + part * _ROWS_PER_PART
        if copies:
            numbers = (rows / copies * rng.random(_ROWS_PER_PART) ** 1.5).astype(np.int64)
        u, anywhere = np.divmod(pd.util.hash_array(numbers) % _NODES**2, _NODES)
        v = np.where(numbers % 2, u - u % 1000 + anywhere % 1000, anywhere)
        ends = (np.minimum(u, v), np.maximum(u, v)) if ordered else (u, v)
        weights = np.ones(len(u)) if copies else rng.lognormal(size=len(u))
        columns = {"source": ends[0], "target": ends[1], "weight": weights}
        frame = pd.DataFrame(columns).astype({"source": "int32", "target": "int32", "weight": "f4"})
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
    facts = kept.attrs["passes"], f"{kept.attrs['survivors']:,}", f"{seconds:.0f} s"
    return " | ".join(map(str, [*facts, f"{peak[0] / 1e9:.1f} GB"]))


def _scale() -> None:
    print("| listed | passes | survivors | time | all processes |")
    print("|---|--:|--:|--:|--:|")
    listings = {"one way": (True, 0), "an event log": (True, 3), "either way": (False, 0)}
    for name, (ordered, copies) in listings.items():
        with tempfile.TemporaryDirectory() as scratch:
            write_parts(Path(scratch), _ROWS, ordered, copies)
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
                cells = fresh.submit(_run, Path(scratch), None if ordered else "max").result()
        print(f"| {name} | {cells} |")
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
