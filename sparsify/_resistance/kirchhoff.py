"""The Kirchhoff index, which is n times the trace of the Laplacian's pseudoinverse."""

import math
from collections.abc import Hashable

import numpy as np

from .._graph.forms import read_form
from .._kernels.lanes import LANES, as_panel, new_panel
from .._solver.approximation import within_energy
from .._solver.builder import Strategy
from .._solver.system import PreconditionedCG
from .._utils.floating_point import default_errstate
from .._utils.options import check_rtol, generator
from .._utils.types import Floats, GraphLike, Panel, Seed
from .circuit import Circuit

# These three set the accuracy that the docstring promises.
_EXACT_NODES = 1000
_STANDARD_ERRORS = 3
_TRACE_ACCURACY = 1e-5  # Of the solves; that of their energies is the square.

_BATCH = 4 * LANES  # Vectors deflated, and probes added at a time: some 30 estimate a variance.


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
        With 0, or up to 1,000 nodes, the result is exact, from one solve for each node.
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
    rtol, rng, graph = check_rtol(rtol), generator(seed), read_form(G, weight).graph
    circuit, n = Circuit(graph, strategy), graph.n_nodes
    if circuit.components.count > 1:
        return math.inf
    trace = _estimated_trace(circuit, rtol, rng) if rtol and n > _EXACT_NODES else None
    try:
        return math.ldexp(n * (trace or _exact_trace(circuit)), -circuit.exponent)
    except OverflowError:
        raise ValueError(
            "the index is too large for float64; multiply all weights by a common factor"
        ) from None


def _exact_trace(circuit: Circuit) -> float:
    n = len(circuit.permutation)

    def rhs(block: slice) -> Panel:
        currents, nodes = new_panel(n), np.arange(block.start, block.stop)
        currents[:, : len(nodes)] = -1 / n
        currents[nodes, nodes - block.start] += 1
        return circuit.rhs(currents)

    return float(circuit.energies(n, rhs, _TRACE_ACCURACY).sum())


def _estimated_trace(circuit: Circuit, rtol: float, rng: np.random.Generator) -> float | None:
    """Hutch++ (Meyer, Musco, Musco and Woodruff). None if the exact trace would be cheaper.

    A few smooth vectors can hold most of the trace, and would make random probes noisy. Their
    part is computed, and only the rest is probed.
    """
    n, accuracy = len(circuit.permutation), math.sqrt(rtol) / 30

    def probes(count: int) -> Floats:
        signs = rng.choice([-1.0, 1.0], (n, count))
        return signs - signs.mean(axis=0)

    def energies(currents: Floats) -> Floats:
        return circuit.energies(
            currents.shape[1], lambda block: circuit.rhs(as_panel(currents[:, block])), accuracy
        )

    starts = probes(_BATCH)

    def smoothed(block: slice, pcg: PreconditionedCG) -> Panel:
        rhs = circuit.rhs(as_panel(starts[:, block]))
        return circuit.potentials(pcg.solve(rhs, within_energy(accuracy), accuracy).x)

    smooth = circuit.for_panels(_BATCH, smoothed)
    basis = np.linalg.qr(np.hstack([np.ones((n, 1)), *smooth]))[0][:, 1:]
    known, samples, needed = energies(basis).sum(), np.zeros(0), float(LANES)
    while len(samples) < needed:
        if needed > n:
            return None
        rest = probes(_BATCH)
        samples = np.append(samples, energies(rest - basis @ (basis.T @ rest)))
        trace = float(known + samples.mean())
        needed = (_STANDARD_ERRORS * float((samples / trace).std(ddof=1)) / rtol) ** 2
    return trace
