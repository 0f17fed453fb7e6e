"""Telling the user early that a call will take long, and what would be quicker."""

import threading
import time
from contextvars import ContextVar
from typing import Self

from .progress import QUIET_SECONDS, Progress, has_bar
from .warning import warn

LONG_SECONDS = 60.0  # The user is warned of a call that takes longer.
_LONGEST_SET_UP = 10.0  # A first piece that takes more seconds has done more than compiling.

TO_ESTIMATE = "pass rtol=0.05 or so, for an estimate in near-linear time"
TO_LOOSEN = "a larger rtol= is quicker, by the square of the factor"

# This is true within the block of any countdown.
_has_countdown = ContextVar("has_countdown", default=False)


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
        self.is_outermost = not _has_countdown.get()
        self._token = _has_countdown.set(True)
        show = False if has_bar.get() else None
        self._progress = Progress(show).__enter__()
        return self

    def __exit__(self, *error: object) -> None:
        self._progress.__exit__(*error)
        _has_countdown.reset(self._token)

    def advance(self, units: float = 1) -> None:
        with self._lock:
            self._done += units
            now = time.monotonic()
            share = min(self._done / max(self.total, 1), 1)
            self._progress.reach(share, self._purpose)
            pace = self._seconds_per_unit(now)
            if pace is None:
                return
            seconds_left = pace * (self.total - self._done)
            if seconds_left > LONG_SECONDS / 4:  # Near the end, a warning would be of no use.
                self.foresee(now - self._start + seconds_left)

    def foresee(self, seconds: float) -> None:
        """Warn, once, if the whole call will take so long."""
        if seconds > LONG_SECONDS and self.is_outermost and not self._has_warned:
            self._has_warned = True
            warn(f"{self._purpose} will take about {_in_words(seconds)}; {self._cure}")

    def _seconds_per_unit(self, now: float) -> float | None:
        """Return the pace of the work, or None if it is too early to tell.

        The first piece may have compiled loops or built a preconditioner. So it is left out,
        unless it took too long for that.
        """
        if self._first_piece is None:
            self._first_piece = (now, self._done)
            if now - self._start < _LONGEST_SET_UP or self._done <= 0:
                return None
            return (now - self._start) / self._done
        first_ended, first_units = self._first_piece
        if now - first_ended < QUIET_SECONDS or self._done <= first_units:
            return None
        return (now - first_ended) / (self._done - first_units)


def _in_words(seconds: float) -> str:
    for unit, length in ("days", 86_400), ("hours", 3600), ("minutes", 60):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{round(seconds, -1):.0f} seconds"
