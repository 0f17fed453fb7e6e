"""pandas objects and tensors as NumPy arrays. Neither library is imported to tell them."""

import sys
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

NUMBER_TYPES = (Real, Decimal, np.bool_)


def is_frame(candidate: Any) -> bool:
    return "pandas" in sys.modules and isinstance(candidate, sys.modules["pandas"].DataFrame)


def is_series(candidate: Any) -> bool:
    return "pandas" in sys.modules and isinstance(candidate, sys.modules["pandas"].Series)


def is_pandas(candidate: Any) -> bool:
    return is_frame(candidate) or is_series(candidate)


def is_unlabelled(axis: Any) -> bool:
    """Is this the numbering that pandas gives rows or columns that were given no labels?"""
    is_range = isinstance(axis, sys.modules["pandas"].RangeIndex)
    return is_range and (axis.start, axis.step) == (0, 1)


def is_tensor(candidate: Any) -> bool:
    return hasattr(candidate, "new_tensor")


def is_sparse_tensor(candidate: Any) -> bool:
    return _is_torch(candidate) and candidate.layout != sys.modules["torch"].strided


def as_array(values: Any) -> np.ndarray:
    """Return an array, of a numeric dtype if it holds only numbers. Missing ones become NaN."""
    if is_tensor(values):
        return _tensor_as_array(values)
    if is_pandas(values):
        return _pandas_as_array(values)
    if isinstance(values, np.ndarray) and np.ma.is_masked(values) and values.dtype.kind in "biuf":
        return np.asarray(np.ma.filled(values.astype(float), np.nan))
    if isinstance(values, list | tuple) and values and is_tensor(values[0]):
        values = [as_array(each) for each in values]
    return _with_numeric_dtype(np.asarray(values))


def as_matrix(values: Any) -> Any:
    """Return a SciPy matrix if the values are sparse, and otherwise what `as_array` does."""
    if sparse.issparse(values):
        return values
    if not is_sparse_tensor(values) or values.ndim != 2:
        return as_array(values)
    entries = values.detach().cpu().to_sparse_coo().coalesce()
    data = as_array(entries.values())
    if data.dtype == np.float16:  # SciPy has no matrices in half precision.
        data = data.astype(np.float32)
    return sparse.coo_array((data, tuple(as_array(entries.indices()))), shape=tuple(values.shape))


def end_labels(column: Any) -> np.ndarray:
    """Return the nodes in a pandas column. Times stay times, and do not become integers."""
    labels = np.asarray(column.to_numpy())
    return column.astype(object).to_numpy() if labels.dtype.kind in "mM" else labels


def holds_numbers(column: Any) -> bool:
    """Is this pandas column one of numbers, other than booleans? Its first value decides."""
    dtype = column.dtype
    if dtype.kind != "O":
        return dtype.kind in "iuf"
    if hasattr(dtype, "categories"):
        return holds_numbers(dtype.categories)
    if dtype.type is Decimal:
        return True
    first = next(iter(column.dropna()), None)
    return isinstance(first, Real | Decimal) and not isinstance(first, bool)


def is_symmetric_table(entries: np.ndarray) -> bool:
    """Is it roughly symmetric? That is enough to tell a square frame from a list of edges."""
    if entries.dtype == object:
        return False
    return np.allclose(entries, entries.T, rtol=1e-4, atol=0, equal_nan=True)


def _is_torch(candidate: Any) -> bool:
    return "torch" in sys.modules and isinstance(candidate, sys.modules["torch"].Tensor)


def _tensor_as_array(tensor: Any) -> np.ndarray:
    tensor = tensor.detach().cpu()
    if not _is_torch(tensor):
        return np.asarray(tensor)
    if tensor.is_floating_point() and tensor.element_size() < 4:  # NumPy lacks most of these.
        tensor = tensor.float()
    return tensor.to_dense().numpy(force=True)


def _pandas_as_array(values: Any) -> np.ndarray:
    dtypes = set(values.dtypes) if is_frame(values) else {values.dtype}
    # A nullable dtype of pandas names the dtype of NumPy that holds its values.
    numpy_dtypes: list[Any] = [getattr(dtype, "numpy_dtype", dtype) for dtype in dtypes]
    are_numeric = all(isinstance(each, np.dtype) and each.kind in "biufc" for each in numpy_dtypes)
    if not dtypes or not are_numeric:
        return _with_numeric_dtype(np.where(values.isna(), np.nan, values.astype(object)))
    is_nullable = not all(isinstance(dtype, np.dtype) for dtype in dtypes)
    if is_nullable and values.isna().any(axis=None):
        return values.astype(float).to_numpy()
    return values.to_numpy(np.result_type(*numpy_dtypes))


def _with_numeric_dtype(array: np.ndarray) -> np.ndarray:
    """Convert an array of Python numbers to one of NumPy's dtypes, if they fit in any."""
    if array.dtype != object:
        return array
    kinds = set(map(type, array.flat))
    if not all(issubclass(kind, NUMBER_TYPES) for kind in kinds):
        return array
    native = np.array(array.tolist())
    if array.size > 0 and native.dtype != object:
        return native
    try:
        return array.astype(float)
    except OverflowError:
        return array
