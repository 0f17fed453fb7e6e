"""Eliminating nodes from lists of neighbours, exactly or with a sample of each clique of fill.

The compiled loop works in short spells. Between them the user can interrupt, and the lists are
packed anew when their arrays run full, so memory follows the edges that are left.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._graph.edge_list import EdgeList
from .._runtime.types import Floats, Ints
from .grounded import GroundedMatrix
from .loops import approximate_cholesky as loops
from .loops.approximate_cholesky import BEGIN, DONE, END, FILLED, FREE, NEEDED, SAMPLED

SPARE_SLOTS = 4  # Each node's list of neighbours has so many, beyond half its length.
_ROOM_TO_GROW = 3  # Times the slots in use. Pages that stay unused cost nothing.
_STEPS_AT_ONCE = 2**24  # Edges that one spell adds, which takes about a second.


class CliqueSampling(NamedTuple):
    """How the clique that a node leaves is sampled."""

    # It is exact if this much work would cover one of its size for every node that is left.
    exact_work: float
    # Otherwise a neighbour gets `rate` edges for its share of a degree, from one to this many.
    # With none allowed, the elimination gives up.
    most_samples: int = 0
    rate: float = 0.0
    seed: np.uint64 = np.uint64(0)  # Any draw serves, and a fixed one makes solves repeatable.


class Elimination:
    """Of the first `count` nodes of a grounded matrix. Go through `steps` to carry it out."""

    def __init__(
        self, matrix: GroundedMatrix, count: int, sampling: CliqueSampling, keeps_factor: bool
    ) -> None:
        self._count = count
        self._sampling = sampling
        self._has_given_up = False
        slots = 3 * len(matrix.rows.weights) // 2 + SPARE_SLOTS * matrix.size
        self._nodes = np.empty((matrix.size, 6), np.int64)
        self._listed = np.empty(_ROOM_TO_GROW * slots, np.int32)
        self._weights = np.empty(_ROOM_TO_GROW * slots)
        self._grounding = np.zeros(matrix.size) + matrix.grounding
        self._degrees = matrix.diagonal.copy()
        self._state = np.zeros(6, np.int64)
        self._state[FREE] = loops.fill_lists(
            *matrix.rows, matrix.diagonal, SPARE_SLOTS, *self._lists, self._grounding
        )
        self._order = np.arange(count, dtype=np.int32)
        self._inverse_pivots = np.empty(count)
        self._indptr = np.zeros(count + 1, np.uint64)
        self._columns = np.empty(slots + 1 if keeps_factor else 0, np.int32)
        self._multipliers = np.empty(len(self._columns))

    @property
    def is_exact(self) -> bool:
        return not self._has_given_up and self._state[SAMPLED] == 0

    def steps(self) -> Iterator[float]:
        """Yields the share of the nodes that each spell has eliminated."""
        waiting = np.arange(self._count)
        while (before := int(self._state[DONE])) < self._count:
            outcome = loops.eliminate(
                *self._lists,
                self._grounding,
                self._degrees,
                *self._sampling,
                _STEPS_AT_ONCE,
                self._state,
                waiting,
                self._order,
                self._inverse_pivots,
                self._indptr,
                self._columns,
                self._multipliers,
            )
            if outcome == loops.INEXACT:
                self._has_given_up = True
                return
            if outcome == loops.LISTS_FULL:
                self._pack_lists()
            elif outcome == loops.FACTOR_FULL:
                self._grow_factor()
            yield (int(self._state[DONE]) - before) / self._count

    def factor(self) -> tuple[Ints, Floats, Ints, Ints, Floats]:
        """The arguments of `substitute`."""
        filled = int(self._state[FILLED])
        entries = self._columns[:filled].copy(), self._multipliers[:filled].copy()
        return self._order, self._inverse_pivots, self._indptr, *entries

    def remaining_graph(self) -> EdgeList:
        """On the nodes that were not eliminated, which are numbered from 0."""
        self._pack_lists()
        nodes = self._nodes[self._count :]
        lengths = nodes[:, END] - nodes[:, BEGIN]
        slots = np.repeat(nodes[:, END] - np.cumsum(lengths), lengths) + np.arange(lengths.sum())
        u = np.repeat(np.arange(len(nodes)), lengths)
        v = self._listed[slots] - self._count
        is_edge = (u < v) & (self._weights[slots] > 0)
        return EdgeList.unchecked(len(nodes), u[is_edge], v[is_edge], self._weights[slots[is_edge]])

    @property
    def _lists(self) -> tuple[Ints, Ints, Floats]:
        return self._nodes, self._listed, self._weights

    def _pack_lists(self) -> None:
        old = self._lists
        slots = loops.compact_lists(*old, SPARE_SLOTS)
        capacity = _ROOM_TO_GROW * slots + int(self._state[NEEDED])
        self._listed = np.empty(capacity, np.int32)
        self._weights = np.empty(capacity)
        self._state[FREE] = loops.move_lists(*old, SPARE_SLOTS, self._listed, self._weights)

    def _grow_factor(self) -> None:
        more = len(self._columns) + int(self._state[NEEDED])
        self._columns = np.append(self._columns, np.empty(more, np.int32))
        self._multipliers = np.append(self._multipliers, np.empty(more))
