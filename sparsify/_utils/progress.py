"""A one-line progress bar on standard error."""

import math
import sys
import time
from typing import Self

_QUIET_SECONDS = 2.0
_REDRAW_SECONDS = 0.2
_LONG_STEP = 5
_WIDTH = 20


def _is_watched() -> bool:
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())


class Progress:
    """True shows it, False hides it, and None shows it on long work in a terminal or notebook.

    The number of steps is not known beforehand, so each fills a share of what is left.
    """

    def __init__(self, show: bool | None) -> None:
        self._visible = _is_watched() if show is None else show
        self._delay = _QUIET_SECONDS if show is None else 0.0
        self._start, self._steps, self._line_length = time.monotonic(), 0.0, 0
        self._drawn_at = -math.inf

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        if self._line_length:
            if error_type is None:
                self._draw(1.0, "done")
            print(file=sys.stderr)

    def step(self, message: str) -> None:
        self._steps += 1
        self._show(message)

    def advance(self, share: float, message: str) -> None:
        """Note a small share of a long step. Not every call is drawn."""
        self._steps += _LONG_STEP * share
        if time.monotonic() - self._drawn_at >= _REDRAW_SECONDS:
            self._show(message)

    def _show(self, message: str) -> None:
        if self._visible and time.monotonic() - self._start >= self._delay:
            self._draw(1 - 0.8**self._steps, message)

    def _draw(self, share: float, message: str) -> None:
        bar = ("#" * int(share * _WIDTH)).ljust(_WIDTH, ".")
        line = f"sparsify [{bar}] {time.monotonic() - self._start:.1f} s, {message}"
        print("\r" + line.ljust(self._line_length), end="", file=sys.stderr, flush=True)
        self._line_length, self._drawn_at = len(line), time.monotonic()
