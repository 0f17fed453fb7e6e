"""The projection of a bipartite graph, as a sum of weighted cliques, one for each column.

Within a column, the weight of two members is the product of their *values*. So degrees and products
follow from sums over the column, and no pair is listed. The members stand in descending order of
value, and the first is called the *hub*.

Everything but `count_edges` and `formed` takes time in proportion to the links and the sample.
"""

from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from ..._graph.base import Graph, Potentials
from ..._graph.connectivity import heavy_forest
from ..._graph.edge_arrays import NO_LOOPS, Edges
from ..._graph.edge_list import EdgeList, concatenated
from ..._graph.passes import Pass, Passes
from ..._graph.scaling import standard_scale
from ..._runtime.caching import cached_property
from ..._runtime.lanes import panel_like
from ..._runtime.loops.hashing import scramble
from ..._runtime.threads import BLOCK, MOST_CHUNKS, in_chunks
from ..._runtime.types import Floats, Ints, Mask, Panel
from ..base import Sieve, UnformedGraph
from ..loops import cliques


class CliqueSum(UnformedGraph):
    """Column g of `links` joins its rows i and j with weight `factors[g] * b_ig * b_jg`."""

    side_by_side = Graph.side_by_side  # Products have no weights to compute, and so to share.

    def __init__(
        self, links: sparse.csc_array, factors: Floats, labels: Sequence[Hashable], passes: Passes
    ) -> None:
        self.labels = labels
        self.passes = passes
        self.n_nodes = links.shape[0]
        is_shared = np.diff(links.indptr) > 1
        self._links = links[:, is_shared]
        self._factors = factors[is_shared]

        indptr = self._links.indptr.astype(np.int64)
        sizes = np.diff(indptr)
        column = np.repeat(np.arange(len(sizes)), sizes)
        values = self._links.data * np.sqrt(self._factors)[column]
        order = np.lexsort((-values, column))  # Equal values stay in the order of their nodes.
        members = self._links.indices.astype(np.int32)[order]
        values = values[order]

        degrees: Any = np.bincount(members, values * _sums_of_others(indptr, values), self.n_nodes)
        self.scale = _scale_for(indptr, values, degrees)
        self.degrees = degrees * self.scale
        self.gram_diagonal = np.bincount(members, values**2, self.n_nodes).astype(float)
        with np.errstate(over="ignore"):
            self.gram_diagonal *= self.scale

        n_linked = int(np.count_nonzero(degrees))
        self._n_terms = int((sizes * (sizes - 1) // 2).sum())
        self.n_edges = min(self.n_terms, n_linked * (n_linked - 1) // 2)
        self._parts = [
            _Cliques(self.n_nodes, indptr[first : stop + 1], members, values, self.scale)
            for first, stop in pairwise(_cuts_between_parts(indptr, self.n_nodes))
        ]

    def run(self, visit: Pass) -> Any:
        return self.passes.on_threads(visit, self._parts, self._links.nnz)

    @property
    def n_terms(self) -> int:
        return self._n_terms

    @property
    def product_cost(self) -> int:
        return 2 * self._links.nnz

    def merged(self, terms: EdgeList) -> EdgeList:
        return EdgeList.checked(terms.u, terms.v, terms.weights, terms.n_nodes)

    @property
    def counting_cost(self) -> int:
        return self._n_terms

    def count_edges(self) -> int:
        return self._distinct_pairs

    def skeleton(self) -> EdgeList:
        """Return a heavy spanning forest. A member's heaviest term in a column goes to the hub."""
        stars = concatenated(self.n_nodes, [part.stars() for part in self._parts])
        stars = stars.take(stars.u != stars.v)
        return stars.take(heavy_forest(stars).edges)

    def formed(self, among: Mask | None = None) -> EdgeList:
        links = self._links
        if among is not None:
            links = sparse.diags_array(among.astype(float)) @ links
        rows = links.tocsr()
        weighted = (links @ sparse.diags_array(self._factors)).T.tocsr()

        def edges_at(nodes: slice) -> EdgeList:
            band = sparse.triu(rows[nodes] @ weighted, nodes.start + 1, "csr")
            band = band.sorted_indices().tocoo()
            return EdgeList.unchecked(self.n_nodes, band.row + nodes.start, band.col, band.data)

        edges = concatenated(self.n_nodes, in_chunks(edges_at, self.n_nodes, self.n_terms))
        return EdgeList(Edges(self.n_nodes, edges.u, edges.v, edges.weights, NO_LOOPS), self.labels)

    @cached_property
    def _distinct_pairs(self) -> int:
        """The number of pairs of nodes that share at least one column."""
        columns = self._links
        rows = self._links.tocsr()

        def count(nodes: slice) -> int:
            seen = np.full(self.n_nodes, -1, np.int32)
            return cliques.count_later_neighbours(
                columns.indptr,
                columns.indices,
                rows.indptr,
                rows.indices,
                nodes.start,
                nodes.stop,
                seen,
            )

        return sum(in_chunks(count, self.n_nodes, self.n_terms, scratch=self.n_nodes))


class _Cliques:
    """The consecutive columns that one task visits."""

    def __init__(
        self, n_nodes: int, indptr: Ints, members: Ints, values: Floats, scale: float
    ) -> None:
        links = slice(indptr[0], indptr[-1])
        self._n_nodes = n_nodes
        self._scale = scale
        self._first_link = int(indptr[0])
        self._indptr = indptr - indptr[0]
        self._members = members[links]
        self._values = values[links]

    def stars(self) -> EdgeList:
        """Return, for each link, the term between its member and the hub of its column."""
        hubs = np.repeat(self._indptr[:-1], np.diff(self._indptr))
        return self._terms(np.arange(len(hubs)), hubs)

    def candidates(self, sieve: Sieve) -> Iterator[tuple[EdgeList, Floats]]:
        scorer = sieve.scorer
        seed = np.uint64(scramble(sieve.seed, self._first_link))
        parts = scorer.parts(self._members, self.stars())
        # The compiled loop needs room for a whole column beyond its batch.
        room = BLOCK + int(np.diff(self._indptr).max(initial=0))
        pairs = np.empty((2, room), np.int64)
        link = 0
        while link < len(parts):
            coins = np.empty(room)
            count, link = cliques.draw_pairs(
                self._indptr,
                self._values,
                parts,
                link,
                self._scale,
                sieve.rate,
                scorer.floor,
                seed,
                pairs,
                coins,
            )
            yield self._terms(pairs[0, :count], pairs[1, :count]), coins[:count]

    def multiply(self, panels: Sequence[Potentials]) -> list[Panel]:
        outs = [panel_like(x) for _, x in panels]
        for (paths, x), out in zip(panels, outs, strict=True):
            cliques.add_clique_currents(
                self._indptr, self._members, self._values, self._scale, *paths, x, out
            )
        return outs

    def _terms(self, links: Ints, others: Ints) -> EdgeList:
        """Return the scaled terms between these pairs of links."""
        weights = self._scale * self._values[links] * self._values[others]
        u, v = self._members[links], self._members[others]
        return EdgeList.unchecked(self._n_nodes, u, v, weights)


def _cuts_between_parts(indptr: Ints, n_nodes: int) -> Ints:
    """Cut the columns into an even number of parts with about equally many links."""
    n_links = int(indptr[-1])
    # A part must repay its own sums for all nodes.
    links_per_part = max(BLOCK, 8 * n_nodes)
    n_parts = min(max(n_links // links_per_part, 1), MOST_CHUNKS)
    n_parts += n_parts % 2
    return np.searchsorted(indptr, np.linspace(0, n_links, n_parts + 1))


def _sums_of_others(indptr: Ints, values: Floats) -> Floats:
    """Return, for each link, the sum of the other values in its column.

    A hub may dwarf all the others, so its own sum is not found by subtraction.
    """
    hubs = indptr[:-1]
    lesser = values.copy()
    lesser[hubs] = 0
    rests = np.add.reduceat(lesser, hubs)
    sums = np.repeat(rests + values[hubs], np.diff(indptr)) - values
    sums[hubs] = rests
    return sums


def _scale_for(indptr: Ints, values: Floats, degrees: Floats) -> float:
    if len(values) == 0:
        return 1.0
    # A column's lightest term joins its last two members.
    lasts = indptr[1:] - 1
    lightest = float((values[lasts] * values[lasts - 1]).min())
    return standard_scale(lightest, float(degrees.max()))
