"""A symmetric map on a graph's nodes, as an operator for SciPy."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, Self

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ..._runtime.arrays import is_pandas, is_tensor
from ..._runtime.floating_point import default_errstate
from ..._runtime.types import Floats
from .labelled import by_node


class NodeOperator(LinearOperator):
    """The operator that multiplies by calling `apply` on a real array of columns.

    Labelled vectors are first matched to the nodes. `text` is its `repr`.
    """

    def __init__(
        self, apply: Callable[[np.ndarray], Floats], labels: Sequence[Hashable], text: str
    ) -> None:
        super().__init__(np.float64, (len(labels), len(labels)))
        self._apply = apply
        self._labels = labels
        self._text = text

    # SciPy drops the labels before it calls `_matmat`.
    def dot(self, x: Any) -> Any:
        return super().dot(self._in_order(x))

    def matvec(self, x: Any) -> Any:
        return super().matvec(self._in_order(x))

    def matmat(self, X: Any) -> Any:
        return super().matmat(self._in_order(X))

    rmatvec = matvec
    rmatmat = matmat

    def _in_order(self, x: Any) -> Any:
        is_labelled = type(x) is not np.ndarray and (is_pandas(x) or is_tensor(x))
        return by_node(x, "x", self._labels) if is_labelled else x

    @default_errstate
    def _matmat(self, X: Any) -> Floats:
        X = X.toarray() if hasattr(X, "toarray") else np.asarray(X)
        if X.dtype.kind == "c":
            return self._apply(X.real) + 1j * self._apply(X.imag)
        return self._apply(X)

    def _matvec(self, x: Any) -> Floats:
        return self._matmat(x.reshape(-1, 1))

    def _adjoint(self) -> Self:
        return self

    _transpose = _adjoint

    def __repr__(self) -> str:
        return self._text
