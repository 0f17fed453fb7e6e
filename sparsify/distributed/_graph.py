"""A Dask frame as a graph: partitions of edges that add up, on nodes numbered from 0."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._graph.convert.columns import Choice
from .._graph.convert.edges import NO_LOOPS, Edges, Loops, pair_keys
from .._graph.convert.listings import check_symmetrize, combine
from .._graph.edge_list import EdgeList
from .._graph.scaling import middle_exponent
from .._kernels.exact_sums import Sums
from .._kernels.jit import frozen
from .._utils.extras import need
from .._utils.types import Floats, Ints
from ._census import merge_censuses, read_rows, take_census
from ._columns import choose_columns
from ._passes import Passes, tasks

CHANGED = "{} changed between two passes; store the edges first, with persist() or to_parquet()"

Outcome = TypeVar("Outcome")


class _Reading(NamedTuple):
    """How a worker turns rows into edges."""

    ids: np.ndarray
    exponent: int  # Weights are divided by this power of two.
    symmetrize: str | None
    upward_only: bool = False


class PartitionedGraph:
    """Weights and `degrees` are in units of 2**exponent.

    Until `is_merged`, a few edges may still stand in several rows, which `n_edges` counts.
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
        self.names = [*chosen, "weight"][:3]  # Of the ends and the weights, in a result.
        self.passes, self._parts = passes, ddf[chosen].to_delayed()
        census = passes.run("counting", self._parts, take_census, None, merge_censuses)
        self.ids, self.n_nodes = census.ids, len(census.ids)
        degrees = census.degrees.rounded()
        self.loops = Loops(census.looped.astype(np.int32), census.loops.rounded())
        if np.isinf(heaviest := np.append(degrees, self.loops.weights)).any():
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
        self._edges_of = _listed
        if is_mirrored := is_two_way and census.imbalance == 0:
            is_sum = symmetrize == "sum"  # Then each row counts for its mirror image too.
            self._reading = _Reading(self.ids, self._reading.exponent - is_sum, symmetrize, True)
            self.degrees, self.n_edges = self.degrees / (1 if is_sum else 2), census.upward
        may_clash = is_two_way and not is_mirrored and symmetrize != "sum"
        if may_clash or census.pairs.shows_repeats(2 if is_mirrored else 1):
            self.merge_rows()

    def run(
        self,
        purpose: str,
        task: Callable[[EdgeList, int, Any], Outcome],
        shared: Any,
        merge: Callable[[list[Outcome]], Outcome],
    ) -> Outcome:
        on_edges = partial(_on_edges, self._edges_of, task)
        return self.passes.run(purpose, self._parts, on_edges, (self._reading, shared), merge)

    def merge_rows(self) -> None:
        """Bring each edge's rows together by a shuffle. If all have just one, no more follow."""
        frames = need("dask.dataframe", "distributed")
        keyed = tasks(self._parts, partial(_on_edges, _listed, _keyed), (self._reading, None))
        meta = {"pair": np.int64, "weight": float}
        shuffled = frames.from_delayed(keyed, meta, verify_meta=False).shuffle("pair").to_delayed()
        n_edges, degrees = self.passes.run(
            "matching rows", shuffled, _count_matched, self._reading, _merge_counts
        )
        self.is_merged = True
        if n_edges < self.n_edges:
            self._parts, self._edges_of = shuffled, _matched
            self.n_edges, self.degrees = n_edges, degrees.rounded()


def edges_on(n_nodes: int, u: Ints, v: Ints, weights: Floats) -> EdgeList:
    """Unchecked, and perhaps with repeats."""
    return EdgeList(Edges(n_nodes, frozen(u), frozen(v), frozen(weights), NO_LOOPS))


def upward(edges: EdgeList) -> EdgeList:
    """Each from its smaller end to its larger."""
    u, v = edges.u, edges.v
    return edges_on(edges.n_nodes, np.minimum(u, v), np.maximum(u, v), edges.weights)


def add_up(parts: list[Any]) -> Any:
    return tuple(sum(column[1:], column[0]) for column in zip(*parts, strict=True))


def concatenate(parts: list[Any]) -> Any:
    return tuple(np.concatenate(column) for column in zip(*parts, strict=True))


def _on_edges(edges_of: Any, task: Any, frame: Any, number: int, shared: Any) -> Any:
    return task(edges_of(frame, number, shared[0]), number, shared[1])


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
    return edges_on(len(reading.ids), new_index[u], new_index[v], weights)


def _keyed(edges: EdgeList, *_: Any) -> Any:
    """The sign of a weight holds the direction."""
    import pandas as pd

    signed = np.where(edges.u < edges.v, edges.weights, -edges.weights)
    return pd.DataFrame({"pair": pair_keys(edges.n_nodes, edges.u, edges.v), "weight": signed})


def _count_matched(frame: Any, number: int, reading: _Reading) -> tuple[int, Sums]:
    edges = _matched(frame, number, reading)
    return edges.n_edges, Sums.of(edges.weights, [edges.u, edges.v], edges.n_nodes)


def _merge_counts(parts: list[tuple[int, Sums]]) -> tuple[int, Sums]:
    counts, degrees = zip(*parts, strict=True)
    nodes = np.arange(len(degrees[0].places))
    return sum(counts), Sums.merged(list(degrees), [nodes] * len(parts), len(nodes))


def _matched(frame: Any, number: int, reading: _Reading) -> EdgeList:
    """Each pair once, upward unless all its rows run down. Rows arrive in any order."""
    order = np.argsort(frame["pair"].to_numpy())
    pairs, signed = (frame[name].to_numpy()[order] for name in ("pair", "weight"))
    is_first = np.diff(pairs, prepend=-1, append=-1) != 0
    repeated = np.flatnonzero(~(is_first[:-1] & is_first[1:]))
    signed[repeated] = signed[repeated][np.lexsort((signed[repeated], pairs[repeated]))]
    starts = np.flatnonzero(is_first[: len(pairs)])
    up, down = (np.add.reduceat(np.maximum(side * signed, 0), starts) for side in (1, -1))
    u, v = (end.astype(np.int32) for end in np.divmod(pairs[starts], len(reading.ids)))
    u, v = np.where(up > 0, u, v), np.where(up > 0, v, u)
    up, down = np.ldexp(up, reading.exponent), np.ldexp(down, reading.exponent)  # For messages.
    combine(
        up,
        down,
        u == v,
        reading.symmetrize,
        lambda at: str(tuple(reading.ids[[u[at], v[at]]].tolist())),
    )
    return edges_on(len(reading.ids), u, v, np.ldexp(up, -reading.exponent))
