"""The estimators beside scikit-learn's: agreement with the classes (NMI), and time."""

import time
import warnings
from pathlib import Path

import numpy as np
from sklearn import cluster, manifold, semi_supervised
from sklearn.metrics import balanced_accuracy_score
from sklearn.metrics import normalized_mutual_info_score as agreement

from sparsify import KernelGraph, estimators
from sparsify._runtime.types import Matrix

from . import labelled
from .timing import SETTLE, timed

_SEEDS = range(5)


def _neighbours(X: Matrix, count: int, seed: int) -> cluster.SpectralClustering:
    return cluster.SpectralClustering(count, affinity="nearest_neighbors", random_state=seed).fit(X)


def _ours(X: Matrix, count: int, seed: int) -> estimators.SpectralClustering:
    return estimators.SpectralClustering(count, random_state=seed).fit(X)


def _table(title: str, names: list[str], folder: Path | None) -> list[tuple[float, float]]:
    """Agreements are means over the seeds, and times are the least of them."""
    print(f"\n| {title} | points | scikit-learn | ours | we chose | our time over theirs |")
    print("|---|--:|--:|--:|---|--:|")
    agreements = []
    for name, X, y in labelled.each_of(names, folder):
        scores = []
        times = []
        for route in _neighbours, _ours:
            time.sleep(SETTLE)
            runs = [timed(route, X, len(set(y)), seed) for seed in _SEEDS]
            scores.append(np.mean([agreement(y, model.labels_) for model, _ in runs]))
            times.append(min(seconds for _, seconds in runs))
        choice = "kernel" if runs[0][0].affinity_ == "rbf" else "neighbours"
        cells = f"{scores[0]:.2f} | {scores[1]:.2f} | {choice} | {times[1] / times[0]:.1f}x"
        print(f"| {name} | {len(y):,} | {cells} |", flush=True)
        agreements.append((scores[0], scores[1]))
    if agreements:
        theirs, ours = np.mean(agreements, axis=0)
        print(f"| **mean of {len(agreements)}** | | **{theirs:.3f}** | **{ours:.3f}** | | |")
    return agreements


def _with_two_labels_a_class(X: np.ndarray, y: np.ndarray) -> None:
    rng = np.random.default_rng(0)
    scores = []
    for _ in _SEEDS:
        known = np.full(len(y), -1)
        for label in set(y):
            known[rng.choice(np.flatnonzero(y == label), 2, replace=False)] = label
        theirs = semi_supervised.LabelSpreading("knn", n_neighbors=10, alpha=0.9, max_iter=200)
        models = theirs, estimators.LabelSpreading(random_state=0)
        scores.append([balanced_accuracy_score(y, x.fit(X, known).transduction_) for x in models])
    theirs, ours = np.mean(scores, axis=0)
    print(f"\nSkin, two labels a class: balanced accuracy {ours:.2f}; 10 neighbours {theirs:.2f}")


def _against_dense(X: np.ndarray, y: np.ndarray) -> None:
    gamma = KernelGraph(X).gamma
    known = np.where(np.arange(len(y)) % 100, -1, y)
    print(f"\n| {len(X):,} points, the same gamma | our time | speed-up | agreement |")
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
        alike = np.corrcoef(a.ravel(), b.ravel())[0, 1] if a.ndim == 2 else agreement(a, b)
        print(f"| `{name}` | {ours:.1f} s | {theirs / ours:.0f}x | {alike:.3f} |", flush=True)


def defaults(folder: Path | None) -> None:
    agreements = _table("chosen on", labelled.CHOSEN_ON, folder)
    agreements += _table("held out", labelled.HELD_OUT, folder)
    theirs, ours = np.mean(agreements, axis=0)
    print(f"\nAll {len(agreements)} sets: scikit-learn {theirs:.3f}, ours {ours:.3f}")


def report(folder: Path | None) -> None:
    """The points are read from the folder `points` beside `folder`."""
    warnings.simplefilter("ignore")
    defaults(folder)
    for _, X, y in labelled.each_of(["skin"], folder):
        _with_two_labels_a_class(X, y)
    if (skin := labelled.load("skin", folder)) is not None:
        model, seconds = timed(_ours, skin[0], 2, 0)
        print(f"\nAll of skin: {seconds:.0f} s, agreement {agreement(skin[1], model.labels_):.2f}")
    _against_dense(*(labelled.load("letters", folder) or labelled.load("digits", folder)))
