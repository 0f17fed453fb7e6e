"""A Dask frame as a graph: partitions of edges that add up, on nodes numbered from 0."""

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
from ._census import merge_censuses, read_rows, take_census
from ._columns import choose_columns
from ._loops.exact_sums import Sums
from ._store import fetched, stored

CHANGED = "{} changed between two passes; store the edges first, with persist() or to_parquet()"

_EQUAL = 1e-6  # The two directions of an edge may differ by this share.
_ROUND_OFF = 1e-13  # Of a sum of degrees.
_FAN_IN = 8
# The share of a sample that may be pairs of equal rows. Among very many rows a few are equal by
# chance, and add too little variance to be worth a shuffle.
_CHANCE_TWINS = 1e-5


class _Reading(NamedTuple):
    """How a worker turns rows into edges."""

    ids: np.ndarray
    exponent: int  # Weights are divided by this power of two.
    symmetrize: str | None
    upward_only: bool = False


class _Partition(NamedTuple):
    edges: EdgeList

    def candidates(self, sieve: Sieve) -> Iterator[tuple[EdgeList, Floats]]:
        edges = self.edges
        yield edges, edge_coins(sieve.seed, edges.u, edges.v, _tags(edges), np.empty(edges.n_edges))

    def multiply(self, panels: Sequence[Potentials]) -> list[Panel]:
        return self.edges.multiply(panels)


class RepeatedEdge(Exception):
    """A sample holds equal rows, which shared one coin where each needs its own."""


class PartitionedGraph(UnformedGraph):
    """Weights and `degrees` are in units of 2**exponent.

    Until `is_merged`, edges may still stand in several rows, which `n_edges` counts.
    `downward` has the `pair_keys` of the sampled edges that run from the larger id to the smaller.
    """

    may_repeat, is_counted = True, False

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
        self.names = [*chosen, "weight"][:3]  # Of the ends and the weights, in a result.
        self.passes, self._parts = passes, _numbered(ddf[chosen].to_delayed())
        census = passes.on_dask(
            Pass("counting", _count, None, merge_censuses), self._parts, _FAN_IN
        )
        self.ids, self.n_nodes = census.ids, len(census.ids)
        self.labels, self.downward = range(self.n_nodes), np.zeros(0, np.int64)
        degrees = census.degrees.rounded()
        self.users_loops = Loops(census.looped.astype(np.int32), census.loops.rounded())
        if np.isinf(heaviest := np.append(degrees, self.users_loops.weights)).any():
            node = np.append(self.ids, self.ids[census.looped]).tolist()[heaviest.argmax()]
            raise ValueError(
                f"the weights at node {node!r} add up to more than float64 holds; "
                "divide all weights by a common factor"
            )
        self.n_edges, self.exponent = census.upward + census.downward, 0
        if self.n_edges:
            extremes = EdgeList.checked([0, 0], [1, 2], [census.lightest, census.heaviest])
            self.exponent = middle_exponent(extremes)
        is_mean, is_two_way = symmetrize == "mean", bool(census.upward and census.downward)
        self.degrees, self.is_merged = np.ldexp(degrees, -self.exponent - is_mean), False
        symmetrize = "sum" if is_mean else symmetrize
        self._reading = _Reading(self.ids, self.exponent + is_mean, symmetrize)
        self._edges_of: Callable[..., EdgeList] = _listed
        if is_mirrored := is_two_way and census.imbalance == 0:
            is_sum = symmetrize == "sum"  # Then each row counts for its mirror image too.
            self._reading = _Reading(self.ids, self._reading.exponent - is_sum, symmetrize, True)
            self.degrees, self.n_edges = self.degrees / (1 if is_sum else 2), census.upward
        may_clash = is_two_way and not is_mirrored and symmetrize != "sum"
        if may_clash or census.pairs.shows_repeats(2 if is_mirrored else 1):
            listed_weight = self.degrees.sum()
            self.merge_rows()
            # A mirrored pair of rows loses half its weight, and repeats in one direction lose none.
            share = self.degrees.sum() / listed_weight
            if symmetrize is None and may_clash and 0.5 + _EQUAL < share < 1 - _ROUND_OFF:
                warn(partly_mirrored(f"{2 * (1 - share):.2%} of the rows' weight"))

    def run(self, visit: Pass) -> Any:
        task, shared = partial(_on_edges, self._edges_of, visit.task), (self._reading, visit.shared)
        return self.passes.on_dask(visit._replace(task=task, shared=shared), self._parts, _FAN_IN)

    def fits_in(self, size: float) -> bool:
        return self.n_edges <= size  # The size is a limit on the driver's memory.

    def with_merged_rows(
        self, work: Callable[[np.random.Generator], Outcome], seed: int
    ) -> Outcome:
        """The same outcome, whether repeated rows were seen beforehand or turn up in a sample."""
        try:
            return work(np.random.default_rng(seed))
        except RepeatedEdge:
            self.merge_rows()
            return work(np.random.default_rng(seed))

    def formed(self, among: Mask | None = None) -> EdgeList:
        edges = self.run(
            Pass("collecting", _edges_among, among, partial(concatenated, self.n_nodes))
        )
        edges = self.canonical(edges, edges.weights)[0]
        return EdgeList.checked(edges.u, edges.v, edges.weights, self.n_nodes)

    def canonical(self, terms: EdgeList, scores: Floats) -> tuple[EdgeList, Floats]:
        """Upward and sorted, so that nothing that follows depends on how the rows were listed."""
        keys = pair_keys(self.n_nodes, terms.u, terms.v)
        self.downward = np.append(self.downward, keys[terms.u > terms.v])
        order = np.argsort(keys)
        is_repeat = np.diff(keys[order]) == 0
        if self.is_merged and is_repeat.any():
            raise ValueError(CHANGED.format("the frame"))
        places = np.flatnonzero(np.append(is_repeat, False) | np.append(False, is_repeat))
        rows = order[places]
        rows = order[places] = rows[np.lexsort((terms.weights[rows], keys[rows]))]
        tags = _tags(terms.take(rows))
        twins = np.flatnonzero((np.diff(keys[rows]) == 0) & (np.diff(tags) == 0))
        if len(twins) > _CHANCE_TWINS * len(keys) or (np.diff(twins) == 1).any():
            raise RepeatedEdge
        return terms.take(order).upward(), scores[order]

    def merge_rows(self) -> None:
        """Bring each edge's rows together by one shuffle, and store the sums for later passes."""
        frames = need("dask.dataframe", "distributed")
        keyed = dask_tasks(self._parts, partial(_on_edges, _listed, _keyed), (self._reading, None))
        meta = {"pair": np.int64, "weight": float}
        method = "tasks" if has_dask_client() else None  # A cluster's default takes twice as long.
        frame = frames.from_delayed(keyed, meta, verify_meta=False)
        frame = frame.shuffle("pair", ignore_index=True, shuffle_method=method)
        parts = stored(self, _numbered(frame.to_delayed()), _matched, self._reading)
        visit = Pass("matching rows", _count_matched, None, _merge_counts)
        self._parts, self._edges_of = _numbered(parts), _from_the_store
        self.n_edges, degrees = self.passes.on_dask(visit, self._parts, _FAN_IN)
        self.is_merged, self.downward, self.degrees = True, self.downward[:0], degrees.rounded()


