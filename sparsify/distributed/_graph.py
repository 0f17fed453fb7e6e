"""A Dask frame as a graph: partitions of edges that add up, on nodes numbered from 0.

A Laplacian is the sum of its rows' Laplacians, so a pass can take each partition as it stands. A
row's coin is a hash of its ends and its weight, so a sample does not depend on the partitions.

That fails in two cases: the two directions of an edge may have to be compared, and equal rows share
one coin. Only then are the rows of each edge brought together by a shuffle. A frame that lists
every edge both ways with equal weights needs none, since its upward rows are the graph.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._graph.base import Potentials
from .._graph.edge_arrays import Loops, pair_keys
from .._graph.edge_list import EdgeList, concatenated
from .._graph.passes import Pass, Passes, dask_tasks, has_dask_client
from .._graph.scaling import middle_exponent
from .._io.columns.edges import Choice
from .._io.listings import check_symmetrize, combine, partly_mirrored
from .._runtime.extras import need
from .._runtime.loops.hashing import edge_coins
from .._runtime.types import Floats, Ints, Mask, Outcome, Panel
from .._runtime.warning import warn
from .._unformed.base import Sieve, UnformedGraph
from ._census import Census, merge_censuses, read_rows, take_census
from ._columns import choose_columns
from ._loops.exact_sums import Sums
from ._store import fetched, stored

CHANGED = "{} changed between two passes; store the edges first, with persist() or to_parquet()"

_EQUAL = 1e-6  # The two directions of an edge may differ by this share.
_ROUND_OFF = 1e-13  # A sum of degrees may be off by this share.
_FAN_IN = 8  # One task merges the outcomes of this many others.
# The share of a sample that may be pairs of equal rows. Among very many rows a few are equal by
# chance, and add too little variance to be worth a shuffle.
_CHANCE_TWINS = 1e-5


class _Reading(NamedTuple):
    """How a worker turns rows into edges."""

    ids: np.ndarray
    exponent: int  # Weights are divided by this power of two.
    symmetrize: str | None
    upward_only: bool = False  # If so, only rows from a smaller id to a larger one are read.


class _Partition(NamedTuple):
    edges: EdgeList

    def candidates(self, sieve: Sieve) -> Iterator[tuple[EdgeList, Floats]]:
        edges = self.edges
        coins = edge_coins(sieve.seed, edges.u, edges.v, _tags(edges), np.empty(edges.n_edges))
        yield edges, coins

    def multiply(self, panels: Sequence[Potentials]) -> list[Panel]:
        return self.edges.multiply(panels)


class RepeatedEdge(Exception):
    """A sample holds equal rows, which shared one coin where each needs its own."""


class PartitionedGraph(UnformedGraph):
    """Weights and `degrees` are in units of 2**exponent.

    Until `is_merged`, edges may still stand in several rows, which `n_edges` counts.
    `downward` has the `pair_keys` of the sampled edges that run from the larger id to the smaller.
    """

    def __init__(
        self,
        ddf: Any,
        columns: tuple[Choice, Choice, Choice],
        symmetrize: str | None,
        passes: Passes,
    ) -> None:
        check_symmetrize(symmetrize)
        if not isinstance(ddf, need("dask.dataframe", "distributed").DataFrame):
            raise TypeError(
                f"expected a Dask DataFrame, not {type(ddf).__name__}; a pandas frame can go "
                "straight to sparsify"
            )
        chosen = choose_columns(ddf, *columns)
        # A result has these columns, for the two ends and the weights.
        self.names = chosen if len(chosen) == 3 else [*chosen, "weight"]
        self.passes = passes
        self._parts = _numbered(ddf[chosen].to_delayed())
        self._edges_of: Callable[..., EdgeList] = _edges_from_rows
        self.is_merged = False
        self.downward = np.zeros(0, np.int64)

        visit = Pass("counting", _census_of_part, None, merge_censuses)
        census = passes.on_dask(visit, self._parts, _FAN_IN)
        self.ids = census.ids
        self.n_nodes = len(census.ids)
        self.labels = range(self.n_nodes)
        degrees = census.degrees.rounded()
        self.users_loops = Loops(census.looped.astype(np.int32), census.loops.rounded())
        _check_finite_sums(self.ids, degrees, self.users_loops)
        self.n_edges = census.upward + census.downward
        self.exponent = 0
        if self.n_edges:
            extremes = EdgeList.checked([0, 0], [1, 2], [census.lightest, census.heaviest])
            self.exponent = middle_exponent(extremes)

        self._reading = _Reading(self.ids, self.exponent, symmetrize)
        if symmetrize == "mean":  # The mean of two directions is the sum of their halves.
            self._reading = _Reading(self.ids, self.exponent + 1, "sum")
        self.degrees = np.ldexp(degrees, -self._reading.exponent)
        self._resolve_directions_and_repeats(census)

    def _resolve_directions_and_repeats(self, census: Census) -> None:
        """Skip the rows that mirror others, and merge the rows of each edge if that is needed."""
        symmetrize = self._reading.symmetrize
        is_two_way = bool(census.upward and census.downward)
        is_mirrored = is_two_way and census.imbalance == 0
        if is_mirrored:
            self.n_edges = census.upward
            self._reading = self._reading._replace(upward_only=True)
            if symmetrize == "sum":  # Then each row counts for its mirror image too.
                self._reading = self._reading._replace(exponent=self._reading.exponent - 1)
            else:
                self.degrees = self.degrees / 2

        may_clash = is_two_way and not is_mirrored and symmetrize != "sum"
        rows_per_edge = 2 if is_mirrored else 1
        if may_clash or census.pairs.shows_repeats(rows_per_edge):
            listed_weight = self.degrees.sum()
            self.merge_rows()
            # A mirrored pair of rows loses half its weight, and repeats in one direction lose none.
            share = self.degrees.sum() / listed_weight
            if symmetrize is None and may_clash and 0.5 + _EQUAL < share < 1 - _ROUND_OFF:
                warn(partly_mirrored(f"{2 * (1 - share):.2%} of the rows' weight"))

    def run(self, visit: Pass) -> Any:
        task = partial(_on_edges, self._edges_of, visit.task)
        visit = visit._replace(task=task, shared=(self._reading, visit.shared))
        return self.passes.on_dask(visit, self._parts, _FAN_IN)

    def fits_in(self, size: float) -> bool:
        return self.n_edges <= size  # The size is a limit on the driver's memory.

    def merged(self, terms: EdgeList) -> EdgeList:
        return EdgeList.checked(terms.u, terms.v, terms.weights, terms.n_nodes)

    def with_merged_rows(
        self, work: Callable[[np.random.Generator], Outcome], seed: int
    ) -> Outcome:
        """Do the work, and if its sample holds equal rows, merge the rows and start again.

        The outcome is the same as if the repeats had been seen beforehand.
        """
        try:
            return work(np.random.default_rng(seed))
        except RepeatedEdge:
            self.merge_rows()
            return work(np.random.default_rng(seed))

    def formed(self, among: Mask | None = None) -> EdgeList:
        visit = Pass("collecting", _edges_among, among, partial(concatenated, self.n_nodes))
        edges = self.run(visit)
        edges, _ = self.canonical(edges, edges.weights)
        return EdgeList.checked(edges.u, edges.v, edges.weights, self.n_nodes)

    def canonical(self, terms: EdgeList, scores: Floats) -> tuple[EdgeList, Floats]:
        """Turn the terms upward and sort them, so that the order of the rows has no effect.

        Raises `RepeatedEdge` if more rows shared a coin than chance explains.
        """
        keys = pair_keys(self.n_nodes, terms.u, terms.v)
        self.downward = np.append(self.downward, keys[terms.u > terms.v])
        order = np.argsort(keys)
        is_repeat = np.diff(keys[order]) == 0
        if self.is_merged and is_repeat.any():
            raise ValueError(CHANGED.format("the frame"))

        # Several rows of one edge are sorted by weight.
        places = np.flatnonzero(np.append(is_repeat, False) | np.append(False, is_repeat))
        rows = order[places]
        rows = rows[np.lexsort((terms.weights[rows], keys[rows]))]
        order[places] = rows

        # Twins are two rows with the same ends and the same tag.
        tags = _tags(terms.take(rows))
        twins = np.flatnonzero((np.diff(keys[rows]) == 0) & (np.diff(tags) == 0))
        has_triplets = (np.diff(twins) == 1).any()
        if len(twins) > _CHANCE_TWINS * len(keys) or has_triplets:
            raise RepeatedEdge
        return terms.take(order).upward(), scores[order]

    def merge_rows(self) -> None:
        """Bring each edge's rows together by one shuffle, and store the sums for later passes."""
        frames = need("dask.dataframe", "distributed")
        task = partial(_on_edges, _edges_from_rows, _keyed_by_pair)
        keyed = dask_tasks(self._parts, task, (self._reading, None))
        meta = {"pair": np.int64, "weight": float}
        method = "tasks" if has_dask_client() else None  # A cluster's default takes twice as long.
        frame = frames.from_delayed(keyed, meta, verify_meta=False)
        frame = frame.shuffle("pair", ignore_index=True, shuffle_method=method)
        parts = stored(self, _numbered(frame.to_delayed()), _merge_rows_of_pairs, self._reading)
        self._parts = _numbered(parts)
        self._edges_of = _edges_from_store

        visit = Pass("matching rows", _count_stored, None, _merge_counts)
        self.n_edges, degrees = self.passes.on_dask(visit, self._parts, _FAN_IN)
        self.degrees = degrees.rounded()
        self.downward = self.downward[:0]
        self.is_merged = True


