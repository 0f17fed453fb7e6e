"""`sampling="optimized"` keeps every promise, is never worse than balanced, and is far better."""

import networkx as nx
import numpy as np
import pytest
from scipy import linalg

from benchmarks.settings import sample_with
from sparsify import Incidence, Sparsifier, sparsify
from sparsify._graph.coordinates import Laplacian
from sparsify._graph.operand import Operand
from sparsify._io.objects.incidence import edge_list_of
from sparsify._measure.estimator import ErrorEstimator
from sparsify._solver.multigrid import Multigrid
from sparsify._sparsifier.descent import barriers, probes
from sparsify._sparsifier.descent.settings import DescentSettings
from sparsify._sparsifier.settings import Settings

from .. import families, oracle
from ..promises import assert_is_reweighted_subgraph, edge_count

BOTH = ("balanced", "optimized")
REAL_GRAPHS = [("mouse-connectome", 0.30, 1_000), ("sfhh-contacts", 0.18, 950)]
if families.IS_FULL:
    REAL_GRAPHS.append(("fly-larva", 0.30, 10_500))


@pytest.mark.parametrize("family", families.some(3))
def test_epsilon_holds_with_fewer_edges(family):
    shares = []
    for seed, (n, epsilon) in enumerate([(25, 0.1), (60, 0.3), (60, 0.9), (220, 0.5)]):
        graph = family(n, np.random.default_rng(seed))
        sparsifier = Sparsifier(graph, seed=seed)
        balanced, optimized = (sparsifier.sample(epsilon=epsilon, sampling=s).graph for s in BOTH)
        assert oracle.epsilon(graph, optimized) <= epsilon, seed
        assert_is_reweighted_subgraph(graph, optimized)
        shares.append(edge_count(optimized) / edge_count(balanced))
    assert max(shares) <= 1
    assert min(shares) < 0.8


