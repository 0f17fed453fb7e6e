"""The projection of a bipartite graph, as a sum of weighted cliques, one for each column.

Everything but `count_edges` and `formed` takes time in proportion to the links and the sample.
"""

from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from ..._graph.base import Potentials
from ..._graph.connectivity import heavy_forest
from ..._graph.edge_arrays import NO_LOOPS, Edges
from ..._graph.edge_list import EdgeList, concatenated
from ..._graph.passes import Pass, Passes
from ..._graph.scaling import standard_scale
from ..._runtime.caching import cached_property
from ..._runtime.lanes import panel_like
from ..._runtime.loops.hashing import scramble
from ..._runtime.threads import in_chunks
from ..._runtime.types import Floats, Ints, Mask, Panel
from ..base import Sieve, UnformedGraph
from ..loops import cliques

_MOST_COLUMN_PARTS = 8
_LINKS_PER_PART = 50_000  # Fewer do not repay a part's own sums for all nodes.
_PAIRS_AT_ONCE = 2**18
_FORMED_ROWS = 1024


class CliqueSum(UnformedGraph):
    """Column g of `links` joins its rows i and j with weight `factors[g] * b_ig * b_jg`."""

    may_repeat, is_counted, shares_passes = True, False, False

    def __init__(
        self, links: sparse.csc_array, factors: Floats, labels: Sequence[Hashable], passes: Passes
    ) -> None:
        self.labels, self.passes, self.n_nodes = labels, passes, links.shape[0]
        is_shared = np.diff(links.indptr) > 1
        self._links, self._factors = links[:, is_shared], factors[is_shared]
        indptr, members = self._links.indptr.astype(np.int64), self._links.indices.astype(np.int32)
        sizes = np.diff(indptr)
        self._n_terms = int((sizes * (sizes - 1) // 2).sum())
        column = np.repeat(np.arange(len(sizes)), sizes)
        values = self._links.data * np.sqrt(self._factors)[column]
        order = np.lexsort((-values, column))  # Equal values stay in the order of their nodes.
        members, values = members[order], values[order]
        degrees: Any = np.bincount(members, values * _sums_of_others(indptr, values), self.n_nodes)
        self.scale = _scale_for(indptr, values, degrees)
        self.degrees, linked = degrees * self.scale, int(np.count_nonzero(degrees))
        self.gram_diagonal = np.bincount(members, values**2, self.n_nodes).astype(float)
        with np.errstate(over="ignore"):
            self.gram_diagonal *= self.scale
        self.n_edges = min(self.n_terms, linked * (linked - 1) // 2)
        count = min(
            max(len(values) // max(_LINKS_PER_PART, 8 * self.n_nodes), 1), _MOST_COLUMN_PARTS
        )
        cuts = np.searchsorted(indptr, np.linspace(0, len(values), count + count % 2 + 1))
        self._parts = [
            _Cliques(self.n_nodes, indptr[first : stop + 1], members, values, self.scale)
            for first, stop in pairwise(cuts)
        ]

    def run(self, visit: Pass) -> Any:
        return self.passes.on_threads(visit, self._parts, self._links.nnz)

    @property
    def n_terms(self) -> int:
        return self._n_terms

    @property
    def product_cost(self) -> int:
        return 2 * self._links.nnz

    def count_edges(self) -> int:
        return self._distinct_pairs

    def skeleton(self) -> EdgeList:
        """A heavy spanning forest: each member's heaviest term in a column is that to its hub."""
        stars = concatenated(self.n_nodes, [part.stars() for part in self._parts])
        stars = stars.take(stars.u != stars.v)
        return stars.take(heavy_forest(stars).edges)

    def formed(self, among: Mask | None = None) -> EdgeList:
        links = self._links if among is None else sparse.diags_array(1.0 * among) @ self._links
        rows, weighted = links.tocsr(), (links @ sparse.diags_array(self._factors)).T.tocsr()
        pieces = []
        for first in range(0, self.n_nodes, _FORMED_ROWS):
            band = rows[first : first + _FORMED_ROWS] @ weighted
            band = sparse.triu(band, first + 1, "csr").sorted_indices().tocoo()
            pieces.append(EdgeList.unchecked(self.n_nodes, band.row + first, band.col, band.data))
        edges = concatenated(self.n_nodes, pieces)
        arrays = edges.u, edges.v, edges.weights
        return EdgeList(Edges(self.n_nodes, *arrays, NO_LOOPS), self.labels)

    @cached_property
    def _distinct_pairs(self) -> int:
        columns, rows = self._links, self._links.tocsr()

        def count(share: slice) -> int:
            arrays = columns.indptr, columns.indices, rows.indptr, rows.indices
            seen = np.full(self.n_nodes, -1, np.int32)
            return cliques.count_later_neighbours(*arrays, share.start, share.stop, seen)

        return sum(in_chunks(count, self.n_nodes, self.n_terms, scratch=self.n_nodes))


class _Cliques:
    """Some of the columns."""

    def __init__(
        self, n_nodes: int, indptr: Ints, members: Ints, values: Floats, scale: float
    ) -> None:
        self._n_nodes, self._scale, self._first_link = n_nodes, scale, int(indptr[0])
        links = slice(indptr[0], indptr[-1])
        self._indptr, self._members, self._values = (
            indptr - indptr[0],
            members[links],
            values[links],
        )

    def stars(self) -> EdgeList:
        """For each link, the term between its member and the hub of its column."""
        hubs = np.repeat(self._indptr[:-1], np.diff(self._indptr))
        return self._terms(np.arange(len(hubs)), hubs)

    def candidates(self, sieve: Sieve) -> Iterator[tuple[EdgeList, Floats]]:
        scorer, seed = sieve.scorer, np.uint64(scramble(sieve.seed, self._first_link))
        parts = scorer.parts(self._members, self.stars())
        room = _PAIRS_AT_ONCE + int(np.diff(self._indptr).max(initial=0))
        pairs, link = np.empty((2, room), np.int64), 0
        while link < len(parts):
            coins = np.empty(room)
            count, link = cliques.draw_pairs(
                *(self._indptr, self._values, parts, link, self._scale),
                *(sieve.rate, scorer.floor, seed, pairs, coins),
            )
            yield self._terms(*pairs[:, :count]), coins[:count]

    def multiply(self, panels: Sequence[Potentials]) -> list[Panel]:
        outs = [panel_like(x) for _, x in panels]
        for (paths, x), out in zip(panels, outs, strict=True):
            arrays = self._indptr, self._members, self._values
            cliques.add_clique_currents(*arrays, self._scale, *paths, x, out)
        return outs

    def _terms(self, links: Ints, others: Ints) -> EdgeList:
        weights = self._scale * self._values[links] * self._values[others]
        return EdgeList.unchecked(
            self._n_nodes, self._members[links], self._members[others], weights
        )


def _sums_of_others(indptr: Ints, values: Floats) -> Floats:
    """For each link, the sum of the other values in its column. A hub may dwarf them all."""
    hubs, lesser = indptr[:-1], values.copy()
    lesser[hubs] = 0
    rests = np.add.reduceat(lesser, hubs)
    sums = np.repeat(rests + values[hubs], np.diff(indptr)) - values
    sums[hubs] = rests
    return sums


def _scale_for(indptr: Ints, values: Floats, degrees: Floats) -> float:
    if len(values) == 0:
        return 1.0
    lightest = float((values[indptr[1:] - 1] * values[indptr[1:] - 2]).min())
    return standard_scale(lightest, float(degrees.max()))
