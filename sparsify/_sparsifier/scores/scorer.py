"""Leverage scores of edges that are met one by one, from the sketch of a sample.

A resistance is a local part, which depends on the degrees of its ends, plus a remainder (see
`sketch.py`). An `Embedding` gives each node a point, such that remainders are squared distances.
So any edge can be scored from its two ends, with no further solve.
"""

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


class Embedding(NamedTuple):
    """Squared distances between the lifted `points` are the remainders of the resistances."""

    permutation: Ints | None
    coordinates: Coordinates
    points: Floats

    @classmethod
    def of(cls, sample: EdgeList, system_of: SystemMaker, rng: np.random.Generator) -> "Embedding":
        """Solve with the sample for one batch of probes."""
        permutation = breadth_first_permutation(sample)
        system = system_of(sample if permutation is None else sample.renumbered(permutation))
        points = remainder_points(system, for_sampling, rng)
        points *= PROBES_PER_BATCH**-0.5
        return cls(permutation, system.coordinates, points)

    def remainders(self, edges: EdgeList) -> Floats:
        """Return the remainder of each edge, which is infinite between components of the sample."""
        if self.permutation is not None:
            edges = edges.renumbered(self.permutation)
        sums = np.zeros(edges.n_edges)
        add_squared_distances(*self.coordinates.ends(edges), self.points, sums, 0, len(sums))
        if not self.coordinates.is_connected:
            mark_crossing(edges.u, edges.v, self.coordinates.component, sums)
        return sums


class Scorer(NamedTuple):
    """Estimates of any edge's leverage score. This is what a pass sends to its workers.

    A score is at most `min(w * bracket + floor, 1)`, where the *bracket* is
    `1/d_u + 1/d_v + emphasis * remainder`. The remainders are squared distances, so their roots
    obey the triangle inequality. `parts`, `drops` and `envelope` bound the bracket by values at the
    nodes, so that a pass can rule edges out without scoring them.
    """

    inverse_degrees: Floats
    embedding: Embedding | None = None
    emphasis: float = 1.0  # The remainder of a resistance counts this many times.
    floor: float = 0.0  # What every edge gets; alone it would give a uniform sample.

    def scores(self, edges: EdgeList, out: Floats | None = None) -> Floats:
        remainders = np.zeros(0) if self.embedding is None else self.embedding.remainders(edges)
        if out is None:
            out = np.empty(edges.n_edges)
        return score_edges(
            edges.u,
            edges.v,
            edges.weights,
            self.inverse_degrees,
            remainders,
            self.emphasis,
            self.floor,
            out,
        )

    def parts(self, nodes: Ints, spokes: EdgeList) -> Floats:
        """Return a part for each node, such that `part_u + part_v` bounds the bracket.

        Each node has a spoke to a centre, and the bound holds for two nodes with the same centre.
        """
        remainders = 0.0 if self.embedding is None else self.embedding.remainders(spokes)
        with np.errstate(over="ignore"):  # A detour at most doubles a sum of squared distances.
            return self.inverse_degrees[nodes] + 2 * self.emphasis * remainders

    def drops(self, nodes: Ints) -> tuple[Floats, Ints, AnchorPaths, Floats]:
        """Return the parts, components, anchor paths and points of these nodes.

        Within a component, the bracket is `part_u + part_v` plus the squared drop between two rows
        of the points (see `rows_of_drop`). Unlike `envelope`, this stays tight behind a weak cut.
        """
        parts = self.inverse_degrees[nodes]
        n = len(nodes)
        if self.embedding is None:
            return parts, np.zeros(n, np.int32), AnchorPaths.none(n), np.zeros((n, 0))
        permutation, coordinates, lifted = self.embedding
        if permutation is not None:
            nodes = permutation[nodes]
        paths, rows = coordinates.anchor_paths(nodes)
        points = lifted[rows]
        points *= self.emphasis**0.5
        return parts, coordinates.component[nodes].astype(np.int32), paths, points

    def envelope(self) -> tuple[Floats, Floats]:
        """Return parts and points: `part_u + part_v + |point_u - point_v|²` bounds the bracket.

        They are plain potentials, with a margin for the digits that those lose behind a weak cut.
        """
        margin = 1 + 1e-6
        if self.embedding is None:
            return margin * self.inverse_degrees, np.zeros((len(self.inverse_degrees), 0))
        permutation, coordinates, lifted = self.embedding
        if permutation is None:
            permutation = np.arange(coordinates.n_nodes)
        points = lifted[coordinates.node_rows[permutation]] * (margin * self.emphasis**0.5)
        parts = margin * self.inverse_degrees + 1e-22 * np.einsum("ij,ij->i", points, points)
        if not coordinates.is_connected:  # One more axis sets the components infinitely far apart.
            points = np.column_stack([points, 1e160 * coordinates.component[permutation]])
        return parts, points