# Cliques and meshes have tests of their own below.
@pytest.mark.parametrize(
    "family", families.FAMILIES if families.IS_FULL else [families.weak_clusters, families.mixture]
)
def test_budgets_are_met_and_never_worse_than_balanced(family):
    graph = family(70, np.random.default_rng(1))
    least, m = oracle.rank(graph), edge_count(graph)
    sparsifier, gains = Sparsifier(graph, seed=0), []
    for budget in (least, 2 * least, 5 * least, (least + m) // 2, max(m - 1, least), m):
        balanced, optimized = (sparsifier.sample(edges=budget, sampling=s).graph for s in BOTH)
        assert edge_count(optimized) == min(budget, m)
        assert_is_reweighted_subgraph(graph, optimized)
        gains.append(
            oracle.condition_number(graph, balanced) / oracle.condition_number(graph, optimized)
        )
    assert min(gains) >= 1
    assert max(gains) > 1


@pytest.mark.parametrize("target", [{"edges": 900}, {"epsilon": 0.5}])
def test_a_descent_that_goes_wrong_is_thrown_away(target):
    uphill = Settings(descent=DescentSettings(rate=-0.02))
    graph = families.kernel(100, np.random.default_rng(0))
    balanced, optimized = (sample_with(uphill, graph, 0, sampling=s, **target) for s in BOTH)
    assert np.array_equal(balanced.toarray(), optimized.toarray())


@pytest.mark.parametrize("is_upper", [True, False])
def test_the_probes_average_to_the_gradient_of_the_barrier(monkeypatch, is_upper):
    monkeypatch.setattr(probes, "_LONGEST_STRIDE", 0.02)  # The chain is exact as this vanishes.
    rng = np.random.default_rng(0)
    full = families.kernel(25, rng) + 0.05
    thin = full * families.symmetric(rng.exponential(size=full.shape) ** 1.5)
    graph, sample = (
        edge_list_of(Incidence.from_adjacency(full)),
        edge_list_of(Incidence.from_adjacency(thin)),
    )
    a, b = (thin, full) if is_upper else (full, thin)
    bound = 1.3 * oracle.extremes(b, a)[1]
    rows = sample.matrix().toarray()
    barrier = oracle.laplacian(b) - oracle.laplacian(a) / bound
    expected = np.diag(rows @ linalg.pinvh(barrier) @ rows.T)

    # The noise comes from the sample, so its own inverse makes the covariance exact at both ends.
    laplacian = ErrorEstimator(Operand(graph)).laplacian
    own = Multigrid.of(Laplacian(sample, laplacian.coordinates))
    chain = probes.Probes(laplacian, is_upper, own.operator(), bound, DescentSettings().friction)
    energies, ends, roots = np.empty((6000, len(rows))), (sample.u, sample.v), sample.weights**0.5
    for seed, out in zip(rng.integers(2**64, size=6000, dtype=np.uint64), energies, strict=True):
        chain.advance(ends, roots, 1.0, 0.0, seed, out)
    np.testing.assert_allclose(
        energies[200:].mean(axis=0) * chain.leverage_unit, expected, rtol=0.12
    )


def test_a_clique_comes_within_the_ramanujan_bound():
    graph = families.clique(300)
    sample = sparsify(graph, edges=8 * 300, sampling="optimized", seed=0)
    assert oracle.epsilon(graph, sample) <= 2 * np.sqrt(15) / 16


def test_a_dense_graph_is_fitted_to_proxies_and_still_meets_epsilon(monkeypatch):
    counts = []
    aim_at = barriers.Barriers.aim_at

    def counting(self, graphs):
        counts.append(len(graphs))
        aim_at(self, graphs)

    monkeypatch.setattr(barriers.Barriers, "aim_at", counting)
    graph = families.clique(350)
    sample = sparsify(graph, epsilon=0.5, effort=1, seed=0)
    assert counts[0] > 1 and counts[-1] == 1
    assert oracle.grounded_within(graph, sample, 0.5)
    assert edge_count(sample) < 0.75 * edge_count(sparsify(graph, epsilon=0.5, seed=0))


@pytest.mark.skipif(not families.IS_FULL, reason="set SPARSIFY_FULL=1 for the larger real graphs")
def test_digits_at_eight_edges_a_node(digits):
    sample = sparsify(digits, edges=8 * 1797, sampling="optimized", seed=0)
    assert oracle.grounded_within(digits, sample, 0.35)


@pytest.mark.parametrize(("name", "error", "edges"), REAL_GRAPHS)
def test_real_graphs(real_graph, name, error, edges):
    graph = real_graph(name)
    sparsifier = Sparsifier(graph, seed=0)
    sample = sparsifier.sample(edges=8 * graph.shape[0], sampling="optimized").graph
    assert oracle.grounded_within(graph, sample, error)
    sample = sparsifier.sample(epsilon=0.5, sampling="optimized").graph
    assert sample.nnz / 2 <= edges
    assert oracle.grounded_within(graph, sample, 0.5)


@pytest.mark.parametrize("lightness", [1e-3, 1e-100])
def test_the_many_faint_edges_of_a_weak_cut_do_not_fade_together(lightness):
    cluster = np.arange(300) // 20
    apart = np.abs(cluster[:, None] - cluster)
    graph = families.symmetric((apart == 0) + lightness * (apart == 1))
    for seed in range(7):
        sample = sparsify(graph, edges=2400, sampling="optimized", seed=seed)
        assert oracle.epsilon(graph, sample) < 0.3, seed


@pytest.mark.parametrize("epsilon", [1e-300, 1e-7, 1e-4, 0.9999])
@pytest.mark.parametrize("family", [families.clique, families.narrow_kernel, families.wild_weights])
def test_epsilon_at_the_ends_of_its_range(family, epsilon):
    graph = family(40, np.random.default_rng(1))
    sample = sparsify(graph, epsilon=epsilon, sampling="optimized", seed=0)
    assert_is_reweighted_subgraph(graph, sample)
    assert np.array_equal(sample, graph) or oracle.epsilon(graph, sample) <= epsilon


def test_a_mesh_is_thinned():
    graph = nx.to_numpy_array(nx.grid_2d_graph(20, 20))
    sample = sparsify(graph, epsilon=0.5, sampling="optimized", seed=0)
    assert oracle.epsilon(graph, sample) <= 0.5
    assert edge_count(sample) < 0.93 * edge_count(graph)


@pytest.mark.parametrize("target", [{"epsilon": 0.4}, {"edges": 70}, {"edges": 600}])
def test_subnormal_weights(target):
    graph = families.clique(60) * 5e-324 * np.random.default_rng(0).integers(1, 3, 60)
    graph = families.symmetric(graph)
    sample = sparsify(graph, **target, sampling="optimized", seed=0)
    assert_is_reweighted_subgraph(graph, sample)
    graph, sample = np.ldexp(graph, 1074), np.ldexp(sample, 1074)
    assert oracle.epsilon(graph, sample) <= target.get("epsilon", np.inf)
    balanced = np.ldexp(sparsify(np.ldexp(graph, -1074), **target, seed=0), 1074)
    if "edges" in target:
        assert oracle.condition_number(graph, sample) <= oracle.condition_number(graph, balanced)


def test_a_networkx_graph_keeps_its_attributes_and_loops():
    graph = nx.les_miserables_graph()
    nx.set_edge_attributes(graph, {edge: "-".join(edge) for edge in graph.edges}, "name")
    graph.add_edge("Valjean", "Valjean", weight=3, name="Valjean-Valjean")
    sample = sparsify(graph, epsilon=0.5, sampling="optimized", seed=0)
    assert list(sample) == list(graph)
    assert all(name == graph.edges[u, v]["name"] for u, v, name in sample.edges(data="name"))
    assert sample.edges["Valjean", "Valjean"]["weight"] == 3
    assert sample.number_of_edges() < 0.7 * graph.number_of_edges()
    assert oracle.epsilon(graph, sample) <= 0.5
