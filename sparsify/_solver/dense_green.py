"""The Green's function of a small graph, from a dense Cholesky factor.

The Green's function is the inverse of the Laplacian once a *root* in each component is grounded.
Behind a weak cut its entries are huge and nearly equal, so float64 cannot hold both them and their
differences. Which of the two is accurate depends on how the factor is found:

- `DenseGreen.by_elimination` never subtracts (see `star_mesh.py`), so even the tiniest entry keeps
  its digits. That suits potentials and their sums.
- `DenseGreen.in_coordinates` works in a basis whose coordinates are themselves differences of
  potentials (see `Coordinates`). That suits resistances.

All that is computed from the factor is the same for both.
"""

from typing import Self

import numpy as np
from scipy import linalg

from .._graph.coordinates import LaplacianOperator
from .._graph.edge_list import EdgeList
from .._runtime.lanes import LANES, new_panel
from .._runtime.types import Floats, Ints, Mask
from .star_mesh import eliminate_rows


class DenseGreen:
    """The inverse of a grounded Laplacian, with zeros in the rows and columns of the roots.

    All roots merge into one ground. It takes the last row of the factor `lower`, with a one on the
    diagonal and no other entry, so that isolated and fixed nodes cost nothing.
    """

    def __init__(self, lower: Floats, is_root: Mask) -> None:
        self._lower = lower
        self._free = np.flatnonzero(~is_root)
        self._row_of = _rows_in_factor(is_root)
        self._inverse: Floats | None = None

    @classmethod
    def by_elimination(cls, graph: EdgeList, roots: Ints) -> Self:
        """Factor the graph's Laplacian. Its weights must not span more than `WIDEST_RATIO`."""
        is_root = np.zeros(graph.n_nodes, bool)
        is_root[roots] = True
        row_of = _rows_in_factor(is_root)
        ground = np.count_nonzero(~is_root)
        u = row_of[graph.u]
        v = row_of[graph.v]
        upper = np.zeros((ground + 1, ground + 1))
        np.add.at(upper, (np.minimum(u, v), np.maximum(u, v)), graph.weights)
        degrees = np.ones(ground + 1)
        if ground > 0:
            degrees[:ground] = eliminate_rows(upper[:ground])

        # A row of Cholesky's factor is that of the Laplacian when the node goes, divided by the
        # square root of its degree.
        upper = np.triu(upper, 1)
        upper[:, ground] = 0
        upper /= -np.sqrt(degrees)[:, None]
        np.fill_diagonal(upper, np.sqrt(degrees))
        return cls(upper.T, is_root)

    @classmethod
    def in_coordinates(cls, laplacian: LaplacianOperator) -> Self:
        """Factor the operator's matrix. Currents and potentials are then in its coordinates."""
        is_root = laplacian.coordinates.is_root
        free = np.flatnonzero(~is_root)
        matrix = np.eye(len(free) + 1, order="F")
        image = new_panel(len(is_root))
        for first in range(0, len(free), LANES):
            block = free[first : first + LANES]
            units = new_panel(len(is_root))
            units[block, np.arange(len(block))] = 1
            laplacian(units, image)
            matrix[:-1, first : first + len(block)] = image[free, : len(block)]
        return cls(linalg.cholesky(matrix, lower=True, overwrite_a=True), is_root)

    def times(self, currents: Floats) -> Floats:
        """Return the potentials for each column of currents, which leave at the roots."""
        injected = np.zeros((len(self._lower), currents.shape[1]), order="F")
        injected[:-1] = currents[self._free]
        potentials = linalg.lapack.dpotrs(self._lower, injected, lower=1, overwrite_b=1)[0]
        return potentials[self._row_of]

    def rows(self, nodes: Ints) -> Floats:
        """Return the rows of these nodes, from the whole inverse."""
        return self.invert()[self._row_of[nodes]].take(self._row_of, axis=1)

    def invert(self) -> Floats:
        """Compute the whole inverse once, and return it with its rows numbered as the factor's."""
        if self._inverse is None:
            inverse = linalg.lapack.dpotri(self._lower, lower=1)[0].T
            inverse[-1, -1] = 0
            # LAPACK fills one triangle. Mirroring it row by row takes no further memory.
            for row in range(len(inverse)):
                inverse[row, :row] = inverse[:row, row]
            self._inverse = inverse
        return self._inverse

    def diagonal(self) -> Floats:
        """Return the resistance from each node to the ground."""
        root = self._inverse_of_factor(overwrite=False)
        return np.einsum("ij,ij->j", root, root)[self._row_of]

    def into_square_root(self) -> tuple[Floats, Ints]:
        """Return points, and each node's row in them, whose inner products are the entries.

        The points take the memory of the factor, so nothing else can be asked afterwards.
        """
        points = self._inverse_of_factor(overwrite=True)[:-1].T
        del self._lower
        return points, self._row_of

    def _inverse_of_factor(self, overwrite: bool) -> Floats:
        inverse = linalg.lapack.dtrtri(self._lower, lower=1, overwrite_c=overwrite)[0]
        inverse[-1, -1] = 0
        return inverse


def _rows_in_factor(is_root: Mask) -> Ints:
    """Number the free nodes in order, and give all roots the number after theirs."""
    return np.where(is_root, np.count_nonzero(~is_root), np.cumsum(~is_root) - 1)
