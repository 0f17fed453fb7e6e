"""K x = value M x, for a matrix K that is close to a Laplacian and a positive definite mass M.

On each component whose rows of K sum to zero, the constant vector has the value zero, and is
projected out. The other pairs come from a dense solve if the matrix is small. Otherwise Lanczos'
method finds them if a factor pays, and LOBPCG if not, or if Lanczos' pairs fall short.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import linalg, sparse

from .._graph.connectivity import any_forest
from .._graph.coordinates import Laplacian, PlainCoordinates
from .._graph.edge_list import EdgeList, concatenated
from .._graph.operand import Operand
from .._graph.ordering import breadth_first_permutation
from .._io.objects.labelled import by_node
from .._io.objects.matrices import read_signed
from .._runtime.arrays import is_frame
from .._runtime.types import Floats
from .._solver.components import Components
from .._solver.conjugate_gradient import NotDefinite
from .._solver.front.approximate_inverse import approximate_inverse
from .._solver.pace import passes_trial
from .._solver.reordering import Reordering
from .lanczos import SHIFT_SHARE, ShiftedInverse, factored_inverse, lanczos_eigenpairs
from .limits import ROUND_OFF, suits_a_direct_method
from .lobpcg import GUARD_VECTORS, SymmetricPencil, lowest_eigenpairs
from .null_vectors import constants_by_volume, with_largest_entries_positive


class Mass:
    """A symmetric matrix, as the Laplacian of its `edges` plus a diagonal of its `row_sums`."""

    def __init__(self, edges: EdgeList, diagonal: Floats) -> None:
        self.edges = edges
        self.diagonal = diagonal
        self.row_sums = diagonal - edges.degrees

    @classmethod
    def of_diagonal(cls, diagonal: Floats) -> "Mass":
        return cls(concatenated(len(diagonal), []), diagonal)

    @classmethod
    def read(cls, mass: Any, labels: Sequence[Hashable]) -> "Mass":
        """Check the user's vector or matrix."""
        n = len(labels)
        if sparse.issparse(mass) or (np.ndim(mass) == 2 and not is_frame(mass)):
            mass = mass if sparse.issparse(mass) else np.asarray(mass)
            _check_shape(mass.shape, (n, n))
            _check_positive(np.asarray(mass.diagonal(), float), labels)
            try:
                edges, diagonal = read_signed(mass, labels)
            except ValueError as error:
                raise ValueError(f"mass is not valid: {error}") from None
            return cls(EdgeList(edges), diagonal)
        diagonal = by_node(mass, "mass", labels)
        _check_shape(diagonal.shape, (n,))
        if diagonal.dtype.kind not in "biuf":
            raise TypeError(f"mass must hold real numbers, not {diagonal.dtype}")
        _check_positive(diagonal.astype(float), labels)
        return cls.of_diagonal(diagonal.astype(float))


def _check_shape(found: tuple[int, ...], expected: tuple[int, ...]) -> None:
    if found != expected:
        n = expected[0]
        raise ValueError(
            f"mass has the shape {found}; pass a vector with one entry for each of the {n:,} "
            f"nodes, or a symmetric matrix of shape {(n, n)}"
        )


def _check_positive(diagonal: Floats, labels: Sequence[Hashable]) -> None:
    is_valid = (diagonal > 0) & (diagonal < np.inf)
    if not is_valid.all():
        node = int(is_valid.argmin())
        raise ValueError(
            f"node {labels[node]!r} has the mass {diagonal[node]:g}, but masses must be positive "
            "and finite; remove vertices that belong to no cell, or give them a small mass"
        )


