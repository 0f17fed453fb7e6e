"""The families of SDDM2023: set-up + solve in milliseconds (iterations), to a residual of 1e-8.

They are those of Gao, Kyng and Spielman, "Robust and Practical Solution of Laplacian Equations by
Approximate Elimination", at about two million nonzeros. The chimeras are random products and joins
of simple graphs, as theirs are, but come from our own generator.
"""

from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from scipy import sparse

from sparsify import Incidence
from tests import composed

from . import solver_peers as peers
from .graphs import lattice
from .solver import ours, timed

_SIDE = 66
_CHIMERA_NODES = 100_000
PEERS = {"apxchol": peers.by_apxchol, "pyamg": peers.smoothed_aggregation}
if find_spec("petsc4py"):  # conda-forge's build comes with hypre.
    PEERS["hypre"] = peers.by_hypre


def _laplacian(adjacency: sparse.csr_array) -> sparse.csr_array:
    return Incidence.from_adjacency(adjacency).laplacian()


def _interior(adjacency: sparse.csr_array, shape: tuple[int, ...]) -> sparse.csr_array:
    """Return the lattice's Laplacian with its outermost nodes held at zero."""
    inner = np.arange(np.prod(shape)).reshape(shape)[1:-1, 1:-1, 1:-1].ravel()
    return _laplacian(adjacency)[inner][:, inner]


def grid(stretch: float = 1, weight: float = 1) -> sparse.csr_array:
    """The last axis has 1 / `stretch` times the nodes of the others, and edges of this weight."""
    side = _SIDE * stretch ** (1 / 3)
    shape = round(side) + 2, round(side) + 2, round(side / stretch) + 2
    return _interior(lattice(shape, anisotropy=weight), shape)


def checkered_grid(blocks: int) -> sparse.csr_array:
    """The cube is cut into so many blocks along each axis, whose weights are 1 and 1e7 in turn."""
    shape = (_SIDE + 2,) * 3
    edges = sparse.triu(lattice(shape), format="coo")
    middles = np.add(np.unravel_index(edges.row, shape), np.unravel_index(edges.col, shape)) / 2
    is_heavy = (middles * blocks // shape[0]).sum(axis=0) % 2 == 1
    weights = np.where(is_heavy, 1e7, 1.0)
    return _interior(composed.from_edges(edges.shape[0], edges.row, edges.col, weights), shape)


def sachdeva_star(size: int) -> sparse.csr_array:
    """A centre is joined to one node in each of `size` / 2 cliques of this size."""
    count = size // 2
    cliques = sparse.block_diag([*[1 - np.eye(size)] * count, [[0]]], format="csr")
    centre = count * size
    spokes = composed.from_edges(centre + 1, size * np.arange(count), np.full(count, centre))
    return _laplacian(cliques + spokes)


def chimera(seed: int, is_weighted: bool, has_boundary: bool) -> sparse.csr_array:
    """With a boundary, one node in every cube root of n is held at zero."""
    rng = np.random.default_rng(seed)
    kind = composed.join_of_three if seed % 2 else composed.product_of_two
    adjacency = sparse.csr_array(kind(_CHIMERA_NODES, rng) > 0, dtype=float)
    laplacian = _laplacian(composed.spread(adjacency, rng, 4) if is_weighted else adjacency)
    n = laplacian.shape[0]
    if not has_boundary:
        return laplacian
    free = np.flatnonzero(np.arange(n) % round(n ** (1 / 3)))
    return laplacian[free][:, free]


def families() -> Iterator[tuple[str, sparse.csr_array]]:
    yield "uniform grid", grid()
    for stretch in 1e-3, 1e3:
        yield f"grid stretched by {stretch:g}", grid(stretch=stretch)
    for weight in 1e-3, 1e3:
        yield f"grid with one axis weighted {weight:g}", grid(weight=weight)
    for blocks in 4, 32:
        yield f"checkered grid, {blocks}³ blocks", checkered_grid(blocks)
    for size in 100, 200:
        yield f"Sachdeva star of {size}-cliques", sachdeva_star(size)
    names = "chimera", "weighted chimera", "chimera with a boundary", "weighted, with a boundary"
    for seed, name in enumerate(names):
        yield name, chimera(seed, is_weighted=seed % 2 == 1, has_boundary=seed >= 2)


def report(folder: Path | None) -> None:
    print("| matrix | " + " | ".join(PEERS) + " | ours | strategy | against the best |")
    print("|---|" + "--:|" * (len(PEERS) + 1) + "---|--:|")
    for name, matrix in families():
        b = matrix @ np.random.default_rng(0).normal(size=(matrix.shape[0], 1))
        theirs = [timed(peer, matrix, b) for peer in PEERS.values()]
        own, strategy = ours(matrix, b)
        assert own.residual <= peers.RTOL
        gain = min(timing.total for timing in theirs) / own.total
        cells = name, *map(str, theirs), str(own), strategy, f"{gain:.2f}x"
        print(f"| {' | '.join(cells)} |", flush=True)
