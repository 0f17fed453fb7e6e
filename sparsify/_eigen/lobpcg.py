"""The lowest eigenpairs of a symmetric pencil, A x = value B x, by Knyazev's LOBPCG.

Each step takes the best vectors in the span of the present ones, their preconditioned residuals
and the previous step's moves. That span holds the present vectors, so no value can rise. Its basis
is kept orthonormal in B. So products can be carried from step to step without magnifying their
round-off, and only the new directions are multiplied.

SciPy's version has an absolute tolerance, takes the null space as a dense block, which thousands
of components rule out, and returns what it has when it fails.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from .._runtime.loops.panels import ratio
from .._runtime.types import Floats, Mask

# This is a guard against an endless loop. The basis drifts by about 1e-16 a step, which over so
# many steps stays within the finest tolerance.
MAX_LOBPCG_STEPS = 5000

# So many vectors are iterated beyond those wanted. They widen the gap that sets the rate of
# convergence. To find it again, time `laplacian_eigenpairs` on a grid, whose values come in pairs.
GUARD_VECTORS = 3

# A unit direction must add this squared length to the others. Scaling what it adds to unit length
# then costs at most four digits of its product, which leaves more than any tolerance needs.
_INDEPENDENT = 1e-8


class EigenvectorsNotConverged(RuntimeError):
    """The iteration gave up with a residual of `excess` times what is allowed."""

    def __init__(self, excess: float) -> None:
        super().__init__(excess)

    def __str__(self) -> str:
        return (
            f"the eigenvectors did not converge: a residual is still {self.args[0]:.3g} times what "
            "is allowed; pass a larger rtol"
        )


class SymmetricPencil(ABC):
    """A problem for LOBPCG. B is positive definite, and by default it is the identity."""

    # Products that are carried along drift a little, so convergence is confirmed by fresh ones.
    # That is impossible if a product has more round-off than the tolerance.
    has_rough_products = False

    @abstractmethod
    def times_a(self, block: Floats) -> Floats: ...

    def times_b(self, block: Floats) -> Floats:
        return block

    def project(self, block: Floats) -> Floats:
        """Project onto the subspace in which the eigenvectors are sought."""
        return block

    @abstractmethod
    def errors(self, values: Floats, residuals: Floats) -> Floats:
        """Return the size of each residual over the size that is allowed."""

    def quotients_and_errors(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the Rayleigh quotients of columns of unit length in B, and their `errors`."""
        residuals = self.times_a(x)
        values = np.einsum("ij,ij->j", x, residuals)
        residuals -= self.times_b(x) * values
        return values, self.errors(values, residuals)

    @abstractmethod
    def directions(self, values: Floats, x: Floats, residuals: Floats, is_active: Mask) -> Floats:
        """Precondition the active columns of the residuals that `errors` was last given."""


class _Block(NamedTuple):
    """Columns with their products. If B is the identity, `bx` is `x` itself and costs nothing."""

    x: Floats
    ax: Floats
    bx: Floats

    def combined(self, coefficients: Floats) -> "_Block":
        x = self.x @ coefficients
        bx = x if self.bx is self.x else self.bx @ coefficients
        return _Block(x, self.ax @ coefficients, bx)

    def joined(self, other: "_Block") -> "_Block":
        x = np.hstack([self.x, other.x])
        bx = x if other.bx is other.x else np.hstack([self.bx, other.bx])
        return _Block(x, np.hstack([self.ax, other.ax]), bx)


