"""The estimators against scikit-learn's checks, and against its dense results."""

import numpy as np
import pytest
from scipy import linalg

pytest.importorskip("sklearn", "1.6")

from sklearn import cluster, manifold, semi_supervised
from sklearn.datasets import load_breast_cancer, make_blobs, make_moons
from sklearn.metrics import adjusted_rand_score as agreement
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from sparsify.estimators import (
    LabelSpreading,
    SpectralClustering,
    SpectralEmbedding,
    _kernel_affinity,
)

X, Y = make_blobs(600, centers=[[0, 0], [5, 0], [0, 6]], random_state=0)
FEW = np.where(np.arange(600) < 15, Y, -1)


@parametrize_with_checks([SpectralEmbedding(), SpectralClustering(n_init=2), LabelSpreading()])
@pytest.mark.filterwarnings("ignore:the column")
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_the_same_gamma_gives_the_dense_results():
    options = {"affinity": "rbf", "gamma": 0.5, "random_state": 0}
    ours = SpectralEmbedding(2, **options).fit(X)
    theirs = manifold.SpectralEmbedding(2, **options).fit_transform(X)
    assert ours.affinity_matrix_.nnz == 2 * 16 * 600 and ours.gamma_ == 0.5
    assert linalg.subspace_angles(ours.embedding_, theirs).max() < 0.05
    assert linalg.norm(ours.embedding_) == pytest.approx(linalg.norm(theirs), 0.05)
    labels = [
        kind(3, **options).fit_predict(X)
        for kind in (SpectralClustering, cluster.SpectralClustering)
    ]
    assert agreement(*labels) > 0.98
    ours = LabelSpreading("rbf", gamma=0.5, random_state=0).fit(X, FEW)
    theirs = semi_supervised.LabelSpreading(gamma=0.5).fit(X, FEW)
    assert np.abs(ours.label_distributions_ - theirs.label_distributions_).mean() < 0.005
    np.testing.assert_allclose(
        ours.predict_proba(X + 0.1), theirs.predict_proba(X + 0.1), atol=0.03
    )


def test_without_sampling_they_are_the_dense_results():
    weights = rbf_kernel(X[:200], gamma=0.5)
    ours = SpectralEmbedding(affinity="precomputed", edges_per_point=200).fit(weights)
    theirs = manifold.SpectralEmbedding(affinity="precomputed").fit_transform(weights)
    np.testing.assert_allclose(np.abs(ours.embedding_), np.abs(theirs), atol=1e-8)
    np.testing.assert_allclose(ours.transform(weights - np.eye(200)), ours.embedding_, atol=1e-8)
    ours = LabelSpreading("rbf", gamma=0.5, tol=1e-9, edges_per_point=200).fit(X[:200], FEW[:200])
    theirs = semi_supervised.LabelSpreading(gamma=0.5, tol=1e-9).fit(X[:200], FEW[:200])
    np.testing.assert_allclose(ours.label_distributions_, theirs.label_distributions_, atol=1e-6)


def test_auto_takes_the_kernel_for_thick_points_and_neighbours_for_thin_ones():
    thick, moon = make_moons(1000, noise=0.08, random_state=0)
    model = SpectralClustering(2, random_state=0).fit(thick)
    assert model.affinity_ == "rbf"
    assert agreement(model.labels_, moon) > 0.95

    thin = StandardScaler().fit_transform(load_breast_cancer().data)
    model = SpectralClustering(2, random_state=0).fit(thin)
    theirs = cluster.SpectralClustering(2, affinity="nearest_neighbors", random_state=0)
    assert model.affinity_ == "nearest_neighbors"
    assert agreement(model.labels_, theirs.fit_predict(thin)) == 1
    assert SpectralEmbedding().fit(thin).affinity_ == "nearest_neighbors"
    assert SpectralEmbedding(gamma=0.01).fit(thin).affinity_ == "rbf"


@pytest.mark.parametrize("dtype", [None, object])
def test_among_text_labels_minus_one_means_unlabelled(dtype):
    labels = np.array(["near", -1, "far", "-1"], dtype)
    model = LabelSpreading(gamma=1).fit([[0], [0.1], [5], [5.1]], labels)
    assert model.classes_.tolist() == ["far", "near"]
    assert model.transduction_.tolist() == ["near", "near", "far", "far"]


@pytest.mark.parametrize("in_full", [0, 10**4])
@pytest.mark.parametrize(
    "kernel", ["self-tuning", "nearest_neighbors", lambda a, b: rbf_kernel(a, b, gamma=20)]
)
def test_a_pipeline_places_new_points(kernel, in_full, monkeypatch):
    monkeypatch.setattr(_kernel_affinity, "ALWAYS_WHOLE", in_full)
    (points, classes), (new, expected) = (
        make_moons(300, noise=0.04, random_state=s) for s in (0, 1)
    )
    clusters = make_pipeline(
        StandardScaler(), SpectralClustering(2, affinity=kernel, random_state=0)
    )
    assert agreement(clusters.fit(points).predict(new), expected) == 1
    spread = make_pipeline(StandardScaler(), LabelSpreading(kernel, alpha=0.9, max_iter=200))
    assert spread.fit(points, np.where(np.arange(300) < 30, classes, -1)).score(new, expected) == 1


def test_copies_share_a_label_and_the_global_state_is_left_alone():
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    labels = SpectralClustering(5, affinity="rbf", gamma=0.1).fit_predict(np.tile(X[:100], (4, 1)))
    assert (labels.reshape(4, 100) == labels[:100]).all()
    np.testing.assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (SpectralClustering(affinity="gaussian"), "affinity must be 'rbf'"),
        (SpectralClustering(0), "n_clusters must be at least 1"),
        (SpectralEmbedding(eigen_solver="lanczos"), "eigen_solver must be"),
        (SpectralEmbedding(edges_per_point=0.5), "at least 1"),
        (LabelSpreading(alpha=1), "below 1"),
        (LabelSpreading(), "no label to spread"),
    ],
)
def test_bad_options(estimator, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(X, np.full(600, -1))


def test_all_of_scikit_learns_parameter_names_are_taken():
    for ours, module in (
        (SpectralEmbedding, manifold),
        (SpectralClustering, cluster),
        (LabelSpreading, semi_supervised),
    ):
        assert set(getattr(module, ours.__name__)().get_params()) <= set(ours().get_params())


def test_a_function_gets_the_kernel_params():
    options = {"affinity": rbf_kernel, "kernel_params": {"gamma": 0.1}, "random_state": 0}
    found = SpectralClustering(3, **options).fit(X[:20]).affinity_matrix_.toarray()
    np.testing.assert_allclose(np.triu(found, 1), np.triu(rbf_kernel(X[:20], gamma=0.1), 1))
