"""A fixed polynomial preconditioner, for a matrix whose true products are costly.

A few steps of Chebyshev iteration on a cheap matrix near the costly one approximate its inverse.
Unlike steps of conjugate gradients, they apply the same linear map to every right-hand side, as
a preconditioner must.
"""

from functools import partial

from .._graph.coordinates import LaplacianOperator, Operator
from .._runtime.lanes import as_panel, panel_like
from .._runtime.loops.panels import combine
from .._runtime.types import Floats, Panel
from .._solver.conjugate_gradient import ONES
from .._solver.power_method import largest_eigenvalue

# The number of steps is odd, which keeps the polynomial positive on the whole real line.
# Tuned: `python -m benchmarks --only unformed`, on the time at epsilon=0.5.
_CHEBYSHEV_STEPS = 7


def repays_chebyshev(costly: LaplacianOperator, cheap: LaplacianOperator) -> bool:
    """Does one costly product take longer than the polynomial's cheap ones?"""
    return costly.cost > _CHEBYSHEV_STEPS * cheap.cost


def chebyshev_inverse(matrix: Operator, precondition: Operator, start: Panel) -> Operator:
    """Chebyshev iteration on a symmetric `matrix` (Saad, Iterative Methods, algorithm 12.1).

    The result is linear, symmetric and positive definite if `precondition` is, whatever the
    eigenvalues of the matrix. `start` is random and serves to find the largest. It is overwritten.
    """
    residual = start
    direction = panel_like(start)
    work = panel_like(start)
    estimate = largest_eigenvalue(partial(_image, matrix), start, partial(_image, precondition))
    highest = 1.15 * (estimate or 1.0)  # The estimate is from below, so it needs a margin.
    # A polynomial of degree k can invert a spectrum whose condition number is about k squared.
    degree = _CHEBYSHEV_STEPS - 1
    lowest = highest / degree**2
    centre = (highest + lowest) / 2
    radius = (highest - lowest) / 2

    def apply(b: Panel, x: Panel) -> None:
        precondition(b, work)
        combine(ONES / centre, work, 0 * ONES, work, direction)
        residual[:] = b
        x[:] = direction
        rho = radius / centre
        for _ in range(degree):
            matrix(direction, work)
            combine(ONES, residual, -ONES, work, residual)
            precondition(residual, work)
            previous_rho = rho
            rho = 1 / (2 * centre / radius - rho)
            combine(rho * previous_rho * ONES, direction, 2 * rho / radius * ONES, work, direction)
            combine(ONES, x, ONES, direction, x)

    return apply


def _image(operator: Operator, columns: Floats) -> Panel:
    """Apply an operator that writes into a panel, and return that panel."""
    panel = as_panel(columns)
    image = panel_like(panel)
    operator(panel, image)
    return image
