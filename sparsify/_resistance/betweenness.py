"""Current-flow betweenness: the mean current on an edge or through a node, over pairs of nodes.

Send a unit current into each node in turn, and out at a common ground. By superposition, an edge's
current for a pair of nodes is the difference of its currents for the two. So its sum over all pairs
is a sum of absolute differences of n numbers, which one sort gives (Brandes and Fleischer). Those
numbers are the edge's weight times the difference of two rows of the Green's function.

That sum is a 1-norm, so random Cauchy currents estimate it with fewer solves (Indyk).
"""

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
from .._runtime.threads import BLOCK, parallel_map
from .._runtime.types import Floats, GraphLike, Ints, Seed
from .._solver.system import PreconditionedCG
from .._sparsifier.scores.exact import DENSE_INVERSE_NODES
from .._sparsifier.scores.sketch import PROBES_PER_BATCH
from .._unformed.forms import listed_form
from .circuit import ACCURACY, MOST_CANCELLED, Circuit
from .closeness import check_connected
from .currents import half_sums
from .green import Green, green

# Two blocks of the Green's function are held, with this many entries each. At 256 MB a block, that
# keeps within the memory that the docstring promises.
HELD_ENTRIES = 2**25
_LOG_CAUCHY_VARIANCE = math.pi**2 / 4
# The probes aim at this share of rtol, since edges may err together. To find it again, compare the
# estimates with exact values over many seeds.
_BETWEENNESS_NOISE = 0.85

# Reduces each row of currents to one number. A row belongs to an edge, and a column to a unit
# current that enters at one node and leaves at a common ground.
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
    rtol = check_rtol(rtol)
    rng = generator(seed)
    form = listed_form(G, weight)
    graph = form.graph
    check_connected(graph)

    n = graph.n_nodes
    probes = _LOG_CAUCHY_VARIANCE / max(_BETWEENNESS_NOISE * rtol, 1e-9) ** 2
    sums = _sketched_sums(graph, probes, rng) if probes < n else over_edges(graph, sums_over_pairs)
    divisor = max((n - 1) * (n - 2), 2) if normalized else 2
    if edges:
        return form.by_edge(sums / divisor)
    return form.by_node(2 * between_others(graph, sums) / divisor)


def between_others(graph: EdgeList, sums: Floats) -> Floats:
    """Sum the current through each node over the pairs of other nodes, from its edges' `sums`.

    Each of a node's own n - 1 pairs adds a half, which is taken off. A leaf lies between no others.
    """
    through = half_sums(graph, sums) - (graph.n_nodes - 1) / 2
    return np.where(graph.neighbour_counts() > 1, np.maximum(through, 0), 0.0)


def sums_over_pairs(currents: Floats) -> Floats:
    """Sum the absolute differences of all pairs within each row. The rows are sorted in place."""
    currents.sort(axis=1)
    count = currents.shape[1]
    return np.einsum("ij,j->i", currents, np.arange(1.0 - count, count, 2))


def over_edges(graph: EdgeList, reduce: Reduce) -> Floats:
    """Apply `reduce` to the exact currents of every edge.

    An edge's currents are its weight times a difference of rows of the Green's function. Behind a
    weak cut those rows are huge and nearly equal. The edges there are done again, with each piece
    of them grounded at one of its own nodes, until no difference cancels.
    """
    (graph,) = in_common_units(graph)
    with Countdown("exact betweenness", TO_ESTIMATE) as countdown:
        inverse = green(graph)
        values = _reduce_by_blocks(graph, inverse, None, reduce, countdown)
        is_cancelled = np.isnan(values)
        while is_cancelled.any():
            remaining = graph.take(is_cancelled)
            grounds = heaviest_of(any_forest(remaining).component, remaining.degrees)
            values[is_cancelled] = _reduce_by_blocks(remaining, inverse, grounds, reduce, countdown)
            is_cancelled = np.isnan(values)
    return values


