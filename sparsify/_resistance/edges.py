"""Effective resistances and leverage scores of a graph's edges.

These are the public calls. Exact values come from a sparse factor where there is one (`green.py`),
and all others from the estimates that the sparsifier uses (`_sparsifier/scores/estimate.py`).
"""

from collections.abc import Hashable
from typing import Any

import numpy as np

from .._graph.edge_arrays import pair_keys
from .._graph.edge_list import EdgeList
from .._graph.ordering import reordered
from .._graph.scaling import in_common_units, middle_exponent, rescaled
from .._io.objects.forms import read_form
from .._io.objects.matching import on_nodes_of
from .._runtime.floating_point import default_errstate
from .._runtime.options import check_rtol, generator
from .._runtime.types import Floats, GraphLike, Seed
from .._solver.builder import Strategy
from .._solver.preconditioners import check_strategy
from .._solver.system import SystemMaker
from .._sparsifier.driver import system_maker
from .._sparsifier.scores.estimate import calibrated_resistances, resistances_in
from .green import sparse_green


@default_errstate
def effective_resistances(
    G: GraphLike,
    rtol: float = 0.1,
    *,
    weight: Hashable | None = "weight",
    seed: Seed = None,
    strategy: Strategy = "auto",
) -> Any:
    """Estimate the effective resistance between the ends of each edge.

    Parameters
    ----------
    G : graph
        In any form that `sparsify` takes. Weights are conductances.
    rtol : float
        The expected root-mean-square relative error over the edges; 0 gives exact values. Time
        grows as ``1 / rtol**2``, up to that of the exact values.
    weight : hashable or None
        The edge attribute that holds conductances; None gives every edge weight 1.
    seed : int, Generator, RandomState or None
        Fixes the random projection.
    strategy : str or callable
        The preconditioner of the solves, as for `LaplacianSolver`. For these rough solves "auto"
        starts with multigrid.

    Returns
    -------
    dict, matrix, Series or vector
        ``{(u, v): r}`` for a NetworkX graph, a matrix like G for a matrix or a square frame, and
        one number for each row of an edge frame or an `Incidence`, or column of an `edge_index`.

    Raises
    ------
    ValueError
        If the graph is not valid, or a resistance is too large for float64.
    RuntimeError
        If a solve does not converge.

    See Also
    --------
    leverage_scores : The same, times the weights.
    resistance_distance : Between any two nodes.

    Notes
    -----
    Resistances are squared distances between potentials, which a Johnson-Lindenstrauss projection
    estimates from ``O(1 / rtol**2)`` Laplacian solves [1]_. Each solve takes time about linear in
    the number of edges. Where exact values would cost less, they are returned instead. On
    meshes and grids, exact values come from the selected inversion of a sparse factor.

    References
    ----------
    .. [1] D. A. Spielman and N. Srivastava, "Graph sparsification by effective resistances",
       SIAM Journal on Computing 40(6), 2011.

    Examples
    --------
    >>> import networkx as nx
    >>> round(effective_resistances(nx.cycle_graph(4), rtol=0)[0, 1], 9)
    0.75
    """
    check_strategy(strategy)
    rtol = check_rtol(rtol)
    rng = generator(seed)
    form = read_form(G, weight)
    graph = form.graph
    exponent = middle_exponent(graph)
    resistances = _edge_resistances(rescaled(graph, exponent), rtol, rng, strategy)
    with np.errstate(over="ignore"):
        resistances = np.ldexp(resistances, -exponent)
    if not np.isfinite(resistances).all():
        edge = int(resistances.argmax())
        ends = graph.labels[graph.u[edge]], graph.labels[graph.v[edge]]
        raise ValueError(
            f"the resistance of edge {ends} is too large for float64; multiply all weights by a "
            "common factor, or use leverage_scores"
        )
    return form.by_edge(resistances)


@default_errstate
def leverage_scores(
    G: GraphLike,
    rtol: float = 0.1,
    *,
    against: GraphLike = None,
    weight: Hashable | None = "weight",
    seed: Seed = None,
    strategy: Strategy = "auto",
) -> Any:
    """Estimate each edge's weight times its effective resistance.

    The scores lie between 0 and 1 and sum to the number of nodes less the number of components.

    Parameters
    ----------
    G : graph
        In any form that `sparsify` takes. Weights are conductances.
    rtol : float
        The expected root-mean-square relative error over the edges; 0 gives exact values.
    against : graph on the same nodes, optional
        Take the resistances in this graph, usually a sample of G. These *generalized* scores [1]_
        may exceed 1, and are infinite for an edge whose ends it does not connect.
    weight : hashable or None
        The edge attribute that holds conductances; None gives every edge weight 1.
    seed : int, Generator, RandomState or None
        Fixes the random projection.
    strategy : str or callable
        The preconditioner of the solves, as for `LaplacianSolver`. For these rough solves "auto"
        starts with multigrid.

    Returns
    -------
    dict, matrix, Series or vector
        A score for each edge, in the form that `effective_resistances` returns.

    Raises
    ------
    ValueError
        If a graph is not valid, or the nodes of `against` do not match those of G.
    RuntimeError
        If a solve does not converge.

    See Also
    --------
    effective_resistances : The same, without the weights.
    sparsify : Samples edges by these scores.

    Notes
    -----
    These are the leverage scores of the rows of the weighted incidence matrix. The method and its
    cost are those of `effective_resistances`.

    References
    ----------
    .. [1] M. B. Cohen, Y. T. Lee, C. Musco, C. Musco, R. Peng and A. Sidford, "Uniform sampling
       for matrix approximation", ITCS 2015.

    Examples
    --------
    >>> import networkx as nx
    >>> scores = leverage_scores(nx.cycle_graph(4), against=nx.path_graph(4))
    >>> round(scores[0, 3], 9)
    3.0
    """
    system_of = system_maker(strategy)
    rtol = check_rtol(rtol)
    rng = generator(seed)
    form = read_form(G, weight)
    graph = form.graph
    if against is not None:
        sample = on_nodes_of(graph, read_form(against, weight))
        return form.by_edge(_generalized_scores(graph, sample, rtol, rng, system_of))
    (graph,) = in_common_units(graph)
    scores = np.minimum(graph.weights * _edge_resistances(graph, rtol, rng, strategy), 1)
    return form.by_edge(scores)


def _edge_resistances(
    graph: EdgeList, rtol: float, rng: np.random.Generator, strategy: Strategy
) -> Floats:
    if rtol == 0 and strategy == "auto":
        inverse = sparse_green(graph)
        if inverse is not None:
            return inverse.edge_resistances()
    return calibrated_resistances(graph, rtol, rng, system_maker(strategy))


def _generalized_scores(
    graph: EdgeList, sample: EdgeList, rtol: float, rng: np.random.Generator, system_of: SystemMaker
) -> Floats:
    """Multiply each weight of the graph by the resistance between its ends in the sample."""
    graph, sample = reordered(*in_common_units(graph, sample))
    graph_keys = pair_keys(graph.n_nodes, graph.u, graph.v)
    sample_keys = pair_keys(graph.n_nodes, sample.u, sample.v)
    _, in_graph, in_sample = np.intersect1d(
        graph_keys, sample_keys, assume_unique=True, return_indices=True
    )
    # Each query must carry the weight that its pair has in the sample, which may be zero.
    weights = np.zeros(graph.n_edges)
    weights[in_graph] = sample.weights[in_sample]
    estimate = resistances_in(system_of(sample), graph.reweighted(weights), rtol, rng)
    with np.errstate(over="ignore"):
        return graph.weights * estimate.resistances
