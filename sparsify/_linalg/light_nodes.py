"""The coordinates of L x = value D x at nodes of tiny degree.

A symmetric eigensolver finds y = sqrt(D) x with much the same absolute error at every node, which
leaves no digit of x where the degree is tiny. But given x at the other nodes, the light nodes' own
equations determine it: a Dirichlet problem.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import LinearOperator, gmres, splu

from .._graph.edge_list import EdgeList
from .._kernels.adjacency import Adjacency
from .._solver.unformed import WholeGraph
from .._utils.types import Floats, Ints, Mask
from .lobpcg import BlockOperator
from .resolvent import Resolvent

_TRUSTED = 1e-2  # Times the typical entry of y; a smaller entry has lost two digits or more.
# Light nodes may have the very same value on their own, and then their equations are singular. This
# relative shift, near sqrt(machine epsilon), keeps round-off from being magnified there.
_COMPLEX_SHIFT = 1e-8 * (1e-3 + 1j)
_STEPS = 60  # Each divides the error by the gap over the shift: enough for 1e-240 at a gap of 1e-5.
_NOISE = 1e-14  # Of an entry of a unit vector: some 50 machine epsilons.
_CANCELLING = 1e-7  # Below this value, a factor that subtracts keeps fewer than nine digits.
_LISTED_PAIRS = 4_000_000  # 100 MB.
_RTOL = 1e-10  # Also of the overlap between two vectors.
_SAME_VALUE = 1e-6  # Relative: the default rtol of the values.

# Tuned for speed alone. No benchmark has eigenvectors: time `spectral_embedding` to find them.
_FACTORED_NODES = 500  # In one piece; up to here even a full factor is quicker than iterating.
_RESTART, _RESTARTS = 60, 20  # Of GMRES.


class LightNodes(ABC):
    """Finds the nodes of tiny degree, and corrects eigenvectors there."""

    def __init__(self, sqrt_degrees: Floats, is_linked: Mask) -> None:
        self._sqrt_degrees, n = sqrt_degrees, len(sqrt_degrees)
        self._least_entry = _TRUSTED / max(n, 1) ** 0.5
        self._typical = 1 / np.linalg.norm(sqrt_degrees) if n else 1.0  # Of the entries of x.
        self._is_light = (sqrt_degrees * self._typical < self._least_entry) & is_linked
        self.exist = bool(self._is_light.any())

    def correct(self, sqrt_values: Floats, vectors: Floats) -> None:
        """Mend the orthonormal `vectors` y in place. Their values ascend."""
        for at, (sqrt_value, y) in enumerate(zip(sqrt_values, vectors.T, strict=True)):
            unknown: Ints = np.flatnonzero(self._is_light & (np.abs(y) < self._least_entry))
            while len(unknown):
                unknown = self._solve(unknown, sqrt_value, y, len(sqrt_values))
            # A multiple value leaves a choice, which the solve may have made otherwise.
            for other in vectors.T[:at][sqrt_values[:at] >= sqrt_value * (1 - _SAME_VALUE)]:
                if abs(overlap := other @ y) > _RTOL:
                    y -= overlap * other
            y /= np.linalg.norm(y)

    @abstractmethod
    def _rows(self, nodes: Ints) -> sparse.csr_array | None:
        """Of the adjacency matrix, at least among light nodes; None if too many."""

    @abstractmethod
    def _inflow(self, rows: Any, nodes: Ints, x: Floats, divisors: Floats) -> Floats:
        """(A x)[nodes] / divisors, for an x that is zero at the nodes."""

    def _resolvent(self, rows: Any, nodes: Ints, excess: Floats) -> BlockOperator:
        """The inverse of L + diag(excess) on these nodes, with all others held at zero."""
        is_given, upper = np.ones(rows.shape[1]), sparse.triu(rows[:, nodes], format="coo")
        is_given[nodes] = 0
        boundary = self._inflow(rows, nodes, is_given, np.ones(len(nodes)))
        inner = EdgeList.checked(upper.row, upper.col, upper.data, n_nodes=len(nodes))
        return Resolvent(inner, boundary + excess)

    def _solve(self, nodes: Ints, sqrt_value: float, y: Floats, count: int) -> Ints:
        """Set `y` at the `nodes`, and return those at which it is still not accurate."""
        rows, sqrt_degrees, start = self._rows(nodes), self._sqrt_degrees[nodes], y[nodes]
        y[nodes] = 0
        x = y / self._sqrt_degrees
        if rows is not None and sqrt_value**2 > _CANCELLING:
            pieces = csgraph.connected_components(rows[:, nodes], directed=False)[1]
            # Among more vectors a value lies deeper in the spectrum, where iterating is slow.
            if np.bincount(pieces).max() <= max(_FACTORED_NODES, 8 * count):
                inverse = sparse.diags_array(1 / sqrt_degrees)
                b = self._inflow(rows, nodes, x, sqrt_degrees)
                coupling, typical = inverse @ rows[:, nodes] @ inverse, sqrt_degrees * self._typical
                y[nodes] = _by_factor(coupling, sqrt_value**2, b, start, typical)
                return nodes[:0]
        scale = np.abs(x[self._sources(rows)]).max(initial=self._typical)
        excess = (sqrt_value * sqrt_degrees) ** 2
        b = self._inflow(rows, nodes, x / scale, np.ones(len(nodes)))
        x = scale * _by_iteration(self._resolvent(rows, nodes, excess), excess, b)
        y[nodes] = x * sqrt_degrees
        # The error is relative to the largest entry, which may be far from typical.
        least = _TRUSTED * np.abs(x).max()
        return nodes[(np.abs(x) < least) & (_TRUSTED * least > self._typical)]

    def _sources(self, rows: Any) -> Any:
        """An index of the nodes from which anything may flow into these rows."""
        return rows.indices


class FormedLightNodes(LightNodes):
    def __init__(self, adjacency: Adjacency, sqrt_degrees: Floats) -> None:
        super().__init__(sqrt_degrees, np.diff(adjacency.indptr) > 0)
        self._arrays = adjacency

    @cached_property
    def _adjacency(self) -> sparse.csr_array:
        (indptr, indices, weights), n = self._arrays, len(self._sqrt_degrees)
        return sparse.csr_array((weights, indices, indptr.astype(np.int64)), (n, n))

    def _rows(self, nodes: Ints) -> sparse.csr_array:
        return self._adjacency[nodes]

    def _inflow(self, rows: Any, nodes: Ints, x: Floats, divisors: Floats) -> Floats:
        return sparse.diags_array(1 / divisors) @ rows @ x


class UnformedLightNodes(LightNodes):
    """What flows in takes a pass. The edges among light nodes are listed, if they are few."""

    def __init__(self, stand_in: EdgeList, whole: WholeGraph, sqrt_degrees: Floats) -> None:
        super().__init__(sqrt_degrees, stand_in.degrees > 0)
        self._stand_in, self._whole = stand_in, whole

    @cached_property
    def _adjacency(self) -> sparse.csr_array | None:
        if self._is_light.sum() ** 2 > max(_LISTED_PAIRS, 4 * self._stand_in.n_edges):
            return None
        return self._whole.formed(self._is_light).adjacency()

    def _rows(self, nodes: Ints) -> sparse.csr_array | None:
        return None if self._adjacency is None else self._adjacency[nodes]

    def _inflow(self, rows: Any, nodes: Ints, x: Floats, divisors: Floats) -> Floats:
        return -self._whole.multiply(x[:, None])[nodes, 0] / divisors

    def _resolvent(self, rows: Any, nodes: Ints, excess: Floats) -> BlockOperator:
        if rows is not None:
            return super()._resolvent(rows, nodes, excess)
        n = self._stand_in.n_nodes
        spread = sparse.csr_array(
            (np.ones(len(nodes)), (nodes, range(len(nodes)))), (n, len(nodes))
        )
        fixed = np.setdiff1d(np.arange(n), nodes)
        solve = Resolvent(self._stand_in, spread @ excess, self._whole, fixed)
        return lambda block: solve(spread @ block)[nodes]

    def _sources(self, rows: Any) -> Any:
        return slice(None)


def _by_factor(
    coupling: sparse.csr_array, value: float, b: Floats, start: Floats, typical: Floats
) -> Floats:
    """Solve (1 - value - coupling) y = b, and keep from `start` what that leaves undetermined.

    In this symmetric form scales are weakly coupled, so no pivot mixes their round-off.
    """
    shift, y = _COMPLEX_SHIFT * value, np.where(np.abs(start) > _NOISE, start, 0)
    factor = splu(sparse.csc_array((1 - value + shift) * sparse.eye_array(len(b)) - coupling))
    for _ in range(_STEPS):
        before, y = y, factor.solve(b + shift * y).real
        if (np.abs(y - before) <= _RTOL * (np.abs(y) + typical)).all():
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
        x = gmres(operator, b, x, rtol=_RTOL, restart=_RESTART, maxiter=1)[0]
        if np.linalg.norm(b - multiply(x)) <= _RTOL * (np.linalg.norm(b) + np.linalg.norm(x)):
            return x
    raise RuntimeError(
        f"the eigenvectors did not converge at {n:,} nodes of tiny degree; ask for fewer vectors, "
        "or remove the nodes whose degree is under 1e-4 times the mean"
    )
