"""Solvers that pyamg builds, and the user's own, keep every promise of the other strategies."""

import pickle

import numpy as np
import pyamg
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator, splu

import sparsify as sp

from .. import composed, families, oracle
from .test_preconditioner import iterations

RNG = np.random.default_rng
READY_MADE = ["pyamg", pyamg.ruge_stuben_solver, pyamg.smoothed_aggregation_solver]
GRAPH = families.dumbbell(400, RNG(0))
B = np.arange(400) - 199.5
CALLS = {
    "sparsify": lambda **given: sp.sparsify(GRAPH, edges=4000, seed=0, **given),
    "halving": lambda **given: sp.sparsify(GRAPH, edges=4000, method="halving", seed=0, **given),
    "kernel": lambda **given: sp.sparsify(sp.KernelGraph(B[:, None]), seed=0, **given).toarray(),
    "solver": lambda **given: sp.LaplacianSolver(GRAPH, **given).solve(B),
    "preconditioner": lambda **given: sp.preconditioner(GRAPH, **given) @ B,
    "edges": lambda **given: sp.effective_resistances(GRAPH, seed=0, **given),
    "scores": lambda **given: sp.leverage_scores(GRAPH, seed=0, **given),
    "pairs": lambda **given: sp.resistance_distance(GRAPH, [(0, 399)], **given),
    "commute": lambda **given: sp.commute_time(GRAPH, [(0, 399)], **given),
    "embedding": lambda **given: sp.ResistanceEmbedding(GRAPH, 0.5, seed=0, **given).points(),
    "kirchhoff": lambda **given: sp.kirchhoff_index(GRAPH[110:160, 110:160] + 1, **given),
}


@pytest.mark.parametrize("name", CALLS)
def test_pyamg_itself_cycles(name, monkeypatch):
    cycles, solve = [], pyamg.MultilevelSolver.solve
    monkeypatch.setattr(
        pyamg.MultilevelSolver, "solve", lambda *a, **k: cycles.append(1) or solve(*a, **k)
    )
    CALLS[name](strategy="pyamg")
    assert len(cycles) > 1


@pytest.mark.parametrize("name", CALLS)
def test_a_function_gets_a_definite_copy_and_neither_sees_nor_changes_the_random_state(name):
    def build(matrix):
        assert (matrix.format, matrix.indices.dtype) == ("csr", np.int32)
        np.linalg.cholesky(matrix.toarray())
        solver = pyamg.smoothed_aggregation_solver(matrix.copy())
        matrix.data[:] = np.nan
        built.append(np.random.random())  # noqa: NPY002
        return solver

    built, outcomes = [], []
    for seed in (1, 2):
        np.random.seed(seed)  # noqa: NPY002
        outcomes.append(CALLS[name](strategy=build))
        assert np.random.random() == np.random.RandomState(seed).random()  # noqa: NPY002
    assert built
    assert np.isfinite(outcomes[0]).all()
    assert np.array_equal(*outcomes)


