"""The decorators that compile our loops with Numba."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn

import numba
import numpy as np

try:
    from .jit_cache import LoopCache
except Exception:  # It builds on parts of Numba that are private, and may change.
    LoopCache = None  # type: ignore[assignment, misc]


def compiled(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile on first use, without the GIL, so that plain threads run loops side by side."""
    if numba.config.DISABLE_JIT:
        return _needs_compiler
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    loop = numba.njit(**options)(function)
    # Without a writable folder, or a Numba that the cache fits, each process compiles for itself.
    with suppress(Exception):
        loop._cache = LoopCache(function)
    return loop


def compiled_inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a small function into its callers, to spare the reference counts of its arrays."""
    return compiled(function, inline="always")


def compiled_reordering_sums(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a loop whose sums may be reordered, which lets them be vectorised."""
    return compiled(function, fastmath={"reassoc"})


def compiled_fusing_products(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a loop whose products may be fused with its sums, whose order stays as written."""
    return compiled(function, fastmath={"contract"})


def _needs_compiler(*_: Any, **__: Any) -> NoReturn:
    """Raise, since the loops use vector instructions and wrapping integers, which Python lacks."""
    raise RuntimeError(
        "sparsify needs Numba's compiler, which is switched off; unset NUMBA_DISABLE_JIT, or set "
        "it to 0, and start Python again"
    )


def frozen(array: np.ndarray) -> np.ndarray:
    """A read-only view. Numba compiles anew for each mix of read-only and writable arguments."""
    view = array.view()
    view.flags.writeable = False
    return view
