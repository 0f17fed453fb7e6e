"""The Kron reduction, or Schur complement, as a graph that is never formed."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from ..._graph.base import Graph
from ..._graph.connectivity import any_forest
from ..._graph.edge_list import EdgeList
from ..._graph.passes import Passes
from ..._io.objects.definition import GraphDefinition
from ..._io.objects.labelled import by_node
from ..._io.objects.nodes import NodeIndex
from ..._resistance.green import GREEN_ACCURACY
from ..._runtime.caching import cached_property
from ..._runtime.floating_point import default_errstate
from ..._runtime.lanes import LANES, columns_of
from ..._runtime.types import Floats, GraphLike, Ints
from ..._solver.front.columns import ColumnSolver
from ..._solver.front.equations import Equations
from ..._solver.front.right_hand_sides import Fixed, checked_columns, with_equal_columns
from ..forms import listed_form
from .held_network import HeldNetwork
from .reduced_graph import Arranged, ReducedGraph

_BALANCED = 1e-9  # The share of a component's currents by which their sum may differ from zero.


class KronReduction(GraphDefinition):
    """The graph on some nodes of `G` that behaves there exactly as `G` does, and is never formed.

    Its Laplacian is the Schur complement of G's, so all resistances between these nodes stay the
    same. Pass it to `sparsify`, `Sparsifier`, `spectral_error`, `preconditioner`, `LaplacianSolver`
    or the eigenvector functions. A sparsifier of it comes back in the form of G. `reduce` carries
    currents from all of G to the kept nodes, and `expand` carries potentials back.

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
        form = listed_form(G, weight)
        labels = form.graph.labels
        if isinstance(nodes, str | bytes) or not hasattr(nodes, "__iter__"):
            raise TypeError(f"nodes must list the nodes to keep, or be a mask; pass [{nodes!r}]")
        kept = NodeIndex(labels).of_set("nodes", nodes)
        counts = np.bincount(kept)
        if counts.max(initial=0) > 1:
            raise ValueError(
                f"node {labels[int(counts.argmax())]!r} is in nodes twice; list it once, or pass a "
                "mask as an array of booleans"
            )
        self._form = form
        self._nodes = kept
        self._labels = tuple(labels[node] for node in kept.tolist())
        self._output = form.output
        self._is_polars = form.is_polars
        self._weight_name = form.weight_name

    @default_errstate
    def reduce(self, b: Any) -> Floats:
        """Give the currents into the kept nodes that have the same effect there as `b`.

        Parameters
        ----------
        b : array of shape (n,) or (n, k), or Series, frame or mapping by node
            The current into each of the n nodes of G, such as generation less load. An array
            follows the order of G's nodes. With labels, a node that is left out gets none.

        Returns
        -------
        ndarray
            With a row for each kept node, in the order of `labels`. The sum of `b` is kept.

        Raises
        ------
        ValueError
            If `b` has the wrong shape or labels, or does not sum to zero on a component of G that
            has no kept node.

        See Also
        --------
        expand : Carries the potentials back to all nodes.

        Examples
        --------
        >>> import networkx as nx
        >>> KronReduction(nx.path_graph(5), [0, 4]).reduce({1: 1.0}).round(6)
        array([0.75, 0.25])
        """
        currents = self._currents(b)
        columns = columns_of(currents)
        nodes, network = self._network
        reduced = np.empty((self.n_nodes, columns.shape[1]))
        for first in range(0, columns.shape[1], LANES):
            injected = columns[nodes, first : first + LANES]
            if network is not None:
                limits = np.maximum(GREEN_ACCURACY * np.abs(injected).sum(axis=0), 1e-300)
                injected = network.inflows_of(injected, limits)
            reduced[:, first : first + LANES] = injected
        return reduced.reshape(self.n_nodes, *currents.shape[1:])

    @default_errstate
    def expand(self, x: Any, b: Any = None) -> Floats:
        """Give the potentials of all nodes of G, from those of the kept ones.

        Parameters
        ----------
        x : array of shape (f,) or (f, k), or Series, frame or mapping by node
            The potentials of the f kept nodes. An array follows the order of `labels`.
        b : array of shape (n,) or (n, k), or Series, frame or mapping by node, optional
            The currents into the nodes of G, as for `reduce`. By default there are none.

        Returns
        -------
        ndarray
            With a row for each node of G, in its order. If x solves the reduction for
            ``reduce(b)``, this solves G for `b`. A component with no kept node has mean zero.

        Raises
        ------
        ValueError
            If `x` or `b` has the wrong shape or labels, or `b` does not sum to zero on a component
            of G that has no kept node.

        See Also
        --------
        reduce : Carries currents to the kept nodes.

        Examples
        --------
        >>> import networkx as nx
        >>> KronReduction(nx.path_graph(5), [0, 4]).expand([0, 8]).round(6)
        array([0., 2., 4., 6., 8.])
        """
        graph = self._form.graph
        held = checked_columns("x", by_node(x, "x", self._labels), self.n_nodes)
        currents = np.zeros(graph.n_nodes) if b is None else self._currents(b)
        currents, held, shape = with_equal_columns(currents, held, "x")
        potentials, _ = self._solver.solve_with_history(
            currents, held, GREEN_ACCURACY, project=True
        )
        return potentials.reshape(shape)

    def __repr__(self) -> str:
        return f"KronReduction({self._form.graph.n_nodes:,} nodes onto {self.n_nodes:,})"

    def _open(self, passes: Passes) -> Graph:
        return ReducedGraph(self._form.graph, self._nodes, self._labels, passes)

    def _in_own_form(
        self, sample: EdgeList, convert: Callable[[str], GraphLike], nodes: Ints | slice
    ) -> GraphLike:
        return self._form.on_some_nodes(self._nodes[nodes], sample)

    def _currents(self, b: Any) -> Floats:
        """Return b as an array, or raise if current is lost in a component with no kept node."""
        graph = self._form.graph
        currents = by_node(b, "b", graph.labels, may_omit=True)
        currents = checked_columns("b", currents, graph.n_nodes).astype(float)
        component = any_forest(graph).component
        is_adrift = np.isin(component, component[self._nodes], invert=True)
        for column in columns_of(currents).T * is_adrift:
            sums = np.abs(np.bincount(component, column))
            is_lost = sums > _BALANCED * np.bincount(component, np.abs(column))
            if is_lost.any():
                node = graph.labels[int(is_lost.argmax())]
                raise ValueError(
                    f"b does not sum to zero on the component of node {node!r}, which has no kept "
                    "node to take the rest; keep one of its nodes, or set b to zero there"
                )
        return currents

    @cached_property
    def _network(self) -> tuple[Ints, HeldNetwork | None]:
        """The nodes that are connected to kept ones, and their network unless all are kept."""
        part = Arranged.of(self._form.graph, self._nodes, fewest_kept=1)
        if part.n_free == 0:
            return part.nodes, None
        return part.nodes, HeldNetwork(part.graph, part.n_free)

    @cached_property
    def _solver(self) -> ColumnSolver:
        return Equations(self._form.graph, Fixed(self._nodes)).solver()
