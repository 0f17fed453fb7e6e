"""Resistances and commute times of given pairs, to solver accuracy."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from .._graph.edge_arrays import pair_keys
from .._io.objects.forms import read_form
from .._runtime.floating_point import default_errstate
from .._runtime.lanes import new_panel
from .._runtime.types import Floats, GraphLike, Ints
from .._solver.approximation import within_energy
from .._solver.builder import Strategy
from .._solver.system import PreconditionedCG
from .circuit import Circuit

_PAIR_ACCURACY = 1e-5  # Of the potentials. A resistance is their energy, whose error is the square.
_CANCELLATION = 1e5  # The most that a resistance may be smaller than the terms it is made of.
_NODE_ACCURACY = 1e-11  # Of the potentials, when resistances are their differences.


@default_errstate
def resistance_distance(
    G: GraphLike, pairs: Any, *, weight: Hashable | None = "weight", strategy: Strategy = "auto"
) -> Floats:
    """Compute the effective resistance between the two nodes of each pair, to a relative 1e-8.

    Parameters
    ----------
    G : graph
        In any form that `sparsify` takes. Weights are conductances.
    pairs : iterable of node pairs, or array of shape (p, 2)
        The nodes, by their labels.
    weight : hashable or None
        The edge attribute that holds conductances. NetworkX's function agrees with
        ``weight="weight", invert_weight=False``, and by default with ``weight=None``.
    strategy : str or callable
        The preconditioner of the solves, as for `LaplacianSolver`.

    Returns
    -------
    ndarray of shape (p,)
        Zero from a node to itself, and infinite between components.

    Raises
    ------
    ValueError
        If the graph is not valid, a node is unknown, or a resistance is too large for float64.
    RuntimeError
        If a solve does not converge.

    See Also
    --------
    ResistanceEmbedding : Estimates for millions of pairs among many nodes.
    effective_resistances : Estimates for all the edges.
    commute_time : The same, times the volume of the component.

    Notes
    -----
    The resistance is the energy of a unit current between the two nodes [1]_. It takes one
    Laplacian solve for each pair, or for each node named if those are under half as many.

    References
    ----------
    .. [1] D. J. Klein and M. Randic, "Resistance distance", Journal of Mathematical Chemistry 12,
       1993.

    Examples
    --------
    >>> import networkx as nx
    >>> resistance_distance(nx.cycle_graph(4), [(0, 1), (0, 2)]).round(6)
    array([0.75, 1.  ])
    """
    circuit = Circuit(read_form(G, weight).graph, strategy)
    u, v = circuit.ends(pairs)
    return circuit.as_resistances(u, v, _resistances(circuit, u, v))


@default_errstate
def commute_time(
    G: GraphLike, pairs: Any, *, weight: Hashable | None = "weight", strategy: Strategy = "auto"
) -> Floats:
    """Compute the mean steps of a random walk from one node of each pair to the other and back.

    Parameters
    ----------
    G : graph
        In any form that `sparsify` takes. Weights are conductances.
    pairs : iterable of node pairs, or array of shape (p, 2)
        The nodes, by their labels.
    weight : hashable or None
        The edge attribute that holds conductances; None gives every edge weight 1.
    strategy : str or callable
        The preconditioner of the solves, as for `LaplacianSolver`.

    Returns
    -------
    ndarray of shape (p,)
        Zero from a node to itself, and infinite between components.

    Raises
    ------
    ValueError
        If the graph is not valid, a node is unknown, or a time is too large for float64.
    RuntimeError
        If a solve does not converge.

    See Also
    --------
    resistance_distance : The same, over the volume of the component.
    ResistanceEmbedding : Estimates for millions of pairs among many nodes.

    Notes
    -----
    The commute time is the resistance times the sum of the weighted degrees in the component [1]_,
    and costs as much as `resistance_distance`. The walk takes no self-loops.

    References
    ----------
    .. [1] A. K. Chandra, P. Raghavan, W. L. Ruzzo, R. Smolensky and P. Tiwari, "The electrical
       resistance of a graph captures its commute and cover times", STOC 1989.

    Examples
    --------
    >>> import networkx as nx
    >>> commute_time(nx.path_graph(3), [(0, 2)]).round(6)
    array([8.])
    """
    circuit = Circuit(read_form(G, weight).graph, strategy)
    u, v = circuit.ends(pairs)
    return circuit.as_commute_times(u, v, _resistances(circuit, u, v))


def _resistances(circuit: Circuit, u: Ints, v: Ints) -> Floats:
    """Zero where there is nothing to solve."""
    group, out = circuit.components.group, np.zeros(len(u))
    asked = np.flatnonzero((u != v) & (group[u] == group[v]))
    keys, repeats = np.unique(pair_keys(len(group), u[asked], v[asked]), return_inverse=True)
    u, v = (end.astype(np.int32) for end in np.divmod(keys, max(len(group), 1)))
    nodes = np.flatnonzero(np.bincount(np.concatenate([u, v])))
    # A solve for a node needs twice the digits.
    values = _by_nodes(circuit, u, v, nodes) if 2 * len(nodes) < len(u) else np.full(len(u), np.nan)
    unknown = np.isnan(values)
    values[unknown] = _by_pairs(circuit, u[unknown], v[unknown])
    out[asked] = values[repeats]
    return out


def _by_pairs(circuit: Circuit, u: Ints, v: Ints) -> Floats:
    return circuit.energies(len(u), lambda at: circuit.dipoles(u[at], v[at]), _PAIR_ACCURACY)


def _by_nodes(circuit: Circuit, u: Ints, v: Ints, nodes: Ints) -> Floats:
    """From a current into each node and out at the root. NaN where too many digits cancel."""
    ends, others = np.concatenate([u, v]), np.concatenate([v, u])
    by_end = np.argsort(ends, kind="stable")
    indptr = np.searchsorted(ends[by_end], np.append(nodes, nodes[-1] + 1))
    own, drops = np.empty(len(ends)), np.empty(len(ends))

    def solve_block(block: slice, pcg: PreconditionedCG) -> None:
        currents, sources = new_panel(circuit.system.graph.n_nodes), nodes[block]
        currents[sources, np.arange(len(sources))] = 1
        rhs = circuit.rhs(currents)
        solution = pcg.solve(rhs, within_energy(_NODE_ACCURACY), _NODE_ACCURACY)
        potentials = circuit.potentials(solution.x)
        slots = by_end[indptr[block.start] : indptr[block.stop]]
        lanes = np.searchsorted(sources, ends[slots])
        own[slots] = potentials[ends[slots], lanes]
        drops[slots] = own[slots] - potentials[others[slots], lanes]

    circuit.for_panels(len(nodes), solve_block)
    values, terms = drops.reshape(2, -1).sum(axis=0), own.reshape(2, -1).sum(axis=0)
    return np.where(values > terms / _CANCELLATION, values, np.nan)
