"""Which format a file is in: by its first bytes where they tell, and otherwise by its name."""

import re
from pathlib import Path

from ..._runtime.options import check_choice
from .archives import format_suffix, zipped_format
from .signatures import recognised_format
from .streams import is_standard_output

SUFFIXES = {
    "csv": (".csv",),
    "tsv": (".tsv", ".tab"),
    "edgelist": (".txt", ".edges", ".edgelist", ".el", ".dat", ".konect"),
    "ncol": (".ncol",),
    "matrix": (),
    "sif": (".sif",),
    "xlsx": (".xlsx",),
    "npy": (".npy",),
    "mtx": (".mtx", ".mm"),
    "npz": (".npz",),
    "mat": (".mat",),
    "metis": (".graph", ".metis"),
    "graphml": (".graphml",),
    "gexf": (".gexf",),
    "gml": (".gml",),
    "pajek": (".net", ".paj", ".pajek"),
    "parquet": (".parquet", ".pq"),
}
ATTRIBUTED = ("graphml", "gexf", "gml")
TEXT_TABLES = ("table", "csv", "tsv", "edgelist", "ncol", "matrix", "sif")
SHAPES = ("matrix", "edgelist")  # A table may have either, be it text, a sheet or an array.


def named_format(path: Path) -> str | None:
    """Return the format that the name tells, if any."""
    suffix = format_suffix(path)
    for kind, suffixes in SUFFIXES.items():
        if suffix in suffixes:
            return kind
    return None


def format_to_read(path: Path, data: bytes, asked: str | None) -> str:
    """Return the format to read the data in. Text whose shape is still to be told is a "table"."""
    if asked is None:
        return _guess_format(path, data)
    check_choice("format", asked, SUFFIXES)
    if asked in SHAPES:  # A shape does not say whether text, an array or a sheet holds the table.
        if data.startswith(b"\x93NUMPY"):
            return "npy"
        if zipped_format(data) == "xlsx":
            return "xlsx"
    return asked


def _guess_format(path: Path, data: bytes) -> str:
    kind = recognised_format(path, data) or named_format(path)
    if kind is None or kind == "edgelist":  # A name such as .txt does not tell the table's shape.
        return "table"
    is_text_matrix = kind == "mat" and b"\0" not in data[:4096] and not data.startswith(b"MATLAB")
    return "table" if is_text_matrix else kind


def has_banner(data: bytes) -> bool:
    """Tell whether Matrix Market has its banner. Without one it is read as a list of edges."""
    return re.search(rb"(?i)matrixmarket", data[:8192].replace(b"\0", b"")) is not None


def format_to_write(path: Path, asked: str | None) -> str:
    """Return the format that was asked for, or else the one that the name tells."""
    kind = asked or named_format(path)
    if kind is None and is_standard_output(path):
        kind = "csv"
    if kind is None:
        usual = ", ".join(suffixes[0] for suffixes in SUFFIXES.values() if suffixes)
        raise ValueError(
            f"the name {path.name!r} does not tell the format; end it in one of {usual}"
        )
    check_choice("format", kind, SUFFIXES)
    can_hold_matrix = named_format(path) in (None, "npy", "xlsx", "csv", "tsv", "edgelist")
    if kind == "matrix" and not can_hold_matrix:
        raise ValueError(f"{path.name!r} cannot hold a dense matrix; write .csv, .xlsx or .npy")
    return kind
