"""A Dask frame as a graph: partitions of edges that add up, on nodes numbered from 0."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._convert.columns import Choice
from .._convert.edges import NO_LOOPS, Edges, Loops, check_weights, pair_keys
from .._convert.listings import check_symmetrize, combine
from .._convert.tables import frame_columns
from .._extras import need
from .._incidence import Incidence
from .._kernels.edges import weighted_degrees
from .._kernels.jit import frozen
from .._types import Floats, Ints
from .._units import middle_exponent
from .census import merge_censuses, read_rows, take_census
from .passes import Passes, tasks

Outcome = TypeVar("Outcome")


class _Reading(NamedTuple):
    """How a worker turns rows into edges."""

    ids: np.ndarray
    exponent: int  # Weights are divided by this power of two.
    symmetrize: str | None
    upward_only: bool = False


class PartitionedGraph:
    """Weights and `degrees` are in units of 2**exponent. `n_edges` counts repeats."""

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
        chosen = frame_columns(ddf._meta, *columns)
        self.columns = [ddf.columns[at] for at in chosen if at is not None]
        self.passes, self._parts = passes, ddf[self.columns].to_delayed()
        census = passes.run("counting", self._parts, take_census, None, merge_censuses)
        self.ids, self.n_nodes = census.ids, len(census.ids)
        check_weights(census.degrees + census.loops, lambda at: f"at {self.ids[at]!r}, added up,")
        looped = np.flatnonzero(census.loops).astype(np.int32)
        self.loops = Loops(looped, census.loops[looped])
        self.n_edges, self.exponent = census.upward + census.downward, 0
        if self.n_edges:
            extremes = Incidence.from_edges([0, 0], [1, 2], [census.lightest, census.heaviest])
            self.exponent = middle_exponent(extremes)
        is_mean = symmetrize == "mean"
        self.degrees = np.ldexp(census.degrees, -self.exponent - is_mean)
        self._reading, self._edges_of = (
            _Reading(self.ids, self.exponent + is_mean, symmetrize),
            _listed,
        )
        if symmetrize in ("sum", "mean") or not (census.upward and census.downward):
            return
        if census.imbalance == 0:
            self._reading = self._reading._replace(upward_only=True)
            self.degrees, self.n_edges = self.degrees / 2, census.upward
        else:
            self._bring_directions_together()

    def run(
        self,
        purpose: str,
        task: Callable[[Incidence, int, Any], Outcome],
        shared: Any,
        merge: Callable[[list[Outcome]], Outcome],
    ) -> Outcome:
        on_edges = partial(_on_edges, self._edges_of, task)
        return self.passes.run(purpose, self._parts, on_edges, (self._reading, shared), merge)

    def _bring_directions_together(self) -> None:
        """Only a shuffle tells whether an edge is listed both ways. If none is, no more follow."""
        frames = need("dask.dataframe", "distributed")
        keyed = tasks(self._parts, partial(_on_edges, _listed, _keyed), (self._reading, None))
        meta = {"pair": np.int64, "weight": float}
        shuffled = frames.from_delayed(keyed, meta, verify_meta=False).shuffle("pair").to_delayed()
        both_ways, n_edges, degrees = self.passes.run(
            "matching directions", shuffled, _count_matched, self._reading, add_up
        )
        if both_ways:
            self._parts, self._edges_of = shuffled, _matched
            self.n_edges, self.degrees = n_edges, degrees


def edges_on(n_nodes: int, u: Ints, v: Ints, weights: Floats) -> Incidence:
    """Unchecked, and perhaps with repeats."""
    return Incidence(Edges(n_nodes, frozen(u), frozen(v), frozen(weights), NO_LOOPS))


def add_up(parts: list[Any]) -> Any:
    return tuple(sum(column[1:], column[0]) for column in zip(*parts, strict=True))


def concatenate(parts: list[Any]) -> Any:
    return tuple(np.concatenate(column) for column in zip(*parts, strict=True))


def _on_edges(edges_of: Any, task: Any, frame: Any, number: int, shared: Any) -> Any:
    return task(edges_of(frame, number, shared[0]), number, shared[1])


def _listed(frame: Any, number: int, reading: _Reading) -> Incidence:
    import pandas as pd

    ids, u, v, weights = read_rows(frame, number)
    places = pd.Index(reading.ids).get_indexer(ids).astype(np.int32)
    if places.min(initial=0) < 0:
        raise ValueError(f"partition {number} changed between two passes; store the edges first")
    if not (is_edge := (u < v if reading.upward_only else u != v) & (weights > 0)).all():
        u, v, weights = u[is_edge], v[is_edge], weights[is_edge]
    half = -reading.exponent // 2  # The whole power may be beyond float64.
    weights = weights * 2.0**half * 2.0 ** (-reading.exponent - half)
    return edges_on(len(reading.ids), places[u], places[v], weights)


def _keyed(edges: Incidence, *_: Any) -> Any:
    """The sign of a weight holds the direction."""
    import pandas as pd

    signed = np.where(edges.u < edges.v, edges.weights, -edges.weights)
    return pd.DataFrame({"pair": pair_keys(edges.n_nodes, edges.u, edges.v), "weight": signed})


def _matched(frame: Any, number: int, reading: _Reading) -> Incidence:
    return _match(frame, reading)[0]


def _count_matched(frame: Any, number: int, reading: _Reading) -> tuple[int, int, Floats]:
    edges, both_ways = _match(frame, reading)
    degrees = weighted_degrees(edges.u, edges.v, edges.weights, np.zeros(edges.n_nodes))
    return both_ways, edges.n_edges, degrees


def _match(frame: Any, reading: _Reading) -> tuple[Incidence, int]:
    """Each pair once, and how many were listed both ways. Rows arrive in any order."""
    order = np.argsort(frame["pair"].to_numpy())
    pairs, signed = (frame[name].to_numpy()[order] for name in ("pair", "weight"))
    is_first = np.diff(pairs, prepend=-1, append=-1) != 0
    repeated = np.flatnonzero(~(is_first[:-1] & is_first[1:]))
    signed[repeated] = signed[repeated][np.lexsort((signed[repeated], pairs[repeated]))]
    starts = np.flatnonzero(is_first[: len(pairs)])
    up, down = (np.add.reduceat(np.maximum(side * signed, 0), starts) for side in (1, -1))
    u, v = (end.astype(np.int32) for end in np.divmod(pairs[starts], len(reading.ids)))
    both_ways = int(np.count_nonzero((up > 0) & (down > 0)))
    up, down = np.ldexp(up, reading.exponent), np.ldexp(down, reading.exponent)  # For messages.
    combine(
        up,
        down,
        u == v,
        reading.symmetrize,
        lambda at: str(tuple(reading.ids[[u[at], v[at]]].tolist())),
    )
    return edges_on(len(reading.ids), u, v, np.ldexp(up, -reading.exponent)), both_ways
