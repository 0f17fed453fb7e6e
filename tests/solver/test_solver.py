import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from sparsify import Incidence, LaplacianSolver, effective_resistances, sparsify, spectral_error
from sparsify._solver import conjugate_gradient

from .. import families, oracle

STRATEGIES = ["auto", "diagonal", "multigrid", "sparsifier", "cholesky", "elimination"]
WELL_CONDITIONED = [
    families.clique,
    families.dumbbell,
    families.bipartite,
    families.star,
    families.grid,
    families.power_law,
    families.many_components,
]


@pytest.mark.parametrize("family", WELL_CONDITIONED)
@pytest.mark.parametrize("columns", [(), (1,), (19,), (0,)])
def test_the_minimum_norm_solution(family, columns):
    rng = np.random.default_rng(0)
    graph = family(400, rng)
    laplacian = oracle.laplacian(graph)
    b = laplacian @ rng.normal(size=(len(graph), *columns))
    before = b.copy()
    expected = np.linalg.pinv(laplacian, 1e-10, hermitian=True) @ b
    for strategy in STRATEGIES:
        x = LaplacianSolver(graph, strategy=strategy).solve(b)
        assert x.shape == b.shape
        assert np.array_equal(b, before)
        np.testing.assert_allclose(x, expected, atol=1e-6)


def test_projection_gives_the_least_squares_solution():
    rng = np.random.default_rng(0)
    graph = families.many_components(200, rng)
    b = np.column_stack([rng.normal(3, 1, len(graph)), np.ones(len(graph))])
    solver = LaplacianSolver(graph)
    with pytest.raises(ValueError, match=r"does not sum to zero.*project=True"):
        solver.solve(b)
    expected = np.linalg.pinv(oracle.laplacian(graph), 1e-10, hermitian=True) @ b
    np.testing.assert_allclose(solver.solve(b, project=True), expected, atol=1e-8)


@pytest.mark.parametrize(
    "graph",
    [
        nx.path_graph(5000),
        nx.grid_2d_graph(130, 130),
        nx.random_labeled_tree(5000, seed=0),
        nx.barabasi_albert_graph(5000, 2, seed=0),
        nx.ring_of_cliques(100, 20),
        nx.star_graph(5000),
        nx.disjoint_union_all([nx.cycle_graph(1000)] + [nx.path_graph(3)] * 10_000),
    ],
)
@pytest.mark.parametrize("rtol", [1e-3, 1e-9])
def test_the_true_residual_on_large_sparse_graphs(graph, rtol, monkeypatch):
    monkeypatch.setattr(conjugate_gradient, "MAX_ITERATIONS", 60)  # Multigrid must do its part.
    laplacian = nx.laplacian_matrix(graph)
    component = sparse.csgraph.connected_components(laplacian)[1]
    b = np.random.default_rng(0).normal(size=len(graph))
    b -= (np.bincount(component, b) / np.bincount(component))[component]
    x = LaplacianSolver(graph, strategy="multigrid").solve(b, rtol=rtol)
    assert np.linalg.norm(laplacian @ x - b) <= rtol * np.linalg.norm(b)
    assert np.abs(np.bincount(component, x)).max() <= 1e-9 * np.abs(x).max()


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_small_residual_does_not_hide_a_weak_cut(strategy):
    graph = nx.barbell_graph(300, 0)
    graph[299][300]["weight"] = 1e-7
    b = np.zeros(600)
    b[[0, 1, 299, 300]] = 1, -1, 1e-5, -1e-5  # The current over the bridge is below rtol.
    x = LaplacianSolver(graph, strategy=strategy).solve(b, rtol=1e-4)
    assert x[299] - x[300] == pytest.approx(100, rel=1e-3)


@pytest.mark.parametrize("lightness", [1e-12, 1e-200])
def test_beyond_float64_the_answer_is_the_rounded_solution_with_a_warning(lightness):
    graph = families.weak_clusters(14, np.random.default_rng(0), lightness)
    graph = np.maximum(graph, lightness * families.clique(14))
    b = np.array([3.0, -2, *[0] * 11, -1])
    with pytest.warns(RuntimeWarning, match="rounded to float64"):
        x = LaplacianSolver(graph).solve(b, rtol=1e-13)
    exact = oracle.rational_potentials(graph, b[:, None]).astype(float).ravel()
    np.testing.assert_allclose(x, exact, rtol=0, atol=1e-13 * np.abs(exact).max())


@pytest.mark.parametrize(("weight", "current"), [(1e-150, 1), (1e150, 1e-100), (1e200, 1e300)])
def test_units(weight, current):
    path = Incidence.from_edges([0, 1], [1, 2], [weight, weight])
    x = LaplacianSolver(path).solve(np.outer([1, 0, -1], [current, 0, 1]))
    expected = np.outer([1, 0, -1], [current / weight, 0, 1 / weight])
    assert (np.abs(x - expected) <= 1e-12 * expected[0]).all()


@pytest.mark.parametrize("n", [0, 1, 300])
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_no_edges(n, strategy):
    solver = LaplacianSolver(nx.empty_graph(n), strategy=strategy)
    assert np.array_equal(solver.solve(np.zeros(n)), np.zeros(n))


def test_float32_round_off_in_b_is_accepted():
    b = np.array([0.1, 0.2, -0.3], np.float32)
    x = LaplacianSolver(nx.path_graph(3)).solve(b)
    np.testing.assert_allclose(-np.diff(x), [0.1, 0.3], rtol=1e-6)


@pytest.mark.parametrize(
    ("b", "rtol", "message"),
    [
        ([1, -1, 0], 1e-8, r"shape \(4,\)"),
        ([1, np.nan, 0, 0], 1e-8, "NaN"),
        ([1j, -1j, 0, 0], 1e-8, "real numbers"),
        ([1, -1, 2, -1], 1e-8, "does not sum to zero on the component of node 'c'"),
        ([1, 0, 0, -1], 1e-8, "does not sum to zero"),
        ([1, -1, 0, 0], 0, "rtol"),
    ],
)
def test_bad_right_hand_sides(b, rtol, message):
    with pytest.raises(ValueError, match=message):
        LaplacianSolver(nx.Graph(["ab", "cd"])).solve(b, rtol)


@pytest.mark.parametrize(
    "call",
    [
        lambda graph: LaplacianSolver(graph, strategy="multigrid").solve(np.arange(900) - 449.5),
        effective_resistances,
        sparsify,
        lambda graph: spectral_error(graph, nx.minimum_spanning_tree(graph)),
    ],
)
def test_a_solve_that_does_not_converge_raises(call, monkeypatch):
    monkeypatch.setattr(conjugate_gradient, "MAX_ITERATIONS", 1)
    with pytest.raises(RuntimeError, match=r"did not converge, at a relative residual of \d"):
        call(nx.grid_2d_graph(30, 30))
