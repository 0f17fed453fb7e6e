"""Current-flow closeness: one over a node's total resistance to all others."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from .._graph.connectivity import any_forest
from .._graph.edge_list import EdgeList
from .._graph.scaling import middle_exponent, rescaled
from .._runtime.countdown import TO_LOOSEN, Countdown
from .._runtime.floating_point import default_errstate
from .._runtime.lanes import LANES
from .._runtime.options import check_rtol, generator
from .._runtime.types import Floats, GraphLike, Seed
from .._solver.system import PreconditionedCG
from .._sparsifier.scores.sketch import PROBES_PER_BATCH, for_all_pairs, random_currents
from .._unformed.forms import listed_form
from .circuit import Circuit
from .green import centred_energies, green, sparse_green

# Shares of rtol. The first leaves room for the error of its own estimate.
_CLOSENESS_NOISE, _CLOSENESS_BIAS = 0.7, 0.5
_ALWAYS_EXACT = 1000  # Nodes.
# Tuned: `python -m benchmarks --only backend`.
_WORTH_A_FACTOR = 100  # Probes.
_WORK_PER_PROBE = 40  # Multiplications of a sparse factor in the time of one probe, for each edge.


@default_errstate
def current_flow_closeness(
    G: GraphLike, rtol: float = 0.0, *, weight: Hashable | None = "weight", seed: Seed = None
) -> Any:
    """Compute, for each node, one over the sum of its effective resistances to all others.

    Parameters
    ----------
    G : graph
        A connected graph, in any form that `sparsify` takes. Weights are conductances.
    rtol : float
        The expected root-mean-square relative error over the nodes; 0 gives exact values.
    weight : hashable or None
        The edge attribute that holds conductances; None gives every edge weight 1.
    seed : int, Generator, RandomState or None
        Fixes the random projection.

    Returns
    -------
    dict, Series or vector
        A dict for a NetworkX graph, a Series for a frame, and otherwise a vector in the order of
        the nodes. The values are those of NetworkX's function with the same `weight`.

    Raises
    ------
    ValueError
        If the graph is not valid, is not connected, or has fewer than two nodes.
    RuntimeError
        If a solve does not converge.

    See Also
    --------
    current_flow_betweenness : How much current passes through each node.
    resistance_distance : The terms of the sum.

    Notes
    -----
    This is also called information centrality [1]_. Exact values take the diagonal of the
    Laplacian's inverse: from a sparse factor on meshes and grids, from a dense one up to 5,000
    nodes, and otherwise from one solve for each node. An estimate takes at most ``4 / rtol**2``
    solves, and on a well-connected graph a few dozen.

    References
    ----------
    .. [1] U. Brandes and D. Fleischer, "Centrality measures based on current flow", STACS 2005.

    Examples
    --------
    >>> import networkx as nx
    >>> round(current_flow_closeness(nx.path_graph(3))[1], 6)
    0.5
    """
    rtol, rng, form = check_rtol(rtol), generator(seed), listed_form(G, weight)
    check_connected(form.graph)
    return form.by_node(closeness(form.graph, rtol, rng))


def check_connected(graph: EdgeList) -> None:
    if graph.n_nodes < 2:
        raise ValueError("current flows between two nodes, and the graph has fewer; add an edge")
    if (component := any_forest(graph).component).any():
        first, other = graph.labels[0], graph.labels[int(component.argmax())]
        raise ValueError(
            f"the graph is not connected, so no current flows between {first!r} and {other!r}; "
            "pass one component at a time, as in G.subgraph(nodes)"
        )


def closeness(graph: EdgeList, rtol: float, rng: np.random.Generator) -> Floats:
    n, exponent, energies = graph.n_nodes, middle_exponent(graph), None
    graph = rescaled(graph, exponent)
    if rtol and n > _ALWAYS_EXACT:
        energies = _sketched_energies(graph, rtol, rng)
    if energies is None:
        energies = centred_energies(green(graph), np.ones(n))
    return np.ldexp(1 / n / (energies + energies.mean()), exponent)


def _sketched_energies(graph: EdgeList, rtol: float, rng: np.random.Generator) -> Floats | None:
    """As in the sketch of the scores, a local part is exact. None if exact solves would be cheaper."""
    circuit, n = Circuit(graph, "auto"), graph.n_nodes
    system, accuracy = circuit.system, _CLOSENESS_BIAS * rtol / 2
    inverse, coordinates = 1 / system.graph.degrees, system.coordinates
    local, sums, squares = (1 - 2 / n) * inverse, np.zeros(n), np.zeros(n)
    unit, probes, needed = 0.0, 0, float(PROBES_PER_BATCH)

    def remainders(block: slice, pcg: PreconditionedCG) -> Floats:
        currents = random_currents(system, np.random.default_rng([seed, block.start // LANES]))
        guess = coordinates.sum_by_node(currents) * inverse[:, None]
        found = pcg.solve(coordinates.lower(currents), for_all_pairs(accuracy), accuracy / n**0.5)
        potentials = circuit.potentials(found.x)
        return np.square(potentials - potentials.mean(axis=0) - guess)

    with Countdown("this estimate of closeness", TO_LOOSEN) as countdown:
        while probes < needed:
            seed = int(rng.integers(2**63))
            for panel in circuit.for_panels(PROBES_PER_BATCH, remainders):
                unit = unit or float(panel.mean() + local.mean())  # Keeps the squares in range.
                sums += panel.sum(axis=1)
                squares += np.square((panel + panel.mean(axis=0)) / unit).sum(axis=1)
            probes += PROBES_PER_BATCH
            means, rest = (sums + sums.mean()) / probes / unit, (local + local.mean()) / unit
            variances = (squares - probes * means**2) / (probes - 1) / (means + rest) ** 2
            needed = float(variances.mean()) / (_CLOSENESS_NOISE * rtol) ** 2
            if needed > n:
                return None
            is_slow = probes == PROBES_PER_BATCH and needed > _WORTH_A_FACTOR
            if is_slow and (found := sparse_green(graph, _WORK_PER_PROBE * needed * graph.n_edges)):
                return centred_energies(found, np.ones(n))
            countdown.total = needed
            countdown.advance(PROBES_PER_BATCH)
    return np.ldexp(local + sums / probes, -circuit.exponent)
