"""A progress bar: tqdm's widget in a notebook, and otherwise one line on standard error."""

import math
import sys
import threading
import time
from contextvars import ContextVar
from typing import Any, Self

from .extras import need

# Shorter work gets no bar unless one was asked for, and its pace is not trusted to foresee its end.
QUIET_SECONDS = 2.0
_REDRAW_SECONDS = 0.2  # Small advances are drawn no more often than this.
_LONG_STEP = 5  # A step that reports its own shares counts as so many ordinary ones.
_WIDTH = 20  # The bar on a line has so many characters.

# This is true within the block of any bar. That bar then decides what is shown.
has_bar = ContextVar("has_bar", default=False)


class Progress:
    """A bar for the work within a `with` block.

    If `show` is None, it appears only on long work in a terminal or a notebook. The number of
    steps is not known beforehand, so each fills a share of what is left.
    """

    def __init__(self, show: bool | None) -> None:
        self._visible = _is_watched() if show is None else show
        self._delay = QUIET_SECONDS if show is None else 0.0
        self._start = time.monotonic()
        self._steps = 0.0
        self._drawn_at = -math.inf
        self._bar: _Line | _Widget | None = None

    def __enter__(self) -> Self:
        self._had_bar = has_bar.get()
        has_bar.set(True)
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        has_bar.set(self._had_bar)
        if self._bar is not None:
            if error_type is None:
                self._draw(1.0, "done")
            self._bar.close()
            self._bar = None

    def step(self, message: str) -> None:
        self._steps += 1
        self._show_steps(message)

    def advance(self, share: float, message: str) -> None:
        """Note a small share of a long step. Not every call is drawn."""
        self._steps += _LONG_STEP * share
        if self._is_redraw_due():
            self._show_steps(message)

    def reach(self, share: float, message: str) -> None:
        """Note that this share of a known amount of work is done. Not every call is drawn."""
        if self._is_shown() and self._is_redraw_due():
            self._draw(share, message)

    def _show_steps(self, message: str) -> None:
        if self._is_shown():
            self._draw(1 - 0.8**self._steps, message)

    def _is_shown(self) -> bool:
        return self._visible and time.monotonic() - self._start >= self._delay

    def _is_redraw_due(self) -> bool:
        return time.monotonic() - self._drawn_at >= _REDRAW_SECONDS

    def _draw(self, share: float, message: str) -> None:
        if self._bar is None:
            self._bar = _new_bar()
        self._drawn_at = time.monotonic()
        self._bar.draw(share, f"{self._drawn_at - self._start:.1f} s, {message}")


class _Line:
    """A bar on one line of standard error. tqdm has one too, but is no core dependency."""

    def __init__(self) -> None:
        self._length = 0

    def draw(self, share: float, text: str) -> None:
        filled = "#" * int(share * _WIDTH)
        line = f"sparsify [{filled.ljust(_WIDTH, '.')}] {text}"
        print("\r" + line.ljust(self._length), end="", file=sys.stderr, flush=True)
        self._length = len(line)

    def close(self) -> None:
        print(file=sys.stderr)


class _Widget:
    """tqdm's notebook bar. It turns green when it is closed full, and otherwise red."""

    def __init__(self) -> None:
        need("ipywidgets", "notebook")
        notebook_bar: Any = need("tqdm.notebook", "notebook").tqdm

        class Bar(notebook_bar):
            # tqdm's defaults leave a thread running, and fix multiprocessing's start method.
            monitor_interval = 0
            _lock = threading.RLock()

        self._tqdm = Bar(total=1.0, bar_format="sparsify {bar} {desc}")

    def draw(self, share: float, text: str) -> None:
        self._tqdm.n = share
        self._tqdm.set_description_str(text)

    def close(self) -> None:
        self._tqdm.close()


def _new_bar() -> _Line | _Widget:
    try:
        return _Widget() if _in_notebook() else _Line()
    except ImportError:
        return _Line()


def _in_notebook() -> bool:
    return type(sys.stderr).__module__.startswith("ipykernel")


def _is_watched() -> bool:
    return _in_notebook() or (sys.stderr is not None and sys.stderr.isatty())
