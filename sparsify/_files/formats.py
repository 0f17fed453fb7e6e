"""Which format a file is in: by its first bytes where they tell, and otherwise by its name."""

import re
from pathlib import Path

from .._options import check_choice
from .streams import COMPRESSORS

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
_BINARY = {rb"PAR1": "parquet", rb"PK\x03\x04": "npz", rb"MATLAB \d\.\d MAT-file": "mat"}
_TEXT = {
    rb"\s*%+\s*matrixmarket": "mtx",
    rb"(?s)\s*<.*?\bgraphml\b": "graphml",
    rb"(?s)\s*<.*?\bgexf\b": "gexf",
    rb"(\s|%[^\r\n]*[\r\n])*+\*(vertices|network)\s": "pajek",
    rb"(\s|(#|creator |version )[^\r\n]*[\r\n])*+graph\s*\[": "gml",
}


def named_format(path: Path) -> str | None:
    suffix = path.suffix.lower()
    suffix = Path(path.stem).suffix.lower() if suffix in COMPRESSORS else suffix
    return next((kind for kind, suffixes in SUFFIXES.items() if suffix in suffixes), None)


def format_to_read(path: Path, data: bytes, asked: str | None) -> str:
    if re.match(rb"\x80[\x02-\x05]", data) or path.suffix in (".pkl", ".pickle", ".gpickle"):
        raise ValueError(
            "pickles are never read, since they can run code; if you trust it, load it yourself "
            "and save the graph with write_graph"
        )
    if asked is not None:
        check_choice("format", asked, SUFFIXES)
        return asked
    text = re.sub(rb"[\0\x80-\xff]", b"", data[:8192]).lower()  # Enough for any encoding.
    for patterns, head in ((_BINARY, data), (_TEXT, text)):
        for pattern, kind in patterns.items():
            if re.match(pattern, head):
                return kind
    if re.match(rb'\s*(\{\s*"|\[\s*[\[{]|<[?!]|<html|version https://git-lfs)', text):
        raise ValueError(
            "this looks like JSON, a web page or a pointer to a file, and not like a graph in one "
            f"of the formats {', '.join(SUFFIXES)}; convert it, or pass format="
        )
    return named_format(path) or "edgelist"


def format_to_write(path: Path, asked: str | None) -> str:
    kind = asked or named_format(path)
    if kind is None:
        usual = ", ".join(suffixes[0] for suffixes in SUFFIXES.values())
        raise ValueError(
            f"the name {path.name!r} does not tell the format; end it in one of {usual}"
        )
    check_choice("format", kind, SUFFIXES)
    return kind
