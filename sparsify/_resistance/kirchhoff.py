"""The Kirchhoff index and Kemeny's constant, which are traces of the Laplacian's pseudoinverse.

Both sum the resistances over all pairs of nodes, each times the masses of its two nodes. The index
gives every node mass one, and the constant gives it its degree. Divided by the total mass, that
sum is the trace of the pseudoinverse of M^(-1/2) L M^(-1/2), where M holds the masses. The trace
comes from the exact diagonal, or on a large graph from random probes.
"""

import math
from collections.abc import Hashable
from functools import partial

import numpy as np

from .._graph.connectivity import any_forest
from .._graph.edge_list import EdgeList
from .._graph.scaling import in_common_units, middle_exponent, rescaled
from .._io.objects.forms import read_form
from .._runtime.floating_point import default_errstate
from .._runtime.lanes import as_panel
from .._runtime.options import check_rtol, generator
from .._runtime.types import Floats, GraphLike, Panel, Seed
from .._solver.approximation import within_energy
from .._solver.builder import Strategy
from .._solver.preconditioners import check_strategy
from .._solver.system import PreconditionedCG
from .._sparsifier.scores.probing import FINEST_RTOL, ProbedEstimate
from .._sparsifier.scores.tall_matrix import FINE_PROBES
from .._unformed.forms import listed_form
from .circuit import Circuit
from .green import EXACT_NODES, centred_energies, green

_STANDARD_ERRORS = 3  # As the docstrings promise, so many standard errors lie within rtol.


@default_errstate
def kirchhoff_index(
    G: GraphLike,
    rtol: float = 0.01,
    *,
    weight: Hashable | None = "weight",
    seed: Seed = None,
    strategy: Strategy = "auto",
) -> float:
    """Estimate the sum of the resistances over all pairs of nodes.

    Parameters
    ----------
    G : graph
        In any form that `sparsify` takes. Weights are conductances.
    rtol : float
        Probes are added until three estimated standard errors are within this relative error.
        With 0, or up to 1,000 nodes, the result is exact.
    weight : hashable or None
        The edge attribute that holds conductances; None gives every edge weight 1.
    seed : int, Generator, RandomState or None
        Fixes the random probes.
    strategy : str or callable
        The preconditioner of the solves, as for `LaplacianSolver`.

    Returns
    -------
    float
        The index, which is infinite if G is not connected.

    Raises
    ------
    ValueError
        If the graph is not valid, or the index is too large for float64.
    RuntimeError
        If a solve does not converge.

    See Also
    --------
    resistance_distance : The terms of the sum.

    Notes
    -----
    The index is n times the trace of the Laplacian's pseudoinverse, which Hutch++ [1]_ estimates.
    Each probe costs one solve. If more than n would be needed, the exact trace is taken instead.

    References
    ----------
    .. [1] R. A. Meyer, C. Musco, C. Musco and D. P. Woodruff, "Hutch++: optimal stochastic trace
       estimation", SOSA 2021.

    Examples
    --------
    >>> import networkx as nx
    >>> round(kirchhoff_index(nx.path_graph(4)), 6)
    10.0
    """
    check_strategy(strategy)
    rtol = check_rtol(rtol)
    rng = generator(seed)
    graph = read_form(G, weight).graph
    n = graph.n_nodes
    exponent = middle_exponent(graph)
    trace = weighted_trace(rescaled(graph, exponent), np.ones(n), rtol, rng, strategy)
    try:
        return math.ldexp(n * trace, -exponent)
    except OverflowError:
        raise ValueError(
            "the index is too large for float64; multiply all weights by a common factor"
        ) from None


@default_errstate
def kemeny_constant(
    G: GraphLike, rtol: float = 0.0, *, weight: Hashable | None = "weight", seed: Seed = None
) -> float:
    """Compute the mean steps of a random walk to a node that is picked in proportion to degree.

    Parameters
    ----------
    G : graph
        In any form that `sparsify` takes. Weights are conductances. The walk takes no self-loops.
    rtol : float
        0 gives the exact value. Otherwise probes are added until three estimated standard errors
        are within this relative error, which takes near-linear time.
    weight : hashable or None
        The edge attribute that holds conductances; None gives every edge weight 1.
    seed : int, Generator, RandomState or None
        Fixes the random probes.

    Returns
    -------
    float
        The constant, which is the same from every start. It is infinite if G is not connected.

    Raises
    ------
    ValueError
        If the graph is not valid, or the constant is too large for float64.
    RuntimeError
        If a solve does not converge.

    See Also
    --------
    kirchhoff_index : The same sum of resistances, with all nodes counted alike.
    commute_time : The steps between two given nodes.

    Notes
    -----
    The constant is the sum of the inverses of the normalized Laplacian's positive eigenvalues.

    Examples
    --------
    >>> import networkx as nx
    >>> round(kemeny_constant(nx.complete_graph(5)), 6)
    3.2
    """
    rtol = check_rtol(rtol)
    rng = generator(seed)
    (graph,) = in_common_units(listed_form(G, weight).graph)
    return weighted_trace(graph, graph.degrees, rtol, rng)


