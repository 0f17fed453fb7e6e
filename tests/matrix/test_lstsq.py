"""`lstsq` is as accurate as a dense factorization, and gives the solution of least norm."""

import numpy as np
import pytest
from scipy import linalg, sparse

from sparsify import matrix
from sparsify.matrix import _least_squares

from .. import matrices


@pytest.mark.parametrize("n", [15, 300, 20_000])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(
    "family",
    [f for f in matrices.FAMILIES if f not in (matrices.scaled_columns, matrices.ill_conditioned)],
)
def test_the_minimum_norm_solution(family, form, n):
    rng = np.random.default_rng(0)
    A, b = family(n, 24, rng), rng.normal(size=(n, 2))
    b[:, 1] = A @ rng.normal(size=24)
    expected = linalg.lstsq(A, b, cond=1e-11)[0]
    found = matrix.lstsq(form(A), b, seed=0)
    assert (linalg.norm(found - expected, axis=0) <= 1e-8 * linalg.norm(expected, axis=0)).all()
    np.testing.assert_allclose(matrix.lstsq(form(A), b[:, 0], seed=0), found[:, 0])


def planted(n, d, condition, residual, rng):
    """A coherent problem whose solution is known."""
    left = linalg.qr(matrices.heavy_tailed(n, d + 1, rng), mode="economic")[0]
    turn, x = linalg.qr(rng.normal(size=(d, d)))[0], rng.normal(size=d)
    A = left[:, :d] * np.geomspace(1, 1 / condition, d) @ turn
    return A, A @ x + residual * left[:, d], x


@pytest.mark.parametrize("residual", [0, 1e-9, 1e-3])
@pytest.mark.parametrize("condition", [1e2, 1e6, 1e10])
def test_the_error_is_that_of_a_dense_factorization(condition, residual):
    A, b, x = planted(20_000, 30, condition, residual, np.random.default_rng(0))
    dense = linalg.norm(linalg.lstsq(A, b)[0] - x)
    assert linalg.norm(matrix.lstsq(A, b, seed=0) - x) <= 10 * dense


@pytest.mark.parametrize("span", [4, 100])
def test_the_units_of_the_columns_do_not_matter(span):
    rng = np.random.default_rng(0)
    A, b = matrices.lone_rows(20_000, 20, rng), rng.normal(size=20_000)
    units = np.logspace(-span, span, 20)
    np.testing.assert_allclose(matrix.lstsq(A * units, b) * units, linalg.lstsq(A, b)[0], rtol=1e-7)


def test_least_norm_is_in_the_users_units():
    rng = np.random.default_rng(0)
    A = rng.normal(size=(20_000, 3)) @ np.array([[1, 1e4, 0, 0], [0, 0, 1e-4, 0], [0, 0, 0, 1]])
    x = np.array([1e-4, 1, 5, 7])  # Its first two entries are in the ratio of their columns.
    np.testing.assert_allclose(matrix.lstsq(A, A @ x, seed=0), x, rtol=1e-7)


@pytest.mark.parametrize("span", [3, 8, 100])
@pytest.mark.parametrize("n", [4, 3000])
def test_least_norm_with_dependent_columns_in_wild_units(n, span):
    rng = np.random.default_rng(span)
    # Three groups of parallel columns. Within one, the shortest x is in the ratio of the units.
    group, units = np.repeat(np.arange(3), [1, 2, 4]), 10 ** rng.uniform(-span, span, 7)
    independent, b = rng.normal(size=(n, 3)), rng.normal(size=n)
    shares = units / np.bincount(group, units**2)[group]
    expected = linalg.lstsq(independent, b)[0][group] * shares
    A = independent[:, group] * units
    found = matrix.lstsq(A, b, seed=0)
    assert linalg.norm(found - expected) <= 1e-10 * linalg.norm(expected)
    np.testing.assert_allclose(A @ found, A @ expected, atol=1e-10)


def test_a_shortening_that_would_spoil_the_fit_raises(monkeypatch):
    monkeypatch.setattr(_least_squares, "shortest", lambda factor, x: 0.999 * x)
    with pytest.raises(ValueError, match="scale the columns alike"):
        matrix.lstsq(np.ones((5, 2)), np.ones(5))


def test_rows_that_the_sample_misses_are_added(monkeypatch):
    monkeypatch.setattr(
        _least_squares, "_sample", lambda rows, rng: _least_squares.Sample.whole(500)
    )
    A, x = matrices.lone_rows(20_000, 20, np.random.default_rng(0)), np.arange(20.0)
    np.testing.assert_allclose(matrix.lstsq(A, A @ x, seed=0), x, atol=1e-7)


def test_an_iteration_that_does_not_converge_raises(monkeypatch):
    monkeypatch.setattr(_least_squares, "_MAX_LSQR_STEPS", 2)
    rng = np.random.default_rng(0)
    with pytest.raises(RuntimeError, match="did not converge"):
        matrix.lstsq(rng.normal(size=(20_000, 20)), rng.normal(size=20_000), seed=0)
