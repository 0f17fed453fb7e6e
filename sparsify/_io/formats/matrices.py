"""Matrix Market, SciPy's .npz and MATLAB's .mat, all through SciPy.

The sizes that a file claims are checked before SciPy or NumPy allocates them. Matrix Market is
also checked line by line and tidied, since SciPy misreads some bad entries and refuses good ones.
"""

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
from ..._graph.network import AnyEdges
from ..._runtime.warning import warn
from ..columns.edges import choose_weight
from ..files.limits import FREE_ARRAY_BYTES, check_expansion, check_line_lengths
from ..files.options import Options, check_claim
from ..files.streams import as_utf8
from ..listings import Listing, numbered
from ..objects.matrices import is_signed_like_laplacian
from ..tables.labels import are_integers
from .dense import read_npy_header

_DEFLATE_LIMIT = 1032  # zlib cannot shrink anything by a larger factor.
_DAMAGE = (OSError, EOFError, KeyError, IndexError, TypeError, OverflowError, zlib.error)
# SciPy 1.18 warns unless it is told which class to return, and before 1.15 it cannot be told.
_AS_ARRAYS = (
    {"spmatrix": False} if "spmatrix" in inspect.signature(matrix_io.mmread).parameters else {}
)
_BANNER = re.compile(
    rb"\s*%+\s*matrixmarket[ \t]+(?P<qualifiers>[^\n]*)"
    rb"(?P<comments>(?:\n[ \t]*(?:%[^\n]*)?(?=\n))*+)"
    rb"\n(?P<sizes>[^\n]*)",
    re.IGNORECASE,
)


def read_matrix_market(data: bytes, options: Options) -> Listing:
    matrix, is_symmetric = _parse_matrix_market(data, options)
    return _list_entries(matrix, options, is_symmetric)


def _load_matrix_market(data: bytes, options: Options) -> Any:
    """Return the whole matrix, with both triangles if it is symmetric."""
    matrix, is_symmetric = _parse_matrix_market(data, options)
    if is_symmetric and sparse.issparse(matrix):
        return matrix.maximum(matrix.T)
    return matrix


def _parse_matrix_market(data: bytes, options: Options) -> tuple[Any, bool]:
    """Return the entries as they are listed, and whether the banner calls them symmetric."""
    data = as_utf8(data, options.encoding)
    check_line_lengths(data)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    head = _BANNER.match(data)
    if head is None:
        raise ValueError(
            "line 1 should be a banner such as '%%MatrixMarket matrix coordinate real symmetric'; "
            'add one, or pass format="edgelist"'
        )
    qualifiers = head["qualifiers"].lower().split()
    if b"complex" in qualifiers:
        raise ValueError(
            "the matrix is complex, and weights are real; save its absolute values or its real part"
        )
    comment_mark = _find_commented_sizes(data, head)
    if comment_mark is not None:
        uncommented = data[:comment_mark] + data[comment_mark + 1 :]
        return _parse_matrix_market(uncommented, options._replace(encoding="utf-8"))

    _check_sizes(data, head, qualifiers)
    _check_entries(data, head.end(), qualifiers)
    tidied = _tidied_for_scipy(data, head, qualifiers)
    matrix = _load_or_explain(
        lambda: matrix_io.mmread(io.BytesIO(tidied), **_AS_ARRAYS), "Matrix Market"
    )
    return matrix, b"symmetric" in qualifiers


def _find_commented_sizes(data: bytes, head: re.Match[bytes]) -> int | None:
    """Return the position of the % before the sizes, if they stand in the last comment.

    Some collections put them there, so that the file also reads as an edge list. The comment counts
    as the sizes only if its last number is the number of lines that follow.
    """
    comment = re.search(
        rb"\n[ \t]*(?P<mark>%)[ \t]*\d+[ \t]+\d+[ \t]+(?P<entries>\d+)\s*\Z", head["comments"]
    )
    if comment is None:
        return None
    filled_lines = len(re.findall(rb"\S.*", data[head.start("sizes") :]))
    if int(comment["entries"]) != filled_lines:
        return None
    return head.start("comments") + comment.start("mark")


