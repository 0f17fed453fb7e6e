"""Handing results back as tensors, in a dtype that can hold them."""

import sys
from typing import Any

import numpy as np
from scipy import sparse

from ..._runtime.arrays import as_array, is_sparse_tensor
from ..._runtime.types import Floats
from ..._runtime.warning import warn

_DOUBLE_ROUNDING = 1.001  # torch takes float64 to half precision by way of float32.


class TensorKind:
    """The dtype and device of a tensor, without its data or its gradient."""

    def __init__(self, example: Any) -> None:
        self._layout = str(example.layout) if is_sparse_tensor(example) else None
        dense = example.new_zeros(0, layout=_torch().strided) if self._layout else example
        self._empty = dense.new_tensor(np.zeros(0))

    def indices(self, array: np.ndarray) -> Any:
        return self._empty.new_tensor(array)

    @property
    def rounding(self) -> float:
        """The most that `reals` changes a number, relatively."""
        steps = 2.0 ** -np.arange(53)
        is_held = as_array(self._real.new_tensor(1 + steps)) == 1 + steps
        return 0.0 if is_held.all() else _DOUBLE_ROUNDING * float(steps[is_held].min()) / 2

    def rounded(self, values: Floats, tolerance: float) -> Floats:
        """Round to the first of this dtype, float32 and float64 that is within `tolerance`."""
        return as_array(self._narrowest_tensor(values, tolerance)).astype(float)

    def reals(self, values: Floats, tolerance: float) -> Any:
        """`rounded` values as a tensor, with a warning if its dtype had to be wider."""
        tensor = self._narrowest_tensor(values, tolerance)
        own = getattr(self._real, "dtype", None)
        if own != getattr(tensor, "dtype", None):
            warn(
                f"{own} cannot hold the result (values up to {np.nanmax(values):.3g}) as "
                f"accurately as promised, so it comes back as {tensor.dtype}; pass weights of "
                "that dtype to accept that"
            )
        return tensor

    def matrix(self, rows: sparse.csr_array, tolerance: float) -> Any:
        """The matrix as a tensor in the example's layout, be that dense or sparse."""
        entries = rows.tocoo()
        data = self.reals(entries.data, tolerance)
        ends = _torch().as_tensor(np.stack([entries.row, entries.col]), device=data.device).long()
        tensor = _torch().sparse_coo_tensor(ends, data, rows.shape, check_invariants=False)
        if self._layout is None:
            return tensor.to_dense()
        if self._layout == "torch.sparse_csr":
            return tensor.to_sparse_csr()
        if self._layout == "torch.sparse_csc":
            return tensor.to_sparse_csc()
        return tensor.coalesce()

    @property
    def _real(self) -> Any:
        """An empty tensor of the example's dtype if that is floating, and otherwise of float32."""
        return self._empty if self._empty.is_floating_point() else self._empty.float()

    def _narrowest_tensor(self, values: Floats, tolerance: float) -> Any:
        def fits(tensor: Any) -> bool:
            held = as_array(tensor).astype(float)
            return np.allclose(held, values, rtol=tolerance, atol=0, equal_nan=True)

        tensor = self._real.new_tensor(values)
        if fits(tensor):
            return tensor
        tensor = self._real.float().new_tensor(values)
        if fits(tensor):
            return tensor
        return self._real.double().new_tensor(values)


def _torch() -> Any:
    """The torch module, which is already imported since the caller holds a tensor."""
    return sys.modules["torch"]
