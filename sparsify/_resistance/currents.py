"""The current between two sets of nodes."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np

from .._graph.connectivity import any_forest
from .._graph.convert.nodes import NodeIndex
from .._graph.edge_list import EdgeList
from .._graph.unformed.forms import listed_form
from .._linalg.equations import Equations
from .._linalg.laplacian_solver import LaplacianSolver
from .._linalg.right_hand_sides import Fixed
from .._utils.floating_point import default_errstate
from .._utils.types import Floats, GraphLike, Ints
from .circuit import Circuit

_CURRENT_ACCURACY = 1e-9  # Of the unit current, on any edge.


class Currents(NamedTuple):
    """What a unit current does on its way through a graph.

    Parameters
    ----------
    potentials : dict, Series or vector
        Of each node. The sinks are at zero, so the sources are at the effective resistance between
        the two sets. Nodes that no terminal is connected to are at zero too.
    edges : dict, matrix, Series or vector
        The size of the current on each edge, which runs from the higher potential to the lower.
        Parallel edges each show their total.
    nodes : dict, Series or vector
        The current through each node. At a terminal it is what enters or leaves there.

    See Also
    --------
    sparsify.currents : Computes them.

    Examples
    --------
    >>> import networkx as nx
    >>> potentials, edges, nodes = currents(nx.cycle_graph(4), 0, 2)
    >>> round(potentials[0], 6), round(edges[0, 1], 6), round(nodes[1], 6)
    (1.0, 0.5, 0.5)
    """

    potentials: Any
    edges: Any
    nodes: Any


@default_errstate
def currents(
    G: GraphLike, sources: Any, sinks: Any, *, weight: Hashable | None = "weight"
) -> Currents:
    """Send a unit current from one set of nodes to another.

    Parameters
    ----------
    G : graph
        In any form that `sparsify` takes. Weights are conductances.
    sources, sinks : node, iterable of nodes, or mask
        The two terminals. The nodes of each are joined by perfect wires, so they share a potential.
    weight : hashable or None
        The edge attribute that holds conductances; None gives every edge weight 1.

    Returns
    -------
    Currents
        With `potentials`, `edges` and `nodes`. Values for nodes are a dict for a NetworkX graph, a
        Series for a frame, and otherwise a vector. Those for edges are as in
        `effective_resistances`.

    Raises
    ------
    ValueError
        If the graph is not valid, a terminal is empty or names an unknown node, a node is in both,
        or no path joins them.
    RuntimeError
        If a solve does not converge.

    See Also
    --------
    current_flow_betweenness : The mean of these currents over all pairs of nodes.
    sparsify.plot.currents : Draws them.

    Notes
    -----
    This takes one Laplacian solve. Each current is accurate to 1e-9, also behind a weak cut.

    Examples
    --------
    >>> import networkx as nx
    >>> flow = currents(nx.path_graph(5), sources=[0, 4], sinks=[1])
    >>> round(flow.edges[0, 1], 6), round(flow.edges[3, 4], 6)
    (0.75, 0.25)
    """
    form = listed_form(G, weight)
    potentials, edges, nodes = unit_current(form.graph, *read_terminals(form.graph, sources, sinks))
    return Currents(form.by_node(potentials), form.by_edge(edges), form.by_node(nodes))


def read_terminals(graph: EdgeList, sources: Any, sinks: Any) -> tuple[Ints, Ints]:
    index = NodeIndex(graph.labels)
    sources, sinks = _terminal("sources", sources, index), _terminal("sinks", sinks, index)
    if len(shared := np.intersect1d(sources, sinks)):
        raise ValueError(
            f"node {graph.labels[shared[0]]!r} is both a source and a sink; remove it from one"
        )
    return sources, sinks


def unit_current(graph: EdgeList, sources: Ints, sinks: Ints) -> Currents:
    """As plain vectors."""
    n, merged = graph.n_nodes, np.arange(graph.n_nodes, dtype=np.int32)
    merged[sources], merged[sinks] = (ends := np.array([sources[0], sinks[0]], np.int32))
    is_live = merged[graph.u] != merged[graph.v]
    wired = graph.take(is_live).renumbered(merged)
    component = any_forest(wired).component
    if component[ends[0]] != component[ends[1]]:
        raise ValueError(
            "no path joins the sources to the sinks, so no current can flow; choose terminals in "
            "one component"
        )
    circuit, edges = Circuit(wired, "auto"), np.zeros(graph.n_edges)
    b = circuit.dipoles(ends[:1], ends[1:])
    ((flows, x),) = circuit.for_panels(
        1, lambda _, pcg: circuit.flows(b, pcg, _CURRENT_ACCURACY / 2)
    )
    if circuit.has_weak_parts:  # Parts that carry no current hold no energy to set their level.
        grounded = LaplacianSolver(Equations(wired, Fixed(ends[1:])))
        potentials = grounded._solve(np.eye(n, 1, -int(ends[0])), _CURRENT_ACCURACY)[:, 0]
    else:
        with np.errstate(over="ignore"):
            potentials = np.ldexp(x - x[ends[1]], -circuit.exponent)
    if not np.isfinite(potentials).all():
        raise ValueError("the potentials overflow float64; multiply all weights by a common factor")
    edges[is_live] = np.abs(flows)
    nodes = half_sums(graph, edges)
    nodes[np.append(sources, sinks)] *= 2
    potentials = np.where(component == component[ends[0]], np.maximum(potentials, 0), 0.0)
    return Currents(potentials[merged], edges, nodes)


def half_sums(graph: EdgeList, values: Floats) -> Floats:
    """Over the edges at each node. All that enters a node leaves it again."""
    return graph.reweighted(values.view()).degrees / 2


def _terminal(name: str, nodes: Any, index: NodeIndex) -> Ints:
    is_single = nodes in index or isinstance(nodes, str | bytes) or not isinstance(nodes, Iterable)
    found = np.unique(index.of_set(name, [nodes] if is_single else nodes))
    if len(found) == 0:
        raise ValueError(f"{name} is empty; name at least one node")
    return found
