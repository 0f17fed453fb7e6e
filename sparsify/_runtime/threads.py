"""One shared thread pool. Tasks never share a sum, so results do not depend on its size."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from numbers import Integral
from typing import Any

import numpy as np

from .cores import default_thread_count
from .pool import Job, stop_if_cancelled
from .types import Ints, Item, Outcome

# A task visits at least so many edges or numbers, to outlast the waking of a thread. The sizes of
# blocks and chunks decide how sums are split, and so the last bits of a result.
WORTH_A_THREAD = 20_000
BLOCK = 2**16  # Numbers of a panel, or entries of a sparse matrix, that make one task.
CHUNK = 2 * BLOCK  # Edges that make one task.
MOST_BLOCKS = 64
MOST_CHUNKS = 8  # This limit holds if each chunk needs scratch space.

_chosen_count: int | None = None


def thread_count() -> int:
    return _chosen_count or default_thread_count()


def set_threads(count: int | None) -> int:
    """Use this many threads from now on.

    Parameters
    ----------
    count : int or None
        None restores the default. That is ``NUMBA_NUM_THREADS`` if it is set, and otherwise the
        least of the cores that the process may use, its container's CPU quota, and
        ``OMP_NUM_THREADS``.

    Returns
    -------
    int
        The number used so far.

    Raises
    ------
    ValueError
        If `count` is not a whole number from 1 up, or None.

    See Also
    --------
    sparsify : Its `seed` fixes the result on any number of threads.

    Notes
    -----
    The number holds for the whole process. No result depends on it.

    Examples
    --------
    >>> before = set_threads(1)
    >>> set_threads(None)
    1
    """
    global _chosen_count
    if count is not None and (
        isinstance(count, bool) or not isinstance(count, Integral) or count < 1
    ):
        raise ValueError(f"count must be a whole number from 1 up, or None, not {count!r}")
    before, _chosen_count = thread_count(), None if count is None else int(count)
    return before


def parallel_map(
    function: Callable[[Item], Outcome], items: Sequence[Item], edges: int
) -> list[Outcome]:
    """`function` of each item; `edges` is the size of the graph that each call works on.

    The caller works too and never waits for a task that has not begun, so calls may nest. After an
    error or an interrupt, the other tasks end at their next call into this module, and are waited
    for. All run under the caller's settings for floating-point errors.
    """
    stop_if_cancelled()
    if len(items) < 2 or edges < WORTH_A_THREAD or (threads := thread_count()) < 2:
        return [function(item) for item in items]
    outcomes: dict[int, Outcome] = {}

    def task(index: int) -> None:
        outcomes[index] = function(items[index])

    Job(task, len(items)).run(min(threads, len(items)) - 1, threads - 1)
    return [outcomes[index] for index in range(len(items))]


def in_chunks(
    function: Callable[[slice], Outcome], count: int, edges: int | None = None, scratch: int = 0
) -> list[Outcome]:
    """`function` of slices that cover `count` items, which hold `edges` or are edges themselves.

    The slices depend on the sizes alone. Each is long beside the `scratch` entries it needs.
    """
    stop_if_cancelled()
    edges = count if edges is None else edges
    chunks = min(edges // max(CHUNK, 4 * scratch), MOST_CHUNKS if scratch else count) // 2 * 2
    if chunks == 0:
        return [function(slice(0, count))]
    cuts = [count * chunk // chunks for chunk in range(chunks + 1)]
    return parallel_map(function, list(map(slice, cuts, cuts[1:])), edges)


def parallel_ranges(function: Callable[[int, int], object], count: int, edges: int) -> None:
    """Call `function(start, stop)` on ranges that cover `count` items holding `edges` in all."""
    in_chunks(lambda chunk: function(chunk.start, chunk.stop), count, edges)


def blocks_of(array: np.ndarray) -> list[slice]:
    """Blocks of its rows, which depend on its shape alone."""
    count = _block_count(array.size)
    cuts = [len(array) * block // count for block in range(count + 1)]
    return list(map(slice, cuts, cuts[1:]))


def in_blocks(function: Callable[..., Any], *arrays: np.ndarray) -> Any:
    """`function` of the arrays, by blocks of their rows; and the sum of what it returns."""
    if (size := arrays[0].size) < 2 * BLOCK:
        return function(*arrays)
    first, *others = parallel_map(
        lambda block: function(*(array[block] for array in arrays)), blocks_of(arrays[0]), size
    )
    return None if first is None else sum(others, first)


def row_blocks(indptr: Ints, most: int = MOST_BLOCKS, row_cost: int = 1) -> list[tuple[int, int]]:
    """Ranges of the rows of a sparse matrix, each of which takes about the same work."""
    rows = len(indptr) - 1
    if (count := min(_block_count(int(indptr[-1]) + row_cost * rows), most)) == 1:
        return [(0, rows)]
    work = indptr.astype(np.int64) + row_cost * np.arange(rows + 1)
    cuts = np.searchsorted(work, work[-1] * np.arange(count + 1) // count).tolist()
    return list(pairwise(cuts))


def for_row_blocks(function: Callable[[int, int], Any], blocks: list[tuple[int, int]]) -> None:
    if len(blocks) == 1:
        function(*blocks[0])
    else:
        parallel_map(lambda block: function(*block), blocks, WORTH_A_THREAD)


def for_any_rows(function: Callable[[int, int], Any], blocks: list[tuple[int, int]]) -> None:
    """For rows that do not affect each other. Short tasks would only queue for the GIL."""
    if len(blocks) > 2 and len(blocks) > (tasks := 2 * thread_count()):
        starts = [blocks[len(blocks) * task // tasks][0] for task in range(tasks)]
        blocks = list(pairwise([*starts, blocks[-1][1]]))
    for_row_blocks(function, blocks)


def _block_count(size: int) -> int:
    return min(size // BLOCK, MOST_BLOCKS) // 2 * 2 or 1
