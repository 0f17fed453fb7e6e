"""The lowest eigenpairs of a Laplacian, and the embeddings made of them."""

from collections.abc import Hashable

from .._forms import read_form
from .._options import check_accuracy, check_count, check_flag, generator
from .._types import Floats, GraphLike, Seed
from .eigenproblem import Eigenproblem

_FINEST = 1e-12


def laplacian_eigenpairs(
    G: GraphLike,
    k: int = 6,
    *,
    normalized: bool = False,
    rtol: float = 1e-6,
    weight: Hashable | None = "weight",
    seed: Seed = None,
) -> tuple[Floats, Floats]:
    """The `k` lowest eigenvalues of the Laplacian, ascending, and their eigenvectors.

    They are those of G itself; a sparsifier only preconditions the iteration.

    Parameters
    ----------
    G : networkx.Graph, adjacency matrix or Incidence
    k : int
        This counts the zeros, of which there is one for each component.
    normalized : bool
        Use ``D^-1/2 L D^-1/2`` in place of L.
    rtol : float
        Bounds ``|L x - value x| / value``, down to a residual of 1e-13 times the norm of L.
    weight : hashable or None
        The edge attribute that holds conductances; None gives every edge weight 1.
    seed : int, Generator, RandomState or None

    Returns
    -------
    values : ndarray of shape (k,)
    vectors : ndarray of shape (n, k)
        Orthonormal columns, each with its largest entry positive. Rows follow G's nodes.

    Raises
    ------
    ValueError
        If the graph is not valid, or has fewer than `k` nodes.
    RuntimeError
        If the iteration does not converge.

    Examples
    --------
    >>> import networkx as nx
    >>> laplacian_eigenpairs(nx.cycle_graph(6), 3)[0].round(6)
    array([0., 1., 1.])
    """
    k, problem = check_count("k", k), _read(G, normalized, rtol, weight)
    return problem.lowest(k, rtol, generator(seed))


def fiedler_vector(
    G: GraphLike,
    *,
    normalized: bool = False,
    rtol: float = 1e-6,
    weight: Hashable | None = "weight",
    seed: Seed = None,
) -> Floats:
    """The eigenvector of the second lowest eigenvalue of a connected graph.

    The parameters are those of `laplacian_eigenpairs`.

    Examples
    --------
    >>> import networkx as nx
    >>> sides = fiedler_vector(nx.barbell_graph(3, 0)) > 0
    >>> (sides == sides[0]).tolist()
    [True, True, True, False, False, False]
    """
    problem = _read(G, normalized, rtol, weight)
    if problem.components.count > 1:
        raise ValueError(
            f"the graph has {problem.components.count:,} components, so its second eigenvalue is "
            "zero; pass one component, or use laplacian_eigenpairs"
        )
    return problem.lowest(2, rtol, generator(seed))[1][:, 1]


def spectral_embedding(
    G: GraphLike,
    dimensions: int = 2,
    *,
    normalized: bool = True,
    rtol: float = 1e-6,
    weight: Hashable | None = "weight",
    seed: Seed = None,
) -> Floats:
    """A point for each node, from the lowest eigenvectors after the constant one.

    If `normalized`, they solve ``L x = value D x`` with ``x'D x = 1``, as in Laplacian eigenmaps
    and normalized cuts. With several components, the first dimensions tell the largest apart.
    The other parameters are those of `laplacian_eigenpairs`.

    Examples
    --------
    >>> import networkx as nx
    >>> spectral_embedding(nx.cycle_graph(500), seed=0).shape
    (500, 2)
    """
    dimensions, problem = check_count("dimensions", dimensions), _read(G, normalized, rtol, weight)
    return problem.as_potentials(problem.lowest(dimensions + 1, rtol, generator(seed))[1][:, 1:])


def _read(G: GraphLike, normalized: bool, rtol: float, weight: Hashable | None) -> Eigenproblem:
    check_flag("normalized", normalized)
    check_accuracy(rtol, _FINEST)
    return Eigenproblem(read_form(G, weight).incidence, normalized)
