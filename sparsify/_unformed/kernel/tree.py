"""A k-d tree over the points of a kernel, and what it tells without visiting the pairs.

A kernel falls with distance, so the gap between two boxes bounds all weights between their points.
Far boxes can therefore be handled whole, and only near ones are split further.

Each box is halved at the median of its widest axis, so all leaves lie on one level. Arrays over
the boxes hold the n points first, then one unused entry, and then the levels from the root down;
see `loops/boxes.py`.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..._graph.base import AnchorPaths
from ..._graph.passes import Pass, Passes
from ..._runtime.caching import cached_property
from ..._runtime.threads import (
    BLOCK,
    MOST_BLOCKS,
    in_chunks,
    parallel_map,
    parallel_ranges,
    stop_if_cancelled,
)
from ..._runtime.types import Floats, Ints
from ..base import count_parts
from ..loops.box_plans import Balls, count_edges_between, measure_radii
from ..loops.boxes import Boxes, Brackets, enclose_drops, estimate_degrees, split_boxes, weigh_pairs

# To find these again, run `python -m benchmarks --only kernels`, and watch the time and the error.
_LEAF_POINTS = 16  # A leaf has at most so many points.
_STRATUM_SHARE = 0.05  # One sampled point stands for at most this share of a degree.
_FEWEST_POINTS = 4000  # Fewer points always go by tiles.
# The tree wins if the points are this many times the visits that the degrees of a leaf take.
_POINTS_PER_VISIT = 3.3
# Each so many axes add as much again to that, since tiles compute their distances more quickly.
AXES_THAT_DOUBLE = 100
# A walk over pairs of boxes has about one part for every so many points. More parts serve more
# threads, but no expansion spans two of them, which shows in the `Plan.cost` of a wide kernel.
_POINTS_PER_PART = 4000


class Tree:
    """The points in the tree's order, and the boxes over them.

    The user's point `order[i]` stands at place i, and the user's point i at `places[i]`.
    `widths` are those of a self-tuning kernel, and None for any other.
    """

    def __init__(
        self, points: Floats, gamma: float, is_squared: bool, widths: Floats | None
    ) -> None:
        n = len(points)
        self.is_local = widths is not None
        self.is_gaussian = is_squared and not self.is_local
        self._levels = max(math.ceil(math.log2(n / _LEAF_POINTS)), 0)
        n_leaves = 2**self._levels

        points = points.copy()
        self.order = np.arange(n, dtype=np.int32)
        first, stop = _split_into_boxes(points, self.order, self._levels)
        self._leaf_starts = first[n_leaves:]
        self.places = np.empty(n, np.int32)
        self.places[self.order] = np.arange(n)

        low = self.over_boxes(np.minimum, points)
        high = self.over_boxes(np.maximum, points)
        with np.errstate(over="ignore"):
            extent = np.concatenate([np.full(n, -1.0), (high[n:] - low[n:]).max(axis=1)])
        ordered_widths = np.ones(n) if widths is None else widths[self.order]
        self.boxes = Boxes(
            first=np.append(np.arange(n), first),
            stop=np.append(np.arange(1, n + 1), stop),
            low=low,
            high=high,
            narrowness=1 / self.over_boxes(np.maximum, ordered_widths),
            extent=extent,
            n_points=n,
            first_leaf=n + n_leaves,
            gamma=gamma,
            is_squared=is_squared,
        )

    def over_boxes(self, extreme: np.ufunc, values: Floats) -> Floats:
        """Return the points' values, followed by the extreme of those in each box."""
        levels = [extreme.reduceat(values, self._leaf_starts)]
        while len(levels[-1]) > 1:
            levels.append(extreme(levels[-1][::2], levels[-1][1::2]))
        # The root's value also fills the unused entry before it.
        return np.concatenate([values, levels[-1], *levels[::-1]])

    @cached_property
    def balls(self) -> Balls:
        """A ball around the points of each box."""
        boxes = self.boxes
        low, high = boxes.low, boxes.high
        balls = Balls(
            centre=np.where(low == high, low, low / 2 + high / 2),
            radius=np.zeros(len(low)),
            narrowest=self.over_boxes(np.maximum, boxes.narrowness[: boxes.n_points]),
        )
        self._run_on_each_level(partial(measure_radii, boxes, balls), low.size)
        return balls

    def count_edges(self, passes: Passes) -> int:
        """Count the pairs of points whose weight does not underflow."""

        def count(part: Ints, _: None) -> int:
            total = 0
            for a, b in part.tolist():
                stop_if_cancelled()
                total += count_edges_between(self.boxes, self.balls, a, b)
            return total

        visit = Pass("counting", count, None, sum)
        return passes.on_threads(visit, self.parts(), 100 * len(self.order))

    def beats_tiles(self) -> bool:
        """Tell from a few leaves whether the tree is quicker than tiles.

        In many intrinsic dimensions it is not, since boxes then bound little.
        """
        n = self.boxes.n_points
        picked = [run.start for run in self._runs_of_leaves()]
        cost_per_visit = _POINTS_PER_VISIT * (1 + self.boxes.low.shape[1] / AXES_THAT_DOUBLE)
        scratch = np.empty(n)
        visits = 0
        for leaf in picked:
            visits += estimate_degrees(self.boxes, leaf, leaf + 1, _STRATUM_SHARE, scratch)
            if cost_per_visit * visits > len(picked) * n:
                return False
        return True

    def rough_degrees(self, passes: Passes) -> Floats:
        """Estimate the degrees, in the user's order.

        They are within a few percent, and unbiased except at outliers.
        """
        degrees = np.empty(self.boxes.n_points)

        def estimate(leaves: range, _: None) -> None:
            estimate_degrees(self.boxes, leaves.start, leaves.stop, _STRATUM_SHARE, degrees)

        visit = Pass("counting", estimate, None, list)
        passes.on_threads(visit, self._runs_of_leaves(), 100 * len(degrees))
        return degrees[self.places]

    def weights(self, u: Ints, v: Ints) -> Floats:
        """Return the weights between pairs of points, which have the user's numbers."""
        out = np.empty(len(u))

        def weigh(chunk: slice) -> None:
            weigh_pairs(self.boxes, self.places[u[chunk]], self.places[v[chunk]], out[chunk])

        in_chunks(weigh, len(u))
        return out

    def lightest(self) -> float:
        """Return a lower bound on all weights, from the diagonal of the root's box."""
        boxes = self.boxes
        n = boxes.n_points
        power = 2 if boxes.is_squared else 1
        with np.errstate(over="ignore"):
            distance = ((boxes.high[n] - boxes.low[n]) ** power).sum()
            return math.exp(-1.001 * boxes.gamma * distance * boxes.narrowness[:n].max() ** 2)

    def share_of_edges(self) -> float:
        """Estimate the share of all pairs whose weight does not underflow, from random pairs.

        There are more of these than points. So a graph with d edges for each point has 2d or more
        among them, and only one that is small enough to be formed gets a poor estimate.
        """
        n = self.boxes.n_points
        rng = np.random.default_rng(0)
        u = rng.integers(n, size=n + BLOCK)
        v = (u + rng.integers(1, n, size=len(u))) % n
        return np.count_nonzero(self.weights(u, v)) / len(u)

    def brackets(
        self, parts: Floats, component: Ints, paths: AnchorPaths, rows: Floats
    ) -> Brackets:
        """Extend a scorer's bounds from points to boxes. All arguments are in the tree's order."""
        n_boxes = len(self.boxes.first)
        brackets = Brackets(
            part=self.over_boxes(np.maximum, parts),
            component=component,
            indptr=paths.indptr,
            anchors=paths.anchors,
            rows=rows,
            offset=np.zeros((n_boxes - self.boxes.n_points, rows.shape[1])),
            radius=np.zeros(n_boxes),
        )
        self._run_on_each_level(partial(enclose_drops, self.boxes, brackets), rows.size)
        return brackets

    def no_brackets(self) -> Brackets:
        """Return brackets of zero, for a walk that uses no scores."""
        n = self.boxes.n_points
        return self.brackets(
            np.zeros(n), np.zeros(n, np.int32), AnchorPaths.none(n), np.zeros((n, 0))
        )

    def parts(self) -> list[Ints]:
        """Return the pairs of boxes that each task starts from. They depend on the size alone."""
        n = self.boxes.n_points
        # The pairs grow with the square of the parts, so those are limited. All three counts are
        # powers of two, and so the least of them is that of the boxes on one level.
        n_parts = min(count_parts(n, _POINTS_PER_PART), MOST_BLOCKS, 2**self._levels)
        # Each box of that level has a part, and each pair goes to the part of one of its two boxes.
        a, b = np.triu_indices(n_parts)
        owners = np.where((a + b) % 2, b, a)
        pairs = n + n_parts + np.column_stack([a, b])
        return [pairs[owners == part] for part in range(n_parts)]

    def _runs_of_leaves(self) -> list[range]:
        """Divide the leaves into runs, with about as many runs as there are leaves in each."""
        length = 2 ** math.ceil(self._levels / 2)
        starts = range(self.boxes.first_leaf, len(self.boxes.first), length)
        return [range(start, start + length) for start in starts]

    def _run_on_each_level(self, loop: Callable[[int, int], None], work: int) -> None:
        """Call `loop(begin, end)` on the boxes of each level, in parallel."""
        n = self.boxes.n_points
        levels = [(n + 2**level, n + 2 ** (level + 1)) for level in range(self._levels + 1)]
        parallel_map(lambda level: loop(*level), levels, work)


