"""Large kernel graphs through the tree, against scikit-learn's graph of 24 neighbours."""

import os
from functools import partial, reduce
from pathlib import Path
from unittest.mock import patch

import finufft
import numpy as np
from scipy import sparse
from sklearn.datasets import load_sample_image
from sklearn.neighbors import kneighbors_graph

from sparsify import KernelGraph, sparsify, spectral_error
from sparsify._graph.passes import Passes
from sparsify._unformed.kernel import tree

from .errors import centred, extremes
from .isolated import isolated
from .timing import race, timed
from .unformed.kernels import stag, sweep_seconds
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
    routes = {
        "`edges=16*n`": {},
        "`epsilon=0.5, certify=False`": {"epsilon": 0.5, "certify": False},
        "`epsilon=0.5`": {"epsilon": 0.5},
    }
    runs = {name: timed(_ours, points, _PHOTO_GAMMA, **target) for name, target in routes.items()}
    if "STAG_PYTHON" in os.environ:
        runs["stag"] = (run := stag(points, _PHOTO_GAMMA)).outcome, run.seconds
    budget, unit = runs["`edges=16*n`"]
    for name, (sample, seconds) in runs.items():
        size = sample.nnz / 2 / len(points)
        print(f"| {name} | {seconds / unit:.1f}x ({seconds:.1f} s) | {size:.2f} |", flush=True)
    graph = KernelGraph(points, gamma=_PHOTO_GAMMA)
    print()
    for name in [name for name in runs if "epsilon" not in name]:
        for certify in (False, True) if runs[name][0] is budget else (False,):
            error, seconds = timed(spectral_error, graph, runs[name][0], certify=certify, seed=0)
            found = centred(error.lower, error.upper)
            print(f"Error of {name}, {certify=}: {found:.3f}, in {seconds:.0f} s", flush=True)


def _tree_against_tiles(rng: np.random.Generator) -> None:
    """Where the choice is closest, and where trying the tree costs most."""
    print("\n| 8,000 points | chosen | time over that of tiles |\n|---|---|--:|")
    for intrinsic, axes in (3, 3), (4, 4), (6, 6), (3, 50), (3, 400), (400, 400):
        points = rng.normal(size=(8000, intrinsic))
        points = points @ np.linalg.qr(rng.normal(size=(axes, intrinsic)))[0].T

        def on_tiles(seed: int, points: np.ndarray = points) -> None:
            with patch.object(tree, "_FEWEST_POINTS", np.inf):
                _ours(points, None)

        ours, tiles = race([lambda seed, points=points: _ours(points, None), on_tiles], 3)
        chosen = "tiles" if KernelGraph(points)._tree is None else "tree"
        print(f"| {intrinsic} dimensions in {axes} | {chosen} | {ours / tiles:.2f}x |", flush=True)


def _by_fourier(points: np.ndarray, gamma: float, x: np.ndarray) -> np.ndarray:
    """The Laplacian times x, from two transforms of the periodic Gaussian, to 1e-12 absolute."""
    depth, axes = np.log(1e12), points.shape[1]
    period = np.ptp(points, axis=0).max() + (depth / gamma) ** 0.5
    half = int(period * (gamma * depth) ** 0.5 / np.pi) + 1
    line = np.exp(-((np.pi * np.arange(-half, half) / period) ** 2) / gamma)
    spectrum = reduce(np.multiply.outer, [line * (np.pi / gamma) ** 0.5 / period] * axes)
    angles, sums = np.ascontiguousarray(2 * np.pi / period * points.T), np.array([x**0, x], complex)
    for kind, sign, factor in (1, -1, spectrum), (2, 1, 1):
        plan = finufft.Plan(kind, spectrum.shape, 2, 1e-12, sign)
        plan.setpts(*angles)
        sums = plan.execute(sums) * factor
    return sums[0].real * x - sums[1].real


def _products(rng: np.random.Generator) -> None:
    print("\n| one product | ours | finufft | its worst error over a degree |\n|---|--:|--:|--:|")
    for count, axes in (100_000, 2), (1_000_000, 2), (100_000, 3):
        points, x = rng.normal(size=(count, axes)), rng.normal(size=count)
        graph = KernelGraph(points)
        ours, seconds = timed(graph.laplacian().__matmul__, x)
        theirs, unit = timed(_by_fourier, points, graph.gamma, x)
        worst = (np.abs(ours - theirs) / graph._tree.rough_degrees(Passes())).max()
        print(
            f"| {count:,} in {axes} dimensions | {seconds / unit:.0f}x ({seconds:.1f} s) "
            f"| {unit:.2f} s | {worst:.0e} |",
            flush=True,
        )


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
    _tree_against_tiles(rng)
    _products(rng)
    points = rng.normal(size=(12_000, 16))
    operator = KernelGraph(points).laplacian()
    seconds = race([lambda seed: operator @ points[:, 0]], 5)[0]
    print(f"\nOne product with one vector, by tiles: {seconds / sweep_seconds(points):.2f} sweeps")
