"""The solver converges on hard graphs, whatever it starts with, and says what it did."""

import pickle
import re
import warnings
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from sparsify import LaplacianSolver, effective_resistances
from sparsify._solver import conjugate_gradient, elimination, multigrid, preconditioners

from .. import composed, families, oracle

RNG = np.random.default_rng


def assert_converges(adjacency, solver=None, columns=()):
    """To 1e-8, or else to what float64 allows, with a warning that has the true figure."""
    b = composed.balanced(adjacency, RNG(0).normal(size=(adjacency.shape[0], *columns)))
    solver = solver or LaplacianSolver(adjacency)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        x = solver.solve(b)
    first = (slice(None), *[0] * len(columns))
    residual, floor = composed.residual_and_floor(adjacency, x[first], b[first])
    if caught:
        (reported,) = re.findall(r"residual is (\S+),", str(caught[0].message))
        assert residual <= floor
        assert float(reported) == pytest.approx(residual, rel=0.1)
    else:
        assert residual <= 1e-8
    return solver


@pytest.mark.parametrize("seed", range(240 if families.IS_FULL else 48))
def test_composed_graphs(seed):
    assert_converges(composed.composed(seed, 100_000 if families.IS_FULL else 4000))


@pytest.mark.parametrize("strategy", ["multigrid", "elimination"])
@pytest.mark.parametrize("seed", range(12, 24))
def test_composed_graphs_by_one_strategy(seed, strategy):
    adjacency = composed.composed(seed, 2000)
    assert_converges(adjacency, LaplacianSolver(adjacency, strategy=strategy))


@pytest.mark.parametrize(
    "name",
    "ogbl-ddi tolokers ca-HepPh fly-larva facebook_combined mouse-connectome usairport-2010 "  # noqa: SIM905
    "sfhh-contacts wing power".split(),
)
def test_real_graphs(name, real_graph):
    assert_converges(sparse.csr_array(real_graph(name), dtype=float))


@pytest.mark.parametrize("kind", [composed.path, composed.tree])
def test_weights_near_the_anchoring_threshold_take_few_iterations(kind, monkeypatch):
    monkeypatch.setattr(conjugate_gradient, "MAX_ITERATIONS", 4)
    assert_converges(composed.spread(kind(30_000, RNG(1)), RNG(0)))


@given(
    st.sampled_from(families.FAMILIES),
    st.integers(0, 2**32),
    st.sampled_from(preconditioners.STRATEGIES),
)
def test_every_strategy_bounds_the_error_in_energy(family, seed, strategy):
    graph = family(40, RNG(seed))
    u, v, _ = oracle.edges_of(graph)
    edge = RNG(seed).integers(len(u))
    b = np.zeros(len(graph))
    b[[u[edge], v[edge]]] = graph[u[edge], v[edge]] ** 0.5 * np.array([1, -1])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        x = LaplacianSolver(graph, strategy=strategy).solve(b)
    rounding = 1e-14 * np.abs(b * x).sum()
    assert b @ x == pytest.approx(oracle.scores(graph)[edge], rel=1e-7, abs=rounding)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("family", [families.narrow_kernel, families.wild_weights])
def test_currents_into_nodes_on_all_scales(family, seed):
    graph = family(250, RNG(seed))
    adjacency = sparse.csr_array(graph * (graph > 1e-130))
    assert_converges(adjacency)


