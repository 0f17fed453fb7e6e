"""The estimators beside scikit-learn's: agreement with the classes (NMI), and time."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from sklearn import cluster, manifold, semi_supervised
from sklearn.datasets import load_digits
from sklearn.metrics import balanced_accuracy_score
from sklearn.metrics import normalized_mutual_info_score as agreement

from sparsify import KernelGraph, estimators

from .kernels import pixels
from .timing import timed

_SAMPLED = 20_000  # Points of skin and of the photograph, where scikit-learn is run on them too.
Data = dict[str, tuple[np.ndarray, np.ndarray]]


def _data(folder: Path | None) -> Iterator[tuple[str, tuple[np.ndarray, np.ndarray]]]:
    yield "digits", load_digits(return_X_y=True)
    for name in "pendigits", "letters", "skin":
        if folder is not None and (path := folder.parent / "points" / f"{name}.npz").exists():
            with np.load(path) as stored:
                yield name, (stored["X"].astype(float), stored["labels"].ravel().astype(int))


def _sampled(*arrays: np.ndarray) -> list[np.ndarray]:
    rows = np.random.default_rng(0).permutation(len(arrays[0]))[:_SAMPLED]
    return [each[rows] for each in arrays]


def _photograph() -> tuple[np.ndarray, np.ndarray]:
    """It has no classes, so a rule stands in: sky is bright and in the upper part."""
    points = pixels()
    return points, (points[:, 2:].mean(axis=1) > 9) & (points[:, 0] < 14)


def _neighbours(points: np.ndarray, count: int) -> np.ndarray:
    model = cluster.SpectralClustering(count, affinity="nearest_neighbors", random_state=0)
    return model.fit_predict(points)


def _ours(points: np.ndarray, count: int, **options: object) -> np.ndarray:
    return estimators.SpectralClustering(count, random_state=0, **options).fit_predict(points)


def _kernels(data: Data) -> None:
    print(f"| kernel | {' | '.join(data)} | mean |\n|---|{'--:|' * (len(data) + 1)}")
    routes = {
        "scikit-learn, 10 neighbours": _neighbours,
        "the default": _ours,
        "rbf, `KernelGraph`'s gamma": lambda X, count: _ours(X, count, gamma=KernelGraph(X).gamma),
        "self-tuning": lambda X, count: _ours(X, count, affinity="self-tuning"),
    }
    for name, route in routes.items():
        scores = [agreement(y, route(X, len(set(y)))) for X, y in data.values()]
        cells = " | ".join(f"{score:.2f}" for score in [*scores, np.mean(scores)])
        print(f"| {name} | {cells} |", flush=True)


def _when_the_kernel_wins(data: Data) -> None:
    rng, (X, y) = np.random.default_rng(0), data["digits"]
    cases = {
        "digits, 300 with 15 near copies each": (
            X[:300].repeat(15, axis=0) + rng.normal(0, 0.3, (4500, 64)),
            y[:300].repeat(15),
        ),
        "digits with noise of deviation 4": (X + rng.normal(0, 4, X.shape), y),
    }
    print("\n| case | 10 neighbours | the default |\n|---|--:|--:|")
    for name, (X, y) in cases.items():
        scores = agreement(y, _neighbours(X, 10)), agreement(y, _ours(X, 10))
        print(f"| {name} | {scores[0]:.2f} | {scores[1]:.2f} |", flush=True)
    X, y = data.get("skin", data["digits"])
    scores = np.zeros(2)
    for _ in range(5):
        known = np.full(len(y), -1)
        for label in set(y):
            known[rng.choice(np.flatnonzero(y == label), 2, replace=False)] = label
        theirs = semi_supervised.LabelSpreading("knn", n_neighbors=10, alpha=0.9, max_iter=200)
        models = theirs, estimators.LabelSpreading(random_state=0)
        scores += [balanced_accuracy_score(y, x.fit(X, known).transduction_) / 5 for x in models]
    print(f"| skin, two labels a class: balanced accuracy | {scores[0]:.2f} | {scores[1]:.2f} |")


def _against_dense(X: np.ndarray, y: np.ndarray) -> None:
    gamma, known = KernelGraph(X).gamma, np.where(np.arange(len(y)) % 100, -1, y)
    print(f"\n| {len(X):,} points, the same gamma | ours | scikit-learn | agreement |")
    print("|---|--:|--:|--:|")
    options = {"affinity": "rbf", "gamma": gamma, "random_state": 0}
    runs = {
        "SpectralEmbedding": (manifold, lambda kind: kind(**options).fit_transform(X)),
        "SpectralClustering": (cluster, lambda kind: kind(len(set(y)), **options).fit_predict(X)),
        "LabelSpreading": (
            semi_supervised,
            lambda kind: kind("rbf", gamma=gamma).fit(X, known).transduction_,
        ),
    }
    for name, (module, run) in runs.items():
        (a, ours), (b, theirs) = (timed(run, getattr(x, name)) for x in (estimators, module))
        alike = abs(np.corrcoef(a[:, 0], b[:, 0])[0, 1]) if a.ndim == 2 else agreement(a, b)
        print(f"| `{name}` | {ours:.1f} s | {theirs / ours:.0f}x | {alike:.3f} |", flush=True)
    a, b = (
        cluster.SpectralClustering(len(set(y)), gamma=gamma, random_state=seed).fit_predict(
            X[:4000]
        )
        for seed in (0, 1)
    )
    print(
        f"\nOn 4,000 points, two seeds of scikit-learn's clustering agree to {agreement(a, b):.2f}."
    )


def report(folder: Path | None) -> None:
    """The points are read from the folder `points` beside `folder`."""
    warnings.simplefilter("ignore")
    whole = dict(_data(folder)) | {"photograph": _photograph()}
    data = {name: tuple(_sampled(*each)) for name, each in whole.items()}
    _kernels(data)
    _when_the_kernel_wins(data)
    for name in {"skin", "photograph"} & set(whole):
        labels, seconds = timed(_ours, whole[name][0], 2)
        print(
            f"\nAll of {name}: {seconds:.0f} s, agreement {agreement(whole[name][1], labels):.2f}"
        )
    _against_dense(*data.get("letters", data["digits"]))
