"""Which points an embedding sets aside, and which of those a clustering takes back.

A few points that are barely attached have a tiny eigenvalue, however unimportant they are. Each
such group would take an eigenvector, and with it a cluster, from the rest. So they are set aside.
But if the rest then has fewer separate groups than were asked for, a coherent group would be
split to make up the number. The largest of the small groups fill those places instead.
"""

import math

import numpy as np
from scipy.sparse import csgraph
from sklearn.cluster._spectral import cluster_qr

from .._graph.connectivity import forest_among
from .._graph.edge_list import EdgeList
from .._runtime.types import Floats, Ints, Mask

# These shares are judged by the agreement with the classes that
# `python -m benchmarks --only estimators` prints.
#
# An outlying group has less than this share of the points of an average cluster, and less than this
# share of its weight leaves it.
_SMALL_SHARE = 0.1
# An edge is firm if it has these shares of the heaviest edge at its lighter and its heavier end.
# The first saves solves, and the second finds single far points; try both on heavy-tailed points.
_FIRM_AT_LIGHTER = 1e-3
_FIRM_AT_HEAVIER = 1e-8
# A point stands out in a vector if it is this share as far from the median as the farthest is.
_STANDS_OUT = 0.05
# Two parts are separate if the density between them is below this share of that at both centres.
# A path or a ring has two thirds, and a convex cloud more.
_VALLEY_DEPTH = 0.5
# No point lies farther out than this. Its square is more than any number of points, and leaves six
# digits for the rest.
_REACH = 1e5


def most_in_a_group(n_points: int, n_groups: int) -> float:
    """Return the size up to which a barely attached group counts as outliers."""
    return min(_SMALL_SHARE * n_points / n_groups, math.sqrt(n_points))


def in_faint_pieces(graph: EdgeList, most_points: float) -> Mask:
    """Mark single points that hang on faint edges alone, and small groups that hardly have more.

    This finds most outliers at once, where each would otherwise cost an eigenvector.
    """
    piece = _firm_pieces(graph)
    crosses = piece[graph.u] != piece[graph.v]
    leaving = np.bincount(piece, graph.take(crosses).degrees)
    is_loose = leaving <= _SMALL_SHARE * np.bincount(piece, graph.degrees)
    sizes = np.bincount(piece)
    is_outlying = (sizes == 1) | ((sizes <= most_points) & is_loose)
    return is_outlying[piece]


def singled_out(eigenvalues: Floats, vectors: Floats, most_points: float) -> Mask:
    """Mark in each vector the few barely attached points that it sets apart, if it does no more.

    The eigenvalue of such a vector is about the share of the group's weight that leaves it.
    """
    gaps = np.abs(vectors - np.median(vectors, axis=0))
    is_far = gaps > _STANDS_OUT * gaps.max(axis=0)
    is_far[:, 0] = False  # The first vector is constant, but for round-off.
    return is_far & (is_far.sum(axis=0) <= most_points) & (eigenvalues < _SMALL_SHARE)


def largest_groups(graph: EdgeList, is_outlier: Mask, count: int, smallest: float) -> Mask:
    """Return a mask for each of the `count` largest outlying groups, as a column.

    Groups of fewer than `smallest` points are left out.
    """
    group = _firm_pieces(graph.formed(is_outlier), _heaviest_edges(graph))
    sizes = np.bincount(group[is_outlier])
    largest = np.argsort(-sizes, kind="stable")[:count]
    return group[:, None] == largest[sizes[largest] >= smallest]


def count_separate_groups(vectors: Floats) -> int:
    """Count the groups that these lowest eigenvectors keep apart, which is at most their number.

    The points are cut into that many parts, and parts without a valley between them are merged.
    """
    vectors = within_reach(vectors)
    part = cluster_qr(vectors)
    parts = [vectors[part == each] for each in np.unique(part)]
    is_coherent = np.zeros((len(parts), len(parts)), bool)
    for a, b in zip(*np.triu_indices(len(parts), 1), strict=True):
        is_coherent[a, b] = not _has_valley(parts[a], parts[b])
    return csgraph.connected_components(is_coherent, directed=False)[0]


def within_reach(vectors: Floats) -> Floats:
    """Scale the points so that the constant first vector is 1, and draw the farthest ones in.

    A group of tiny weight lies so far out that all other distances would vanish in the round-off
    of its own. At the reach it is still sure to get a cluster.
    """
    points = vectors / np.abs(vectors[:, 0]).max()
    sizes = np.abs(points).max(axis=1, keepdims=True)
    return points / np.maximum(sizes / _REACH, 1)


def _has_valley(first: Floats, second: Floats) -> bool:
    """On the line between the two centres, are there clearly fewer points halfway than at each?"""
    start = first.mean(axis=0)
    direction = second.mean(axis=0) - start
    positions = np.concatenate([first @ direction, second @ direction]) - start @ direction
    length = positions[len(first) :].mean()
    # Three windows of equal width tile the line, around one centre, halfway and the other centre.
    at_first, halfway, at_second = (
        np.count_nonzero(np.abs(positions - place * length) < length / 4) for place in (0, 0.5, 1)
    )
    peak = min(at_first, at_second)
    deviation = math.sqrt(peak + halfway)  # By chance, their difference varies by this much.
    return bool(halfway < _VALLEY_DEPTH * peak and peak - halfway > 2 * deviation)


def _heaviest_edges(graph: EdgeList) -> Floats:
    heaviest = np.zeros(graph.n_nodes)
    np.maximum.at(heaviest, graph.u, graph.weights)
    np.maximum.at(heaviest, graph.v, graph.weights)
    return heaviest


def _firm_pieces(graph: EdgeList, heaviest: Floats | None = None) -> Ints:
    """Label the components that are left without the faint edges.

    Each edge is compared with the `heaviest` weight at its ends, by default within this graph.
    """
    if heaviest is None:
        heaviest = _heaviest_edges(graph)
    ends = heaviest[graph.u], heaviest[graph.v]
    least = np.maximum(_FIRM_AT_LIGHTER * np.minimum(*ends), _FIRM_AT_HEAVIER * np.maximum(*ends))
    return forest_among(graph, np.flatnonzero(graph.weights >= least)).component
