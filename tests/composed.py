"""Seeded sparse graphs that are hard to solve on, and products, joins and unions of them."""

import networkx as nx
import numpy as np
from scipy import sparse

from sparsify import datasets


def from_edges(n, u, v, weights=None):
    weights = np.ones(len(u)) if weights is None else weights
    half = sparse.csr_array((weights * (u != v), (u, v)), shape=(n, n))
    return half + half.T


def path(n, rng=None):
    return from_edges(n, np.arange(n - 1), np.arange(1, n))


def tree(n, rng):
    """From bushy to stringy."""
    children = np.arange(1, n)
    reach = np.minimum(children, rng.choice([2, 30, n]))
    return from_edges(n, children, children - 1 - rng.integers(reach))


def product(left, right):
    return sparse.csr_array(sparse.kronsum(left, right))


def grid_2d(n, rng, stretch=1.0):
    side = max(round(n**0.5), 2)
    return product(path(side), stretch * path(side))


def grid_3d(n, rng, stretch=1.0):
    side = max(round(n ** (1 / 3)), 2)
    return product(grid_2d(side**2, rng), stretch * path(side))


def anisotropic_grid(n, rng):
    return rng.choice([grid_2d, grid_3d])(n, rng, 10 ** rng.uniform(-6, 6))


def power_law(n, rng):
    links, seed = int(rng.integers(1, min(n, 7))), int(rng.integers(2**31))
    return nx.to_scipy_sparse_array(nx.barabasi_albert_graph(n, links, seed), dtype=float)


def chain_of_cliques(n, rng):
    size = int(rng.integers(3, min(60, n // 2 + 4)))
    return datasets.clique_chain(max(n // size, 2), size)


def star_of_cliques(n, rng):
    size = int(rng.integers(3, min(60, n // 2 + 4)))
    firsts = size * np.arange(max(n // size, 2))
    blocks = sparse.kron(sparse.eye_array(len(firsts)), 1 - np.eye(size))
    return sparse.csr_array(blocks + from_edges(blocks.shape[0], firsts, 0 * firsts))


BASIC = [
    path,
    tree,
    grid_2d,
    grid_3d,
    anisotropic_grid,
    power_law,
    chain_of_cliques,
    star_of_cliques,
]


def spread(adjacency, rng, decades=8):
    upper = sparse.triu(adjacency, 1, format="coo")
    weights = upper.data * 10 ** rng.uniform(-decades, 0, upper.nnz)
    return from_edges(upper.shape[0], upper.row, upper.col, weights)


def any_basic(n, rng):
    adjacency = rng.choice(BASIC)(max(n, 4), rng)
    return spread(adjacency, rng, rng.choice([2, 8])) if rng.random() < 0.3 else adjacency


def product_of_two(n, rng):
    size = int(n ** rng.uniform(0.2, 0.5))
    return product(any_basic(size, rng), any_basic(n // size, rng))


def join_of_three(n, rng):
    """By a few edges, or by thousands."""
    parts = [any_basic(n // 3, rng) * 10 ** rng.uniform(-2, 2) for _ in range(3)]
    union = sparse.csr_array(sparse.block_diag(parts))
    u, v = rng.integers(union.shape[0], size=(2, rng.choice([10, n // 2])))
    return union + 10 ** rng.uniform(-4, 0) * from_edges(union.shape[0], u, v)


def full_join(n, rng):
    """Every node of a small graph joined to every node of a large one."""
    small, large = any_basic(6, rng), any_basic(n, rng)
    between = np.full((small.shape[0], large.shape[0]), 10 ** rng.uniform(-6, 0))
    return sparse.csr_array(sparse.block_array([[small, between], [between.T, large]]))


def thousands_of_components(n, rng):
    small = sparse.kron(sparse.eye_array(max(n // 8, 2000)), any_basic(5, rng))
    return sparse.csr_array(sparse.block_diag([any_basic(n // 2, rng), small, np.zeros((7, 7))]))


KINDS = [*BASIC, product_of_two, join_of_three, full_join, thousands_of_components]


def composed(seed, n):
    """Each kind in turn; every other lap with weights spread over 1e8, and every third shuffled."""
    rng, (lap, kind) = np.random.default_rng(seed), divmod(seed, len(KINDS))
    adjacency = KINDS[kind](n, rng)
    adjacency.eliminate_zeros()
    adjacency = spread(adjacency, rng) if lap % 2 else adjacency
    order = rng.permutation(adjacency.shape[0])
    return adjacency[order][:, order] if lap % 3 == 2 else adjacency


def balanced(adjacency, b):
    component = sparse.csgraph.connected_components(adjacency)[1]
    members = sparse.csr_array((np.ones(len(b)), (component, np.arange(len(b)))))
    return b - members.T @ (sparse.diags_array(1 / members.sum(axis=1)) @ members @ b)


def residual_and_floor(adjacency, x, b):
    """Relative: the true residual, and the one that rounding x to float64 can leave."""
    edges = sparse.triu(adjacency, 1, format="coo")
    currents = edges.data * (x[edges.row] - x[edges.col])
    out = np.bincount(edges.row, currents, len(x)) - np.bincount(edges.col, currents, len(x))
    floor = 8 * np.finfo(float).eps * np.linalg.norm(adjacency.sum(axis=1) * x)
    return np.linalg.norm(b - out) / np.linalg.norm(b), floor / np.linalg.norm(b)
