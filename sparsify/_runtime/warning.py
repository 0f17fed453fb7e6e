"""Warnings that point at the user's own line."""

import sys
import warnings


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn from the innermost frame that is outside this package."""
    level = 1
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("sparsify."):
        level += 1
        frame = frame.f_back
    warnings.warn(message, category, stacklevel=level)
