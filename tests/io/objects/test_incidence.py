"""`Incidence`, and matrices in and out."""

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from sparsify import Incidence, Sparsifier, effective_resistances, sparsify

from ... import families, oracle

GRAPH = families.symmetric(np.random.default_rng(0).integers(0, 4, (30, 30)))
SPARSE_KINDS = [
    getattr(sparse, f"{layout}_{kind}")
    for layout in ("csr", "csc", "coo", "lil", "dok", "bsr")
    for kind in ("array", "matrix")
]


def test_every_route_in_and_out_gives_the_same_graph():
    u, v, w = oracle.edges_of(GRAPH)
    for graph in (
        Incidence.from_edges(u, v, w),
        Incidence.from_edges(list(v), list(u), list(w), n_nodes=np.int64(30)),
        Incidence.from_networkx(nx.from_numpy_array(GRAPH)),
        Incidence.from_adjacency(GRAPH),
        Incidence.from_laplacian(oracle.laplacian(GRAPH)),
        Incidence.from_laplacian(nx.laplacian_matrix(nx.from_numpy_array(GRAPH.astype(int)))),
    ):
        rows = graph.matrix().toarray()
        assert rows.shape == (graph.n_edges, graph.n_nodes) == (len(w), 30)
        np.testing.assert_allclose(rows.T @ rows, oracle.laplacian(GRAPH))
        assert np.array_equal(graph.laplacian().toarray(), oracle.laplacian(GRAPH))
        assert np.array_equal(graph.adjacency().toarray(), GRAPH)
        assert np.array_equal(oracle.dense(graph.to_networkx()), GRAPH)


def test_from_edges_adds_repeats_drops_zeros_and_sets_loops_aside():
    graph = Incidence.from_edges([3, 0, 2, 1, 1], [2, 1, 3, 1, 2], [1, 2, 4, 1e17, 0], n_nodes=5)
    assert [list(graph.u), list(graph.v), list(graph.weights)] == [[3, 0], [2, 1], [5, 2]]
    assert graph.laplacian()[1, 1] == 2
    assert graph.adjacency()[1, 1] == graph.to_networkx()[1][1]["weight"] == 1e17


def test_labels_stay_with_an_incidence():
    graph = nx.relabel_nodes(nx.from_numpy_array(GRAPH), str)
    sample = sparsify(Incidence.from_networkx(graph), edges=100, seed=0)
    assert sample.n_edges == 100
    assert list(sample.to_networkx()) == list(graph)


@pytest.mark.parametrize("kind", [*SPARSE_KINDS, np.array, np.asfortranarray])
def test_answers_come_in_the_form_of_the_input(kind):
    graph = kind(GRAPH + np.diag(np.arange(30) % 2 * 1e17))
    sample, resistances = sparsify(graph, seed=0), effective_resistances(graph)
    assert type(sample) is type(resistances) is type(graph)
    assert np.array_equal(sample.diagonal(), graph.diagonal())
    assert np.array_equal(np.triu(oracle.dense(sample), 1), np.triu(sparsify(GRAPH, seed=0), 1))
    assert np.array_equal(oracle.dense(resistances) > 0, GRAPH > 0)


@pytest.mark.parametrize("dtype", [bool, np.uint8, np.int64, np.float32, np.longdouble])
@pytest.mark.parametrize("kind", [np.array, sparse.csr_array])
def test_dtypes(kind, dtype):
    graph = GRAPH.astype(dtype)
    sample = sparsify(kind(graph), seed=0)
    assert sample.dtype == np.float64
    assert np.array_equal(oracle.dense(sample), sparsify(graph.astype(float), seed=0))


def test_int64_indices():
    graph = sparse.csr_array(families.power_law(400, np.random.default_rng(0)))
    expected = sparsify(graph, seed=0)
    graph.indices, graph.indptr = graph.indices.astype(np.int64), graph.indptr.astype(np.int64)
    assert (sparsify(graph, seed=0) != expected).nnz == 0


def test_stored_zeros_are_no_edges_even_on_one_side():
    graph = sparse.csr_array(([1.0, 1, 0, 2, 2], ([0, 1, 1, 2, 3], [1, 0, 2, 3, 2])))
    assert graph.nnz == 5
    assert sparsify(graph, edges=2).nnz == 4


def test_repeated_small_integers_add_without_overflow():
    entries = np.full(4, 200, np.uint8), ([0, 0, 1, 1], [1, 1, 0, 0])
    assert list(Incidence.from_adjacency(sparse.coo_array(entries)).weights) == [400]


@pytest.mark.parametrize(("dtype", "noise"), [(np.float64, 1e-13), (np.float32, 1e-6)])
def test_symmetric_only_to_round_off(dtype, noise):
    graph = (GRAPH * (1 + noise * np.random.default_rng(0).random(GRAPH.shape))).astype(dtype)
    graph[tuple(np.argwhere(np.triu(GRAPH == 0, 1))[0])] = 1e-17
    assert not np.array_equal(graph, graph.T)
    mean = (graph.astype(float) + graph.T) / 2
    np.testing.assert_allclose(Incidence.from_adjacency(graph).adjacency().toarray(), mean, 1e-15)


def test_kept_indexes_the_upper_triangle():
    result = Sparsifier(GRAPH, seed=0).sample(edges=100)
    u, v, _ = oracle.edges_of(GRAPH)
    assert np.array_equal(oracle.edges_of(result.graph)[:2], (u[result.kept], v[result.kept]))


@pytest.mark.parametrize("n", [0, 1, 3])
@pytest.mark.parametrize("kind", [np.array, sparse.csr_array])
def test_matrices_without_edges(kind, n):
    graph = kind(np.zeros((n, n)))
    assert sparsify(graph).shape == effective_resistances(graph).shape == (n, n)
    assert Incidence.from_laplacian(graph).matrix().shape == (0, n)
    assert Incidence.from_edges([], [], n_nodes=n).laplacian().shape == (n, n)
