"""A preconditioner for other people's iterations."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .._graph.convert.arrays import is_pandas, is_tensor
from .._graph.convert.labelled import by_node
from .._graph.incidence import edge_list_of
from .._graph.unformed.definition import GraphDefinition
from .._scores.schemes import GenericScheme
from .._solver.preconditioners import EDGES_PER_NODE
from .._sparsifier import Sparsifier
from .._utils.floating_point import default_errstate
from .._utils.options import SAMPLINGS, check_choice, read_target
from .._utils.types import Floats, GraphLike, Seed
from .approximate_inverse import ApproximateInverse
from .equations import read_equations


@default_errstate
def preconditioner(
    G: GraphLike,
    *,
    epsilon: float | None = None,
    edges: int | None = None,
    keep: float | None = None,
    weight: Hashable | None = "weight",
    method: str | GenericScheme = "halving",
    sampling: str = "balanced",
    seed: Seed = None,
    progress: bool | None = None,
) -> LinearOperator:
    """Build an approximate pseudoinverse of the Laplacian, for SciPy's iterations.

    Pass it as ``M=`` to ``cg``, ``minres`` or ``lobpcg``.

    Parameters
    ----------
    G : graph, Laplacian or SDDM matrix
        A graph may be in any form that `sparsify` takes.
    epsilon : float, optional
        The spectral error of the sparsifier. Give at most one of `epsilon`, `edges` and `keep`.
    edges : int, optional
        The number of edges in the sparsifier. The default is 12 for each node.
    keep : float, optional
        The fraction of the edges to keep.
    weight : hashable or None
        The edge attribute that holds conductances; None gives every edge weight 1.
    method : str or GenericScheme
        How edges are scored, as for `sparsify`.
    sampling : str
        How edges are drawn, as for `sparsify`.
    seed : int, Generator, RandomState or None
        Fixes the sparsifier.
    progress : bool, optional
        Whether to show progress, as for `sparsify`.

    Returns
    -------
    scipy.sparse.linalg.LinearOperator
        A fixed, symmetric, positive semidefinite operator on vectors and blocks, whose rows follow
        G's nodes.

    Raises
    ------
    ValueError
        If the graph, the matrix or an option is not valid.

    See Also
    --------
    LaplacianSolver : Chooses a preconditioner and runs the iteration too.
    sparsify : The sparsifier itself.

    Notes
    -----
    It is one multigrid V-cycle on a sparsifier of `G`, or an exact or approximate Cholesky factor
    of the sparsifier if that is cheap. Building it costs a call of `sparsify`. Applying it takes
    time about linear in the sparsifier's edges, or in the size of the factor.

    Examples
    --------
    >>> import networkx as nx
    >>> import numpy as np
    >>> from scipy.sparse.linalg import cg
    >>> G = nx.ring_of_cliques(20, 40)
    >>> L, b = nx.laplacian_matrix(G), np.arange(800) - 399.5
    >>> x, failed = cg(L, b, rtol=1e-8, maxiter=40, M=preconditioner(G, seed=0))
    >>> failed
    0
    """
    read_target(epsilon, edges, keep)  # Refuse bad options before the long work.
    check_choice("sampling", sampling, SAMPLINGS)
    graph, excess = G, None
    if not isinstance(G, GraphDefinition):
        graph, _, excess, *_ = read_equations(G, weight)
        weight = "weight"
    if epsilon is None and edges is None and keep is None:
        edges = EDGES_PER_NODE * graph.n_nodes
    sparsifier = Sparsifier(graph, weight=weight, method=method, seed=seed, progress=progress)
    result = sparsifier.sample(epsilon=epsilon, edges=edges, keep=keep, sampling=sampling)
    sample = edge_list_of(result.incidence)
    return _Preconditioner(ApproximateInverse(sample, excess), sample.labels, sample.n_edges)


class _Preconditioner(LinearOperator):
    def __init__(
        self, inverse: ApproximateInverse, labels: Sequence[Hashable], n_edges: int
    ) -> None:
        super().__init__(np.float64, (len(labels), len(labels)))
        self._inverse, self._labels, self._n_edges = inverse, labels, n_edges

    # SciPy drops the labels before it calls `_matmat`.
    def dot(self, x: Any) -> Any:
        return super().dot(self._in_order(x))

    def matvec(self, x: Any) -> Any:
        return super().matvec(self._in_order(x))

    def matmat(self, X: Any) -> Any:
        return super().matmat(self._in_order(X))

    rmatvec, rmatmat = matvec, matmat

    def _in_order(self, x: Any) -> Any:
        return by_node(x, "x", self._labels) if is_pandas(x) or is_tensor(x) else x

    @default_errstate
    def _matmat(self, X: Any) -> Floats:
        X = X.toarray() if hasattr(X, "toarray") else np.asarray(X)
        if X.dtype.kind == "c":
            return self._inverse(X.real) + 1j * self._inverse(X.imag)
        return self._inverse(X)

    def _adjoint(self) -> "_Preconditioner":
        return self

    _transpose = _adjoint

    def __repr__(self) -> str:
        return (
            f"preconditioner({self.shape[0]:,} nodes, on {self._n_edges:,} edges, "
            f"with {self._inverse.summary})"
        )
