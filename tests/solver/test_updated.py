"""A solver for new values on the same pattern."""

import pickle

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from benchmarks.graphs import lattice
from sparsify import LaplacianSolver
from sparsify._solver import builder, fill, preconditioners

from .. import composed, meshes, oracle

R = np.random.default_rng


def count_calls(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *a, **k: calls.append(1) or original(*a, **k))
    return calls


@pytest.mark.parametrize("strategy", ["auto", "multigrid", "cholesky", "elimination", "pyamg"])
def test_each_update_is_solved_and_leaves_the_old_solver_alone(strategy):
    pattern = sparse.block_diag([lattice((14, 15)), lattice((5, 5, 4))], format="csr")
    b = composed.balanced(pattern, R(0).normal(size=pattern.shape[0]))
    first = solver = LaplacianSolver(pattern, strategy=strategy)
    before = first.solve(b)
    for seed, decades in enumerate([0.01, 2, 6, 0]):
        adjacency = composed.spread(pattern, R(seed), decades) * 10.0 ** (20 * seed)
        solver = pickle.loads(pickle.dumps(solver.updated(adjacency)))
        expected = np.linalg.pinv(oracle.laplacian(adjacency), 1e-13, hermitian=True) @ b
        assert np.linalg.norm(solver.solve(b) - expected) <= 1e-6 * np.linalg.norm(expected)
    assert np.allclose(first.solve(b), before)


def test_fixed_nodes_their_values_and_the_weight_carry_over():
    graph = nx.path_graph("abc")
    nx.set_edge_attributes(graph, 1.0, "flow")
    solver = LaplacianSolver(graph, weight="flow", fixed={"a": 0.0, "c": 4.0})
    graph.edges["b", "c"]["flow"] = 3.0
    assert solver.updated(graph).solve() == pytest.approx([0, 3, 4])
    assert solver.solve() == pytest.approx([0, 2, 4])


def test_a_matrix_is_read_as_the_first_was_whatever_its_signs_become():
    mesh = meshes.crumpled_sheet(300)
    solver = LaplacianSolver.from_matrix(mesh.mass())
    b = R(0).normal(size=len(mesh.vertices))
    for reach in 1e-9, 1, 100, 101, 1e-9:
        matrix = meshes.smoothing_step(mesh, reach)
        solver = solver.updated(matrix)
        assert np.allclose(solver.solve(b, 1e-10), np.linalg.solve(matrix.toarray(), b))


def test_other_edges_are_solved_and_other_nodes_refused():
    solver = LaplacianSolver(nx.path_graph(4), fixed={0: 0.0, 3: 3.0})
    assert solver.updated(nx.complete_graph(4)).solve() == pytest.approx([0, 1.5, 1.5, 3])
    for other in nx.path_graph(3), nx.path_graph(5), nx.path_graph([3, 2, 1, 0]):
        with pytest.raises(ValueError, match="make a new LaplacianSolver"):
            solver.updated(other)


def test_a_factor_is_shaped_once_though_the_heaviest_node_moves(monkeypatch):
    orderings = count_calls(monkeypatch, fill, "_minimum_degree")
    pattern = lattice((130, 130))
    b = composed.balanced(pattern, R(0).normal(size=pattern.shape[0]))
    solver = LaplacianSolver(pattern)
    for seed, decades in enumerate([3, 4, 6, 5]):
        adjacency = composed.spread(pattern, R(seed), decades)
        solver = solver.updated(adjacency)
        residual, floor = composed.residual_and_floor(adjacency, solver.solve(b), b)
        assert residual <= max(1e-8, floor)
    assert (solver.strategy, solver.iterations, len(orderings)) == ("cholesky", 1, 1)


def test_a_preconditioner_is_kept_until_the_weights_have_drifted(monkeypatch):
    pattern = lattice((30, 30, 30))
    b = composed.balanced(pattern, R(0).normal(size=pattern.shape[0]))
    monkeypatch.setattr("sparsify._solver.system.STRATEGIES", preconditioners.STRONG_STRATEGIES)
    builds = count_calls(monkeypatch, builder.Builder, "build")
    solver = LaplacianSolver(pattern)
    solver.solve(b)
    counts = []
    for step in range(1, 9):
        adjacency = composed.spread(pattern, R(0), 0.15 * step)
        solver = solver.updated(adjacency)
        assert composed.residual_and_floor(adjacency, solver.solve(b), b)[0] <= 1e-8
        counts.append(len(builds))
    assert counts[0] == 1
    assert 1 < counts[-1] < 5


def test_the_exact_factor_is_exact_on_widely_ranging_weights():
    adjacency = composed.spread(lattice((100, 100)), R(0), 12)
    solver = LaplacianSolver(adjacency, fixed={0: 0.0, 9999: 1.0}, strategy="cholesky")
    x = solver.solve()
    assert solver.iterations <= 4
    assert np.allclose((adjacency @ x / adjacency.sum(axis=1))[1:-1], x[1:-1], atol=1e-9)
