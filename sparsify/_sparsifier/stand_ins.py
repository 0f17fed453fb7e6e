"""Cheaper graphs that take the place of one that is never formed.

A solve is preconditioned by a stand-in (`operand_of`). An error is estimated against a fresh sample
(`fresh_sample`). Products are taken with a graph that is certified as close (`within_tolerance`).
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from .._graph.base import WEIGHT_ROUND_OFF, Graph, Potentials, Request, StandIn
from .._graph.coordinates import Coordinates, Laplacian, LaplacianOperator
from .._graph.edge_list import EdgeList
from .._graph.operand import Operand
from .._graph.ordering import breadth_first_permutation
from .._measure.pencil import Pencil
from .._runtime.loops.panels import ratio
from .._runtime.progress import Progress
from .._runtime.types import Ints, Panel
from .._solver.conjugate_gradient import NotConverged
from .._solver.multigrid import Multigrid
from .._solver.system import System
from .scores.log import Log
from .scores.rounds import UniformThenResample
from .scores.scorer import Embedding, Scorer

# Edges a node in a stand-in that preconditions. To find it again, time `LaplacianSolver`.
_TO_PRECONDITION = 32
# A sample to measure against has this many edges a node, over epsilon squared. Tuned by
# `python -m benchmarks --only kernels`, on how far an estimate exceeds the true error.
_EDGES_TO_ESTIMATE = 32


def operand_of(
    graph: Graph, rng: np.random.Generator, tolerance: float = 2 * WEIGHT_ROUND_OFF
) -> Operand:
    """Pair the graph with a stand-in that is to precondition it.

    A graph with up to three times the edges of such a stand-in is formed instead.
    """
    size = _TO_PRECONDITION * graph.n_nodes
    request = Request(size if graph.n_edges > 3 * size else math.inf)
    stand_in = _unlogged_stand_in(graph, request, rng)
    return within_tolerance(Operand.of(graph, stand_in), tolerance, rng)


def fresh_sample(graph: Graph, rng: np.random.Generator, epsilon: float = 0.5) -> Graph:
    """Return a sample to measure errors of about `epsilon` against, or the graph if no slower.

    The sample is unbiased, and the ends of a spectrum are convex and concave in the graph. So on
    average an error against it is too large, not too small.
    """
    size = _EDGES_TO_ESTIMATE * graph.n_nodes / min(epsilon, 0.5) ** 2
    if min(graph.product_cost, graph.n_terms) <= 2 * size:
        return graph
    return _unlogged_stand_in(graph, Request(size, is_unbiased=True), rng).edges


def within_tolerance(operand: Operand, tolerance: float, rng: np.random.Generator) -> Operand:
    """Return the operand with quicker products, if its graph has any within this tolerance."""
    test_against = partial(_ExcessTest, rng=rng)
    return operand.with_graph(lambda graph, edges: graph.within(tolerance, edges, test_against))


class _ExcessTest:
    """Certifies that a graph which is known only by its product is small beside a `subgraph`."""

    def __init__(self, subgraph: EdgeList, rng: np.random.Generator) -> None:
        self._rng = rng
        self.scorer = Scorer(ratio(1, subgraph.degrees), Embedding.of(subgraph, System.rough, rng))
        new_index = breadth_first_permutation(subgraph)
        self._new_index = np.arange(subgraph.n_nodes) if new_index is None else new_index
        subgraph = subgraph.renumbered(self._new_index)
        self._laplacian = Laplacian(subgraph, Coordinates(subgraph))
        self._multigrid = Multigrid.of(self._laplacian, is_rough=True)

    def is_below(self, excess: Callable[[Potentials], Panel], share: float) -> bool:
        product = _ProductOperator(excess, self._laplacian.coordinates, self._new_index)
        pencil = Pencil(product, self._laplacian, self._multigrid, self._rng)
        try:
            return pencil.certify_below([share])
        except NotConverged:
            return False


class _ProductOperator(LaplacianOperator):
    """A Laplacian that is known only by its product. Its node i is our node `new_index[i]`."""

    def __init__(
        self, product: Callable[[Potentials], Panel], coordinates: Coordinates, new_index: Ints
    ) -> None:
        self._product = product
        self.coordinates = coordinates
        self._paths, self._rows = coordinates.anchor_paths(new_index)

    def multiply_lifted(self, lifted: Panel, currents: Panel) -> None:
        currents[:] = 0
        currents[self._rows] = self._product((self._paths, lifted[self._rows]))


def _unlogged_stand_in(graph: Graph, request: Request, rng: np.random.Generator) -> StandIn:
    scheme = UniformThenResample(int(rng.integers(2**63)))
    return graph.stand_in(request, rng, partial(scheme.stand_in, Log(Progress(False))))
