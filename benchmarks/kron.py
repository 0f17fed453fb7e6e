"""Kron reductions, beside SciPy's `splu`, PyGSP, and thresholding of the exact reduction."""

from functools import partial
from pathlib import Path

import numpy as np
import pygsp
from scipy import sparse
from scipy.sparse.linalg import splu

from sparsify import Incidence, KronReduction, LaplacianSolver, sparsify, spectral_error

from .errors import centred
from .graphs import lattice, load
from .isolated import isolated
from .timing import race, timed

_LANDSCAPE_KEPT = 20_000


def landscape(path: Path) -> sparse.csr_array:
    """The largest component of the raster's side neighbours."""
    raster = np.load(path)["resistance"].astype(float)
    cells, r = np.arange(raster.size).reshape(raster.shape), raster.ravel()
    u, v = np.append(cells[:-1], cells[:, :-1]), np.append(cells[1:], cells[:, 1:])
    u, v = (end[(r[u] > 0) & (r[v] > 0)] for end in (u, v))
    adjacency = Incidence.from_edges(u, v, 2 / (r[u] + r[v])).adjacency()
    component = sparse.csgraph.connected_components(adjacency)[1]
    largest = np.flatnonzero(component == np.bincount(component).argmax())
    return adjacency[largest][:, largest]


def _by_splu(adjacency: sparse.csr_array, kept: np.ndarray) -> np.ndarray:
    laplacian = sparse.csc_array(sparse.csgraph.laplacian(adjacency))
    inner = np.setdiff1d(np.arange(adjacency.shape[0]), kept)
    border = laplacian[inner][:, kept]
    factor = splu(laplacian[inner][:, inner], "MMD_AT_PLUS_A", options={"SymmetricMode": True})
    return laplacian[kept][:, kept] - border.T @ factor.solve(border.toarray())


def _by_pygsp(adjacency: sparse.csr_array, kept: np.ndarray) -> object:
    return pygsp.reduction.kron_reduction(
        sparse.csr_matrix(sparse.csgraph.laplacian(adjacency)), kept
    )


def _ours(adjacency: sparse.csr_array, kept: np.ndarray, **target: float) -> sparse.csr_array:
    return sparsify(KronReduction(adjacency, kept), **target, seed=0, progress=False)


def _warm_up() -> None:
    _ours(lattice((200, 200)), np.arange(0, 40_000, 25), epsilon=0.7)


def _small(name: str, adjacency: sparse.csr_array, kept: np.ndarray) -> None:
    exact, forming = timed(KronReduction(adjacency, kept).adjacency)
    sample, seconds = timed(_ours, adjacency, kept, epsilon=0.3)
    ratio = sample.nnz / sparsify(exact, epsilon=0.3, seed=1, progress=False).nnz
    error = spectral_error(exact, exact * (exact >= np.sort(exact.data)[-sample.nnz]), seed=0)
    fits = adjacency.shape[0] < 10_000  # Beyond it their factors of a dense graph take minutes.
    peers = [
        f"{timed(peer, adjacency, kept)[1] / forming:.1f}x" if fits else "-"
        for peer in (_by_splu, _by_pygsp)
    ]
    print(
        f"| {name} onto {len(kept):,} | {forming:.2f} s | {' | '.join(peers)} "
        f"| {seconds:.1f} s | {sample.nnz // 2:,} of {exact.nnz // 2:,} | {ratio:.2f}x "
        f"| {centred(error.lower, error.upper):.2f} |",
        flush=True,
    )


def _large(adjacency: sparse.csr_array) -> None:
    rng, n = np.random.default_rng(0), adjacency.shape[0]
    kept, b = rng.choice(n, _LANDSCAPE_KEPT, replace=False), rng.normal(size=n)
    unit = race([lambda seed: LaplacianSolver(adjacency).solve(b, project=True)], 3)[0]
    print(f"\n| the landscape; a solve takes {unit:.1f} s | solves | memory | edges a node |")
    print("|---|--:|--:|--:|")
    for name, target in ("edges=16*n", {"edges": 16 * len(kept)}), ("epsilon=0.5", {}):
        run = isolated(partial(_ours, adjacency, kept, **target), _warm_up)
        print(
            f"| `{name}` | {run.seconds / unit:.0f} | {run[2] / 1e9:.1f} GB "
            f"| {run.outcome.nnz / 2 / len(kept):.1f} |",
            flush=True,
        )


def report(folder: Path | None) -> None:
    """The networks are read from the folder `networks` beside `folder`."""
    _warm_up()
    print("| reduction | `adjacency()` | `splu` | PyGSP | `epsilon=0.3` | edges ", end="")
    print("| over those from the formed one | error of as many heaviest edges |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    networks = Path("missing") if folder is None else folder.parent / "networks"
    for name, adjacency in load(["pegase9241"], networks):
        _small(name, adjacency, np.loadtxt(networks / "pegase9241-generators.txt", int))
    for name, adjacency in load(["facebook_combined", "tolokers"], folder):
        _small(name, adjacency, np.random.default_rng(0).permutation(adjacency.shape[0])[:900])
    has_landscape = (path := networks / "landscape.npz").exists()
    _large(landscape(path) if has_landscape else lattice((900, 900), contrast=100))
