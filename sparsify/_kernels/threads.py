"""One shared thread pool. Tasks never share a sum, so results do not depend on its size."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import numba

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Edges that a kernel call must visit to outlast the waking of a thread.
_WORTH_A_THREAD = 20_000
_CHUNK = 250_000


def thread_count() -> int:
    """`NUMBA_NUM_THREADS`, by default the cores that this process may use."""
    return numba.config.NUMBA_NUM_THREADS


@cache
def _pool(workers: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(workers, thread_name_prefix="sparsify")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # Threads do not survive a fork.


def parallel_map(
    function: Callable[[Item], Outcome], items: Sequence[Item], edges: int
) -> list[Outcome]:
    """`function` of each item; `edges` is the size of the graph that each call works on.

    The caller works too and never waits for a task that has not begun, so calls may nest.
    """
    helpers = min(thread_count(), len(items)) - 1
    if helpers < 1 or edges < _WORTH_A_THREAD:
        return [function(item) for item in items]
    waiting = list(reversed(range(len(items))))
    outcomes: dict[int, Outcome] = {}

    def work() -> None:
        try:
            while True:
                try:
                    index = waiting.pop()
                except IndexError:
                    return
                outcomes[index] = function(items[index])
        finally:
            waiting.clear()  # After an error or an interrupt, start nothing new.

    futures = [_pool(thread_count() - 1).submit(work) for _ in range(helpers)]
    try:
        work()
    finally:
        begun = [future for future in futures if not future.cancel()]
    for future in begun:
        future.result()
    return [outcomes[index] for index in range(len(items))]


def parallel_ranges(function: Callable[[int, int], object], count: int, edges: int) -> None:
    """Call `function(start, stop)` on ranges that cover `count` items holding `edges` in all."""
    chunks = max(1, edges // _CHUNK)
    parallel_map(
        lambda chunk: function(count * chunk // chunks, count * (chunk + 1) // chunks),
        range(chunks),
        edges,
    )
