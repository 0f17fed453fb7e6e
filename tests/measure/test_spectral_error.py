import math

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from sparsify import Incidence, spectral_error
from sparsify._measure import pencil

from .. import families, oracle


def assert_matches_oracle(graph, other, seed=0):
    error, (lower, upper) = spectral_error(graph, other, seed=seed), oracle.extremes(graph, other)
    assert error.lower == pytest.approx(lower, rel=0.004, abs=1e-9)
    assert error.upper == pytest.approx(upper, rel=0.004)
    assert lower - 1e-9 <= error.lower <= error.upper * (1 + 1e-9) <= upper * (1 + 1e-8)


@pytest.mark.parametrize("family", families.some(2))
def test_against_the_dense_answer(family):
    rng = np.random.default_rng(0)
    graph = family(240, rng)
    for spread in (0.02, 0.9):
        assert_matches_oracle(
            graph, families.symmetric(graph * rng.uniform(1 - spread, 1 + spread, graph.shape))
        )
    assert_matches_oracle(graph, families.symmetric(graph * (rng.random(graph.shape) < 0.3) / 0.3))


@pytest.mark.parametrize("tolerance", [pencil._TOLERANCE_SHARE, 2.5e8])
@pytest.mark.parametrize("factor", [0.1, 0.6, 1.9])
@pytest.mark.parametrize("lightness", [1, 1e-7, 1e-12, 1e-250])
def test_one_changed_bridge_is_found_even_by_a_lazy_climb(
    lightness, factor, tolerance, monkeypatch
):
    monkeypatch.setattr(pencil, "_TOLERANCE_SHARE", tolerance)
    rng = np.random.default_rng(0)
    graph = nx.to_numpy_array(nx.barbell_graph(130, 0))
    other = families.symmetric(graph * rng.uniform(0.1, 1.9, graph.shape))
    graph[129, 130] = graph[130, 129] = lightness
    other[129, 130] = other[130, 129] = lightness * factor
    error = spectral_error(graph, other, seed=0)
    assert (error.lower if factor < 1 else error.upper) == pytest.approx(factor, rel=0.004)


def test_a_large_graph_with_a_known_answer():
    n, rng = 30_000, np.random.default_rng(0)
    nodes, factors = rng.permutation(n), rng.uniform(0.3, 1.6, n - 1)
    path, other = (Incidence.from_edges(nodes[:-1], nodes[1:], w) for w in (None, factors))
    error = spectral_error(path, other, seed=0)
    assert (error.lower, error.upper) == pytest.approx((factors.min(), factors.max()), rel=0.004)


def test_a_large_condition_number():
    error = spectral_error(nx.cycle_graph(2000), nx.path_graph(2000), seed=0)
    assert error.condition_number == pytest.approx(2000, rel=0.01)


@pytest.mark.parametrize("factor", [1, 1.5, 1e-100, 1e100])
def test_a_multiple(factor):
    graph = families.power_law(300, np.random.default_rng(0))
    error = spectral_error(graph, graph * factor, seed=0)
    assert (error.lower / factor, error.upper / factor) == pytest.approx((1, 1), rel=1e-9)


def test_nodes_are_matched_by_label():
    graph = nx.les_miserables_graph()
    shuffled = nx.Graph()
    shuffled.add_nodes_from(sorted(graph))
    shuffled.add_edges_from(graph.edges(data=True))
    assert spectral_error(graph, shuffled).epsilon < 1e-9
    assert spectral_error(Incidence.from_networkx(shuffled), graph).epsilon < 1e-9
    assert spectral_error(nx.path_graph([2, 0, 1]), oracle.dense(nx.star_graph(2))).epsilon < 1e-9


def test_different_nodes_are_refused():
    with pytest.raises(ValueError, match="node 3 is only in the first"):
        spectral_error(nx.path_graph(4), nx.path_graph(3))
    with pytest.raises(ValueError, match="node 3 is only in the second"):
        spectral_error(np.ones((3, 3)), np.ones((4, 4)))


def test_splitting_a_component_gives_lower_zero():
    graph = nx.barbell_graph(5, 0)
    split = nx.restricted_view(graph, [], [(4, 5)])
    error = spectral_error(graph, split)
    assert (error.lower, error.epsilon, error.condition_number) == (0, 1, math.inf)
    assert error.upper == pytest.approx(1)
    nothing = spectral_error(graph, nx.empty_graph(10))
    assert (nothing.lower, nothing.upper) == (0, 0)


def test_joining_components_gives_upper_infinity():
    error = spectral_error(nx.Graph([(0, 1), (2, 3)]), nx.path_graph(4))
    assert (error.lower, error.upper) == (pytest.approx(1), math.inf)
    assert spectral_error(nx.empty_graph(2), nx.path_graph(2)).epsilon == math.inf


def test_the_stated_failure_probability():
    for lanes, quantile in pencil._CHI_SQUARED_QUANTILE.items():
        assert stats.chi2.cdf(quantile, lanes) <= 1e-9


@pytest.mark.parametrize("light", [1e-307, 1e-308, 5e-324])
def test_a_ratio_beyond_float64_is_refused(light):
    graph, other = (Incidence.from_edges([0], [1], [weight]) for weight in (1.0, light))
    with pytest.raises(ValueError, match="beyond the range of float64"):
        spectral_error(graph, other, seed=0)
