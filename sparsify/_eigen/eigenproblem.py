"""L x = value M x, for M the degrees or the identity, as a symmetric problem in y = sqrt(M) x.

The diagonal of M holds the *masses*. The eigenvectors of the value zero are known from the
components, and are projected out. The others come from a dense solve if the graph is small, from
Lanczos' method if a factor pays, and otherwise from LOBPCG.
All are accurate only relative to the largest value and the largest entry,
so two repairs may follow: `tiny_eigenvalues.py` finds the values that drown in round-off, and
`light_nodes.py` the entries at nodes of tiny degree.
"""

import math

import numpy as np
from scipy import linalg, sparse

from .._graph.connectivity import any_forest
from .._graph.coordinates import Laplacian, PlainCoordinates
from .._graph.operand import Operand
from .._graph.ordering import breadth_first_permutation
from .._graph.scaling import middle_exponent
from .._runtime.caching import cached_property
from .._runtime.types import Floats, Ints, Mask
from .._solver.components import Components
from .._solver.cost_model import EDGES_PER_NODE
from .._solver.front.approximate_inverse import SHIFT, approximate_inverse
from .._solver.power_method import BlockOperator
from .._sparsifier.driver import to_precondition
from .deflated_laplacian import DeflatedLaplacian
from .lanczos import SHIFT_SHARE, ShiftedInverse, factored_inverse, lanczos_eigenpairs
from .light_nodes import LightNodes
from .limits import ROUND_OFF, TINY_EIGENVALUE, suits_a_direct_method
from .lobpcg import GUARD_VECTORS, EigenvectorsNotConverged, lowest_eigenpairs
from .null_vectors import constants_by_volume, with_largest_entries_positive
from .tiny_eigenvalues import tiny_eigenpairs

# A dense solve takes over from an iteration that has run for about as long as it would itself.
_DENSE_IF_SLOW_NODES = 6000  # Up to here it fits in 2 GB.
_SLOW_STEPS_PER_NODE = 0.25  # To find this again, time both on a formed projection of two columns.

# With weights closer than this, a tiny value only means a long graph, and needs no repair. To find
# it again, compare the second value of a long path with uneven weights with and without the repair.
_GRADED_WEIGHTS = 1e4

_WIDTH_OF_THE_CROWD = 0.1  # Within this over n of 1, values differ by the nodes' degrees alone.

# These decide when `spectral_embedding` warns. Try them on a kernel of points with a few outliers.
_FEW_NODES = 0.01  # Up to this share of the nodes can count as strays.
_BARELY_ATTACHED = 1e-3  # Below this normalized value, a vector may single out strays.


