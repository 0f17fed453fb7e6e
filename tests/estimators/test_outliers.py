"""Stray points use up no cluster, and real groups are not taken for strays."""

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

pytest.importorskip("sklearn", "1.6")

from sklearn import semi_supervised
from sklearn.datasets import load_digits, make_blobs
from sklearn.metrics import adjusted_rand_score as agreement
from sklearn.metrics.pairwise import rbf_kernel

from sparsify import KernelGraph
from sparsify.estimators import LabelSpreading, SpectralClustering, SpectralEmbedding

X, Y = make_blobs(600, centers=[[0, 0], [5, 0], [0, 6]], random_state=0)
FEW = np.where(np.arange(600) < 15, Y, -1)
STRAYS = np.array([[40.0, 0], [40.1, 0], [0, 1e4], [0, 15], [0.1, 15], [0, 15.1]])
WITH_STRAYS = np.vstack([X, STRAYS])


@pytest.mark.parametrize("kernel", ["rbf", "self-tuning", "laplacian"])
def test_outliers_use_up_no_cluster_and_join_the_nearest(kernel):
    model = SpectralClustering(3, affinity=kernel, random_state=0).fit(WITH_STRAYS)
    labels = model.labels_
    assert agreement(labels[:600], Y) > 0.9
    names = [np.bincount(labels[:600][group == Y]).argmax() for group in (1, 1, 2, 2, 2, 2)]
    assert labels[600:].tolist() == names
    assert model.outliers_[602] and model.outliers_.sum() < 20


@pytest.mark.parametrize("kernel", ["rbf", "laplacian"])
def test_outliers_get_the_nearest_label(kernel):
    spread = LabelSpreading(kernel, random_state=0).fit(WITH_STRAYS, np.r_[FEW, [-1] * 6])
    assert spread.transduction_[600:].tolist() == [1, 1, 2, 2, 2, 2]


def test_outliers_that_a_kernel_reaches_get_the_label_of_the_dense_steps():
    """A self-tuning kernel is wide around a stray, and ties it to other strays above all."""
    known = np.r_[FEW, [-1] * 6]
    weights = KernelGraph(WITH_STRAYS, "self-tuning").adjacency().toarray()
    theirs = semi_supervised.LabelSpreading(lambda *_: weights.copy()).fit(WITH_STRAYS, known)
    ours = LabelSpreading("self-tuning", random_state=0).fit(WITH_STRAYS, known)
    is_reached = theirs.label_distributions_.any(axis=1)
    np.testing.assert_array_equal(ours.outliers_, ~is_reached)
    np.testing.assert_array_equal(ours.transduction_[is_reached], theirs.transduction_[is_reached])
    assert ours.transduction_[602:].tolist() == [2, 2, 2, 2]


def test_outliers_use_up_no_dimension():
    model = SpectralEmbedding(gamma=0.5, random_state=0).fit(WITH_STRAYS)
    np.testing.assert_array_equal(np.flatnonzero(model.outliers_), np.arange(600, 606))
    expected = SpectralEmbedding(gamma=0.5, random_state=0).fit_transform(X)
    np.testing.assert_allclose(model.embedding_[:600], expected, atol=1e-3 * expected.max())


def test_isolated_nodes_of_a_precomputed_graph():
    weights = sparse.block_diag([rbf_kernel(X, gamma=0.5), np.ones((2, 2)), [[0]]], "csr")
    labels = SpectralClustering(3, affinity="precomputed", random_state=0).fit_predict(weights)
    assert agreement(labels[:600], Y) > 0.9 and set(labels) == {0, 1, 2}
    spread = LabelSpreading("precomputed", random_state=0).fit(weights, np.r_[FEW, -1, -1, -1])
    np.testing.assert_allclose(spread.label_distributions_.sum(axis=1), 1)
    assert (spread.transduction_[:600] == Y).mean() > 0.95
    np.testing.assert_array_equal(np.flatnonzero(spread.outliers_), [600, 601, 602])


@pytest.mark.parametrize("sizes", [[2000, 40], [500, 5], [300, 300, 8]])
def test_a_small_blob_fills_the_number_of_clusters(sizes):
    centres = [[0, 0], [10, 0], [0, 10]][: len(sizes)]
    points, blob = make_blobs(sizes, centers=centres, random_state=0)
    model = SpectralClustering(len(sizes), gamma=1, random_state=0).fit(points)
    assert agreement(model.labels_, blob) == 1
    assert not model.outliers_[blob == len(sizes) - 1].any()


@pytest.mark.parametrize("small", [1, 2])
@pytest.mark.parametrize(
    "large", [nx.complete_graph(40), nx.path_graph(40), nx.gnp_random_graph(40, 0.3, seed=0)]
)
def test_a_small_component_fills_the_number_of_clusters(large, small):
    weights = nx.to_numpy_array(nx.disjoint_union(large, nx.path_graph(small)))
    labels = SpectralClustering(2, affinity="precomputed", random_state=0).fit_predict(weights)
    assert agreement(labels, np.arange(40 + small) < 40) == 1


def test_labels_spread_over_faint_edges():
    model = LabelSpreading(gamma=1).fit([[1], [6], [8], [14], [15]], [0, -1, -1, -1, 1])
    assert model.transduction_.tolist() == [0, 0, 0, 1, 1]


def test_a_narrow_kernel_on_digits_sets_nothing_aside():
    digits, classes = load_digits(return_X_y=True)
    known = np.where(np.arange(len(classes)) % 10, -1, classes)
    ours = LabelSpreading(gamma=0.25).fit(digits, known)
    theirs = semi_supervised.LabelSpreading(gamma=0.25).fit(digits, known)
    assert not ours.outliers_.any()
    np.testing.assert_allclose(ours.label_distributions_, theirs.label_distributions_, atol=1e-9)