class MatrixEigenproblem(SymmetricPencil):
    """K is the operand's Laplacian plus `diag(excess)`.

    Inside, the nodes are renumbered, and both matrices are scaled to a mean diagonal of about 1.
    """

    def __init__(self, operand: Operand, excess: Floats | None, mass: Mass) -> None:
        n = operand.stand_in.n_nodes
        self.n_nodes = n
        excess = np.zeros(n) if excess is None else excess
        self._exponent = _mean_exponent(operand.stand_in.degrees + excess)
        self._mass_exponent = _mean_exponent(mass.diagonal) // 2 * 2
        self._order = order = Reordering(breadth_first_permutation(operand.stand_in))
        self._operand = operand.rescaled(self._exponent).renumbered(order.new_index)
        self._excess = order.inward(np.ldexp(excess, -self._exponent))
        self._mass = Mass(
            order.of_graph(Operand(mass.edges).rescaled(self._mass_exponent).stand_in),
            order.inward(np.ldexp(mass.diagonal, -self._mass_exponent)),
        )

        graph = self._operand.stand_in
        self._laplacian = self._operand.laplacian(Laplacian(graph, PlainCoordinates(n)))
        self._mass_matrix = self._mass.edges.laplacian() + sparse.diags_array(self._mass.row_sums)
        self._diagonal = graph.degrees + self._excess
        self._components = Components(any_forest(graph).component)
        self._null = self._null_space()
        self._mass_null = sparse.csr_array((self._mass_matrix @ self._null).T)
        self._rtol = 0.0

    def lowest(self, k: int, rtol: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return the `k` lowest values and their vectors, in the user's units and order."""
        if k > self.n_nodes:
            raise ValueError(f"that takes {k} eigenpairs, but there are only {self.n_nodes} nodes")
        self._rtol = rtol
        n_zeros = min(k, self._null.shape[1])
        null = self._null @ constants_by_volume(self._volumes, n_zeros)
        values, vectors = self._positive_pairs(k - n_zeros, rng)
        if values.min(initial=0) < -SHIFT_SHARE:
            raise NotDefinite
        values = np.append(np.zeros(n_zeros), np.maximum(values, 0))
        vectors = self._order.outward(np.hstack([null, vectors]))
        vectors = np.ldexp(vectors, -self._mass_exponent // 2)
        values = np.ldexp(values, self._exponent - self._mass_exponent)
        return values, with_largest_entries_positive(vectors)

    def times_a(self, block: Floats) -> Floats:
        return self._laplacian.times(block) + self._excess[:, None] * block

    def times_b(self, block: Floats) -> Floats:
        return self._mass_matrix @ block

    def project(self, block: Floats) -> Floats:
        return block - self._null @ (self._mass_null @ block)

    def errors(self, values: Floats, residuals: Floats) -> Floats:
        """Measure the residuals in the norm of the inverse of the mass's diagonal."""
        squares = np.einsum("ij,ij,i->j", residuals, residuals, 1 / self._mass.diagonal)
        return np.sqrt(squares) / self._tolerance(values)

    def directions(self, values: Floats, x: Floats, residuals: Floats, is_active: Any) -> Floats:
        return self._precondition(residuals[:, is_active])

    def _tolerance(self, values: Floats) -> Floats:
        # Round-off in an entry of x is magnified by that node's own ratio of the two diagonals.
        ratios = self._diagonal / self._mass.diagonal
        typical = np.sqrt(np.average(ratios**2, weights=self._mass.diagonal))
        return np.maximum(self._rtol * np.abs(values), 2 * ROUND_OFF * typical)

    def _null_space(self) -> sparse.csr_array:
        """Return a constant column of unit mass for each component without any excess."""
        group = self._components.group
        is_floating = np.bincount(group, self._excess != 0) == 0
        constants = sparse.csr_array((np.ones(len(group)), group, np.arange(len(group) + 1)))
        constants = constants[:, np.flatnonzero(is_floating)]
        overlaps = sparse.csr_array(constants.T @ self._mass_matrix @ constants)
        self._volumes = overlaps.diagonal()
        if overlaps.count_nonzero() > len(self._volumes):
            raise ValueError(
                "mass couples nodes that lie in different components of the matrix; pass its row "
                "sums, which are the lumped mass"
            )
        if (self._volumes <= 0).any():
            raise _indefinite_mass()
        return constants @ sparse.diags_array(self._volumes**-0.5)

    def _positive_pairs(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        n = self.n_nodes
        if count == 0:
            return np.zeros(0), np.zeros((n, 0))
        width = count + GUARD_VECTORS
        if suits_a_direct_method(n - self._null.shape[1], width):
            return self._dense_pairs(count)
        self._check_mass()

        graph = self._operand.stand_in
        mass = self._mass
        shifted = graph.joined(mass.edges.reweighted(SHIFT_SHARE * mass.edges.weights))
        excess = self._excess + SHIFT_SHARE * mass.row_sums
        found = np.zeros((n, 0))
        inverse = factored_inverse(shifted, excess, count) if self._operand.is_exact else None
        if inverse is not None:
            shifted_inverse = ShiftedInverse(inverse, SHIFT_SHARE)
            found = lanczos_eigenpairs(self, shifted_inverse, self._tolerance, (n, count), rng)
            values, errors = self.quotients_and_errors(found)
            if errors.max() <= 1:
                return values, found

        self._precondition: Callable[[Floats], Floats]
        lumped = self._excess + SHIFT_SHARE * mass.diagonal
        self._precondition = approximate_inverse(graph, lumped, whole=graph)
        random = self.times_b(self.project(rng.standard_normal((n, width - found.shape[1]))))
        start = np.hstack([found, self._precondition(random)])
        return lowest_eigenpairs(self, np.linalg.qr(self.project(start))[0], count)

    def _check_mass(self) -> None:
        """Raise if the mass is plainly indefinite. One of finite elements is well conditioned."""
        mass = self._mass
        if mass.edges.n_edges == 0:
            return

        def multiply(x: Floats, out: Floats) -> None:
            out[:] = self._mass_matrix @ x

        # Conjugate gradients cannot converge past a negative value.
        scale = partial(np.multiply, 1 / mass.diagonal)
        try:
            passes_trial(multiply, scale, mass.diagonal, None, 1e-5, math.inf, is_signed=True)
        except NotDefinite:
            raise _indefinite_mass() from None

    def _dense_pairs(self, count: int) -> tuple[Floats, Floats]:
        stiffness = self._operand.formed().laplacian() + sparse.diags_array(self._excess)
        # The zeros are moved above all other values, whose sum bounds them if the mass is diagonal.
        lifted = self._mass_null.toarray()
        mass = self._mass_matrix.toarray()
        try:
            ceiling = 2 * np.abs(np.trace(linalg.solve(mass, stiffness.toarray(), assume_a="pos")))
            matrix = stiffness.toarray() + max(ceiling, 1) * lifted.T @ lifted
            _, vectors = linalg.eigh(matrix, mass, subset_by_index=(0, count - 1))
        except linalg.LinAlgError:
            raise _indefinite_mass() from None
        # Rayleigh quotients keep more digits of a small value than the dense solve does.
        return np.einsum("ij,ij->j", vectors, self.times_a(vectors)), vectors


def _indefinite_mass() -> ValueError:
    return ValueError("mass is not positive definite; pass its diagonal, or check its assembly")


def _mean_exponent(diagonal: Floats) -> int:
    """Return the power of two that brings the mean of these numbers close to 1."""
    _, largest = np.frexp(diagonal.max(initial=0))
    return int(largest + np.frexp(np.ldexp(diagonal, -largest).sum() / max(len(diagonal), 1))[1])
