"""For a given kernel, the estimators give the answer of the whole graph."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg

pytest.importorskip("sklearn", "1.6")

from sklearn import cluster, semi_supervised
from sklearn.datasets import load_digits, make_moons
from sklearn.metrics import adjusted_rand_score as agreement
from sklearn.metrics.pairwise import rbf_kernel

from sparsify.estimators import (
    LabelSpreading,
    SpectralClustering,
    SpectralEmbedding,
    _kernel_affinity,
)

from .. import oracle
from ..families import IS_FULL

DIGITS, CLASSES = (each[:400] for each in load_digits(return_X_y=True))
FEW = np.where(np.arange(400) < 40, CLASSES, -1)
USUAL_GAMMA = 1 / (64 * DIGITS.var())


@pytest.fixture(params=["formed", "in passes"])
def route(request, monkeypatch):
    """Few points also take the way that is meant for thousands."""
    if request.param == "in passes":
        monkeypatch.setattr(_kernel_affinity, "_FORMED_PAIRS", 0)


@pytest.fixture
def as_if_many(monkeypatch):
    """Few points take the way of over 25,000, on which a sample's answer may be accepted."""
    monkeypatch.setattr(_kernel_affinity, "_FORMED_PAIRS", 0)
    monkeypatch.setattr(_kernel_affinity, "ALWAYS_WHOLE", 0)


def dense_eigenmap(weights, count):
    laplacian = oracle.laplacian(weights)
    return linalg.eigh(laplacian, np.diag(laplacian.diagonal()), subset_by_index=(1, count))[1]


@pytest.mark.parametrize("factor", [1e-3, 1e-2, 0.1, 1, 10] if IS_FULL else [1e-3, 0.1, 10])
def test_digits_over_four_orders_of_gamma(factor, route):
    options = {"gamma": factor * USUAL_GAMMA, "random_state": 0}
    embedding = SpectralEmbedding(3, **options).fit_transform(DIGITS)
    expected = dense_eigenmap(rbf_kernel(DIGITS, gamma=options["gamma"]), 3)
    assert linalg.subspace_angles(embedding, expected).max() < 0.01

    labels = SpectralClustering(10, **options).fit_predict(DIGITS)
    assert agreement(labels, cluster.SpectralClustering(10, **options).fit_predict(DIGITS)) > 0.98

    ours = LabelSpreading(**options).fit(DIGITS, FEW)
    theirs = semi_supervised.LabelSpreading(gamma=options["gamma"]).fit(DIGITS, FEW)
    np.testing.assert_allclose(ours.label_distributions_, theirs.label_distributions_, atol=1e-9)


@pytest.mark.parametrize("factor", [1e-3, 0.1, 1, 10])
def test_on_many_points_a_sample_is_accepted_only_if_it_is_close(factor, as_if_many):
    options = {"gamma": factor * USUAL_GAMMA, "random_state": 0}
    expected = dense_eigenmap(rbf_kernel(DIGITS, gamma=options["gamma"]), 3)
    embedding = SpectralEmbedding(3, **options).fit_transform(DIGITS)
    assert np.cos(linalg.subspace_angles(embedding, expected)).min() > 0.99
    embedding = SpectralEmbedding(3, eigen_tol=1e-4, **options).fit_transform(DIGITS)
    assert linalg.subspace_angles(embedding, expected).max() < 0.01

    ours = LabelSpreading(**options).fit(DIGITS, FEW)
    theirs = semi_supervised.LabelSpreading(gamma=options["gamma"]).fit(DIGITS, FEW)
    misplaced = np.abs(ours.label_distributions_ - theirs.label_distributions_).sum(axis=1) / 2
    assert misplaced.mean() < 0.015
    assert (ours.transduction_ == theirs.transduction_).mean() >= 0.98


def test_a_narrow_kernel_on_many_points_is_solved_on_its_sample_alone(as_if_many, monkeypatch):
    monkeypatch.delattr(_kernel_affinity.KernelAffinity, "whole_graph_among")
    X, _ = make_moons(600, noise=0.1, random_state=0)
    embedding = SpectralEmbedding(3, gamma=30, random_state=0).fit_transform(X)
    # The moons are alike, so the second and third eigenvalues are too. They are compared together.
    expected = dense_eigenmap(rbf_kernel(X, gamma=30), 3)
    assert linalg.subspace_angles(embedding, expected).max() < 0.1


def test_a_graph_in_memory_is_not_sampled():
    weights = nx.to_numpy_array(nx.planted_partition_graph(2, 500, 0.3, 0.2, seed=0))
    model = SpectralClustering(2, affinity="precomputed", random_state=0).fit(weights)
    assert agreement(model.labels_, np.arange(1000) // 500) > 0.99
    np.testing.assert_array_equal(model.affinity_matrix_.toarray(), weights)
    embedding = SpectralEmbedding(1, affinity="precomputed", random_state=0).fit_transform(weights)
    assert linalg.subspace_angles(embedding, dense_eigenmap(weights, 1)).max() < 1e-3


@settings(max_examples=20)
@given(st.integers(8, 60), st.integers(1, 6), st.floats(-4, 0), st.integers(0, 2**32 - 1))
def test_any_points_and_any_wide_kernel(n, dimensions, log_gamma, seed):
    X = np.random.default_rng(seed).random((n, dimensions))
    embedding = SpectralEmbedding(1, gamma=10**log_gamma, random_state=0).fit_transform(X)
    expected = dense_eigenmap(rbf_kernel(X, gamma=10**log_gamma), 1)
    np.testing.assert_allclose(np.abs(embedding), np.abs(expected), atol=1e-3 * expected.max())


@pytest.mark.parametrize("seed", range(4))
def test_a_samples_degrees_do_not_tip_the_labels_of_a_wide_kernel(seed, as_if_many):
    gamma = 1e-3 * USUAL_GAMMA
    ours = LabelSpreading(gamma=gamma, random_state=seed).fit(DIGITS, FEW)
    theirs = semi_supervised.LabelSpreading(gamma=gamma).fit(DIGITS, FEW)
    assert (ours.transduction_ == theirs.transduction_).mean() >= 0.98