def lowest_eigenpairs(
    pencil: SymmetricPencil, start: Floats, count: int, patience: int | None = None
) -> tuple[Floats, Floats]:
    """Return the `count` lowest values, ascending, and their vectors, which are orthonormal in B.

    Columns of `start` beyond `count` only speed up the others. If it has fewer independent ones,
    fewer pairs are returned. Raises EigenvectorsNotConverged after `patience` steps, if given.
    """
    nothing = _Block(start[:, :0], start[:, :0], start[:, :0])
    basis = _orthonormal_block(pencil, start, nothing)
    width = basis.x.shape[1]
    # The first `width` columns of `known` are the present vectors, and the rest are their moves.
    known = _rayleigh_ritz(basis, np.zeros(width, bool))
    is_fresh = True
    for step in range(patience or MAX_LOBPCG_STEPS):
        x, ax, bx = (columns[:, :width] for columns in known)
        values = np.einsum("ij,ij->j", x, ax)
        residuals = ax - bx * values
        if pencil.has_rough_products:
            # A residual is orthogonal to the basis but for round-off, which no step could reduce.
            residuals -= known.bx @ (known.x.T @ residuals)
        errors = pencil.errors(values, residuals)
        excess = float(errors[:count].max(initial=0))
        # One step is always taken, since a start may consist of eigenvectors but miss a lower one.
        if excess <= 1 and step > 0:
            if is_fresh or pencil.has_rough_products:
                return values[:count], x[:, :count]
            known = _refreshed(pencil, x)
            is_fresh = True
            continue

        # A vector rests only once it is well within its tolerance, or it would soon be out again.
        is_active = errors > 0.5
        directions = pencil.directions(values, x, residuals, is_active)
        basis = known.joined(_orthonormal_block(pencil, directions, known))
        known = _rayleigh_ritz(basis, is_active)
        is_fresh = False
    raise EigenvectorsNotConverged(excess)


def _rayleigh_ritz(basis: _Block, is_active: Mask) -> _Block:
    """Return the best vectors in the span of `basis`, and then a basis for the active ones' moves.

    `basis` is orthonormal, and begins with the present vectors.
    """
    width = len(is_active)
    projected = basis.x.T @ basis.ax
    ritz = np.linalg.eigh((projected + projected.T) / 2)[1]
    best = ritz[:, :width]
    others = ritz[:, width:]
    # A move is the part of a new vector that lies outside the old ones. Expressed in the other
    # Ritz vectors, it is orthogonal to the new vectors too.
    moves = others[width:].T @ best[width:, is_active]
    return basis.combined(np.hstack([best, others @ np.linalg.qr(moves)[0]]))


def _orthonormal_block(pencil: SymmetricPencil, x: Floats, known: _Block) -> _Block:
    """Return an orthonormal basis for what `x` adds to the `known` columns, with its products."""
    x = pencil.project(x)
    x = x - known.x @ (known.bx.T @ x)
    bx = pencil.times_b(x)
    is_identity = bx is x
    gram = x.T @ bx
    scales = ratio(1, np.sqrt(np.maximum(gram.diagonal(), 0)))[:, None]
    coefficients = scales * _orthonormalizer(scales * gram * scales.T, _INDEPENDENT)

    # That magnifies the round-off, so it is done again. A direction that now loses most of its
    # length was nothing but round-off.
    x = pencil.project(x @ coefficients)
    overlaps = known.bx.T @ x
    x = x - known.x @ overlaps
    bx = x if is_identity else bx @ coefficients - known.bx @ overlaps
    coefficients = _orthonormalizer(x.T @ bx, 0.5)
    x = x @ coefficients
    return _Block(x, pencil.times_a(x), x if is_identity else bx @ coefficients)


def _orthonormalizer(gram: Floats, least: float) -> Floats:
    """Return the coefficients of an orthonormal basis, given the inner products of some columns.

    Directions whose squared length is below `least` are left out.
    """
    squared_lengths, directions = np.linalg.eigh((gram + gram.T) / 2)
    is_kept = squared_lengths > least
    return directions[:, is_kept] / np.sqrt(squared_lengths[is_kept])


def _refreshed(pencil: SymmetricPencil, x: Floats) -> _Block:
    """Take fresh products of nearly orthonormal columns, and make those orthonormal again."""
    x = pencil.project(x)
    block = _Block(x, pencil.times_a(x), pencil.times_b(x))
    # This is the inverse square root of the Gram matrix to first order, so no column is turned.
    return block.combined((3 * np.eye(x.shape[1]) - x.T @ block.bx) / 2)
