"""The part that all our operators for SciPy share."""

from typing import Any, Self

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .floating_point import default_errstate
from .types import Floats


class SymmetricOperator(LinearOperator):
    """Real and symmetric. A subclass gives `_apply`, for a real array of columns."""

    def __init__(self, size: int) -> None:
        super().__init__(np.float64, (size, size))

    def _apply(self, columns: np.ndarray) -> Floats:
        raise NotImplementedError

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
