"""Products in float32 stay within their bound, and a certificate that uses them stays true."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sparsify import Incidence, sparsify
from sparsify._graph.coordinates import Coordinates, Laplacian
from sparsify._io.objects.incidence import edge_list_of
from sparsify._measure import pencil, rounded
from sparsify._runtime.lanes import as_panel, new_panel
from sparsify._solver.multigrid import Multigrid

from .. import families, oracle

RNG = np.random.default_rng


def laplacian_of(adjacency, coordinates=None):
    graph = edge_list_of(Incidence.from_adjacency(adjacency))
    return Laplacian(graph, coordinates or Coordinates(graph))


def two_cliques(bridge, n=160):
    """Two cliques with random weights, and a single edge between them."""
    sides = np.arange(n) < n // 2
    adjacency = families.symmetric(RNG(0).uniform(0.5, 1, (n, n))) * (sides[:, None] == sides)
    adjacency[0, -1] = adjacency[-1, 0] = bridge
    return adjacency


@pytest.fixture
def rounded_products(monkeypatch):
    """A list that gains an entry with each product in float32."""
    calls = []
    multiply = rounded.RoundedLaplacian.multiply

    def counted(*arguments):
        calls.append(None)
        multiply(*arguments)

    monkeypatch.setattr(rounded.RoundedLaplacian, "multiply", counted)
    return calls


def certifies(adjacency, sample, upper, inverse_lower):
    graph = laplacian_of(adjacency)
    top = laplacian_of(sample, graph.coordinates)
    twin = rounded.RoundedLaplacian.of(graph)
    assert twin is not None
    both = pencil.Pencil(top, graph, Multigrid.of(graph), RNG(0), both_ends=True, rounded=twin)
    return both.certify_below([upper, inverse_lower])


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.integers(2, 200), st.integers(-14, 14), st.integers(-80, 80))
def test_the_error_of_a_product_is_within_its_bound(seed, n, unit, size):
    rng = RNG(seed)
    adjacency = families.symmetric(10 ** rng.uniform(unit - 3, unit, (n, n)))
    twin = rounded.RoundedLaplacian.of(laplacian_of(adjacency))
    x = as_panel(10.0**size * (rng.normal(size=(n, 8)) + np.geomspace(1, 1e5, 8)))
    twin(x, found := new_panel(n))
    expected = np.einsum("ij,ijk->ik", adjacency, x[:, None] - x)
    degrees = adjacency.sum(axis=1)
    errors = np.sqrt((1 / degrees) @ (found - expected) ** 2)
    centred = x - degrees @ x / degrees.sum()
    norms = np.sqrt(degrees @ centred**2)
    assert (errors <= rounded._RELATIVE_ERROR * norms).all()
    assert (twin.means_and_norms(x)[1] >= (1 - 1e-9) * norms).all()


@pytest.mark.parametrize("bridge", [1e-30, 1e-9])
def test_a_graph_that_float32_cannot_hold_has_no_twin(bridge):
    assert rounded.RoundedLaplacian.of(laplacian_of(two_cliques(bridge))) is None


@pytest.mark.parametrize("bridge", [1, 1e-4])
def test_a_certificate_tells_the_true_ends_apart(bridge, rounded_products):
    adjacency = two_cliques(bridge)
    sample = sparsify(adjacency, edges=1500, seed=0)
    lower, upper = oracle.extremes(adjacency, sample)
    assert certifies(adjacency, sample, 1.001 * upper, 1.001 / lower)
    assert len(rounded_products) > 10
    assert not certifies(adjacency, sample, 0.99999 * upper, 1.001 / lower)
    assert not certifies(adjacency, sample, 1.001 * upper, 0.99999 / lower)


def test_a_flaw_at_a_weak_cut_is_found():
    adjacency = two_cliques(1e-4)
    sample = adjacency.copy()
    sample[0, -1] = sample[-1, 0] = 1.501e-4
    assert not certifies(adjacency, sample, 1.5, 2)
    assert certifies(adjacency, sample, 1.502, 2)


def test_too_much_rounding_starts_the_certificate_again(monkeypatch, rounded_products):
    monkeypatch.setattr(pencil, "_ROUNDING_SHARE", np.inf)
    monkeypatch.setattr(rounded, "_RELATIVE_ERROR", 1.0)
    adjacency = two_cliques(1)
    sample = sparsify(adjacency, edges=1500, seed=0)
    lower, upper = oracle.extremes(adjacency, sample)
    assert certifies(adjacency, sample, 1.01 * upper, 1.01 / lower)
    assert len(rounded_products) == 1


def test_a_large_dense_graph_keeps_its_promise(rounded_products, monkeypatch):
    adjacency = families.symmetric(RNG(0).uniform(0.1, 1, (540, 540)))
    exact_products = []
    multiply = Laplacian.multiply_lifted

    def counted(laplacian, *panels):
        if laplacian.graph.n_edges == 540 * 539 // 2:
            exact_products.append(None)
        multiply(laplacian, *panels)

    monkeypatch.setattr(Laplacian, "multiply_lifted", counted)
    sample = sparsify(adjacency, epsilon=0.5, seed=0)
    assert len(rounded_products) > 4 * len(exact_products) > 0
    assert 0.47 < oracle.epsilon(adjacency, sample) <= 0.5
