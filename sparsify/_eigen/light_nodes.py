"""The coordinates of L x = value D x at nodes of tiny degree.

A symmetric eigensolver finds y = sqrt(D) x with much the same absolute error at every node, which
leaves no digit of x where the degree is tiny. But given x at the other nodes, the light nodes' own
equations determine it: a Dirichlet problem.
"""

from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import LinearOperator, gmres, splu

from .._graph.edge_list import EdgeList
from .._graph.operand import Operand
from .._runtime.caching import cached_property
from .._runtime.types import Floats, Ints
from .._solver.front.columns import ColumnSolver
from .._solver.power_method import BlockOperator
from .._solver.system import NO_NODES
from .limits import (
    DEFAULT_RTOL,
    FINEST_RTOL,
    REPAIR_RTOL,
    ROUND_OFF,
    TINY_EIGENVALUE,
    suits_a_direct_method,
    within_range,
)
from .lobpcg import MAX_LOBPCG_STEPS

_TRUSTED = 1e-2  # An entry of y below this share of the typical one has lost two digits or more.
# Light nodes may have the very same value on their own, and then their equations are singular. This
# relative shift, near sqrt(machine epsilon), keeps round-off from being magnified there.
_COMPLEX_SHIFT = 1e-8 * (1e-3 + 1j)
# After so many steps GMRES restarts, and the iteration with a factor ends. Each step of the latter
# divides the error by the gap over the shift, so these reach 1e-240 at a gap of 1e-5.
_STEPS = 60
_LISTED_PAIRS = 4_000_000  # This many pairs of light nodes may be listed. They take 100 MB.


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

    def tightened(self, rtol: float) -> float:
        """Return the tolerance for the other nodes at which the light ones meet `rtol`.

        An entry that is barely trusted magnifies the error, and solving from it may do so again.
        """
        return rtol * _TRUSTED**2 if self.exist else rtol

    def correct(self, sqrt_values: Floats, vectors: Floats) -> None:
        """Mend the orthonormal `vectors` y in place. Their values ascend."""
        is_unknown = self._is_light[:, None] & (np.abs(vectors) < self._least_trusted_y)
        # All vectors share one pass over the graph for their first solve.
        first_inflows = self._inflows(np.where(is_unknown, 0, vectors))
        for at, (sqrt_value, y) in enumerate(zip(sqrt_values, vectors.T, strict=True)):
            unknown: Ints = np.flatnonzero(is_unknown[:, at])
            inflows = first_inflows[:, at]
            while len(unknown):
                unknown = self._solve_at(unknown, sqrt_value, y, len(sqrt_values), inflows[unknown])
                if len(unknown):
                    y[unknown] = 0
                    inflows = self._inflows(y[:, None])[:, 0]

            # A multiple value leaves a choice, which the solve may have made otherwise.
            has_same_value = sqrt_values[:at] >= sqrt_value * (1 - DEFAULT_RTOL)
            for earlier in vectors.T[:at][has_same_value]:
                overlap = earlier @ y
                if abs(overlap) > REPAIR_RTOL:
                    y -= overlap * earlier
            y /= np.linalg.norm(y)

    @cached_property
    def _light_adjacency(self) -> sparse.csr_array | None:
        """The adjacency matrix of the edges among light nodes, or None if those may be too many."""
        affordable = max(_LISTED_PAIRS, 4 * self._operand.stand_in.n_edges)
        if min(self._is_light.sum() ** 2, self._operand.n_edges) > affordable:
            return None
        return self._operand.formed(self._is_light).adjacency()

    def _inflows(self, vectors: Floats) -> Floats:
        """Return A x wherever x is zero, for the adjacency matrix A and the x of these vectors y.

        Here x is in units of its typical entry, or its product with a light weight could underflow.
        """
        return -self._multiply(vectors / (self._sqrt_degrees[:, None] * self._typical_x))

    def _solve_at(
        self, nodes: Ints, sqrt_value: float, y: Floats, n_vectors: int, inflows: Floats
    ) -> Ints:
        """Set `y` at the `nodes`, and return those at which it is still not accurate.

        `inflows` are what these nodes get from all the others.
        """
        adjacency = self._light_adjacency
        if adjacency is not None:
            adjacency = adjacency[nodes][:, nodes]
        sqrt_degrees = self._sqrt_degrees[nodes]
        typical_y = sqrt_degrees * self._typical_x

        if adjacency is not None and _suits_a_factor(adjacency, sqrt_value, n_vectors):
            scaling = sparse.diags_array(1 / sqrt_degrees)
            coupling = scaling @ adjacency @ scaling
            b = inflows / sqrt_degrees * self._typical_x
            y[nodes] = _solve_by_factor(coupling, sqrt_value**2, b, y[nodes], typical_y)
            return nodes[:0]

        excess = (sqrt_value * sqrt_degrees) ** 2
        x = _solve_by_gmres(self._resolvent(adjacency, nodes, excess), excess, inflows)
        y[nodes] = x * typical_y
        # The error is relative to the largest entry, which may be far above the typical one of 1.
        least_trusted = _TRUSTED * np.abs(x).max()
        if _TRUSTED * least_trusted > 1:
            return nodes[np.abs(x) < least_trusted]
        return nodes[:0]

    def _resolvent(
        self, adjacency: sparse.csr_array | None, nodes: Ints, excess: Floats
    ) -> BlockOperator:
        """Return the inverse of L + diag(excess) on these nodes, with all others held at zero.

        `adjacency` has the edges among these nodes, if those are listed.
        """
        n = len(self._sqrt_degrees)
        is_given = np.ones(n)
        is_given[nodes] = 0
        if adjacency is None:
            spread = sparse.eye_array(n, format="csc")[:, nodes]
            solve = _inverse(self._operand, spread @ excess, np.flatnonzero(is_given))
            return lambda block: solve(spread @ block)[nodes]
        upper = sparse.triu(adjacency, 1, format="coo")
        inner = EdgeList.checked(upper.row, upper.col, upper.data, n_nodes=len(nodes))
        boundary = -self._multiply(is_given[:, None])[nodes, 0]
        return _inverse(Operand(inner), boundary + excess)


