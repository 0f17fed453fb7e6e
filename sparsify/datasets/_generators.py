"""Generated graphs: joined cliques, grids, random blocks, and similarities between points."""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy import sparse

from .._graph.edge_arrays import symmetric_matrix
from .._runtime.arrays import as_array
from .._runtime.extras import need
from .._runtime.floating_point import default_errstate
from .._runtime.options import check_count, check_number, generator
from .._runtime.threads import thread_count
from .._runtime.types import Floats, Ints, Seed

_WIDTH_SHARE = 0.1  # The default squared width is this share of the median squared distance.
_WIDTH_POINTS = 3000  # That median is taken among at most about so many points.


@default_errstate
def dumbbell(size: int = 100, bridges: int = 1) -> sparse.csr_array:
    """Build two cliques that are joined by a few edges.

    Parameters
    ----------
    size : int
        The number of nodes in each clique.
    bridges : int
        The number of edges between the cliques. No two of them share a node.

    Returns
    -------
    scipy.sparse.csr_array
        The symmetric adjacency matrix.

    Raises
    ------
    ValueError
        If an argument is not a count, or `bridges` is above `size`.

    See Also
    --------
    clique_chain : Joins many cliques in a row.

    Examples
    --------
    >>> dumbbell(10).nnz // 2
    91
    """
    size = check_count("size", size)
    bridges = check_count("bridges", bridges)
    if bridges > size:
        raise ValueError(f"cliques of {size} nodes have room for {size} bridges; ask for fewer")
    left_ends = size - 1 - np.arange(bridges)
    right_ends = size + np.arange(bridges)
    return _linked_cliques(2, size, left_ends, right_ends)


@default_errstate
def clique_chain(cliques: int = 100, size: int = 100) -> sparse.csr_array:
    """Build a row of cliques, each joined to the next by one edge.

    Parameters
    ----------
    cliques : int
        The number of cliques.
    size : int
        The number of nodes in each clique.

    Returns
    -------
    scipy.sparse.csr_array
        The symmetric adjacency matrix.

    Raises
    ------
    ValueError
        If an argument is not a count.

    See Also
    --------
    dumbbell : Joins two cliques by any number of edges.

    Examples
    --------
    >>> clique_chain(3, 4).nnz // 2
    20
    """
    cliques = check_count("cliques", cliques)
    size = check_count("size", size)
    # The first node of each later clique is linked to the node before it. Empty cliques have none.
    firsts = size * np.arange(1, cliques if size else 0)
    return _linked_cliques(cliques, size, firsts - 1, firsts)


@default_errstate
def kernel_graph(points: Any, width: float | None = None, cutoff: float = 0) -> sparse.csr_array:
    """Join all pairs of points, with weight ``exp(-(distance / width)**2)``.

    Parameters
    ----------
    points : array of shape (n, d)
        A row for each point.
    width : float, optional
        The width of the kernel. By default ``width**2`` is a tenth of the median squared distance,
        taken among at most about 3,000 of the points.
    cutoff : float, from 0 to 1
        Weights below this are left out, and are never computed.

    Returns
    -------
    scipy.sparse.csr_array
        The symmetric adjacency matrix.

    Raises
    ------
    ValueError
        If a coordinate is not finite, an option is out of range, or most points coincide and no
        `width` is given.

    See Also
    --------
    neighbour_graph : Joins only the nearest points.

    Notes
    -----
    Without a `cutoff`, time and memory are quadratic in the number of points. With one, a k-d tree
    finds the pairs.

    Examples
    --------
    >>> kernel_graph([[0, 0], [3, 4]], width=5).toarray().round(3)
    array([[0.   , 0.368],
           [0.368, 0.   ]])
    """
    from scipy.spatial import KDTree
    from scipy.spatial.distance import pdist, squareform

    points = _read_points(points)
    cutoff = check_number("cutoff", cutoff, at_most=1, zero_allowed=True)
    if width is None:
        stride = len(points) // _WIDTH_POINTS + 1
        squared_width = _default_squared_width(pdist(points[::stride], "sqeuclidean"), _WIDTH_SHARE)
    else:
        squared_width = check_number("width", width) ** 2
    if cutoff == 0:
        return sparse.csr_array(squareform(np.exp(-pdist(points, "sqeuclidean") / squared_width)))

    radius = np.sqrt(-squared_width * np.log(cutoff))
    u, v = KDTree(points).query_pairs(radius, output_type="ndarray").T
    squares = sum((axis[u] - axis[v]) ** 2 for axis in points.T)
    return _adjacency(len(points), u, v, np.exp(-squares / squared_width))


@default_errstate
def neighbour_graph(
    points: Any, neighbours: int = 10, width: float | None = None
) -> sparse.csr_array:
    """Join each point to its nearest ones, with weight ``exp(-(distance / width)**2)``.

    Parameters
    ----------
    points : array of shape (n, d)
        A row for each point.
    neighbours : int
        How many nearest points each point chooses. A pair is joined if either chooses the other.
    width : float, optional
        The width of the kernel. By default it is the median distance to the chosen points.

    Returns
    -------
    scipy.sparse.csr_array
        The symmetric adjacency matrix.

    Raises
    ------
    ValueError
        If a coordinate is not finite, an option is out of range, or most points coincide and no
        `width` is given.

    See Also
    --------
    kernel_graph : Joins all pairs.

    Examples
    --------
    >>> neighbour_graph([[0], [1], [3], [7]], 1).nnz // 2
    3
    """
    from scipy.spatial import KDTree

    points = _read_points(points)
    count = check_count("neighbours", neighbours)
    n = len(points)
    if not 0 < count < n:
        raise ValueError(f"neighbours must be from 1 to {n - 1}, one less than the points")

    distances, nearest = KDTree(points).query(points, count + 1, workers=thread_count())
    # Among equal points, a point need not come first in its own list, or be in it at all. If it is
    # not, the last of the list is dropped instead.
    is_other = nearest != np.arange(n)[:, None]
    is_other[is_other.all(axis=1), -1] = False
    squares = distances[is_other] ** 2
    columns = nearest[is_other].astype(np.int32)

    if width is None:
        squared_width = _default_squared_width(squares, 1)
    else:
        squared_width = check_number("width", width) ** 2
    weights = np.exp(-squares / squared_width)
    index_type = np.int32 if n * count < 2**31 else int
    starts = np.arange(0, len(columns) + 1, count, dtype=index_type)
    directed = sparse.csr_array((weights, columns, starts), shape=(n, n))
    directed.sort_indices()
    return directed.maximum(directed.T).tocsr()


