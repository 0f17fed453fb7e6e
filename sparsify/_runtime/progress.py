"""A progress bar: tqdm's widget in a notebook, and otherwise one line on standard error."""

import math
import sys
import threading
import time
from contextvars import ContextVar
from typing import Self

from .extras import need

_QUIET_SECONDS = 2.0
_REDRAW_SECONDS = 0.2
_LONG_STEP = 5
_WIDTH = 20

# Is the work within the block of some bar? That one then decides what is shown.
has_bar = ContextVar("has_bar", default=False)


class Progress:
    """True shows it, False hides it, and None shows it on long work in a terminal or notebook.

    The number of steps is not known beforehand, so each fills a share of what is left.
    """

    def __init__(self, show: bool | None) -> None:
        self._visible = _is_watched() if show is None else show
        self._delay = _QUIET_SECONDS if show is None else 0.0
        self._start = time.monotonic()
        self._steps = 0.0
        self._drawn_at = -math.inf
        self._bar: _Line | _Widget | None = None

    def __enter__(self) -> Self:
        self._was_within = has_bar.get()
        has_bar.set(True)
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        has_bar.set(self._was_within)
        if self._bar is not None:
            if error_type is None:
                self._draw(1.0, "done")
            self._bar.close()
            self._bar = None

    def step(self, message: str) -> None:
        self._steps += 1
        self._show(message)

    def advance(self, share: float, message: str) -> None:
        """Note a small share of a long step. Not every call is drawn."""
        self._steps += _LONG_STEP * share
        if time.monotonic() - self._drawn_at >= _REDRAW_SECONDS:
            self._show(message)

    def reach(self, share: float, message: str) -> None:
        """For work whose size is known: this share of it is done. Not every call is drawn."""
        now = time.monotonic()
        is_due = now - self._start >= self._delay and now - self._drawn_at >= _REDRAW_SECONDS
        if self._visible and is_due:
            self._draw(share, message)

    def _show(self, message: str) -> None:
        if self._visible and time.monotonic() - self._start >= self._delay:
            self._draw(1 - 0.8**self._steps, message)

    def _draw(self, share: float, message: str) -> None:
        if self._bar is None:
            self._bar = _new_bar()
        self._drawn_at = time.monotonic()
        self._bar.draw(share, f"{self._drawn_at - self._start:.1f} s, {message}")


class _Line:
    """tqdm would draw the same line, but it is no core dependency, and the core needs a bar."""

    def __init__(self) -> None:
        self._length = 0

    def draw(self, share: float, text: str) -> None:
        line = f"sparsify [{'#' * int(share * _WIDTH):.<{_WIDTH}}] {text}"
        print("\r" + line.ljust(self._length), end="", file=sys.stderr, flush=True)
        self._length = len(line)

    def close(self) -> None:
        print(file=sys.stderr)


class _Widget:
    """tqdm's notebook bar. It turns green when it is closed full, and otherwise red."""

    def __init__(self) -> None:
        need("ipywidgets", "notebook")
        # tqdm's defaults leave a thread running, and fix multiprocessing's start method.
        settings = {"monitor_interval": 0, "_lock": threading.RLock()}
        bar = type("Bar", (need("tqdm.notebook", "notebook").tqdm,), settings)
        self._tqdm = bar(total=1.0, bar_format="sparsify {bar} {desc}")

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
