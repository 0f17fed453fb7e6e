"""One pass: a task for each part, and a fixed tree that merges what they give.

Tasks are pure, so no number of threads, no scheduler and no retry changes a result.
"""

import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from .._runtime.countdown import Countdown
from .._runtime.extras import need
from .._runtime.floating_point import default_errstate
from .._runtime.progress import Progress
from .._runtime.threads import parallel_map, thread_count
from .._runtime.types import Outcome

_TO_PASS_LESS = "sparsify(G, edges=...) takes a few, and its result can then stand in for G"


class Pass(NamedTuple):
    """`task(part, shared)` for every part, and `merge` of lists of what that gives."""

    purpose: str
    task: Callable[[Any, Any], Any]
    shared: Any
    merge: Callable[[list[Any]], Any]


class Passes:
    """Runs, counts and shows the passes over one graph."""

    def __init__(self) -> None:
        self.progress, self.count = Progress(False), 0

    @contextmanager
    def shown(self, progress: Progress) -> Iterator["Passes"]:
        """A graph outlives the progress bar of one call."""
        self.progress = progress
        try:
            yield self
        finally:
            self.progress = Progress(False)

    def on_threads(self, visit: Pass, parts: Sequence[Any], work: int) -> Any:
        """Outcomes merge in pairs as they come, so that few are held at a time."""
        self.count += 1
        pending: list[Any] = []
        (purpose, task, shared, merge), done, batch = visit, 0, thread_count()
        with Countdown("each pass over this graph", _TO_PASS_LESS, len(parts)) as countdown:
            while done < len(parts):
                self.progress.advance(
                    batch / len(parts) / 5, f"pass {self.count}: {purpose}, {done / len(parts):.0%}"
                )
                for outcome in parallel_map(
                    lambda part: task(part, shared), parts[done:][:batch], work
                ):
                    pending.append(outcome)
                    done += 1
                    countdown.advance()
                    while len(pending) > done.bit_count():
                        pending[-2:] = [merge(pending[-2:])]
        while len(pending) > 1:
            pending[-2:] = [merge(pending[-2:])]
        return pending[0]

    def on_dask(self, visit: Pass, parts: Sequence[Any], fan_in: int = 2) -> Any:
        """With a fan-in of two, the tree is that of `on_threads`."""
        self.count += 1
        self.progress.step(f"pass {self.count}: {visit.purpose}")
        pending = dask_tasks(parts, visit.task, visit.shared)
        while len(pending) > 1:
            groups = (pending[at : at + fan_in] for at in range(0, len(pending), fan_in))
            pending = [
                need("dask", "distributed").delayed(_merged)(visit.merge, group) for group in groups
            ]
        with warnings.catch_warnings():
            # Scattered data would be lost with its worker; data in the graph is sent again.
            warnings.filterwarnings("ignore", "Sending large graph")
            return pending[0].compute()


def has_dask_client() -> bool:
    """Is one the default here? A task on a worker must not wait for other tasks."""
    distributed = sys.modules.get("distributed")
    if distributed is None:
        return False
    return not _finds(distributed.get_worker) and _finds(distributed.default_client)


def dask_tasks(parts: Sequence[Any], task: Callable[[Any, Any], Any], shared: Any) -> list[Any]:
    """`shared` is sent to each worker once."""
    delayed = need("dask", "distributed").delayed
    sent = delayed(_Sealed((task, shared)), traverse=False)
    return [delayed(_call)(part, sent) for part in parts]


class _Sealed:
    """Keeps Dask from searching the contents for tasks."""

    def __init__(self, contents: Any) -> None:
        self.contents = contents


@default_errstate
def _call(part: Any, sent: _Sealed) -> Any:
    task, shared = sent.contents
    return task(part, shared)


@default_errstate
def _merged(merge: Callable[[list[Outcome]], Outcome], outcomes: list[Outcome]) -> Outcome:
    return merge(outcomes)


def _finds(look_up: Callable[[], object]) -> bool:
    try:
        look_up()
    except ValueError:
        return False
    return True
