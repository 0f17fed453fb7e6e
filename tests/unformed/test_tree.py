"""Kernel graphs whose edges are drawn through the tree, against dense oracles."""

import json
import pickle
from itertools import product

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy import linalg
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist

from sparsify import KernelGraph, Sparsifier, set_threads, sparsify, spectral_error
from sparsify._cli import main
from sparsify._graph.passes import Passes
from sparsify._solver.system import System
from sparsify._sparsifier.scores.draws import draw_in_a_pass
from sparsify._sparsifier.scores.scorer import Embedding, Scorer
from sparsify._unformed import tiled
from sparsify._unformed.loops.exponential import ROUGH_ERROR, exponentiate

from .. import oracle
from ..families import IS_FULL, in_turn
from . import cases
from .cases import case
from .trees import KERNELS, KINDS, always_the_tree, hard_points, through_the_tree

R = np.random.default_rng


def assert_a_subgraph(sample, weights):
    assert (sample.data > 0).all() and (weights[sample.nonzero()] > 0).all()
    theirs, ours = (csgraph.connected_components(x > 0)[1] for x in (weights, sample))
    np.testing.assert_array_equal(ours, theirs)


def test_the_exponential_is_as_good_as_numpys():
    x = -np.concatenate([R(0).uniform(0, 760, 5000), R(1).random(5000), [0, 1e300, np.inf]])
    exponentiate(rough := x.copy(), 0, len(x), True)
    np.testing.assert_allclose(rough, np.exp(x), ROUGH_ERROR, 5e-324)
    exponentiate(found := x.copy(), 0, len(x), False)
    assert (np.abs(found - np.exp(x)) <= 2 * np.spacing(np.exp(x))).all()
    np.testing.assert_array_equal(found > 0, np.exp(x) > 0)


@pytest.mark.parametrize(("kernel", "kind"), in_turn(product(KERNELS, KINDS), 0, 3))
@pytest.mark.usefixtures("small_boxes")
def test_a_budget_is_exact_and_keeps_every_cut(kind, kernel):
    graph, weights = through_the_tree(hard_points(kind, R(0)), kernel, 1.0)
    sample = sparsify(graph, edges=4800, seed=0)
    assert sample.nnz == 9600
    assert_a_subgraph(sample, weights)
    assert spectral_error(weights, sample, seed=0).condition_number < 3.5


@pytest.mark.filterwarnings("ignore:the column 0")
@pytest.mark.parametrize("family", cases.KERNELS)
@pytest.mark.usefixtures("small_boxes")
def test_the_hard_inputs_of_tiles(family):
    with always_the_tree():
        graph, weights = family(R(0))
    assert graph._tree is not None
    sample = sparsify(graph, epsilon=0.6, seed=0)
    assert_a_subgraph(sample, weights)
    assert case(family).epsilon(sample) <= 0.6


def test_rough_degrees_hold_in_the_tails_of_a_cloud():
    points = R(0).normal(size=(30_000, 3))
    graph = KernelGraph(points)
    opened = graph._open(Passes())
    outer = np.argsort(-np.linalg.norm(points, axis=1))[:300]
    degrees = np.exp(-graph.gamma * cdist(points[outer], points, "sqeuclidean")).sum(axis=1) - 1
    np.testing.assert_allclose(opened.rough_degrees[outer] / opened.scale, degrees, 0.25, 1e-12)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.usefixtures("small_boxes")
def test_rough_degrees_are_close(kind):
    graph, weights = through_the_tree(hard_points(kind, R(1), 1500), gamma=1.0)
    opened, degrees = graph._open(Passes()), weights.sum(axis=1)
    np.testing.assert_allclose(
        opened.rough_degrees / opened.scale, degrees, 0.4, 1e-15 * (kind == "copies")
    )
    np.testing.assert_allclose(opened.degrees / opened.scale, degrees, 1e-9, 1e-320)
    assert opened.count_edges() == np.count_nonzero(weights) // 2
    assert opened.n_terms == pytest.approx(np.count_nonzero(weights) / 2, rel=0.02)


@pytest.mark.usefixtures("small_boxes")
@settings(
    max_examples=200 if IS_FULL else 15, suppress_health_check=[HealthCheck.function_scoped_fixture]
)
@given(st.integers(0, 10**6), st.sampled_from(KERNELS), st.sampled_from([0.8, 0.9]))
def test_epsilon_holds_against_the_oracle(seed, kernel, epsilon):
    rng = R(seed)
    points = rng.normal(size=(rng.integers(110, 150), rng.integers(1, 4)))
    graph, weights = through_the_tree(
        points, kernel, 0.1 if kernel == "self-tuning" else rng.uniform(0.1, 2)
    )
    assert oracle.epsilon(weights, sparsify(graph, epsilon=epsilon, seed=seed)) <= epsilon


