"""The spectral error against the whole graph, each of whose products is a pass."""

import math

import numpy as np

from .._graph.connectivity import any_forest, forest_among
from .._graph.convert.edges import pair_keys
from .._graph.edge_list import EdgeList
from .._kernels.edges import add_edge_currents
from .._kernels.lanes import new_panel
from .._measure.error import SpectralError
from .._measure.pencil import Pencil
from .._solver.coordinates import Coordinates, Laplacian
from .._solver.multigrid import Multigrid
from .._utils.types import Panel
from ._graph import PartitionedGraph, add_up, upward


class WholeErrorEstimator:
    """Graphs that it measures have the whole graph's nodes and units."""

    def __init__(self, graph: PartitionedGraph, rng: np.random.Generator) -> None:
        self._graph, self._rng = graph, rng
        self._forest = graph.run("finding a forest", _forest, None, _merge_forests)
        self._forest.degrees = graph.degrees  # With them, it gives the graph's own coordinates.

    def error(self, other: EdgeList, precision: float) -> SpectralError:
        own, others = any_forest(self._forest).component, any_forest(other).component
        is_split, is_joined = (others[own] != others).any(), (own[others] != own).any()
        if self._graph.n_edges == 0:
            return SpectralError(1.0, math.inf if is_joined else 1.0)
        if other.n_edges == 0:
            return SpectralError(0.0, 0.0)
        lower = 0.0 if is_split else 1 / self._pencil(other, False).largest(precision)
        if is_joined:
            return SpectralError(lower, math.inf)
        preconditioner = other.joined(self._forest) if is_split else None
        return SpectralError(lower, self._pencil(other, True, preconditioner).largest(precision))

    def is_within(self, other: EdgeList, epsilon: float) -> bool:
        """For one with the whole graph's components."""
        ends = (False, 1 / (1 - epsilon)), (True, 1 + epsilon)
        return all(self._pencil(other, is_upper).certify_below(bound) for is_upper, bound in ends)

    def _pencil(
        self, other: EdgeList, is_upper: bool, preconditioner: EdgeList | None = None
    ) -> Pencil:
        coordinates = Coordinates(self._forest if is_upper else other)

        def whole(x: Panel, out: Panel) -> None:
            shared = coordinates, coordinates.lift(x)
            (currents,) = self._graph.run("measuring", _currents, shared, add_up)
            out[:] = coordinates.lower(currents)

        part = Laplacian(other, coordinates)
        multigrid = Multigrid.of(
            part if preconditioner is None else Laplacian(preconditioner, coordinates)
        )
        top, bottom = (part, whole) if is_upper else (whole, part)
        return Pencil(top, bottom, multigrid, self._rng)


def _forest(edges: EdgeList, *_: object) -> EdgeList:
    """The heaviest. Ties go by the ends, so it is the same however the edges are divided."""
    order = np.lexsort((pair_keys(edges.n_nodes, edges.u, edges.v), -edges.weights))
    return upward(edges.take(forest_among(edges, order).edges))


def _merge_forests(forests: list[EdgeList]) -> EdgeList:
    merged = forests[0]
    for forest in forests[1:]:
        merged = merged.joined(forest)
    return _forest(merged)


def _currents(edges: EdgeList, _: int, shared: tuple[Coordinates, Panel]) -> tuple[Panel]:
    coordinates, potentials = shared
    currents = new_panel(len(potentials))
    add_edge_currents(*coordinates.ends(edges), edges.weights, potentials, currents)
    return (currents,)
