"""Kernels that are given as functions, in our signature or in any of scikit-learn's.

Ours takes two blocks of rows, and is called a tile at a time. scikit-learn's takes two single
points in `SpectralClustering`, all the points in `SpectralEmbedding`, and two sets of points in
`LabelSpreading`, where a weight may depend on the whole set, as with nearest neighbours. Every
estimator takes all of these, and finds out which it has by calling it on a few points.
"""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.metrics.pairwise import pairwise_kernels

from .._runtime.types import Floats, Matrix
from ._affinity import Affinity, WholeFunction
from ._kernel_affinity import BlockFunction
from ._trials import evenly_spaced

# Weights are the same within this share of the largest, since a function may work in float32.
_SAME_WEIGHT = 1e-4


def function_affinity(X: Matrix, function: Callable[..., Any], budget: int, seed: int) -> Affinity:
    if not _takes_two_arguments(function):
        return WholeFunction(X, partial(_from_one_set, function))
    some = X[evenly_spaced(X.shape[0])].astype(float)
    if _weighs_blocks(function, some):
        return BlockFunction(X, function, budget, seed)
    if _weighs_single_points(function, some):
        return WholeFunction(X, partial(_from_single_points, function))
    return WholeFunction(X, partial(_from_two_sets, function))


def named_kernel(name: str, parameters: dict[str, Any], A: Matrix, B: Matrix) -> Floats:
    """Compute one of scikit-learn's pairwise kernels on two blocks of rows."""
    weights = pairwise_kernels(A, B, name, filter_params=True, **parameters)
    # Orthogonal points have the cosine 0 only up to round-off.
    if weights.min() < -1e-12 * weights.max():
        raise ValueError(
            f"the kernel {name!r} is negative for some of these points (down to "
            f"{weights.min():.3g}), and a graph has no negative weights; choose 'rbf', or to "
            f"ignore such pairs pass lambda A, B: pairwise_kernels(A, B, {name!r}).clip(0)"
        )
    return np.maximum(weights, 0)


def _takes_two_arguments(function: Callable[..., Any]) -> bool:
    try:
        inspect.signature(function).bind(None, None)
    except TypeError:
        return False
    except ValueError:  # A compiled function may have no signature.
        return True
    return True


def _weighs_blocks(function: Callable[..., Any], points: Matrix) -> bool:
    """Does a block off the diagonal, computed alone, agree with both its places in the whole?"""
    count = points.shape[0]
    split = (count + 2) // 3
    try:
        whole = _dense(function(points.copy(), points.copy()))
        block = _dense(function(points[:split].copy(), points[split:].copy()))
    except Exception:  # It has another signature, or its error will show when it is used.
        return False
    if whole.shape != (count, count) or block.shape != (split, count - split):
        return False
    # The diagonal is ignored, so a function may leave anything there.
    places = np.array([whole[:split, split:], whole[split:, :split].T])
    return bool((np.abs(places - block) <= _SAME_WEIGHT * np.abs(block).max()).all())


def _weighs_single_points(function: Callable[..., Any], points: Matrix) -> bool:
    try:
        weight = _dense(function(points[0].copy(), points[1].copy()))
    except Exception:  # As above.
        return False
    return weight.size == 1 and not _weighs_two_sets(function, points)


def _weighs_two_sets(function: Callable[..., Any], points: Matrix) -> bool:
    """Does it return the weights of all pairs?

    A single weight does not rule that out, since a row of a sparse matrix is a set of one point.
    """
    try:
        weights = _dense(function(points.copy(), points.copy()))
    except Exception:  # As above.
        return False
    count = points.shape[0]
    return weights.shape == (count, count)


def _dense(weights: Any) -> Floats:
    return np.asarray(weights.toarray() if sparse.issparse(weights) else weights, float)


def _from_one_set(function: Callable[..., Any], fitted: Matrix, new: Matrix) -> Matrix:
    if new is fitted:
        return function(fitted.copy())
    stack = sparse.vstack if sparse.issparse(fitted) else np.vstack
    weights = function(stack([fitted, new]))
    weights = sparse.csr_array(weights) if sparse.issparse(weights) else np.asarray(weights)
    count = fitted.shape[0]
    return (weights[:count, count:] + weights[count:, :count].T) / 2


def _from_two_sets(function: Callable[..., Any], fitted: Matrix, new: Matrix) -> Matrix:
    return function(fitted.copy(), new.copy())


def _from_single_points(function: Callable[..., Any], fitted: Matrix, new: Matrix) -> Floats:
    if new is fitted:
        return pairwise_kernels(fitted.copy(), metric=function)
    return pairwise_kernels(fitted.copy(), new.copy(), metric=function)
