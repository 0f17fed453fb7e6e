"""Current-flow closeness: one over a node's total resistance to all others.

Call the diagonal entry of the Laplacian's pseudoinverse a node's energy. The rows of that matrix
sum to zero, so a node's total resistance is n times the sum of its energy and the mean energy.
Only the diagonal is needed, then. It is either computed exactly or sketched with random currents.
"""

from collections.abc import Hashable
from functools import partial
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

# The share of rtol for the noise of the probes. It leaves room for the error of its own estimate.
_CLOSENESS_NOISE = 0.7
_CLOSENESS_BIAS = 0.5  # The share of rtol for the error of the solves.
_ALWAYS_EXACT = 1000  # Up to this many nodes, nothing is sketched.
# Tuned: `python -m benchmarks --only backend`.
_WORTH_A_FACTOR = 100  # If more probes than this are needed, a sparse factor is tried.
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
    rtol = check_rtol(rtol)
    rng = generator(seed)
    form = listed_form(G, weight)
    check_connected(form.graph)
    return form.by_node(closeness(form.graph, rtol, rng))


def check_connected(graph: EdgeList) -> None:
    """Raise a ValueError unless the graph is connected and has at least two nodes."""
    if graph.n_nodes < 2:
        raise ValueError("current flows between two nodes, and the graph has fewer; add an edge")
    component = any_forest(graph).component
    if component.any():
        first = graph.labels[0]
        other = graph.labels[int(component.argmax())]
        raise ValueError(
            f"the graph is not connected, so no current flows between {first!r} and {other!r}; "
            "pass one component at a time, as in G.subgraph(nodes)"
        )


def closeness(graph: EdgeList, rtol: float, rng: np.random.Generator) -> Floats:
    """Compute the closeness of each node of a connected graph, in the user's units."""
    n = graph.n_nodes
    exponent = middle_exponent(graph)
    graph = rescaled(graph, exponent)
    energies = None
    if rtol and n > _ALWAYS_EXACT:
        energies = _sketched_energies(graph, rtol, rng)
    if energies is None:
        energies = centred_energies(green(graph), np.ones(n))
    return np.ldexp(1 / n / (energies + energies.mean()), exponent)


def _sketched_energies(graph: EdgeList, rtol: float, rng: np.random.Generator) -> Floats | None:
    """Estimate each node's energy, or return None if exact solves would be cheaper.

    As in the sketch of the scores, a local part is exact, and only the remainder is probed.
    Batches of probes are added until the estimated variance of the closeness is small enough.
    """
    circuit = Circuit(graph, "auto")
    system = circuit.system
    coordinates = system.coordinates
    n = graph.n_nodes
    accuracy = _CLOSENESS_BIAS * rtol / 2
    inverse_degrees = 1 / system.graph.degrees
    local = (1 - 2 / n) * inverse_degrees

    def remainders(seed: int, block: slice, pcg: PreconditionedCG) -> Floats:
        currents = random_currents(system, np.random.default_rng([seed, block.start // LANES]))
        guess = coordinates.sum_by_node(currents) * inverse_degrees[:, None]
        accept = for_all_pairs(accuracy)
        solution = pcg.solve(coordinates.lower(currents), accept, accuracy / n**0.5)
        potentials = circuit.potentials(solution.x)
        return np.square(potentials - potentials.mean(axis=0) - guess)

    sums = np.zeros(n)
    squares = np.zeros(n)
    unit = 0.0  # The first panel sets it to a typical energy, which keeps the squares in range.
    probes = 0
    needed = float(PROBES_PER_BATCH)
    with Countdown("this estimate of closeness", TO_LOOSEN) as countdown:
        while probes < needed:
            seed = int(rng.integers(2**63))
            for panel in circuit.for_panels(PROBES_PER_BATCH, partial(remainders, seed)):
                if unit == 0:
                    unit = float(panel.mean() + local.mean())
                sums += panel.sum(axis=1)
                squares += np.square((panel + panel.mean(axis=0)) / unit).sum(axis=1)
            probes += PROBES_PER_BATCH

            # Closeness depends on a node's energy plus the mean energy, so that sum is judged.
            sketched = (sums + sums.mean()) / probes / unit
            exact = (local + local.mean()) / unit
            variances = (squares - probes * sketched**2) / (probes - 1) / (sketched + exact) ** 2
            needed = float(variances.mean()) / (_CLOSENESS_NOISE * rtol) ** 2
            if needed > n:
                return None
            is_first_batch = probes == PROBES_PER_BATCH
            if is_first_batch and needed > _WORTH_A_FACTOR:
                inverse = sparse_green(graph, _WORK_PER_PROBE * needed * graph.n_edges)
                if inverse is not None:
                    return centred_energies(inverse, np.ones(n))
            countdown.total = needed
            countdown.advance(PROBES_PER_BATCH)
    return np.ldexp(local + sums / probes, -circuit.exponent)