def _check_finite_sums(ids: np.ndarray, degrees: Floats, loops: Loops) -> None:
    sums = np.append(degrees, loops.weights)
    if np.isinf(sums).any():
        node = np.append(ids, ids[loops.nodes]).tolist()[sums.argmax()]
        raise ValueError(
            f"the weights at node {node!r} add up to more than float64 holds; "
            "divide all weights by a common factor"
        )


def _tags(edges: EdgeList) -> Ints:
    """Return the leading 32 bits of each weight's mantissa.

    Rows of one edge that differ in these bits get coins of their own.
    """
    bits = np.ascontiguousarray(edges.weights).view(np.int64)
    return (bits >> 20) & (2**32 - 1)


def _numbered(partitions: list[Any]) -> list[list[Any]]:
    """Pair each partition with its number, in a list, since Dask would take a tuple for a task."""
    return [[partition, number] for number, partition in enumerate(partitions)]


def _census_of_part(part: list[Any], _: None) -> Census:
    frame, number = part
    return take_census(frame, number)


def _on_edges(edges_of: Any, task: Any, part: list[Any], shared: Any) -> Any:
    """Turn a numbered partition into edges, and run a pass's task on them."""
    partition, number = part
    reading, argument = shared
    return task(_Partition(edges_of(partition, number, reading)), argument)


