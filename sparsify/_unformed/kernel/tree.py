"""A k-d tree over the points of a kernel, and what it tells without visiting the pairs."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..._graph.base import AnchorPaths
from ..._graph.passes import Pass, Passes
from ..._runtime.caching import cached_property
from ..._runtime.threads import in_chunks, parallel_map, parallel_ranges, stop_if_cancelled
from ..._runtime.types import Floats, Ints
from ..loops.box_plans import Balls, count_edges_between, measure_radii
from ..loops.boxes import Boxes, Brackets, enclose_drops, estimate_degrees, split_boxes, weigh_pairs

# Tuned: `python -m benchmarks --only kernels`, on time and on the error at 16n.
_LEAF_POINTS = 16
_STRATUM_SHARE = 0.05  # Of a degree: the most that one sampled point stands for.
_FEWEST_POINTS = 4000
# The tree wins if the points are this many times the visits that the degrees of a leaf take. Each
# so many axes add as much again, since tiles compute their distances more quickly.
_POINTS_PER_VISIT, AXES_THAT_DOUBLE = 3.3, 100
_PILOT_LEAVES = 16
_LEAVES_PER_TASK = 128
_POINTS_PER_PART, _MOST_TREE_PARTS = 4000, 64
_COUNTED_POINTS = 64  # Whose neighbours tell roughly how many edges there are.


class Tree:
    """Point `order[i]` stands at place i, and point i at `places[i]`.

    `widths` are those of a self-tuning kernel.
    """

    def __init__(
        self, points: Floats, gamma: float, is_squared: bool, widths: Floats | None
    ) -> None:
        n, self.is_local = len(points), widths is not None
        self.is_gaussian = is_squared and not self.is_local
        self._levels = levels = max(math.ceil(math.log2(n / _LEAF_POINTS)), 0)
        first, stop = np.zeros((2, 2 ** (levels + 1)), np.int64)
        stop[1], points, self.order = n, points.copy(), np.arange(n, dtype=np.int32)
        for level in range(levels):
            own, below = (
                slice(2**level, 2 ** (level + 1)),
                slice(2 ** (level + 1), 2 ** (level + 2)),
            )
            arrays = points, self.order, first[own], stop[own]
            parallel_ranges(lambda a, b, x=arrays: split_boxes(*x, a, b), 2**level, n)  # type: ignore[misc]
            middles = (first[own] + stop[own]) // 2
            first[below] = np.column_stack([first[own], middles]).ravel()
            stop[below] = np.column_stack([middles, stop[own]]).ravel()
        self._leaf_starts, self.places = first[2**levels :], np.empty(n, np.int32)
        self.places[self.order] = np.arange(n)
        low, high = self.over_boxes(np.minimum, points), self.over_boxes(np.maximum, points)
        with np.errstate(over="ignore"):
            extent = np.concatenate([np.full(n, -1.0), (high[n:] - low[n:]).max(axis=1)])
        narrowness = 1 / self.over_boxes(
            np.maximum, np.ones(n) if widths is None else widths[self.order]
        )
        ranges = np.append(np.arange(n), first), np.append(np.arange(1, n + 1), stop)
        self.boxes = Boxes(
            *ranges, low, high, narrowness, extent, n, n + 2**levels, gamma, is_squared
        )

    def over_boxes(self, extreme: np.ufunc, values: Floats) -> Floats:
        """The points' values, and after them each box's extreme."""
        levels = [extreme.reduceat(values, self._leaf_starts)]
        while len(levels[-1]) > 1:
            levels.append(extreme(levels[-1][::2], levels[-1][1::2]))
        return np.concatenate([values, levels[-1], *levels[::-1]])

    @cached_property
    def balls(self) -> Balls:
        n, low, high = self.boxes.n_points, self.boxes.low, self.boxes.high
        narrowest = self.over_boxes(np.maximum, self.boxes.narrowness[:n])
        found = Balls(np.where(low == high, low, low / 2 + high / 2), np.zeros(len(low)), narrowest)
        self._by_level(partial(measure_radii, self.boxes, found), low.size)
        return found

    def count_edges(self, passes: Passes) -> int:
        def count(part: Ints, _: None) -> int:
            total = 0
            for a, b in part.tolist():
                stop_if_cancelled()
                total += count_edges_between(self.boxes, self.balls, a, b)
            return total

        return passes.on_threads(
            Pass("counting", count, None, sum), self.parts(), 100 * len(self.order)
        )

    def beats_tiles(self) -> bool:
        """By a pilot on some leaves. In many intrinsic dimensions, boxes bound little."""
        n, leaves = self.boxes.n_points, len(self._leaf_starts)
        picked = self.boxes.first_leaf + np.arange(_PILOT_LEAVES) * leaves // _PILOT_LEAVES
        cost = _POINTS_PER_VISIT * (1 + self.boxes.low.shape[1] / AXES_THAT_DOUBLE)
        scratch, visits = np.empty(n), 0
        for leaf in picked.tolist():
            visits += estimate_degrees(self.boxes, leaf, leaf + 1, _STRATUM_SHARE, scratch)
            if cost * visits > _PILOT_LEAVES * n:
                return False
        return True

    def rough_degrees(self, passes: Passes) -> Floats:
        """Unbiased but for outliers, and within a few percent. In the user's order."""
        degrees, end = np.empty(self.boxes.n_points), len(self.boxes.first)

        def estimate(begin: int, _: None) -> None:
            stop = min(begin + _LEAVES_PER_TASK, end)
            estimate_degrees(self.boxes, begin, stop, _STRATUM_SHARE, degrees)

        tasks = range(self.boxes.first_leaf, end, _LEAVES_PER_TASK)
        passes.on_threads(Pass("counting", estimate, None, list), tasks, 100 * len(degrees))
        return degrees[self.places]

    def weights(self, u: Ints, v: Ints) -> Floats:
        """Between points that are numbered as the user's."""
        places, out = self.places, np.empty(len(u))
        in_chunks(lambda at: weigh_pairs(self.boxes, places[u[at]], places[v[at]], out[at]), len(u))
        return out

    def lightest(self) -> float:
        """A lower bound on all weights."""
        _, _, low, high, narrowness, _, n, _, gamma, is_squared = self.boxes
        with np.errstate(over="ignore"):
            distance = ((high[n] - low[n]) ** (1 + is_squared)).sum()
            return math.exp(-1.001 * gamma * distance * narrowness[:n].max() ** 2)

    def share_of_edges(self) -> float:
        """Among all pairs, roughly."""
        _, _, low, _, narrowness, _, n, _, gamma, is_squared = self.boxes
        others, counts = np.random.default_rng(0).permutation(n)[: 2**16], []
        for point in others[:_COUNTED_POINTS]:
            with np.errstate(over="ignore"):
                distances = (np.abs(low[others] - low[point]) ** (1 + is_squared)).sum(axis=1)
                exponents = gamma * distances * narrowness[others] * narrowness[point]
            counts.append(np.count_nonzero(np.exp(-exponents)) - 1)
        return float(np.mean(counts)) / (len(others) - 1)

    def brackets(
        self, parts: Floats, component: Ints, paths: AnchorPaths, rows: Floats
    ) -> Brackets:
        """All are in the tree's order."""
        n, count = self.boxes.n_points, len(self.boxes.first)
        offset, radius = np.zeros((count - n, rows.shape[1])), np.zeros(count)
        found = Brackets(
            self.over_boxes(np.maximum, parts), component, *paths, rows, offset, radius
        )
        self._by_level(partial(enclose_drops, self.boxes, found), rows.size)
        return found

    def no_brackets(self) -> Brackets:
        n = self.boxes.n_points
        return self.brackets(
            np.zeros(n), np.zeros(n, np.int32), AnchorPaths.none(n), np.zeros((n, 0))
        )

    def _by_level(self, kernel: Callable[[int, int], None], work: int) -> None:
        n = self.boxes.n_points
        levels = [(n + 2**level, n + 2 ** (level + 1)) for level in range(self._levels + 1)]
        parallel_map(lambda level: kernel(*level), levels, work)

    def parts(self) -> list[Ints]:
        """The pairs of boxes that each task starts from. They depend on the size alone."""
        n = self.boxes.n_points
        level = min(
            max(round(math.log2(n / _POINTS_PER_PART)), 1), _MOST_TREE_PARTS.bit_length() - 1
        )
        count = 2 ** min(level, self._levels)
        a, b = np.triu_indices(count)
        owners = np.where((a + b) % 2, b, a)
        return [n + count + np.column_stack([a, b])[owners == part] for part in range(count)]


def tree_if_quicker(
    points: Any, gamma: float, is_squared: bool, widths: Floats | None
) -> Tree | None:
    if not isinstance(points, np.ndarray) or len(points) < _FEWEST_POINTS:
        return None
    tree = Tree(points, gamma, is_squared, widths)
    return tree if tree.beats_tiles() else None
