"""Copies, units, repeated links and other people's kernels."""

import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.metrics import pairwise

from sparsify import Incidence, KernelGraph, Projection, sparsify, spectral_embedding
from sparsify.matrix import leverage_scores, sample_rows

from .. import oracle
from ..families import in_turn
from .cases import projected

R = np.random.default_rng
pytestmark = pytest.mark.filterwarnings("error")


def weights(graph):
    return graph.adjacency().toarray()


@pytest.mark.parametrize("kernel", ["rbf", "laplacian", "self-tuning"])
@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize(
    ("a", "b"), [(0.3, 0.1 + 0.2), (np.float32(0.7), np.nextafter(np.float32(0.7), np.float32(1)))]
)
def test_copies_up_to_round_off_set_no_width(kernel, form, a, b):
    exact, rounded = (np.array([a] * 9 + [x] * 9 + [1, 2], type(a))[:, None] for x in (a, b))
    np.testing.assert_allclose(
        *(weights(KernelGraph(form(x), kernel)) for x in (rounded, exact)), 1e-3
    )


def test_the_default_gamma_of_near_copies():
    points = np.array([0.3] * 5 + [0.1 + 0.2] * 5 + [1, 2])[:, None]
    assert KernelGraph(points).gamma == pytest.approx(10)
    assert KernelGraph(points - 0.3).gamma == pytest.approx(10)


@pytest.mark.parametrize("scale", [1e-170, 1e170])
def test_extreme_units(scale):
    points = R(0).normal(size=(30, 2))
    tuned = (weights(KernelGraph(x, "self-tuning")) for x in (points * scale, points))
    np.testing.assert_allclose(*tuned, 1e-9)
    with pytest.raises(ValueError, match="multiply X"):
        KernelGraph(points * scale)
    np.testing.assert_allclose(*(weights(KernelGraph(x)) for x in (points * scale / scale, points)))


@pytest.mark.parametrize("kernel", ["rbf", "laplacian", "self-tuning"])
def test_a_column_of_timestamps_is_named(kernel):
    frame = pd.DataFrame(R(0).normal(size=(200, 2))).assign(time=R(1).uniform(1.6e9, 1.7e9, 200))
    with pytest.warns(UserWarning, match="'time' makes up nearly all"):
        KernelGraph(frame, kernel)
    KernelGraph(frame / frame.std(), kernel)


def test_far_clusters_and_outliers_are_no_wrong_unit():
    points = R(0).normal(size=(200, 3))
    KernelGraph(points + np.arange(200)[:, None] % 2 * [500, 0, 0], gamma=1.0)
    KernelGraph(np.vstack([points, [1e9, 0, 0]]))


def test_a_kernel_without_edges_warns():
    with pytest.warns(UserWarning, match="no edges; pass a smaller gamma="):
        assert sparsify(KernelGraph(100 * np.eye(3), gamma=1.0)).nnz == 0
    assert sparsify(KernelGraph(100 * np.eye(3), gamma=1e-4), keep=1.0).nnz == 6


def test_an_embedding_that_is_spent_on_strays_warns():
    graph = nx.karate_club_graph()
    expected = spectral_embedding(graph)
    spectral_embedding(nx.disjoint_union(graph, graph))
    graph.add_nodes_from("ab")
    with pytest.warns(UserWarning, match="2 isolated or barely attached nodes, such as 'a'"):
        spectral_embedding(graph)
    largest = graph.subgraph(max(nx.connected_components(graph), key=len))
    np.testing.assert_allclose(spectral_embedding(largest), expected, atol=1e-9)
    points = np.vstack([R(0).normal(size=(300, 2)), [[8, 0], [8, 0.1]]])
    with pytest.warns(UserWarning, match="2 isolated or barely attached nodes, such as 300"):
        spectral_embedding(KernelGraph(points, gamma=1.0))
    spectral_embedding(KernelGraph(points[:300], gamma=1.0))


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_an_adjacency_matrix_is_not_read_as_tall_unseen(form):
    adjacency = form(nx.to_numpy_array(nx.cycle_graph(5)))
    for function in leverage_scores, sample_rows:
        with pytest.warns(UserWarning, match="Incidence.from_adjacency"):
            function(adjacency)
    np.testing.assert_allclose(leverage_scores(Incidence.from_adjacency(adjacency)), 0.8)
    leverage_scores(form(np.triu(np.ones((5, 5)))))