def _edges_among(partition: _Partition, among: Mask | None) -> EdgeList:
    return partition.edges.formed(among)


def _edges_from_rows(frame: Any, number: int, reading: _Reading) -> EdgeList:
    """Read a partition of the user's frame as edges on the graph's nodes, and in its units."""
    import pandas as pd

    ids, u, v, weights = read_rows(frame, number)
    new_index = pd.Index(reading.ids).get_indexer(ids).astype(np.int32)
    if new_index.min(initial=0) < 0:
        raise ValueError(CHANGED.format(f"partition {number}"))
    is_edge = u < v if reading.upward_only else u != v
    is_edge &= weights > 0
    if not is_edge.all():
        u, v, weights = u[is_edge], v[is_edge], weights[is_edge]
    half = -reading.exponent // 2  # The whole power may be beyond float64.
    weights = weights * 2.0**half * 2.0 ** (-reading.exponent - half)
    return EdgeList.unchecked(len(reading.ids), new_index[u], new_index[v], weights)


def _keyed_by_pair(partition: _Partition, _: None) -> Any:
    """Return a frame of pair keys and weights, in which a downward row's weight is negative."""
    import pandas as pd

    edges = partition.edges
    signed = np.where(edges.u < edges.v, edges.weights, -edges.weights)
    return pd.DataFrame({"pair": pair_keys(edges.n_nodes, edges.u, edges.v), "weight": signed})


def _edges_from_store(part: Any, number: int, reading: _Reading) -> EdgeList:
    return fetched(part)


def _count_stored(part: list[Any], _: None) -> tuple[int, Sums]:
    """Return the number of edges in a stored partition, and their share of the degrees."""
    edges = fetched(part[0])
    return edges.n_edges, Sums.of(edges.weights, [edges.u, edges.v], edges.n_nodes)


def _merge_counts(parts: list[tuple[int, Sums]]) -> tuple[int, Sums]:
    counts, degrees = zip(*parts, strict=True)
    nodes = np.arange(len(degrees[0].places))
    return sum(counts), Sums.merged(list(degrees), [nodes] * len(parts), len(nodes))


def _merge_rows_of_pairs(part: list[Any], reading: _Reading) -> EdgeList:
    """Return one edge for each pair in a shuffled partition, whose rows come in any order.

    An edge runs upward unless all its rows run down.
    """
    import pandas as pd

    frame = part[0]
    pair_of_row, pairs = pd.factorize(frame["pair"].to_numpy())
    signed = frame["weight"].to_numpy()

    def sum_by_pair(rows: Mask) -> Floats:
        if not rows.any():
            return np.zeros(len(pairs))
        return Sums.of(np.abs(signed[rows]), [pair_of_row[rows]], len(pairs)).rounded()

    is_down = signed < 0
    up = sum_by_pair(~is_down)
    down = sum_by_pair(is_down)
    u, v = (end.astype(np.int32) for end in np.divmod(pairs, len(reading.ids)))
    u, v = np.where(up > 0, u, v), np.where(up > 0, v, u)

    def name(edge: int) -> str:
        return str(tuple(reading.ids[[u[edge], v[edge]]].tolist()))

    # The directions are combined in the user's units, which messages must show.
    up = np.ldexp(up, reading.exponent)
    down = np.ldexp(down, reading.exponent)
    combine(up, down, u == v, reading.symmetrize, name)
    return EdgeList.unchecked(len(reading.ids), u, v, np.ldexp(up, -reading.exponent))