@default_errstate
def grid_power(side: int = 100, power: int = 1) -> sparse.csr_array:
    """Build a square grid in which nodes are joined if they are at most `power` steps apart.

    Parameters
    ----------
    side : int
        The number of nodes along each side. Nodes are numbered row by row.
    power : int
        The longest Manhattan distance that an edge spans. With 1 it is the plain grid.

    Returns
    -------
    scipy.sparse.csr_array
        The symmetric adjacency matrix.

    Raises
    ------
    ValueError
        If an argument is not a count.

    See Also
    --------
    neighbour_graph : Joins nearby points of your own.

    Examples
    --------
    >>> grid_power(3).nnz // 2, grid_power(3, 4).nnz // 2
    (12, 36)
    """
    from scipy.spatial import KDTree

    side = check_count("side", side)
    power = check_count("power", power)
    points = np.indices((side, side)).reshape(2, -1).T
    u, v = KDTree(points).query_pairs(power, p=1, output_type="ndarray").T
    return _adjacency(side**2, u, v)


@default_errstate
def block_model(
    sizes: Sequence[int], inside: float, between: float, *, seed: Seed = None
) -> sparse.csr_array:
    """Draw a graph from the stochastic block model.

    Parameters
    ----------
    sizes : sequence of int
        The number of nodes in each block. Nodes are numbered block by block.
    inside : float
        The probability of an edge between two nodes of one block.
    between : float
        The probability of an edge between nodes of different blocks.
    seed : int, Generator, RandomState or None
        The source of randomness. The same seed gives the same result.

    Returns
    -------
    scipy.sparse.csr_array
        The symmetric adjacency matrix.

    Raises
    ------
    ValueError
        If a size is not a count, or a probability is not between 0 and 1.

    See Also
    --------
    clique_chain : Has dense blocks and no randomness.

    Examples
    --------
    >>> block_model([3, 4], inside=1, between=0, seed=0).nnz // 2
    9
    """
    rng = generator(seed)
    sizes = [check_count("each size", size) for size in sizes]
    check_number("inside", inside, at_most=1, zero_allowed=True)
    check_number("between", between, at_most=1, zero_allowed=True)

    firsts = np.cumsum([0, *sizes])
    ends = [np.zeros((2, 0), int)]
    for a, b in combinations_with_replacement(range(len(sizes)), 2):
        # Cells of the adjacency matrix are drawn, and those above its diagonal become edges.
        cells = sizes[a] * sizes[b]
        chance = inside if a == b else between
        chosen = rng.choice(cells, rng.binomial(cells, chance), replace=False)
        u, v = np.divmod(chosen, max(sizes[b], 1))
        u += firsts[a]
        v += firsts[b]
        ends.append(np.stack([u, v])[:, u < v])
    u, v = np.hstack(ends)
    return _adjacency(int(firsts[-1]), u, v)


@default_errstate
def digits_graph() -> sparse.csr_array:
    """Build the `kernel_graph` of scikit-learn's 1,797 images of digits.

    Returns
    -------
    scipy.sparse.csr_array
        The symmetric adjacency matrix, with 1,613,706 edges.

    Raises
    ------
    ImportError
        If scikit-learn is missing. It comes with the extra ``demo``.

    See Also
    --------
    kernel_graph : Builds such a graph from any points.

    Examples
    --------
    >>> digits_graph().shape
    (1797, 1797)
    """
    return kernel_graph(need("sklearn.datasets", "demo").load_digits().data)


def _adjacency(n: int, u: Ints, v: Ints, weights: Floats | None = None) -> sparse.csr_array:
    if weights is None:
        weights = np.ones(len(u))
    return symmetric_matrix(n, u.astype(np.int32), v.astype(np.int32), weights)


def _linked_cliques(count: int, size: int, link_u: Ints, link_v: Ints) -> sparse.csr_array:
    """Build `count` cliques of consecutive nodes, and add the edges from `link_u` to `link_v`."""
    firsts = size * np.arange(count)
    u, v = np.triu_indices(size, 1)
    u = np.add.outer(firsts, u).ravel()
    v = np.add.outer(firsts, v).ravel()
    return _adjacency(count * size, np.append(u, link_u), np.append(v, link_v))


def _read_points(points: Any) -> Floats:
    """Return a row of finite coordinates for each point. A vector holds points on a line."""
    array = as_array(points).astype(float, copy=False)
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2 or array.size == 0 or not np.isfinite(array).all():
        raise ValueError("points must be an array of finite numbers, with a row for each point")
    return array


def _default_squared_width(squared_distances: Floats, share: float) -> float:
    """Return this share of the median squared distance, or 1 if there are no distances."""
    if len(squared_distances) == 0:
        return 1.0
    median = float(np.median(squared_distances))
    if median == 0:
        raise ValueError("most of the points coincide, so no width suggests itself; pass width=")
    return share * median
