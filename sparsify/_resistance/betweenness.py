"""Current-flow betweenness: the mean current on an edge or through a node, over pairs of nodes."""

import math
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._graph.connectivity import any_forest
from .._graph.coordinates import heaviest_of
from .._graph.edge_list import EdgeList
from .._graph.ordering import breadth_first_permutation
from .._graph.scaling import in_common_units
from .._runtime.countdown import TO_ESTIMATE, TO_LOOSEN, Countdown
from .._runtime.floating_point import default_errstate
from .._runtime.lanes import LANES, columns_of, new_panel
from .._runtime.options import check_flag, check_rtol, generator
from .._runtime.threads import parallel_map
from .._runtime.types import Floats, GraphLike, Ints, Seed
from .._solver.system import PreconditionedCG
from .._sparsifier.scores.exact import DENSE_INVERSE_NODES
from .._unformed.forms import listed_form
from .circuit import Circuit
from .closeness import check_connected
from .currents import half_sums
from .green import Green, green

HELD_ENTRIES = 2**25  # Of the Green's function at a time, in each of two blocks of 256 MB.
_SOLVES_AT_ONCE = 8 * LANES
_SORTED_AT_ONCE = 2**16  # Entries, which stay in the cache.
_MOST_CANCELLED = 1e5  # The most that an edge's resistance may be below the rows that give it.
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
    """An edge's currents are its weight times a difference of rows of the Green's function.

    Behind a weak cut those rows are huge and nearly equal. The edges there are done again, with
    each piece of them grounded at one of its own nodes, until no difference cancels.
    """
    (graph,) = in_common_units(graph)
    with Countdown("exact betweenness", TO_ESTIMATE) as countdown:
        inverse = green(graph)
        out = _by_blocks(graph, inverse.rows, reduce, countdown)
        while (is_left := np.isnan(out)).any():
            left = graph.take(is_left)
            grounds = heaviest_of(any_forest(left).component, left.degrees)
            rows = partial(_rows_over, inverse, grounds)
            out[is_left] = _by_blocks(left, rows, reduce, countdown)
    return out


def _rows_over(inverse: Green, grounds: Ints, nodes: Ints) -> Floats:
    return inverse.dipole_rows(nodes, grounds[nodes])


def _by_blocks(
    graph: EdgeList, rows_of: Callable[[Ints], Floats], reduce: Reduce, countdown: Countdown
) -> Floats:
    """The rows of one block of nearby nodes are held, while those of its neighbours pass by."""
    n = graph.n_nodes
    nodes = np.flatnonzero(graph.degrees)
    if (places := breadth_first_permutation(graph)) is not None:
        nodes = nodes[np.argsort(places[nodes])]
    size = max(HELD_ENTRIES // n, LANES)
    block_of = np.zeros(n, np.int64)
    block_of[nodes] = np.arange(len(nodes)) // size
    is_turned = block_of[graph.u] > block_of[graph.v]
    near = np.where(is_turned, graph.v, graph.u)
    far = np.where(is_turned, graph.u, graph.v)

    # The countdown's unit is a solve, which is taken to cost as much as an edge's sort.
    is_outside = block_of[near] != block_of[far]
    countdown.total += len(nodes) + len(np.unique((block_of[near] * n + far)[is_outside]))
    countdown.total += graph.n_edges

    def counted_rows(some: Ints) -> Floats:
        if len(some) == n <= DENSE_INVERSE_NODES:  # A dense inverse is far quicker as a whole.
            countdown.total -= n
            return rows_of(some)
        rows = np.empty((len(some), n))
        for first in range(0, len(some), _SOLVES_AT_ONCE):
            rows[first : first + _SOLVES_AT_ONCE] = rows_of(some[first : first + _SOLVES_AT_ONCE])
            countdown.advance(len(some[first : first + _SOLVES_AT_ONCE]))
        return rows

    out = np.empty(graph.n_edges)
    order = np.lexsort((far, block_of[near]))
    for edges in np.split(order, np.flatnonzero(np.diff(block_of[near[order]])) + 1):
        own = np.sort(nodes[block_of[near[edges[0]]] * size :][:size])
        rows = counted_rows(own)
        outside = np.setdiff1d(far[edges], own)
        for others in own, *np.split(outside, range(size, len(outside), size)):
            some = edges[np.isin(far[edges], others)]
            theirs = rows if others is own else counted_rows(others)
            ends = _Ends(near[some], rows, own), _Ends(far[some], theirs, others)
            out[some] = graph.weights[some] * _reduced(*ends, reduce, countdown)
    return out


class _Ends(NamedTuple):
    """One end of each of some edges, and rows of the Green's function that include theirs."""

    nodes: Ints
    rows: Floats
    owners: Ints  # The node of each row, ascending.


def _reduced(near: _Ends, far: _Ends, reduce: Reduce, countdown: Countdown) -> Floats:
    """`reduce` of the differences of the two ends' rows, or NaN where too many digits cancel."""
    at_near = np.searchsorted(near.owners, near.nodes)
    at_far = np.searchsorted(far.owners, far.nodes)
    drops_near = near.rows[at_near, near.nodes] - near.rows[at_near, far.nodes]
    drops_far = far.rows[at_far, far.nodes] - far.rows[at_far, near.nodes]
    spans = np.ptp(near.rows, axis=1)[at_near]
    sound = np.flatnonzero((drops_near + drops_far) * _MOST_CANCELLED >= spans)

    out = np.full(len(at_near), np.nan)
    n = near.rows.shape[1]
    step = max(_SORTED_AT_ONCE // n, 1)

    def work(first: int) -> None:
        edges = sound[first : first + step]
        out[edges] = reduce(near.rows[at_near[edges]] - far.rows[at_far[edges]])
        countdown.advance(len(edges))

    parallel_map(work, range(0, len(sound), step), len(sound) * n)
    return out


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
    with Countdown("this estimate of betweenness", TO_LOOSEN, batches) as countdown:
        for largest in (strata ** (1 / n)).reshape(batches, -1):  # noqa: B007
            seed = int(rng.integers(2**63))
            logarithms += sum(circuit.for_panels(2 * LANES, solve))
            countdown.advance()
    return np.exp(logarithms / count) * (n - 1) / 2
