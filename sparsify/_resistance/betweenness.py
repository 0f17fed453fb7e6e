"""Current-flow betweenness: the mean current on an edge or through a node, over pairs of nodes."""

import math
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from .._graph.edge_list import EdgeList
from .._graph.ordering import breadth_first_permutation
from .._graph.scaling import in_common_units
from .._graph.unformed.forms import listed_form
from .._kernels.lanes import LANES, columns_of, new_panel
from .._kernels.threads import parallel_map
from .._solver.system import PreconditionedCG
from .._utils.floating_point import default_errstate
from .._utils.options import check_flag, check_rtol, generator
from .._utils.types import Floats, GraphLike, Ints, Seed
from .circuit import Circuit
from .closeness import check_connected
from .currents import half_sums
from .green import green

HELD_ENTRIES = 2**25  # Of the Green's function at a time, in each of two blocks of 256 MB.
_SORTED_AT_ONCE = 2**16  # Entries, which stay in the cache.
_LARGEST_TERM = 1e4  # Of a current that is a difference. An edge with more gets its own solve.
_FLOW_ACCURACY = 1e-10
_LOG_CAUCHY_VARIANCE = math.pi**2 / 4
_BETWEENNESS_NOISE = 0.85  # The share of rtol that is aimed at, since edges may err together.

# Of the currents on some edges, a row each, for a unit into each node and out at a common one.
Reduce = Callable[[Floats], Floats]


@default_errstate
def current_flow_betweenness(
    G: GraphLike,
    rtol: float = 0.0,
    *,
    edges: bool = False,
    normalized: bool = True,
    weight: Hashable | None = "weight",
    seed: Seed = None,
) -> Any:
    """Compute the current through each node or edge, summed over unit currents between all pairs.

    Parameters
    ----------
    G : graph
        A connected graph, in any form that `sparsify` takes. Weights are conductances.
    rtol : float
        The expected root-mean-square relative error of each edge's value; 0 gives exact values. For
        a node it is relative to its value plus about ``1 / n``, the share of its own pairs.
    edges : bool
        Give a value for each edge, and not for each node.
    normalized : bool
        Scale as NetworkX does. For nodes, divide by the ``(n - 1) (n - 2) / 2`` pairs of other
        nodes. For edges, the sum over pairs is divided by ``(n - 1) (n - 2)``, or else by 2.
    weight : hashable or None
        The edge attribute that holds conductances; None gives every edge weight 1.
    seed : int, Generator, RandomState or None
        Fixes the random projection.

    Returns
    -------
    dict, matrix, Series or vector
        For nodes as `current_flow_closeness` returns them, and for edges as
        `effective_resistances` does.

    Raises
    ------
    ValueError
        If the graph is not valid, is not connected, or has fewer than two nodes.
    RuntimeError
        If a solve does not converge.

    See Also
    --------
    currents : The currents for one pair of terminals.
    current_flow_closeness : How well each node is connected to all others.

    Notes
    -----
    This is also called random-walk betweenness. Exact values take a sort of n currents for each
    edge [1]_, and at most 1 GB beyond the graph. An edge's sum is a 1-norm, which random Cauchy
    currents estimate [2]_ in ``3.4 / rtol**2`` solves, however small it is.

    References
    ----------
    .. [1] U. Brandes and D. Fleischer, "Centrality measures based on current flow", STACS 2005.
    .. [2] P. Indyk, "Stable distributions, pseudorandom generators, embeddings, and data stream
       computation", Journal of the ACM 53(3), 2006.

    Examples
    --------
    >>> import networkx as nx
    >>> round(current_flow_betweenness(nx.path_graph(3))[1], 6)
    1.0
    """
    check_flag("edges", edges)
    check_flag("normalized", normalized)
    rtol, rng, form = check_rtol(rtol), generator(seed), listed_form(G, weight)
    check_connected(graph := form.graph)
    n, probes = graph.n_nodes, _LOG_CAUCHY_VARIANCE / max(_BETWEENNESS_NOISE * rtol, 1e-9) ** 2
    sums = _sketched(graph, probes, rng) if probes < n else over_edges(graph, sums_over_pairs)
    divisor = max((n - 1) * (n - 2), 2) if normalized else 2
    if edges:
        return form.by_edge(sums / divisor)
    return form.by_node(2 * between_others(graph, sums) / divisor)


def between_others(graph: EdgeList, sums: Floats) -> Floats:
    """For each node, from the sums over pairs on its edges. A leaf lies between no others."""
    through = half_sums(graph, sums) - (graph.n_nodes - 1) / 2
    return np.where(graph.neighbour_counts() > 1, np.maximum(through, 0), 0.0)


def sums_over_pairs(currents: Floats) -> Floats:
    """Of the absolute differences within each row, which this sorts."""
    currents.sort(axis=1)
    count = currents.shape[1]
    return np.einsum("ij,j->i", currents, np.arange(1.0 - count, count, 2))


