import numpy as np
import pytest

from sparsify._solver.power_method import largest_eigenvalue

START = np.random.default_rng(0).normal(size=(200, 1))
VALUES = np.geomspace(1e-6, 1, 200)[:, None]


@pytest.mark.parametrize("unit", [1, -1, 1e-250, 1e250])
def test_the_estimate_is_a_little_low_in_any_unit(unit):
    assert 0.7 < largest_eigenvalue(lambda x: unit * VALUES * x, START) / abs(unit) <= 1


def test_a_preconditioner_takes_out_the_scales_of_the_rows():
    scales = np.geomspace(1e100, 1e-100, 200)[:, None]
    start = np.sqrt(scales) * START
    assert 0.7 < largest_eigenvalue(lambda x: scales * VALUES * x, start, lambda x: x / scales) <= 1


@pytest.mark.parametrize("n", [0, 200])
def test_a_matrix_of_zeros(n):
    assert largest_eigenvalue(np.zeros_like, START[:n]) == 0
