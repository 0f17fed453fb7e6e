"""Diagonally dominant matrices with positive entries off the diagonal, by Gremban's doubling.

Write M as `S + P`, where P holds the positive entries beside the diagonal. Each row gets a twin
whose unknown is `-x`, and the entries of P join a row to the twins. Then

    [ S  -P] [ x]   [ b]
    [-P   S] [-x] = [-b],

and that matrix is a Laplacian or an SDDM matrix. Residuals and energies both double, so the
relative accuracy of a solve is the same for M.
"""

from typing import Any

import numpy as np
from scipy import sparse

from ..._io.objects.diagnoses import off_diagonal
from ..._io.objects.matrices import check_square, round_off


def doubled(matrix: Any) -> sparse.csr_array | None:
    """The doubled matrix. None if this one needs no doubling, or is not symmetric and dominant."""
    check_square(matrix)
    if matrix.dtype.kind not in "biuf":
        return None
    rows = sparse.csr_array(matrix)
    # Most systems have no such entry, and are spared any copy.
    if np.count_nonzero(rows.data > 0) <= np.count_nonzero(rows.diagonal() > 0):
        return None
    precision = rows.dtype if rows.dtype.kind == "f" else np.float64
    rows = rows.copy().astype(precision)
    rows.sum_duplicates()
    beside = off_diagonal(rows)
    positive = beside.maximum(0)
    sizes = abs(beside).sum(axis=1)
    slack = round_off(matrix) * sizes
    is_dominant = (rows.diagonal() >= sizes - slack).all()
    is_symmetric = (abs(beside - beside.T).sum(axis=1) <= slack).all()
    if not (positive.count_nonzero() and is_dominant and is_symmetric):
        return None
    rest = rows - positive
    return sparse.block_array([[rest, -positive], [-positive, rest]], format="csr")
