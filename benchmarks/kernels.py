"""Large kernel graphs through the tree, against scikit-learn's graph of 24 neighbours."""

from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse
from sklearn.datasets import load_sample_image
from sklearn.neighbors import kneighbors_graph

from sparsify import KernelGraph, sparsify, spectral_error

from .errors import centred, extremes
from .isolated import isolated
from .timing import race, timed
from .unformed.kernels import sweep_seconds
from .unformed.quality import cost

_PHOTO_GAMMA = 0.1


def pixels() -> np.ndarray:
    """Place and colour over 20."""
    image = load_sample_image("china.jpg")
    places = np.indices(image.shape[:2]).reshape(2, -1).T
    return np.hstack([places, image.reshape(-1, 3)]) / 20


def _ours(points: np.ndarray, gamma: float | None, **target: float) -> sparse.csr_array:
    target = target or {"edges": 16 * len(points)}
    return sparsify(KernelGraph(points, gamma=gamma), **target, seed=0, progress=False)


def _warm_up() -> None:
    _ours(np.random.default_rng(0).normal(size=(40_000, 2)), None)


def _budgets(inputs: dict[str, tuple[np.ndarray, float | None]]) -> None:
    print("| points | neighbour graph | `edges=16*n` | memory | estimated error |")
    print("|---|--:|--:|--:|--:|")
    for name, (points, gamma) in inputs.items():
        unit = timed(kneighbors_graph, points, 24, n_jobs=-1)[1]
        run = isolated(partial(_ours, points, gamma), _warm_up)
        graph = KernelGraph(points, gamma=gamma)
        error, seconds = timed(spectral_error, graph, run.outcome, certify=False, seed=0)
        print(
            f"| {name} | {unit:.1f} s | {cost(run, unit)} "
            f"| {centred(error.lower, error.upper):.3f}, in {seconds:.0f} s |",
            flush=True,
        )


def _against_the_oracle(inputs: dict[str, tuple[np.ndarray, float | None]]) -> None:
    print("\n| 4,000 of the points | tiles | tree | its estimate |\n|---|--:|--:|--:|")
    for name, (points, gamma) in inputs.items():
        points = points[:: len(points) // 4000][:4000]
        graph, tiled = (KernelGraph(points, gamma=gamma) for _ in range(2))
        tiled._tree, whole = None, graph.adjacency()
        assert graph._tree is not None
        errors = []
        for each in tiled, graph:
            sample = sparsify(each, edges=16 * len(points), seed=0, progress=False)
            errors.append(extremes(whole, sample))
        estimate = spectral_error(graph, sample, certify=False, seed=0)
        errors.append((estimate.lower, estimate.upper))
        print(f"| {name} | {' | '.join(f'{centred(*each):.3f}' for each in errors)} |", flush=True)


def _epsilon(points: np.ndarray) -> None:
    print("\n| every fifth pixel | time | edges a node |\n|---|--:|--:|")
    targets = {
        "edges=16*n": {},
        "epsilon=0.5, certify=False": {"epsilon": 0.5, "certify": False},
        "epsilon=0.5": {"epsilon": 0.5},
    }
    unit = 0.0
    for name, target in targets.items():
        sample, seconds = timed(_ours, points, _PHOTO_GAMMA, **target)
        unit = unit or seconds
        size = sample.nnz / 2 / len(points)
        print(f"| `{name}` | {seconds / unit:.1f}x ({seconds:.1f} s) | {size:.2f} |", flush=True)


def report(folder: Path | None) -> None:
    """Skin is read from the folder `points` beside `folder`."""
    rng = np.random.default_rng(0)
    inputs = {"273,280 pixels": (pixels(), _PHOTO_GAMMA)}
    if folder is not None and (path := folder.parent / "points" / "skin.npz").exists():
        inputs["skin, 245,057"] = np.load(path)["X"].astype(float), None
    inputs["100,000 Gaussian"] = rng.normal(size=(100_000, 3)), None
    _against_the_oracle(inputs)
    print()
    _budgets(inputs | {"1,000,000 Gaussian": (rng.normal(size=(1_000_000, 3)), None)})
    _epsilon(pixels()[::5])
    points = rng.normal(size=(12_000, 16))
    operator = KernelGraph(points).laplacian()
    seconds = race([lambda seed: operator @ points[:, 0]], 5)[0]
    print(f"\nOne product with one vector, by tiles: {seconds / sweep_seconds(points):.2f} sweeps")
