"""Ten million edges from a text file to an `Incidence`, beside pandas, which only parses."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from pyarrow import Table, csv

from sparsify import read_incidence

from .timing import race

_EDGES, _NODES = 10_000_000, 1_000_000


def _frames() -> dict[str, tuple[pd.DataFrame, str]]:
    rng = np.random.default_rng(0)
    u, v = rng.integers(_NODES, size=(2, _EDGES))
    ends = pd.DataFrame({"source": np.minimum(u, v), "target": np.maximum(u, v)})
    weighted = ends.assign(weight=rng.random(_EDGES).round(6))
    half = ends[: _EDGES // 2].drop_duplicates()
    both_ways = pd.concat([half, half.set_axis(["target", "source"], axis=1)])
    named = weighted.assign(**{end: "user" + ends[end].astype(str) for end in ends})
    return {
        "integers and weights, commas": (weighted, ","),
        "integers, listed both ways, tabs": (both_ways.sort_values(list(ends)), "\t"),
        "integers, spaces": (ends, " "),
        "a million text labels and weights, commas": (named, ","),
    }


def _times(path: Path, delimiter: str) -> list[float]:
    return race(
        [lambda seed: pd.read_csv(path, sep=delimiter), lambda seed: read_incidence(path)],
        repeats=3,
    )


def report(folder: Path | None) -> None:
    print("| file | `pandas.read_csv` | `read_incidence` |\n|---|--:|--:|")
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "edges.txt")
        for name, (frame, delimiter) in _frames().items():
            options = csv.WriteOptions(delimiter=delimiter, quoting_style="none")
            csv.write_csv(Table.from_pandas(frame, preserve_index=False), path, options)
            peer, ours = _times(path, delimiter)
            print(f"| {name} | {peer:.2f} s | {ours / peer:.1f}x that ({ours:.2f} s) |")
