"""The public graph of a kernel on points."""

from collections.abc import Callable
from copy import copy
from typing import Any

import numpy as np

from ..._graph.passes import Passes
from ..._io.objects.definition import GraphDefinition
from ..._io.objects.polars_frames import is_polars
from ..._runtime.floating_point import default_errstate
from ..._runtime.options import check_choice, check_number
from ..._runtime.types import Floats, Ints, Matrix
from ..._runtime.warning import warn
from ..base import UnformedGraph
from ..similarities import CallableKernel, ExponentialKernel
from ..tiled import TiledGraph, Weights
from .points import metric_space, read_points
from .tree import Tree, is_large, tree_if_quicker
from .tree_graph import TreeGraph
from .widths import (
    default_gamma,
    in_safe_units,
    local_scales,
    picked_at_random,
    question_units,
    with_copies_merged,
)

KERNELS = ("rbf", "laplacian", "self-tuning")


class KernelGraph(GraphDefinition):
    """The complete graph on some points, weighted by a kernel, and never formed.

    Pass it to `sparsify`, `Sparsifier`, `spectral_error`, `preconditioner`, `LaplacianSolver` or
    the eigenvector functions. A sparsifier of it comes back as a ``scipy.sparse.csr_array``, unless
    you ask `sparsify` for another `output`.

    Parameters
    ----------
    X : array, sparse matrix or DataFrame of shape (n, d)
        A point a row. It is copied. A frame's index gives the labels of the nodes, if it is unique.
    kernel : {"rbf", "laplacian", "self-tuning"} or callable
        "rbf" is ``exp(-gamma |x - y|**2)``, and "laplacian" is ``exp(-gamma |x - y|_1)``.
        "self-tuning" is ``exp(-gamma |x - y|**2 / (s_x s_y))``, where ``s_x`` is the distance from
        x to its 7th neighbour [1]_, or if that is zero, to the nearest point elsewhere.
        A callable ``f(XA, XB)`` gets two blocks of rows in float64 and returns the weights of all
        their pairs. It must be symmetric and not negative, and is called from several threads.
    gamma : float, optional
        By default 1 for "self-tuning". For the other two it is chosen so that the median pair of
        distinct points has the weight ``exp(-10)``. A callable takes none. Here and for
        ``s_x``, points that differ by round-off alone count as copies.

    Attributes
    ----------
    gamma : float or None
        The one in use.
    labels : sequence
        The nodes, in the order of every array and matrix that is computed from the graph.

    Raises
    ------
    ValueError
        If `X` is not a table of finite numbers, or an option is out of range. A callable's weights
        are checked when the graph is first used.

    Warns
    -----
    UserWarning
        If one column makes up nearly all of the distance, or on use, if the graph has no edges.

    See Also
    --------
    Projection : Another graph that is never formed.
    sparsify.datasets.kernel_graph : A formed one, for small cases.

    Notes
    -----
    The graph has no self-loops, and a weight that underflows to zero is no edge. Memory is linear
    in the points. If they have a low intrinsic dimension, edges are drawn through a k-d tree, and a
    budget or ``certify=False`` takes near-linear time. Products then go through the tree too, with
    a proved bound on their error. Otherwise a budget takes three passes over all pairs, each in
    time proportional to ``n**2 d``, and certifying an epsilon some fifty. With a Dask client, such
    passes run on its workers and give the same result.

    References
    ----------
    .. [1] Zelnik-Manor and Perona, "Self-Tuning Spectral Clustering", 2004.

    Examples
    --------
    >>> import numpy as np
    >>> from sparsify import sparsify
    >>> G = KernelGraph(np.random.default_rng(0).random((1000, 3)))
    >>> sparsify(G, edges=16_000, seed=0).nnz // 2
    16000
    """

    @default_errstate
    def __init__(
        self, X: Any, kernel: str | Callable[[Any, Any], Any] = "rbf", gamma: float | None = None
    ) -> None:
        if not callable(kernel):
            check_choice("kernel", kernel, KERNELS)
        elif gamma is not None:
            raise ValueError("a callable kernel takes no gamma=; let the function apply it")
        self._gamma = None if gamma is None else check_number("gamma", gamma)
        table, dtype = read_points(X)
        points = table.coordinates
        self._kernel = kernel
        self._is_polars = is_polars(X)
        self._labels = table.labels
        self._axes = points.shape[1]
        self._weights: Weights
        self._tree: Tree | None = None
        self._widths: Floats | None = None  # A self-tuning kernel's scales, in the user's unit.

        if callable(kernel):
            self._weigh(points, None)
        elif kernel == "self-tuning":
            points, exponent = in_safe_units(with_copies_merged(points, dtype))
            self._gamma = self._gamma or 1.0
            question_units(table, None, is_squared=True)
            scales = local_scales(points)
            self._widths = np.ldexp(scales, -exponent)
            self._weigh(points, scales)
        else:
            is_squared = kernel != "laplacian"
            self._gamma = self._gamma or default_gamma(points, dtype, is_squared)
            question_units(table, self._gamma, is_squared)
            self._weigh(points, None)

    @property
    def gamma(self) -> float | None:
        """The factor on the distances, or None for a callable kernel."""
        return self._gamma

    def __repr__(self) -> str:
        gamma = "" if self._gamma is None else f", gamma={self._gamma:.4g}"
        return (
            f"KernelGraph({self.n_nodes:,} points in {self._axes:,} dimensions, "
            f"kernel={self._kernel!r}{gamma})"
        )

    def _weigh(self, points: Matrix, scales: Floats | None) -> None:
        """Set up the tiles and tree. `scales` are a self-tuning kernel's, in the points' unit."""
        self._points = points
        self._scales = scales
        if callable(self._kernel):
            self._weights = CallableKernel(self._kernel, points)
            return
        assert self._gamma is not None
        is_squared = self._kernel != "laplacian"
        space = metric_space(points, is_squared)
        self._weights = ExponentialKernel(space, self.n_nodes, self._gamma, scales)
        self._tree = tree_if_quicker(points, self._gamma, is_squared, scales)

    def _among(self, nodes: Ints) -> "KernelGraph":
        """Return the subgraph on these nodes, with the weights that they have here."""
        part = copy(self)
        part._labels = range(len(nodes))
        part._widths = None if self._widths is None else self._widths[nodes]
        part._weigh(self._points[nodes], None if self._scales is None else self._scales[nodes])
        return part

    def _pilot(self) -> TiledGraph:
        """Return the subgraph on a few random points, which tells about the whole before a pass."""
        part = self._among(picked_at_random(self.n_nodes))
        return TiledGraph(part._weights, part.labels, Passes())

    def _foreseen_edges(self) -> float:
        if not is_large(self.n_nodes):
            return 0.0
        pilot = self._pilot()
        return pilot.n_edges * (self.n_nodes / pilot.n_nodes) ** 2

    def _open(self, passes: Passes) -> UnformedGraph:
        if self._tree is None:
            graph = TiledGraph(self._weights, self._labels, passes)
        else:
            graph = TreeGraph(self._tree, self._weights, self._labels, passes)
        if graph.n_edges == 0 and self.n_nodes > 1:
            if self._gamma is None:
                cure = "use a wider kernel"
            else:
                cure = "pass a smaller gamma=, or none to have it chosen from the data"
            warn(
                "the kernel gives every pair of points the weight 0, so the graph has no edges; "
                + cure
            )
        return graph
