"""The lowest eigenpairs of a positive semidefinite operator, by Knyazev's LOBPCG.

Each step takes the best vectors in the span of the present ones, their preconditioned residuals
and the previous step's moves. That span holds the present vectors, so no value can rise.

SciPy's version has an absolute tolerance, takes the null space as a dense block, which thousands
of components rule out, and returns what it has when it fails.
"""

from collections.abc import Callable

import numpy as np

from .._runtime.types import Floats, Mask

MAX_LOBPCG_STEPS = 5000  # A guard against an endless loop.

# Tuned for speed alone. No benchmark has eigenvectors: time `laplacian_eigenpairs` to find them.
GUARD_VECTORS = 3  # Beyond those wanted. They widen the gap that sets the rate of convergence.
_REFRESH_EVERY = 20  # Steps between two fresh products with the vectors.

_INDEPENDENT = 1e-12  # The least squared length that a unit direction must add to the others.

BlockOperator = Callable[[Floats], Floats]
# It returns better search directions. Its arguments are the preconditioned residuals, the plain
# ones, a mask of the columns that they belong to, and all the values and vectors.
Refiner = Callable[[Floats, Floats, Mask, Floats, Floats], Floats]


class OutOfPatience(Exception):
    """The iteration has used up the steps allowed by a caller that has another method."""


class EigenvectorsNotConverged(RuntimeError):
    """The iteration gave up with a residual of `excess` times what is allowed."""

    def __init__(self, excess: float) -> None:
        super().__init__(excess)

    def __str__(self) -> str:
        return (
            f"the eigenvectors did not converge: a residual is still {self.args[0]:.3g} times what "
            "is allowed; pass a larger rtol"
        )


def lowest_eigenpairs(
    operator: BlockOperator,
    precondition: BlockOperator,
    project: BlockOperator,
    start: Floats,
    count: int,
    tolerance: Callable[[Floats], Floats],
    refine: Refiner = lambda directions, *_: directions,
    patience: int | None = None,
) -> Floats:
    """Return vectors for the `count` lowest eigenvalues within the range of `project`.

    `tolerance` gives the residual allowed for each eigenvalue. Columns of `start` beyond `count`
    only speed up the others. Raises OutOfPatience after `patience` steps.
    """
    # As in the paper, x holds the vectors, w the search directions and p the previous moves.
    # A leading `a` marks a product with the operator.
    width = start.shape[1]
    x = start
    p = ap = np.zeros((len(x), 0))
    errors = np.full(width, np.inf)  # Each residual over its tolerance.
    for iteration in range(MAX_LOBPCG_STEPS):
        if iteration == patience:
            raise OutOfPatience
        # The recurrences drift, so only a fresh residual counts.
        is_fresh = iteration % _REFRESH_EVERY == 0 or errors[:count].max() <= 1
        if is_fresh:
            x = np.linalg.qr(project(x))[0]
            ax = operator(x)
        values = np.einsum("ij,ij->j", x, ax)
        residuals = ax - x * values
        errors = np.linalg.norm(residuals, axis=0) / tolerance(values)
        if errors[:count].max() <= 1 and iteration > 0:
            if is_fresh:
                return x[:, :count]
            continue

        is_active = errors > 0.5
        known = np.hstack([x, p])
        residuals = residuals[:, is_active]
        w = refine(precondition(residuals), residuals, is_active, values, x)
        w = _orthonormalized_against(known, w, project)

        basis = np.hstack([known, w])
        images = np.hstack([ax, ap, operator(w)])
        to_vectors, to_moves = _rayleigh_ritz(basis.T @ images, is_active)
        x = basis @ to_vectors
        ax = images @ to_vectors
        p = basis @ to_moves
        ap = images @ to_moves
    raise EigenvectorsNotConverged(float(errors[:count].max()))


def _rayleigh_ritz(projected: Floats, is_active: Mask) -> tuple[Floats, Floats]:
    """Return the coefficients of the next vectors, and of a basis for the active ones' moves.

    `projected` is the operator in an orthonormal basis that begins with the present vectors.
    """
    width = len(is_active)
    ritz = np.linalg.eigh((projected + projected.T) / 2)[1][:, :width]
    moves = ritz[:, is_active]
    moves[:width] = 0
    return ritz, _orthonormalized_against(ritz, moves, lambda block: block)


def _orthonormalized_against(known: Floats, block: Floats, project: BlockOperator) -> Floats:
    """Return an orthonormal basis for what `block` adds to the orthonormal columns `known`."""
    for _ in range(2):
        block = project(block)
        block = block - known @ (known.T @ block)
        gram = block.T @ block
        scales = 1 / np.sqrt(np.maximum(gram.diagonal(), 1e-300))
        values, vectors = np.linalg.eigh(scales[:, None] * gram * scales)
        kept = values > _INDEPENDENT
        block = block @ (scales[:, None] * vectors[:, kept] / np.sqrt(values[kept]))
    return block
