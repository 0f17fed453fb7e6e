"""Matrix Market, SciPy's .npz and MATLAB's .mat, all through SciPy."""

import inspect
import io
import math
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import Any, BinaryIO

import numpy as np
from scipy import io as matrix_io
from scipy import sparse

from ..._graph.edge_arrays import as_floats
from ..._graph.edge_list import EdgeList
from ..._runtime.warning import warn
from ..columns.edges import choose_weight
from ..files.limits import FREE_ARRAY_BYTES, check_expansion, check_line_lengths
from ..files.options import Options, check_claim
from ..files.streams import as_utf8
from ..listings import Listing, numbered
from ..objects.matrices import is_signed_like_laplacian
from ..tables.labels import are_integers

_DEFLATE_LIMIT = 1032  # The most that zlib can shrink anything.
_DAMAGE = (OSError, EOFError, KeyError, IndexError, TypeError, OverflowError, zlib.error)
# SciPy 1.18 warns unless it is told which class to return, and before 1.15 it cannot be told.
_AS_ARRAYS = (
    {"spmatrix": False} if "spmatrix" in inspect.signature(matrix_io.mmread).parameters else {}
)
_BANNER = re.compile(
    rb"\s*%+\s*matrixmarket[ \t]+([^\n]*)((?:\n[ \t]*(?:%[^\n]*)?(?=\n))*+)\n([^\n]*)", re.I
)


def read_matrix_market(data: bytes, options: Options) -> Listing:
    matrix, is_symmetric = _matrix_market(data, options)
    return _listing(matrix, options, is_symmetric)


def _load_matrix_market(data: bytes, options: Options) -> Any:
    matrix, is_symmetric = _matrix_market(data, options)
    return matrix.maximum(matrix.T) if is_symmetric and sparse.issparse(matrix) else matrix


