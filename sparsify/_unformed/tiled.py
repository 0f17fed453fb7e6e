"""A graph whose adjacency matrix is computed, or read, one square tile at a time."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._graph.base import Potentials
from .._graph.edge_arrays import NO_LOOPS, Edges, Loops, check_weights
from .._graph.edge_list import EdgeList, concatenated
from .._graph.passes import Pass, Passes, has_dask_client
from .._graph.scaling import standard_scale
from .._runtime.lanes import panel_like
from .._runtime.threads import stop_if_cancelled
from .._runtime.types import Floats, Ints, Mask, Panel
from .base import Part, Sieve, UnformedGraph, add_up
from .kernel.points import DensePoints
from .loops import tiles

Tile = tuple[slice, slice]

# Tuned: `python -m benchmarks --only unformed`.
TILE_SIDE = 320  # A tile stays in the cache, and outlasts the Python calls around it.
_NODES_PER_PART = 1400  # Each part has sums for all nodes, so more parts cost more merging.
_MOST_PARTS = 256
_CANDIDATES_AT_ONCE = 2**16


class Weights(ABC):
    """The source of the tiles."""

    n_nodes: int
    loops: Loops = NO_LOOPS
    may_travel = True  # To Dask's workers.

    @abstractmethod
    def tile(self, rows: slice, columns: slice, scratch: Floats) -> Floats:
        """A C-ordered block that the caller may overwrite, perhaps within `scratch`."""

    def check_unchanged(self) -> None:  # noqa: B027
        """Before each pass, for a source that the user may still write to."""

    def checked_tile(self, rows: slice, columns: slice, scratch: Floats) -> Floats:
        """The same, for the first pass. Raises unless it is valid and equals its mirror image."""
        return self.tile(rows, columns, scratch)


class TiledGraph(UnformedGraph):
    """Only tiles on and above the diagonal are visited. The first pass is made here."""

    def __init__(self, weights: Weights, labels: Sequence[Hashable], passes: Passes) -> None:
        self._weights, self.labels, self.passes = weights, labels, passes
        self.n_nodes, self.loops = weights.n_nodes, weights.loops
        census = self.take_census()
        check_weights(census.degrees, lambda node: f"at {labels[node]!r}, added up,")
        self.n_edges = census.edges
        if census.edges:
            self.scale = standard_scale(census.lightest, census.heaviest)
        self.degrees = census.degrees * self.scale

    def take_census(self) -> "Census":
        return self.run(Pass("counting", _TiledPart.census, None, _merge_censuses))

    def run(self, visit: Pass) -> Any:
        self._weights.check_unchanged()
        visit = visit._replace(task=partial(_on_part, self._weights, self.scale, visit.task))
        parts = tile_parts(self.n_nodes)
        if self._weights.may_travel and has_dask_client():
            return self.passes.on_dask(visit, parts)
        return self.passes.on_threads(visit, parts, self.n_nodes**2 // 8)

    def formed(self, among: Mask | None = None) -> EdgeList:
        edges = self.run(
            Pass("forming", _TiledPart.edges, among, partial(concatenated, self.n_nodes))
        )
        order = np.argsort(edges.u, kind="stable")  # Row by row, as a matrix is read.
        arrays = edges.u[order], edges.v[order], edges.weights[order]
        return EdgeList(Edges(self.n_nodes, *arrays, self.loops), self.labels)


def tile_parts(n_nodes: int) -> list[range]:
    """Equal ranges of the tiles' numbers. They depend on the size alone."""
    side = -(-n_nodes // TILE_SIDE)
    count = side * (side + 1) // 2
    parts = 2 ** round(math.log2(max(n_nodes / _NODES_PER_PART, 2)))
    parts = max(min(parts, _MOST_PARTS, count), 1)
    return [range(count * part // parts, count * (part + 1) // parts) for part in range(parts)]


def tiles_in(numbers: range, n_nodes: int) -> Iterator[Tile]:
    """The upper triangle's tiles are numbered column by column."""
    for number in numbers:
        column = (math.isqrt(8 * number + 1) - 1) // 2
        row = number - column * (column + 1) // 2
        yield (
            slice(row * TILE_SIDE, min((row + 1) * TILE_SIDE, n_nodes)),
            slice(column * TILE_SIDE, min((column + 1) * TILE_SIDE, n_nodes)),
        )


def new_scratch() -> Floats:
    return np.empty(TILE_SIDE**2)


class Census(NamedTuple):
    degrees: Floats
    edges: int
    lightest: float
    heaviest: float


def _merge_censuses(censuses: list[Census]) -> Census:
    with np.errstate(over="ignore"):
        degrees, edges = add_up([census[:2] for census in censuses])
    lightest = min(census.lightest for census in censuses)
    return Census(degrees, edges, lightest, max(census.heaviest for census in censuses))


def _on_part(
    weights: Weights, scale: float, task: Callable[[Part, Any], Any], numbers: range, shared: Any
) -> Any:
    return task(_TiledPart(weights, scale, numbers), shared)


class _TiledPart:
    def __init__(self, weights: Weights, scale: float, numbers: range) -> None:
        self._weights, self._scale, self._numbers = weights, scale, numbers
        self._n_nodes = weights.n_nodes

    def census(self, _: None) -> Census:
        degrees, edges = np.zeros(self._n_nodes), 0
        extremes: list[int] = []
        for rows, columns, tile in self._tiles(self._weights.checked_tile):
            row_degrees = np.zeros(len(tile))
            count, *bits = tiles.take_census(tile, row_degrees, degrees[columns])
            with np.errstate(over="ignore"):
                degrees[rows] += row_degrees
            edges += count
            extremes += bits if count else []
        weights = np.array(extremes, np.uint64).view(float)
        return Census(degrees, edges, weights.min(initial=math.inf), weights.max(initial=0))

    def edges(self, among: Mask | None) -> EdgeList:
        """In the user's units."""
        pieces = []
        for rows, columns, tile in self._tiles(self._weights.tile):
            wanted = tile if among is None else tile * np.outer(among[rows], among[columns])
            listed = _listed(rows, columns, tile, np.flatnonzero(wanted))
            pieces.append(EdgeList.unchecked(self._n_nodes, *listed))
        return concatenated(self._n_nodes, pieces)

    def candidates(self, sieve: Sieve) -> Iterator[tuple[EdgeList, Floats]]:
        n, (parts, points) = self._n_nodes, sieve.scorer.envelope()
        space, scratch, marks = DensePoints(points), new_scratch(), np.empty(TILE_SIDE**2, bool)
        found: list[tuple[Ints, Ints, Floats]] = []
        count = 0
        for rows, columns, tile in self._tiles(self._weights.tile):
            marked = marks[: tile.size].reshape(tile.shape)
            tiles.mark_candidates(
                *(tile, space.distances(rows, columns, scratch), parts[rows], parts[columns]),
                *(self._scale, sieve.rate, sieve.scorer.floor, sieve.seed),
                *(rows.start * n + columns.start, n, marked),
            )
            found.append(_listed(rows, columns, tile, np.flatnonzero(marked)))
            if (count := count + len(found[-1][0])) >= _CANDIDATES_AT_ONCE:
                yield self._with_coins(found, sieve.seed)
                found, count = [], 0
        if found:
            yield self._with_coins(found, sieve.seed)

    def multiply(self, panels: Sequence[Potentials]) -> list[Panel]:
        outs = [panel_like(x) for _, x in panels]
        is_mild = 1e-9 < self._scale < 1e9  # Then it may wait for the sums, which is quicker.
        for rows, columns, tile in self._tiles(self._weights.tile):
            if not is_mild:
                tile *= self._scale
            for (paths, x), out in zip(panels, outs, strict=True):
                if x.ndim == 1 and paths.indptr[rows.start] == paths.indptr[rows.stop]:
                    tiles.add_plain_currents(tile, x[rows], x[columns], out[rows], out[columns])
                else:
                    tiles.add_tile_currents(tile, rows.start, columns.start, *paths, x, out)
        return [np.multiply(out, self._scale, out=out) for out in outs] if is_mild else outs

    def _tiles(
        self, source: Callable[[slice, slice, Floats], Floats]
    ) -> Iterator[tuple[slice, slice, Floats]]:
        scratch = new_scratch()
        for rows, columns in tiles_in(self._numbers, self._n_nodes):
            stop_if_cancelled()
            tile = source(rows, columns, scratch)
            if rows == columns:
                tile[np.tri(len(tile), dtype=bool)] = 0
            yield rows, columns, tile

    def _with_coins(
        self, found: list[tuple[Ints, Ints, Floats]], seed: np.uint64
    ) -> tuple[EdgeList, Floats]:
        u, v, weights = map(np.concatenate, zip(*found, strict=True))
        coins = tiles.coins_of(seed, u * self._n_nodes + v, np.empty(len(u)))
        return EdgeList.unchecked(self._n_nodes, u, v, weights * self._scale), coins


def _listed(rows: slice, columns: slice, tile: Floats, flat: Ints) -> tuple[Ints, Ints, Floats]:
    row = flat // tile.shape[1]
    return row + rows.start, flat - row * tile.shape[1] + columns.start, tile.ravel()[flat]
