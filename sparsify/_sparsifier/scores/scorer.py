"""Leverage scores of edges that are met one by one, from the sketch of a sample."""

from typing import NamedTuple

import numpy as np

from ..._graph.base import AnchorPaths
from ..._graph.coordinates import Coordinates
from ..._graph.edge_list import EdgeList
from ..._graph.loops.edges import add_squared_distances, mark_crossing
from ..._graph.ordering import breadth_first_permutation
from ..._runtime.types import Floats, Ints
from ..._solver.system import SystemMaker
from ..loops.scoring import score_edges
from .sketch import PROBES_PER_BATCH, for_sampling, remainder_points

_NO_REMAINDERS = np.zeros(0)


class Embedding(NamedTuple):
    """Squared distances between the lifted `points` are the remainders of the resistances."""

    permutation: Ints | None
    coordinates: Coordinates
    points: Floats

    @classmethod
    def of(cls, sample: EdgeList, system_of: SystemMaker, rng: np.random.Generator) -> "Embedding":
        permutation = breadth_first_permutation(sample)
        system = system_of(sample if permutation is None else sample.renumbered(permutation))
        points = remainder_points(system, for_sampling, rng)
        points *= PROBES_PER_BATCH**-0.5
        return cls(permutation, system.coordinates, points)

    def remainders(self, edges: EdgeList) -> Floats:
        """Infinite between two components of the sample."""
        edges = edges if self.permutation is None else edges.renumbered(self.permutation)
        sums = np.zeros(edges.n_edges)
        add_squared_distances(*self.coordinates.ends(edges), self.points, sums, 0, len(sums))
        if not self.coordinates.is_connected:
            mark_crossing(edges.u, edges.v, self.coordinates.component, sums)
        return sums


class Scorer(NamedTuple):
    """Estimates of any edge's leverage score. This is what a pass sends to its workers.

    A score is at most `min(w (1/d_u + 1/d_v + remainder) + floor, 1)`. The remainders are squared
    distances, so their roots obey the triangle inequality.
    """

    inverse_degrees: Floats
    embedding: Embedding | None = None
    emphasis: float = 1.0  # The remainder of a resistance counts this many times.
    floor: float = 0.0  # What every edge gets; alone it would give a uniform sample.

    def scores(self, edges: EdgeList, out: Floats | None = None) -> Floats:
        remainders = _NO_REMAINDERS if self.embedding is None else self.embedding.remainders(edges)
        arrays = edges.u, edges.v, edges.weights, self.inverse_degrees, remainders
        out = np.empty(edges.n_edges) if out is None else out
        return score_edges(*arrays, self.emphasis, self.floor, out)

    def parts(self, nodes: Ints, spokes: EdgeList) -> Floats:
        """Parts of the nodes whose sums bound the bracket, by way of the spokes' other ends."""
        remainders = 0.0 if self.embedding is None else self.embedding.remainders(spokes)
        with np.errstate(over="ignore"):  # A detour at most doubles a sum of squared distances.
            return self.inverse_degrees[nodes] + 2 * self.emphasis * remainders

    def drops(self, nodes: Ints) -> tuple[Floats, Ints, AnchorPaths, Floats]:
        """For these nodes: parts, components, and rows whose squared drops complete the bracket.

        See `rows_of_drop`. Unlike `envelope`, they stay tight behind a weak cut.
        """
        parts, n = self.inverse_degrees[nodes], len(nodes)
        if self.embedding is None:
            return parts, np.zeros(n, np.int32), AnchorPaths.none(n), np.zeros((n, 0))
        permutation, coordinates, lifted = self.embedding
        nodes = nodes if permutation is None else permutation[nodes]
        paths, rows = coordinates.anchor_paths(nodes)
        points = lifted[rows]
        points *= self.emphasis**0.5
        return parts, coordinates.component[nodes].astype(np.int32), paths, points

    def envelope(self) -> tuple[Floats, Floats]:
        """Parts and points whose `part_u + part_v + |point_u - point_v|²` bounds the bracket.

        They are plain potentials, with a margin for the digits that those lose behind a weak cut.
        """
        margin = 1 + 1e-6
        if self.embedding is None:
            return margin * self.inverse_degrees, np.zeros((len(self.inverse_degrees), 0))
        permutation, coordinates, lifted = self.embedding
        permutation = np.arange(coordinates.n_nodes) if permutation is None else permutation
        points = lifted[coordinates.node_rows[permutation]] * (margin * self.emphasis**0.5)
        parts = margin * self.inverse_degrees + 1e-22 * np.einsum("ij,ij->i", points, points)
        if not coordinates.is_connected:  # One more axis sets the components infinitely far apart.
            points = np.column_stack([points, 1e160 * coordinates.component[permutation]])
        return parts, points
