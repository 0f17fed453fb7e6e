"""Diagonally dominant matrices whose entries off the diagonal have both signs."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from sparsify import LaplacianSolver


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.booleans())
def test_against_the_pseudoinverse(seed, has_surplus):
    rng = np.random.default_rng(seed)
    upper = np.triu(rng.uniform(0.1, 1, (12, 12)) * rng.choice([-1, 0, 0, 0, 0, 1], (12, 12)), 1)
    upper[0, 1] = 1
    M = upper + upper.T
    M += np.diag(np.abs(M).sum(axis=1) + has_surplus * rng.uniform(0.1, 1, 12))
    b = rng.normal(size=(12, 3))
    x = LaplacianSolver.from_matrix(sparse.csr_array(M)).solve(b, 1e-11, project=True, x0=b)
    np.testing.assert_allclose(x, np.linalg.pinv(M, 1e-12) @ b, atol=1e-7)


def test_labels_and_fixed_values():
    M = pd.DataFrame([[4, 1, 0], [1, 4, 1], [0, 1, 4]], list("abc"), list("abc"))
    solver = LaplacianSolver.from_matrix(M, fixed={"c": 2.0})
    assert solver.solve({"b": 7, "a": 5, "c": 0}) == pytest.approx([1, 1, 2])
    assert repr(solver).startswith("LaplacianSolver(3 nodes, 2 edges, 1 fixed")
    assert solver.residuals[-1] <= 1e-8
