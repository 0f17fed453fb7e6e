"""The lowest eigenpairs of a Laplacian, and the embeddings made of them."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from .._graph.base import Graph
from .._graph.passes import Passes
from .._runtime.floating_point import default_errstate
from .._runtime.options import check_accuracy, check_count, check_flag, generator
from .._runtime.types import Floats, GraphLike, Seed
from .._runtime.warning import warn
from .._solver.front.equations import read_matrix, system_in
from .._sparsifier.stand_ins import operand_of
from .._unformed.forms import open_graph
from .eigenproblem import Eigenproblem
from .limits import DEFAULT_RTOL, FINEST_RTOL
from .matrix_eigenproblem import Mass, MatrixEigenproblem
from .null_vectors import with_largest_entries_positive

_EIGENPAIRS = 6  # The default number of eigenpairs, if the graph has that many.
_DIMENSIONS = 2  # The default dimensions of an embedding, if the graph has that many.


@default_errstate
def laplacian_eigenpairs(
    G: GraphLike,
    k: int | None = None,
    *,
    mass: Any = None,
    normalized: bool = False,
    rtol: float = DEFAULT_RTOL,
    weight: Hashable | None = "weight",
    seed: Seed = None,
) -> tuple[Floats, Floats]:
    """Find the `k` lowest eigenvalues of the Laplacian, ascending, and their eigenvectors.

    They are those of G itself; a sparsifier only preconditions the iteration.

    Parameters
    ----------
    G : graph or matrix
        A graph in any form that `sparsify` takes, whose weights are conductances. A matrix with a
        positive diagonal and some negative entries is L itself, such as a mesh's stiffness matrix.
        It must be symmetric and positive semidefinite.
    k : int, optional
        This counts the zeros, of which there is one for each component. The default is 6, or the
        number of nodes if that is less.
    mass : vector or sparse matrix, optional
        Solve ``L x = value M x`` with this symmetric positive definite M, or with this diagonal.
    normalized : bool
        Use ``D^-1/2 L D^-1/2`` in place of L, where D is the diagonal of L.
    rtol : float
        Bounds ``|L x - value x| / value``, down to a residual of 1e-13 times the norm of L. With a
        mass, each row of the residual is divided by the root of M's diagonal entry.
    weight : hashable or None
        The edge attribute that holds conductances; None gives every edge weight 1.
    seed : int, Generator, RandomState or None
        Fixes the starting vectors, and so the basis of a multiple eigenvalue.

    Returns
    -------
    values : ndarray of shape (k,)
        The eigenvalues, ascending.
    vectors : ndarray of shape (n, k)
        Columns that are orthonormal, in the mass if there is one. Each has its largest entry
        positive. Rows follow G's nodes.

    Raises
    ------
    ValueError
        If the graph, matrix or mass is not valid, or there are fewer than `k` nodes.
    RuntimeError
        If the iteration does not converge.

    See Also
    --------
    fiedler_vector : The second eigenvector alone.
    spectral_embedding : The eigenvectors as coordinates.

    Notes
    -----
    Small graphs are solved densely. If an exact factor pays, as on a surface mesh, the method is
    block Lanczos with shift and invert. Otherwise it is LOBPCG [1]_, whose iterations each take
    time ``O(m k + n k**2)`` for n nodes and m edges.

    For a graph without `mass`, the tiny values of barely attached nodes and clusters are found each
    to its own relative accuracy. The coordinates of nodes of tiny degree then come from those
    nodes' own equations.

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
    check_flag("normalized", normalized)
    check_accuracy(rtol, FINEST_RTOL)
    if normalized and mass is not None:
        raise ValueError("normalized=True takes the degrees for the mass; drop it or mass=")
    graph, excess = _read(G, weight)
    n = graph.n_nodes
    k = min(_EIGENPAIRS, n) if k is None else check_count("k", k)
    rng = generator(seed)
    operand = operand_of(graph, np.random.default_rng(0))
    if mass is None and excess is None and not operand.stand_in.is_signed:
        problem = Eigenproblem(operand, normalized)
        return problem.lowest(k, problem.tightened(rtol), rng)

    if mass is not None:
        masses = Mass.read(mass, graph.labels)
    elif normalized:
        diagonal = graph.degrees if excess is None else graph.degrees + excess
        masses = Mass.of_diagonal(np.where(diagonal > 0, diagonal, 1))
    else:
        masses = Mass.of_diagonal(np.ones(n))
    values, vectors = MatrixEigenproblem(operand, excess, masses).lowest(k, rtol, rng)
    if normalized:
        vectors = with_largest_entries_positive(vectors * np.sqrt(masses.diagonal)[:, None])
    return values, vectors


def _read(G: GraphLike, weight: Hashable | None) -> tuple[Graph, Floats | None]:
    """Return G as a graph, and if it is the matrix itself, what its diagonal has to spare."""
    matrix = system_in(G, weight)
    if matrix is not None:
        equations = read_matrix(matrix)
        # A diagonal matrix is read as a graph of self-loops.
        if equations.graph.n_edges:
            return equations.graph, equations.row_sums
    return open_graph(G, weight, Passes(), streams_arrays=False).graph, None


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
