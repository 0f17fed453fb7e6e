"""A graph whose adjacency matrix is computed, or read, one square tile at a time.

The matrix is symmetric, so a pass visits only the tiles on and above the diagonal, and each edge
once. It takes time in proportion to all pairs of nodes, but a task holds one tile at a time. An
edge's coin is a hash of the seed and of its two ends, so the sample does not depend on which task
visits which tile.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._graph.base import Potentials
from .._graph.edge_arrays import NO_LOOPS, Edges, Loops, check_weights
from .._graph.edge_list import EdgeList, concatenated
from .._graph.passes import Pass, Passes, has_dask_client
from .._graph.scaling import standard_scale
from .._runtime.lanes import panel_like
from .._runtime.threads import BLOCK, stop_if_cancelled
from .._runtime.types import Floats, Ints, Mask, Panel
from .base import Part, Sieve, UnformedGraph, add_up, count_parts
from .kernel.points import DensePoints
from .loops import tiles

Tile = tuple[slice, slice]

# To find these two again, time `python -m benchmarks --only unformed`.
TILE_SIDE = 320  # A tile of this side stays in the cache, and outlasts the Python calls around it.
_NODES_PER_PART = 1500  # A pass has about one part for every so many nodes.


class Weights(ABC):
    """The source of the tiles."""

    n_nodes: int
    loops: Loops = NO_LOOPS
    may_travel = True  # May it be sent to Dask's workers?

    @abstractmethod
    def tile(self, rows: slice, columns: slice, scratch: Floats) -> Floats:
        """Return a C-ordered block that the caller may overwrite. It may lie in `scratch`."""

    def check_unchanged(self) -> None:  # noqa: B027
        """Raise if the user has written to the source. This is called before each pass."""

    def checked_tile(self, rows: slice, columns: slice, scratch: Floats) -> Floats:
        """Return a tile for the first pass, or raise if it is invalid or unlike its mirror."""
        return self.tile(rows, columns, scratch)


class TiledGraph(UnformedGraph):
    """The constructor makes the first pass, which checks the weights and finds the degrees."""

    def __init__(self, weights: Weights, labels: Sequence[Hashable], passes: Passes) -> None:
        self._weights = weights
        self.labels = labels
        self.passes = passes
        self.n_nodes = weights.n_nodes
        self.loops = weights.loops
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
        visit = Pass("forming", _TiledPart.edges, among, partial(concatenated, self.n_nodes))
        edges = self.run(visit)
        order = np.argsort(edges.u, kind="stable")  # A matrix is read row by row too.
        u, v = edges.u[order], edges.v[order]
        return EdgeList(Edges(self.n_nodes, u, v, edges.weights[order], self.loops), self.labels)


def tile_parts(n_nodes: int) -> list[range]:
    """Divide the tiles' numbers into equal ranges, which depend on the graph's size alone."""
    tiles_per_side = -(-n_nodes // TILE_SIDE)
    n_tiles = tiles_per_side * (tiles_per_side + 1) // 2
    n_parts = max(min(count_parts(n_nodes, _NODES_PER_PART), n_tiles), 1)
    cuts = [n_tiles * part // n_parts for part in range(n_parts + 1)]
    return [range(first, stop) for first, stop in pairwise(cuts)]


def tiles_in(numbers: range, n_nodes: int) -> Iterator[Tile]:
    """Yield the tiles with these numbers. The upper triangle is numbered column by column."""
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
    """What the first pass learns, in the user's units."""

    degrees: Floats
    edges: int
    lightest: float
    heaviest: float


def _merge_censuses(censuses: list[Census]) -> Census:
    with np.errstate(over="ignore"):
        degrees, edges = add_up([(census.degrees, census.edges) for census in censuses])
    lightest = min(census.lightest for census in censuses)
    heaviest = max(census.heaviest for census in censuses)
    return Census(degrees, edges, lightest, heaviest)


def _on_part(
    weights: Weights, scale: float, task: Callable[[Part, Any], Any], numbers: range, shared: Any
) -> Any:
    return task(_TiledPart(weights, scale, numbers), shared)


