"""Products through the tree, against the dense kernel."""

import numpy as np
import pytest
from scipy import linalg
from scipy.sparse import csgraph

from sparsify import (
    KernelGraph,
    LaplacianSolver,
    laplacian_eigenpairs,
    set_threads,
    sparsify,
    spectral_error,
)
from sparsify._graph.base import AnchorPaths
from sparsify._graph.passes import Passes
from sparsify._runtime.lanes import as_panel
from sparsify._sparsifier import stand_ins as operands
from sparsify._unformed import tiled
from sparsify._unformed.kernel.polynomials import polynomials
from sparsify._unformed.loops.box_plans import DROPPED, LEAST_COUPLING, STEPS_PER_DOUBLING

from .. import oracle
from ..families import in_turn
from .trees import KERNELS, KINDS, hard_points, through_the_tree

R = np.random.default_rng
pytestmark = pytest.mark.usefixtures("small_boxes")


def weights_behind(multiply, n):
    units = [(AnchorPaths.none(n), as_panel(np.eye(n)[:, at : at + 8])) for at in range(0, n, 8)]
    matrix = -np.hstack(multiply(units))[:, :n]
    np.fill_diagonal(matrix, 0)
    return matrix


def degrees_of_jobs(plan):
    return {
        int(each) for part in plan._parts for jobs, *_ in plan._jobs(part) for each in jobs[:, 2]
    }


def test_the_polynomials_keep_their_bounds():
    found, errors = polynomials(2)
    assert errors[-1, -1] < 1e-13 < errors[-1, -2]  # The degrees stop at round-off.
    for step in range(150, len(errors), 7):
        s = LEAST_COUPLING * 2 ** (step / STEPS_PER_DOUBLING) * np.linspace(-1, 1, 101)
        values = np.polynomial.polynomial.polyval(s, found.coefficients[step].T)
        worst = np.abs(values / np.exp(s) - 1).max(axis=1)
        assert (worst <= errors[step] * (1 + 1e-9) + 1e-14).all()
        assert (errors[step] <= 2 * worst + 1e-14).all()


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("kind", KINDS)
def test_the_operator_is_exact_but_for_round_off(kind, kernel, monkeypatch):
    monkeypatch.delattr(tiled._TiledPart, "_tiles")
    graph, weights = through_the_tree(hard_points(kind, R(0)), kernel, 1.0)
    x = R(1).normal(size=(400, 3))
    expected = np.einsum("ij,ijk->ik", weights, x[:, None] - x)
    for found in graph.laplacian() @ x, (graph.laplacian() @ x[:, 0])[:, None]:
        errors = np.abs(found - expected[:, : found.shape[1]]).max(axis=1)
        assert (errors <= 1e-11 * weights.sum(axis=1) + 1e-320).all()


@pytest.mark.parametrize(
    ("kind", "kernel"),
    [*((kind, "rbf") for kind in KINDS), ("weak cuts", "laplacian"), ("gaussian", "self-tuning")],
)
@pytest.mark.parametrize("gamma", in_turn([4.0, 8.0], 0, 2))
def test_a_rough_product_is_within_its_tolerance(kind, kernel, gamma):
    graph, weights = through_the_tree(hard_points(kind, R(2), 240), kernel, gamma)
    opened = graph._open(Passes())
    near = operands.operand_of(opened, R(3), 0.02).graph
    assert near.product_error == 0.02
    assert kind == "components" or DROPPED in degrees_of_jobs(near._plan)  # Its blobs are tight.
    if gamma == 4:  # At 8, polynomials pay on few of these small sets.
        assert kernel != "rbf" or kind == "copies" or max(degrees_of_jobs(near._plan)) > 0
    found = weights_behind(near.multiply, 240) / opened.scale
    excess = weights_behind(lambda units: list(map(near._plan.multiply_excess, units)), 240)
    noise = 1e-14 * np.maximum.outer(*2 * [weights.max(axis=1)])
    assert (np.abs(found - weights) <= 0.01 * weights + excess / opened.scale + noise).all()
    if kind in ("gaussian", "far from the origin", "copies") and kernel == "rbf":
        ours, theirs = (csgraph.laplacian(x)[1:, 1:] for x in (found, weights))
        assert 0 < np.abs(linalg.eigvalsh(ours, theirs) - 1).max() <= 0.02


def test_dropping_too_much_fails_its_certificate(monkeypatch):
    monkeypatch.setattr("sparsify._unformed.kernel.tree_graph._NEGLIGIBLE_SCORES", [1e5])
    opened = through_the_tree(hard_points("gaussian", R(0), 240), gamma=1.0)[0]._open(Passes())
    assert operands.operand_of(opened, R(0), 0.02).graph is opened


@pytest.mark.parametrize("kind", in_turn(["gaussian", "weak cuts", "nested cuts"], 0, 2))
def test_the_measured_error_keeps_its_precision(kind, monkeypatch):
    graph, weights = through_the_tree(hard_points(kind, R(4), 240), gamma=1.0)
    monkeypatch.delattr(tiled._TiledPart, "_tiles")
    sample = sparsify(graph, epsilon=0.8, seed=0)
    found, (lower, upper) = spectral_error(graph, sample, seed=0), oracle.extremes(weights, sample)
    assert 0.2 <= lower <= found.lower <= 1.004 * lower
    assert upper / 1.004 <= found.upper <= upper <= 1.8


@pytest.mark.parametrize("kernel", KERNELS)
def test_solutions_and_eigenvectors_keep_their_tolerances(kernel, monkeypatch):
    graph, weights = through_the_tree(R(5).uniform(0, 12, (500, 2)), kernel, 2.0)
    monkeypatch.delattr(tiled._TiledPart, "_tiles")
    laplacian, b = csgraph.laplacian(weights), R(6).normal(size=500)
    b -= b.mean()
    x = LaplacianSolver(graph).solve(b, 1e-10)
    assert np.linalg.norm(laplacian @ x - b) <= 1e-10 * np.linalg.norm(b)
    expected = linalg.eigvalsh(csgraph.laplacian(weights, normed=True))[:4]
    values, _ = laplacian_eigenpairs(graph, 4, normalized=True, seed=0)
    np.testing.assert_allclose(values, expected, 1e-6, 1e-13)


def test_a_product_is_the_same_on_any_number_of_threads():
    x = R(0).normal(size=(6000, 2))
    operator = KernelGraph(x).laplacian()
    expected, before = operator @ x, set_threads(1)
    try:
        np.testing.assert_array_equal(KernelGraph(x).laplacian() @ x, expected)
    finally:
        set_threads(before)


@pytest.mark.parametrize("purpose", ["counting", "resampling", "planning", "multiplying"])
def test_each_pass_shows_progress_and_can_be_interrupted(purpose, monkeypatch):
    def interrupt(self, share, text):
        if purpose in text:
            raise KeyboardInterrupt

    graph, weights = through_the_tree(hard_points("gaussian", R(7), 240), gamma=1.0)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("sparsify._runtime.progress.Progress.advance", interrupt)
        sparsify(graph, epsilon=0.8, seed=0)
    assert oracle.epsilon(weights, sparsify(graph, epsilon=0.8, seed=0)) <= 0.8
