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

_TRUSTED = 1e-2  # Times the typical entry of y; a smaller entry has lost two digits or more.
# Light nodes may have the very same value on their own, and then their equations are singular. This
# relative shift, near sqrt(machine epsilon), keeps round-off from being magnified there.
_COMPLEX_SHIFT = 1e-8 * (1e-3 + 1j)
_SHIFTED_STEPS = (
    60  # Each divides the error by the gap over the shift: enough for 1e-240 at a gap of 1e-5.
)
_ENTRY_NOISE = 1e-14  # Of an entry of a unit vector: some 50 machine epsilons.
_CANCELLING = 1e-7  # Below this value, a factor that subtracts keeps fewer than nine digits.
_LISTED_PAIRS = 4_000_000  # 100 MB.
_LIGHT_RTOL = 1e-10  # Also of the overlap between two vectors.
_SAME_VALUE = 1e-6  # Relative: the default rtol of the values.

# Tuned for speed alone. No benchmark has eigenvectors: time `spectral_embedding` to find them.
_FACTORED_NODES = 500  # In one piece; up to here even a full factor is quicker than iterating.
_RESTART, _RESTARTS = 60, 20  # Of GMRES.


class LightNodes:
    """Finds the nodes of tiny degree, and corrects eigenvectors there.

    `multiply` is the product with the operand's Laplacian.
    """

    def __init__(self, operand: Operand, multiply: BlockOperator, sqrt_degrees: Floats) -> None:
        self._operand, self._multiply, self._sqrt_degrees = operand, multiply, sqrt_degrees
        n, is_linked = len(sqrt_degrees), operand.stand_in.degrees > 0
        self._least_entry = _TRUSTED / max(n, 1) ** 0.5
        self._typical = 1 / np.linalg.norm(sqrt_degrees) if n else 1.0  # Of the entries of x.
        self._is_light = (sqrt_degrees * self._typical < self._least_entry) & is_linked
        self.exist = bool(self._is_light.any())

    def correct(self, sqrt_values: Floats, vectors: Floats) -> None:
        """Mend the orthonormal `vectors` y in place. Their values ascend."""
        is_unknown = self._is_light[:, None] & (np.abs(vectors) < self._least_entry)
        first_inflows = self._shared_inflows(np.where(is_unknown, 0, vectors))
        for at, (sqrt_value, y) in enumerate(zip(sqrt_values, vectors.T, strict=True)):
            unknown: Ints = np.flatnonzero(is_unknown[:, at])
            inflows = None if first_inflows is None else first_inflows[:, at]
            while len(unknown):
                unknown = self._solve(unknown, sqrt_value, y, len(sqrt_values), inflows)
                inflows = None
            # A multiple value leaves a choice, which the solve may have made otherwise.
            for other in vectors.T[:at][sqrt_values[:at] >= sqrt_value * (1 - _SAME_VALUE)]:
                if abs(overlap := other @ y) > _LIGHT_RTOL:
                    y -= overlap * other
            y /= np.linalg.norm(y)

    @cached_property
    def _adjacency(self) -> sparse.csr_array | None:
        """Of an unformed graph only among the light nodes, and None if those are too many."""
        if self._operand.is_exact:
            return self._operand.stand_in.adjacency()
        if self._is_light.sum() ** 2 > max(_LISTED_PAIRS, 4 * self._operand.stand_in.n_edges):
            return None
        return self._operand.formed(self._is_light).adjacency()

    def _shared_inflows(self, vectors: Floats) -> Floats | None:
        """A x wherever x is zero, if that takes a pass over the graph: one serves all vectors."""
        if self._operand.is_exact or self._adjacency is None:
            return None
        return -self._multiply(vectors / self._sqrt_degrees[:, None])

    def _inflow(self, rows: Any, nodes: Ints, x: Floats, divisors: Floats) -> Floats:
        """(A x)[nodes] / divisors, for an x that is zero at the nodes."""
        if self._operand.is_exact:
            return sparse.diags_array(1 / divisors) @ rows @ x
        return -self._multiply(x[:, None])[nodes, 0] / divisors

    def _resolvent(self, rows: Any, nodes: Ints, excess: Floats) -> BlockOperator:
        """The inverse of L + diag(excess) on these nodes, with all others held at zero."""
        is_given = np.ones(n := len(self._sqrt_degrees))
        is_given[nodes] = 0
        if rows is None:
            spread = sparse.eye_array(n, format="csc")[:, nodes]
            solve = Resolvent(self._operand, spread @ excess, np.flatnonzero(is_given))
            return lambda block: solve(spread @ block)[nodes]
        upper = sparse.triu(rows[:, nodes], 1, format="coo")
        boundary = self._inflow(rows, nodes, is_given, np.ones(len(nodes)))
        inner = EdgeList.checked(upper.row, upper.col, upper.data, n_nodes=len(nodes))
        return Resolvent(Operand(inner), boundary + excess)

    def _solve(
        self, nodes: Ints, sqrt_value: float, y: Floats, count: int, inflows: Floats | None
    ) -> Ints:
        """Set `y` at the `nodes`, and return those at which it is still not accurate.

        `inflows`, if they are known, are those from all the other nodes.
        """
        rows: Any = None if self._adjacency is None else self._adjacency[nodes]
        sqrt_degrees, start = self._sqrt_degrees[nodes], y[nodes]
        y[nodes] = 0
        x = y / self._sqrt_degrees
        if rows is not None and sqrt_value**2 > _CANCELLING:
            pieces = csgraph.connected_components(rows[:, nodes], directed=False)[1]
            # Among more vectors a value lies deeper in the spectrum, where iterating is slow.
            if np.bincount(pieces).max() <= max(_FACTORED_NODES, 8 * count):
                inverse = sparse.diags_array(1 / sqrt_degrees)
                if inflows is None:
                    b = self._inflow(rows, nodes, x, sqrt_degrees)
                else:
                    b = inflows[nodes] / sqrt_degrees
                coupling, typical = inverse @ rows[:, nodes] @ inverse, sqrt_degrees * self._typical
                y[nodes] = _by_factor(coupling, sqrt_value**2, b, start, typical)
                return nodes[:0]
        sources = x[rows.indices] if self._operand.is_exact else x
        scale = np.abs(sources).max(initial=self._typical)
        excess = (sqrt_value * sqrt_degrees) ** 2
        b = self._inflow(rows, nodes, x / scale, np.ones(len(nodes)))
        x = scale * _by_iteration(self._resolvent(rows, nodes, excess), excess, b)
        y[nodes] = x * sqrt_degrees
        # The error is relative to the largest entry, which may be far from typical.
        least = _TRUSTED * np.abs(x).max()
        return nodes[(np.abs(x) < least) & (_TRUSTED * least > self._typical)]


