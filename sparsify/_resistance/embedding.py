"""Points whose squared distances are resistances (Spielman and Srivastava).

Let every edge carry the root of its weight, in a random direction. The potentials that result have
the Laplacian's pseudoinverse as their covariance, so the mean squared difference between two nodes
is their resistance. Each such solve gives one coordinate, and k of them leave a relative variance
of at most 2 / k. If that takes as many coordinates as the rank, exact points are computed instead.
"""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from .._io.objects.forms import read_form
from .._runtime.floating_point import default_errstate
from .._runtime.lanes import LANES, as_panel, new_panel
from .._runtime.options import check_rtol, generator
from .._runtime.types import Floats, GraphLike, Ints, Seed
from .._solver.builder import Strategy
from .._solver.dense_green import DenseGreen
from .._solver.system import PreconditionedCG
from .._sparsifier.scores.probing import SOLVER_SHARE
from .._sparsifier.scores.sketch import add_distances, for_all_pairs, random_currents
from .circuit import Circuit

# The projection may use this share of rtol, which gives the 2.5 / rtol**2 solves of the docstring.
# Its variance is known, and errors add in squares, so that leaves room for `SOLVER_SHARE`.
_SKETCH_ERROR = 0.9
_MAX_ENTRIES = 2**30  # A larger embedding, of over 8 GB, is refused.


