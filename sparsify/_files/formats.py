"""Which format a file is in: by its first bytes where they tell, and otherwise by its name."""

from pathlib import Path

from .._options import check_choice
from .archives import COMPRESSORS
from .signatures import recognised_format

SUFFIXES = {
    "csv": (".csv",),
    "tsv": (".tsv", ".tab"),
    "edgelist": (".txt", ".edges", ".edgelist", ".el", ".dat", ".konect", ".ncol"),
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


def named_format(path: Path) -> str | None:
    suffix = path.suffix.lower()
    suffix = Path(path.stem).suffix.lower() if suffix in COMPRESSORS else suffix
    return next((kind for kind, suffixes in SUFFIXES.items() if suffix in suffixes), None)


def format_to_read(path: Path, data: bytes, asked: str | None) -> str:
    if asked is None:
        return recognised_format(path, data) or named_format(path) or "edgelist"
    check_choice("format", asked, SUFFIXES)
    return asked


def format_to_write(path: Path, asked: str | None) -> str:
    kind = asked or named_format(path)
    if kind is None:
        usual = ", ".join(suffixes[0] for suffixes in SUFFIXES.values())
        raise ValueError(
            f"the name {path.name!r} does not tell the format; end it in one of {usual}"
        )
    check_choice("format", kind, SUFFIXES)
    return kind
