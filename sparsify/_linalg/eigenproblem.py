"""L x = value M x, for M the degrees or the identity, as a symmetric problem in y = sqrt(M) x."""

from functools import partial

import numpy as np
from scipy import linalg, sparse

from .._graph.connectivity import any_forest
from .._graph.edge_list import EdgeList
from .._graph.ordering import breadth_first_permutation
from .._graph.scaling import middle_exponent, rescaled
from .._kernels.adjacency import build_adjacency, laplacian_rows
from .._kernels.lanes import LANES, as_panel, new_panel
from .._kernels.threads import parallel_map, parallel_ranges
from .._solver.components import Components
from .._solver.cost_model import EDGES_PER_NODE
from .._solver.unformed import WholeGraph
from .._sparsifier import Sparsifier
from .._utils.types import Floats
from .approximate_inverse import SHIFT
from .light_nodes import FormedLightNodes, LightNodes, UnformedLightNodes
from .lobpcg import GUARD_VECTORS, lowest_eigenpairs
from .tiny_eigenvalues import tiny_eigenpairs
from .trial_solves import strong_inverse

# Tuned for speed alone. No benchmark has eigenvectors: time `laplacian_eigenpairs` to find them.
_DENSE_NODES = 400
_NODES_PER_VECTOR = 8  # Below this, an iteration is no quicker than a dense solve.
_GRADED = 1e4  # With weights closer than this, a tiny value only means a long graph.

_ROUND_OFF = 1e-13  # Of a residual, times the norm: some 500 machine epsilons.
_TINY = 1e-7  # Times the norm: that round-off over the default rtol of 1e-6.
_FOR_LIGHT_NODES = 1e-4  # Times rtol: the lightest trusted nodes lose two digits, and pass that on.