class ResistanceEmbedding:
    """Answer any number of resistance queries, each with one short sum.

    Parameters
    ----------
    G : graph
        In any form that `sparsify` takes. Weights are conductances.
    rtol : float
        The expected root-mean-square relative error of an answer. It takes ``2.5 / rtol**2``
        solves, and as many numbers for each node. If there are no more nodes than that, or
        `rtol` is 0, the embedding is exact instead.
    weight : hashable or None
        The edge attribute that holds conductances; None gives every edge weight 1.
    seed : int, Generator, RandomState or None
        Fixes the random projection.
    strategy : str or callable
        The preconditioner of the solves, as for `LaplacianSolver`.

    Raises
    ------
    ValueError
        If the graph is not valid, or the embedding would take more than 8 GB.
    RuntimeError
        If a solve does not converge.

    See Also
    --------
    resistance_distance : Accurate values for a few pairs.
    effective_resistances : Values for all the edges.

    Notes
    -----
    Each node gets a point, by a Johnson-Lindenstrauss projection of its potentials, so that squared
    distances estimate resistances [1]_. A query takes time linear in the number of dimensions.

    References
    ----------
    .. [1] D. A. Spielman and N. Srivastava, "Graph sparsification by effective resistances",
       SIAM Journal on Computing 40(6), 2011.

    Examples
    --------
    >>> import networkx as nx
    >>> embedding = ResistanceEmbedding(nx.path_graph(1000), rtol=0.1, seed=0)
    >>> near, far = embedding.resistance_distance([(0, 10), (0, 900)])
    >>> bool(8 < near < 12 and 700 < far < 1100)
    True
    """

    @default_errstate
    def __init__(
        self,
        G: GraphLike,
        rtol: float = 0.1,
        *,
        weight: Hashable | None = "weight",
        seed: Seed = None,
        strategy: Strategy = "auto",
    ) -> None:
        rtol = check_rtol(rtol)
        rng = generator(seed)
        self._circuit = Circuit(read_form(G, weight).graph, strategy)
        coordinates = self._circuit.coordinates
        rank = coordinates.tree.n_edges
        rows = len(coordinates.node_of_row)
        allowed_variance = (_SKETCH_ERROR * rtol) ** 2
        is_exact = rank * allowed_variance <= 2
        dimensions = rank if is_exact else 2 / allowed_variance
        width = LANES * max(math.ceil(dimensions / LANES), 1)
        if rows * width > _MAX_ENTRIES:
            raise ValueError(
                f"at rtol={rtol:g} the embedding would take {rows * width / 2**27:,.0f} GB, more "
                "than the limit of 8; pass a larger rtol, or use resistance_distance"
            )
        self._points = new_panel(rows * width // LANES).reshape(rows, width)
        self._rtol = 0.0 if is_exact else rtol
        if is_exact:
            self._fill_exactly()
        else:
            self._fill_by_sketch(rng)

    @default_errstate
    def resistance_distance(self, pairs: Any) -> Floats:
        """Estimate the effective resistance between the two nodes of each pair.

        Parameters
        ----------
        pairs : iterable of node pairs, or array of shape (p, 2)
            The nodes, by their labels.

        Returns
        -------
        ndarray of shape (p,)
            To within `rtol`. Zero from a node to itself, and infinite between components.

        Raises
        ------
        ValueError
            If a node is unknown, or a resistance is too large for float64.

        See Also
        --------
        commute_time : The same, times the volume of the component.

        Examples
        --------
        >>> import networkx as nx
        >>> embedding = ResistanceEmbedding(nx.path_graph(3), rtol=0)
        >>> embedding.resistance_distance([(0, 2)]).round(6)
        array([2.])
        """
        u, v = self._circuit.look_up(pairs)
        return self._circuit.as_resistances(u, v, self._squared_distances(u, v))

    @default_errstate
    def commute_time(self, pairs: Any) -> Floats:
        """Estimate the steps of a random walk from one node of each pair to the other and back.

        Parameters
        ----------
        pairs : iterable of node pairs, or array of shape (p, 2)
            The nodes, by their labels.

        Returns
        -------
        ndarray of shape (p,)
            To within `rtol`. Zero from a node to itself, and infinite between components.

        Raises
        ------
        ValueError
            If a node is unknown, or a time is too large for float64.

        See Also
        --------
        resistance_distance : The same, over the volume of the component.

        Examples
        --------
        >>> import networkx as nx
        >>> embedding = ResistanceEmbedding(nx.path_graph(3), rtol=0)
        >>> embedding.commute_time([(0, 2)]).round(6)
        array([8.])
        """
        u, v = self._circuit.look_up(pairs)
        return self._circuit.as_commute_times(u, v, self._squared_distances(u, v))

    @default_errstate
    def points(self) -> Floats:
        """Return the point of each node.

        Returns
        -------
        ndarray of shape (n, dimensions)
            Rows follow G's nodes. Within a component, squared distance is resistance.

        See Also
        --------
        resistance_distance : Keeps the digits that differences of points lose behind a weak cut.

        Examples
        --------
        >>> import networkx as nx
        >>> embedding = ResistanceEmbedding(nx.path_graph(3), rtol=0)
        >>> points = embedding.points()
        >>> round(float(((points[0] - points[2]) ** 2).sum()), 6)
        2.0
        """
        circuit = self._circuit
        rows = circuit.coordinates.node_rows
        return self._points[rows] * 2.0 ** (-circuit.exponent / 2)

    def __repr__(self) -> str:
        accuracy = f"rtol={self._rtol:g}" if self._rtol else "exact"
        return (
            f"ResistanceEmbedding({len(self._circuit.permutation):,} nodes, "
            f"{self._points.shape[1]:,} dimensions, {accuracy})"
        )

    def _squared_distances(self, u: Ints, v: Ints) -> Floats:
        distances = np.zeros(len(u))
        add_distances(self._circuit.lifted_ends(u, v), self._points, distances)
        return distances

    def _fill_by_sketch(self, rng: np.random.Generator) -> None:
        """Set each coordinate of the points to the potentials of one set of random currents."""
        system = self._circuit
        width = self._points.shape[1]
        seeds = rng.integers(2**63, size=width // LANES)
        accuracy = SOLVER_SHARE * self._rtol

        def solve_block(block: slice, pcg: PreconditionedCG) -> None:
            panel_rng = np.random.default_rng(seeds[block.start // LANES])
            rhs = system.coordinates.lower(random_currents(system, panel_rng))
            solution = pcg.solve(rhs, for_all_pairs(accuracy), accuracy / math.sqrt(len(rhs)))
            self._points[:, block] = system.coordinates.lift(solution.x) / math.sqrt(width)

        self._circuit.for_panels(width, solve_block)

    def _fill_exactly(self) -> None:
        """Take the points from a square root of the Green's function."""
        system = self._circuit
        points, row_of = DenseGreen.in_coordinates(system.operator).into_square_root()
        for first in range(0, points.shape[1], LANES):
            block = slice(first, first + LANES)
            self._points[:, block] = system.coordinates.lift(as_panel(points[row_of, block]))