def _inverse(operand: Operand, excess: Floats, fixed: Ints = NO_NODES) -> BlockOperator:
    """Return the inverse of L + diag(excess), with the `fixed` nodes held at zero."""
    solver = ColumnSolver(operand, excess=within_range(excess, operand), fixed=fixed)
    return partial(solver.solve, rtol=FINEST_RTOL)


def _suits_a_factor(adjacency: sparse.csr_array, sqrt_value: float, n_vectors: int) -> bool:
    """Would a sparse factor of these nodes' equations be both accurate and quick?"""
    if sqrt_value**2 <= TINY_EIGENVALUE:  # The factor would subtract the value from 1.
        return False
    _, piece_of = csgraph.connected_components(adjacency, directed=False)
    return suits_a_direct_method(int(np.bincount(piece_of).max()), n_vectors)


def _solve_by_factor(
    coupling: sparse.csr_array, value: float, b: Floats, start: Floats, typical: Floats
) -> Floats:
    """Solve (1 - value - coupling) y = b, and keep from `start` what that leaves undetermined.

    In this symmetric form scales are weakly coupled, so no pivot mixes their round-off.
    """
    shift = _COMPLEX_SHIFT * value
    y = np.where(np.abs(start) > ROUND_OFF, start, 0)
    factor = splu(sparse.csc_array((1 - value + shift) * sparse.eye_array(len(b)) - coupling))
    for _ in range(_STEPS):
        previous = y
        y = factor.solve(b + shift * y).real
        if (np.abs(y - previous) <= REPAIR_RTOL * (np.abs(y) + typical)).all():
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
    scale = np.abs(rhs).max() or 1.0  # Without it, the squares in a norm could overflow.
    rhs = rhs / scale
    x = rhs
    for _ in range(MAX_LOBPCG_STEPS // _STEPS):
        x, _ = gmres(operator, rhs, x, rtol=REPAIR_RTOL, restart=_STEPS, maxiter=1)
        allowed = REPAIR_RTOL * (np.linalg.norm(rhs) + np.linalg.norm(x))
        if np.linalg.norm(rhs - multiply(x)) <= allowed:
            return scale * x
    raise RuntimeError(
        f"the eigenvectors did not converge at {n:,} nodes of tiny degree; ask for fewer vectors, "
        "or remove the nodes whose degree is under 1e-4 times the mean"
    )
