"""Iterations that run side by side, so that one pass over a graph serves them all.

Each runs in a thread of its own, which waits whenever it needs a product. The threads are there to
suspend the iterations, and `set_threads` does not count them. A product does not depend on the
others in its pass.
"""

import threading
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from queue import SimpleQueue
from typing import Any

from .._runtime.types import Item, Outcome, Panel
from .base import Graph, Potentials

_MOST_AT_ONCE = 8  # With so many iterations, computing the weights is a small part of a pass.


def product(graph: Graph, potentials: Potentials) -> Panel:
    """The Laplacian times a panel: in a shared pass within `in_lockstep`, or else in its own."""
    iteration = _current.get()
    is_own = iteration is threading.current_thread()
    if iteration is None or not is_own or iteration.graph is not graph:
        return graph.multiply([potentials])[0]
    iteration.requests.put(potentials)
    currents = iteration.answers.get()
    if currents is None:
        raise _Abandoned
    return currents


def in_lockstep(
    graph: Graph, function: Callable[[Item], Outcome], items: Sequence[Item]
) -> list[Outcome]:
    """Return `function` of each item, where the calls share their passes over `graph`."""
    outcomes = []
    for first in range(0, len(items), _MOST_AT_ONCE):
        batch = items[first : first + _MOST_AT_ONCE]
        group = [_Iteration(graph, function, item) for item in batch]
        _serve_products(graph, group)
        outcomes += [iteration.outcome for iteration in group]
    return outcomes


def _serve_products(graph: Graph, group: list["_Iteration"]) -> None:
    """Run the iterations to their end, and answer each round of their requests with one pass."""
    try:
        for iteration in group:
            iteration.start()
        running = group
        while running:
            asked = [(iteration, iteration.requests.get()) for iteration in running]
            for iteration in running:
                if iteration.error is not None:
                    raise iteration.error
            running = [iteration for iteration, request in asked if request is not None]
            panels = [request for _, request in asked if request is not None]
            products = graph.multiply(panels) if panels else []
            for iteration, currents in zip(running, products, strict=True):
                iteration.answers.put(currents)
    finally:
        for iteration in group:
            iteration.answers.put(None)
            if iteration.is_alive():
                iteration.join()


class _Abandoned(BaseException):
    """Unwinds an iteration after another has failed, or the caller was interrupted."""


class _Iteration(threading.Thread):
    """A thread that runs `function(item)`, and asks for its products through two queues.

    None among the `requests` says that it has ended, and None among the `answers` tells it to stop.
    """

    def __init__(self, graph: Graph, function: Callable[[Any], Any], item: Any) -> None:
        super().__init__(daemon=True)
        self.graph = graph
        self._function = function
        self._item = item
        self.requests: SimpleQueue[Potentials | None] = SimpleQueue()
        self.answers: SimpleQueue[Panel | None] = SimpleQueue()
        self.outcome: Any = None
        self.error: BaseException | None = None

    def run(self) -> None:
        _current.set(self)
        try:
            self.outcome = self._function(self._item)
        except BaseException as error:
            self.error = error
        finally:
            self.requests.put(None)


_current: ContextVar[_Iteration | None] = ContextVar("sparsify_iteration", default=None)