def _matrix_market(data: bytes, options: Options) -> tuple[Any, bool]:
    """The entries as they are listed, and whether the banner calls them symmetric."""
    data = as_utf8(data, options.encoding)
    check_line_lengths(data)
    data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data
    if (head := _BANNER.match(data)) is None:
        raise ValueError(
            "line 1 should be a banner such as '%%MatrixMarket matrix coordinate real symmetric'; "
            'add one, or pass format="edgelist"'
        )
    kind, sizes = head[1].lower().split(), head[3].split()
    if b"complex" in kind:
        raise ValueError(
            "the matrix is complex, and weights are real; save its absolute values or its real part"
        )
    # Some collections put the sizes in the last comment, so that the file reads as an edge list.
    hidden = re.search(rb"\n[ \t]*(%)[ \t]*\d+[ \t]+\d+[ \t]+(\d+)\s*\Z", head[2])
    if hidden and int(hidden[2]) == len(re.findall(rb"\S.*", data[head.start(3) :])):
        mark = head.start(2) + hidden.start(1)
        return _matrix_market(data[:mark] + data[mark + 1 :], options._replace(encoding="utf-8"))
    if not (len(sizes) == 2 + (b"coordinate" in kind) and all(size.isdigit() for size in sizes)):
        raise ValueError(
            f"line {data.count(10, 0, head.end()) + 1} should give the sizes; correct it"
        )
    rows, columns, *entries = map(int, sizes)
    check_claim(max(rows, columns), entries[0] if entries else rows * columns // 2, len(data) // 2)
    # The same number of lines, so that SciPy's messages count them rightly.
    remarks = b"\n%" * (data.count(10, 0, head.start(3)) - 1)
    _check_entries(data, head.end(), len(sizes) == 3, b"pattern" in kind, b"integer" in kind)
    body = data[head.start(3) :].replace(b"+", b"")  # SciPy refuses +1.5; 1e+5 means 1e5.
    banner = b" ".join(kind)
    if b"coordinate" in kind:  # SciPy would mirror the entries, even if both triangles are listed.
        banner = banner.replace(b" symmetric", b" general")
    clean = b"".join([b"%%MatrixMarket ", banner, remarks, b"\n", body, b"\n"])
    matrix = _loaded(lambda: matrix_io.mmread(io.BytesIO(clean), **_AS_ARRAYS), "Matrix Market")
    return matrix, b"symmetric" in kind


def _check_entries(
    data: bytes, start: int, has_indices: bool, is_pattern: bool, is_integer: bool
) -> None:
    """SciPy reads a number up to its first bad character and ignores the rest of the line."""
    value = (
        rb"[+-]?\d+"
        if is_integer
        else rb"[+-]?(?:(?:\d++\.?\d*+|\.\d+)(?:[eE][+-]?\d+)?|(?i:nan|inf(?:inity)?))"
    )
    fields = [rb"\+?\d++"] * 2 * has_indices + [value] * (not is_pattern)
    lines = rb"(?:\n[ \t]*+(?:" + rb"[ \t]++".join(fields) + rb"[ \t]*+)?(?=\n|\Z))*+"
    end = next(re.compile(lines).finditer(data, start)).end()
    if end < len(data):
        text = data[end + 1 : end + 81].split(b"\n")[0].decode(errors="replace")
        raise ValueError(
            f"line {data.count(10, 0, end) + 2} is no entry of the kind that the banner names: "
            f"{text!r}; correct or remove it"
        )


def read_npz(data: bytes, options: Options) -> Listing:
    loaded = _load_npz(data, options)
    return loaded if isinstance(loaded, Listing) else _listing(loaded, options)


def _load_npz(data: bytes, options: Options) -> Any:
    def load() -> Any:
        _check_members(data)
        arrays = np.load(io.BytesIO(data), allow_pickle=False)
        if options.variable is None and "format" in arrays:
            check_claim(int(max(arrays["shape"])), arrays["data"].size, len(data) * _DEFLATE_LIMIT)
            return sparse.load_npz(io.BytesIO(data))
        found = [name for name in ("edges", "edge_index") if name in arrays] or list(arrays)
        name = _chosen(found, list(arrays), options.variable)
        if name not in ("edges", "edge_index"):
            return arrays[name]
        u, v = arrays[name].T if name == "edges" else arrays[name]
        weights = np.ones(len(u))
        others = [key for key in arrays if key != name and arrays[key].shape == u.shape]
        if (column := choose_weight(others, lambda _: True, options.weight)) is not None:
            weights = as_floats(arrays[others[column]], str)
        return Listing(*numbered(u, v), weights)

    loaded = _loaded(load, ".npz")
    if hasattr(loaded, "check_format"):
        _loaded(loaded.check_format, "a sparse matrix")
    return loaded


def _check_members(data: bytes) -> None:
    """NumPy allocates what an array's header claims before it reads a byte."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_expansion(sum(each.file_size for each in archive.infolist()), len(data), FREE_ARRAY_BYTES)
    for member in archive.infolist():
        if not member.filename.endswith(".npy"):
            raise ValueError("it is an archive or a workbook; unpack it, or export it as CSV")
        with archive.open(member) as stream:
            is_old = np.lib.format.read_magic(stream) == (1, 0)
            read = (
                np.lib.format.read_array_header_1_0
                if is_old
                else np.lib.format.read_array_header_2_0
            )
            shape, _, dtype = read(stream)
        room = min(member.file_size, len(data) * _DEFLATE_LIMIT) // max(dtype.itemsize, 1)
        check_claim(0, math.prod(shape), room)


def read_mat(data: bytes, options: Options) -> Listing:
    def load() -> Any:
        for _, shape, kind in matrix_io.whosmat(io.BytesIO(data)):
            entries = shape[-1] if kind == "sparse" else math.prod(shape)
            check_claim(0, entries, len(data) * _DEFLATE_LIMIT)
            check_expansion(entries * (8 if kind == "double" else 1), len(data), FREE_ARRAY_BYTES)
        variables = matrix_io.loadmat(io.BytesIO(data), **_AS_ARRAYS)
        for name, value in list(variables.items()):  # SuiteSparse keeps its matrix in Problem.A.
            if getattr(getattr(value, "dtype", None), "names", None) and value.size == 1:
                variables |= {f"{name}.{field}": value[field].item() for field in value.dtype.names}
        shapes = {name: getattr(value, "shape", ()) for name, value in variables.items()}
        square = [
            name
            for name, shape in shapes.items()
            if len(shape) == 2 and min(shape) == max(shape) != 1
        ]
        names = [name for name in variables if not name.startswith("__")]
        return variables[_chosen(square or names, names, options.variable)]

    if data.startswith(b"MATLAB 7.3"):
        raise ValueError(
            "MATLAB's version 7.3 is HDF5, which SciPy does not read; save it with -v7"
        )
    return _listing(_loaded(load, ".mat"), options)


# For two-mode matrices, which need not be square.
LOADERS = {"mtx": _load_matrix_market, "npz": _load_npz}


def _chosen(candidates: list[str], names: list[str], variable: str | None) -> str:
    if variable in names:
        return variable
    if variable is None and len(candidates) == 1:
        return candidates[0]
    raise ValueError(f"it holds {names}; name the adjacency matrix among them with variable=")


def _loaded(load: Callable[[], Any], kind: str) -> Any:
    try:
        return load()
    except (ValueError, zipfile.BadZipFile, matrix_io.matlab.MatReadError, *_DAMAGE) as error:
        cure = "" if ";" in str(error) else "; correct the file, or save it again"
        raise ValueError(f"cannot read this as {kind}: {str(error).rstrip('.')}{cure}") from None


def _listing(matrix: Any, options: Options, is_symmetric: bool = False) -> Listing:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind not in "biuf":
        raise ValueError(
            f"an adjacency matrix is square and real, but this is {matrix.shape} of "
            f"{matrix.dtype}; save a list of edges as CSV"
        )
    if hasattr(matrix, "check_format"):
        _loaded(matrix.check_format, "a sparse matrix")
    n, entries = matrix.shape[0], sparse.coo_array(matrix)
    check_claim(n, entries.nnz, entries.nnz)
    u, v, weights = entries.row, entries.col, entries.data.astype(float)
    if options.weight is None:
        weights = (weights != 0).astype(float)
    elif options.weight != "weight":
        raise ValueError("a matrix has one value an edge; leave out weight=, or pass weight=None")
    elif is_signed_like_laplacian(entries):
        raise ValueError(
            "this looks like a Laplacian, not an adjacency matrix; load it with SciPy and pass it "
            "to Incidence.from_laplacian, or pass weight=None for its pattern"
        )
    has_both_triangles = bool((u < v).any() and (u > v).any())
    if is_symmetric and has_both_triangles:
        return Listing(range(n), u, v, weights, lists_both_ways=True)
    if is_symmetric:
        return Listing(range(n), np.minimum(u, v), np.maximum(u, v), weights, False)
    return Listing(range(n), u, v, weights, has_both_triangles or None)


def in_numbered_order(graph: EdgeList) -> EdgeList:
    """For a format without labels."""
    labels = graph.labels
    if are_integers(labels) and set(labels) == set(range(len(labels))):
        places = np.array(labels, np.int32)
        renumbered = graph.renumbered(places)
        renumbered.loops = graph.loops._replace(nodes=places[graph.loops.nodes])
        return renumbered
    warn(
        "this format has no labels, so the nodes were numbered from 0 in their order; "
        "write .csv, .parquet or .graphml to keep them"
    )
    return graph


def write_matrix(graph: EdgeList, stream: BinaryIO, kind: str) -> None:
    adjacency, buffer = in_numbered_order(graph).adjacency(), io.BytesIO()  # Some of them seek.
    if kind == "mtx":
        matrix_io.mmwrite(buffer, adjacency, field="real", symmetry="symmetric")
    elif kind == "npz":
        sparse.save_npz(buffer, adjacency)
    else:
        matrix_io.savemat(buffer, {"A": adjacency.tocsc()}, do_compression=True)
    stream.write(buffer.getbuffer())
