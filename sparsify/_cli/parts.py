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

_CONNECT_SECONDS = 10


def find_parts(names: list[str]) -> list[Path] | None:
    """The files that folders and patterns stand for; None for the name of one file."""
    is_pattern = not Path(names[0]).exists() and bool(set(names[0]) & set("*?["))
    if len(names) == 1 and not is_pattern and not Path(names[0]).is_dir():
        return None
    parts = []
    for name in names:
        if Path(name).is_dir():  # Spark and Hadoop leave files such as _SUCCESS there.
            found = [path for path in Path(name).iterdir() if path.name[0] not in "._"]
        else:
            found = [Path(name)] if Path(name).exists() else list(map(Path, glob.glob(name)))
        if not (found := sorted(path.absolute() for path in found if path.is_file())):
            raise FileNotFoundError(f"{name} matches no file")
        parts += found
    return parts


def on_parts(
    work: Callable[..., Outcome],
    parts: list[Path],
    kind: str | None,
    options: Options,
    scheduler: str | None,
) -> Outcome:
    """`work` of the frame and its column options."""
    frames = need("dask.dataframe", "distributed")
    with _connected(scheduler):
        are_parquet = all((kind or named_format(path)) == "parquet" for path in parts)
        if are_parquet and not options.invert_weight:
            columns = dict(zip(("source", "target", "weight"), options, strict=False))
            return work(frames.read_parquet(list(map(str, parts))), **columns)
        meta = {"source": object, "target": object, "weight": float}

        def frame(as_text: bool) -> Any:
            read = need("dask", "distributed").delayed(_read_part)
            pieces = [read(path, kind, options._asdict(), as_text) for path in parts]
            return frames.from_delayed(pieces, meta, verify_meta=False)

        # Dask would turn the integers of the parts into text, which `meta` seems to ask for.
        with need("dask", "distributed").config.set({"dataframe.convert-string": False}):
            try:
                return work(frame(as_text=False))
            except MixedIds:  # As in one file, a single text label makes all labels text.
                return work(frame(as_text=True))


def _connected(address: str | None) -> AbstractContextManager[Any]:
    if address is None:
        return nullcontext()
    try:
        return need("distributed", "distributed").Client(address, timeout=_CONNECT_SECONDS)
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
    ends = (pd.Categorical.from_codes(np.asarray(end), labels) for end in (listing.u, listing.v))
    return pd.DataFrame({"source": next(ends), "target": next(ends), "weight": listing.weights})
