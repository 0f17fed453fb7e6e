"""The representation of a graph inside the package. `Incidence` is its public face."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from .._runtime.caching import cached_property
from .._runtime.jit import frozen
from .._runtime.lanes import panel_like
from .._runtime.threads import in_chunks, parallel_map
from .._runtime.types import Floats, Ints, Mask, Panel
from .base import WHOLE, Graph, Potentials, Request
from .edge_arrays import NO_LOOPS, Edges, Loops, read_arrays, symmetric_matrix
from .loops.edges import add_edge_currents, count_neighbours, gather, weighted_degrees


class EdgeList(Graph):
    """Row i joins the nodes `u[i]` and `v[i]` with the positive weight `weights[i]`.

    It never changes, so every operation returns a new one, which shares what it can. Samples may
    hold parallel rows. `loops` are no part of the Laplacian, and only travel along.

    The solver alone also holds matrices as edge lists, whose weights may then be negative.
    """

    is_directed = False

    def __init__(
        self, edges: Edges, labels: Sequence[Hashable] | None = None, layout: Ints | None = None
    ) -> None:
        self.n_nodes, self.u, self.v, self.weights, self.loops = edges
        self.n_edges = len(self.u)
        self.layout = layout
        self.labels = range(self.n_nodes) if labels is None else labels
        self._freeze()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._freeze()  # Arrays come out of a pickle or a deep copy writable.

    @classmethod
    def checked(cls, u: Any, v: Any, weights: Any, n_nodes: int | None = None) -> EdgeList:
        """A validated copy, in which parallel rows are added up."""
        return cls(read_arrays(u, v, weights, n_nodes))

    @classmethod
    def unchecked(cls, n_nodes: int, u: Ints, v: Ints, weights: Floats) -> EdgeList:
        """An edge list on views of these arrays, which are trusted to be valid."""
        u = u.astype(np.int32, copy=False).view()
        v = v.astype(np.int32, copy=False).view()
        return cls(Edges(n_nodes, u, v, weights.view(), NO_LOOPS))

    @cached_property
    def degrees(self) -> Floats:  # type: ignore[override]
        """The total weight of the edges at each node."""
        return self.reduce_edges(lambda *edges: weighted_degrees(*edges, np.zeros(self.n_nodes)))

    @cached_property
    def weight_range(self) -> list[float]:
        """The lightest weight and the heaviest."""
        return parallel_map(lambda find: find(self.weights), [np.min, np.max], self.n_edges // 20)

    @property
    def is_signed(self) -> bool:
        return self.n_edges > 0 and self.weight_range[0] < 0

    @property
    def positive_part(self) -> EdgeList:
        """The edges of positive weight, whose Laplacian is at least that of all."""
        return self._positive_edges if self.is_signed else self

    @cached_property
    def _positive_edges(self) -> EdgeList:
        return self.take(np.flatnonzero(self.weights > 0))

    def formed(self, among: Mask | None = None) -> EdgeList:
        return self if among is None else self.take(among[self.u] & among[self.v])

    def granted(self, request: Request) -> Request:
        """An edge list is its own stand-in, whatever was asked for."""
        return WHOLE

    def multiply(self, panels: Sequence[Potentials]) -> list[Panel]:
        outs = [panel_like(x) for _, x in panels]
        for (paths, x), out in zip(panels, outs, strict=True):
            add_edge_currents(self.u, self.v, self.weights, *paths, x, out)
        return outs

    def neighbour_counts(self) -> Ints:
        return self.reduce_edges(
            lambda u, v, _: count_neighbours(u, v, np.zeros(self.n_nodes, np.uint64))
        )

    def reduce_edges(self, function: Callable[[Ints, Ints, Floats], Any]) -> Any:
        """The sum over chunks of `function(u, v, weights)`, which gives a number for each node."""
        first, *others = in_chunks(
            lambda chunk: function(self.u[chunk], self.v[chunk], self.weights[chunk]),
            self.n_edges,
            scratch=self.n_nodes,
        )
        return sum(others, first)

    def map_edges(self, function: Callable[..., Any], out: np.ndarray) -> Any:
        """Call `function(u, v, weights, out)` on each chunk of the edges, and return `out`."""
        in_chunks(
            lambda chunk: function(self.u[chunk], self.v[chunk], self.weights[chunk], out[chunk]),
            self.n_edges,
        )
        return out

    def take(self, rows: Ints | Mask | slice, weights: Floats | None = None) -> EdgeList:
        """These rows on the same nodes, with new weights or else their own."""
        work = len(rows) // 8 if isinstance(rows, np.ndarray) else 0

        def select(*columns: Any) -> list[Any]:
            return parallel_map(lambda column: column[rows], columns, work)

        if weights is None:
            u, v, weights = select(self.u, self.v, self.weights)
        else:
            u, v = select(self.u, self.v)
        edges = Edges(self.n_nodes, u, v, weights, self.loops)
        return EdgeList(edges, self.labels, self.layout)

    def sampled(self, rows: Ints, factors: Floats) -> EdgeList:
        """These rows, with their weights multiplied by the factors."""
        weights = self.weights[rows]
        return self.take(rows, np.multiply(weights, factors, out=weights))

    def reweighted(self, weights: Floats) -> EdgeList:
        return self.take(slice(None), weights)

    def renumbered(
        self, new_index: Ints, labels: Sequence[Hashable] | None = None, n_nodes: int | None = None
    ) -> EdgeList:
        """The same rows, with node i at `new_index[i]` and without self-loops."""
        n_nodes = self.n_nodes if n_nodes is None else n_nodes
        new_index = frozen(np.ascontiguousarray(new_index, np.int32))
        u = self.map_edges(lambda u, _, __, out: gather(new_index, u, out), np.empty_like(self.u))
        v = self.map_edges(lambda _, v, __, out: gather(new_index, v, out), np.empty_like(self.v))
        return EdgeList(Edges(n_nodes, u, v, self.weights, NO_LOOPS), labels)

    def upward(self) -> EdgeList:
        """The same edges, with each row running from its smaller end to its larger."""
        u, v = np.minimum(self.u, self.v), np.maximum(self.u, self.v)
        return EdgeList(Edges(self.n_nodes, u, v, self.weights, self.loops), self.labels)

    def joined(self, other: EdgeList) -> EdgeList:
        """These rows and then the other's, on these nodes."""
        u, v = np.concatenate([self.u, other.u]), np.concatenate([self.v, other.v])
        weights = np.concatenate([self.weights, other.weights])
        return EdgeList(Edges(self.n_nodes, u, v, weights, self.loops), self.labels)

    def with_loops(self, isolated: bool = True) -> tuple[Ints, Ints, Floats]:
        """The ends and weights of the edges, followed by those of the self-loops.

        With `isolated`, each node that would not appear at all gets a last loop of weight zero.
        """
        is_unseen = (self.degrees == 0) & isolated
        is_unseen[self.loops.nodes] = False
        looped = np.concatenate([self.loops.nodes, np.flatnonzero(is_unseen)])
        weights = np.concatenate([self.weights, self.loops.weights, np.zeros(is_unseen.sum())])
        return np.concatenate([self.u, looped]), np.concatenate([self.v, looped]), weights

    def matrix(self) -> sparse.csr_array:
        """The weighted incidence matrix, which has the row sqrt(w) (e_u - e_v) for each edge."""
        roots = np.sqrt(self.weights)
        rows = np.tile(np.arange(self.n_edges), 2)
        return sparse.csr_array(
            (np.concatenate([roots, -roots]), (rows, np.concatenate([self.u, self.v]))),
            shape=(self.n_edges, self.n_nodes),
        )

    def adjacency(self) -> sparse.csr_array:
        return symmetric_matrix(self.n_nodes, self.u, self.v, self.weights, self.loops)

    def laplacian(self) -> sparse.csr_array:
        linked = np.flatnonzero(self.degrees).astype(np.int32)
        diagonal = Loops(linked, self.degrees[linked])
        return symmetric_matrix(self.n_nodes, self.u, self.v, -self.weights, diagonal)

    def to_networkx(self, weight: Hashable = "weight") -> nx.Graph:
        graph = nx.Graph()
        label = self.labels.__getitem__
        graph.add_nodes_from(self.labels)
        u, v, weights = self.with_loops(isolated=False)
        graph.add_weighted_edges_from(
            zip(map(label, u.tolist()), map(label, v.tolist()), weights.tolist(), strict=True),
            weight=weight,
        )
        return graph

    def to_edge_index(self) -> tuple[Ints, Floats]:
        entries = self.adjacency().tocoo()
        return np.stack([entries.row, entries.col]).astype(np.int64), entries.data

    def _freeze(self) -> None:
        for array in (self.u, self.v, self.weights):
            array.flags.writeable = False


def concatenated(n_nodes: int, pieces: Sequence[EdgeList]) -> EdgeList:
    """The rows of all pieces, of which there may be none, without labels or self-loops."""
    columns: list[Any] = [
        [np.zeros(0)] + [piece.weights for piece in pieces],
        [np.zeros(0, np.int32)] + [piece.v for piece in pieces],
        [np.zeros(0, np.int32)] + [piece.u for piece in pieces],
    ]
    work = sum(piece.n_edges for piece in pieces) // 8
    weights, v, u = parallel_map(np.concatenate, columns, work)
    return EdgeList.unchecked(n_nodes, u, v, weights)
