"""One shared thread pool. Tasks never share a sum, so results do not depend on its size."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from numbers import Integral
from typing import TypeVar

import numba

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Edges that a kernel call must visit to outlast the waking of a thread.
_WORTH_A_THREAD = 20_000
_CHUNK = 125_000
_MOST_SHARES = 8
_chosen_count: int | None = None


def thread_count() -> int:
    return _chosen_count or numba.config.NUMBA_NUM_THREADS


def set_threads(count: int | None) -> int:
    """Use this many threads from now on, and return the number used so far.

    None restores the default: ``NUMBA_NUM_THREADS``, or else every core that the process may use.
    No result depends on the number.
    """
    global _chosen_count
    if count is not None and (
        isinstance(count, bool) or not isinstance(count, Integral) or count < 1
    ):
        raise ValueError(f"count must be a whole number from 1 up, or None, not {count!r}")
    before, _chosen_count = thread_count(), None if count is None else int(count)
    return before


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


def in_shares(
    function: Callable[[slice], Outcome], count: int, edges: int | None = None, scratch: int = 0
) -> list[Outcome]:
    """`function` of slices that cover `count` items, which hold `edges` or are edges themselves.

    The slices depend on the sizes alone. Each is long beside the `scratch` entries it needs.
    """
    edges = count if edges is None else edges
    shares = min(edges // max(_CHUNK, 4 * scratch), _MOST_SHARES if scratch else count) // 2 * 2
    if shares == 0:
        return [function(slice(0, count))]
    cuts = [count * share // shares for share in range(shares + 1)]
    return parallel_map(function, list(map(slice, cuts, cuts[1:])), edges)


def parallel_ranges(function: Callable[[int, int], object], count: int, edges: int) -> None:
    """Call `function(start, stop)` on ranges that cover `count` items holding `edges` in all."""
    in_shares(lambda share: function(share.start, share.stop), count, edges)