ROWS, COLUMNS, VALUES = [0, 0, 0, 1, 1], [0, 0, 0, 0, 1], [2.0, 5.0, 1.0, 3.0, 1.0]
REPEATED = {
    "frame": lambda: (pd.DataFrame({"source": ROWS, "target": COLUMNS, "weight": VALUES}), {}),
    "matrix": lambda: (sparse.coo_array((VALUES, (ROWS, COLUMNS))), {}),
    "multigraph": lambda: (
        nx.MultiGraph(
            [(i, f"g{j}", {"weight": x}) for i, j, x in zip(ROWS, COLUMNS, VALUES, strict=True)]
        ),
        {"nodes": [0, 1]},
    ),
}


@pytest.mark.parametrize("form", REPEATED)
@pytest.mark.parametrize(
    ("weight", "repeats", "expected"),
    [
        (None, None, 3),
        (None, "sum", 3),
        (None, "once", 1),
        ("weight", "sum", 24),
        ("weight", "once", 15),
    ],
)
def test_repeated_links_count_alike_in_every_form(form, weight, repeats, expected):
    links, options = REPEATED[form]()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert (
            weights(Projection(links, weight=weight, repeats=repeats, **options))[0, 1] == expected
        )
    assert ['repeats="once"' in str(x.message) for x in caught] == [True] * (
        form == "frame" and not repeats
    )


def test_a_two_mode_frame_is_a_biadjacency_matrix():
    links = pd.DataFrame({"who": list("aabc"), "what": list("xyxy"), "n": [2, 3, 1, 4]})
    table = links.pivot(index="who", columns="what", values="n")
    for frame in table, table.fillna(0).set_axis(pd.Index([7, 8, 9], name="id")):
        graph = Projection(frame)
        assert list(graph.labels) == list(frame.index)
        np.testing.assert_allclose(weights(graph), projected(table.fillna(0).to_numpy()))
    with pytest.raises(ValueError, match="source="):
        Projection(pd.DataFrame({"user": [5, 6, 7], "item": [2, 2, 3]}).iloc[[2, 0]])


@pytest.mark.parametrize("name", ["chi2_kernel", "laplacian_kernel"])
def test_the_kernels_of_scikit_learn(name):
    points, kernel = R(0).random((40, 5)), getattr(pairwise, name)
    given = points if name == "chi2_kernel" else sparse.csr_array(points)
    if sparse.issparse(given):
        given.indices, given.indptr = given.indices.astype(np.int64), given.indptr.astype(np.int64)
    np.testing.assert_allclose(weights(KernelGraph(given, kernel)), kernel(points) - np.eye(40))


@pytest.mark.parametrize("dtype", [np.float32, float])
def test_a_clipped_kernel_in_float32_is_symmetric_enough(dtype):
    points = R(0).normal(size=(400, 50))
    points /= np.linalg.norm(points, axis=1, keepdims=True)

    def cosine(a, b):  # Scaling one side makes the round-off depend on the order.
        return np.maximum((3 * a.astype(np.float32)) @ b.astype(np.float32).T / 3, 0).astype(dtype)

    expected = np.maximum(points @ points.T, 0) - np.eye(400)
    np.testing.assert_allclose(weights(KernelGraph(points, cosine)), expected, atol=1e-6)
    with pytest.raises(ValueError, match="not symmetric"):
        weights(KernelGraph(points, lambda a, b: cosine(a, b + 1e-3)))


@pytest.mark.parametrize(
    ("seed", "epsilon"), in_turn([(32, 0.95), (34, 0.99), (185, 0.9), (225, 0.95)], 1, 2)
)
def test_a_trial_whose_error_overflows_has_only_failed(seed, epsilon):
    rng = R(seed)
    graph = KernelGraph(rng.normal(size=(300, 30)) * 10 ** rng.uniform(-4, 0, (300, 1)))
    assert oracle.epsilon(weights(graph), sparsify(graph, epsilon=epsilon, seed=0)) <= epsilon
