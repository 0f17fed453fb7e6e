"""Solves and eigenvectors are those of the whole graph, and not of its stand-in."""

import numpy as np
import pytest
from scipy import linalg
from scipy.sparse.linalg import cg

from sparsify import (
    KernelGraph,
    LaplacianSolver,
    fiedler_vector,
    laplacian_eigenpairs,
    preconditioner,
    spectral_embedding,
)

from .. import oracle
from . import cases
from .cases import RNG, case


def balanced(n, columns):
    b = RNG(0).normal(size=(n, columns))
    return b - b.mean(axis=0)


@pytest.mark.parametrize("family", [cases.blobs, cases.curve, cases.full_column])
@pytest.mark.parametrize("columns", [1, 20])
def test_solves(family, columns):
    graph = case(family)
    b, solver = balanced(graph.n, columns), LaplacianSolver(graph.graph)
    expected = np.linalg.pinv(oracle.laplacian(graph.dense), 1e-12) @ b
    np.testing.assert_allclose(solver.solve(b), expected, atol=1e-7 * np.abs(expected).max())


@pytest.mark.parametrize("family", [cases.weak_cuts, cases.weakly_joined_groups])
def test_a_current_across_a_weak_cut(family):
    graph = case(family)
    b, ends = np.zeros(graph.n), (0, graph.n - 3)
    b[list(ends)] = 1, -1
    with pytest.warns(RuntimeWarning, match="float64"):
        x = LaplacianSolver(graph.graph).solve(b)
    assert x @ b == pytest.approx(graph.resistance(*ends), rel=1e-7)


@pytest.mark.parametrize("family", [cases.blobs, cases.play_counts])
def test_label_propagation(family):
    graph, labels = case(family), np.eye(10)[np.arange(30) % 10]
    x = LaplacianSolver(graph.graph, fixed=range(30)).solve(values=labels)
    laplacian = oracle.laplacian(graph.dense)
    expected = np.linalg.solve(laplacian[30:, 30:], graph.dense[30:, :30] @ labels)
    np.testing.assert_allclose(x, np.vstack([labels, expected]), atol=1e-6)


def test_the_preconditioner_and_the_operator_serve_scipy():
    graph = case(cases.curve)
    b, inverse = balanced(graph.n, 1)[:, 0], preconditioner(graph.graph, seed=0)
    x, failed = cg(graph.graph.laplacian(), b, rtol=1e-8, maxiter=25, M=inverse)
    assert not failed
    np.testing.assert_allclose(oracle.laplacian(graph.dense) @ x, b, atol=1e-6)


def test_a_failure_within_a_shared_pass_reaches_the_caller():
    calls = []

    def kernel(a, b):
        if calls:
            raise ZeroDivisionError
        return 1 + a + b.T

    solver = LaplacianSolver(KernelGraph(RNG(0).random((cases.N, 1)), kernel))
    calls.append(None)
    with pytest.raises(ZeroDivisionError):
        solver.solve(balanced(cases.N, 20))


def two_blobs(far_points):
    points = RNG(0).normal(size=(450, 2)) * 0.6
    points[:200, 0] += 3
    points = np.vstack([points, np.reshape(far_points, (-1, 2))])
    return KernelGraph(points, gamma=1.0), cases.rbf(points, 1.0)


@pytest.mark.parametrize("normalized", [False, True])
def test_eigenpairs(normalized):
    graph, dense = two_blobs([])
    laplacian, scale = oracle.laplacian(dense), dense.sum(axis=1) ** (-0.5 * normalized)
    expected, vectors = linalg.eigh(scale[:, None] * laplacian * scale, subset_by_index=(0, 4))
    values, _ = laplacian_eigenpairs(graph, 5, normalized=normalized, seed=0)
    np.testing.assert_allclose(values, expected, rtol=1e-8, atol=1e-12)
    assert abs(fiedler_vector(graph, normalized=normalized) @ vectors[:, 1]) == pytest.approx(1)


@pytest.mark.parametrize("listed_pairs", [0, 10**6])
def test_the_embedding_is_right_at_outliers(monkeypatch, listed_pairs):
    """Each coordinate is a multiple of the weighted mean of its neighbours'."""
    monkeypatch.setattr("sparsify._eigen.light_nodes._LISTED_PAIRS", listed_pairs)
    count = 1 if listed_pairs else 300
    angles = np.linspace(0, 6, count)
    graph, dense = two_blobs(np.column_stack([np.cos(angles), np.sin(angles)]) * 9 * count**0.01)
    x = spectral_embedding(graph, 1, seed=0)[:, 0]
    means = dense @ x / dense.sum(axis=1)
    factor = means[:450] @ x[:450] / (x[:450] @ x[:450])
    np.testing.assert_allclose(means, factor * x, rtol=1e-5, atol=1e-6 * np.abs(x).max())


def test_a_tiny_eigenvalue_keeps_its_digits():
    points = 0.05 * RNG(0).normal(size=(460, 2)) + np.arange(460)[:, None] % 2 * [7, 0]
    cut = cases.rbf(points, 1.0)[::2, 1::2].sum()
    values, _ = laplacian_eigenpairs(KernelGraph(points, gamma=1.0), 2, seed=0)
    assert values[1] == pytest.approx(cut * 2 / 230, rel=1e-6, abs=0)
