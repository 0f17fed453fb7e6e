"""What `KernelGraph` and `Projection` mean, what they accept, and what they refuse."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import sparse
from scipy.spatial.distance import cdist, pdist
from sklearn.metrics import pairwise

import sparsify as package
from sparsify import KernelGraph, Projection, Sparsifier, sparsify, spectral_error

from .. import oracle
from . import cases
from .cases import RNG, case, projected, rbf, without_diagonal

POINTS = RNG(0).integers(-3, 4, (cases.N, 30)) * (RNG(1).random((cases.N, 30)) < 0.08)
LINKS = RNG(0).integers(1, 5, (60, 9)) * (RNG(1).random((60, 9)) < 0.4)


def assert_is(graph, expected, rtol=1e-12):
    np.testing.assert_allclose(graph.adjacency().toarray(), expected, rtol=rtol, atol=1e-322)


@pytest.mark.parametrize("family", cases.ALL)
def test_the_adjacency_and_the_laplacian(family):
    graph = case(family)
    assert_is(graph.graph, graph.dense)
    x, laplacian = RNG(0).normal(size=(graph.n, 11)), oracle.laplacian(graph.dense)
    scale = np.abs(laplacian) @ np.abs(x) + 1e-300
    assert (np.abs(graph.graph.laplacian() @ x - laplacian @ x) <= 1e-12 * scale).all()


@pytest.mark.parametrize("kernel", ["rbf", "laplacian"])
@pytest.mark.parametrize(
    "form",
    [np.float32, np.int8, np.ndarray.tolist, sparse.csr_array, sparse.coo_matrix, pd.DataFrame],
)
def test_points_in_any_form_give_scikit_learns_kernels(kernel, form):
    expected = pairwise.pairwise_kernels(POINTS * 1.0, metric=kernel, gamma=0.2)
    assert_is(KernelGraph(form(POINTS), kernel, gamma=0.2), without_diagonal(expected))


def test_sparse_points_far_from_the_origin_lose_no_digits():
    points = POINTS * 0.37
    points[:, 3] += 1e8
    points = np.hstack([points, np.zeros((len(points), 50))])
    assert_is(KernelGraph(sparse.csr_array(points), gamma=0.2), rbf(points, 0.2))


def test_points_in_many_dimensions_lose_no_digits():
    points = RNG(0).normal(size=(cases.N, 200)) + 1e6 * RNG(1).integers(2, size=(cases.N, 1))
    points[7] = points[340]
    assert_is(KernelGraph(points, gamma=0.01), rbf(points, 0.01))
    assert_is(KernelGraph(points % 1, gamma=0.1), rbf(points % 1, 0.1))


def test_the_default_gamma_follows_the_median_distance():
    points = RNG(0).normal(size=(1500, 5)) * 1e-3
    expected = 10 / np.median(pdist(points, "sqeuclidean"))
    assert KernelGraph(points).gamma == pytest.approx(expected, rel=0.1)
    assert KernelGraph(np.ones((5, 2))).adjacency().sum() == 20


def test_self_tuning():
    points = RNG(0).normal(size=(cases.N, 2)) * RNG(1).lognormal(size=(cases.N, 1))
    points[:10] = points[0]
    distances = cdist(points, points)
    scales = np.sort(distances)[:, 7]
    scales[:10] = distances[0, 10:].min()
    expected = without_diagonal(np.exp(-(distances**2) / np.outer(scales, scales)))
    assert_is(KernelGraph(points, "self-tuning"), expected, rtol=1e-10)


def test_a_callable_may_be_infinite_on_the_diagonal():
    points = RNG(0).random((cases.N, 2))

    def inverse_distance(a, b):
        with np.errstate(divide="ignore"):
            return 1 / cdist(a, b)

    graph = KernelGraph(points, inverse_distance)
    expected = without_diagonal(inverse_distance(points, points))
    assert graph.gamma is None
    assert oracle.grounded_within(expected, sparsify(graph, epsilon=0.6, seed=0), 0.6)


def _lopsided(a, b):
    """Symmetric within each tile on the diagonal, if the points are their own numbers."""
    return 1.0 + ((a < 320) & (b.T >= 320))


@pytest.mark.parametrize(
    ("kernel", "message", "cured", "expected"),
    [
        (_lopsided, "not symmetric", lambda a, b: (_lopsided(a, b) + _lopsided(b, a).T) / 2, 1.5),
        (lambda a, b: a + b.T - 9, "negative", lambda a, b: np.maximum(a + b.T - 9, 0), 335),
        (lambda a, b: 2.0, "shape", lambda a, b: cdist(a, b, lambda *_: 2.0), 2),
        (lambda a, b: np.nan * (a + b.T), "NaN", lambda a, b: a + b.T, 344),
    ],
)
def test_bad_callables_and_their_cures(kernel, message, cured, expected):
    points = np.arange(cases.N)[:, None]
    with pytest.raises(ValueError, match=message):
        sparsify(KernelGraph(points, kernel))
    assert KernelGraph(points, cured).adjacency()[0, 344] == expected


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: KernelGraph([[0.0], [np.nan]]), "row 1 of X holds a NaN"),
        (lambda: KernelGraph(sparse.csr_array([[0.0], [1], [np.inf]])), "row 2 of X"),
        (lambda: KernelGraph(np.arange(4)), r"reshape\(-1, 1\)"),
        (lambda: KernelGraph(pd.DataFrame({"x": [1], "name": ["a"]})), r"set_index\('name'\)"),
        (lambda: KernelGraph(np.eye(2) * 1j), "real numbers"),
        (lambda: KernelGraph(np.eye(2) * 1e200), "spread"),
        (lambda: KernelGraph(np.eye(2), "cosine"), "'self-tuning'"),
        (lambda: KernelGraph(np.eye(2), gamma=0), "above 0"),
        (lambda: KernelGraph(np.eye(2), cdist, gamma=1), "no gamma"),
        (lambda: Projection(-np.eye(2)), "negative"),
        (lambda: Projection(np.eye(2) * 1e200), "range of float64"),
        (lambda: Projection(np.eye(2), "jaccard"), "'newman'"),
        (lambda: Projection(np.eye(2), nodes=[0]), r"B\.T"),
        (lambda: Projection(nx.path_graph(3)), "nodes="),
        (lambda: Projection(nx.path_graph(3), nodes=[0, 1]), "within one side"),
        (lambda: Projection(pd.DataFrame(LINKS)), "to_numpy"),
        (lambda: Projection(pd.DataFrame({"source": [1, None], "target": [1, 2]})), "row 1"),
        (lambda: sparsify(Projection(LINKS), weight=None), "leave it out"),
        (lambda: sparsify(Projection(LINKS), proved=True), r"G\.adjacency\(\)"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    "function",
    [
        package.effective_resistances,
        package.leverage_scores,
        package.kirchhoff_index,
        package.ResistanceEmbedding,
        package.matrix.leverage_scores,
        lambda graph: package.resistance_distance(graph, [(0, 1)]),
        lambda graph: package.write_graph(graph, "never written.csv"),
    ],
)
def test_functions_that_need_every_edge_name_the_alternative(function):
    with pytest.raises(TypeError, match=r"every edge.*sparsify\(G\)"):
        function(KernelGraph(np.eye(3)))


@pytest.mark.parametrize("weighting", ["count", "newman"])
def test_a_projected_graph_or_frame_comes_back_in_its_form(weighting):
    rows, columns = np.nonzero(LINKS)
    frame = pd.DataFrame({"item": columns, "plays": LINKS[rows, columns], "user": 59 - rows})
    graph = nx.Graph(name="plays")
    graph.add_nodes_from((f"u{row}", {"age": row}) for row in range(60))
    graph.add_weighted_edges_from(
        (c, f"u{r}", LINKS[r, c]) for r, c in zip(rows, columns, strict=True)
    )
    expected, options = projected(LINKS, weighting), {"keep": 1.0, "seed": 0}

    users = [node for node in graph if isinstance(node, str)]
    whole = sparsify(Projection(graph, weighting, nodes=reversed(users)), **options)
    assert (list(whole), whole.nodes["u7"], whole.name) == (users, {"age": 7}, "plays")
    np.testing.assert_allclose(nx.to_numpy_array(whole), expected)

    projection = Projection(frame, weighting, source="user", weight="plays")
    whole = sparsify(projection, **options)
    np.testing.assert_allclose(whole.weight, expected[59 - whole.source, 59 - whole.target])
    assert 2 * len(whole) == np.count_nonzero(expected)
    assert spectral_error(projection, whole).epsilon < 1e-9


def test_newmans_weights_are_those_of_networkx():
    graph = nx.bipartite.random_graph(30, 12, 0.3, seed=0)
    expected = nx.bipartite.collaboration_weighted_projected_graph(graph, range(30))
    assert_is(Projection(graph, "newman", nodes=range(30)), nx.to_numpy_array(expected))


@given(arrays(np.int8, st.tuples(st.integers(0, 7), st.integers(0, 5)), elements=st.integers(0, 3)))
def test_any_small_table_is_points_and_links(table):
    graphs = [(Projection(table), projected(table))]
    if table.shape[1]:
        graphs.append((KernelGraph(table, gamma=0.5), rbf(table, 0.5)))
    for graph, expected in graphs:
        assert_is(graph, expected)
        sample = sparsify(graph, seed=0)
        assert not len(table) or oracle.epsilon(expected, sample) <= 0.5


def test_the_data_is_copied_and_a_frames_index_labels_the_nodes():
    points = pd.DataFrame(RNG(0).random((20, 2)), index=RNG(0).permutation(20))
    graph, expected = KernelGraph(points, gamma=1), rbf(points, 1)
    points[:] = 0
    result = Sparsifier(graph, seed=0).sample(edges=60)
    assert list(result.incidence.labels) == list(points.index)
    error = pytest.approx(oracle.epsilon(expected, result.graph), abs=0.01)
    assert spectral_error(graph, result.graph).epsilon == error
    assert spectral_error(graph, result.incidence.to_networkx()).epsilon == error
