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
from .._runtime.floating_point import default_errstate
from .._runtime.lanes import LANES
from .._runtime.options import check_rtol, generator
from .._runtime.types import Floats, GraphLike, Seed
from .._solver.system import PreconditionedCG
from .._sparsifier.scores.probing import FINEST_RTOL, NOISE_SHARE, SOLVER_SHARE, ProbedEstimate
from .._sparsifier.scores.sketch import for_all_pairs, random_currents
from .._unformed.forms import listed_form
from .circuit import Circuit
from .green import EXACT_NODES, Green, centred_energies, green, sparse_green

# To find these again, time `python -m benchmarks --only backend`.
_WORTH_A_FACTOR = 100  # Ordering the nodes for a sparse factor pays if more probes are needed.
_WORK_PER_PROBE = 40  # A probe takes as long as this many of the factor's multiplications an edge.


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
    energies = _energies(graph, rtol, rng)
    return np.ldexp(1 / n / (energies + energies.mean()), exponent)


def _energies(graph: EdgeList, rtol: float, rng: np.random.Generator) -> Floats:
    """Estimate each node's energy, or compute it exactly if that is cheaper."""
    n = graph.n_nodes
    inverse = None
    if rtol >= FINEST_RTOL and n > EXACT_NODES:
        sketch = _EnergySketch(graph, SOLVER_SHARE * rtol, rng)
        if sketch.refine(NOISE_SHARE * rtol, n):
            return sketch.energies()
        inverse = sketch.inverse
        del sketch  # Its solver is freed before the exact values need another.
    return centred_energies(inverse or green(graph), np.ones(n))


class _EnergySketch(ProbedEstimate):
    """Estimates each node's energy, from solves of the given `accuracy`.

    As in the sketch of the scores, a local part is exact, and only the remainder is probed.
    """

    purpose = "this estimate of closeness"

    def __init__(self, graph: EdgeList, accuracy: float, rng: np.random.Generator) -> None:
        n = graph.n_nodes
        self._graph = graph
        self._accuracy = accuracy
        self._rng = rng
        self._circuit = Circuit(graph, "auto")
        self._inverse_degrees = 1 / self._circuit.graph.degrees
        self._local = (1 - 2 / n) * self._inverse_degrees
        self._sums = np.zeros(n)
        self._squares = np.zeros(n)
        # The first panel sets this to a typical energy, which keeps the squares in range.
        self._unit = 0.0
        self.inverse: Green | None = None  # A sparse factor, if one was cheaper than the probes.

    def energies(self) -> Floats:
        """Return the estimates, in the units of the graph."""
        return np.ldexp(self._local + self._sums / self.probes, -self._circuit.exponent)

    def add_batch(self) -> None:
        seed = int(self._rng.integers(2**63))
        for panel in self._circuit.for_panels(self.batch_size, partial(self._remainders, seed)):
            if self._unit == 0:
                self._unit = float(panel.mean() + self._local.mean())
            self._sums += panel.sum(axis=1)
            self._squares += np.square((panel + panel.mean(axis=0)) / self._unit).sum(axis=1)

    def relative_variance(self) -> float:
        # Closeness depends on a node's energy plus the mean energy, so that sum is judged.
        sketched = (self._sums + self._sums.mean()) / self.probes / self._unit
        local = (self._local + self._local.mean()) / self._unit
        variances = (self._squares - self.probes * sketched**2) / (self.probes - 1)
        return float((variances / (sketched + local) ** 2).mean())

    def is_exact_cheaper(self, needed: float, exact_solves: int) -> bool:
        """After the first batch, also try for a sparse factor that costs less than the probes."""
        if needed > exact_solves:
            return True
        if self.probes == self.batch_size and needed > _WORTH_A_FACTOR:
            self.inverse = sparse_green(self._graph, _WORK_PER_PROBE * needed * self._graph.n_edges)
        return self.inverse is not None

    def _remainders(self, seed: int, block: slice, pcg: PreconditionedCG) -> Floats:
        """Solve for one panel of probes, and return each one's estimate of each remainder."""
        system = self._circuit
        currents = random_currents(system, np.random.default_rng([seed, block.start // LANES]))
        guess = system.coordinates.sum_by_node(currents) * self._inverse_degrees[:, None]
        rhs = system.coordinates.lower(currents)
        solution = pcg.solve(rhs, for_all_pairs(self._accuracy), self._accuracy / len(rhs) ** 0.5)
        potentials = self._circuit.potentials(solution.x)
        return np.square(potentials - potentials.mean(axis=0) - guess)
