"""The public projection of a bipartite graph."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any

import networkx as nx
import numpy as np

from ..._graph.edge_list import EdgeList
from ..._graph.passes import Passes
from ..._io.objects.definition import GraphDefinition
from ..._io.objects.polars_frames import as_pandas, is_polars
from ..._runtime.arrays import is_frame
from ..._runtime.floating_point import default_errstate
from ..._runtime.options import check_choice
from ..._runtime.types import GraphLike, Ints
from ..base import UnformedGraph
from .biadjacency import REPEATS, Links, links_of_frame, links_of_graph, links_of_matrix, merged
from .cliques import CliqueSum

WEIGHTINGS = ("count", "newman")


class Projection(GraphDefinition):
    """One side of a bipartite graph, joined through shared neighbours, and never formed.

    For a biadjacency matrix B this is ``B @ B.T`` less its diagonal: users joined by the items that
    they share. Pass it to `sparsify`, `Sparsifier`, `spectral_error`, `preconditioner`,
    `LaplacianSolver` or the eigenvector functions.

    Parameters
    ----------
    B : matrix, networkx.Graph or DataFrame
        A biadjacency matrix, whose rows become the nodes; a bipartite graph, with `nodes`; or a
        frame, which has a row for each link or is a biadjacency matrix with the nodes as its index.
        It is copied. A sparsifier comes back as a ``scipy.sparse.csr_array``, a Graph, or a frame
        of source, target and weight.
    weighting : {"count", "newman"}
        "count" adds ``b_ig * b_jg`` over the columns g. With "newman", a column of k members counts
        ``1 / (k - 1)`` times that [1]_, so that large groups do not drown small ones.
    nodes : iterable of nodes, optional
        For a graph: the side to keep. Its nodes stand in the graph's order.
    source, target : hashable, optional
        For a frame: the column that holds the nodes, and the one that holds what they share.
    weight : hashable or None
        The edge attribute or column that holds the links' values. None gives each link value 1.
    repeats : {"sum", "once"}, optional
        What a link that is listed several times is worth: the sum of its values, or the largest
        one. By default they add up, and a table that repeats links gives a warning.

    Attributes
    ----------
    labels : sequence
        The nodes, in the order of every array and matrix that is computed from the graph.

    Raises
    ------
    ValueError
        If a value is negative or no finite number, if an edge lies within one side, or if an option
        does not suit the form of `B`.
    TypeError
        If `B` has none of these forms.

    Warns
    -----
    UserWarning
        If a table lists a link several times, and `repeats` is not given.

    See Also
    --------
    KernelGraph : Another graph that is never formed.

    Notes
    -----
    Time and memory follow the number of links and the size of the result, however many pairs the
    links join. Only ``keep=`` counts those pairs, and only `adjacency` lists them.

    References
    ----------
    .. [1] Newman, "Scientific collaboration networks. II", 2001.

    Examples
    --------
    >>> import numpy as np
    >>> from sparsify import sparsify
    >>> G = Projection(np.random.default_rng(0).random((1000, 50)) < 0.1)
    >>> sparsify(G, edges=16_000, seed=0).nnz // 2
    16000
    """

    @default_errstate
    def __init__(
        self,
        B: Any,
        weighting: str = "count",
        *,
        nodes: Iterable[Hashable] | None = None,
        source: Hashable | None = None,
        target: Hashable | None = None,
        weight: Hashable | None = "weight",
        repeats: str | None = None,
    ) -> None:
        check_choice("weighting", weighting, WEIGHTINGS)
        if repeats is not None:
            check_choice("repeats", repeats, REPEATS)
        self._weighting = weighting
        self._is_polars = is_polars(B)
        B = as_pandas(B)
        if nodes is not None and not isinstance(B, nx.Graph):
            raise ValueError(
                "nodes= is for a NetworkX graph; for the columns of a matrix pass B.T, and for a "
                "frame name the nodes' column with source="
            )
        if (source is not None or target is not None) and not is_frame(B):
            raise ValueError("source= and target= name the columns of a frame; leave them out")
        if isinstance(B, nx.Graph):
            links = links_of_graph(B, nodes, weight)
            self._output = "networkx"
            # This keeps the attributes of the graph and its nodes, to put them on results.
            self._bare_graph = nx.Graph()
            self._bare_graph.graph.update(B.graph)
            self._bare_graph.add_nodes_from((node, B.nodes[node]) for node in links.labels)
        elif is_frame(B):
            links = links_of_frame(B, source, target, weight)
            self._output = "frame"
        else:
            links = links_of_matrix(B if isinstance(B, Links) else Links(B), weight)
        self._links = merged(links, repeats)
        self._labels = links.labels

    def __repr__(self) -> str:
        return (
            f"Projection({self.n_nodes:,} nodes, {self._links.shape[1]:,} groups, "
            f"{self._links.nnz:,} links, weighting={self._weighting!r})"
        )

    def _open(self, passes: Passes) -> UnformedGraph:
        others = np.maximum(np.diff(self._links.indptr) - 1, 1)
        factors = 1 / others if self._weighting == "newman" else np.ones(len(others))
        return CliqueSum(self._links, factors, self._labels, passes)

    def _in_own_form(
        self, sample: EdgeList, convert: Callable[[str], GraphLike], nodes: Ints | slice
    ) -> GraphLike:
        graph: Any = super()._in_own_form(sample, convert, nodes)
        if self._output == "networkx":
            graph.graph.update(self._bare_graph.graph)
            graph.add_nodes_from((node, self._bare_graph.nodes[node]) for node in sample.labels)
        return graph
