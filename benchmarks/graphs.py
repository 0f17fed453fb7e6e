"""The graphs that are measured."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from sparsify import Incidence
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


def grid_power(side: int = 100, power: int = 15) -> sparse.csr_array:
    """Nodes of a square grid, joined if they are at most `power` steps apart."""
    points = np.indices((side, side)).reshape(2, -1).T
    pairs = KDTree(points).query_pairs(power, p=1, output_type="ndarray")
    return Incidence.from_edges(*pairs.T).adjacency()


def clique_chain(cliques: int = 100, size: int = 100) -> sparse.csr_array:
    blocks = sparse.kron(sparse.eye_array(cliques), np.triu(np.ones((size, size)), 1), "coo")
    firsts = np.arange(size, cliques * size, size)
    u, v = np.append(blocks.row, firsts - 1), np.append(blocks.col, firsts)
    return Incidence.from_edges(u, v, np.append(blocks.data, firsts * 0 + 1)).adjacency()


def curve_kernel(n: int = 10_000) -> sparse.csr_array:
    """Points along a helix in random order, under a Gaussian kernel cut off at 1e-8."""
    angles, width = np.random.default_rng(0).uniform(0, 30, n), 0.08
    points = np.column_stack([np.cos(angles), np.sin(angles), angles / 5])
    u, v = KDTree(points).query_pairs(width * np.log(1e8) ** 0.5, output_type="ndarray").T
    weights = np.exp(-np.square((points[u] - points[v]) / width).sum(axis=1))
    return Incidence.from_edges(u, v, weights).adjacency()


def load(names: Iterable[str], folder: Path | None) -> Iterator[tuple[str, sparse.csr_array]]:
    """Those that can be generated, or found in the folder as NAME.npz."""
    generated = {
        "digits": digits_graph,
        "neighbours": neighbour_graph,
        "grid": grid_graph,
        "grid-power": grid_power,
        "clique-chain": clique_chain,
        "curve-kernel": curve_kernel,
    }
    for name in names:
        if name in generated:
            yield name, generated[name]()
        elif folder is not None and (path := folder / f"{name}.npz").exists():
            yield name, sparse.csr_array(sparse.load_npz(path), dtype=float)
        else:
            print(f"| {name} | skipped: no {name}.npz under --graphs |")
