"""Which format a file is in: by its first bytes where they tell, and otherwise by its name."""

import re
from pathlib import Path

from ..._runtime.options import check_choice
from .archives import COMPRESSORS, zipped_format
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
SHAPES = ("matrix", "edgelist")  # Of a table, be it text, a sheet or an array.


def named_format(path: Path) -> str | None:
    suffix = path.suffix.lower()
    suffix = Path(path.stem).suffix.lower() if suffix in COMPRESSORS else suffix
    return next((kind for kind, suffixes in SUFFIXES.items() if suffix in suffixes), None)


def format_to_read(path: Path, data: bytes, asked: str | None) -> str:
    """Text whose shape is still to be told is a "table"."""
    if asked is None:
        kind = recognised_format(path, data) or named_format(path) or "table"
        is_text_matrix = kind == "mat" and b"\0" not in data[:4096] and data[:6] != b"MATLAB"
        return "table" if kind == "edgelist" or is_text_matrix else kind
    check_choice("format", asked, SUFFIXES)
    if asked in SHAPES and data.startswith(b"\x93NUMPY"):
        return "npy"
    return "xlsx" if asked in SHAPES and zipped_format(data) == "xlsx" else asked


def has_banner(data: bytes) -> bool:
    """Matrix Market without one is a list of edges below a line of counts."""
    return re.search(rb"(?i)matrixmarket", data[:8192].replace(b"\0", b"")) is not None


def format_to_write(path: Path, asked: str | None) -> str:
    kind = asked or named_format(path) or ("csv" if is_standard_output(path) else None)
    if kind is None:
        usual = ", ".join(suffixes[0] for suffixes in SUFFIXES.values() if suffixes)
        raise ValueError(
            f"the name {path.name!r} does not tell the format; end it in one of {usual}"
        )
    check_choice("format", kind, SUFFIXES)
    if kind == "matrix" and named_format(path) not in (None, "npy", "xlsx", *TEXT_TABLES[1:4]):
        raise ValueError(f"{path.name!r} cannot hold a dense matrix; write .csv, .xlsx or .npy")
    return kind
