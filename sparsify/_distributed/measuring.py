"""The spectral error against the whole graph, each of whose products is a pass."""

import math

import numpy as np

from .._connectivity import any_forest, heavy_forest
from .._incidence import Incidence
from .._kernels.edges import add_edge_currents
from .._kernels.lanes import new_panel
from .._measure.error import SpectralError
from .._measure.pencil import Pencil
from .._solver.coordinates import Coordinates, Laplacian
from .._solver.multigrid import Multigrid
from .._types import Panel
from .graph import PartitionedGraph, add_up


def measure_against(
    graph: PartitionedGraph, other: Incidence, precision: float, rng: np.random.Generator
) -> SpectralError:
    """`other` has the graph's nodes and units."""
    if graph.n_edges == 0 or other.n_edges == 0:
        return SpectralError(
            float(graph.n_edges == 0), math.inf if other.n_edges else float(graph.n_edges == 0)
        )
    forest = graph.run("finding a forest", _forest, None, _merge_forests)
    forest._degrees = graph.degrees  # With them, the forest gives the graph's own coordinates.
    own, others = any_forest(forest).component, any_forest(other).component
    is_split, is_joined = (others[own] != others).any(), (own[others] != own).any()

    def largest(is_upper: bool) -> float:
        base = forest if is_upper else other
        coordinates = Coordinates(base)

        def whole(x: Panel, out: Panel) -> None:
            shared = coordinates, coordinates.lift(x)
            (currents,) = graph.run("measuring", _currents, shared, add_up)
            out[:] = coordinates.lower(currents)

        part = Laplacian(other, coordinates)
        guide = Laplacian(other._joined(forest), coordinates) if is_split else part
        top, bottom = (part, whole) if is_upper else (whole, part)
        return Pencil(top, bottom, Multigrid.of(guide), rng).largest(precision)

    return SpectralError(
        0.0 if is_split else 1 / largest(False), math.inf if is_joined else largest(True)
    )


def _forest(edges: Incidence, *_: object) -> Incidence:
    return edges._take(heavy_forest(edges).edges)


def _merge_forests(forests: list[Incidence]) -> Incidence:
    merged = forests[0]
    for forest in forests[1:]:
        merged = merged._joined(forest)
    return _forest(merged)


def _currents(edges: Incidence, _: int, shared: tuple[Coordinates, Panel]) -> tuple[Panel]:
    coordinates, potentials = shared
    currents = new_panel(len(potentials))
    add_edge_currents(*coordinates.ends(edges), edges.weights, potentials, currents)
    return (currents,)
