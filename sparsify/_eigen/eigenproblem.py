"""L x = value M x, for M the degrees or the identity, as a symmetric problem in y = sqrt(M) x."""

from functools import partial

import numpy as np
from scipy import linalg, sparse

from .._graph.connectivity import any_forest
from .._graph.coordinates import Laplacian, PlainCoordinates
from .._graph.operand import Operand
from .._graph.ordering import breadth_first_permutation
from .._graph.scaling import middle_exponent
from .._runtime.types import Floats, Ints
from .._solver.components import Components
from .._solver.cost_model import EDGES_PER_NODE
from .._solver.front.approximate_inverse import SHIFT, approximate_inverse
from .._sparsifier.driver import to_precondition
from .light_nodes import LightNodes
from .lobpcg import GUARD_VECTORS, OutOfPatience, lowest_eigenpairs
from .tiny_eigenvalues import tiny_eigenpairs
from .values_near_one import near_one_directions

# Tuned for speed alone. No benchmark has eigenvectors: time `laplacian_eigenpairs` to find them.
_DENSE_EIGEN_NODES = 400
# A dense solve takes over from an iteration that has run for about as long, if it fits in 2 GB.
_DENSE_IF_SLOW_NODES, _SLOW_STEPS, _SLOW_STEPS_PER_NODE = 6000, 300, 0.25
_NODES_PER_VECTOR = 8  # Below this, an iteration is no quicker than a dense solve.
_GRADED_WEIGHTS = 1e4  # With weights closer than this, a tiny value only means a long graph.

_RESIDUAL_ROUND_OFF = 1e-13  # Of a residual, times the norm: some 500 machine epsilons.
_TINY_EIGENVALUE = 1e-7  # Times the norm: that round-off over the default rtol of 1e-6.
_FOR_LIGHT_NODES = 1e-4  # Tightens rtol, since light nodes take their values from other nodes.
_WIDTH_OF_THE_CROWD = 0.1  # Over n. That close to 1, values differ by the nodes' degrees alone.
_FEW_NODES, _BARELY_ATTACHED = 0.01, 1e-3  # A share of the nodes, and a normalized value.


