"""A start for budgets close to a spanning forest: shallow trees, and a sample between them.

Clusters grow in rounds, each joining a neighbour whose centre is near its own, as in the
low-stretch trees of Alon, Karp, Peleg and West. An edge's length is its effective resistance and
not its own, since it may be reweighted up to the inverse of that. Merging stops at a few
clusters for each edge to spare, or at one for each component if there are none.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._graph.edge_list import EdgeList
from ..._runtime.jit import frozen
from ..._runtime.types import Floats, Ints
from ..loops import clusters
from ..loops.clusters import HostCosts
from ..sampling.rates import Sample
from ..sampling.samplers import BalancedSampler, IndependentSampler
from ..scores.incidence_matrix import IncidenceMatrix

# Tuned: `python -m benchmarks --only small`, on the condition number.
_CLUSTERS_PER_SPARE_EDGE = 2  # Merging stops at this many clusters for each edge beyond a forest.
_CAPACITY = 2.0  # Hosts look full at this multiple of their degree times the mean cluster size.
_BETWEEN = 3  # So many candidates are drawn between clusters for each spare edge.
_FAINT = 0.1  # A candidate that only fills the backbone up starts with this leverage.


class _Quotient(NamedTuple):
    """The graph of the clusters, which are numbered from zero."""

    graph: EdgeList
    rows: Ints  # For each edge, the row of the original graph that stands for it.
    lengths: Floats  # For each edge, the distance between the centres that it joins.
    centres: Ints
    loads: Floats  # The volume that hangs from each centre.


def near_forest_limit(rank: int) -> int:
    """Return the least size that has so many edges to spare that no clusters would be merged."""
    return rank + math.ceil(rank / _CLUSTERS_PER_SPARE_EDGE)


def backbone_start(sampler: IndependentSampler, size: int, rng: np.random.Generator) -> Sample:
    """Return at least `size` edges, with the graph's components and rough weights.

    The sampler's scores must be the leverage scores.
    """
    graph = sampler.graph
    spare = size - sampler.rank
    resistances = sampler.scores / graph.weights
    merges = sampler.rank - _CLUSTERS_PER_SPARE_EDGE * spare
    tree_rows, quotient = _grow_clusters(graph, resistances, merges, sampler.rank)

    backbone_size = sampler.rank + _BETWEEN * spare
    between = _sample_between_clusters(quotient.graph, backbone_size - merges, rng)
    crossing_rows = quotient.rows[between.rows]
    crossing = graph.take(crossing_rows, quotient.graph.weights[between.rows] * between.factors)

    # A tree edge carries the edges that leave its cluster beyond it, and the nodes themselves.
    forest = graph.take(tree_rows)
    weight_beyond = _sum_beyond(forest, quotient.centres, crossing.degrees.copy())
    nodes_beyond = _sum_beyond(forest, quotient.centres, np.ones(graph.n_nodes))
    tree_weights = (weight_beyond + np.sqrt(nodes_beyond) / resistances[tree_rows]) / 2

    rows = np.concatenate([tree_rows, crossing_rows])
    # If there are too few edges between the clusters, the rest are drawn from anywhere.
    faint_rows = sampler.draw_beside(rows, backbone_size - len(rows), rng)
    rows = np.concatenate([rows, faint_rows])
    weights = np.concatenate([tree_weights, crossing.weights, _FAINT / resistances[faint_rows]])
    order = np.argsort(rows)
    return Sample(rows[order], weights[order] / graph.weights[rows[order]])


def _grow_clusters(
    graph: EdgeList, lengths: Floats, merges: int, rank: int
) -> tuple[Ints, _Quotient]:
    """Return the rows of a forest of `merges` edges, and the graph between its trees."""
    nodes = np.arange(graph.n_nodes)
    quotient = _Quotient(graph, np.arange(graph.n_edges), lengths, nodes, graph.degrees.copy())
    capacities = graph.degrees * (_CAPACITY * (rank + 1) / (rank + 1 - merges))
    rows_by_round: list[Ints] = [np.zeros(0, np.int64)]
    while merges:
        host, link = _choose_hosts(quotient, capacities[quotient.centres], merges)
        joining_rows = quotient.rows[link[link >= 0]]
        rows_by_round.append(joining_rows)
        merges -= len(joining_rows)
        quotient = _merge_into_hosts(quotient, host, link)
    return np.concatenate(rows_by_round), quotient


def _choose_hosts(quotient: _Quotient, capacities: Floats, most: int) -> tuple[Ints, Ints]:
    """Let up to `most` clusters join a neighbour. Return each one's host and joining edge.

    A cluster that joins none is its own host, and has a negative number for its edge.
    """
    graph = quotient.graph
    volumes = graph.degrees
    shortest = clusters.find_shortest(
        graph.u, graph.v, quotient.lengths, np.full(graph.n_nodes, np.inf)
    )
    linked = np.flatnonzero(volumes)
    # The clusters that lose least by hanging from one edge choose first.
    guests = linked[np.argsort(volumes[linked] * shortest[linked], kind="stable")]
    host = np.arange(graph.n_nodes)
    link = np.full(graph.n_nodes, -1)
    clusters.choose_hosts(
        HostCosts(),
        guests,
        most,
        *_incidence_lists(graph.n_nodes, graph.u, graph.v),
        graph.weights,
        quotient.lengths,
        shortest,
        volumes,
        capacities,
        quotient.loads,
        host,
        link,
    )
    return host, link


def _merge_into_hosts(quotient: _Quotient, host: Ints, link: Ints) -> _Quotient:
    """Contract the joining edges. Of parallel edges the shortest stays, with all their weight."""
    graph = quotient.graph
    stays = link < 0
    n_clusters = int(stays.sum())
    new_cluster = (np.cumsum(stays, dtype=np.int32) - 1)[host]
    to_host = np.where(stays, 0.0, quotient.lengths[np.maximum(link, 0)])
    lengths = quotient.lengths + to_host[graph.u] + to_host[graph.v]

    kept = np.empty(graph.n_edges, np.int64)
    summed_weights = np.empty(graph.n_edges)
    renumbered = graph.renumbered(new_cluster, n_nodes=n_clusters)
    incidence = _incidence_lists(n_clusters, renumbered.u, renumbered.v)
    n_kept = clusters.merge_parallel(
        *incidence, graph.weights, lengths, np.full(n_clusters, -1), kept, summed_weights
    )
    kept = kept[:n_kept]
    return _Quotient(
        renumbered.take(kept, summed_weights[:n_kept].copy()),
        quotient.rows[kept],
        lengths[kept],
        quotient.centres[stays],
        quotient.loads[stays],
    )


def _sample_between_clusters(quotient: EdgeList, size: int, rng: np.random.Generator) -> Sample:
    if size >= quotient.n_edges:
        return Sample.whole(quotient.n_edges)
    matrix = IncidenceMatrix(quotient)
    scores = matrix.bounded(matrix.scores(rng))
    return BalancedSampler(quotient, scores).draw(size, rng)


def _sum_beyond(forest: EdgeList, roots: Ints, values: Floats) -> Floats:
    """For each edge, sum the `values` on its side away from the root. They are overwritten."""
    incidence = _incidence_lists(forest.n_nodes, forest.u, forest.v)
    return clusters.sum_beyond(roots, *incidence, values, np.empty(forest.n_edges))


def _incidence_lists(n: int, u: Ints, v: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """Return the four arguments by which the compiled loops find a node's edges."""
    indptr = np.zeros(n + 2, np.int64)
    incident = np.empty(2 * len(u), np.int64)
    clusters.list_incident(frozen(u), frozen(v), indptr, incident)
    return indptr, incident, frozen(u), frozen(v)
