"""What the public graphs that are never formed have in common."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from ..._utils.floating_point import default_errstate
from ..._utils.operators import SymmetricOperator
from ..._utils.types import Floats, GraphLike
from ..edge_list import EdgeList
from .base import UnformedGraph
from .passes import Passes


class GraphDefinition(ABC):
    """A graph that is given by a rule. It holds its data, and computes nothing until asked."""

    _labels: Sequence[Hashable]

    @property
    def n_nodes(self) -> int:
        """The number of nodes."""
        return len(self._labels)

    @default_errstate
    def laplacian(self) -> LinearOperator:
        """Give the Laplacian as an operator, without forming it.

        Returns
        -------
        scipy.sparse.linalg.LinearOperator
            The symmetric matrix ``D - A``.

        See Also
        --------
        sparsify.preconditioner : An approximate inverse of it, for SciPy's iterations.

        Notes
        -----
        Each product is one pass over the graph, so multiply many columns at once where you can.

        Examples
        --------
        >>> from sparsify import Projection
        >>> Projection(np.array([[1, 0], [1, 1], [0, 2]])).laplacian() @ np.array([1, 0, 0])
        array([ 1., -1.,  0.])
        """
        return _LaplacianProduct(self._open(Passes()))

    @default_errstate
    def adjacency(self) -> sparse.csr_array:
        """Form the whole adjacency matrix, which suits small graphs only.

        Returns
        -------
        scipy.sparse.csr_array
            The symmetric matrix of weights, with an empty diagonal. It takes 24 bytes an edge.

        See Also
        --------
        sparsify.sparsify : A matrix of linear size that behaves like it.

        Examples
        --------
        >>> from sparsify import Projection
        >>> Projection(np.array([[1, 0], [1, 1], [0, 2]])).adjacency().toarray()
        array([[0., 1., 0.],
               [1., 0., 2.],
               [0., 2., 0.]])
        """
        return self._open(Passes()).formed().adjacency()

    @abstractmethod
    def _open(self, passes: Passes) -> UnformedGraph: ...

    def _like_input(self, sample: EdgeList, weight: Hashable) -> GraphLike:
        return sample.adjacency()


class DefinedForm:
    """As `Form`, for a definition."""

    rounding = 0.0

    def __init__(self, definition: GraphDefinition, weight: Hashable, passes: Passes) -> None:
        self._definition, self._weight = definition, weight
        self.graph = definition._open(passes)

    def subgraph(self, _: Any, sample: EdgeList) -> GraphLike:
        return self._definition._like_input(sample, self._weight)

    def positions(self, sample: EdgeList) -> Any:
        """Among all pairs of nodes, row by row, as in `scipy.spatial.distance.pdist`."""
        u, v = sample.u.astype(np.int64), sample.v.astype(np.int64)
        return u * (2 * sample.n_nodes - u - 3) // 2 + v - 1


class _LaplacianProduct(SymmetricOperator):
    def __init__(self, graph: UnformedGraph) -> None:
        super().__init__(graph.n_nodes)
        self._graph = graph

    def _apply(self, columns: np.ndarray) -> Floats:
        return self._graph.multiply_columns(columns) / self._graph.scale
