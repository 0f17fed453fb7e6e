"""The Kron reduction, or Schur complement, as a graph that is never formed."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from copy import copy
from typing import Any

import numpy as np
from scipy import sparse

from .._graph.base import Graph, Potentials, Request, Rounds, StandIn
from .._graph.connectivity import any_forest, forest_among, heavy_forest
from .._graph.convert.edges import NO_LOOPS, Edges
from .._graph.convert.nodes import NodeIndex
from .._graph.edge_list import EdgeList, concatenated
from .._graph.ordering import breadth_first_permutation
from .._graph.scaling import middle_exponent
from .._graph.unformed.cliques import CliqueSum
from .._graph.unformed.definition import GraphDefinition
from .._graph.unformed.forms import listed_form
from .._graph.unformed.passes import Passes
from .._kernels.approximate_cholesky import BEGIN, END, INEXACT, OUT_OF_ROOM, eliminate
from .._kernels.lanes import panel_like
from .._kernels.panels import dot
from .._sampling.rates import stream
from .._scores.exact import DENSE_INVERSE_NODES
from .._solver.approximate_cholesky import neighbour_lists
from .._solver.conjugate_gradient import NotConverged, relative_residual
from .._solver.coordinates import Laplacian, PlainCoordinates
from .._solver.grounded import GroundedMatrix
from .._solver.system import RoughSystem
from .._utils.caching import cached_property
from .._utils.floating_point import default_errstate
from .._utils.types import Floats, GraphLike, Ints, Mask, Panel
from .green import green

# Tuned: `python -m benchmarks --only kron`.
_EDGES_PER_SAMPLE = 12  # A node, in the stand-in that is asked for, for each sample of a clique.
_RATE_PER_SAMPLE = 300.0
_MOST_SAMPLES = 512  # With more, forming is no slower.
_FEW_KEPT, _FORMED_WORK = 64, 5e7  # Nodes, and those times the edges: up to either it is formed.
_EXACT_ELIMINATION = 3e6  # See `exact_work` in `eliminate`.
# Ratios of the weights in a heavy forest. Beyond the first, solves would blur the lightest entries,
# and beyond the second also the products. Only exact elimination is then accurate.
_SOLVED_ENTRIES, _SOLVED_PRODUCTS = 1e7, 1e14
_MOST_SLOTS = 2**29  # Of neighbours, which take 6 GB if all are used.
_PRODUCT_ACCURACY, _PRODUCT_SOLVES = 1e-12, 5
_SOLVE_SHARE = 0.2  # Of a product's error, since an iteration adds up those of several.
_PRODUCT_STEPS = 40  # The cost of one, in products with the whole graph.


class KronReduction(GraphDefinition):
    """The graph on some nodes of `G` that behaves there exactly as `G` does, and is never formed.

    Its Laplacian is the Schur complement of G's, so all resistances between these nodes stay the
    same. Pass it to `sparsify`, `Sparsifier`, `spectral_error`, `preconditioner`, `LaplacianSolver`
    or the eigenvector functions. A sparsifier of it comes back in the form of G.

    Parameters
    ----------
    G : graph
        In any form that `sparsify` takes. Weights are conductances, such as one over a reactance.
    nodes : iterable of nodes, or mask
        Those to keep. They come in this order, with their labels and attributes.
    weight : hashable or None
        The edge attribute that holds conductances; None gives every edge weight 1.

    Attributes
    ----------
    labels : sequence
        The kept nodes, in the order of every array and matrix that is computed from the graph.

    Raises
    ------
    ValueError
        If the graph is not valid, or a node is unknown or repeated.
    TypeError
        If `nodes` lists no nodes.

    See Also
    --------
    resistance_distance : Resistances between a few pairs, without any reduction.
    Projection : Another graph that is never formed.

    Notes
    -----
    The exact reduction is dense, and takes a solve for each kept node. A sample of it comes from
    eliminating the other nodes, with a few random edges in place of each clique of fill [1]_. A
    product takes one solve, whose error is bounded and counted in a certified epsilon. Small
    reductions are formed exactly, since that is quicker. The result has no self-loops.

    References
    ----------
    .. [1] R. Kyng and S. Sachdeva, "Approximate Gaussian elimination for Laplacians: fast, sparse,
       and simple", FOCS 2016.

    Examples
    --------
    >>> import networkx as nx
    >>> KronReduction(nx.path_graph(5), [4, 0]).adjacency().toarray()
    array([[0.  , 0.25],
           [0.25, 0.  ]])
    """

    @default_errstate
    def __init__(self, G: GraphLike, nodes: Any, *, weight: Hashable | None = "weight") -> None:
        self._form = form = listed_form(G, weight)
        labels = form.graph.labels
        if isinstance(nodes, str | bytes) or not hasattr(nodes, "__iter__"):
            raise TypeError(f"nodes must list the nodes to keep, or be a mask; pass [{nodes!r}]")
        self._nodes = kept = NodeIndex(labels).of_set("nodes", nodes)
        if (counts := np.bincount(kept)).max(initial=0) > 1:
            raise ValueError(
                f"node {labels[int(counts.argmax())]!r} is in nodes twice; list it once, or pass a "
                "mask as an array of booleans"
            )
        self._labels = tuple(labels[node] for node in kept.tolist())
        self._output, self._is_polars = form.output, form.is_polars

    def __repr__(self) -> str:
        return f"KronReduction({self._form.graph.n_nodes:,} nodes onto {self.n_nodes:,})"

    def _open(self, passes: Passes) -> Graph:
        return _Reduced(self._form.graph, self._nodes, self._labels, passes)

    def _in_own_form(self, sample: EdgeList, convert: Callable[[str], GraphLike]) -> GraphLike:
        return self._form.on_some_nodes(self._nodes, sample)


class _Reduced(Graph):
    """In `_whole`, the `_inner` nodes come first, and the kept ones follow in their order."""

    is_counted = False

    def __init__(
        self, graph: EdgeList, kept: Ints, labels: Sequence[Hashable], passes: Passes
    ) -> None:
        self.labels, self.n_nodes, self._passes = labels, len(kept), passes
        component, places = any_forest(graph).component, breadth_first_permutation(graph)
        is_felt = (np.bincount(component[kept], minlength=graph.n_nodes) > 1)[component]
        order = np.arange(graph.n_nodes) if places is None else np.argsort(places)
        inner = order[is_felt[order] & np.isin(order, kept, invert=True)]
        self._inner, new_index = len(inner), np.zeros(graph.n_nodes, np.int32)
        new_index[np.append(inner, kept)] = np.arange(len(inner) + len(kept))
        whole = graph.formed(is_felt).renumbered(new_index, None, len(inner) + len(kept))
        self.scale = 2.0 ** -min(max(middle_exponent(whole), -1000), 1000)
        self._whole = whole = whole.reweighted(whole.weights * self.scale)
        forest = whole.weights[heavy_forest(whole).edges]
        with np.errstate(over="ignore"):
            self._grading = whole.weights.max(initial=0) / forest.min(initial=np.inf)
        self.n_edges, self._accuracy = self._cliques.n_edges, _PRODUCT_ACCURACY

    @cached_property
    def degrees(self) -> Floats:  # type: ignore[override]
        """They take as long as forming does, but not its memory."""
        return sum((piece.degrees for piece in self._pieces()), np.zeros(self.n_nodes))

    @property
    def rough_degrees(self) -> Floats:
        return self._whole.degrees[self._inner :]

    @property
    def product_cost(self) -> int:
        return _PRODUCT_STEPS * self._whole.n_edges

    def count_edges(self) -> int:
        return self._cliques.count_edges()

    def within(self, tolerance: float) -> Graph:
        loose = copy(self)
        loose._accuracy = max(_SOLVE_SHARE * tolerance, _PRODUCT_ACCURACY)
        loose.product_error = max(tolerance, _PRODUCT_ACCURACY)
        return loose

    def formed(self, among: Mask | None = None) -> EdgeList:
        return self._in_users_units(self._exact).formed(among)

    def stand_in(self, request: Request, rng: np.random.Generator, rounds: Rounds) -> StandIn:
        """It is unbiased, whether or not that is asked for."""
        k, whole = self.n_nodes, self._whole
        is_quick = k <= _FEW_KEPT or k * whole.n_edges <= _FORMED_WORK
        is_small = whole.n_nodes <= DENSE_INVERSE_NODES or self._grading > _SOLVED_PRODUCTS
        samples = request.size / max(k, 1) / _EDGES_PER_SAMPLE
        if is_small or (is_quick and self._grading <= _SOLVED_ENTRIES):
            samples = math.inf
        while samples < _MOST_SAMPLES:
            self._passes.progress.step("eliminating")
            edges, is_exact = self._eliminated(0.0, math.ceil(samples), stream(rng))
            if is_exact or edges.n_edges >= request.least:
                rate = math.inf if is_exact else request.size / k
                return StandIn(self._in_users_units(edges), rate)
            samples *= 2
        return StandIn(self.formed())

    def multiply(self, panels: Sequence[Potentials]) -> list[Panel]:
        if self._grading > _SOLVED_PRODUCTS or self._inner == 0:
            return self._exact.multiply(panels)
        outs = [panel_like(x) for _, x in panels]
        for (_, x), out in zip(panels, outs, strict=True):
            self._passes.progress.advance(0.01, "multiplying")
            out[: self.n_nodes] = self._currents(x[: self.n_nodes])
        return outs

    def _currents(self, held: Panel) -> Panel:
        """Into the kept nodes, if they are held at these potentials.

        What a solve leaves at an inner node is led to a kept one along a forest. The currents are
        then off by no more energy than that takes, which is what `error_energy` measures.
        """
        system, cells, inner = self._system, self._cells, self._inner
        coordinates, x = system.coordinates, panel_like(held, self._whole.n_nodes)
        x[inner:] = held
        x[:inner] = cells.T[:inner] @ held
        currents, scratch = panel_like(x), panel_like(x, inner + 2)
        for _ in range(_PRODUCT_SOLVES):
            self._laplacian(x, currents)
            lifted = panel_like(x, len(coordinates.node_of_row))
            lifted[coordinates.node_rows[:inner]] = -currents[:inner]
            b, energy = coordinates.lower(lifted), np.abs(dot(x, currents))
            round_off = self._round_off * dot(x, x)
            goal = np.maximum(self._accuracy**2 * energy, round_off)
            if (system.norms.tree_energy(b, scratch, False) <= goal).all():
                return cells @ currents

            def accept(found: Any, energy: Floats = energy, least: Floats = round_off) -> bool:
                left = np.maximum(energy - found.energy(), 1e-12 * energy)
                return (
                    2 * found.error_energy() <= np.maximum(self._accuracy**2 * left, least)
                ).all()

            x[:inner] += coordinates.lift(system.solve(b, accept))[coordinates.node_rows[:inner]]
        raise NotConverged(relative_residual(b, currents))

    @cached_property
    def _laplacian(self) -> Laplacian:
        return Laplacian(self._whole, PlainCoordinates(self._whole.n_nodes))

    @cached_property
    def _grounded(self) -> tuple[EdgeList, Ints]:
        """With the kept nodes merged into the last; and its rows in the whole."""
        rows = np.flatnonzero(np.minimum(self._whole.u, self._whole.v) < self._inner)
        merged = np.minimum(np.arange(self._whole.n_nodes), self._inner)
        return self._whole.take(rows).renumbered(merged, None, self._inner + 1), rows

    @cached_property
    def _system(self) -> RoughSystem:
        return RoughSystem(self._grounded[0], has_ground=True)

    @cached_property
    def _round_off(self) -> float:
        """The energy that rounding the potentials leaves, for each unit of their squares."""
        system = self._system
        noise = (
            16
            * np.finfo(float).eps
            * system.graph.degrees
            * (np.arange(self._inner + 1) < self._inner)
        )
        noise *= np.random.default_rng(0).choice([-1, 1], len(noise))
        return float(system.norms.tree_energy(noise, np.zeros(len(noise) + 1), False)[0]) / len(
            noise
        )

    @cached_property
    def _cells(self) -> sparse.csr_array:
        """For each kept node, the nodes that the solver's forest leads to it."""
        graph, rows = self._grounded
        tree = forest_among(self._whole, rows[heavy_forest(graph).edges]).component
        owner, n = np.empty(len(tree), np.int64), len(tree)
        owner[tree[self._inner :]] = np.arange(self.n_nodes)
        return sparse.csr_array((np.ones(n), (owner[tree], np.arange(n))), (self.n_nodes, n))

    @cached_property
    def _cliques(self) -> CliqueSum:
        """Its pattern: a clique around each piece of inner nodes, and the direct edges."""
        whole, inner = self._whole.upward(), self._inner
        piece = forest_among(whole, np.flatnonzero(whole.v < inner)).component
        rows = np.flatnonzero(whole.v >= inner)
        u, v = whole.u[rows], whole.v[rows]
        groups = np.where(u < inner, piece[u], inner + np.arange(len(rows)))
        members, groups = np.append(v, u[u >= inner]) - inner, np.append(groups, groups[u >= inner])
        shape = self.n_nodes, inner + len(rows)
        links = sparse.csc_array((np.ones(len(members)), (members, groups)), shape)
        return CliqueSum(links, np.ones(shape[1]), self.labels, self._passes)

    @cached_property
    def _exact(self) -> EdgeList:
        edges = concatenated(self.n_nodes, list(self._pieces()))
        return edges.take(np.lexsort((edges.v, edges.u)))

    def _pieces(self) -> Iterator[EdgeList]:
        """Of the exact reduction. A weight is a sum of positive terms, so none is negative."""
        whole, inner = self._whole, self._inner
        work = _EXACT_ELIMINATION + 10 * whole.n_edges
        edges, is_exact = self._eliminated(math.inf if self._grading > _SOLVED_ENTRIES else work)
        if is_exact:
            yield edges
            return
        inverse = green(whole, roots=np.arange(inner, whole.n_nodes))
        rows = whole.adjacency()[inner:]
        for block in inverse.blocks(self.n_nodes):
            self._passes.progress.advance((block.stop - block.start) / self.n_nodes, "forming")
            potentials = np.maximum(inverse.times(rows[block].T.toarray()), 0)
            np.fill_diagonal(potentials[inner + block.start :], 1)
            weights = np.triu((rows @ potentials).T, block.start + 1)
            u, v = weights.nonzero()
            yield EdgeList.unchecked(self.n_nodes, u + block.start, v, weights[u, v])

    def _eliminated(self, work: float, samples: int = 0, seed: Any = 0) -> tuple[EdgeList, bool]:
        """And whether that is exact. Without `samples` it gives up where it cannot be."""
        whole, inner = self._whole, self._inner
        if whole.n_edges == 0:
            return concatenated(self.n_nodes, []), True
        matrix = GroundedMatrix(self._laplacian.rows, whole.degrees)
        steps = np.empty(inner, np.int32), np.empty(inner), np.empty(inner + 1, np.uint64)
        settings = work, samples, _RATE_PER_SAMPLE * samples, np.uint64(seed)
        capacity, found = 32 * (whole.n_edges + 2 * whole.n_nodes), OUT_OF_ROOM
        while found == OUT_OF_ROOM:
            lists = neighbour_lists(matrix, capacity)  # Unused pages cost nothing.
            found = eliminate(*lists, *settings, *steps, np.empty(0, np.int32), np.empty(0))
            if found == OUT_OF_ROOM and (capacity := 4 * capacity) > _MOST_SLOTS:
                raise ValueError(
                    "eliminating the other nodes would take over 6 GB; raise the lightest weights "
                    "if they span many orders of magnitude, or else pass sparsify(G) in place of G"
                )
        if found == INEXACT:
            return concatenated(self.n_nodes, []), False
        nodes, listed, weights = lists[0][inner:], lists[1], lists[2]
        lengths = nodes[:, END] - nodes[:, BEGIN]
        slots = np.repeat(nodes[:, END] - np.cumsum(lengths), lengths) + np.arange(lengths.sum())
        u, v = np.repeat(np.arange(self.n_nodes), lengths), listed[slots] - inner
        is_edge = (u < v) & (weights[slots] > 0)
        return EdgeList.unchecked(
            self.n_nodes, u[is_edge], v[is_edge], weights[slots[is_edge]]
        ), found == 0

    def _in_users_units(self, edges: EdgeList) -> EdgeList:
        weights = np.maximum(edges.weights / self.scale, math.ulp(0.0))
        return EdgeList(Edges(self.n_nodes, edges.u, edges.v, weights, NO_LOOPS), self.labels)
