"""A graph that lies in many files, as a Dask frame."""

import glob
import warnings
from collections.abc import Callable, Hashable, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from .._graph.edge_arrays import check_weights
from .._io.files.options import Options
from .._io.files.recognition import ATTRIBUTED, format_to_read, named_format
from .._io.files.sources import Source, naming, read_table
from .._io.files.streams import read_source
from .._io.tables.tables import Table
from .._runtime.extras import need
from .._runtime.types import Outcome
from ..distributed._census import MixedIds


def find_parts(names: list[str]) -> list[Path] | None:
    """Return the files that folders and patterns stand for, or None for the name of one file."""
    first = Path(names[0])
    is_pattern = not first.exists() and any(sign in names[0] for sign in "*?[")
    if len(names) == 1 and not is_pattern and not first.is_dir():
        return None
    return [part for name in names for part in _files_named(name)]


def _files_named(name: str) -> list[Path]:
    path = Path(name)
    if path.is_dir():
        # Spark and Hadoop leave files such as _SUCCESS there.
        matches = [entry for entry in path.iterdir() if not entry.name.startswith((".", "_"))]
    elif path.exists():
        matches = [path]
    else:
        matches = list(map(Path, glob.glob(name)))
    files = sorted(match.absolute() for match in matches if match.is_file())
    if not files:
        raise FileNotFoundError(f"{name} matches no file")
    return files


def on_parts(
    work: Callable[..., Outcome],
    parts: list[Path],
    kind: str | None,
    options: Options,
    scheduler: str | None,
) -> Outcome:
    """Call `work` on the parts as one Dask frame, on the cluster of `scheduler` if it is given.

    Dask reads Parquet itself, and `work` is then told which columns to take. Any other part goes
    through our own readers, as a single file would.
    """
    frames = need("dask.dataframe", "distributed")
    dask = need("dask", "distributed")

    def read_by_us(as_text: bool) -> Any:
        read = dask.delayed(_read_part)
        pieces = [read(path, kind, options._asdict(), as_text) for path in parts]
        meta = {"source": object, "target": object, "weight": float}
        return frames.from_delayed(pieces, meta, verify_meta=False)

    with _connected(scheduler):
        if all(_is_parquet(path, kind) for path in parts) and not options.invert_weight:
            frame = frames.read_parquet(list(map(str, parts)))
            return work(frame, source=options.source, target=options.target, weight=options.weight)
        # Dask would turn the integers of the parts into text, which `meta` seems to ask for.
        with dask.config.set({"dataframe.convert-string": False}):
            try:
                return work(read_by_us(as_text=False))
            except MixedIds:  # As in one file, a single text label makes all labels text.
                return work(read_by_us(as_text=True))


def _is_parquet(path: Path, kind: str | None) -> bool:
    return (kind or named_format(path)) == "parquet"


def _connected(address: str | None) -> AbstractContextManager[Any]:
    if address is None:
        return nullcontext()
    try:
        return need("distributed", "distributed").Client(address)
    except OSError:
        raise OSError(f"no Dask scheduler answers at {address}; check --scheduler") from None


def columns_of_parts(parts: list[Path], kind: str | None, options: Options) -> Sequence[Hashable]:
    """The columns that the smallest part with any edges is read from."""
    for path in sorted(parts, key=lambda path: path.stat().st_size):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They were given when the part was first read.
            if used := _table_of(path, kind, options).used:
                return used
    return ()


def _table_of(path: Path, kind: str | None, options: Options) -> Table:
    with naming(path):
        data, name = read_source(path) if path.stat().st_size else (b"", path)
        if (found := format_to_read(name, data, kind)) in ATTRIBUTED:
            raise ValueError("parts must be tables, such as CSV or Parquet; convert it")
        # A short part may be square by chance, and parts are always rows of edges.
        found = "edgelist" if found in ("table", "csv", "tsv") else found
        return read_table(Source(path, data, found, kind), options)


def _read_part(path: Path, kind: str | None, options: dict[str, Any], as_text: bool) -> Any:
    import pandas as pd

    listing = _table_of(path, kind, Options(**options)).listing
    with naming(path):
        check_weights(listing.weights, listing.name)
    labels = pd.Index(list(map(str, listing.labels)) if as_text else listing.labels)
    sources = pd.Categorical.from_codes(np.asarray(listing.u), labels)
    targets = pd.Categorical.from_codes(np.asarray(listing.v), labels)
    return pd.DataFrame({"source": sources, "target": targets, "weight": listing.weights})
