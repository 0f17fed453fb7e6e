"""Laplacian and SDDM matrices as input, and fixed node values."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.linalg import block_diag

from sparsify import LaplacianSolver

from .. import composed, families, oracle
from .test_solver import STRATEGIES

RNG = np.random.default_rng


def sddm(rng):
    """Grounded at a few nodes, beside a singular component and a lone diagonal entry."""
    laplacian = oracle.laplacian(families.power_law(300, rng) * families.kernel(300, rng) ** 0.05)
    excess = rng.random(300) * (rng.random(300) < 0.05)
    return block_diag(laplacian + np.diag(excess), oracle.laplacian(0.1 * families.clique(30)), 7)


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("form", [np.array, sparse.csr_array, sparse.csc_matrix, sparse.lil_array])
def test_an_sddm_matrix(form, strategy):
    matrix = sddm(RNG(0))
    b = matrix @ RNG(1).normal(size=(len(matrix), 3))
    x = LaplacianSolver(form(matrix), strategy=strategy).solve(b, 1e-10)
    np.testing.assert_allclose(x, np.linalg.pinv(matrix, 1e-12, hermitian=True) @ b, atol=1e-7)


@pytest.mark.parametrize("shift", [1e-11, 1e-6, 1e6])
def test_a_small_shift_is_not_taken_for_round_off(shift):
    laplacian = nx.laplacian_matrix(nx.cycle_graph(500)).astype(float)
    matrix = laplacian + shift * sparse.eye_array(500)
    x = LaplacianSolver(matrix).solve(np.ones(500), 1e-3)
    np.testing.assert_allclose(x, 1 / (matrix[0, 0] - 2), rtol=1e-3)


@pytest.mark.parametrize("casts", [[float], [np.float32], [np.float32, float]])
def test_round_off_on_the_diagonal_leaves_a_laplacian_singular(casts):
    laplacian = exact = oracle.laplacian(families.kernel(200, RNG(0)))
    for cast in casts:
        laplacian = laplacian.astype(cast)
    solver, x = LaplacianSolver(laplacian), np.arange(200) - 99.5
    np.testing.assert_allclose(solver.solve(exact @ x), x, atol=1e-3)
    with pytest.raises(ValueError, match="does not sum to zero"):
        solver.solve(np.ones(200))


def test_the_residual_is_that_of_the_matrix_as_given():
    grid = composed.spread(composed.grid_2d(2500, None), RNG(0), 1)
    matrix = sparse.csr_array(sparse.csgraph.laplacian(grid), dtype=np.float32)[50:, 50:]
    b = np.ones(2450)
    x = LaplacianSolver(matrix).solve(b)
    assert np.linalg.norm(matrix.astype(float) @ x - b) <= 1e-8 * np.linalg.norm(b)


def test_a_large_matrix_assembled_from_elements():
    edges = sparse.triu(composed.grid_2d(20_000, None), format="coo")
    u, v, ones = edges.row, edges.col, np.ones(edges.nnz)
    entries = np.r_[ones, ones, -ones, -ones, 1, 0]
    matrix = sparse.coo_array((entries, (np.r_[u, v, u, v, 5, 9], np.r_[u, v, v, u, 5, 0])))
    b = RNG(0).normal(size=matrix.shape[0])
    assert np.linalg.norm(matrix @ LaplacianSolver(matrix).solve(b) - b) <= 1e-8 * np.linalg.norm(b)


def test_a_diagonal_matrix():
    solver = LaplacianSolver.from_matrix(np.diag([2.0, 4.0, 0.0]))
    np.testing.assert_allclose(solver.solve([1, 1, 0]), [0.5, 0.25, 0])


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[2, 3], [3, -5]], "row 1 has -5 on the diagonal, so the matrix is indefinite"),
        ([[2, -1], [-1, 0]], "row 1 has 0 on the diagonal"),
        ([[2, -1], [-1, np.nan]], "row 1 has nan"),
        ([[2, -1], [-1, np.inf]], "row 1 has inf"),
        ([[2, -1], [-0.5, 2]], "not symmetric"),
    ],
)
def test_other_matrices_are_refused(matrix, message):
    with pytest.raises(ValueError, match=message):
        LaplacianSolver.from_matrix(np.array(matrix))


@pytest.mark.parametrize("matrix", [[[2, 3], [3, 5]], [[2, -1], [-1, 0.9]]])
def test_definite_matrices_need_not_be_dominant(matrix):
    x = LaplacianSolver.from_matrix(np.array(matrix)).solve([1, 2])
    np.testing.assert_allclose(x, np.linalg.solve(matrix, [1, 2]))


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("is_sddm", [False, True])
def test_fixed_values_with_sources(is_sddm, strategy):
    rng = RNG(0)
    graph = families.power_law(300, rng)
    matrix = oracle.laplacian(graph) + np.diag(is_sddm * rng.random(300))
    fixed, values, b = (
        rng.permutation(300)[:20],
        rng.normal(size=(20, 9)),
        rng.normal(size=(300, 9)),
    )
    solver = LaplacianSolver(matrix if is_sddm else graph, fixed=fixed, strategy=strategy)
    x = solver.solve(b, values=values)
    matrix[fixed], b[fixed] = np.eye(300)[fixed], values
    np.testing.assert_allclose(x, np.linalg.solve(matrix, b), atol=1e-6)
    assert np.array_equal(x[fixed], values)


def test_interpolation_on_a_large_shuffled_path():
    order = RNG(0).permutation(20_000)
    path = composed.from_edges(20_000, order[:-1], order[1:])
    x = LaplacianSolver(path, fixed={order[0]: 0, order[-1]: 19_999}).solve()
    np.testing.assert_allclose(x[order], np.arange(20_000), atol=1e-4)


def test_label_propagation():
    club = nx.relabel_nodes(nx.karate_club_graph(), str)
    shares = LaplacianSolver(club, weight=None, fixed={"0": [1, 0], "33": [0, 1]}).solve()
    np.testing.assert_allclose(shares.sum(axis=1), 1)
    in_second_club = [name == "Officer" for _, name in club.nodes(data="club")]
    assert (shares.argmax(axis=1) == in_second_club).sum() == 33


@given(
    st.sampled_from([families.narrow_kernel, families.wild_weights, families.nested_clusters]),
    st.integers(0, 2**32),
    st.sampled_from(["auto", "multigrid", "elimination"]),
)
def test_barely_attached_nodes_get_their_right_values(family, seed, strategy):
    graph = family(9, RNG(seed))
    graph = np.maximum(graph * (graph > 1e-250), 1e-250 * composed.path(9).toarray())
    x = LaplacianSolver(graph, fixed={7: 1.0, 8: 3.0}, strategy=strategy).solve()
    np.testing.assert_allclose(x, oracle.rational_interpolation(graph, [1.0, 3.0]), atol=1e-6)


def test_a_component_with_no_fixed_node():
    solver = LaplacianSolver(nx.Graph(["ab", "cd"]), fixed={"a": 5})
    with pytest.warns(RuntimeWarning, match="2 nodes, such as 'c', are not connected"):
        np.testing.assert_allclose(solver.solve(), [5, 5, 0, 0])
    np.testing.assert_allclose(solver.solve([0, 1, 1, -1]), [5, 6, 0.5, -0.5])


def test_a_mask_and_all_nodes_fixed():
    path = nx.path_graph(3)
    x = LaplacianSolver(path, fixed=np.array([True, False, True])).solve(values=[1, 3])
    np.testing.assert_allclose(x, [1, 2, 3])
    assert LaplacianSolver(path, fixed=[2, 0, 1]).solve(values=[7, 8, 9]).tolist() == [8, 9, 7]


@pytest.mark.parametrize(
    ("fixed", "arguments", "message"),
    [
        ([9], {}, "9 is not a node"),
        ([0, 0], {}, "fixed twice"),
        (0, {}, r"pass \[0\]"),
        ([0], {}, "needs b, or values="),
        (None, {"values": [1]}, "pass fixed="),
        ([0], {"values": [1, 2]}, r"values must have shape \(1,\)"),
        ({0: np.nan}, {}, "NaN"),
        ({0: "cat"}, {}, "real numbers"),
        ([0], {"b": np.ones((3, 2)), "values": np.ones((1, 3))}, "2 columns but values has 3"),
    ],
)
def test_bad_fixed_values(fixed, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        LaplacianSolver(nx.path_graph(3), fixed=fixed).solve(**arguments)
