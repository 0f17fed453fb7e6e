"""A fixed polynomial preconditioner, for a matrix whose true products are costly.

A few steps of Chebyshev iteration on a cheap matrix near the costly one approximate its inverse.
Unlike steps of conjugate gradients, they apply the same linear map to every right-hand side, as
a preconditioner must.
"""

from .._graph.coordinates import LaplacianOperator, Operator
from .._runtime.lanes import panel_like
from .._runtime.loops.panels import combine, dot, ratio
from .._runtime.types import Panel
from .._solver.conjugate_gradient import ONES

# Tuned: `python -m benchmarks --only unformed`, on the time at epsilon=0.5.
_CHEBYSHEV_STEPS = 7  # Odd, which keeps the polynomial positive on the whole real line.
_CONDITION = 40  # The condition number of the part of the spectrum that it inverts.
_POWER_STEPS = 8  # Steps of the power method, which finds the top of that part.


def repays_chebyshev(costly: LaplacianOperator, cheap: LaplacianOperator) -> bool:
    """Does one costly product take longer than the polynomial's cheap ones?"""
    return costly.cost > _CHEBYSHEV_STEPS * cheap.cost


def chebyshev_inverse(matrix: Operator, precondition: Operator, start: Panel) -> Operator:
    """Chebyshev iteration on a symmetric `matrix` (Saad, Iterative Methods, algorithm 12.1).

    The result is linear, symmetric and positive definite if `precondition` is, whatever the
    eigenvalues of the matrix. `start` is random, and is used up in finding the largest.
    """
    residual = start
    direction = panel_like(start)
    work = panel_like(start)
    highest = 1.15 * _largest_eigenvalue(matrix, precondition, residual, direction)
    centre = highest * (1 + 1 / _CONDITION) / 2
    radius = highest * (1 - 1 / _CONDITION) / 2

    def apply(b: Panel, x: Panel) -> None:
        precondition(b, work)
        combine(ONES / centre, work, 0 * ONES, work, direction)
        residual[:] = b
        x[:] = direction
        rho = radius / centre
        for _ in range(_CHEBYSHEV_STEPS - 1):
            matrix(direction, work)
            combine(ONES, residual, -ONES, work, residual)
            precondition(residual, work)
            previous_rho = rho
            rho = 1 / (2 * centre / radius - rho)
            combine(rho * previous_rho * ONES, direction, 2 * rho / radius * ONES, work, direction)
            combine(ONES, x, ONES, direction, x)

    return apply


def _largest_eigenvalue(
    matrix: Operator, precondition: Operator, residual: Panel, x: Panel
) -> float:
    """Estimate the preconditioned matrix's spectral radius from below, by the power method.

    It starts from `residual`, and overwrites both panels. An estimate of zero is returned as 1.
    """
    largest = 0.0
    precondition(residual, x)
    for _ in range(_POWER_STEPS):
        previous_squares = dot(x, residual)
        matrix(x, residual)
        precondition(residual, x)
        squared_growth = ratio(dot(x, residual), previous_squares)
        largest = max(largest, float(squared_growth.max()) ** 0.5)
    return largest or 1.0
