"""One pass: a task for each partition, and a tree that merges what they give."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from .._utils.extras import need
from .._utils.floating_point import default_errstate
from .._utils.progress import Progress

_FAN_IN = 8

Outcome = TypeVar("Outcome")


class Passes:
    """Tasks are pure and the tree is fixed, so no scheduler and no retry changes a result."""

    def __init__(self, progress_bar: Progress) -> None:
        self._progress_bar, self.count = progress_bar, 0

    def run(
        self,
        purpose: str,
        parts: Sequence[Any],
        task: Callable[[Any, int, Any], Outcome],
        shared: Any,
        merge: Callable[[list[Outcome]], Outcome],
    ) -> Outcome:
        """`task` gets a partition, its number and `shared`, which each worker is sent once."""
        self.count += 1
        self._progress_bar.step(f"pass {self.count}: {purpose}")
        pending = tasks(parts, task, shared)
        while len(pending) > 1:
            groups = (pending[at : at + _FAN_IN] for at in range(0, len(pending), _FAN_IN))
            pending = [
                need("dask", "distributed").delayed(_merge)(merge, group) for group in groups
            ]
        with warnings.catch_warnings():
            # Scattered data would be lost with its worker; data in the graph is sent again.
            warnings.filterwarnings("ignore", "Sending large graph")
            return pending[0].compute()


def tasks(parts: Sequence[Any], task: Callable[[Any, int, Any], Any], shared: Any) -> list[Any]:
    delayed = need("dask", "distributed").delayed
    sent = delayed(_Sealed(shared), traverse=False)
    return [delayed(_call)(task, part, number, sent) for number, part in enumerate(parts)]


class _Sealed:
    """Keeps Dask from searching the contents for tasks."""

    def __init__(self, contents: Any) -> None:
        self.contents = contents


@default_errstate
def _merge(merge: Callable[[list[Any]], Any], outcomes: list[Any]) -> Any:
    return merge(outcomes)


@default_errstate
def _call(task: Callable[[Any, int, Any], Any], part: Any, number: int, sent: _Sealed) -> Any:
    return task(part, number, sent.contents)
