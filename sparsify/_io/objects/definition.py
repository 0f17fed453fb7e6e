"""What the public graphs that are never formed have in common."""

import math
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from ..._graph.base import AnchorPaths, Graph
from ..._graph.edge_list import EdgeList
from ..._graph.passes import Passes
from ..._runtime.floating_point import default_errstate
from ..._runtime.lanes import LANES, as_panel
from ..._runtime.types import Floats, GraphLike, Ints
from .operators import NodeOperator

_BYTES_PER_FORMED_EDGE = 40  # The list of edges and the matrix are held together.


class GraphDefinition(ABC):
    """A graph that is given by a rule. It holds its data, and computes nothing until asked."""

    _labels: Sequence[Hashable]
    _output: str | None = "sparse"  # The form of a sparsifier, if `output=` has a name for it.
    _is_polars = False
    _weight_name: Hashable = "weight"  # The attribute or column of a sparsifier's weights.

    @property
    def labels(self) -> Sequence[Hashable]:
        """The nodes, in the order of every array and matrix that is computed from the graph."""
        return self._labels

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
        product = partial(times_laplacian, self._open(Passes()))
        return NodeOperator(product, self._labels, f"{self!r}.laplacian()")

    @default_errstate
    def adjacency(self) -> sparse.csr_array:
        """Form the whole adjacency matrix, which suits small graphs only.

        Returns
        -------
        scipy.sparse.csr_array
            The symmetric matrix of weights, with an empty diagonal. It takes 24 bytes an edge.

        Raises
        ------
        ValueError
            If it plainly cannot fit in memory.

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
        edges = self._foreseen_edges()
        if _BYTES_PER_FORMED_EDGE * edges > _physical_memory():
            raise ValueError(
                f"the matrix would have about {edges:.1e} edges, more than this machine's memory "
                "holds; sparsify(G) gives one of linear size that behaves like it"
            )
        return self._open(Passes()).formed().adjacency()

    def _foreseen_edges(self) -> float:
        """A rough number of edges, or 0 unless it can be told far sooner than by counting."""
        return 0.0

    @abstractmethod
    def _open(self, passes: Passes) -> Graph: ...

    def _in_own_form(
        self, sample: EdgeList, convert: Callable[[str], GraphLike], nodes: Ints | slice
    ) -> GraphLike:
        """A graph on these nodes. `convert` gives it in one of the forms that `output=` names."""
        return convert(self._output or "sparse")


def _physical_memory() -> float:
    """The machine's memory in bytes, or infinity where the system does not tell."""
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return math.inf


def times_laplacian(graph: Graph, columns: np.ndarray) -> Floats:
    """The Laplacian times any number of columns, in the user's units and in one pass."""
    paths = AnchorPaths.none(len(columns))
    width = columns.shape[1]
    if width == 1:
        (currents,) = graph.multiply([(paths, as_panel(columns, narrow=True))])
        return currents[:, None] / graph.scale
    starts = range(0, max(width, 1), LANES)  # Even without columns, hstack needs one panel.
    panels = [(paths, as_panel(columns[:, start : start + LANES])) for start in starts]
    return np.hstack(graph.multiply(panels))[:, :width] / graph.scale
