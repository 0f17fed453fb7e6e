"""Seeded families of graphs on about n nodes, as dense adjacency matrices."""

import os

import networkx as nx
import numpy as np
from scipy.linalg import block_diag
from scipy.spatial.distance import pdist

from sparsify import datasets


def symmetric(matrix):
    upper = np.triu(matrix, 1).astype(float)
    return upper + upper.T


def clique(n, rng=None):
    return 1 - np.eye(n)


def dumbbell(n, rng):
    adjacency = datasets.block_model([n // 3, n - n // 3], 1, 0, seed=0).toarray()
    for _ in range(rng.integers(1, 12)):
        adjacency[rng.integers(n // 3), rng.integers(n // 3, n)] = 1
    return symmetric(adjacency)


def bipartite(n, rng):
    left = np.arange(n) < rng.integers(2, n // 2 + 1)
    return (left[:, None] != left).astype(float)


def star(n, rng):
    """A heavy hub over light edges among its leaves."""
    adjacency = (rng.random((n, n)) < 0.2) * 10 ** rng.uniform(-3, 0)
    adjacency[0] = 1
    return symmetric(adjacency)


def grid(n, rng):
    """Nodes of a square lattice, joined up to some distance."""
    return datasets.grid_power(int(np.sqrt(n)), rng.integers(1, 6)).toarray()


def power_law(n, rng):
    links = int(rng.integers(2, min(n // 2, 25)))
    return nx.to_numpy_array(nx.barabasi_albert_graph(n, links, seed=int(rng.integers(2**31))))


def kernel(n, rng):
    points = rng.normal(size=(n, rng.integers(1, 6)))
    width = np.sqrt(10 ** rng.uniform(-1, 0) * np.median(pdist(points, "sqeuclidean")))
    return datasets.kernel_graph(points, width).toarray()


def narrow_kernel(n, rng):
    """Blobs and outliers; the weights run down through 1e-300 to subnormal numbers and zero."""
    centres = rng.uniform(0, 45, size=(rng.integers(2, 9), 2))
    points = centres[rng.integers(len(centres), size=n)] + rng.standard_t(2, size=(n, 2))
    return datasets.kernel_graph(points, width=1).toarray()


def weak_clusters(n, rng, lightness=1e-12):
    cluster = np.arange(n) * rng.integers(2, 6) // n
    between = (rng.random((n, n)) < 0.1) * lightness
    return symmetric(np.where(cluster[:, None] == cluster, 1, between))


def wild_weights(n, rng):
    exponents = rng.uniform(-1, 0, (n, n)) * rng.choice([4, 12, 40, 300])
    return symmetric(10**exponents * (rng.random((n, n)) < rng.choice([4 / n, 0.1, 1])))


def nested_clusters(n, rng):
    """Halves within halves, each level far lighter than the one inside it."""
    levels = np.frexp(np.arange(n)[:, None] // 4 ^ np.arange(n) // 4)[1]
    return symmetric(rng.uniform(0.5, 1, (n, n)) * 10 ** (-rng.uniform(2, 14) * levels))


def many_components(n, rng):
    small = [clique(size) for size in rng.integers(1, 12, size=n // 12)]
    return block_diag(clique(n // 2), *small)


def mixture(n, rng):
    """Three graphs on different scales, joined by a few edges, with shuffled nodes."""
    makers = rng.choice([clique, bipartite, star, grid, power_law, kernel], size=3)
    parts = [make(max(n // 3, 9), rng) * 10 ** rng.uniform(-6, 6) for make in makers]
    adjacency = block_diag(*parts)
    adjacency[tuple(rng.integers(len(adjacency), size=(2, 12)))] = 10 ** rng.uniform(-12, 3, 12)
    order = rng.permutation(len(adjacency))
    return symmetric(adjacency)[order][:, order]


FAMILIES = [
    clique,
    dumbbell,
    bipartite,
    star,
    grid,
    power_law,
    kernel,
    narrow_kernel,
    weak_clusters,
    wild_weights,
    nested_clusters,
    many_components,
    mixture,
]
IS_FULL = bool(os.environ.get("SPARSIFY_FULL"))


def in_turn(sweep, turn, every):
    """One entry in `every` from this one on, or the whole sweep under SPARSIFY_FULL."""
    return list(sweep) if IS_FULL else list(sweep)[turn % every :: every]


def some(turn):
    """Every fourth family from this one on, or all of them under SPARSIFY_FULL.

    The promise of epsilon is always tested on all. The other sweeps take turns.
    """
    return in_turn(FAMILIES, turn, 4)
