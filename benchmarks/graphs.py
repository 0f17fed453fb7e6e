"""The graphs that are measured."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from sparsify._digits import digits_graph

REAL = [
    "mouse-connectome",
    "sfhh-contacts",
    "digits",
    "fly-larva",
    "facebook_combined",
    "ogbl-ddi",
    "tolokers",
    "ca-HepPh",
    "usairport-2010",
    "power",
    "wing",
]


def neighbour_graph(n: int = 100_000, neighbours: int = 100) -> sparse.csr_array:
    """Random points in the unit cube, each joined to its nearest ones with Gaussian weights."""
    points = np.random.default_rng(0).random((n, 3))
    distances, nearest = (
        each[:, 1:].ravel() for each in KDTree(points).query(points, neighbours + 1)
    )
    weights = np.exp(-(distances**2) / np.median(distances**2))
    starts = np.arange(0, len(weights) + 1, neighbours, dtype=np.int32)
    directed = sparse.csr_array((weights, nearest.astype(np.int32), starts), shape=(n, n))
    directed.sort_indices()
    return directed.maximum(directed.T).tocsr()


def grid_graph(side: int = 200) -> sparse.csr_array:
    return nx.to_scipy_sparse_array(nx.grid_2d_graph(side, side), dtype=float)


def load(names: Iterable[str], folder: Path | None) -> Iterator[tuple[str, sparse.csr_array]]:
    """Those that can be generated, or found in the folder as NAME.npz."""
    generated = {"digits": digits_graph, "neighbours": neighbour_graph, "grid": grid_graph}
    for name in names:
        if name in generated:
            yield name, generated[name]()
        elif folder is not None and (path := folder / f"{name}.npz").exists():
            yield name, sparse.csr_array(sparse.load_npz(path), dtype=float)
        else:
            print(f"| {name} | skipped: no {name}.npz under --graphs |")
