"""The graphs that are measured."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from scipy import sparse

from sparsify import datasets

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


def random_neighbours(n: int = 100_000, neighbours: int = 100) -> sparse.csr_array:
    return datasets.neighbour_graph(np.random.default_rng(0).random((n, 3)), neighbours)


def _curve_kernel() -> sparse.csr_array:
    angles = np.random.default_rng(0).uniform(0, 30, 10_000)
    helix = np.column_stack([np.cos(angles), np.sin(angles), angles / 5])
    return datasets.kernel_graph(helix, width=0.08, cutoff=1e-8)


def _from_edges(
    u: np.ndarray, v: np.ndarray, weights: np.ndarray | float = 1.0
) -> sparse.csr_array:
    n, ends = int(max(u.max(), v.max())) + 1, (u.astype(np.int32), v.astype(np.int32))
    half = sparse.csr_array((weights * (u != v), ends), shape=(n, n))
    return half + half.T


def social_with_tail(n: int, per_node: int = 8, tail: int = 40) -> sparse.csr_array:
    """Each node links to earlier ones, about as under preferential attachment; then a path."""
    rng, u = np.random.default_rng(0), np.repeat(np.arange(1, n), per_node)
    v, path = (u * rng.random(len(u)) ** 2).astype(int), np.arange(n - 1, n + tail)
    return _from_edges(np.append(u, path[1:]), np.append(v, path[:-1]))


def lattice(shape: tuple[int, ...], contrast: float = 1, anisotropy: float = 1) -> sparse.csr_array:
    """Weights are log-uniform over the `contrast`, and times `anisotropy` along the last axis."""
    nodes = np.arange(np.prod(shape)).reshape(shape)
    u, v = (
        np.concatenate([np.delete(nodes, end, axis).ravel() for axis in range(len(shape))])
        for end in (-1, 0)
    )
    weights = contrast ** np.random.default_rng(0).random(len(u))
    return _from_edges(u, v, np.where(v - u == 1, anisotropy * weights, weights))


_GENERATED = {
    "social-100k": lambda: social_with_tail(100_000),
    "social-500k": lambda: social_with_tail(500_000),
    "hypercube-16": lambda: lattice((2,) * 16),
    "hypercube-20": lambda: lattice((2,) * 20),
    "grid-2d": lambda: lattice((1000, 1000)),
    "grid-2d-contrast": lambda: lattice((1000, 1000), contrast=1e6),
    "grid-2d-anisotropic": lambda: lattice((500, 500), anisotropy=1e3),
    "grid-3d": lambda: lattice((100, 100, 100)),
    "grid-3d-contrast": lambda: lattice((100, 100, 100), contrast=1e6),
    "grid-3d-anisotropic": lambda: lattice((60, 60, 60), anisotropy=1e3),
    "power-law": lambda: social_with_tail(200_000, 5, tail=0),
    "digits": datasets.digits_graph,
    "neighbours": random_neighbours,
    "grid": lambda: datasets.grid_power(200),
    "grid-power": lambda: datasets.grid_power(100, 15),
    "clique-chain": lambda: datasets.clique_chain(100, 100),
    "curve-kernel": _curve_kernel,
}


def load(names: Iterable[str], folder: Path | None) -> Iterator[tuple[str, sparse.csr_array]]:
    """Those that can be generated, or found in the folder as NAME.npz."""
    for name in names:
        if name in _GENERATED:
            yield name, _GENERATED[name]()
        elif folder is not None and (path := folder / f"{name}.npz").exists():
            yield name, sparse.csr_array(sparse.load_npz(path), dtype=float)
        elif folder is not None and (path := folder.parent / "bipartite" / f"{name}.npz").exists():
            links = sparse.csr_array(sparse.load_npz(path), dtype=float)
            yield name, sparse.block_array([[None, links], [links.T, None]], format="csr")
        else:
            print(f"| {name} | skipped: no {name}.npz under --graphs |")