def weighted_trace(
    graph: EdgeList,
    masses: Floats,
    rtol: float,
    rng: np.random.Generator,
    strategy: Strategy = "auto",
) -> float:
    """Sum the masses times their `centred_energies`. A graph in pieces gives infinity."""
    if any_forest(graph).component.any():
        return math.inf
    if graph.n_edges == 0:
        return 0.0
    largest_mass = float(masses.max())
    trace = None
    if rtol >= FINEST_RTOL and graph.n_nodes > EXACT_NODES:
        trace = _estimated_trace(Circuit(graph, strategy), masses / largest_mass, rtol, rng)
    if not trace:
        energies = centred_energies(green(graph, strategy), masses)
        trace = float((masses / largest_mass) @ energies)
    if largest_mass * trace == math.inf:
        raise ValueError("the result is too large for float64; raise the lightest weights")
    return largest_mass * trace


def _estimated_trace(
    circuit: Circuit, masses: Floats, rtol: float, rng: np.random.Generator
) -> float | None:
    """Estimate the trace, or return None if the exact trace would be cheaper."""
    # An energy errs by the square of its solve's accuracy, so this leaves next to no bias.
    sketch = _TraceSketch(circuit, masses, math.sqrt(rtol) / 30, rng)
    if not sketch.refine(rtol / _STANDARD_ERRORS, len(masses)):
        return None
    return math.ldexp(sketch.trace(), -circuit.exponent)


class _TraceSketch(ProbedEstimate):
    """Estimates the trace by Hutch++ (Meyer, Musco, Musco and Woodruff), in the circuit's units.

    A few smooth vectors can hold most of the trace, and would make random probes noisy. Their
    part is computed, and only the rest is probed.
    """

    purpose = "this estimate"
    batch_size = FINE_PROBES  # As many vectors are set aside as smooth.

    def __init__(
        self, circuit: Circuit, masses: Floats, accuracy: float, rng: np.random.Generator
    ) -> None:
        self._circuit = circuit
        self._accuracy = accuracy
        self._rng = rng
        self._root_masses = np.sqrt(masses)[:, None]
        self._null = self._root_masses / np.linalg.norm(self._root_masses)
        self._smooth = self._smooth_basis()
        self._smooth_part = self._energies(self._smooth).sum()
        self._samples = np.zeros(0)  # Each probe's estimate of the rest.

    def trace(self) -> float:
        return float(self._smooth_part + self._samples.mean())

    def add_batch(self) -> None:
        probes = self._random_vectors()
        probes -= self._smooth @ (self._smooth.T @ probes)
        self._samples = np.append(self._samples, self._energies(probes))

    def relative_variance(self) -> float:
        return float((self._samples / self.trace()).var(ddof=1))

    def _smooth_basis(self) -> Floats:
        """Return an orthonormal basis of the potentials of one batch of random currents."""
        starts = self._random_vectors()

        def smoothed(block: slice, pcg: PreconditionedCG) -> Panel:
            accept = within_energy(self._accuracy)
            solution = pcg.solve(self._rhs(starts, block), accept, self._accuracy)
            return self._root_masses * self._circuit.potentials(solution.x)

        # The null vector goes first and is then left out, so that the basis is orthogonal to it.
        panels = self._circuit.for_panels(self.batch_size, smoothed)
        return np.linalg.qr(np.hstack([self._null, *panels]))[0][:, 1:]

    def _random_vectors(self) -> Floats:
        """Draw a batch of vectors of random signs, less their part along the null vector."""
        signs = self._rng.choice([-1.0, 1.0], (len(self._null), self.batch_size))
        return signs - self._null * (self._null.T @ signs)

    def _energies(self, vectors: Floats) -> Floats:
        return self._circuit.energies(vectors.shape[1], partial(self._rhs, vectors), self._accuracy)

    def _rhs(self, vectors: Floats, block: slice) -> Panel:
        return self._circuit.rhs(as_panel(self._root_masses * vectors[:, block]))
