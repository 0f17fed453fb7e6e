"""The lowest eigenpairs of a positive semidefinite operator, by Knyazev's LOBPCG.

SciPy's has an absolute tolerance, takes the null space as a dense block, which thousands of
components rule out, and returns what it has when it fails.
"""

from collections.abc import Callable

import numpy as np

from .._runtime.types import Floats, Mask

MAX_LOBPCG_STEPS = 5000  # A guard against an endless loop.

# Tuned for speed alone. No benchmark has eigenvectors: time `laplacian_eigenpairs` to find them.
GUARD_VECTORS = 3  # Beyond those wanted. They widen the gap that sets the rate of convergence.
_REFRESH_EVERY = 20

_INDEPENDENT = 1e-12  # Squared; the least that a unit direction must add to those before it.

BlockOperator = Callable[[Floats], Floats]
# Better directions, from the preconditioned residuals, the plain ones, which columns they belong
# to, and all the values and vectors.
Refiner = Callable[[Floats, Floats, Mask, Floats, Floats], Floats]


class OutOfPatience(Exception):
    """The caller has another way."""


class EigenvectorsNotConverged(RuntimeError):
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
    """Vectors for the `count` lowest eigenvalues within the range of `project`.

    `tolerance` gives the residual allowed for each eigenvalue. Columns of `start` beyond `count`
    only speed up the others. Raises OutOfPatience after `patience` steps.
    """
    width = start.shape[1]
    x, errors = start, np.full(width, np.inf)
    p = ap = np.zeros((len(x), 0))
    for iteration in range(MAX_LOBPCG_STEPS):
        if iteration == patience:
            raise OutOfPatience
        # The recurrences drift, so only a fresh residual counts.
        if is_fresh := iteration % _REFRESH_EVERY == 0 or errors[:count].max() <= 1:
            x = np.linalg.qr(project(x))[0]
            ax = operator(x)
        values = np.einsum("ij,ij->j", x, ax)
        residuals = ax - x * values
        errors = np.linalg.norm(residuals, axis=0) / tolerance(values)
        if errors[:count].max() <= 1 and iteration > 0:
            if is_fresh:
                return x[:, :count]
            continue
        known, residuals = np.hstack([x, p]), residuals[:, errors > 0.5]
        w = refine(precondition(residuals), residuals, errors > 0.5, values, x)
        w = _orthonormalized_against(known, w, project)
        basis, images = np.hstack([known, w]), np.hstack([ax, ap, operator(w)])
        projected = basis.T @ images  # The Rayleigh-Ritz step.
        ritz = np.linalg.eigh((projected + projected.T) / 2)[1][:, :width]
        moves = ritz[:, errors > 0.5]
        moves[:width] = 0
        turns = _orthonormalized_against(ritz, moves, lambda block: block)
        x, ax, p, ap = basis @ ritz, images @ ritz, basis @ turns, images @ turns
    raise EigenvectorsNotConverged(float(errors[:count].max()))


def _orthonormalized_against(known: Floats, block: Floats, project: BlockOperator) -> Floats:
    """An orthonormal basis for what `block` adds to the orthonormal columns `known`."""
    for _ in range(2):
        block = project(block)
        block = block - known @ (known.T @ block)
        gram = block.T @ block
        scales = 1 / np.sqrt(np.maximum(gram.diagonal(), 1e-300))
        values, vectors = np.linalg.eigh(scales[:, None] * gram * scales)
        kept = values > _INDEPENDENT
        block = block @ (scales[:, None] * vectors[:, kept] / np.sqrt(values[kept]))
    return block
