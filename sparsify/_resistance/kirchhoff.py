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
from .._runtime.countdown import TO_LOOSEN, Countdown
from .._runtime.floating_point import default_errstate
from .._runtime.lanes import LANES, as_panel
from .._runtime.options import check_rtol, generator
from .._runtime.types import Floats, GraphLike, Panel, Seed
from .._solver.approximation import within_energy
from .._solver.builder import Strategy
from .._solver.preconditioners import check_strategy
from .._solver.system import PreconditionedCG
from .._unformed.forms import listed_form
from .circuit import Circuit
from .green import centred_energies, green

# These two set the accuracy that the docstring promises.
_EXACT_NODES = 1000
_STANDARD_ERRORS = 3

# So many vectors are deflated, and so many probes added at a time. Some 30 estimate a variance.
_BATCH = 4 * LANES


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
    if rtol and graph.n_nodes > _EXACT_NODES:
        circuit = Circuit(graph, strategy)
        estimate = _estimated_trace(circuit, masses / largest_mass, rtol, rng)
        if estimate is not None:
            trace = math.ldexp(estimate, -circuit.exponent)
    if not trace:
        energies = centred_energies(green(graph, strategy), masses)
        trace = float((masses / largest_mass) @ energies)
    if largest_mass * trace == math.inf:
        raise ValueError("the result is too large for float64; raise the lightest weights")
    return largest_mass * trace


def _estimated_trace(
    circuit: Circuit, masses: Floats, rtol: float, rng: np.random.Generator
) -> float | None:
    """Estimate the trace by Hutch++, or return None if the exact trace would be cheaper.

    A few smooth vectors can hold most of the trace, and would make random probes noisy. Their
    part is computed, and only the rest is probed (Meyer, Musco, Musco and Woodruff).
    """
    n = len(circuit.permutation)
    accuracy = math.sqrt(rtol) / 30
    root_masses = np.sqrt(masses)[:, None]
    null = root_masses / np.linalg.norm(root_masses)

    def draw_probes(count: int) -> Floats:
        signs = rng.choice([-1.0, 1.0], (n, count))
        return signs - null * (null.T @ signs)

    def rhs(vectors: Floats, block: slice) -> Panel:
        return circuit.rhs(as_panel(root_masses * vectors[:, block]))

    def energies(vectors: Floats) -> Floats:
        return circuit.energies(vectors.shape[1], partial(rhs, vectors), accuracy)

    starts = draw_probes(_BATCH)

    def smooth(block: slice, pcg: PreconditionedCG) -> Panel:
        solution = pcg.solve(rhs(starts, block), within_energy(accuracy), accuracy)
        return root_masses * circuit.potentials(solution.x)

    # The null vector goes first and is then left out, so that the basis is orthogonal to it.
    basis = np.linalg.qr(np.hstack([null, *circuit.for_panels(_BATCH, smooth)]))[0]
    basis = basis[:, 1:]
    smooth_part = energies(basis).sum()

    samples = np.zeros(0)
    needed = float(LANES)
    with Countdown("this estimate", TO_LOOSEN) as countdown:
        while len(samples) < needed:
            if needed > n:
                return None
            probes = draw_probes(_BATCH)
            samples = np.append(samples, energies(probes - basis @ (basis.T @ probes)))
            trace = float(smooth_part + samples.mean())
            relative_deviation = float((samples / trace).std(ddof=1))
            needed = (_STANDARD_ERRORS * relative_deviation / rtol) ** 2
            countdown.total = needed if needed <= n else 0
            countdown.advance(_BATCH)
    return trace
