"""Calls that were written for scikit-learn run, and give its results."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

pytest.importorskip("sklearn", "1.6")

from sklearn import cluster, manifold, semi_supervised
from sklearn.datasets import make_blobs
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import adjusted_rand_score as agreement
from sklearn.metrics.pairwise import euclidean_distances, pairwise_kernels, rbf_kernel
from sklearn.neighbors import NearestNeighbors, kneighbors_graph

from sparsify.estimators import LabelSpreading, SpectralClustering, SpectralEmbedding

from ..families import IS_FULL

X, Y = make_blobs(150, centers=[[9, 4], [5, 5], [4, 10]], cluster_std=1.2, random_state=0)
FEW = np.where(np.arange(150) < 15, Y, -1)

# Each of these is in the table of differences in docs/scikit-learn.md, or uses something private.
KNOWN_DIFFERENCES = {
    "test_label_spreading_closed_form": "calls the private _build_graph",
    "test_spectral_embedding_precomputed_affinity": "affinity_matrix_",
    "test_spectral_embedding_callable_affinity": "affinity_matrix_",
    "test_spectral_embedding_preserves_dtype": "float64",
    "test_n_components": "the default gamma",
    "test_predict_proba": "the default gamma",
}


def assert_same_embedding(points, **options):
    ours = SpectralEmbedding(random_state=0, **options).fit_transform(points)
    theirs = manifold.SpectralEmbedding(random_state=0, **options).fit_transform(points)
    np.testing.assert_allclose(ours, theirs, atol=1e-3 * np.abs(theirs).max())


def assert_same_clusters(points, **options):
    ours = SpectralClustering(3, random_state=0, **options).fit_predict(points)
    theirs = cluster.SpectralClustering(3, random_state=0, **options).fit_predict(points)
    assert agreement(ours, theirs) == 1


@pytest.mark.parametrize(
    "options",
    [
        {"affinity": "rbf", "gamma": 0.3, "eigen_solver": "arpack"},
        {"affinity": "nearest_neighbors", "n_neighbors": None},
        {"affinity": lambda points: rbf_kernel(points, gamma=0.3)},
    ],
)
def test_embeddings_have_its_values_and_signs(options):
    assert_same_embedding(X, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"affinity": "chi2", "gamma": 2},
        {"affinity": "laplacian", "gamma": 0.5},
        {"affinity": "poly", "gamma": 0.1, "degree": 4, "coef0": 0},
        {"affinity": lambda a, b: np.exp(-np.abs(a - b).sum())},
        {"gamma": 0.3, "assign_labels": "cluster_qr"},
        {"gamma": 0.3, "assign_labels": "discretize"},
        {"gamma": 0.3, "n_components": 4},
        {"gamma": 0.3, "eigen_tol": 0},
    ],
)
def test_clusters_are_its_clusters(options):
    assert_same_clusters(X, **options)


def test_the_cosine_kernel():
    directions = np.eye(3)[Y] + np.random.default_rng(0).random((150, 3)) / 2
    assert_same_clusters(directions, affinity="cosine")


def test_a_negative_kernel_is_refused_and_the_cure_works():
    directions = np.eye(3)[Y] + np.random.default_rng(0).normal(size=(150, 3)) / 5
    with pytest.raises(ValueError, match=r"negative.*pairwise_kernels\(A, B, 'cosine'\).clip\(0\)"):
        SpectralClustering(3, affinity="cosine").fit(directions)
    cured = SpectralClustering(3, affinity=lambda A, B: pairwise_kernels(A, B, "cosine").clip(0))
    assert agreement(cured.fit_predict(directions), Y) > 0.95


def test_neighbours_from_precomputed_distances():
    options = {"affinity": "precomputed_nearest_neighbors", "n_neighbors": 15}
    for distances in euclidean_distances(X), kneighbors_graph(X, 20, mode="distance"):
        assert_same_embedding(distances, **options)
        assert_same_clusters(distances, **options)


@pytest.mark.filterwarnings("ignore:Array is not symmetric")
def test_a_graph_of_neighbours_is_made_symmetric_with_a_warning():
    with pytest.warns(UserWarning, match="the affinity is not symmetric"):
        assert_same_embedding(kneighbors_graph(X, 15), affinity="precomputed")


def test_a_function_of_two_sets_spreads_labels():
    def kernel(A, B):
        return rbf_kernel(A, B, gamma=0.5)

    ours = LabelSpreading(kernel).fit(X, FEW)
    theirs = semi_supervised.LabelSpreading(kernel).fit(X, FEW)
    np.testing.assert_allclose(ours.label_distributions_, theirs.label_distributions_, atol=1e-9)
    np.testing.assert_allclose(
        ours.predict_proba(X + 0.1), theirs.predict_proba(X + 0.1), atol=1e-9
    )


@pytest.mark.filterwarnings("ignore:the affinity is not symmetric")
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix, sparse.coo_array])
def test_a_function_that_needs_the_whole_set_may_return_a_sparse_matrix(form):
    def nearest(A, B):
        return NearestNeighbors(n_neighbors=10).fit(A).kneighbors_graph(B).T

    links = kneighbors_graph(X, 10, include_self=True).toarray()
    theirs = semi_supervised.LabelSpreading(lambda *_: (links + links.T) / 2).fit(X, FEW)
    ours = LabelSpreading(nearest).fit(form(X), FEW)
    np.testing.assert_allclose(ours.label_distributions_, theirs.label_distributions_, atol=1e-9)
    expected = nearest(X, X + 0.1).T @ theirs.label_distributions_ / 10
    np.testing.assert_allclose(ours.predict_proba(form(X + 0.1)), expected, atol=1e-9)


def test_it_reports_and_warns_in_its_words(capsys):
    SpectralClustering(3, verbose=True).fit(X)
    assert "Computing label assignment using kmeans" in capsys.readouterr().out
    with pytest.warns(ConvergenceWarning, match="max_iter=1 was reached without convergence"):
        LabelSpreading(max_iter=1).fit(X, FEW)
    with pytest.warns(UserWarning, match="not fully connected"):
        SpectralClustering(2, affinity="nearest_neighbors").fit(np.vstack([X, X + 100]))


@pytest.mark.skipif(not IS_FULL, reason="set SPARSIFY_FULL=1 to run scikit-learn's own tests")
def test_its_own_tests_pass_but_for_the_known_differences(tmp_path):
    root = Path(cluster.__file__).parents[1]
    files = [
        root / "cluster/tests/test_spectral.py",
        root / "manifold/tests/test_spectral_embedding.py",
        root / "semi_supervised/tests/test_label_propagation.py",
    ]
    variables = {"PYTHONPATH": str(Path(__file__).parent), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    variables["PYTEST_ADDOPTS"] = ""
    command = [sys.executable, "-m", "pytest", "-q", "-p", "as_scikit_learn", *files]
    command += ["-c", os.devnull, "--rootdir", root, "--confcutdir", root, "-p", "no:cacheprovider"]
    command += ["-k", " and ".join(f"not {name}" for name in KNOWN_DIFFERENCES)]
    run = subprocess.run(
        command, cwd=tmp_path, env=os.environ | variables, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stdout[-4000:]
    assert int(re.search(r"(\d+) passed", run.stdout)[1]) > 100