def over_edges(graph: EdgeList, reduce: Reduce) -> Floats:
    """An edge's currents are its weight times a difference of rows of the Green's function."""
    (graph,) = in_common_units(graph)
    n, inverse, out = graph.n_nodes, green(graph), np.full(graph.n_edges, np.nan)
    places = breadth_first_permutation(graph)
    block_of = (np.arange(n) if places is None else places) // max(HELD_ENTRIES // n, LANES)
    is_turned = block_of[graph.u] > block_of[graph.v]
    near, far = np.where(is_turned, graph.v, graph.u), np.where(is_turned, graph.u, graph.v)
    order = np.lexsort((far, block_of[near]))
    for edges in np.split(order, np.flatnonzero(np.diff(block_of[near[order]])) + 1):
        own = np.flatnonzero(block_of == block_of[near[edges[0]]])
        rows, outside = inverse.rows(own), np.setdiff1d(far[edges], own)
        for others in own, *np.split(outside, range(len(own), len(outside), len(own))):
            some = edges[np.isin(far[edges], others)]
            theirs = rows if others is own else inverse.rows(others)
            ends = np.searchsorted(own, near[some]), np.searchsorted(others, far[some])
            out[some] = _reduced(rows, theirs, *ends, graph.weights[some], reduce)
    doubtful = np.flatnonzero(np.isnan(out))
    for some in np.split(doubtful, range(0, len(doubtful), max(HELD_ENTRIES // 4 // n, 1)))[1:]:
        dipoles, lanes = np.zeros((n, len(some))), np.arange(len(some))
        dipoles[graph.u[some], lanes], dipoles[graph.v[some], lanes] = 1, -1
        out[some] = reduce(np.ascontiguousarray((inverse.times(dipoles) * graph.weights[some]).T))
    return out


def _reduced(
    rows: Floats, theirs: Floats, near: Ints, far: Ints, weights: Floats, reduce: Reduce
) -> Floats:
    """NaN where too many digits cancel."""
    step, out = max(_SORTED_AT_ONCE // rows.shape[1], 1), np.empty(len(near))

    def work(first: int) -> None:
        at = slice(first, first + step)
        out[at] = reduce(rows[near[at]] - theirs[far[at]])

    parallel_map(work, range(0, len(near), step), len(near) * rows.shape[1])
    with np.errstate(over="ignore"):
        return np.where(weights * rows.max(axis=1)[near] <= _LARGEST_TERM, weights * out, np.nan)


def pair_flows(circuit: Circuit, u: Ints, v: Ints, reduce: Callable[[Floats], Any]) -> list[Any]:
    """`reduce` of the edges' currents, with a column for each of up to eight of these pairs."""

    def solve(block: slice, pcg: PreconditionedCG) -> Any:
        currents, _ = circuit.flows(circuit.dipoles(u[block], v[block]), pcg, _FLOW_ACCURACY)
        return reduce(columns_of(currents)[:, : len(u[block])])

    return circuit.for_panels(len(u), solve)


def _sketched(graph: EdgeList, probes: float, rng: np.random.Generator) -> Floats:
    """Each probe sends a Cauchy current between all neighbours on a random cycle through the nodes.

    An edge's current is then a Cauchy number times its sum over those pairs. Every node is in two
    of them, so that sum hardly varies. The geometric mean of a Cauchy number's size is one.
    A probe's largest current moves all edges together, so it is stratified over the probes.
    """
    circuit, n = Circuit(graph, "auto"), graph.n_nodes
    logarithms, batches = np.zeros(graph.n_edges), math.ceil(probes / LANES / 2)

    def solve(block: slice, pcg: PreconditionedCG) -> Floats:
        own, b = np.random.default_rng([seed, block.start]), new_panel(n)
        for lane in range(LANES):
            quantiles = np.append(1, own.random(n - 1)) * largest[block.start + lane]
            sizes = np.tan(np.pi / 2 * quantiles) * own.choice([-1, 1], n)
            b[own.permutation(n), lane] = sizes - np.roll(sizes, 1)
        currents, _ = circuit.flows(circuit.rhs(b), pcg, max(0.1 / n / probes**0.5, _FLOW_ACCURACY))
        np.maximum(np.abs(currents, out=currents), math.ulp(0.0), out=currents)
        return np.log(currents, out=currents).sum(axis=1)

    strata = (rng.permutation(count := 2 * LANES * batches) + rng.random(count)) / count
    for largest in (strata ** (1 / n)).reshape(batches, -1):  # noqa: B007
        seed = int(rng.integers(2**63))
        logarithms += sum(circuit.for_panels(2 * LANES, solve))
    return np.exp(logarithms / count) * (n - 1) / 2