@pytest.mark.parametrize(
    ("family", "strategy"),
    families.in_turn([(f, s) for s in READY_MADE[:2] for f in families.some(0)], 1, 3),
)
def test_epsilon_and_resistances_hold(family, strategy):
    graph = family(330, RNG(1))
    sample = sp.sparsify(graph, epsilon=0.5, strategy=strategy, seed=0)
    assert oracle.epsilon(graph, sample) <= 0.5
    assert np.count_nonzero(sample) < 2 * 10 * 330
    u, v, weights = (each[:: len(each) // 7] for each in oracle.edges_of(graph))
    expected = oracle.scores(graph)[:: len(oracle.edges_of(graph)[0]) // 7]
    u, v, weights, expected = (each[weights > 1e-250] for each in (u, v, weights, expected))
    found = sp.resistance_distance(graph, np.column_stack([u, v]), strategy=strategy)
    np.testing.assert_allclose(found * weights, expected, rtol=1e-7)


def identity(matrix):
    return aslinearoperator(sparse.eye_array(matrix.shape[0]))


@pytest.mark.parametrize("strategy", [*READY_MADE, identity])
@pytest.mark.parametrize("seed", range(8))
def test_light_nodes_are_right_or_the_solve_raises(seed, strategy, monkeypatch):
    monkeypatch.setattr("sparsify._solver.conjugate_gradient.MAX_ITERATIONS", 300)
    scales = 10 ** RNG(seed).uniform(-30, 0, 12)
    graph = families.symmetric(np.minimum.outer(scales, scales) * RNG(seed).uniform(1, 2, (12, 12)))
    solver = sp.LaplacianSolver(graph, fixed={10: 1.0, 11: 3.0}, strategy=strategy)
    try:
        x = solver.solve()
    except RuntimeError as error:
        assert strategy != "pyamg"
        assert 'pass "auto"' in str(error)
        x = sp.LaplacianSolver(graph, fixed={10: 1.0, 11: 3.0}).solve()
    np.testing.assert_allclose(x, oracle.rational_interpolation(graph, [1.0, 3.0]), rtol=1e-6)


@pytest.mark.parametrize(
    "make",
    [
        lambda: composed.spread(composed.grid_2d(10_000, None), RNG(0)),
        lambda: composed.path(20_000),
        lambda: composed.from_edges(8000, *RNG(0).integers(8000, size=(2, 24_000))),
        lambda: composed.chain_of_cliques(3000, RNG(0)),
    ],
)
def test_it_is_configured_for_graphs(make):
    adjacency = sparse.csr_array(make(), dtype=float)
    b = composed.balanced(adjacency, RNG(0).normal(size=adjacency.shape[0]))
    solver = pickle.loads(pickle.dumps(sp.LaplacianSolver(adjacency, strategy="pyamg")))
    residual, floor = composed.residual_and_floor(adjacency, solver.solve(b), b)
    assert residual <= max(1e-8, floor)
    assert (solver.strategy, solver.iterations < 45) == ("pyamg", True)
    assert "pyamg's levels of" in repr(solver)
    inverse = sp.preconditioner(adjacency, strategy="pyamg")
    laplacian = sparse.csgraph.laplacian(adjacency).tocsr()
    assert iterations(laplacian, laplacian @ b, inverse) < 45


def test_a_function_that_returns_no_operator_is_told_how_to():
    with pytest.raises(TypeError, match="LinearOperator"):
        sp.LaplacianSolver(GRAPH, strategy=lambda matrix: splu(matrix.tocsc()).solve)

    def factored(matrix):
        return LinearOperator(matrix.shape, splu(matrix.tocsc()).solve)

    solver = sp.LaplacianSolver(GRAPH, strategy=factored)
    np.testing.assert_allclose(oracle.laplacian(GRAPH) @ solver.solve(B), B, atol=1e-6)
    assert (solver.strategy, solver.iterations) == ("factored", 1)


@pytest.mark.parametrize("strategy", ["diagonal", "sparsifier", "cholesky", "elimination"])
def test_the_other_strategies_can_score_too(strategy):
    assert oracle.epsilon(GRAPH, sp.sparsify(GRAPH, strategy=strategy, seed=0)) <= 0.5


@pytest.mark.parametrize("n", [0, 1, 5])
def test_no_edges(n):
    assert not sp.LaplacianSolver(np.zeros((n, n)), strategy="pyamg").solve(np.zeros(n)).any()


def test_a_narrow_kernel_takes_few_cycles(monkeypatch):
    """Plain aggregation spans its many weak cuts, and would take tens of thousands."""
    solve = pyamg.MultilevelSolver.solve
    cycles = []

    def counted(*arguments, **options):
        cycles.append(1)
        assert len(cycles) < 3000
        return solve(*arguments, **options)

    monkeypatch.setattr(pyamg.MultilevelSolver, "solve", counted)
    graph = sp.KernelGraph(RNG(0).normal(size=(4000, 3)), gamma=211)
    assert sp.sparsify(graph, edges=64_000, strategy="pyamg", seed=0).nnz == 128_000
    assert cycles
