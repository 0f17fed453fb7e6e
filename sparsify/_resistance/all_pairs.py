"""The resistances between all pairs of nodes, to full accuracy whatever the weights.

The usual formula `G[a, a] + G[b, b] - 2 G[a, b]` takes them from the Laplacian's inverse G. Beyond
a weak cut those entries are huge and nearly equal, so their difference has no digits left.

Here the nodes are eliminated one by one instead. When node k goes, it has the degree d, and its
remaining neighbours i have the shares p[i] of that. For every node x that is still there,

    R[k, x] = 1 / d + sum(p[i] R[i, x]) - sum(p[i] p[j] R[i, j]) / 2.

So the table is filled in backwards. R[k, x] is at least 1 / d, and by the triangle inequality each
neighbour adds at most 1 / d more than that to the sums. The subtraction therefore loses no more
digits than the number of neighbours has.
"""

import math
from itertools import product

import numpy as np

from .._graph.edge_list import EdgeList
from .._graph.scaling import middle_exponent, rescaled
from .._runtime.types import Floats
from .._solver.fill import WIDEST_RATIO
from .._solver.star_mesh import eliminate_rows
from .pairs import resistance_distance


def all_resistances(graph: EdgeList) -> Floats:
    """Return the square table of the resistances of a connected graph."""
    n = graph.n_nodes
    if n == 1:
        return np.zeros((1, 1))
    lightest, heaviest = graph.weight_range
    if lightest < heaviest / WIDEST_RATIO:
        return resistance_distance(graph, product(graph.labels, repeat=2)).reshape(n, n)

    exponent = middle_exponent(graph)
    weights = rescaled(graph, exponent).adjacency().toarray()[:-1]
    degrees = eliminate_rows(weights)
    shares = np.triu(weights, 1) / degrees[:, None]

    table = np.zeros((n, n))
    # Taller blocks speed up the product between blocks, and add to the slower work within one.
    height = math.isqrt(n)
    for stop in range(n - 1, 0, -height):
        start = max(stop - height, 0)
        _fill_rows(table, shares, degrees, start, stop)
    return np.ldexp(table, -exponent)


def _fill_rows(table: Floats, shares: Floats, degrees: Floats, start: int, stop: int) -> None:
    """Fill in the rows and columns from `start` to `stop`, given those after them."""
    among_later = shares[start:stop, stop:] @ table[stop:, stop:]
    for k in reversed(range(start, stop)):
        rest = slice(k + 1, None)
        rest_of_block = slice(k + 1, stop)
        to_block = table[rest_of_block, rest] @ shares[k, rest]
        to_later = among_later[k - start] + shares[k, rest_of_block] @ table[rest_of_block, stop:]
        means = np.concatenate([to_block, to_later])
        table[k, rest] = 1 / degrees[k] + means - shares[k, rest] @ means / 2
        table[rest, k] = table[k, rest]
