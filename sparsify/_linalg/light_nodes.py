"""The coordinates of L x = value D x at nodes of tiny degree.

A symmetric eigensolver finds y = sqrt(D) x with much the same absolute error at every node, which
leaves no digit of x where the degree is tiny. But given x at the other nodes, the light nodes' own
equations determine it: a Dirichlet problem.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import LinearOperator, gmres, splu

from .._graph.edge_list import EdgeList
from .._kernels.adjacency import Adjacency
from .._utils.types import Floats, Ints
from .resolvent import Resolvent

_TRUSTED = 1e-2  # Times the typical entry of y; a smaller entry has lost two digits or more.
# Light nodes may have the very same value on their own, and then their equations are singular. This
# relative shift, near sqrt(machine epsilon), keeps round-off from being magnified there.
_COMPLEX_SHIFT = 1e-8 * (1e-3 + 1j)
_STEPS = 60  # Each divides the error by the gap over the shift: enough for 1e-240 at a gap of 1e-5.
_NOISE = 1e-14  # Of an entry of a unit vector: some 50 machine epsilons.
_CANCELLING = 1e-7  # Below this value, a factor that subtracts keeps fewer than nine digits.
_RTOL = 1e-10  # Also of the overlap between two vectors.
_SAME_VALUE = 1e-6  # Relative: the default rtol of the values.

# Tuned for speed alone. No benchmark has eigenvectors: time `spectral_embedding` to find them.
_FACTORED_NODES = 500  # In one piece; up to here even a full factor is quicker than iterating.
_RESTART, _RESTARTS = 60, 20  # Of GMRES.


class LightNodes:
    """Finds the nodes of tiny degree, and corrects eigenvectors there."""

    def __init__(self, rows: Adjacency, sqrt_degrees: Floats) -> None:
        self._rows, self._sqrt_degrees, n = rows, sqrt_degrees, len(sqrt_degrees)
        self._least_entry = _TRUSTED / max(n, 1) ** 0.5
        self._typical = 1 / np.linalg.norm(sqrt_degrees) if n else 1.0  # Of the entries of x.
        self._is_light = (sqrt_degrees * self._typical < self._least_entry) & (
            np.diff(rows.indptr) > 0
        )
        self.exist = bool(self._is_light.any())

    def correct(self, sqrt_values: Floats, vectors: Floats) -> None:
        """Mend the orthonormal `vectors` y in place. Their values ascend."""
        indptr, indices, weights = self._rows
        shape = len(vectors), len(vectors)
        adjacency = sparse.csr_array((weights, indices, indptr.astype(np.int64)), shape)
        for at, (sqrt_value, y) in enumerate(zip(sqrt_values, vectors.T, strict=True)):
            unknown: Ints = np.flatnonzero(self._is_light & (np.abs(y) < self._least_entry))
            while len(unknown):
                unknown = self._solve(adjacency[unknown], unknown, sqrt_value, y, len(sqrt_values))
            # A multiple value leaves a choice, which the solve may have made otherwise.
            for other in vectors.T[:at][sqrt_values[:at] >= sqrt_value * (1 - _SAME_VALUE)]:
                if abs(overlap := other @ y) > _RTOL:
                    y -= overlap * other
            y /= np.linalg.norm(y)

    def _solve(
        self, rows: sparse.csr_array, nodes: Ints, sqrt_value: float, y: Floats, count: int
    ) -> Ints:
        """Set `y` at the `nodes`, and return those at which it is still not accurate."""
        sqrt_degrees, inner = self._sqrt_degrees[nodes], rows[:, nodes].tocoo()
        is_given, start = np.ones(len(y)), y[nodes]
        is_given[nodes] = y[nodes] = 0
        x, pieces = y / self._sqrt_degrees, csgraph.connected_components(inner, directed=False)[1]
        # Among more vectors a value lies deeper in the spectrum, where iterating is slow.
        if sqrt_value**2 > _CANCELLING and np.bincount(pieces).max() <= max(
            _FACTORED_NODES, 8 * count
        ):
            scaled = sparse.diags_array(1 / sqrt_degrees) @ rows
            coupling = scaled[:, nodes] @ sparse.diags_array(1 / sqrt_degrees)
            y[nodes] = _by_factor(
                coupling, sqrt_value**2, scaled @ x, start, sqrt_degrees * self._typical
            )
            return nodes[:0]
        scale = np.abs(x[rows.indices]).max(initial=self._typical)
        excess = (sqrt_value * sqrt_degrees) ** 2
        x = scale * _by_iteration(inner, rows @ is_given, excess, rows @ (x / scale))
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
    shift, y = _COMPLEX_SHIFT * value, np.where(np.abs(start) > _NOISE, start, 0)
    factor = splu(sparse.csc_array((1 - value + shift) * sparse.eye_array(len(b)) - coupling))
    for _ in range(_STEPS):
        before, y = y, factor.solve(b + shift * y).real
        if (np.abs(y - before) <= _RTOL * (np.abs(y) + typical)).all():
            break
    return y


def _by_iteration(inner: sparse.coo_array, boundary: Floats, excess: Floats, b: Floats) -> Floats:
    """Solve (L + boundary - excess) x = b by GMRES, preconditioned by the same with + excess.

    That makes every row a weighted mean, so each node counts alike whatever its degree.
    """
    upper, n = sparse.triu(inner, format="coo"), len(b)
    graph = EdgeList.checked(upper.row, upper.col, upper.data, n_nodes=n)
    solve = Resolvent(graph, boundary + excess)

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
