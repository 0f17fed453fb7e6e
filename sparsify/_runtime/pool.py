"""Helper threads, and the jobs that they share with their caller.

`concurrent.futures` refuses work, and even its own import, once the main thread has ended, which a
user's thread may outlive. Nor can it stop a task that has begun.
"""

import os
import threading
from collections.abc import Callable
from contextvars import ContextVar, copy_context
from functools import cache
from queue import SimpleQueue
from typing import Any

import numpy as np


class _Cancelled(BaseException):
    """Unwinds a task whose outcome nobody wants any more."""


class Job:
    """Calls `task` on each index below `count`. No call outlasts `run`, even if one fails."""

    def __init__(self, task: Callable[[int], None], count: int) -> None:
        self._tasks = [(task, index) for index in reversed(range(count))]
        self._errors: list[BaseException] = []
        self._enclosing = _current_job.get()
        # NumPy's settings for floating-point errors belong to a thread.
        self._errstate: dict[str, Any] = {**np.geterr(), "call": np.geterrcall()}
        self._context = copy_context()  # Tasks see the countdown and the bar of their caller.
        self._helper_locks: list[threading.Lock] = []  # Each is held while its helper works.

    def run(self, helpers: int, pool_size: int) -> None:
        """Work through the tasks, together with up to so many `helpers` from the pool."""
        try:
            queue, started = _pool(pool_size)
            for _ in range(min(helpers, started)):
                queue.put(self)
            self._work()
            self._wait_for_helpers()
        except BaseException as interrupt:
            self._errors.insert(0, interrupt)
            self._wait_for_helpers()
        finally:
            self._tasks.clear()  # The queue may hold this job for a while yet.
        # Ctrl-C goes first, or a caller that retries after an error would swallow it.
        for error in self._errors:
            if not isinstance(error, Exception):
                raise error
        if self._errors:
            raise self._errors[0]

    def help(self) -> None:
        """Work through the tasks on a helper thread, under the settings of the caller."""
        busy = threading.Lock()
        with busy, np.errstate(**self._errstate):
            self._helper_locks.append(busy)
            self._context.copy().run(self._work)

    def is_cancelled(self) -> bool:
        if self._errors:
            return True
        return self._enclosing is not None and self._enclosing.is_cancelled()

    def _work(self) -> None:
        token = _current_job.set(self)
        try:
            while True:
                stop_if_cancelled()
                try:
                    task, index = self._tasks.pop()
                except IndexError:
                    return
                task(index)
        except BaseException as error:
            follows_own_error = isinstance(error, _Cancelled) and bool(self._errors)
            if not follows_own_error:
                self._errors.append(error)
        finally:
            _current_job.reset(token)

    def _wait_for_helpers(self) -> None:
        """Wait for the helpers that have begun. One that comes later finds no task to begin."""
        for busy in self._helper_locks:
            with busy:
                pass


_current_job: ContextVar[Job | None] = ContextVar("sparsify_job", default=None)


def stop_if_cancelled() -> None:
    """End the running task if another of its job has failed, or the caller was interrupted."""
    job = _current_job.get()
    if job is not None and job.is_cancelled():
        raise _Cancelled


@cache
def _pool(size: int) -> tuple[SimpleQueue[Job], int]:
    """Start the threads. Return their queue, and how many of them could be started."""
    queue: SimpleQueue[Job] = SimpleQueue()

    def serve() -> None:
        while True:
            queue.get().help()

    for number in range(size):
        try:
            threading.Thread(target=serve, name=f"sparsify_{number}", daemon=True).start()
        except RuntimeError:  # At shutdown, or at a limit on threads. Callers then do the work.
            return queue, number
    return queue, size


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # Threads do not survive a fork.