def _split_into_boxes(points: Floats, order: Ints, levels: int) -> tuple[Ints, Ints]:
    """Rearrange `points` and `order` in place, and return where each box starts and stops.

    Here box 1 is the root, and box k has the children 2k and 2k + 1.
    """
    n = len(points)
    first, stop = np.zeros((2, 2 ** (levels + 1)), np.int64)
    stop[1] = n
    for level in range(levels):
        count = 2**level
        parents = slice(count, 2 * count)
        children = slice(2 * count, 4 * count)
        split = partial(split_boxes, points, order, first[parents], stop[parents])
        parallel_ranges(split, count, n)
        middles = (first[parents] + stop[parents]) // 2
        first[children] = np.column_stack([first[parents], middles]).ravel()
        stop[children] = np.column_stack([middles, stop[parents]]).ravel()
    return first, stop


def is_large(n_points: int) -> bool:
    """Are these so many points that looking at a few of them costs little beside a pass?"""
    return n_points >= _FEWEST_POINTS


def tree_if_quicker(
    points: Any, gamma: float, is_squared: bool, widths: Floats | None
) -> Tree | None:
    """Return a tree over the points, or None if tiles would be quicker."""
    if not isinstance(points, np.ndarray) or not is_large(len(points)):
        return None
    tree = Tree(points, gamma, is_squared, widths)
    return tree if tree.beats_tiles() else None
