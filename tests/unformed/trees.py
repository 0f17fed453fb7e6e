"""Small kernel graphs that are made to take the tree."""

from contextlib import contextmanager

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from sparsify import KernelGraph
from sparsify._unformed.kernel import tree

KERNELS = "rbf", "laplacian", "self-tuning"


def dense(points, kernel, gamma):
    distances = cdist(points, points, "cityblock" if kernel == "laplacian" else "sqeuclidean")
    if kernel == "self-tuning":
        seventh = np.sort(distances)[:, 7]
        nearest = np.where(distances > 0, distances, np.inf).min(axis=1)
        scales = np.sqrt(np.where(seventh > 0, seventh, nearest))
        distances = distances / scales / scales[:, None]
    return np.exp(-gamma * distances) - np.eye(len(points))


@contextmanager
def always_the_tree():
    """Every kernel graph that is built within the block gets a tree."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tree, "_FEWEST_POINTS", 2)
        patch.setattr(tree, "_POINTS_PER_VISIT", 0)
        yield


def through_the_tree(points, kernel="rbf", gamma=None):
    with always_the_tree():
        graph = KernelGraph(points, kernel, gamma)
    assert graph._tree is not None
    return graph, dense(points, kernel, graph.gamma)


def hard_points(kind, rng, n=400):
    points, groups = rng.normal(size=(n, 2)), np.arange(n)[:, None]
    return {
        "gaussian": points,
        "outliers": rng.standard_t(2, (n, 2)),
        "weak cuts": 0.3 * points + groups % 4 * [4, 3],
        "nested cuts": 0.2 * points + groups % 2 * [3, 0] + (groups % 4 > 1) * [0, 12],
        "components": 0.5 * points + groups % 3 * [100, 100],
        "copies": points[rng.integers(25, size=n)],
        "far from the origin": points + 1e8,
    }[kind]


KINDS = [
    "gaussian",
    "outliers",
    "weak cuts",
    "nested cuts",
    "components",
    "copies",
    "far from the origin",
]
