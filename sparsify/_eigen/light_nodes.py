"""The coordinates of L x = value D x at nodes of tiny degree.

A symmetric eigensolver finds y = sqrt(D) x with much the same absolute error at every node, which
leaves no digit of x where the degree is tiny. But given x at the other nodes, the light nodes' own
equations determine it: a Dirichlet problem.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import LinearOperator, gmres, splu

from .._graph.edge_list import EdgeList
from .._graph.operand import Operand
from .._runtime.caching import cached_property
from .._runtime.types import Floats, Ints
from .lobpcg import BlockOperator
from .resolvent import Resolvent

_TRUSTED = 1e-2  # An entry of y below this share of the typical one has lost two digits or more.
# Light nodes may have the very same value on their own, and then their equations are singular. This
# relative shift, near sqrt(machine epsilon), keeps round-off from being magnified there.
_COMPLEX_SHIFT = 1e-8 * (1e-3 + 1j)
# Each step divides the error by the gap over the shift. These reach 1e-240 at a gap of 1e-5.
_SHIFTED_STEPS = 60
_ENTRY_NOISE = 1e-14  # The error in an entry of a unit vector, some 50 machine epsilons.
_CANCELLING = 1e-7  # Below this value, a factor that subtracts keeps fewer than nine digits.
_LISTED_PAIRS = 4_000_000  # This many pairs of light nodes may be listed. They take 100 MB.
_LIGHT_RTOL = 1e-10  # The tolerance of the solves, and of the overlap between two vectors.
_SAME_VALUE = 1e-6  # Values that agree to this, their default rtol, count as one multiple value.

# Tuned for speed alone. No benchmark has eigenvectors: time `spectral_embedding` to find them.
_FACTORED_NODES = 500  # For pieces up to this size, even a full factor is quicker than iterating.
_RESTART = 60  # The steps of GMRES between two restarts.
_RESTARTS = 20  # The most restarts.


class LightNodes:
    """Finds the nodes of tiny degree, and corrects eigenvectors there.

    `multiply` is the product with the operand's Laplacian.
    """

    def __init__(self, operand: Operand, multiply: BlockOperator, sqrt_degrees: Floats) -> None:
        self._operand = operand
        self._multiply = multiply
        self._sqrt_degrees = sqrt_degrees
        n = len(sqrt_degrees)
        self._least_trusted_y = _TRUSTED / max(n, 1) ** 0.5
        self._typical_x = 1 / np.linalg.norm(sqrt_degrees) if n else 1.0
        is_linked = operand.stand_in.degrees > 0
        self._is_light = (sqrt_degrees * self._typical_x < self._least_trusted_y) & is_linked
        self.exist = bool(self._is_light.any())

    def correct(self, sqrt_values: Floats, vectors: Floats) -> None:
        """Mend the orthonormal `vectors` y in place. Their values ascend."""
        is_unknown = self._is_light[:, None] & (np.abs(vectors) < self._least_trusted_y)
        first_inflows = self._shared_inflows(np.where(is_unknown, 0, vectors))
        for at, (sqrt_value, y) in enumerate(zip(sqrt_values, vectors.T, strict=True)):
            unknown: Ints = np.flatnonzero(is_unknown[:, at])
            inflows = None if first_inflows is None else first_inflows[:, at]
            while len(unknown):
                unknown = self._solve_at(unknown, sqrt_value, y, len(sqrt_values), inflows)
                inflows = None

            # A multiple value leaves a choice, which the solve may have made otherwise.
            has_same_value = sqrt_values[:at] >= sqrt_value * (1 - _SAME_VALUE)
            for earlier in vectors.T[:at][has_same_value]:
                overlap = earlier @ y
                if abs(overlap) > _LIGHT_RTOL:
                    y -= overlap * earlier
            y /= np.linalg.norm(y)

    @cached_property
    def _adjacency(self) -> sparse.csr_array | None:
        """The adjacency matrix A.

        For an unformed graph it has only the edges among light nodes, or is None if those are too
        many.
        """
        if self._operand.is_exact:
            return self._operand.stand_in.adjacency()
        if self._is_light.sum() ** 2 > max(_LISTED_PAIRS, 4 * self._operand.stand_in.n_edges):
            return None
        return self._operand.formed(self._is_light).adjacency()

    def _shared_inflows(self, vectors: Floats) -> Floats | None:
        """Return A x wherever x is zero, for all vectors in one pass over an unformed graph.

        Return None if the graph is formed, or if its light nodes cannot be factored.
        """
        if self._operand.is_exact or self._adjacency is None:
            return None
        return -self._multiply(vectors / self._sqrt_degrees[:, None])

    def _inflow(self, rows: Any, nodes: Ints, x: Floats, divisors: Floats) -> Floats:
        """Return (A x)[nodes] / divisors, for an x that is zero at the nodes.

        Here and below, `rows` are the nodes' rows of `_adjacency`, or None if that is.
        """
        if self._operand.is_exact:
            return sparse.diags_array(1 / divisors) @ rows @ x
        return -self._multiply(x[:, None])[nodes, 0] / divisors

    def _resolvent(self, rows: Any, nodes: Ints, excess: Floats) -> BlockOperator:
        """Return the inverse of L + diag(excess) on these nodes, with all others held at zero."""
        n = len(self._sqrt_degrees)
        is_given = np.ones(n)
        is_given[nodes] = 0
        if rows is None:
            spread = sparse.eye_array(n, format="csc")[:, nodes]
            solve = Resolvent(self._operand, spread @ excess, np.flatnonzero(is_given))
            return lambda block: solve(spread @ block)[nodes]
        upper = sparse.triu(rows[:, nodes], 1, format="coo")
        boundary = self._inflow(rows, nodes, is_given, np.ones(len(nodes)))
        inner = EdgeList.checked(upper.row, upper.col, upper.data, n_nodes=len(nodes))
        return Resolvent(Operand(inner), boundary + excess)

    def _solve_at(
        self, nodes: Ints, sqrt_value: float, y: Floats, n_vectors: int, inflows: Floats | None
    ) -> Ints:
        """Set `y` at the `nodes`, and return those at which it is still not accurate.

        `inflows`, if they are known, are those from all the other nodes.
        """
        rows: Any = None if self._adjacency is None else self._adjacency[nodes]
        sqrt_degrees = self._sqrt_degrees[nodes]
        start = y[nodes]
        y[nodes] = 0
        x = y / self._sqrt_degrees

        if _suits_a_factor(rows, nodes, sqrt_value, n_vectors):
            if inflows is None:
                b = self._inflow(rows, nodes, x, sqrt_degrees)
            else:
                b = inflows[nodes] / sqrt_degrees
            scaling = sparse.diags_array(1 / sqrt_degrees)
            coupling = scaling @ rows[:, nodes] @ scaling
            typical_y = sqrt_degrees * self._typical_x
            y[nodes] = _solve_by_factor(coupling, sqrt_value**2, b, start, typical_y)
            return nodes[:0]

        sources = x[rows.indices] if self._operand.is_exact else x
        scale = np.abs(sources).max(initial=self._typical_x)
        excess = (sqrt_value * sqrt_degrees) ** 2
        b = self._inflow(rows, nodes, x / scale, np.ones(len(nodes)))
        x = scale * _solve_by_gmres(self._resolvent(rows, nodes, excess), excess, b)
        y[nodes] = x * sqrt_degrees
        # The error is relative to the largest entry, which may be far from typical.
        least_trusted = _TRUSTED * np.abs(x).max()
        if _TRUSTED * least_trusted > self._typical_x:
            return nodes[np.abs(x) < least_trusted]
        return nodes[:0]


def _suits_a_factor(rows: Any, nodes: Ints, sqrt_value: float, n_vectors: int) -> bool:
    """Would a sparse factor of these nodes' equations be both accurate and quick?"""
    is_accurate = sqrt_value**2 > _CANCELLING
    if rows is None or not is_accurate:
        return False
    _, piece_of = csgraph.connected_components(rows[:, nodes], directed=False)
    # Among more vectors a value lies deeper in the spectrum, where iterating is slow.
    return np.bincount(piece_of).max() <= max(_FACTORED_NODES, 8 * n_vectors)


