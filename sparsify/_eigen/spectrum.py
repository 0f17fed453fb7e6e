"""The lowest eigenpairs of a Laplacian, and the embeddings made of them."""

from collections.abc import Hashable

import numpy as np

from .._graph.passes import Passes
from .._runtime.floating_point import default_errstate
from .._runtime.options import check_accuracy, check_count, check_flag, generator
from .._runtime.types import Floats, GraphLike, Seed
from .._runtime.warning import warn
from .._sparsifier.stand_ins import operand_of
from .._unformed.forms import open_graph
from .eigenproblem import Eigenproblem
from .limits import DEFAULT_RTOL, FINEST_RTOL

_EIGENPAIRS = 6  # The default number of eigenpairs, if the graph has that many.
_DIMENSIONS = 2  # The default dimensions of an embedding, if the graph has that many.


@default_errstate
def laplacian_eigenpairs(
    G: GraphLike,
    k: int | None = None,
    *,
    normalized: bool = False,
    rtol: float = DEFAULT_RTOL,
    weight: Hashable | None = "weight",
    seed: Seed = None,
) -> tuple[Floats, Floats]:
    """Find the `k` lowest eigenvalues of the Laplacian, ascending, and their eigenvectors.

    They are those of G itself; a sparsifier only preconditions the iteration.

    Parameters
    ----------
    G : graph
        In any form that `sparsify` takes. Weights are conductances.
    k : int, optional
        This counts the zeros, of which there is one for each component. The default is 6, or the
        number of nodes if that is less.
    normalized : bool
        Use ``D^-1/2 L D^-1/2`` in place of L.
    rtol : float
        Bounds ``|L x - value x| / value``, down to a residual of 1e-13 times the norm of L.
    weight : hashable or None
        The edge attribute that holds conductances; None gives every edge weight 1.
    seed : int, Generator, RandomState or None
        Fixes the starting vectors, and so the basis of a multiple eigenvalue.

    Returns
    -------
    values : ndarray of shape (k,)
        The eigenvalues, ascending.
    vectors : ndarray of shape (n, k)
        Orthonormal columns, each with its largest entry positive. Rows follow G's nodes.

    Raises
    ------
    ValueError
        If the graph is not valid, or has fewer than `k` nodes.
    RuntimeError
        If the iteration does not converge.

    See Also
    --------
    fiedler_vector : The second eigenvector alone.
    spectral_embedding : The eigenvectors as coordinates.

    Notes
    -----
    Small graphs are solved densely, and others by LOBPCG [1]_, whose iterations each take time
    ``O(m k + n k**2)`` for n nodes and m edges. The tiny values of barely attached nodes
    and clusters are found by shift and invert, each to its own relative accuracy. The coordinates
    of nodes of tiny degree come from those nodes' own equations.

    References
    ----------
    .. [1] A. V. Knyazev, "Toward the optimal preconditioned eigensolver: locally optimal block
       preconditioned conjugate gradient method", SIAM Journal on Scientific Computing 23(2), 2001.

    Examples
    --------
    >>> import networkx as nx
    >>> laplacian_eigenpairs(nx.cycle_graph(6), 3)[0].round(6)
    array([0., 1., 1.])
    """
    problem = _open_problem(G, normalized, rtol, weight)
    k = min(_EIGENPAIRS, problem.n_nodes) if k is None else check_count("k", k)
    return problem.lowest(k, problem.tightened(rtol), generator(seed))