def _by_factor(
    coupling: sparse.csr_array, value: float, b: Floats, start: Floats, typical: Floats
) -> Floats:
    """Solve (1 - value - coupling) y = b, and keep from `start` what that leaves undetermined.

    In this symmetric form scales are weakly coupled, so no pivot mixes their round-off.
    """
    shift, y = _COMPLEX_SHIFT * value, np.where(np.abs(start) > _ENTRY_NOISE, start, 0)
    factor = splu(sparse.csc_array((1 - value + shift) * sparse.eye_array(len(b)) - coupling))
    for _ in range(_SHIFTED_STEPS):
        before, y = y, factor.solve(b + shift * y).real
        if (np.abs(y - before) <= _LIGHT_RTOL * (np.abs(y) + typical)).all():
            break
    return y


def _by_iteration(solve: BlockOperator, excess: Floats, b: Floats) -> Floats:
    """Solve (L - excess) x = b by GMRES, preconditioned by `solve`, the inverse of L + excess.

    That makes every row a weighted mean, so each node counts alike whatever its degree.
    """
    n = len(b)

    def multiply(x: Floats) -> Floats:
        return x - 2 * solve((excess * x)[:, None])[:, 0]

    operator = LinearOperator((n, n), multiply, dtype=float)
    x = b = solve(b[:, None])[:, 0]
    for _ in range(_RESTARTS):
        x = gmres(operator, b, x, rtol=_LIGHT_RTOL, restart=_RESTART, maxiter=1)[0]
        if np.linalg.norm(b - multiply(x)) <= _LIGHT_RTOL * (np.linalg.norm(b) + np.linalg.norm(x)):
            return x
    raise RuntimeError(
        f"the eigenvectors did not converge at {n:,} nodes of tiny degree; ask for fewer vectors, "
        "or remove the nodes whose degree is under 1e-4 times the mean"
    )
