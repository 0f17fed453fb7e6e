"""The current between two sets of nodes.

Nodes that are wired together share a potential, so they are merged into one. A Laplacian solve on
the merged graph then gives the potentials, and the currents follow by Ohm's law.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from .._graph.connectivity import any_forest
from .._graph.edge_list import EdgeList
from .._runtime.floating_point import default_errstate
from .._runtime.types import Floats, GraphLike, Ints
from .._solver.front.equations import Equations
from .._solver.front.right_hand_sides import Fixed
from .._unformed.forms import listed_form
from .circuit import Circuit
from .terminals import Terminal, read_terminals

# As the docstring promises, no edge is off by more than this share of the unit current.
_CURRENT_ACCURACY = 1e-9


class Currents(NamedTuple):
    """What a unit current does on its way through a graph.

    Parameters
    ----------
    potentials : dict, Series or vector
        Of each node. The sinks are at zero, so the sources are at the effective resistance between
        the two sets. Sinks with strengths are at zero on average, weighted by those. Nodes that no
        terminal is connected to are at zero too.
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
    sources, sinks : node, iterable of nodes, mask, or mapping or Series of strengths by node
        The two terminals. The nodes of a list or mask are joined by perfect wires, so they share a
        potential. Strengths instead divide the unit current among their nodes, in proportion.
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
    >>> flow = currents(nx.path_graph(3), sources={0: 1.0, 2: 9.0}, sinks=1)
    >>> round(flow.edges[0, 1], 6), round(flow.edges[1, 2], 6)
    (0.1, 0.9)
    """
    form = listed_form(G, weight)
    source, sink = read_terminals(form.graph, sources, sinks)
    potentials, edges, nodes = unit_current(form.graph, source, sink)
    return Currents(form.by_node(potentials), form.by_edge(edges), form.by_node(nodes))


def unit_current(graph: EdgeList, sources: Terminal, sinks: Terminal) -> Currents:
    """Send a unit current between the terminals, and return the results as plain vectors."""
    n = graph.n_nodes
    merged = np.arange(n, dtype=np.int32)
    for terminal in sources, sinks:
        if terminal.shares is None:
            merged[terminal.nodes] = terminal.nodes[0]
    is_live = merged[graph.u] != merged[graph.v]
    wired = graph.take(is_live).renumbered(merged)
    inlets, inflows = sources.points()
    outlets, outflows = sinks.points()
    component = any_forest(wired).component
    is_reached = component == component[outlets[0]]
    for node in np.append(inlets, outlets).tolist():
        if not is_reached[node]:
            raise ValueError(
                f"no path joins {graph.labels[node]!r} to the sink {graph.labels[outlets[0]]!r}, "
                "so no current can flow; choose terminals in one component"
            )

    circuit = Circuit(wired, "auto")
    u, v, amounts = _as_dipoles(inlets, inflows, outlets, outflows)
    b = circuit.dipoles(u, v, amounts[:, None])
    accuracy = _CURRENT_ACCURACY / 2 / np.abs(b).sum()
    flows, x = circuit.for_panels(1, lambda _, pcg: circuit.flows(b, pcg, accuracy))[0]
    if circuit.has_weak_parts:
        # Parts that carry no current hold no energy to set their level, so x may be off there.
        injected = np.zeros(n)
        injected[inlets] = inflows
        injected[outlets] = -outflows
        grounded = Equations(wired, Fixed(outlets[:1])).solver()
        potentials = grounded.solve(injected[:, None], _CURRENT_ACCURACY)[:, 0]
    else:
        with np.errstate(over="ignore"):
            potentials = np.ldexp(x - x[outlets[0]], -circuit.exponent)
    if not np.isfinite(potentials).all():
        raise ValueError("the potentials overflow float64; multiply all weights by a common factor")
    # By the maximum principle, no node lies below the lowest sink.
    potentials = np.maximum(potentials, potentials[outlets].min())
    potentials = np.where(is_reached, potentials - outflows @ potentials[outlets], 0.0)

    edges = np.zeros(graph.n_edges)
    edges[is_live] = np.abs(flows)
    return Currents(potentials[merged], edges, _through_nodes(graph, edges, sources, sinks))


def _through_nodes(graph: EdgeList, edges: Floats, sources: Terminal, sinks: Terminal) -> Floats:
    """Compute the current through each node, from the sizes of the currents on the edges."""
    nodes = half_sums(graph, edges)
    # What enters or leaves at a terminal is on no edge, so the half sums miss half of it.
    for terminal in sources, sinks:
        if terminal.shares is None:
            nodes[terminal.nodes] *= 2
        else:
            nodes[terminal.nodes] += terminal.shares / 2
    return nodes


def _as_dipoles(
    inlets: Ints, inflows: Floats, outlets: Ints, outflows: Floats
) -> tuple[Ints, Ints, Floats]:
    """Split the currents into dipoles, which have two nodes each and so cannot leak in round-off.

    The inflows and the outflows each divide the interval from 0 to 1. Every piece between two
    divisions is one dipole. The result holds their sources, their sinks and their amounts.
    """
    entered = np.cumsum(inflows)[:-1]
    left = np.cumsum(outflows)[:-1]
    starts = np.unique(np.concatenate([[0], entered, left]))
    sources = inlets[np.searchsorted(entered, starts, "right")]
    sinks = outlets[np.searchsorted(left, starts, "right")]
    return sources, sinks, np.diff(starts, append=1)


def half_sums(graph: EdgeList, values: Floats) -> Floats:
    """Return half the sum of the values on the edges at each node.

    For sizes of currents that is the current through the node, since all that enters also leaves.
    """
    return graph.reweighted(values.view()).degrees / 2