class Eigenproblem:
    """With `resolves_near_one`, `rtol` is also relative to a normalized value's distance from 1.

    All the values of a wide kernel are close to 1, so any vector has a small residual there.
    """

    def __init__(self, operand: Operand, normalized: bool, resolves_near_one: bool = False) -> None:
        self.labels = operand.stand_in.labels
        self._resolves_near_one = resolves_near_one
        self._exponent, self._normalized = middle_exponent(operand.stand_in), normalized
        permutation = breadth_first_permutation(operand.stand_in)
        self._permutation = slice(None) if permutation is None else permutation
        operand = operand.rescaled(self._exponent)
        self._operand = operand = operand.renumbered(permutation)
        self._graph = graph = operand.stand_in
        self.components = Components(any_forest(graph).component)
        n, degrees = graph.n_nodes, operand.degrees if normalized else graph.degrees
        self._laplacian = operand.laplacian(Laplacian(graph, PlainCoordinates(n)))
        self.n_nodes, self._masses = n, np.ones(n)
        if normalized:  # A node without edges counts as the lightest of the others.
            self._masses = np.maximum(degrees, degrees[degrees > 0].min(initial=1.0))
        self._sqrt_masses = np.sqrt(self._masses)[:, None]
        self._norm = 2 * float((degrees / self._masses).max(initial=0)) or 1.0
        self._light = LightNodes(operand, self._laplacian.times, self._sqrt_masses[:, 0])
        self._is_graded = (
            graph.n_edges > 0 and graph.weight_range[1] / _GRADED_WEIGHTS > graph.weight_range[0]
        )
        null_entries = self._sqrt_masses[:, 0] / np.sqrt(self.components.totals(self._masses))
        self._null = sparse.csr_array(
            (null_entries, self.components.group, np.arange(n + 1)), (n, self.components.count)
        )

    def lowest(
        self, k: int, rtol: float, rng: np.random.Generator, guesses: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Values in the user's units, and vectors y in the user's order.

        The columns of `guesses` are potentials x that are close to the lowest eigenvectors.
        """
        if k > (n := self.n_nodes):
            raise ValueError(f"that takes {k} eigenpairs, but the graph has only {n} nodes")
        null = self._null_vectors(min(k, self.components.count))
        start: Floats = np.zeros((n, 0))
        if guesses is not None:
            start = np.empty(guesses.shape)
            start[self._permutation] = guesses
            start = _unit_columns(start * self._sqrt_masses)
        sqrt_values, vectors = self._positive_pairs(k - null.shape[1], rtol, rng, start)
        values = np.concatenate([np.zeros(null.shape[1]), sqrt_values**2])
        vectors = np.hstack([null, vectors])[self._permutation]
        if k:
            vectors *= np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(k)])
        return values if self._normalized else np.ldexp(values, self._exponent), vectors

    def tightened(self, rtol: float) -> float:
        """What `lowest` needs for light nodes to meet `rtol`, which magnify the others' errors."""
        return rtol * _FOR_LIGHT_NODES if self._light.exist else rtol

    def as_potentials(self, vectors: Floats) -> Floats:
        unit = 2.0 ** (-self._exponent / 2) if self._normalized else 1.0
        return vectors / self._sqrt_masses[self._permutation] * unit

    def strays(self, values: Floats, points: Floats) -> Ints:
        """The few nodes, if any, that a column of this embedding does nothing but single out."""
        n, sizes = self.n_nodes, np.bincount(self.components.group)
        few = max(1, _FEW_NODES * n)
        order = np.argsort(-np.bincount(self.components.group, self._masses), kind="stable")
        is_small, n_large = sizes <= few, int((sizes > few).sum())
        is_stray = np.zeros(n, bool)
        if n_large and is_small[order[1 : points.shape[1] + 1]].any():
            is_stray = is_small[self.components.group][self._permutation]
        for value, x in zip(values, points.T, strict=True):
            is_far = np.abs(x - np.median(x)) > _FEW_NODES * np.ptp(x)
            if self._normalized and 0 < value < _BARELY_ATTACHED and is_far.sum() <= _FEW_NODES * n:
                is_stray |= is_far
        return np.flatnonzero(is_stray)

    def _null_vectors(self, count: int) -> Floats:
        """The constant, then each of the heaviest components against all lighter ones."""
        volumes = np.bincount(self.components.group, self._masses)
        order = np.argsort(-volumes, kind="stable")
        # Square roots first, since a ratio of volumes may underflow.
        own, rest = np.sqrt(volumes[order]), np.sqrt(np.cumsum(volumes[order][::-1])[::-1])
        mixes = np.zeros((len(volumes), count))
        mixes[order, :1] = (own / rest[:1])[:, None]
        for at in range(count - 1):
            mixes[order[at], at + 1] = rest[at + 1] / rest[at]
            mixes[order[at + 1 :], at + 1] = -own[at + 1 :] / rest[at + 1] * (own[at] / rest[at])
        return self._null @ mixes

    def _positive_pairs(
        self, count: int, rtol: float, rng: np.random.Generator, guesses: Floats
    ) -> tuple[Floats, Floats]:
        """The square roots of the values, ascending, and the vectors."""
        sqrt_values, tiny = np.zeros(0), np.zeros((self.n_nodes, 0))
        floor = _TINY_EIGENVALUE if self._is_graded else -np.inf
        vectors = self._vectors_orthogonal_to(tiny, count, rtol, rng, floor, guesses)
        if (values := self._rayleigh_quotients(vectors)).min(initial=1) < floor:
            sqrt_values, tiny = tiny_eigenpairs(
                self._operand,
                self._sqrt_masses,
                self._project,
                count,
                _TINY_EIGENVALUE * self._norm,
                rng,
            )
            vectors = self._vectors_orthogonal_to(
                tiny, count - len(sqrt_values), rtol, rng, -np.inf, guesses
            )
            values = self._rayleigh_quotients(vectors)
        sqrt_values = np.append(sqrt_values, np.sqrt(self._norm * np.maximum(values, 0)))
        order = np.argsort(sqrt_values)
        sqrt_values, vectors = sqrt_values[order], np.hstack([tiny, vectors])[:, order]
        if self._light.exist:
            self._light.correct(sqrt_values, vectors)
        return sqrt_values, vectors

    def _vectors_orthogonal_to(
        self,
        known: Floats,
        count: int,
        rtol: float,
        rng: np.random.Generator,
        floor: float,
        guesses: Floats,
    ) -> Floats:
        """The next after the `known` ones. Unfinished, if a value turns out to be below `floor`."""
        n = self.n_nodes
        rank = n - self.components.count - known.shape[1]
        width = -(-(count + GUARD_VECTORS) // 4) * 4
        if count == 0:
            return np.zeros((n, 0))
        if rank <= max(_DENSE_EIGEN_NODES, _NODES_PER_VECTOR * width):
            return self._dense_vectors(known, count)
        graph = self._graph
        if self._operand.is_exact and graph.n_edges > 2 * EDGES_PER_NODE * n:
            graph = to_precondition(graph)
        inverse = approximate_inverse(graph, SHIFT * self._norm * self._masses, whole=graph)

        def project(block: Floats) -> Floats:
            block = self._project(block)
            return block - known @ (known.T @ block) if known.size else block

        def precondition(block: Floats) -> Floats:
            block = project(block) if known.size else block
            return self._norm * self._sqrt_masses * inverse(self._sqrt_masses * block)

        def tolerance(values: Floats) -> Floats:
            if values.min() < floor / 2:
                return np.full(len(values), np.inf)
            return np.maximum(rtol * self._scales_of(values), _RESIDUAL_ROUND_OFF)

        # One column at least stays random, to find what the guesses lack.
        guesses = _still_independent(project(guesses[:, : width - 1]))
        random = rng.standard_normal((n, width - guesses.shape[1]))
        start = np.hstack([guesses, precondition(project(random))])
        iterate = partial(lowest_eigenpairs, self._multiply, precondition, project, start, count)
        if self._normalized and (diagonal := self._operand.gram_diagonal) is not None:
            with np.errstate(over="ignore"):
                ratios = np.minimum(diagonal / self._masses, 1)
            refine = partial(near_one_directions, ratios, self._null, known, self._norm)
            iterate = partial(iterate, refine=refine)
        if n > _DENSE_IF_SLOW_NODES:
            return iterate(tolerance)
        try:
            return iterate(tolerance, patience=max(_SLOW_STEPS, int(_SLOW_STEPS_PER_NODE * n)))
        except OutOfPatience:  # The values crowd together.
            return self._dense_vectors(known, count)

    def _scales_of(self, values: Floats) -> Floats:
        """What a residual is relative to, in the units of `_multiply`."""
        if not self._resolves_near_one:
            return values
        # Without self-loops, the values of an infinitely wide kernel are all n / (n - 1).
        crowd = self.n_nodes / (self.n_nodes - 1)
        distances = np.maximum(crowd - self._norm * values, _WIDTH_OF_THE_CROWD / self.n_nodes)
        return np.minimum(values, distances / self._norm)

    def _dense_vectors(self, known: Floats, count: int) -> Floats:
        linked = np.flatnonzero(self._graph.degrees)
        scale = sparse.diags_array(1 / self._sqrt_masses[:, 0])
        graph = self._operand.formed()
        matrix = (scale @ graph.laplacian() @ scale / self._norm)[linked][:, linked].toarray()
        null = self._null[linked]
        lifted = np.hstack([null[:, np.unique(null.indices)].toarray(), known[linked]])
        matrix += 2 * lifted @ lifted.T  # The zeros and the known values go above all the others.
        vectors = np.zeros((self.n_nodes, count))
        vectors[linked] = linalg.eigh(matrix, subset_by_index=(0, count - 1))[1]
        return vectors

    def _rayleigh_quotients(self, vectors: Floats) -> Floats:
        return np.einsum("ij,ij->j", vectors, self._multiply(vectors))

    def _project(self, block: Floats) -> Floats:
        return block - self._null @ (self._null.T @ block)

    def _multiply(self, block: Floats) -> Floats:
        """By the symmetric matrix, scaled to a norm of at most 1."""
        return self._laplacian.times(block / self._sqrt_masses) / (self._sqrt_masses * self._norm)


def _unit_columns(block: Floats) -> Floats:
    block = block / np.maximum(np.abs(block).max(axis=0), np.finfo(float).tiny)
    return block / np.maximum(np.linalg.norm(block, axis=0), 1)


def _still_independent(projected: Floats) -> Floats:
    """A basis for the directions of nearly orthonormal columns that survived a projection."""
    squared_lengths, directions = np.linalg.eigh(projected.T @ projected)
    return projected @ directions[:, squared_lengths > 0.5]
