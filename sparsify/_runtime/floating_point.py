"""Independence from the caller's settings for floating-point errors."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import numpy as np

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


def default_errstate(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Make `function` run under NumPy's default settings, whatever ``np.seterr`` has been told.

    Residuals and tiny weights underflow as a matter of course, which does no harm.
    """

    @functools.wraps(function)
    def with_defaults(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Answer:
        with np.errstate(divide="warn", over="warn", under="ignore", invalid="warn"):
            return function(*args, **kwargs)

    return with_defaults