@pytest.mark.parametrize("kind", ["gaussian", "nested cuts"])
def test_every_edge_has_exactly_its_chance(kind):
    graph, weights = through_the_tree(hard_points(kind, R(2), 120), gamma=1.0)
    opened, rng, draws = graph._open(Passes()), R(3), 400
    edges = opened.formed()
    edges = edges.reweighted(edges.weights * opened.scale)
    scorer = Scorer(1 / opened.rough_degrees, Embedding.of(edges, System.rough, rng), 4.0, 1e-3)
    chances, counts = np.minimum(6 * scorer.scores(edges), 1), np.zeros(weights.shape)
    for _ in range(draws):
        kept = draw_in_a_pass(opened, scorer, 6, 10**6, rng).edges
        np.add.at(counts, (kept.u, kept.v), 1)
    np.testing.assert_allclose(kept.weights / opened.scale, weights[kept.u, kept.v], 1e-11)
    found, is_sure = counts[edges.u, edges.v], chances == 1
    assert (found[is_sure] == draws).all() and found.sum() == counts.sum()
    p = chances[~is_sure]
    deviations = (found[~is_sure] - draws * p) / np.sqrt(draws * p * (1 - p))
    assert abs(deviations.mean()) < 4 / len(p) ** 0.5 and abs(deviations.std() - 1) < 0.05


def test_a_narrow_kernel_is_listed_by_the_tree():
    graph, weights = through_the_tree(R(0).uniform(0, 400, (1000, 2)), gamma=1.0)
    np.testing.assert_allclose(graph.adjacency().toarray(), weights, 1e-9, 1e-320)
    assert sparsify(graph, keep=0.5, seed=0).nnz // 2 == np.count_nonzero(weights) // 4


@pytest.fixture(scope="module")
def large():
    return KernelGraph(R(0).normal(size=(5000, 2)))


def test_a_budget_visits_no_tile_and_is_the_same_on_any_number_of_threads(large, monkeypatch):
    monkeypatch.delattr(tiled._TiledPart, "_tiles")
    expected, before = sparsify(large, edges=50_000, seed=0), set_threads(1)
    try:
        found = sparsify(pickle.loads(pickle.dumps(large)), edges=50_000, seed=0)
    finally:
        set_threads(before)
    assert (found != expected).nnz == 0
    result = Sparsifier(large, seed=0).sample(epsilon=0.6, certify=False)
    assert result.error.is_estimate and result.rounds[0].uniform >= 10_000


def test_a_long_call_is_announced_and_only_a_hopeless_budget_is_refused(large, monkeypatch):
    def stop(*_):
        raise InterruptedError

    monkeypatch.setattr("sparsify._runtime.countdown.LONG_SECONDS", 0)
    monkeypatch.setattr(KernelGraph, "_open", stop)
    with pytest.warns(UserWarning, match="certify=False or"), pytest.raises(InterruptedError):
        sparsify(large)
    with pytest.raises(ValueError, match="edges=4999 or more"):
        sparsify(large, edges=4000)
    far_pairs = KernelGraph(100.0 * (np.arange(5000)[:, None] // 2), gamma=1.0)
    with pytest.warns(UserWarning, match="fewer points"), pytest.raises(InterruptedError):
        sparsify(far_pairs, edges=2500)


def test_the_choice_follows_the_intrinsic_dimension():
    rng = R(0)
    assert KernelGraph(rng.normal(size=(4500, 2)) @ rng.normal(size=(2, 30)))._tree is not None
    assert KernelGraph(rng.normal(size=(4500, 10)))._tree is None


def true_epsilon(weights, sample):
    """Quicker than the oracle, for a connected graph without weak cuts."""
    ours, theirs = (csgraph.laplacian(x)[1:, 1:] for x in (sample.toarray(), weights))
    return np.abs(linalg.eigvalsh(ours, theirs) - 1).max()


@pytest.mark.parametrize("seed", in_turn(range(3), 0, 3))
def test_an_estimate_does_not_flatter(seed):
    graph, weights = through_the_tree(R(seed).normal(size=(900, 3)), gamma=0.5)
    sample = sparsify(graph, epsilon=0.5, certify=False, seed=seed)
    found, truth = (
        spectral_error(graph, sample, certify=False, seed=seed),
        true_epsilon(weights, sample),
    )
    assert found.is_estimate and "is_estimate=True" in repr(found)
    assert truth <= 0.5 and 0.99 * truth <= found.epsilon <= 1.2 * truth
    assert not spectral_error(weights, sample, certify=False).is_estimate


def test_the_command_line_says_that_it_estimates(tmp_path, capsys):
    np.save(tmp_path / "in.npy", R(0).normal(size=(700, 2)))
    flags = ["--kernel", "rbf", "--no-certify", "--json", "-o", str(tmp_path / "out.npz")]
    assert main(["run", str(tmp_path / "in.npy"), *flags]) == 0
    assert json.loads(capsys.readouterr().out)["is_estimate"] is True
