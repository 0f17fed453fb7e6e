"""Labelled sets of points, in two halves. Where they come from is in docs/appendix.md."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from sklearn import datasets
from sklearn.feature_extraction.text import TfidfTransformer
from sklearn.preprocessing import StandardScaler

from sparsify._runtime.types import Matrix

from .kernels import pixels

# The rule behind affinity="auto" was chosen on the first half alone.
CHOSEN_ON = """
    digits pendigits letters skin coil20 orl yale isolet basehock iris wine breast-cancer ecoli
    segment dermatology vowel photograph aggregation spiral jain s2 flame engytime moons circles
""".split()  # noqa: SIM905
HELD_OUT = """
    warppie10p warpar10p orlraws10p pixraw10p pcmac relathe lymphoma glioma lung_small glass
    heart-statlog iono sonar thy vehicle wisc yeast zoo balance-scale banknote phoneme mammography
    occupancy compound pathbased chainlink d31 chameleon
""".split()  # noqa: SIM905


def _photograph() -> tuple[np.ndarray, np.ndarray]:
    """It has no classes, so a rule stands in: sky is bright and in the upper part."""
    points = pixels()
    return points, (points[:, 2:].mean(axis=1) > 9) & (points[:, 0] < 14)


_BUILT_IN = {
    "digits": partial(datasets.load_digits, return_X_y=True),
    "iris": partial(datasets.load_iris, return_X_y=True),
    "wine": partial(datasets.load_wine, return_X_y=True),
    "breast-cancer": partial(datasets.load_breast_cancer, return_X_y=True),
    "photograph": _photograph,
    "moons": partial(datasets.make_moons, 1500, noise=0.12, random_state=0),
    "circles": partial(datasets.make_circles, 1000, noise=0.08, factor=0.5, random_state=0),
}
_WORD_COUNTS = {"basehock", "pcmac", "relathe"}
_MIXED_UNITS = {
    *("wine", "breast-cancer", "segment", "dermatology", "glass", "heart-statlog"),
    *("thy", "vehicle", "yeast", "zoo", "occupancy"),
}
_MOST_POINTS = 20_000  # scikit-learn would take hours on all of skin.


def load(name: str, folder: Path | None) -> tuple[Matrix, np.ndarray] | None:
    """Points and classes, or None if `points/NAME.npz` does not lie beside `folder`."""
    if name in _BUILT_IN:
        X, y = _BUILT_IN[name]()
    elif folder is not None and (path := folder.parent / "points" / f"{name}.npz").exists():
        with np.load(path) as stored:
            X = stored["X"].astype(float)
            y = stored["labels"].ravel().astype(int)
    else:
        return None
    if name in _WORD_COUNTS:
        return TfidfTransformer().fit_transform(X), y
    if name in _MIXED_UNITS:
        return StandardScaler().fit_transform(X), y
    return X, y


def each_of(names: list[str], folder: Path | None) -> Iterator[tuple[str, Matrix, np.ndarray]]:
    """Those that are there, with the large ones cut at random."""
    for name in names:
        if (found := load(name, folder)) is None:
            continue
        X, y = found
        if len(y) > _MOST_POINTS:
            rows = np.random.default_rng(0).permutation(len(y))[:_MOST_POINTS]
            X, y = X[rows], y[rows]
        yield name, X, y