class _TiledPart:
    """The tiles that one task visits."""

    def __init__(self, weights: Weights, scale: float, numbers: range) -> None:
        self._weights = weights
        self._scale = scale
        self._numbers = numbers
        self._n_nodes = weights.n_nodes

    def census(self, _: None) -> Census:
        degrees = np.zeros(self._n_nodes)
        n_edges = 0
        extreme_bits: list[np.uint64] = []
        for rows, columns, tile in self._tiles(self._weights.checked_tile):
            row_degrees = np.zeros(len(tile))
            count, lightest, heaviest = tiles.take_census(tile, row_degrees, degrees[columns])
            with np.errstate(over="ignore"):
                degrees[rows] += row_degrees
            if count:
                n_edges += count
                extreme_bits += [lightest, heaviest]
        extremes = np.array(extreme_bits, np.uint64).view(float)
        return Census(degrees, n_edges, extremes.min(initial=math.inf), extremes.max(initial=0))

    def edges(self, among: Mask | None) -> EdgeList:
        """List all edges, or those among these nodes, in the user's units."""
        pieces = []
        for rows, columns, tile in self._tiles(self._weights.tile):
            wanted = tile if among is None else tile * np.outer(among[rows], among[columns])
            u, v, weights = _edges_at(rows, columns, tile, np.flatnonzero(wanted))
            pieces.append(EdgeList.unchecked(self._n_nodes, u, v, weights))
        return concatenated(self._n_nodes, pieces)

    def candidates(self, sieve: Sieve) -> Iterator[tuple[EdgeList, Floats]]:
        # An edge's score is bounded through its ends' parts and the distance of their points.
        parts, points = sieve.scorer.envelope()
        space = DensePoints(points)
        scratch = new_scratch()
        marks = np.empty(TILE_SIDE**2, bool)
        batch: list[tuple[Ints, Ints, Floats]] = []
        batch_size = 0
        for rows, columns, tile in self._tiles(self._weights.tile):
            is_candidate = marks[: tile.size].reshape(tile.shape)
            first_key = rows.start * self._n_nodes + columns.start
            tiles.mark_candidates(
                tile,
                space.distances(rows, columns, scratch),
                parts[rows],
                parts[columns],
                self._scale,
                sieve.rate,
                sieve.scorer.floor,
                sieve.seed,
                first_key,
                self._n_nodes,
                is_candidate,
            )
            u, v, weights = _edges_at(rows, columns, tile, np.flatnonzero(is_candidate))
            batch.append((u, v, weights))
            batch_size += len(u)
            if batch_size >= BLOCK:
                yield self._with_coins(batch, sieve.seed)
                batch = []
                batch_size = 0
        if batch:
            yield self._with_coins(batch, sieve.seed)

    def multiply(self, panels: Sequence[Potentials]) -> list[Panel]:
        outs = [panel_like(x) for _, x in panels]
        # A mild scale is applied to the sums, which is quicker than applying it to every tile.
        is_mild = 1e-9 < self._scale < 1e9
        for rows, columns, tile in self._tiles(self._weights.tile):
            if not is_mild:
                tile *= self._scale
            for (paths, x), out in zip(panels, outs, strict=True):
                if x.ndim == 1 and paths.indptr[rows.start] == paths.indptr[rows.stop]:
                    tiles.add_plain_currents(tile, x[rows], x[columns], out[rows], out[columns])
                else:
                    tiles.add_tile_currents(tile, rows.start, columns.start, *paths, x, out)
        if is_mild:
            for out in outs:
                out *= self._scale
        return outs

    def _tiles(
        self, source: Callable[[slice, slice, Floats], Floats]
    ) -> Iterator[tuple[slice, slice, Floats]]:
        """Yield each tile with its rows and columns, and with zeros on and below the diagonal."""
        scratch = new_scratch()
        for rows, columns in tiles_in(self._numbers, self._n_nodes):
            stop_if_cancelled()
            tile = source(rows, columns, scratch)
            if rows == columns:
                tile[np.tri(len(tile), dtype=bool)] = 0
            yield rows, columns, tile

    def _with_coins(
        self, batch: list[tuple[Ints, Ints, Floats]], seed: np.uint64
    ) -> tuple[EdgeList, Floats]:
        """Join the candidates of several tiles into one scaled list, and add their coins."""
        u, v, weights = map(np.concatenate, zip(*batch, strict=True))
        coins = tiles.coins_of(seed, u * self._n_nodes + v, np.empty(len(u)))
        return EdgeList.unchecked(self._n_nodes, u, v, weights * self._scale), coins


def _edges_at(rows: slice, columns: slice, tile: Floats, flat: Ints) -> tuple[Ints, Ints, Floats]:
    """Return the ends and the weights of the edges at these flat positions in the tile."""
    width = tile.shape[1]
    row = flat // width
    column = flat - row * width
    return row + rows.start, column + columns.start, tile.ravel()[flat]