def _solve_by_factor(
    coupling: sparse.csr_array, value: float, b: Floats, start: Floats, typical: Floats
) -> Floats:
    """Solve (1 - value - coupling) y = b, and keep from `start` what that leaves undetermined.

    In this symmetric form scales are weakly coupled, so no pivot mixes their round-off.
    """
    shift = _COMPLEX_SHIFT * value
    y = np.where(np.abs(start) > _ENTRY_NOISE, start, 0)
    factor = splu(sparse.csc_array((1 - value + shift) * sparse.eye_array(len(b)) - coupling))
    for _ in range(_SHIFTED_STEPS):
        previous = y
        y = factor.solve(b + shift * y).real
        if (np.abs(y - previous) <= _LIGHT_RTOL * (np.abs(y) + typical)).all():
            break
    return y


def _solve_by_gmres(solve: BlockOperator, excess: Floats, b: Floats) -> Floats:
    """Solve (L - excess) x = b by GMRES, preconditioned by `solve`, the inverse of L + excess.

    That makes every row a weighted mean, so each node counts alike whatever its degree.
    """
    n = len(b)

    def multiply(x: Floats) -> Floats:
        return x - 2 * solve((excess * x)[:, None])[:, 0]

    operator = LinearOperator((n, n), multiply, dtype=float)
    rhs = solve(b[:, None])[:, 0]
    x = rhs
    for _ in range(_RESTARTS):
        x, _ = gmres(operator, rhs, x, rtol=_LIGHT_RTOL, restart=_RESTART, maxiter=1)
        allowed = _LIGHT_RTOL * (np.linalg.norm(rhs) + np.linalg.norm(x))
        if np.linalg.norm(rhs - multiply(x)) <= allowed:
            return x
    raise RuntimeError(
        f"the eigenvectors did not converge at {n:,} nodes of tiny degree; ask for fewer vectors, "
        "or remove the nodes whose degree is under 1e-4 times the mean"
    )