def _tags(edges: EdgeList) -> Ints:
    """Leading bits of the mantissas. Rows of one edge that differ in them get their own coins."""
    return np.ascontiguousarray(edges.weights).view(np.int64) >> 20 & (2**32 - 1)


def _numbered(partitions: list[Any]) -> list[list[Any]]:
    """Lists, since Dask would take a tuple for a task."""
    return [[partition, number] for number, partition in enumerate(partitions)]


def _count(part: list[Any], _: None) -> Any:
    return take_census(part[0], part[1])


def _on_edges(edges_of: Any, task: Any, part: list[Any], shared: Any) -> Any:
    return task(_Partition(edges_of(part[0], part[1], shared[0])), shared[1])


def _edges_among(partition: _Partition, among: Mask | None) -> EdgeList:
    return partition.edges.formed(among)


def _listed(frame: Any, number: int, reading: _Reading) -> EdgeList:
    import pandas as pd

    ids, u, v, weights = read_rows(frame, number)
    new_index = pd.Index(reading.ids).get_indexer(ids).astype(np.int32)
    if new_index.min(initial=0) < 0:
        raise ValueError(CHANGED.format(f"partition {number}"))
    if not (is_edge := (u < v if reading.upward_only else u != v) & (weights > 0)).all():
        u, v, weights = u[is_edge], v[is_edge], weights[is_edge]
    half = -reading.exponent // 2  # The whole power may be beyond float64.
    weights = weights * 2.0**half * 2.0 ** (-reading.exponent - half)
    return EdgeList.unchecked(len(reading.ids), new_index[u], new_index[v], weights)


def _keyed(partition: _Partition, _: None) -> Any:
    """The sign of a weight holds the direction."""
    import pandas as pd

    edges = partition.edges
    signed = np.where(edges.u < edges.v, edges.weights, -edges.weights)
    return pd.DataFrame({"pair": pair_keys(edges.n_nodes, edges.u, edges.v), "weight": signed})


def _from_the_store(part: Any, number: int, reading: _Reading) -> EdgeList:
    return fetched(part)


def _count_matched(part: list[Any], _: None) -> tuple[int, Sums]:
    edges = fetched(part[0])
    return edges.n_edges, Sums.of(edges.weights, [edges.u, edges.v], edges.n_nodes)


def _merge_counts(parts: list[tuple[int, Sums]]) -> tuple[int, Sums]:
    counts, degrees = zip(*parts, strict=True)
    nodes = np.arange(len(degrees[0].places))
    return sum(counts), Sums.merged(list(degrees), [nodes] * len(parts), len(nodes))


def _matched(part: list[Any], reading: _Reading) -> EdgeList:
    """Each pair once, upward unless all its rows run down. Rows arrive in any order."""
    import pandas as pd

    (edge, pairs), signed = pd.factorize(part[0]["pair"].to_numpy()), part[0]["weight"].to_numpy()
    is_down = signed < 0
    up, down = (
        Sums.of(np.abs(signed[rows]), [edge[rows]], len(pairs)).rounded()
        if rows.any()
        else np.zeros(len(pairs))
        for rows in (~is_down, is_down)
    )
    u, v = (end.astype(np.int32) for end in np.divmod(pairs, len(reading.ids)))
    u, v = np.where(up > 0, u, v), np.where(up > 0, v, u)
    up, down = np.ldexp(up, reading.exponent), np.ldexp(down, reading.exponent)  # For messages.
    combine(
        up,
        down,
        u == v,
        reading.symmetrize,
        lambda at: str(tuple(reading.ids[[u[at], v[at]]].tolist())),
    )
    return EdgeList.unchecked(len(reading.ids), u, v, np.ldexp(up, -reading.exponent))
