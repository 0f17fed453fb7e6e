"""Telling the user early that a call will take long, and what would be quicker."""

import threading
import time
from contextvars import ContextVar
from typing import Self

from .progress import Progress, has_bar
from .warning import warn

LONG_SECONDS = 60.0
_WATCHED_SECONDS = 1.5  # Of steady work, before its pace is trusted.
_LONGEST_SET_UP = 10.0  # Seconds. A first piece that takes longer is more than compiling.

TO_ESTIMATE = "pass rtol=0.05 or so, for an estimate in near-linear time"
TO_LOOSEN = "a larger rtol= is quicker, by the square of the factor"

_outermost: ContextVar["Countdown | None"] = ContextVar("countdown", default=None)


class Countdown:
    """Times work that comes in `total` like units, shows its progress, and warns if it is long.

    `cure` is a sentence that names the quicker option. Within another countdown this one is
    silent, since the outer one knows more of the call. Threads may share it.
    """

    def __init__(self, purpose: str, cure: str, total: float = 0) -> None:
        self.total = total  # The caller may correct it on the way.
        self._purpose = purpose
        self._cure = cure
        self._start = time.monotonic()
        self._done = 0.0
        self._first_piece: tuple[float, float] | None = None  # When it ended, and its size.
        self._has_warned = False
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        self.is_outermost = _outermost.get() is None
        self._token = _outermost.set(_outermost.get() or self)
        self._progress = Progress(False if has_bar.get() else None).__enter__()
        return self

    def __exit__(self, *error: object) -> None:
        self._progress.__exit__(*error)
        _outermost.reset(self._token)

    def advance(self, units: float = 1) -> None:
        with self._lock:
            self._done += units
            now = time.monotonic()
            self._first_piece = self._first_piece or (now, self._done)
            share = min(self._done / max(self.total, 1), 1)
            self._progress.reach(share, self._purpose)
            # The first piece may have compiled loops or built a preconditioner.
            since, before = self._first_piece
            if now - since >= _WATCHED_SECONDS and self._done > before:
                pace = (now - since) / (self._done - before)
            elif since - self._start >= _LONGEST_SET_UP and now == since:
                pace = (now - self._start) / max(self._done, 1e-9)
            else:
                return
            if (left := pace * (self.total - self._done)) > LONG_SECONDS / 4:
                self.foresee(now - self._start + left)

    def foresee(self, seconds: float) -> None:
        """Warn, once, if the whole call will take so long."""
        if seconds > LONG_SECONDS and self.is_outermost and not self._has_warned:
            self._has_warned = True
            warn(f"{self._purpose} will take about {_in_words(seconds)}; {self._cure}")


def _in_words(seconds: float) -> str:
    for unit, length in ("days", 86_400), ("hours", 3600), ("minutes", 60):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{round(seconds, -1):.0f} seconds"
