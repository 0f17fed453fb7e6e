"""A graph that lies in many files, as a Dask frame."""

import csv
import glob
import lzma
import warnings
from collections.abc import Callable, Hashable, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import Any

import numpy as np

from .._graph.edge_arrays import check_weights
from .._io.files.options import Options
from .._io.files.recognition import ATTRIBUTED, format_to_read, named_format
from .._io.files.sources import Source, naming, read_table
from .._io.files.streams import read_first_lines, read_source
from .._io.formats.parquet import used_columns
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
    """Return the columns that the smallest part with any edges is read from."""
    for path in sorted(parts, key=lambda path: path.stat().st_size):
        if _is_parquet(path, kind):
            with suppress(ValueError):  # A packed file is left to the general reader.
                return used_columns(path, options)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They were given when the part was first read.
            table = _first_rows_of(path, kind, options)
        if table.used or len(table.listing.u) > 0:
            return table.used
    return ()


def _first_rows_of(path: Path, kind: str | None, options: Options) -> Table:
    """Read the start of a part, which decides its columns, or else all of it."""
    # A sheet or an archive cannot be cut short, and a name may promise a packing that is not there.
    with suppress(ValueError, OSError, csv.Error, lzma.LZMAError):
        table = _table_in(read_first_lines(path), path, kind, options)
        if table.used:
            return table
    return _table_of(path, kind, options)


def _table_of(path: Path, kind: str | None, options: Options) -> Table:
    with naming(path):
        data, name = read_source(path) if path.stat().st_size else (b"", path)
        return _table_in(data, name, kind, options)


def _table_in(data: bytes, name: Path, kind: str | None, options: Options) -> Table:
    found = format_to_read(name, data, kind)
    if found in ATTRIBUTED:
        raise ValueError("parts must be tables, such as CSV or Parquet; convert it")
    if found in ("table", "csv", "tsv"):
        # A short part may be square by chance, and parts are always rows of edges.
        found = "edgelist"
    return read_table(Source(name, data, found, kind), options)


def _read_part(path: Path, kind: str | None, options: dict[str, Any], as_text: bool) -> Any:
    import pandas as pd

    listing = _table_of(path, kind, Options(**options)).listing
    with naming(path):
        check_weights(listing.weights, listing.name)
    labels = pd.Index(list(map(str, listing.labels)) if as_text else listing.labels)
    sources = pd.Categorical.from_codes(np.asarray(listing.u), labels)
    targets = pd.Categorical.from_codes(np.asarray(listing.v), labels)
    return pd.DataFrame({"source": sources, "target": targets, "weight": listing.weights})