class Eigenproblem:
    """The lowest eigenpairs of one graph, which is rescaled and renumbered inside.

    With `resolves_near_one`, `rtol` is also relative to a normalized value's distance from 1.
    All the values of a wide kernel are close to 1, so any vector has a small residual there.
    """

    def __init__(self, operand: Operand, normalized: bool, resolves_near_one: bool = False) -> None:
        self.labels = operand.stand_in.labels
        self._resolves_near_one = resolves_near_one
        self._normalized = normalized
        self._exponent = middle_exponent(operand.stand_in)
        permutation = breadth_first_permutation(operand.stand_in)
        self._permutation = slice(None) if permutation is None else permutation
        operand = operand.rescaled(self._exponent)
        operand = operand.renumbered(permutation)
        graph = operand.stand_in
        n = graph.n_nodes
        self._operand = operand
        self._graph = graph
        self.n_nodes = n
        self.components = Components(any_forest(graph).component)

        degrees = operand.degrees if normalized else graph.degrees
        self._laplacian = operand.laplacian(Laplacian(graph, PlainCoordinates(n)))
        if normalized:  # A node without edges counts as the lightest of the others.
            self._masses = np.maximum(degrees, degrees[degrees > 0].min(initial=1.0))
        else:
            self._masses = np.ones(n)
        self._sqrt_masses = np.sqrt(self._masses)[:, None]
        largest_diagonal = float((degrees / self._masses).max(initial=0))
        self._norm = 2 * largest_diagonal if largest_diagonal else 1.0  # No value is larger.

        self._light = LightNodes(operand, self._laplacian.times, self._sqrt_masses[:, 0])
        self._is_graded = (
            graph.n_edges > 0 and graph.weight_range[1] / _GRADED_WEIGHTS > graph.weight_range[0]
        )
        # The null space has one unit column for each component.
        null_entries = self._sqrt_masses[:, 0] / np.sqrt(self.components.totals(self._masses))
        self._null = sparse.csr_array(
            (null_entries, self.components.group, np.arange(n + 1)), (n, self.components.count)
        )

    def lowest(
        self, k: int, rtol: float, rng: np.random.Generator, guesses: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Return the `k` lowest values in the user's units, and vectors y in the user's order.

        The columns of `guesses` are potentials x that are close to the lowest eigenvectors.
        """
        n = self.n_nodes
        if k > n:
            raise ValueError(f"that takes {k} eigenpairs, but the graph has only {n} nodes")
        n_zeros = min(k, self.components.count)
        volumes = np.bincount(self.components.group, self._masses).astype(float)
        null = self._null @ constants_by_volume(volumes, n_zeros)
        start: Floats = np.zeros((n, 0))
        if guesses is not None:
            start = np.empty(guesses.shape)
            start[self._permutation] = guesses
            start = _unit_columns(start * self._sqrt_masses)
        sqrt_values, vectors = self._positive_pairs(k - n_zeros, rtol, rng, start)

        values = np.concatenate([np.zeros(n_zeros), sqrt_values**2])
        if not self._normalized:
            values = np.ldexp(values, self._exponent)
        return values, with_largest_entries_positive(np.hstack([null, vectors])[self._permutation])

    def tightened(self, rtol: float) -> float:
        """Return the tolerance at which light nodes, which magnify others' errors, meet `rtol`."""
        return self._light.tightened(rtol)

    def as_potentials(self, vectors: Floats) -> Floats:
        """Turn vectors y from `lowest` into potentials x, in the user's units."""
        unit = 2.0 ** (-self._exponent / 2) if self._normalized else 1.0
        return vectors / self._sqrt_masses[self._permutation] * unit

    def strays(self, values: Floats, points: Floats) -> Ints:
        """Return the few nodes, if any, that a column of this embedding only singles out."""
        is_stray = self._in_stray_components(points.shape[1])
        for value, x in zip(values, points.T, strict=True):
            is_far = np.abs(x - np.median(x)) > _FEW_NODES * np.ptp(x)
            is_weak_cut = self._normalized and 0 < value < _BARELY_ATTACHED
            if is_weak_cut and is_far.sum() <= _FEW_NODES * self.n_nodes:
                is_stray |= is_far
        return np.flatnonzero(is_stray)

    def _in_stray_components(self, dimensions: int) -> Mask:
        """Mark the nodes of all small components, if a dimension is spent on one of them.

        None is marked if there is no large component for them to stray from.
        """
        group = self.components.group
        is_small = np.bincount(group) <= max(1, _FEW_NODES * self.n_nodes)
        heaviest_first = np.argsort(-np.bincount(group, self._masses), kind="stable")
        told_apart = heaviest_first[1 : dimensions + 1]
        if is_small[told_apart].any() and not is_small.all():
            return is_small[group][self._permutation]
        return np.zeros(self.n_nodes, bool)

    def _positive_pairs(
        self, count: int, rtol: float, rng: np.random.Generator, guesses: Floats
    ) -> tuple[Floats, Floats]:
        """Return the square roots of the lowest positive values, ascending, and their vectors."""
        tiny_sqrt_values = np.zeros(0)
        tiny_vectors = np.zeros((self.n_nodes, 0))
        floor = TINY_EIGENVALUE if self._is_graded else -np.inf
        values, vectors = self._pairs_after(tiny_vectors, count, rtol, rng, floor, guesses)
        if values.min(initial=1) < floor:
            ceiling = TINY_EIGENVALUE * self._norm
            tiny_sqrt_values, tiny_vectors = tiny_eigenpairs(
                self._operand, self._sqrt_masses, self._without_null, count, ceiling, rng
            )
            n_left = count - len(tiny_sqrt_values)
            values, vectors = self._pairs_after(tiny_vectors, n_left, rtol, rng, -np.inf, guesses)

        sqrt_values = np.append(tiny_sqrt_values, np.sqrt(self._norm * np.maximum(values, 0)))
        order = np.argsort(sqrt_values)
        sqrt_values = sqrt_values[order]
        vectors = np.hstack([tiny_vectors, vectors])[:, order]
        if self._light.exist:
            self._light.correct(sqrt_values, vectors)
        return sqrt_values, vectors

    def _pairs_after(
        self,
        known: Floats,
        count: int,
        rtol: float,
        rng: np.random.Generator,
        floor: float,
        guesses: Floats,
    ) -> tuple[Floats, Floats]:
        """Return the `count` eigenpairs that follow the null vectors and the `known` ones.

        The values are those of `_multiply`. The pairs may be left unfinished if a value turns out
        to be below `floor`.
        """
        n = self.n_nodes
        if count == 0:
            return np.zeros(0), np.zeros((n, 0))
        rank = n - self.components.count - known.shape[1]
        width = math.ceil((count + GUARD_VECTORS) / 4) * 4
        if suits_a_direct_method(rank, width):
            return self._dense_pairs(known, count)

        def tolerance(values: Floats) -> Floats:
            if values.min() < floor / 2:
                return np.full(len(values), np.inf)
            return np.maximum(rtol * self._residual_scales(values), ROUND_OFF)

        def inverse(block: Floats) -> Floats:
            return self._approximate_inverse(block)

        pencil = DeflatedLaplacian(
            self._multiply, inverse, self._norm, self._null, known, tolerance, self._gram_ratios()
        )
        exact_inverse = self._exact_inverse(count)
        if exact_inverse is not None:
            guesses = lanczos_eigenpairs(pencil, exact_inverse, tolerance, (n, count), rng)
            values, errors = pencil.quotients_and_errors(guesses)
            if errors.max() <= 1:
                return values, guesses

        # One column at least stays random, to find what the guesses lack.
        guesses = _still_independent(pencil.project(guesses[:, : width - 1]))
        random = rng.standard_normal((n, width - guesses.shape[1]))
        start = np.hstack([guesses, inverse(pencil.project(random))])
        # The inverse can leave the columns nearly dependent, and this keeps all of them.
        start = np.linalg.qr(pencil.project(start))[0]
        if n > _DENSE_IF_SLOW_NODES:
            return lowest_eigenpairs(pencil, start, count)
        try:
            return lowest_eigenpairs(pencil, start, count, int(_SLOW_STEPS_PER_NODE * n))
        except EigenvectorsNotConverged:  # The values crowd together.
            return self._dense_pairs(known, count)

    def _exact_inverse(self, count: int) -> ShiftedInverse | None:
        """Return the shifted inverse of `_multiply`, if a factor pays for so many vectors."""
        if not self._operand.is_exact:
            return None
        inverse = factored_inverse(self._graph, SHIFT_SHARE * self._norm * self._masses, count)
        return (
            None if inverse is None else ShiftedInverse(self._in_terms_of_y(inverse), SHIFT_SHARE)
        )

    @cached_property
    def _approximate_inverse(self) -> BlockOperator:
        """A preconditioner for `_multiply`."""
        graph = self._graph
        # A sample of the graph takes more steps to converge. That pays only if the sample is far
        # smaller, and if the product in each step is cheap too.
        has_cheap_products = self._operand.product_cost <= graph.n_edges
        if has_cheap_products and graph.n_edges > 3 * EDGES_PER_NODE * self.n_nodes:
            graph = to_precondition(graph)
        inverse = approximate_inverse(graph, SHIFT * self._norm * self._masses, whole=graph)
        return self._in_terms_of_y(inverse)

    def _in_terms_of_y(self, inverse: BlockOperator) -> BlockOperator:
        """Turn an inverse of the Laplacian into one of `_multiply`."""
        return lambda block: self._norm * self._sqrt_masses * inverse(self._sqrt_masses * block)

    def _gram_ratios(self) -> Floats | None:
        """Return the ratios that tell normalized values near 1 apart, if the graph knows them."""
        diagonal = self._operand.gram_diagonal if self._normalized else None
        if diagonal is None:
            return None
        with np.errstate(over="ignore"):
            return np.minimum(diagonal / self._masses, 1)

    def _residual_scales(self, values: Floats) -> Floats:
        """Return what each residual is relative to, in the units of `_multiply`."""
        if not self._resolves_near_one:
            return values
        # Without self-loops, the values of an infinitely wide kernel are all n / (n - 1).
        crowd = self.n_nodes / (self.n_nodes - 1)
        distances = np.maximum(crowd - self._norm * values, _WIDTH_OF_THE_CROWD / self.n_nodes)
        return np.minimum(values, distances / self._norm)

    def _dense_pairs(self, known: Floats, count: int) -> tuple[Floats, Floats]:
        """Do the work of `_pairs_after` by a dense solve on the nodes with edges."""
        linked = np.flatnonzero(self._graph.degrees)
        scale = sparse.diags_array(1 / self._sqrt_masses[:, 0])
        graph = self._operand.formed()
        matrix = (scale @ graph.laplacian() @ scale / self._norm)[linked][:, linked].toarray()
        null = self._null[linked]
        lifted = np.hstack([null[:, np.unique(null.indices)].toarray(), known[linked]])
        matrix += 2 * lifted @ lifted.T  # The zeros and the known values go above all the others.
        vectors = np.zeros((self.n_nodes, count))
        vectors[linked] = linalg.eigh(matrix, subset_by_index=(0, count - 1))[1]
        # Rayleigh quotients keep more digits of a small value than the dense solve does.
        return np.einsum("ij,ij->j", vectors, self._multiply(vectors)), vectors

    def _without_null(self, block: Floats) -> Floats:
        return block - self._null @ (self._null.T @ block)

    def _multiply(self, block: Floats) -> Floats:
        """Multiply by the symmetric matrix, scaled to a norm of at most 1."""
        return self._laplacian.times(block / self._sqrt_masses) / (self._sqrt_masses * self._norm)


def _unit_columns(block: Floats) -> Floats:
    """Scale the columns to unit length without overflow. A column of zeros stays as it is."""
    block = block / np.maximum(np.abs(block).max(axis=0), np.finfo(float).tiny)
    return block / np.maximum(np.linalg.norm(block, axis=0), 1)


def _still_independent(projected: Floats) -> Floats:
    """Return a basis for what survived a projection of nearly orthonormal columns."""
    squared_lengths, directions = np.linalg.eigh(projected.T @ projected)
    return projected @ directions[:, squared_lengths > 0.5]
