"""A start for budgets close to a spanning forest: shallow trees, and a sample between them.

Clusters grow in rounds, each joining a neighbour whose centre is near its own, as in the
low-stretch trees of Alon, Karp, Peleg and West. An edge's length is its effective resistance and
not its own, since it may be reweighted up to the inverse of that. Merging stops at about as many
clusters as there are edges to spare, or at one for each component if there are none.
"""

from typing import NamedTuple

import numpy as np

from ..._graph.edge_list import EdgeList
from ..._runtime.jit import frozen
from ..._runtime.tuning import HostCosts
from ..._runtime.types import Floats, Ints
from ..loops import clusters
from ..sampling.rates import Sample
from ..sampling.samplers import BalancedSampler, IndependentSampler
from ..scores.incidence_matrix import IncidenceMatrix

# Tuned: `python -m benchmarks --only small`, on the condition number.
_CLUSTERS_PER_SPARE_EDGE = 1.5
_CAPACITY = 2.0  # Hosts look full at this multiple of their degree times the mean cluster size.
# Candidates for each spare edge: between clusters, and anywhere by leverage.
_BETWEEN, _ANYWHERE = 3.0, 0.5
_FAINT = 0.1  # The leverage that a candidate from anywhere starts with.


class _Quotient(NamedTuple):
    """The graph of the clusters, which are numbered from zero."""

    graph: EdgeList
    rows: Ints  # For each edge, the row of the original graph that stands for it.
    lengths: Floats  # From centre to centre.
    centres: Ints
    loads: Floats  # The volume that hangs from each centre.


def backbone_start(sampler: IndependentSampler, size: int, rng: np.random.Generator) -> Sample:
    """At least `size` edges, with the graph's components and rough weights.

    The sampler's scores must be the leverage scores.
    """
    graph, spare = sampler.graph, size - sampler.rank
    resistances = sampler.scores / graph.weights
    merges = max(sampler.rank - int(_CLUSTERS_PER_SPARE_EDGE * spare), 0)
    trees, quotient = _clustered(graph, resistances, merges, sampler.rank)
    between = _between(quotient.graph, sampler.rank - merges + int(_BETWEEN * spare), rng)
    crossing = graph.take(
        quotient.rows[between.rows], quotient.graph.weights[between.rows] * between.factors
    )

    # A tree edge carries the edges that leave its cluster beyond it, and the nodes themselves.
    forest = graph.take(trees)
    through, nodes = (
        _sum_beyond(forest, quotient.centres, values)
        for values in (crossing.degrees.copy(), np.ones(graph.n_nodes))
    )
    tree_weights = (through + np.sqrt(nodes) / resistances[trees]) / 2

    rows = np.concatenate([trees, quotient.rows[between.rows]])
    wanted = max(int(_ANYWHERE * spare), sampler.rank + int(_BETWEEN * spare) - len(rows))
    others = sampler.draw_beside(rows, wanted, rng)
    rows = np.concatenate([rows, others])
    weights = np.concatenate([tree_weights, crossing.weights, _FAINT / resistances[others]])
    order = np.argsort(rows)
    return Sample(rows[order], weights[order] / graph.weights[rows[order]])


def _clustered(graph: EdgeList, lengths: Floats, merges: int, rank: int) -> tuple[Ints, _Quotient]:
    """A forest of `merges` edges, and what is left between its trees."""
    nodes = np.arange(graph.n_nodes)
    quotient = _Quotient(graph, np.arange(graph.n_edges), lengths, nodes, graph.degrees.copy())
    capacities = graph.degrees * (_CAPACITY * (rank + 1) / (rank + 1 - merges))
    trees: list[Ints] = [np.zeros(0, np.int64)]
    while merges:
        host, link = _choose_hosts(quotient, capacities[quotient.centres], merges)
        trees.append(quotient.rows[link[link >= 0]])
        merges -= len(trees[-1])
        quotient = _contracted(quotient, host, link)
    return np.concatenate(trees), quotient


def _choose_hosts(quotient: _Quotient, capacities: Floats, most: int) -> tuple[Ints, Ints]:
    graph, lengths, volumes = quotient.graph, quotient.lengths, quotient.graph.degrees
    shortest = clusters.find_shortest(graph.u, graph.v, lengths, np.full(graph.n_nodes, np.inf))
    linked = np.flatnonzero(volumes)
    # First those that lose least by hanging from one edge.
    guests = linked[np.argsort(volumes[linked] * shortest[linked], kind="stable")]
    host, link = np.arange(graph.n_nodes), np.full(graph.n_nodes, -1)
    clusters.choose_hosts(
        HostCosts(),
        guests,
        most,
        *_incident(graph.n_nodes, graph.u, graph.v),
        graph.weights,
        lengths,
        shortest,
        volumes,
        capacities,
        quotient.loads,
        host,
        link,
    )
    return host, link


def _contracted(quotient: _Quotient, host: Ints, link: Ints) -> _Quotient:
    graph, stays = quotient.graph, link < 0
    cluster, n = (np.cumsum(stays, dtype=np.int32) - 1)[host], int(stays.sum())
    way_in = np.where(stays, 0.0, quotient.lengths[np.maximum(link, 0)])
    lengths = quotient.lengths + way_in[graph.u] + way_in[graph.v]
    kept, sums = np.empty(graph.n_edges, np.int64), np.empty(graph.n_edges)
    renumbered = graph.renumbered(cluster, n_nodes=n)
    incident = _incident(n, renumbered.u, renumbered.v)
    count = clusters.merge_parallel(*incident, graph.weights, lengths, np.full(n, -1), kept, sums)
    kept = kept[:count]
    return _Quotient(
        renumbered.take(kept, sums[:count].copy()),
        quotient.rows[kept],
        lengths[kept],
        quotient.centres[stays],
        quotient.loads[stays],
    )


def _between(quotient: EdgeList, size: int, rng: np.random.Generator) -> Sample:
    if size >= quotient.n_edges:
        return Sample.whole(quotient.n_edges)
    rows = IncidenceMatrix(quotient)
    return BalancedSampler(quotient, rows.bounded(rows.scores(rng))).draw(size, rng)


def _sum_beyond(forest: EdgeList, roots: Ints, values: Floats) -> Floats:
    incident = _incident(forest.n_nodes, forest.u, forest.v)
    return clusters.sum_beyond(roots, *incident, values, np.empty(forest.n_edges))


def _incident(n: int, u: Ints, v: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """The arguments by which the kernels find a node's edges."""
    indptr, incident = np.zeros(n + 2, np.int64), np.empty(2 * len(u), np.int64)
    clusters.list_incident(frozen(u), frozen(v), indptr, incident)
    return indptr, incident, frozen(u), frozen(v)
