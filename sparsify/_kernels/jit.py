"""How every kernel is compiled."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np


def kernel(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile on first use, without the GIL, so that plain threads run kernels side by side."""
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # No writable cache folder: compile in each process instead.
        return numba.njit(**options)(function)


def summing_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel whose sums may be reordered, which lets them be vectorised."""
    return kernel(function, fastmath={"reassoc"})


def frozen(array: np.ndarray) -> np.ndarray:
    """A read-only view. Numba compiles anew for each mix of read-only and writable arguments."""
    view = array.view()
    view.flags.writeable = False
    return view
