"""The speed-up that more threads would give, projected from the tasks of a run on one thread."""

import heapq
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any
from unittest.mock import patch

from sparsify import set_threads, sparsify
from sparsify._runtime import threads

from ..graphs import random_neighbours


@dataclass
class Task:
    """`forks` are the jobs that it started, one after the other."""

    work: float = 0.0
    forks: list[list["Task"]] = field(default_factory=list)

    def seconds(self, count: float) -> float:
        """On so many threads. Each task of a job goes to the first that is free."""
        total = self.work
        for job in self.forks:
            loads = [0.0] * int(min(count, len(job)))
            for task in job:
                heapq.heapreplace(loads, loads[0] + task.seconds(count / len(loads)))
            total += max(loads) - sum(task.work for task in job)
        return total


def traced(call: Callable[[], Any]) -> Task:
    """Every job that the pool would have shared runs in turn, with a clock on each task."""
    stack: list[Task] = []

    def clocked(function: Callable[..., Any], *arguments: Any) -> Task:
        stack.append(Task())
        start = time.perf_counter()
        function(*arguments)
        stack[-1].work = time.perf_counter() - start
        return stack.pop()

    class InTurn:
        def __init__(self, task: Callable[[int], None], count: int) -> None:
            self._task, self._indices = task, range(count)

        def run(self, *_: int) -> None:
            job = [clocked(self._task, index) for index in self._indices]
            stack[-1].forks.append(job)

    set_threads(2)
    try:
        with patch.object(threads, "Job", InTurn):
            return clocked(call)
    finally:
        set_threads(None)


def projection() -> Iterator[str]:
    graph = random_neighbours()
    yield "| call | work | on 2 threads | on 8 | on 32 | work over critical path |"
    yield "|---|--:|--:|--:|--:|--:|"
    for name, target in [("edges=8*n", {"edges": 8 * graph.shape[0]}), ("epsilon=0.5", {})]:
        run = traced(lambda target=target: sparsify(graph, **target, seed=0, progress=False))
        gains = (f"{run.work / run.seconds(count):.1f}x" for count in (2, 8, 32, 2**30))
        yield f"| `{name}` | {run.work:.2f} s | {' | '.join(gains)} |"
