"""Matrices that are close to Laplacians, against dense solves."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import cg, spsolve

from benchmarks.meshes import Mesh
from sparsify import LaplacianSolver, preconditioner

from .. import meshes

R = np.random.default_rng
STRATEGIES = ["auto", "diagonal", "multigrid", "sparsifier", "cholesky", "elimination", "pyamg"]


def pseudoinverse(matrix):
    return np.linalg.pinv(matrix.toarray(), 1e-13, hermitian=True)


def assert_close(x, expected, rtol=1e-6):
    assert np.linalg.norm(x - expected) <= rtol * np.linalg.norm(expected)


@pytest.mark.parametrize("name", meshes.MATRICES)
def test_every_strategy_gives_the_least_squares_solution(name):
    matrix = meshes.MATRICES[name]()
    before = matrix.copy()
    b = R(0).normal(size=(matrix.shape[0], 3))
    expected = pseudoinverse(matrix) @ b
    for strategy in STRATEGIES:
        solver = LaplacianSolver.from_matrix(matrix, strategy=strategy)
        x = solver.solve(b, 1e-9, project=True)
        assert_close(x, expected)
        assert_close(matrix @ x, matrix @ expected, 2e-9)
        assert strategy != "cholesky" or solver.iterations <= 2
    assert np.array_equal(matrix.data, before.data)


@pytest.mark.parametrize("name", sorted(set(meshes.MATRICES) - {"mass in three dimensions"}))
@pytest.mark.parametrize("options", [{}, {"strategy": "elimination"}, {"epsilon": 0.5, "seed": 0}])
def test_the_preconditioner_is_symmetric_and_speeds_up_scipy(name, options):
    matrix = meshes.MATRICES[name]()
    if matrix.data.min() > 0:  # It would be read as an adjacency matrix.
        signs = sparse.diags_array(R(0).choice([-1.0, 1.0], matrix.shape[0]))
        matrix = signs @ matrix @ signs
    inverse = preconditioner(matrix, **options)
    x, y = R(1).normal(size=(2, matrix.shape[0]))
    assert x @ (inverse @ y) == pytest.approx(y @ (inverse @ x), rel=1e-6)
    b = matrix @ x
    found, failed = cg(matrix, b, rtol=1e-8, maxiter=400 if options else 40, M=inverse)
    assert not failed
    assert_close(matrix @ found, b, 1e-7)


@pytest.mark.parametrize("has_identity_rows", [False, True])
def test_fixed_values_and_a_guess(has_identity_rows):
    stiffness = meshes.crumpled_sheet(600).stiffness()
    dense = stiffness.toarray()
    fixed = np.arange(0, len(dense), 25)
    free = np.setdiff1d(np.arange(len(dense)), fixed)
    values, b = R(0).normal(size=(len(fixed), 10)), R(1).normal(size=(len(dense), 10))
    expected = np.empty(b.shape)
    expected[fixed] = values
    inflow = b[free] - dense[np.ix_(free, fixed)] @ values
    expected[free] = np.linalg.solve(dense[np.ix_(free, free)], inflow)
    if has_identity_rows:
        dense[fixed] = np.eye(len(dense))[fixed]
    solver = LaplacianSolver(sparse.coo_array(dense), fixed=fixed, strategy="multigrid")
    assert_close(solver.solve(b, values=values), expected)
    cold = solver.iterations
    assert_close(solver.solve(b, values=values, x0=expected + 1e-6 * b), expected)
    assert solver.iterations < 0.6 * cold


def test_right_angles_leave_strays_that_change_nothing():
    side = 15
    corner = np.arange(side**2).reshape(side, side)[:-1, :-1].ravel()
    cells = np.vstack([corner[:, None] + [0, 1, side], corner[:, None] + [side + 1, side, 1]])
    turn = np.linalg.qr(R(0).normal(size=(2, 2)))[0]
    stiffness = Mesh(np.indices((side, side)).reshape(2, -1).T @ turn / 7, cells).stiffness()
    assert 0 < sparse.triu(stiffness, 1).max() < 1e-13
    b = R(1).normal(size=side**2)
    assert_close(LaplacianSolver(stiffness).solve(b, project=True), pseudoinverse(stiffness) @ b)
    with pytest.raises(ValueError, match="does not sum to zero"):
        LaplacianSolver(stiffness).solve(b)


@pytest.mark.parametrize("dtype", [np.float32, float])
def test_row_sums_from_float32_are_round_off(dtype):
    stiffness = meshes.crumpled_sheet(400).stiffness()
    b = R(0).normal(size=stiffness.shape[0])
    x = LaplacianSolver(stiffness.astype(np.float32).astype(dtype)).solve(b, project=True)
    assert_close(x, pseudoinverse(stiffness) @ b, 1e-4)


def indefinite_matrices():
    mesh = meshes.crumpled_sheet(600)
    stiffness, mass = mesh.stiffness(), mesh.mass()
    yield stiffness - 5 * mass
    yield meshes.with_a_boundary(stiffness - 300 * mass)
    drop = np.zeros((mass.shape[0], 1))
    drop[[0, 1]] = [[1], [-1]]
    resistance = (drop.T @ pseudoinverse(stiffness) @ drop).item()
    yield stiffness - sparse.csr_array(1.2 / resistance * drop @ drop.T)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_an_indefinite_matrix_is_told_so(strategy):
    for matrix in indefinite_matrices():
        assert np.linalg.eigvalsh(matrix.toarray())[0] < -1e-6
        b = matrix @ R(0).normal(size=matrix.shape[0])
        # A strategy that was asked for by name may simply stall.
        is_certain = strategy in ("auto", "cholesky")
        with pytest.raises(ValueError if is_certain else (ValueError, RuntimeError)) as caught:
            LaplacianSolver(matrix, strategy=strategy).solve(b)
        assert "indefinite" in str(caught.value)
        if is_certain:
            with pytest.raises(ValueError, match=r"indefinite.*spsolve"):
                preconditioner(matrix, strategy=strategy)


def test_the_cure_for_an_indefinite_matrix():
    matrix = next(indefinite_matrices())
    x = R(0).normal(size=matrix.shape[0])
    assert_close(spsolve(matrix, matrix @ x), x)


@pytest.mark.parametrize("call", [LaplacianSolver, LaplacianSolver.from_matrix, preconditioner])
def test_negated_and_asymmetric_matrices_are_told_so(call):
    for name in "cotangents", "long step", "boundary":
        matrix = meshes.MATRICES[name]()
        with pytest.raises(ValueError, match="negated"):
            call(-matrix)
        with pytest.raises(ValueError, match="not symmetric"):
            call(sparse.diags_array(1 / matrix.diagonal()) @ matrix)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_another_null_vector_never_gives_a_wrong_answer(strategy):
    stiffness = meshes.sphere(3).stiffness()
    scale = sparse.diags_array(R(0).uniform(1, 1.2, stiffness.shape[0]))
    with pytest.raises((ValueError, RuntimeError), match=r"singular|converge"):
        LaplacianSolver(scale @ stiffness @ scale, strategy=strategy).solve(scale.diagonal())


@settings(max_examples=40)
@given(st.integers(2, 30), st.integers(0, 2**32 - 1), st.floats(0.05, 1))
def test_any_small_definite_matrix_is_solved(n, seed, density):
    rng = R(seed)
    root = rng.normal(size=(n, n)) * (rng.random((n, n)) < density)
    matrix = root @ root.T + np.diag(10 ** rng.uniform(-3, 1, n))
    b = rng.normal(size=n)
    x = LaplacianSolver.from_matrix(sparse.csr_array(matrix)).solve(b)
    assert_close(matrix @ x, b, 1e-8)