@default_errstate
def fiedler_vector(
    G: GraphLike,
    *,
    normalized: bool = False,
    rtol: float = DEFAULT_RTOL,
    weight: Hashable | None = "weight",
    seed: Seed = None,
) -> Floats:
    """Find the eigenvector of the second lowest eigenvalue of a connected graph.

    Its signs split the graph along a weak cut [1]_.

    Parameters
    ----------
    G : graph
        In any form that `sparsify` takes. Weights are conductances.
    normalized : bool
        Use ``D^-1/2 L D^-1/2`` in place of L.
    rtol : float
        Bounds the relative residual, as in `laplacian_eigenpairs`.
    weight : hashable or None
        The edge attribute that holds conductances; None gives every edge weight 1.
    seed : int, Generator, RandomState or None
        Fixes the starting vectors, and so the basis of a multiple eigenvalue.

    Returns
    -------
    ndarray of shape (n,)
        Of unit length, with its largest entry positive, in the order of G's nodes.

    Raises
    ------
    ValueError
        If the graph is not valid, is not connected, or has fewer than two nodes.
    RuntimeError
        If the iteration does not converge.

    See Also
    --------
    laplacian_eigenpairs : More eigenvectors, and their values.
    spectral_embedding : The eigenvectors as coordinates.

    Notes
    -----
    Unless `normalized`, a node of tiny degree is itself the weakest cut, and the vector singles it
    out. The method and its cost are those of `laplacian_eigenpairs` with ``k=2``.

    References
    ----------
    .. [1] M. Fiedler, "Algebraic connectivity of graphs", Czechoslovak Mathematical Journal 23(2),
       1973.

    Examples
    --------
    >>> import networkx as nx
    >>> sides = fiedler_vector(nx.barbell_graph(3, 0)) > 0
    >>> (sides == sides[0]).tolist()
    [True, True, True, False, False, False]
    """
    problem = _open_problem(G, normalized, rtol, weight)
    if problem.components.count > 1:
        raise ValueError(
            f"the graph has {problem.components.count:,} components, so its second eigenvalue is "
            "zero; pass one component, or use laplacian_eigenpairs"
        )
    _, vectors = problem.lowest(2, problem.tightened(rtol), generator(seed))
    return vectors[:, 1]


@default_errstate
def spectral_embedding(
    G: GraphLike,
    dimensions: int | None = None,
    *,
    normalized: bool = True,
    rtol: float = DEFAULT_RTOL,
    weight: Hashable | None = "weight",
    seed: Seed = None,
) -> Floats:
    """Place each node at a point, from the lowest eigenvectors after the constant one.

    If `normalized`, they solve ``L x = value D x`` with ``x'D x = 1``, as in Laplacian eigenmaps
    [1]_ and normalized cuts. With several components, the first dimensions tell the largest apart.

    Parameters
    ----------
    G : graph
        In any form that `sparsify` takes. Weights are conductances.
    dimensions : int, optional
        The default is 2, or one less than the number of nodes if that is less.
    normalized : bool
        If False, the columns are orthonormal eigenvectors of L.
    rtol : float
        Bounds the relative residual, as in `laplacian_eigenpairs`.
    weight : hashable or None
        The edge attribute that holds conductances; None gives every edge weight 1.
    seed : int, Generator, RandomState or None
        Fixes the starting vectors, and so the basis of a multiple eigenvalue.

    Returns
    -------
    ndarray of shape (n, dimensions)
        Rows follow G's nodes.

    Raises
    ------
    ValueError
        If the graph is not valid, or has no more nodes than `dimensions`.
    RuntimeError
        If the iteration does not converge.

    Warns
    -----
    UserWarning
        If a dimension is spent on a few nodes that are isolated or barely attached.

    See Also
    --------
    laplacian_eigenpairs : The eigenvectors with their values.
    ResistanceEmbedding : Points whose squared distances are resistances.

    Notes
    -----
    If `normalized`, a node lies at the weighted mean of its neighbours divided by ``1 - value``,
    however small its degree. The method and its cost are those of `laplacian_eigenpairs`.

    References
    ----------
    .. [1] M. Belkin and P. Niyogi, "Laplacian eigenmaps for dimensionality reduction and data
       representation", Neural Computation 15(6), 2003.

    Examples
    --------
    >>> import networkx as nx
    >>> spectral_embedding(nx.cycle_graph(500), seed=0).shape
    (500, 2)
    """
    problem = _open_problem(G, normalized, rtol, weight)
    if dimensions is None:
        count = min(_DIMENSIONS + 1, problem.n_nodes)
    else:
        count = check_count("dimensions", dimensions) + 1
    values, vectors = problem.lowest(count, problem.tightened(rtol), generator(seed))
    points = problem.as_potentials(vectors[:, 1:])
    strays = problem.strays(values[1:], points)
    if len(strays):
        warn(
            f"some dimensions only tell {len(strays):,} isolated or barely attached nodes, such as "
            f"{problem.labels[strays[0]]!r}, from the rest; remove those nodes, keep only the "
            "largest component, or for a kernel pass a smaller gamma"
        )
    return points


def _open_problem(
    G: GraphLike, normalized: bool, rtol: float, weight: Hashable | None
) -> Eigenproblem:
    """Check the options that the public functions share, and read the graph."""
    check_flag("normalized", normalized)
    check_accuracy(rtol, FINEST_RTOL)
    graph = open_graph(G, weight, Passes(), streams_arrays=False).graph
    return Eigenproblem(operand_of(graph, np.random.default_rng(0)), normalized)
