import pickle
import re
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg, lobpcg, minres

from sparsify import datasets, preconditioner
from sparsify._solver.fill import Fill
from sparsify._solver.preconditioners import STRATEGIES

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


@pytest.mark.parametrize("family", families.some(3))
def test_wild_weights_do_not_derail_conjugate_gradients(family):
    graph = family(300, RNG(0))
    laplacian = oracle.laplacian(graph)
    b = laplacian @ RNG(0).normal(size=len(graph))
    assert iterations(laplacian, b, preconditioner(graph, seed=0)) <= 40


@pytest.mark.parametrize("strategy", ["auto", *STRATEGIES])
@pytest.mark.parametrize(
    "graph",
    [
        families.many_components(300, RNG(0)),
        composed.from_edges(500, *RNG(0).integers(500, size=(2, 10_000))).toarray(),
    ],
    ids=["components", "expander"],
)
def test_it_is_fixed_symmetric_and_close_to_the_pseudoinverse(graph, strategy):
    inverse = preconditioner(graph, seed=0, strategy=strategy)
    assert strategy in ("auto", "sparsifier") or f"strategy='{strategy}'" in repr(inverse)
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
    ("options", "edges"),
    [({"strategy": "sparsifier"}, "2,400"), ({"edges": 1000}, "1,000"), ({"keep": 0.1}, "1,990")],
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


def with_tail(n, degree):
    body = composed.from_edges(n + 60, *RNG(0).integers(n, size=(2, n * degree // 2)))
    return body + composed.from_edges(n + 60, np.arange(n - 1, n + 59), np.arange(n, n + 60))


@pytest.mark.parametrize(
    ("make", "choice"),
    [
        (lambda: with_tail(20_000, 16), "'diagonal'.* 6\\d nodes of trees"),
        (lambda: composed.grid_3d(27_000, None), "'elimination'"),
        (lambda: composed.chain_of_cliques(5000, RNG(0)), "'cholesky'"),
        (lambda: composed.spread(composed.grid_3d(20_000, None), RNG(0)), "'(multigrid|elim)"),
        (lambda: datasets.neighbour_graph(RNG(0).random((20_000, 3)), 120), "on 240,000 edges"),
    ],
)
def test_without_a_size_it_suits_the_graph(make, choice):
    adjacency = sparse.csr_array(make(), dtype=float)
    inverse, laplacian = preconditioner(adjacency, seed=0), sparse.csgraph.laplacian(adjacency)
    assert re.search(choice, repr(inverse))
    b = composed.balanced(adjacency, RNG(1).normal(size=adjacency.shape[0]))
    assert iterations(laplacian.tocsr(), b, inverse) < 40


def test_a_strategy_with_a_size_inverts_the_sparsifier():
    inverse = preconditioner(families.clique(300), edges=3000, strategy="elimination", seed=0)
    assert "on 3,000 edges, strategy='elimination'" in repr(inverse)


@pytest.mark.parametrize("option", ["strategy", "method", "sampling", "seed"])
def test_a_bad_option_is_refused_even_if_it_would_not_be_used(option):
    with pytest.raises((ValueError, TypeError), match=f"{option} must be"):
        preconditioner(composed.path(3), **{option: "lu"})


def test_it_can_be_pickled_and_shared_by_threads():
    inverse = preconditioner(composed.grid_2d(10_000, None), strategy="multigrid")
    expected = [inverse @ each for each in RNG(0).normal(size=(12, 10_000))]
    with ThreadPoolExecutor(3) as pool:
        found = pool.map(pickle.loads(pickle.dumps(inverse)).dot, RNG(0).normal(size=(12, 10_000)))
    assert np.array_equal(list(found), expected)


def test_a_light_mesh_beside_an_expander_is_not_overlooked():
    parts = with_tail(20_000, 16), 1e-14 * composed.grid_2d(3600, None)
    adjacency = sparse.block_diag(parts, "csr")
    b = composed.balanced(adjacency, RNG(1).normal(size=adjacency.shape[0]))
    laplacian = sparse.csgraph.laplacian(adjacency).tocsr()
    assert iterations(laplacian, b, preconditioner(adjacency)) < 40


def test_no_sparse_factor_is_counted_for_a_thick_mesh(monkeypatch):
    """Its separators rule one out, and counting would take three times the rest of the set-up."""
    path = sparse.diags_array([np.ones(59)] * 2, offsets=[1, -1])
    laplacian = sparse.csgraph.laplacian(sparse.kronsum(sparse.kronsum(1e3 * path, path), path))
    monkeypatch.setattr(Fill, "of", lambda _: pytest.fail("the entries were counted"))
    laplacian, b = sparse.csr_array(laplacian), RNG(0).normal(size=60**3)
    assert iterations(laplacian, b - b.mean(), preconditioner(laplacian)) <= 40
