import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg, lobpcg, minres

from sparsify import preconditioner

from .. import composed, families, oracle

RNG = np.random.default_rng


def iterations(laplacian, b, inverse):
    steps = []
    x, _ = cg(laplacian, b, rtol=1e-8, M=inverse, maxiter=200, callback=steps.append)
    assert np.linalg.norm(laplacian @ x - b) <= 2e-8 * np.linalg.norm(b)
    return len(steps)


def assert_at_most_40_iterations(adjacency):
    adjacency = sparse.csr_array(adjacency, dtype=float)
    assert adjacency.nnz > 40 * adjacency.shape[0]
    b = composed.balanced(adjacency, RNG(0).normal(size=adjacency.shape[0]))
    laplacian = sparse.csgraph.laplacian(adjacency).tocsr()
    assert iterations(laplacian, b, preconditioner(adjacency, seed=0)) <= 40


@pytest.mark.parametrize(
    "make",
    [
        lambda: nx.to_scipy_sparse_array(nx.ring_of_cliques(60, 50)),
        lambda: composed.product(composed.grid_2d(400, None), families.clique(45)),
        lambda: composed.spread(composed.product(composed.path(60), families.clique(45)), RNG(0)),
        lambda: families.dumbbell(500, RNG(0)),
        lambda: families.bipartite(500, RNG(0)),
        lambda: families.weak_clusters(500, RNG(0), 1e-7),
        lambda: families.many_components(500, RNG(0)),
    ],
)
def test_dense_graphs_take_at_most_40_iterations(make):
    assert_at_most_40_iterations(make())


@pytest.mark.parametrize("name", ["ogbl-ddi", "tolokers", "fly-larva", "facebook_combined"])
def test_real_graphs_take_at_most_40_iterations(name, real_graph):
    assert_at_most_40_iterations(real_graph(name))


@pytest.mark.parametrize("family", families.FAMILIES)
def test_wild_weights_do_not_derail_conjugate_gradients(family):
    graph = family(300, RNG(0))
    laplacian = oracle.laplacian(graph)
    b = laplacian @ RNG(0).normal(size=len(graph))
    assert iterations(laplacian, b, preconditioner(graph, seed=0)) <= 40


@pytest.mark.parametrize(
    "graph",
    [
        families.many_components(300, RNG(0)),
        families.power_law(2000, RNG(0)),
        composed.from_edges(2000, *RNG(0).integers(2000, size=(2, 40_000))).toarray(),
    ],
    ids=["exact", "elimination", "multigrid"],
)
def test_it_is_fixed_symmetric_and_close_to_the_pseudoinverse(graph):
    inverse = preconditioner(graph, seed=0)
    assert isinstance(inverse, LinearOperator)
    matrix, v = inverse @ np.eye(len(graph)), RNG(0).normal(size=len(graph))
    np.testing.assert_allclose(matrix, matrix.T, atol=1e-12)
    np.testing.assert_allclose(inverse @ v, matrix @ v, atol=1e-11)
    np.testing.assert_allclose(inverse.T @ (1j * v), 1j * matrix @ v, atol=1e-11)
    assert np.array_equal(inverse @ v, inverse @ v)
    np.testing.assert_allclose(matrix.sum(axis=1), 0, atol=1e-11)
    values, vectors = np.linalg.eigh(oracle.laplacian(graph))
    root = (vectors * np.sqrt(np.abs(values)))[:, values > 1e-9]
    spectrum = np.linalg.eigvalsh(root.T @ matrix @ root)
    assert 0.2 < spectrum[0] <= spectrum[-1] < 4


def test_minres_and_lobpcg():
    graph = nx.ring_of_cliques(20, 45)
    laplacian, inverse = nx.laplacian_matrix(graph).astype(float), preconditioner(graph, seed=0)
    b = (np.arange(900) - 449.5) / 1e5  # The stopping rule of minres is lax for a large b.
    x, failed = minres(laplacian, b, M=inverse, rtol=1e-13, maxiter=40)
    assert not failed
    assert np.linalg.norm(laplacian @ x - b) <= 1e-6 * np.linalg.norm(b)
    start = RNG(0).normal(size=(900, 4))
    found = lobpcg(laplacian, start, M=inverse, Y=np.ones((900, 1)), largest=False, maxiter=40)[0]
    np.testing.assert_allclose(found, np.linalg.eigvalsh(laplacian.toarray())[1:5], rtol=1e-6)


def test_an_sddm_matrix():
    matrix = oracle.laplacian(families.dumbbell(400, RNG(0))) + np.diag(np.arange(400) == 3)
    assert iterations(matrix, np.ones(400), preconditioner(matrix, seed=0)) <= 40


@pytest.mark.parametrize(
    ("options", "edges"), [({}, "2,400"), ({"edges": 1000}, "1,000"), ({"keep": 0.1}, "1,990")]
)
def test_size_options(options, edges):
    assert f"on {edges} edges" in repr(preconditioner(families.clique(200), **options, seed=0))


def test_epsilon_bounds_the_spectrum_of_an_exact_factor():
    graph = families.clique(200)
    inverse = preconditioner(graph, epsilon=0.2, seed=0)
    spectrum = np.linalg.eigvalsh(inverse @ np.eye(200))[1:] * 200
    assert 1 / 1.2 <= spectrum[0] <= spectrum[-1] <= 1 / 0.8


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_units(unit):
    x = preconditioner(unit * composed.path(3)) @ np.array([1, 0, -1])
    np.testing.assert_allclose(x * unit, [1, 0, -1], atol=1e-9)


@pytest.mark.parametrize("n", [1, 300])
def test_no_edges(n):
    assert not (preconditioner(nx.empty_graph(n)) @ np.arange(n)).any()
