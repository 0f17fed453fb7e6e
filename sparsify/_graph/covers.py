"""Directed and signed graphs as ordinary graphs on twice the nodes, with the same edge rows.

Directed. A node has a copy that its edges leave, with the value x, and one that they enter, with
the value y. The quadratic form of this *cover* is the sum of w (x_u - y_v)**2.

Signed. A node has two copies. A positive edge joins like copies and a negative one unlike copies,
so each edge has two *placements*. Whichever it takes, the values x and -x on the copies give the
signed form, the sum of |w| (x_u - sign(w) x_v)**2, and x on both gives that of the weights |w|.

So a sparsifier of a cover is one of the graph. A graph of both kinds is covered twice.
"""

import numpy as np

from .._runtime.types import Ints, Mask
from .edge_list import EdgeList
from .network import Network


def cover(network: Network) -> EdgeList:
    """Return the cover to sample from, which has the rows of a network without self-loops."""
    n, u, v = _with_sides_apart(network)
    is_negative = network.weights < 0
    moves_u = _is_moved_at_first_end(n, u, v, is_negative)
    u = u + n * (is_negative & moves_u)
    v = v + n * (is_negative & ~moves_u)

    # Copies without edges are left out, or the graph would pass for sparser than it is.
    is_used = np.zeros(2 * n, bool)
    is_used[u] = True
    is_used[v] = True
    new_index = np.cumsum(is_used) - 1
    return EdgeList.unchecked(
        int(is_used.sum()), new_index[u], new_index[v], np.abs(network.weights)
    )


def measured_covers(graph: Network, other: Network) -> tuple[EdgeList, EdgeList]:
    """Return two ordinary graphs whose spectral error is exactly that of these two networks.

    One placement would overstate it, as it also tests values that are neither alike nor opposite
    on the two copies. With both, the spectrum is that of the signed form beside the absolute one.
    """
    is_signed = bool((graph.weights < 0).any() or (other.weights < 0).any())
    return _whole_cover(graph, is_signed), _whole_cover(other, is_signed)


def _whole_cover(network: Network, is_signed: bool) -> EdgeList:
    n, u, v = _with_sides_apart(network)
    weights = np.abs(network.weights)
    if is_signed:
        is_negative = network.weights < 0
        is_loop = u == v
        u = np.append(u, u + n)
        v = np.append(v + n * is_negative, v + n * ~is_negative)
        # The two placements of a self-loop coincide, and the matrix D - A counts it once.
        weights = np.append(weights, np.where(is_loop, 0, weights))
        n *= 2
    is_edge = (u != v) & (weights > 0)
    return EdgeList.checked(u[is_edge], v[is_edge], weights[is_edge], n)


def _with_sides_apart(network: Network) -> tuple[int, Ints, Ints]:
    """Return the number of nodes and the rows' ends, once the directions are covered."""
    n = network.n_nodes
    u, v = network.u.astype(np.int64), network.v.astype(np.int64)
    if network.is_directed:
        return 2 * n, u, v + n
    return n, u, v


def _is_moved_at_first_end(n: int, u: Ints, v: Ints, is_negative: Mask) -> Mask:
    """Choose the end at which each negative edge goes to the second copy.

    Every copy that is used needs some edges of its own. So positive edges all join first copies,
    and a negative one moves at the end that has more of them, which leaves the most copies unused.
    """
    counts = np.bincount(np.append(u[is_negative], v[is_negative]), minlength=n)
    return (counts[u] > counts[v]) | ((counts[u] == counts[v]) & (u < v))
