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
    """A pass calls `task(part, shared)` for every part, and `merge` on lists of the outcomes."""

    purpose: str
    task: Callable[[Any, Any], Any]
    shared: Any
    merge: Callable[[list[Any]], Any]


class Passes:
    """Runs, counts and shows the passes over one graph."""

    def __init__(self) -> None:
        self.progress = Progress(False)
        self.count = 0

    @contextmanager
    def shown(self, progress: Progress) -> Iterator["Passes"]:
        """Show the passes on this bar within the block only, since the graph outlives the bar."""
        self.progress = progress
        try:
            yield self
        finally:
            self.progress = Progress(False)

    def on_threads(self, visit: Pass, parts: Sequence[Any], work: int) -> Any:
        """Run a pass here. Outcomes merge in pairs as they come, so few are held at a time."""
        self.count += 1
        purpose, task, shared, merge = visit
        batch_size = thread_count()
        pending: list[Any] = []
        done = 0
        with Countdown("each pass over this graph", _TO_PASS_LESS, len(parts)) as countdown:
            while done < len(parts):
                status = f"pass {self.count}: {purpose}, {done / len(parts):.0%}"
                self.progress.advance(batch_size / len(parts) / 5, status)
                batch = parts[done : done + batch_size]
                for outcome in parallel_map(lambda part: task(part, shared), batch, work):
                    pending.append(outcome)
                    done += 1
                    countdown.advance()
                    # As in a binary counter, one merged outcome stays for each set bit of `done`.
                    while len(pending) > done.bit_count():
                        pending[-2:] = [merge(pending[-2:])]
        while len(pending) > 1:
            pending[-2:] = [merge(pending[-2:])]
        return pending[0]

    def on_dask(self, visit: Pass, parts: Sequence[Any], fan_in: int = 2) -> Any:
        """Run a pass on Dask. With a fan-in of two, the tree is that of `on_threads`."""
        self.count += 1
        self.progress.step(f"pass {self.count}: {visit.purpose}")
        pending = dask_tasks(parts, visit.task, visit.shared)
        while len(pending) > 1:
            delayed = need("dask", "distributed").delayed
            groups = (pending[at : at + fan_in] for at in range(0, len(pending), fan_in))
            pending = [delayed(_merged)(visit.merge, group) for group in groups]
        with warnings.catch_warnings():
            # Scattered data would be lost with its worker; data in the graph is sent again.
            warnings.filterwarnings("ignore", "Sending large graph")
            return pending[0].compute()


def has_dask_client() -> bool:
    """Is there a default client? On a worker it does not count, as no task may wait for others."""
    distributed = sys.modules.get("distributed")
    if distributed is None:
        return False
    return not _succeeds(distributed.get_worker) and _succeeds(distributed.default_client)


def dask_tasks(parts: Sequence[Any], task: Callable[[Any, Any], Any], shared: Any) -> list[Any]:
    """A delayed `task(part, shared)` for each part. `shared` is sent to each worker once."""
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


def _succeeds(look_up: Callable[[], object]) -> bool:
    try:
        look_up()
    except ValueError:
        return False
    return True
