"""What a set-up and an iteration cost, from the numbers of nodes, edges and entries alone.

How many iterations a preconditioner needs is mostly watched, not predicted: see `pace.py`. Costs
are rough nanoseconds for one column. Only their ratios matter, and no clock is read, so the same
solve always takes the same steps.

Tuned: `python -m benchmarks --only solver`, and `--only preconditioning` for a sparsifier.
"""

import math
from typing import NamedTuple

import numpy as np

from .._graph.edge_list import EdgeList
from .cholesky import Envelope
from .components import Components

MAX_FACTOR_ENTRIES = 2**28  # 2 GB.
EDGES_PER_NODE = 12  # Of a sparsifier that is to precondition.
TREE_LIKE = 1.6  # Edges for each node, up to which elimination hardly fills in.
ENVELOPE_OVER_SPARSE = 3  # Entries. With fewer, the envelope's plain rows are as quick.
ORDERINGS_AT_STAKE = 3  # Solves must be expected to cost so many before one is tried.
_MULTIPLY_ADD = 0.05  # Of the exact factorization, on eight lanes.
_NODES_PER_MISS, _MOST_MISSES = 200_000, 4  # Elimination visits nodes in no useful order.
_ALWAYS_SEARCHED, _FRONT_TO_ENVELOPE = 20_000, 4  # See `widest_worth_factoring`.
_FORESEEN_NODES = 2000  # On fewer, a few wasted iterations cost no more than the forecast.
_PER_ROOT_OF_GAP = 4  # Iterations, times the root of the gap. Meshes take about 10, and chains 2.5.


class Cost(NamedTuple):
    set_up: float
    iterations: float  # If all goes well.
    application: float


def product_cost(nodes: int, edges: int) -> float:
    """Of a conjugate gradient step without its preconditioner."""
    return 0.8 * edges + 3 * nodes + 15e3


def costs(nodes: int, edges: int, envelope: Envelope | None) -> dict[str, Cost]:
    """Without an envelope, that of a complete graph stands in."""
    if envelope is None:
        entries, work = nodes**2 / 2, nodes**3 / 3
    else:
        entries, work = envelope.entries, float(np.square(envelope.lengths, dtype=float).sum())
    rows, kept = 20 * edges + 40 * nodes + 5e5, min(edges, EDGES_PER_NODE * nodes)
    factoring = (
        rows + _MULTIPLY_ADD * work + 8 * entries if entries <= MAX_FACTOR_ENTRIES else math.inf
    )
    levels, sampling = 450 * nodes + 1e6, 40 * edges + 8000 * nodes + 3e6
    is_tree_like = edges <= TREE_LIKE * nodes
    fill, iterations = (80, 5) if is_tree_like else (210, 18)
    misses = min(1 + nodes / _NODES_PER_MISS, _MOST_MISSES)
    substitution = misses * (3 * edges + 12 * nodes)
    return {
        "diagonal": Cost(0, 50, nodes + 5e3),
        "sparsifier": Cost(sampling + levels + 40 * kept, 28, 4 * kept + 15 * nodes + 5e4),
        "multigrid": Cost(rows + levels + 20 * edges, 20, 4 * edges + 15 * nodes + 5e4),
        "cholesky": Cost(factoring, 2, 0.8 * entries),
        "elimination": Cost(rows + misses * fill * (edges + nodes), iterations, substitution),
    }


def least_diagonal_iterations(graph: EdgeList, components: Components, has_ground: bool) -> float:
    """Meshes mostly come numbered in order, and the numbers are then a very smooth potential.

    Its Rayleigh quotient bounds the spectral gap from above. Chains do not count: they are peeled.
    """
    n, m = graph.n_nodes, graph.n_edges
    if m <= TREE_LIKE * n or n < _FORESEEN_NODES:
        return 0.0
    x = np.arange(n, dtype=float)
    components.centre(x, components.fractions(graph.degrees))
    x[n - has_ground :] = 0
    some = graph.take(np.random.default_rng(0).integers(m, size=1000))
    a, b = x[some.u], x[some.v]
    energy, mass = some.weights @ (a - b) ** 2, some.weights @ (a**2 + b**2)
    return _PER_ROOT_OF_GAP * math.sqrt(mass / energy) if energy > 0 else 0.0


def ordering_cost(nodes: int, edges: int) -> float:
    """Of finding out how much a sparse factor fills in."""
    return 1500 * nodes + 300 * edges + 1e6


def sparse_factor_cost(entries: int, work: float) -> Cost:
    return Cost(0.15 * work + 70 * entries, 1.3, 2 * entries)


def separator_cost(graph: EdgeList) -> float:
    """Of the dense block that ends any factor of a mesh, whose nodes come level by level.

    On a shallow graph a level says nothing of the separators, so the depth squared caps it.
    """
    if graph.n_edges <= TREE_LIKE * graph.n_nodes:
        return 0.0
    width = int(np.abs(graph.u.astype(np.int64) - graph.v).max())
    return sparse_factor_cost(0, min(width, (graph.n_nodes / width) ** 2) ** 3).set_up


def widest_worth_factoring(nodes: int, edges: int) -> int:
    """A search from the middle of a graph has a front several times as wide as the envelope."""
    if nodes <= _ALWAYS_SEARCHED:
        return nodes
    return round(_FRONT_TO_ENVELOPE * math.sqrt((500 + 200 * edges / nodes) / _MULTIPLY_ADD))