def _reduce_by_blocks(
    graph: EdgeList, inverse: Green, grounds: Ints | None, reduce: Reduce, countdown: Countdown
) -> Floats:
    """Apply `reduce` to each edge's currents, with NaN where too many digits cancel.

    The rows of one block of nearby nodes are held, while those of its neighbours pass by. An edge
    is done with the earlier block of its two ends. The end in that block is called near.
    A node's current leaves at its entry in `grounds`, or without those at the inverse's root.
    """
    n = graph.n_nodes
    nodes = np.flatnonzero(graph.degrees)
    places = breadth_first_permutation(graph)
    if places is not None:
        nodes = nodes[np.argsort(places[nodes])]
    block_size = max(HELD_ENTRIES // n, LANES)
    block_of = np.zeros(n, np.int64)
    block_of[nodes] = np.arange(len(nodes)) // block_size
    is_turned = block_of[graph.u] > block_of[graph.v]
    near = np.where(is_turned, graph.v, graph.u)
    far = np.where(is_turned, graph.u, graph.v)

    # The countdown's unit is a solve, which is taken to cost as much as an edge's sort.
    is_outside = block_of[near] != block_of[far]
    neighbour_solves = len(np.unique((block_of[near] * n + far)[is_outside]))
    countdown.total += len(nodes) + neighbour_solves
    countdown.total += graph.n_edges

    def rows_of(owners: Ints) -> Floats:
        if grounds is None:
            return inverse.rows(owners)
        return inverse.dipole_rows(owners, grounds[owners])

    def counted_rows(owners: Ints) -> Floats:
        if len(owners) == n <= DENSE_INVERSE_NODES:  # A dense inverse is far quicker as a whole.
            countdown.total -= n
            return rows_of(owners)
        rows = np.empty((len(owners), n))
        for span in inverse.blocks(len(owners)):
            rows[span] = rows_of(owners[span])
            countdown.advance(len(owners[span]))
        return rows

    values = np.empty(graph.n_edges)
    order = np.lexsort((far, block_of[near]))
    block_starts = np.flatnonzero(np.diff(block_of[near[order]])) + 1
    for block_edges in np.split(order, block_starts):
        first_node = block_of[near[block_edges[0]]] * block_size
        held = np.sort(nodes[first_node : first_node + block_size])
        held_rows = counted_rows(held)
        neighbours = np.setdiff1d(far[block_edges], held)
        neighbour_groups = np.split(neighbours, range(block_size, len(neighbours), block_size))
        for group in [held, *neighbour_groups]:
            edges = block_edges[np.isin(far[block_edges], group)]
            group_rows = held_rows if group is held else counted_rows(group)
            near_ends = _Ends(near[edges], held_rows, held)
            far_ends = _Ends(far[edges], group_rows, group)
            reduced = _reduce_differences(near_ends, far_ends, reduce, countdown)
            values[edges] = graph.weights[edges] * reduced
    return values


class _Ends(NamedTuple):
    """One end of each of some edges, and rows of the Green's function that include theirs."""

    nodes: Ints
    rows: Floats
    owners: Ints  # The node of each row, ascending.


def _reduce_differences(near: _Ends, far: _Ends, reduce: Reduce, countdown: Countdown) -> Floats:
    """Apply `reduce` to the differences of the two ends' rows, with NaN where too much cancels."""
    at_near = np.searchsorted(near.owners, near.nodes)
    at_far = np.searchsorted(far.owners, far.nodes)
    drops_near = near.rows[at_near, near.nodes] - near.rows[at_near, far.nodes]
    drops_far = far.rows[at_far, far.nodes] - far.rows[at_far, near.nodes]
    resistances = drops_near + drops_far
    row_ranges = np.ptp(near.rows, axis=1)[at_near]
    accurate = np.flatnonzero(resistances * MOST_CANCELLED >= row_ranges)

    values = np.full(len(at_near), np.nan)
    n = near.rows.shape[1]
    step = max(BLOCK // n, 1)  # So few rows stay in the cache while they are sorted.

    def reduce_from(first: int) -> None:
        edges = accurate[first : first + step]
        values[edges] = reduce(near.rows[at_near[edges]] - far.rows[at_far[edges]])
        countdown.advance(len(edges))

    parallel_map(reduce_from, range(0, len(accurate), step), len(accurate) * n)
    return values


def pair_flows(circuit: Circuit, u: Ints, v: Ints, reduce: Callable[[Floats], Any]) -> list[Any]:
    """Apply `reduce` to the edges' currents for each panel of pairs, with a column to a pair."""

    def solve(block: slice, pcg: PreconditionedCG) -> Any:
        currents, _ = circuit.flows(circuit.dipoles(u[block], v[block]), pcg, ACCURACY)
        return reduce(columns_of(currents)[:, : len(u[block])])

    return circuit.for_panels(len(u), solve)


def _sketched_sums(graph: EdgeList, probes: float, rng: np.random.Generator) -> Floats:
    """Estimate each edge's sum of currents over all pairs, from at least `probes` solves.

    Each probe sends a Cauchy current between all neighbours on a random cycle through the nodes.
    An edge's current is then a Cauchy number times its sum over those pairs. Every node is in two
    of them, so that sum hardly varies. The geometric mean of a Cauchy number's size is one.
    A probe's largest current moves all edges together, so it is stratified over the probes.
    """
    circuit = Circuit(graph, "auto")
    n = graph.n_nodes
    accuracy = max(0.1 / n / probes**0.5, ACCURACY)
    batches = math.ceil(probes / PROBES_PER_BATCH)
    count = PROBES_PER_BATCH * batches

    def sum_logarithms(
        seed: int, top_quantiles: Floats, block: slice, pcg: PreconditionedCG
    ) -> Floats:
        panel_rng = np.random.default_rng([seed, block.start])
        b = new_panel(n)
        for lane in range(LANES):
            quantiles = np.append(1, panel_rng.random(n - 1)) * top_quantiles[block.start + lane]
            amounts = np.tan(np.pi / 2 * quantiles) * panel_rng.choice([-1, 1], n)
            b[panel_rng.permutation(n), lane] = amounts - np.roll(amounts, 1)
        currents, _ = circuit.flows(circuit.rhs(b), pcg, accuracy)
        np.abs(currents, out=currents)
        np.maximum(currents, math.ulp(0.0), out=currents)
        return np.log(currents, out=currents).sum(axis=1)

    # The largest of n uniform numbers is distributed as the nth root of one.
    strata = (rng.permutation(count) + rng.random(count)) / count
    top_quantiles_by_batch = (strata ** (1 / n)).reshape(batches, -1)
    logarithms = np.zeros(graph.n_edges)
    with Countdown("this estimate of betweenness", TO_LOOSEN, batches) as countdown:
        for top_quantiles in top_quantiles_by_batch:
            seed = int(rng.integers(2**63))
            solve_panel = partial(sum_logarithms, seed, top_quantiles)
            logarithms += sum(circuit.for_panels(PROBES_PER_BATCH, solve_panel))
            countdown.advance()
    return np.exp(logarithms / count) * (n - 1) / 2
