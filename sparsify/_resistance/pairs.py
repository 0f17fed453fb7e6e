"""Resistances and commute times of given pairs, to solver accuracy.

A resistance is the energy of a unit current between the two nodes, which takes one solve. Many
pairs among few nodes take one solve for each node instead, since a pair's potentials are the
difference of those of its nodes. Where that difference cancels, the pair gets its own solve.
"""

import math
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
from .._sparsifier.scores.exact import GREEN_ACCURACY
from .circuit import ACCURACY, MOST_CANCELLED, Circuit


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
    u, v = circuit.look_up(pairs)
    return circuit.as_resistances(u, v, _pair_resistances(circuit, u, v))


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
    u, v = circuit.look_up(pairs)
    return circuit.as_commute_times(u, v, _pair_resistances(circuit, u, v))


def _pair_resistances(circuit: Circuit, u: Ints, v: Ints) -> Floats:
    """Solve for each distinct pair once. Equal nodes, and nodes in different components, get 0."""
    component = circuit.components.group
    n = len(component)
    resistances = np.zeros(len(u))
    to_solve = np.flatnonzero((u != v) & (component[u] == component[v]))
    keys, key_of_pair = np.unique(pair_keys(n, u[to_solve], v[to_solve]), return_inverse=True)
    u = (keys // max(n, 1)).astype(np.int32)
    v = (keys % max(n, 1)).astype(np.int32)
    nodes = np.flatnonzero(np.bincount(np.concatenate([u, v])))

    # A solve for a node needs twice the digits, so it counts as two solves for pairs.
    if 2 * len(nodes) < len(u):
        values = _solve_by_nodes(circuit, u, v, nodes)
    else:
        values = np.full(len(u), np.nan)
    is_unknown = np.isnan(values)
    values[is_unknown] = _solve_by_pairs(circuit, u[is_unknown], v[is_unknown])
    resistances[to_solve] = values[key_of_pair]
    return resistances


def _solve_by_pairs(circuit: Circuit, u: Ints, v: Ints) -> Floats:
    """Compute each resistance as the energy of a unit current between the two nodes."""
    # The error of an energy is the square of that of the potentials.
    accuracy = math.sqrt(ACCURACY)
    return circuit.energies(len(u), lambda block: circuit.dipoles(u[block], v[block]), accuracy)


def _solve_by_nodes(circuit: Circuit, u: Ints, v: Ints, nodes: Ints) -> Floats:
    """Compute resistances from a current into each node and out at the root.

    The current into one end of a pair makes the potential drop towards the other. The resistance
    is the sum of the two ends' drops. It is NaN where too many digits cancel.
    """
    ends = np.concatenate([u, v])
    other_ends = np.concatenate([v, u])
    by_end = np.argsort(ends, kind="stable")
    indptr = np.searchsorted(ends[by_end], np.append(nodes, nodes[-1] + 1))
    peaks = np.empty(len(ends))  # The potential of each end under its own current.
    drops = np.empty(len(ends))

    def solve_block(block: slice, pcg: PreconditionedCG) -> None:
        sources = nodes[block]
        currents = new_panel(circuit.graph.n_nodes)
        currents[sources, np.arange(len(sources))] = 1
        rhs = circuit.rhs(currents)
        solution = pcg.solve(rhs, within_energy(GREEN_ACCURACY), GREEN_ACCURACY)
        potentials = circuit.potentials(solution.x)
        slots = by_end[indptr[block.start] : indptr[block.stop]]
        lanes = np.searchsorted(sources, ends[slots])
        peaks[slots] = potentials[ends[slots], lanes]
        drops[slots] = peaks[slots] - potentials[other_ends[slots], lanes]

    circuit.for_panels(len(nodes), solve_block)
    resistances = drops.reshape(2, -1).sum(axis=0)
    terms = peaks.reshape(2, -1).sum(axis=0)
    return np.where(resistances > terms / MOST_CANCELLED, resistances, np.nan)
