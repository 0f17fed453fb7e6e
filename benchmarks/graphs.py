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


_GENERATED = {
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
        else:
            print(f"| {name} | skipped: no {name}.npz under --graphs |")
