"""Dense reference answers for dense adjacency matrices. Nothing here uses the package.

A plain Laplacian cannot hold a cut of 1e-300, so potentials are written as scaled drops along a
maximum spanning forest. In that basis the Laplacian is well conditioned whatever the weights.
"""

from fractions import Fraction
from functools import lru_cache

import networkx as nx
import numpy as np
from scipy import linalg, sparse

_BLOCK = 500


def dense(graph):
    if isinstance(graph, nx.Graph):
        return nx.to_numpy_array(graph)
    return graph.toarray() if sparse.issparse(graph) else np.asarray(graph)


def laplacian(adjacency):
    adjacency = dense(adjacency).astype(float)
    np.fill_diagonal(adjacency, 0)
    return np.diag(adjacency.sum(axis=1)) - adjacency


def edges_of(adjacency):
    u, v = np.nonzero(np.triu(adjacency, 1))
    return u, v, adjacency[u, v].astype(float)


def components(adjacency):
    return sparse.csgraph.connected_components(sparse.csr_array(adjacency != 0))[1]


def rank(adjacency):
    return len(adjacency) - len(set(components(adjacency)))


class TreeBasis:
    def __init__(self, adjacency):
        u, v, w = edges_of(adjacency)
        n = len(adjacency)
        places = np.zeros((n, n))
        places[u, v] = np.argsort(np.argsort(-w)) + 1
        forest = nx.from_scipy_sparse_array(sparse.csgraph.minimum_spanning_tree(places))
        self.paths = np.zeros((n, forest.number_of_edges()), np.int8)
        self.scales = np.zeros(forest.number_of_edges())
        self.children = np.zeros(forest.number_of_edges(), int)
        for column, (parent, child) in enumerate(nx.dfs_edges(forest)):
            self.paths[child] = self.paths[parent]
            self.paths[child, column] = 1
            self.children[column] = child
            self.scales[column] = 1 / np.sqrt(adjacency[parent, child])

    def rows(self, adjacency):
        """The edges' rows, in blocks that stay in the cache."""
        edges = edges_of(adjacency)
        cuts = range(_BLOCK, len(edges[0]), _BLOCK)
        for u, v, w in zip(*(np.split(each, cuts) for each in edges), strict=True):
            block = (self.paths[u] - self.paths[v]) * self.scales
            block *= np.sqrt(w)[:, None]
            yield block

    def form(self, adjacency):
        """The Gram matrix of the `rows`, from sums of weights alone, so that nothing cancels.

        Each edge of the forest has a subtree below it. An edge's path takes two such edges only if
        it joins their subtrees, or else leads from the inner subtree out of the outer one.
        """
        upper = np.triu(adjacency, 1).astype(float)
        if upper.max(initial=0) > 1e300:  # Sums of such weights could overflow.
            return self.form_of_rows(adjacency)
        below = self.paths.astype(float)
        from_subtrees = below.T @ (upper + upper.T)
        joining = from_subtrees @ below
        leaving = from_subtrees @ (1 - below)
        lies_in = self.paths[self.children] == 1
        sums = np.where(lies_in, leaving, np.where(lies_in.T, leaving.T, -joining))
        return sums * self.scales * self.scales[:, None]

    def form_of_rows(self, adjacency):
        return sum(block.T @ block for block in self.rows(adjacency))


@lru_cache(maxsize=4)
def _basis_and_form(n, weights):
    adjacency = np.frombuffer(weights).reshape(n, n)
    basis = TreeBasis(adjacency)
    return basis, basis.form(adjacency)


def basis_and_form(adjacency):
    """Remembered, since most tests judge many samples against one graph."""
    return _basis_and_form(len(adjacency), adjacency.astype(float).tobytes())


def extremes(graph, other):
    """(lower, upper), where `other` has no edge between two components of `graph`."""
    basis, form = basis_and_form(dense(graph))
    if len(basis.scales) == 0:
        return 1.0, 1.0
    values = linalg.eigvalsh(basis.form(dense(other)), form)
    return values[0], values[-1]


def epsilon(graph, other):
    lower, upper = extremes(graph, other)
    return max(1 - lower, upper - 1)


def condition_number(graph, other):
    lower, upper = extremes(graph, other)
    return upper / lower


def scores(graph, against=None):
    """(Generalized) leverage scores of the upper triangle's edges, row by row."""
    graph = dense(graph)
    against = graph if against is None else dense(against)
    basis, form = basis_and_form(against)
    inverse = np.linalg.inv(form)
    values = np.concatenate([(block @ inverse * block).sum(axis=1) for block in basis.rows(graph)])
    u, v, _ = edges_of(graph)
    component = components(against)
    return np.where(component[u] == component[v], values, np.inf)


def grounded_extremes(graph, other):
    """`extremes` for a large connected graph with ordinary weights."""
    values = linalg.eigvalsh(laplacian(other)[1:, 1:], laplacian(graph)[1:, 1:], driver="gv")
    return values[0], values[-1]


def grounded_scores(graph):
    """Likewise `scores`."""
    inverse, (u, v, w) = np.pad(np.linalg.inv(laplacian(graph)[1:, 1:]), (1, 0)), edges_of(graph)
    return w * (inverse[u, u] + inverse[v, v] - 2 * inverse[u, v])


def grounded_within(graph, other, epsilon):
    """Whether `grounded_extremes` are within epsilon of 1, by two Cholesky factorizations."""
    full = laplacian(graph)[1:, 1:]
    difference = laplacian(other)[1:, 1:] - full
    return not any(linalg.lapack.dpotrf(epsilon * full + s * difference)[1] for s in (1, -1))


def grounded_condition_number(graph, other):
    lower, upper = grounded_extremes(graph, other)
    return upper / lower


def resistances(graph):
    """Between all pairs; infinite across components."""
    graph = dense(graph)
    values = np.zeros(graph.shape)
    values[np.triu_indices(len(graph), 1)] = scores(1 - np.eye(len(graph)), against=graph)
    return values + values.T


_exact = np.vectorize(Fraction, otypes=[object])


def _reduced(adjacency, b, pivots):
    """The Laplacian beside b, in exact fractions, after Gauss-Jordan steps on these pivots."""
    weights = _exact(adjacency)
    table = np.hstack([np.diag(weights.sum(axis=1)) - weights, _exact(b)])
    for pivot in pivots:
        table[pivot] /= table[pivot, pivot]
        others = np.arange(len(table)) != pivot
        table[others] -= np.outer(table[others, pivot], table[pivot])
    return table


def rational_potentials(adjacency, b):
    """The minimum-norm solution on a small connected graph, in exact fractions."""
    n = len(adjacency)
    table = _reduced(adjacency, b, range(n - 1))
    assert not table[-1].any(), "b must sum to zero"
    return table[:, n:] - table[:, n:].sum(axis=0) / n


def rational_interpolation(adjacency, values):
    """Harmonic on a small connected graph whose last nodes hold these values."""
    free = len(adjacency) - len(values)
    table = _reduced(adjacency, np.zeros((len(adjacency), 1)), range(free))
    return np.append(-table[:free, free:-1] @ _exact(values), values).astype(float)