def _check_sizes(data: bytes, head: re.Match[bytes], qualifiers: list[bytes]) -> None:
    """Check that the line of sizes is well formed, and that the file has room for them."""
    is_sparse = b"coordinate" in qualifiers
    words = head["sizes"].split()
    expected_words = 3 if is_sparse else 2
    if len(words) != expected_words or not all(word.isdigit() for word in words):
        line = data.count(b"\n", 0, head.end()) + 1
        raise ValueError(f"line {line} should give the sizes; correct it")
    rows, columns = map(int, words[:2])
    # A dense matrix that is symmetric lists only about half of its entries.
    entries = int(words[2]) if is_sparse else rows * columns // 2
    check_claim(max(rows, columns), entries, room=len(data) // 2)


def _tidied_for_scipy(data: bytes, head: re.Match[bytes], qualifiers: list[bytes]) -> bytes:
    """Return the file in a spelling that SciPy reads as it is meant."""
    banner = b" ".join(qualifiers)
    if b"coordinate" in qualifiers:
        # SciPy would mirror the entries, even if both triangles are listed.
        banner = banner.replace(b" symmetric", b" general")
    # Empty comments keep the number of lines, so that SciPy's messages count them rightly.
    comments = b"\n%" * (data.count(b"\n", 0, head.start("sizes")) - 1)
    # SciPy refuses +1.5. All plus signs can go, since 1e+5 is the same as 1e5.
    body = data[head.start("sizes") :].replace(b"+", b"")
    return b"".join([b"%%MatrixMarket ", banner, comments, b"\n", body, b"\n"])


def _check_entries(data: bytes, start: int, qualifiers: list[bytes]) -> None:
    """Check that every line from `start` on is blank, or an entry of the kind in the banner.

    SciPy would read a number up to its first bad character, and ignore the rest of the line.
    """
    index = rb"\+?\d++"
    integer = rb"[+-]?\d+"
    real = rb"[+-]?(?:(?:\d++\.?\d*+|\.\d+)(?:[eE][+-]?\d+)?|(?i:nan|inf(?:inity)?))"
    fields = [index, index] if b"coordinate" in qualifiers else []
    if b"pattern" not in qualifiers:
        fields.append(integer if b"integer" in qualifiers else real)
    entry = rb"[ \t]++".join(fields)
    valid_lines = re.compile(rb"(?:\n[ \t]*+(?:" + entry + rb"[ \t]*+)?(?=\n|\Z))*+")
    end = next(valid_lines.finditer(data, start)).end()
    if end < len(data):
        line = data.count(b"\n", 0, end) + 2
        text = data[end + 1 : end + 81].split(b"\n")[0].decode(errors="replace")
        raise ValueError(
            f"line {line} is no entry of the kind that the banner names: "
            f"{text!r}; correct or remove it"
        )


def read_npz(data: bytes, options: Options) -> Listing:
    loaded = _load_npz(data, options)
    return loaded if isinstance(loaded, Listing) else _list_entries(loaded, options)


def _load_npz(data: bytes, options: Options) -> Any:
    """Return a sparse or dense matrix, or a `Listing` if the archive holds an array of edges."""
    loaded = _load_or_explain(lambda: _parse_npz(data, options), ".npz")
    _check_sparse_structure(loaded)
    return loaded


def _parse_npz(data: bytes, options: Options) -> Any:
    _check_members(data)
    arrays = np.load(io.BytesIO(data), allow_pickle=False)
    if options.variable is None and "format" in arrays:  # SciPy saved a sparse matrix here.
        n = int(max(arrays["shape"]))
        check_claim(n, arrays["data"].size, room=len(data) * _DEFLATE_LIMIT)
        return sparse.load_npz(io.BytesIO(data))

    names = list(arrays)
    edge_names = [name for name in ("edges", "edge_index") if name in arrays]
    name = _choose_variable(edge_names or names, names, options.variable)
    if name not in ("edges", "edge_index"):
        return arrays[name]
    u, v = arrays[name].T if name == "edges" else arrays[name]
    weight_names = [key for key in arrays if key != name and arrays[key].shape == u.shape]
    weights = np.ones(len(u))
    column = choose_weight(weight_names, lambda _: True, options.weight)
    if column is not None:
        weights = as_floats(arrays[weight_names[column]], str)
    return Listing(*numbered(u, v), weights)


def _check_members(data: bytes) -> None:
    """Check each array's header, since NumPy allocates what it claims before reading a byte."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    unpacked_size = sum(member.file_size for member in archive.infolist())
    check_expansion(unpacked_size, len(data), FREE_ARRAY_BYTES)
    for member in archive.infolist():
        if not member.filename.endswith(".npy"):
            raise ValueError("it is an archive or a workbook; unpack it, or export it as CSV")
        with archive.open(member) as stream:
            shape, dtype = read_npy_header(stream)
        most_bytes = min(member.file_size, len(data) * _DEFLATE_LIMIT)
        check_claim(0, math.prod(shape), room=most_bytes // max(dtype.itemsize, 1))


def read_mat(data: bytes, options: Options) -> Listing:
    if data.startswith(b"MATLAB 7.3"):
        raise ValueError(
            "MATLAB's version 7.3 is HDF5, which SciPy does not read; save it with -v7"
        )
    matrix = _load_or_explain(lambda: _parse_mat(data, options), ".mat")
    return _list_entries(matrix, options)


def _parse_mat(data: bytes, options: Options) -> Any:
    """Return the variable that was asked for, or else the only square matrix."""
    for _, shape, kind in matrix_io.whosmat(io.BytesIO(data)):
        entries = shape[-1] if kind == "sparse" else math.prod(shape)
        entry_bytes = 8 if kind == "double" else 1
        check_claim(0, entries, room=len(data) * _DEFLATE_LIMIT)
        check_expansion(entries * entry_bytes, len(data), FREE_ARRAY_BYTES)
    variables = matrix_io.loadmat(io.BytesIO(data), **_AS_ARRAYS)
    # The fields of a struct count as variables, since SuiteSparse keeps its matrix in Problem.A.
    for name, value in list(variables.items()):
        if _is_single_struct(value):
            for field in value.dtype.names:
                variables[f"{name}.{field}"] = value[field].item()
    square_names = [name for name, value in variables.items() if _is_square_matrix(value)]
    names = [name for name in variables if not name.startswith("__")]
    return variables[_choose_variable(square_names or names, names, options.variable)]


def _is_single_struct(value: Any) -> bool:
    dtype = getattr(value, "dtype", None)
    return bool(getattr(dtype, "names", None)) and value.size == 1


def _is_square_matrix(value: Any) -> bool:
    """Tell whether the value is square. MATLAB's scalars are 1 by 1, and do not count."""
    shape: tuple[int, ...] = getattr(value, "shape", ())
    return len(shape) == 2 and shape[0] == shape[1] and shape[0] != 1


# These give the matrix itself, for a two-mode matrix need not be square.
LOADERS = {"mtx": _load_matrix_market, "npz": _load_npz}


def _choose_variable(candidates: list[str], names: list[str], variable: str | None) -> str:
    """Return the name that the user asked for, or the only candidate if none was asked for."""
    if variable in names:
        return variable
    if variable is None and len(candidates) == 1:
        return candidates[0]
    raise ValueError(f"it holds {names}; name the adjacency matrix among them with variable=")


def _load_or_explain(load: Callable[[], Any], kind: str) -> Any:
    """Call `load`, and turn any sign of a damaged file into a ValueError that offers a cure."""
    try:
        return load()
    except (ValueError, zipfile.BadZipFile, matrix_io.matlab.MatReadError, *_DAMAGE) as error:
        has_cure = ";" in str(error)  # Our own messages give theirs after a semicolon.
        cure = "" if has_cure else "; correct the file, or save it again"
        raise ValueError(f"cannot read this as {kind}: {str(error).rstrip('.')}{cure}") from None


def _check_sparse_structure(matrix: Any) -> None:
    if hasattr(matrix, "check_format"):
        _load_or_explain(matrix.check_format, "a sparse matrix")


def _list_entries(matrix: Any, options: Options, is_symmetric: bool = False) -> Listing:
    """Return an adjacency matrix as a listing. `is_symmetric` is what its file says of it."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind not in "biuf":
        raise ValueError(
            f"an adjacency matrix is square and real, but this is {matrix.shape} of "
            f"{matrix.dtype}; save a list of edges as CSV"
        )
    _check_sparse_structure(matrix)
    n = matrix.shape[0]
    entries = sparse.coo_array(matrix)
    check_claim(n, entries.nnz, room=entries.nnz)
    u, v = entries.row, entries.col
    weights = entries.data.astype(float)
    if options.weight is None:
        weights = (weights != 0).astype(float)
    elif options.weight != "weight":
        raise ValueError("a matrix has one value an edge; leave out weight=, or pass weight=None")
    elif not options.signed and is_signed_like_laplacian(entries):
        raise ValueError(
            "this looks like a Laplacian, not an adjacency matrix; load it with SciPy and pass it "
            "to Incidence.from_laplacian, or pass weight=None for its pattern"
        )
    has_both_triangles = bool((u < v).any() and (u > v).any())
    if is_symmetric and has_both_triangles:
        return Listing(range(n), u, v, weights, lists_both_ways=True)
    if is_symmetric:
        return Listing(range(n), np.minimum(u, v), np.maximum(u, v), weights, directed=False)
    return Listing(range(n), u, v, weights, directed=True if has_both_triangles else None)


def in_numbered_order(graph: AnyEdges) -> AnyEdges:
    """Prepare the graph for a format without labels.

    If its labels are 0 to n - 1, each node moves to the place of its label. Otherwise the nodes
    keep their order, with a warning that the labels are lost.
    """
    labels = graph.labels
    if are_integers(labels) and set(labels) == set(range(len(labels))):
        places = np.array(labels, np.int32)
        renumbered = graph.renumbered(places)
        if isinstance(graph, EdgeList) and isinstance(renumbered, EdgeList):
            renumbered.loops = graph.loops._replace(nodes=places[graph.loops.nodes])
        return renumbered
    warn(
        "this format has no labels, so the nodes were numbered from 0 in their order; "
        "write .csv, .parquet or .graphml to keep them"
    )
    return graph


def write_matrix(graph: AnyEdges, stream: BinaryIO, kind: str) -> None:
    adjacency = in_numbered_order(graph).adjacency()
    buffer = io.BytesIO()  # Some of SciPy's writers seek, which the stream may not allow.
    if kind == "mtx":
        symmetry = "general" if graph.is_directed else "symmetric"
        matrix_io.mmwrite(buffer, adjacency, field="real", symmetry=symmetry)
    elif kind == "npz":
        sparse.save_npz(buffer, adjacency)
    else:
        matrix_io.savemat(buffer, {"A": adjacency.tocsc()}, do_compression=True)
    stream.write(buffer.getbuffer())
