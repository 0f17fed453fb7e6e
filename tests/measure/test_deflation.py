"""The ascent's vectors shorten a certificate, and do not change what it proves."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sparsify import sparsify
from sparsify._measure import deflation, pencil
from sparsify._measure.loops.residuals import average_in, share_of_latest
from sparsify._runtime.lanes import as_panel, new_panel
from sparsify._solver.multigrid import Multigrid

from .. import oracle
from .test_rounded import laplacian_of, two_cliques

RNG = np.random.default_rng


def identity(residual, out):
    out[:] = residual


def addition(space, bounds, residual):
    """What the coarse space adds to a preconditioner's image of the residual."""
    out = new_panel(len(residual))
    space.added_to(identity, np.array(bounds))(as_panel(residual), out)
    return out - residual


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.sampled_from([[3.0], [3.0, 5.0]]))
def test_each_end_gets_the_inverse_on_its_own_vectors(seed, bounds):
    rng = RNG(seed)
    x, residual = rng.normal(size=(2, 40, 8))
    a = rng.uniform(1, 2, (40, 1))
    b = rng.uniform(1, 2, (40, 1))
    space = deflation.CoarseSpace(as_panel(x), as_panel(a * x), as_panel(b * x))
    found = addition(space, bounds, residual)
    for lanes, bound in zip(np.split(np.arange(8), len(bounds)), bounds, strict=True):
        own = x[:, lanes]
        energies = own.T @ ((b - a / bound) * own)
        expected = own @ np.linalg.solve(energies, own.T @ residual[:, lanes])
        np.testing.assert_allclose(found[:, lanes], expected / 2, atol=1e-12)


@pytest.mark.parametrize("n_distinct", [1, 3, 8])
def test_the_addition_is_semidefinite_for_any_vectors_and_an_indefinite_matrix(n_distinct):
    x = RNG(0).normal(size=(8, n_distinct))[:, np.arange(8) % n_distinct]
    a = np.linspace(0.1, 2, 8)[:, None]
    space = deflation.CoarseSpace(as_panel(x), as_panel(a * x), as_panel(x))
    matrix = addition(space, [1.0], np.eye(8))
    np.testing.assert_allclose(matrix, matrix.T, atol=1e-12)
    values = np.linalg.eigvalsh(matrix)
    assert values[0] > -1e-12
    assert np.count_nonzero(values > 1e-9) == n_distinct


def test_the_mean_of_residuals_weighs_each_by_the_inverse_of_its_rho():
    residuals = RNG(0).normal(size=(3, 20, 8))
    rhos = RNG(1).uniform(1, 9, (3, 8))
    rhos[1, 0] = 0  # A lane that has converged has no weight.
    row_weights = RNG(2).random(20)
    mean = new_panel(20)
    totals = np.zeros(8)
    for residual, rho in zip(residuals, rhos, strict=True):
        squares = average_in(share_of_latest(rho, totals), mean, as_panel(residual), row_weights)
    weights = 1 / np.where(rhos > 0, rhos, np.inf)
    expected = np.einsum("kj,kij->ij", weights, residuals) / weights.sum(axis=0)
    np.testing.assert_allclose(mean, expected)
    np.testing.assert_allclose(squares, row_weights @ expected**2)


class Measured:
    """A sample of two cliques, with the true ends and a count of the products with it."""

    def __init__(self, bridge):
        adjacency = two_cliques(bridge)
        sample = sparsify(adjacency, edges=1500, seed=0)
        lower, upper = oracle.extremes(adjacency, sample)
        self.ends = np.array([upper, 1 / lower])
        self.n_products = 0
        self._graph = laplacian_of(adjacency)
        self._sample = laplacian_of(sample, self._graph.coordinates)

    def _multiply(self, x, out):
        self.n_products += 1
        self._sample(x, out)

    def certifies(self, factors, tolerance=None):
        """Test the true ends times `factors`, after an ascent to this tolerance."""
        multigrid = Multigrid.of(self._graph)
        both = pencil.Pencil(self._multiply, self._graph, multigrid, RNG(0), both_ends=True)
        if tolerance is not None:
            both.maximize(tolerance)
        self.n_products = 0
        return both.certify_below(self.ends * factors)


@pytest.mark.parametrize("tolerance", [0.5, 1e-9])
@pytest.mark.parametrize("bridge", [1, 1e-20])
def test_a_certificate_after_an_ascent_tells_the_true_ends_apart(bridge, tolerance):
    measured = Measured(bridge)
    assert measured.certifies([1.0001, 1.0001], tolerance)
    assert not measured.certifies([0.99999, 1.001], tolerance)
    assert not measured.certifies([1.001, 0.99999], tolerance)


def test_an_ascent_shortens_the_certificate():
    measured = Measured(1)
    assert measured.certifies(1.01)
    without = measured.n_products
    assert measured.certifies(1.01, tolerance=0.005)
    assert measured.n_products < 0.85 * without
