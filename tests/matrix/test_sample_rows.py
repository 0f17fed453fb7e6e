"""`sample_rows`, and what every function of `sparsify.matrix` does with bad input."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import sparse

from sparsify import matrix, sparsify

from .. import matrices

SMALL_INTEGERS = st.tuples(st.integers(1, 40), st.integers(1, 5)).flatmap(
    lambda shape: arrays(np.int64, shape, elements=st.integers(-2, 2))
)


@pytest.mark.parametrize("family", matrices.FAMILIES)
def test_true_error_never_exceeds_epsilon(family):
    for seed, epsilon in enumerate([0.01, 0.1, 0.3, 0.6, 0.9, 0.99]):
        A = family(3000, 6 + 7 * seed, np.random.default_rng(seed))
        sample = matrix.sample_rows(A, epsilon=epsilon, seed=seed)
        assert matrices.epsilon(A, sample) <= epsilon
        found = sample.error.lower, sample.error.upper
        assert found == pytest.approx(matrices.extremes(A, sample), abs=1e-4)
        assert len(sample.indices) < 1500 or epsilon <= 0.1


@pytest.mark.parametrize("family", matrices.FAMILIES)
def test_every_budget_from_the_rank_up_keeps_the_row_space(family):
    A = family(3000, 30, np.random.default_rng(0))
    rank = matrices.rank(A)
    for rows in (rank, rank + 1, 2 * rank, 2999, 3000, 10**9):
        sample = matrix.sample_rows(A, rows=rows, seed=rows)
        assert len(sample.indices) == min(rows, 3000)
        assert matrices.extremes(A, sample)[0] > 1e-10
    for rows in (0, rank - 1):
        with pytest.raises(ValueError, match=f"minimum is its rank, {rank}"):
            matrix.sample_rows(A, rows=rows, seed=0)


@pytest.mark.parametrize(
    "form", [np.asarray, np.ndarray.tolist, sparse.csr_array, sparse.csc_array, sparse.coo_matrix]
)
def test_a_sample_is_rescaled_rows_and_as_sparse(form):
    A = matrices.indicators(2000, 20, np.random.default_rng(0)).astype(np.int8)
    given_form = form(A)
    sample = matrix.sample_rows(given_form, seed=0)
    assert (np.diff(sample.indices) > 0).all()
    assert np.array_equal(matrices.dense(sample.matrix), sample.scales[:, None] * A[sample.indices])
    assert sparse.issparse(sample.matrix) == sparse.issparse(given_form)
    assert isinstance(sample.matrix, sparse.spmatrix) == isinstance(given_form, sparse.spmatrix)
    assert np.array_equal(sample.indices, matrix.sample_rows(given_form, seed=0).indices)


def test_a_budget_is_unbiased():
    A = np.arange(1.0, 31)[:, None]
    draws = np.zeros((2000, 30))
    for seed, row in enumerate(draws):
        sample = matrix.sample_rows(A, rows=20, seed=seed)
        row[sample.indices] = sample.scales**2
    assert (np.abs(draws.mean(axis=0) - 1) <= 4 * draws.std(axis=0) / 2000**0.5 + 1e-9)[3:].all()


@pytest.mark.parametrize("shape", [(0, 3), (5, 0), (5, 3), (2, 6)])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_empty_and_zero_matrices(shape, form):
    A = form(np.zeros(shape))
    assert matrix.sample_rows(A).matrix.shape == (0, shape[1])
    assert matrix.sample_rows(A, rows=1).error.epsilon == 0
    assert np.array_equal(matrix.leverage_scores(A), np.zeros(shape[0]))
    assert np.array_equal(matrix.lstsq(A, np.ones(shape[0])), np.zeros(shape[1]))
    assert np.array_equal(matrix.reduce_coherence(A, 0.1), np.ones(shape[0]))


@given(SMALL_INTEGERS, st.floats(0.01, 0.99), st.integers(0, 2**32))
def test_small_integer_matrices(A, epsilon, seed):
    np.testing.assert_allclose(matrix.leverage_scores(A), matrices.scores(A), atol=1e-9)
    b = np.random.default_rng(seed).normal(size=len(A))
    np.testing.assert_allclose(matrix.lstsq(A, b), np.linalg.pinv(A, 1e-10) @ b, atol=1e-9)
    if A.any():
        assert matrices.epsilon(A, matrix.sample_rows(A, epsilon=epsilon, seed=seed)) <= epsilon


CALLS = [
    matrix.sample_rows,
    matrix.leverage_scores,
    lambda A: matrix.sample_rows(A, rows=4),
    lambda A: matrix.lstsq(A, np.ones(4)),
    lambda A: matrix.reduce_coherence(A, 0.6),
    lambda A: matrix.uniform_estimates(A, 2),
    lambda A: matrix.unweighted_estimates(A, 2),
    lambda A: matrix.undersampled_estimates(A, 1, 0.5),
    lambda A: matrix.sample_by_scores(A, 1, 4),
]


@pytest.mark.parametrize("call", CALLS)
def test_bad_matrices(call):
    for value in (np.nan, np.inf, -np.inf):
        A = np.ones((4, 2))
        A[2, 1] = value
        for form in (np.asarray, sparse.csr_array):
            with pytest.raises(ValueError, match=rf"A\[2, 1\] is {value}"):
                call(form(A))
    for A, message in [
        (np.ones((4, 2), complex), "complex"),
        (sparse.csr_array(np.ones((4, 2), complex)), "complex"),
        (np.ones(4), "reshape"),
        (np.ones((4, 2, 2)), "must be a matrix"),
        ([[1, 2], [3]], "same length"),
        (np.ma.masked_equal(np.eye(4), 0), "masked"),
    ]:
        with pytest.raises(ValueError, match=message):
            call(A)
    with pytest.raises(TypeError, match="must hold numbers"):
        call(np.full((4, 2), "1"))


@pytest.mark.parametrize("call", CALLS)
def test_the_matrix_is_untouched(call):
    untidy = sparse.csr_array(([1.0, 2, 3, 0, 5, 6], [1, 0, 1, 0, 1, 0], [0, 3, 4, 5, 6]), (4, 2))
    dense = untidy.copy().toarray()
    dense.flags.writeable = False
    call(dense)
    call(untidy)
    assert (untidy.data.tolist(), untidy.indices.tolist()) == (
        [1, 2, 3, 0, 5, 6],
        [1, 0, 1, 0, 1, 0],
    )


A = np.ones((4, 2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: matrix.sample_rows(A, epsilon=0.5, rows=3), "only one of"),
        (lambda: matrix.sample_rows(A, epsilon=1), "between 0 and 1"),
        (lambda: matrix.sample_rows(A, rows=0.5), "whole number"),
        (lambda: matrix.sample_rows(A, method="fast"), "method must be"),
        (lambda: matrix.sample_rows(A, rows=3, proved=True), "give epsilon="),
        (lambda: sparsify(nx.path_graph(3), edges=2, proved=True), "give epsilon="),
        (
            lambda: sparsify(nx.path_graph(3), proved=True, sampling="optimized"),
            "independent coins",
        ),
        (lambda: sparsify(nx.path_graph(3), proved="yes"), "True or False"),
        (lambda: sparsify(5e-324 * (1 - np.eye(300)), epsilon=0.9, proved=True), "close to zero"),
        (lambda: matrix.leverage_scores(A, against=np.ones((4, 3))), "the 2 columns of A"),
        (lambda: matrix.leverage_scores(A, against=A * np.nan), r"against\[0, 0\] is nan"),
        (lambda: matrix.leverage_scores(A, theta=-1), "theta must be"),
        (lambda: matrix.lstsq(A, np.ones(3)), "each of the 4 rows"),
        (lambda: matrix.lstsq(A, [1, 2, np.nan, 4]), r"b\[2\] is nan"),
        (lambda: matrix.lstsq(A, np.ones(4) * 1j), "b is complex"),
        (lambda: matrix.lstsq(A * 1e-200, np.ones(4) * 1e200), "too large for float64"),
        (lambda: matrix.uniform_estimates(A, 5), "at most the 4 rows"),
        (lambda: matrix.undersampled_estimates(A, 1, 2), "alpha must be"),
        (lambda: matrix.undersampled_estimates(A, [1, 1], 0.5), "each of the 4 rows"),
        (lambda: matrix.sample_by_scores(A, -1, 4), "scores must be at least 0"),
        (lambda: matrix.reduce_coherence(A, 0), "bound must be positive"),
        (lambda: matrix.reduce_coherence(A, 0.5, tol=0), "tol must be"),
        (lambda: matrix.reduce_coherence(nx.path_graph(3), {(0, 1): 1}), r"edge \(1, 2\)"),
        (lambda: matrix.reduce_coherence(nx.path_graph(2001), 0.5), "limit of 2,000 columns"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_graph_is_sent_to_sparsify():
    with pytest.raises(TypeError, match="use sparsify"):
        matrix.sample_rows(nx.path_graph(3))
