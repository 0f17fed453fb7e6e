"""The form of a directed or signed graph, whose `graph` is its cover."""

from collections.abc import Hashable
from dataclasses import replace

import networkx as nx
import numpy as np

from ..._graph.covers import cover
from ..._graph.edge_list import EdgeList
from ..._graph.network import Network
from ..._runtime.extras import need
from ..._runtime.options import check_flag
from ..._runtime.types import GraphLike, Ints
from ..listings import as_network
from .definition import GraphDefinition
from .forms import AnyForm
from .matching import on_nodes_of
from .node_order import with_node_order
from .polars_frames import as_polars
from .rows import read_rows


def needs_cover(directed: bool, signed: bool) -> bool:
    """Check the two options, and tell whether either is set."""
    check_flag("directed", directed)
    check_flag("signed", signed)
    return directed or signed


class CoveredForm(AnyForm):
    """Row i of the cover stands for row `edge_rows[i]` of the `network`.

    Self-loops stay out of the cover and come back unchanged, which can only lessen the error.
    """

    graph: EdgeList

    def __init__(
        self, graph: GraphLike, weight: Hashable | None, directed: bool, signed: bool
    ) -> None:
        if isinstance(graph, GraphDefinition):
            raise ValueError(
                f"a {type(graph).__name__} is undirected and has no negative weights; leave out "
                "directed=True and signed=True"
            )
        if isinstance(getattr(graph, "__dict__", {}).get("_form"), CoveredForm):
            graph = graph.graph  # It is a `Result`.
        self.rows = read_rows(graph, weight, directed)
        network, self._origins = as_network(self.rows.listing, directed, signed)
        self.network = network
        self.edge_rows = np.flatnonzero(network.u != network.v)
        super().__init__(cover(network.take(self.edge_rows, network.weights[self.edge_rows])))
        self.output = self.rows.output
        self.is_polars = self.rows.is_polars
        self._tensors = self.rows.tensors

    def uncovered(self, kept: Ints, sample: EdgeList) -> tuple[Ints, Network]:
        """Return the network's rows that a sample of the cover stands for, and their network.

        The self-loops come last, so that the other rows line up with `positions`.
        """
        network = self.network
        edges = self.edge_rows[kept]
        loops = np.flatnonzero(network.u == network.v)
        loop_weights = network.weights[loops]
        if self._tensors is not None:
            loop_weights = self._tensors.rounded(loop_weights, self.rounding)
        weights = np.append(np.copysign(sample.weights, network.weights[edges]), loop_weights)
        rows = np.append(edges, loops)
        return rows, network.take(rows, weights)

    def subgraph(self, kept: Ints, sample: EdgeList) -> GraphLike:
        rows, network = self.uncovered(kept, sample)
        return self.rows.rebuilt(self._origins[rows], network)

    def positions(self, kept: Ints, sample: EdgeList) -> Ints:
        return self._origins[self.edge_rows[kept]]

    def to_networkx(self) -> nx.Graph:
        """A new graph with all attributes, and the weights under "weight"."""
        return self.rows.to_networkx(self._origins, self.network)

    def in_output_form(self, network: Network, output: str, weight: Hashable) -> GraphLike:
        """`network` as one of `OUTPUTS`, with its labels but no other attributes."""
        if output == "sparse":
            return network.adjacency()
        if output == "networkx":
            return network.to_networkx(weight)
        pandas = need("pandas", "files")
        labels = pandas.Index(network.labels, tupleize_cols=False)
        u, v, weights = network.with_loops(isolated=False)
        frame = pandas.DataFrame({"source": labels[u], "target": labels[v], weight: weights})
        frame = with_node_order(frame, network.labels)
        return as_polars(frame) if self.is_polars else frame

    def on_nodes_of(self, graph: Network) -> Network:
        """The network, with its nodes numbered as those of `graph` that have the same labels."""
        pattern = AnyForm(self.network.unsigned())
        pattern.shows_edgeless_nodes = self.rows.shows_edgeless_nodes
        matched = on_nodes_of(graph.unsigned(), pattern)
        return replace(self.network, labels=graph.labels, u=matched.u, v=matched.v)