class Eigenproblem:
    """With `whole`, the graph is only a stand-in for that, and serves to precondition."""

    def __init__(self, graph: EdgeList, whole: WholeGraph | None, normalized: bool) -> None:
        self._exponent, self._normalized = middle_exponent(graph), normalized
        graph, permutation = rescaled(graph, self._exponent), breadth_first_permutation(graph)
        self._graph = graph = graph if permutation is None else graph.renumbered(permutation)
        self._permutation = slice(None) if permutation is None else permutation
        self.components = Components(any_forest(graph).component)
        self._whole = whole = whole and whole.rescaled(self._exponent).renumbered(permutation)
        n, degrees = graph.n_nodes, (whole or graph).degrees
        self.n_nodes, self._masses = n, np.ones(n)
        if normalized:  # A node without edges counts as the lightest of the others.
            self._masses = np.maximum(degrees, degrees[degrees > 0].min(initial=1.0))
        self._sqrt_masses = np.sqrt(self._masses)[:, None]
        self._norm = 2 * float((degrees / self._masses).max(initial=0)) or 1.0
        if whole is None:
            self._rows = build_adjacency(n, graph.u, graph.v, graph.weights)
            self._light: LightNodes = FormedLightNodes(self._rows, self._sqrt_masses[:, 0])
        else:
            self._light = UnformedLightNodes(graph, whole, self._sqrt_masses[:, 0])
        self._is_graded = (
            graph.n_edges > 0 and graph.weight_range[1] / _GRADED > graph.weight_range[0]
        )
        null_entries = self._sqrt_masses[:, 0] / np.sqrt(self.components.totals(self._masses))
        self._null = sparse.csr_array(
            (null_entries, self.components.group, np.arange(n + 1)), (n, self.components.count)
        )

    def lowest(self, k: int, rtol: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Values in the user's units, and vectors y in the user's order."""
        if k > (n := self.n_nodes):
            raise ValueError(f"that takes {k} eigenpairs, but the graph has only {n} nodes")
        null = self._null_vectors(min(k, self.components.count))
        sqrt_values, vectors = self._positive_pairs(k - null.shape[1], rtol, rng)
        values = np.concatenate([np.zeros(null.shape[1]), sqrt_values**2])
        vectors = np.hstack([null, vectors])[self._permutation]
        if k:
            vectors *= np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(k)])
        return values if self._normalized else np.ldexp(values, self._exponent), vectors

    def as_potentials(self, vectors: Floats) -> Floats:
        unit = 2.0 ** (-self._exponent / 2) if self._normalized else 1.0
        return vectors / self._sqrt_masses[self._permutation] * unit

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
        self, count: int, rtol: float, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """The square roots of the values, ascending, and the vectors."""
        rtol *= _FOR_LIGHT_NODES if self._light.exist else 1
        sqrt_values, tiny = np.zeros(0), np.zeros((self.n_nodes, 0))
        floor = _TINY if self._is_graded else -np.inf
        vectors = self._vectors_orthogonal_to(tiny, count, rtol, rng, floor)
        if (values := self._rayleigh_quotients(vectors)).min(initial=1) < floor:
            sqrt_values, tiny = tiny_eigenpairs(
                self._graph,
                self._whole,
                self._sqrt_masses,
                self._project,
                count,
                _TINY * self._norm,
                rng,
            )
            vectors = self._vectors_orthogonal_to(
                tiny, count - len(sqrt_values), rtol, rng, -np.inf
            )
            values = self._rayleigh_quotients(vectors)
        sqrt_values = np.append(sqrt_values, np.sqrt(self._norm * np.maximum(values, 0)))
        order = np.argsort(sqrt_values)
        sqrt_values, vectors = sqrt_values[order], np.hstack([tiny, vectors])[:, order]
        if self._light.exist:
            self._light.correct(sqrt_values, vectors)
        return sqrt_values, vectors

    def _vectors_orthogonal_to(
        self, known: Floats, count: int, rtol: float, rng: np.random.Generator, floor: float
    ) -> Floats:
        """The next after the `known` ones. Unfinished, if a value turns out to be below `floor`."""
        n = self.n_nodes
        rank = n - self.components.count - known.shape[1]
        width = -(-(count + GUARD_VECTORS) // 4) * 4
        if count == 0:
            return np.zeros((n, 0))
        if rank <= max(_DENSE_NODES, _NODES_PER_VECTOR * width):
            return self._dense_vectors(known, count)
        graph = self._graph
        if self._whole is None and graph.n_edges > 2 * EDGES_PER_NODE * n:
            graph = Sparsifier(graph, seed=rng).sample(edges=EDGES_PER_NODE * n).graph
        inverse = strong_inverse(graph, SHIFT * self._norm * self._masses)

        def project(block: Floats) -> Floats:
            block = self._project(block)
            return block - known @ (known.T @ block) if known.size else block

        def precondition(block: Floats) -> Floats:
            block = project(block) if known.size else block
            return self._norm * self._sqrt_masses * inverse(self._sqrt_masses * block)

        def tolerance(values: Floats) -> Floats:
            return np.maximum(rtol * values, _ROUND_OFF if values.min() >= floor / 2 else np.inf)

        start = precondition(project(rng.standard_normal((n, width))))
        return lowest_eigenpairs(self._multiply, precondition, project, start, count, tolerance)

    def _dense_vectors(self, known: Floats, count: int) -> Floats:
        linked = np.flatnonzero(self._graph.degrees)
        scale = sparse.diags_array(1 / self._sqrt_masses[:, 0])
        graph = self._graph if self._whole is None else self._whole.formed()
        matrix = (scale @ graph.laplacian() @ scale / self._norm)[linked][:, linked].toarray()
        null = self._null[linked]
        # Lifts the zeros and the known values above all the others.
        matrix += 2 * ((null @ null.T).toarray() + known[linked] @ known[linked].T)
        vectors = np.zeros((self.n_nodes, count))
        vectors[linked] = linalg.eigh(matrix, subset_by_index=(0, count - 1))[1]
        return vectors

    def _rayleigh_quotients(self, vectors: Floats) -> Floats:
        return np.einsum("ij,ij->j", vectors, self._multiply(vectors))

    def _project(self, block: Floats) -> Floats:
        return block - self._null @ (self._null.T @ block)

    def _multiply(self, block: Floats) -> Floats:
        """By the symmetric matrix, scaled to a norm of at most 1."""
        if self._whole is not None:
            return self._whole.multiply(block / self._sqrt_masses) / (
                self._sqrt_masses * self._norm
            )
        (indptr, indices, weights), (n, width) = self._rows, block.shape
        out = np.empty((n, width))

        def multiply_panel(first: int) -> None:
            columns = block[:, first : first + LANES]
            x, image = as_panel(columns / self._sqrt_masses), new_panel(n)
            parallel_ranges(partial(laplacian_rows, indptr, indices, weights, x, image), n, edges)
            out[:, first : first + LANES] = image[:, : columns.shape[1]] / (
                self._sqrt_masses * self._norm
            )

        edges = self._graph.n_edges
        parallel_map(multiply_panel, range(0, width, LANES), edges)
        return out
