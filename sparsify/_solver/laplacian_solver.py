"""The public solver."""

import warnings
from collections.abc import Hashable
from typing import Any

import numpy as np

from .._forms import read_form
from .._kernels.lanes import LANES, as_panel, new_panel
from .._kernels.panels import dot, weighted_squares
from .._kernels.threads import parallel_map
from .._types import Floats, GraphLike, Panel
from .._units import middle_exponent, rescaled
from .conjugate_gradient import Iterate
from .system import System

_EPS = float(np.finfo(float).eps)
_SMALLEST_RTOL = 1e-15
_REFINEMENTS = 3


class LaplacianSolver:
    """Solves ``L x = b`` for a graph's Laplacian: set up once, then solve as often as needed.

    Parameters
    ----------
    G : networkx.Graph, adjacency matrix or Incidence
        Any number of components. Rows of ``b`` and ``x`` follow the order of its nodes.
    weight : hashable or None
        The edge attribute that holds conductances; None gives every edge weight 1.

    Examples
    --------
    >>> import networkx as nx
    >>> LaplacianSolver(nx.path_graph(4)).solve([1, 0, 0, -1]).round(6)
    array([ 1.5,  0.5, -0.5, -1.5])
    """

    def __init__(self, G: GraphLike, *, weight: Hashable | None = "weight") -> None:
        graph = read_form(G, weight).incidence
        self._exponent = middle_exponent(graph)
        self._system = System(rescaled(graph, self._exponent))
        self._component = self._system.coordinates.component

    def solve(self, b: Any, rtol: float = 1e-8) -> Floats:
        """The minimum-norm solution, in the shape of `b`.

        Parameters
        ----------
        b : array of shape (n,) or (n, k)
            Each column must sum to zero on each component.
        rtol : float
            Bounds each column's relative residual, and its relative error in the energy norm.

        Raises
        ------
        ValueError
            If `b` has the wrong shape, is not finite, or does not sum to zero.
        RuntimeError
            If the iteration does not converge.

        Warns
        -----
        RuntimeWarning
            If no float64 vector has so small a residual. The result then met `rtol` before
            it was rounded. This happens when current crosses a very weak cut.
        """
        if not _SMALLEST_RTOL <= rtol < 1:
            raise ValueError(f"rtol must be at least {_SMALLEST_RTOL} and below 1, not {rtol!r}")
        b = np.asarray(b)
        columns = self._as_columns(b)
        exponents = np.frexp(np.abs(columns).max(axis=0, initial=0))[1]
        columns = np.ldexp(columns, -exponents)
        noise = 16 * float(np.finfo(b.dtype).eps) if b.dtype.kind == "f" else 0.0
        x = np.empty_like(columns)

        def solve_panel(first: int) -> float:
            block = slice(first, first + LANES)
            demand = as_panel(columns[:, block])
            self._remove_imbalance(demand, max(rtol, noise), first)
            potentials, residual = self._solve_panel(demand, rtol)
            x[:, block] = potentials[:, : x[:, block].shape[1]]
            return residual

        firsts = range(0, x.shape[1], LANES)
        residual = max(parallel_map(solve_panel, firsts, self._system.graph.n_edges), default=0)
        with np.errstate(over="ignore"):
            x = np.ldexp(x, exponents - self._exponent)
        if not np.isfinite(x).all():
            raise ValueError("the solution overflows float64; scale b down or the weights up")
        if residual > rtol:
            warnings.warn(
                f"the relative residual is {residual:.1e}, above rtol={rtol:g}, because float64 "
                "cannot hold the differences between potentials this large; x met rtol before "
                "it was rounded to float64. Pass a larger rtol to accept that",
                RuntimeWarning,
                stacklevel=2,
            )
        return x.reshape(b.shape)

    def __repr__(self) -> str:
        graph, levels = self._system.graph, self._system.multigrid.sizes
        return (
            f"LaplacianSolver(nodes={graph.n_nodes}, edges={graph.n_edges}, "
            f"components={self._system.coordinates.is_root.sum()}, multigrid levels={levels})"
        )

    def _as_columns(self, b: np.ndarray) -> Floats:
        n = len(self._component)
        if b.dtype.kind not in "biuf":
            raise ValueError(f"b must be a dense array of real numbers, not of {b.dtype}")
        if b.ndim not in (1, 2) or len(b) != n:
            raise ValueError(f"b must have shape ({n},) or ({n}, k), a row a node, not {b.shape}")
        if not np.isfinite(b).all():
            raise ValueError("b holds NaN or infinite entries; replace them with finite numbers")
        return (b[:, None] if b.ndim == 1 else b).astype(float, copy=False)

    def _component_sums(self, panel: Panel) -> Panel:
        """For each node, the sum over its component."""
        sums = [np.bincount(self._component, lane, len(panel)) for lane in panel.T]
        return np.stack(sums, axis=1)[self._component].astype(float, copy=False)

    def _component_means(self, panel: Panel) -> Panel:
        return self._component_sums(panel) / np.bincount(self._component)[self._component, None]

    def _remove_imbalance(self, b: Panel, tolerance: float, first_column: int) -> None:
        means = self._component_means(b)
        if (unbalanced := _norms(means) > max(tolerance, 16 * _EPS) * _norms(b)).any():
            lane = int(unbalanced.argmax())
            node = int(np.abs(means[:, lane]).argmax())
            raise ValueError(
                f"column {first_column + lane} of b does not sum to zero on the component of node "
                f"{self._system.graph.labels[node]!r}, so L x = b has no solution; subtract from b "
                "its mean on each component to get the least-squares solution"
            )
        # Spread evenly, the round-off would send a barely attached node to a huge potential.
        degrees = np.repeat(self._system.graph._degrees[:, None], LANES, axis=1)
        volumes = self._component_sums(degrees)
        shares = np.divide(degrees, volumes, out=np.ones_like(degrees), where=volumes > 0)
        b -= shares * self._component_sums(b)

    def _solve_panel(self, b: Panel, rtol: float) -> tuple[Panel, float]:
        """The potentials and their largest true relative residual."""
        sizes, degrees = _norms(b), self._system.graph._degrees[:, None]
        x, residual = new_panel(len(b)), b
        unsolved = np.ones(LANES, bool)
        for _ in range(_REFINEMENTS):
            x += self._potentials(residual * unsolved, rtol, sizes)
            x -= self._component_means(x)
            residual = b - self._currents(x)
            misses = _norms(residual)
            unsolved = misses > np.maximum(rtol * sizes, 8 * _EPS * _norms(degrees * x))
            worst = float((misses / np.where(sizes > 0, sizes, 1)).max())
            if not unsolved.any():
                return x, worst
        raise RuntimeError(
            f"the solve did not converge: its relative residual stays at {worst:.1e}, above "
            f"rtol={rtol:g}; pass a larger rtol"
        )

    def _currents(self, x: Panel) -> Panel:
        """L x, for plain potentials."""
        laplacian, coordinates = self._system.laplacian, self._system.coordinates
        currents = new_panel(len(coordinates.node_of_row))
        laplacian.multiply_lifted(x[coordinates.node_of_row], currents)
        return coordinates.sum_by_node(currents)

    def _potentials(self, b: Panel, rtol: float, sizes: Floats) -> Panel:
        coordinates = self._system.coordinates
        lifted = new_panel(len(coordinates.node_of_row))
        lifted[coordinates.node_rows] = b
        demand = coordinates.lower(lifted)
        free = (~coordinates.is_root).astype(float)

        def accept(iterate: Iterate, error_energy: Floats) -> bool:
            return bool(
                (error_energy <= rtol**2 * np.abs(dot(iterate.x, demand))).all()
                and (weighted_squares(iterate.residual, free) <= (rtol * sizes / 4) ** 2).all()
            )

        return coordinates.lift(self._system.solve(demand, accept))[coordinates.node_rows]


def _norms(panel: Panel) -> Floats:
    largest = np.abs(panel).max(axis=0, initial=np.finfo(float).tiny)
    scaled = panel / largest  # Squares could overflow.
    return largest * np.sqrt(dot(scaled, scaled))