def expander(n, degree):
    return composed.from_edges(n, *RNG(0).integers(n, size=(2, n * degree // 2)))


@pytest.mark.parametrize(
    ("adjacency", "strategy"),
    [
        (expander(5000, 40), "diagonal"),
        (composed.chain_of_cliques(5000, RNG(0)), "cholesky"),
        (composed.tree(20_000, RNG(0)), "diagonal"),
        (composed.product(composed.tree(5000, RNG(2)), composed.path(2)), "elimination"),
        (composed.product(composed.grid_2d(10_000, None), families.clique(3)), "multigrid"),
    ],
)
def test_the_choice_suits_the_graph_and_is_explained(adjacency, strategy):
    solver = assert_converges(adjacency)
    assert solver.strategy == strategy
    assert re.search(rf"strategy='{strategy}' with .+, because .+", repr(solver))


def test_many_right_hand_sides_repay_a_longer_set_up():
    adjacency = expander(1500, 300)
    assert assert_converges(adjacency).strategy == "diagonal"
    assert assert_converges(adjacency, columns=(400,)).strategy == "cholesky"


def test_a_solver_that_is_used_again_and_again_takes_the_longer_set_up():
    adjacency = expander(400, 60)
    solver = assert_converges(adjacency)
    assert solver.strategy == "diagonal"
    assert "cholesky" in [assert_converges(adjacency, solver).strategy for _ in range(40)]


def shuffled(adjacency):
    order = RNG(0).permutation(adjacency.shape[0])
    return adjacency[order][:, order]


def test_a_mesh_that_is_numbered_in_order_wastes_no_iterations():
    adjacency = composed.grid_2d(40_000, None)
    auto, cycle = (LaplacianSolver(adjacency, strategy=each) for each in ("auto", "multigrid"))
    assert auto.strategy == "multigrid"
    assert (
        assert_converges(adjacency, auto).iterations
        == assert_converges(adjacency, cycle).iterations
    )


def test_numbers_in_order_do_not_deter_the_diagonal_where_it_is_quick():
    mesh = sparse.csgraph.laplacian(composed.grid_2d(40_000, None)).tocsr()
    islands = sparse.csgraph.laplacian(sparse.block_diag([families.clique(8)] * 3000)).tocsr()
    for matrix in mesh + sparse.identity(40_000, format="csr"), islands:
        solver, b = LaplacianSolver(matrix), matrix @ RNG(0).normal(size=matrix.shape[0])
        assert np.linalg.norm(matrix @ solver.solve(b) - b) <= 1e-8 * np.linalg.norm(b)
        assert solver.strategy == "diagonal"


def test_a_hub_that_hides_a_long_path_stalls_the_diagonal():
    hubs = np.full((3, 20_000), 1e-5)
    adjacency = sparse.block_array([[None, hubs], [hubs.T, composed.path(20_000)]], format="csr")
    solver = LaplacianSolver(adjacency := shuffled(adjacency))
    assert solver.strategy == "diagonal"
    assert "diagonal was too slow" in repr(assert_converges(adjacency, solver))


def test_a_change_of_strategy_keeps_the_iterate():
    adjacency = shuffled(composed.grid_2d(40_000, None))
    b = composed.balanced(adjacency, RNG(0).normal(size=40_000))
    auto, diagonal, cycle = (
        LaplacianSolver(adjacency, strategy=each) for each in ("auto", "diagonal", "multigrid")
    )
    for solver in (auto, diagonal, cycle):
        solver.solve(b)
    shared = np.isclose(auto.residuals, diagonal.residuals[: auto.iterations + 1]).argmin()
    assert auto.strategy == "multigrid"
    assert 8 <= shared < diagonal.iterations / 10
    assert auto.residuals[shared] < 0.9 * cycle.residuals[1]  # A fresh start would equal it.


@pytest.mark.parametrize("tail", [composed.path(400), composed.tree(400, RNG(1))])
def test_a_tail_costs_no_iterations(tail):
    body = expander(6000, 16)
    adjacency = sparse.block_diag([body, tail], "csr") + composed.from_edges(
        6400, *np.c_[[0, 6000]]
    )
    solver = assert_converges(adjacency)
    assert solver.strategy == "diagonal"
    assert solver.iterations <= assert_converges(body).iterations + 4


def test_hypercubes_need_no_set_up():
    adjacency = composed.path(2)
    for _ in range(13):
        adjacency = composed.product(adjacency, composed.path(2))
    solver = assert_converges(adjacency)
    assert (solver.strategy, solver.iterations) == ("diagonal", 14)  # Its distinct eigenvalues.


@pytest.mark.parametrize("strategy", ["sparsifier", "multigrid", "elimination"])
@pytest.mark.parametrize("decades", [0, 30])
def test_nodes_in_no_useful_order(strategy, decades):
    pieces = [composed.grid_2d(4900, None) * 10.0 ** (-decades * at / 3) for at in range(4)]
    adjacency = sparse.block_diag(pieces, "csr")
    adjacency += composed.from_edges(19_600, *np.c_[[0, 4900]]) * 10.0**-decades
    order = RNG(0).permutation(19_600)
    adjacency = adjacency[order][:, order]
    assert_converges(adjacency, LaplacianSolver(adjacency, strategy=strategy))


@pytest.fixture
def useless_multigrid(monkeypatch):
    def operator(self, narrow=False):
        return lambda b, x: np.multiply(b.T, self.inverse_diagonal, out=x.T)

    monkeypatch.setattr(multigrid.Multigrid, "operator", operator)


def test_stalled_multigrid_falls_back(useless_multigrid):
    adjacency = composed.product(composed.grid_2d(16_000, None), families.clique(4))
    solver = LaplacianSolver(adjacency)
    assert "multigrid was too slow" in repr(assert_converges(adjacency, solver))


def test_scores_fall_back_too(useless_multigrid, monkeypatch):
    monkeypatch.setattr(conjugate_gradient, "MAX_ITERATIONS", 300)
    resistances = effective_resistances(composed.path(5000), seed=0)
    np.testing.assert_allclose(resistances.data, 1)


def test_if_all_fail_the_error_has_the_residual(monkeypatch):
    monkeypatch.setattr(conjugate_gradient, "MAX_ITERATIONS", 2)
    monkeypatch.setattr(preconditioners, "STRATEGIES", ("diagonal", "multigrid", "elimination"))
    with pytest.raises(RuntimeError, match=r"residual of \d\.\de-0\d.*ill-conditioned"):
        assert_converges(composed.grid_3d(8000, None))


def test_a_forced_strategy_is_kept(monkeypatch):
    monkeypatch.setattr(conjugate_gradient, "MAX_ITERATIONS", 100)
    solver = LaplacianSolver(composed.path(3000), strategy="diagonal")
    with pytest.raises(RuntimeError, match='pass "auto"'):
        assert_converges(composed.path(3000), solver)
    assert "because it was asked for" in repr(solver)


def test_strategies_that_cannot_be_had():
    with pytest.raises(ValueError, match="strategy must be 'auto', 'diagonal'"):
        LaplacianSolver(composed.path(3), strategy="lu")
    with pytest.raises(ValueError, match=r"entries, more than the limit.*elimination"):
        LaplacianSolver(expander(50_000, 8), strategy="cholesky")


def test_elimination_goes_on_when_its_arrays_run_full(monkeypatch):
    calls = set()
    for name in "_pack_lists", "_grow_factor":
        method = getattr(elimination.Elimination, name)
        monkeypatch.setattr(elimination.Elimination, name, lambda x, f=method: calls.add(f) or f(x))
    monkeypatch.setattr(elimination, "_ROOM_TO_GROW", 1)
    adjacency = expander(3000, 8)
    assert_converges(adjacency, LaplacianSolver(adjacency, strategy="elimination"))
    assert len(calls) == 2


def test_a_solver_can_be_pickled_and_shared_by_threads():
    adjacency = composed.grid_2d(20_000, None)
    solver = pickle.loads(pickle.dumps(assert_converges(adjacency)))
    b = composed.balanced(adjacency, RNG(0).normal(size=(adjacency.shape[0], 3)))
    with ThreadPoolExecutor(3) as pool:
        for x, column in zip(pool.map(solver.solve, b.T), b.T, strict=True):
            assert composed.residual_and_floor(adjacency, x, column)[0] <= 1e-8


def test_repeated_solves_on_a_mesh_move_to_a_sparse_factor():
    laplacian = nx.laplacian_matrix(nx.grid_2d_graph(240, 240))
    solver, b = LaplacianSolver(laplacian), RNG(0).normal(size=240**2)
    b -= b.mean()
    solver.solve(b)
    assert "exact" not in repr(solver)
    for _ in range(80):
        x = solver.solve(b)
    assert "exact sparse factor" in repr(solver) and solver.iterations <= 2
    assert np.linalg.norm(laplacian @ x - b) <= 1e-8 * np.linalg.norm(b)
