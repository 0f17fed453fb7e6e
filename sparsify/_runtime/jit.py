"""The decorators that compile our loops with Numba."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn

import numba
import numpy as np

try:
    from .jit_cache import KernelCache
except Exception:  # It builds on parts of Numba that are private, and may change.
    KernelCache = None  # type: ignore[assignment, misc]


def kernel(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile on first use, without the GIL, so that plain threads run kernels side by side."""
    if numba.config.DISABLE_JIT:
        return _needs_compiler
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = numba.njit(**options)(function)
    # Without a writable folder, or a Numba that the cache fits, each process compiles for itself.
    with suppress(Exception):
        compiled._cache = KernelCache(function)
    return compiled


def _needs_compiler(*_: Any, **__: Any) -> NoReturn:
    """Kernels use vector instructions and wrapping integers, which plain Python lacks."""
    raise RuntimeError(
        "sparsify needs Numba's compiler, which is switched off; unset NUMBA_DISABLE_JIT, or set "
        "it to 0, and start Python again"
    )


def inlined_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a small one that takes arrays, whose reference counts would cost more than its work."""
    return kernel(function, inline="always")


def summing_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel whose sums may be reordered, which lets them be vectorised."""
    return kernel(function, fastmath={"reassoc"})


def fusing_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel whose products may be fused with its sums, whose order stays as written."""
    return kernel(function, fastmath={"contract"})


def frozen(array: np.ndarray) -> np.ndarray:
    """A read-only view. Numba compiles anew for each mix of read-only and writable arguments."""
    view = array.view()
    view.flags.writeable = False
    return view
