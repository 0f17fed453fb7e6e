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
from .._graph.ordering import CACHED_NODES
from .._runtime.types import Ints
from .cholesky import Envelope
from .components import Components

MAX_FACTOR_ENTRIES = 2**28  # They take 2 GB.
EDGES_PER_NODE = 12  # A sparsifier that is to precondition keeps so many.
TREE_LIKE = 1.6  # Up to so many edges for each node, elimination hardly fills in.
_MULTIPLY_ADD = 0.05  # The cost of one in the exact factorization, which runs on eight lanes.
# Elimination visits nodes in no useful order, so it misses the cache once more for so many nodes.
_NODES_PER_MISS = 200_000
_MOST_MISSES = 4  # The misses slow it down by at most this factor.
_FRONT_TO_ENVELOPE = 4  # A search from the middle has a front so many times the envelope's width.
# The diagonal's iterations, times the root of a bound on the spectral gap. A chain takes fewest.
_PER_ROOT_OF_GAP = 4
_PER_ROOT_OF_GAP_ON_A_MESH = 15


class Cost(NamedTuple):
    """What a preconditioner costs to set up and to apply, and its iterations if all goes well."""

    set_up: float
    iterations: float
    application: float

    def for_load(self, load: float) -> float:
        """Return the cost of the set-up and of all applications, for so many columns."""
        return self.set_up + load * self.iterations * self.application


def product_cost(nodes: int, edges: int) -> float:
    """Return the cost of a conjugate gradient step without its preconditioner."""
    return 0.8 * edges + 4 * nodes + 2e4


def costs(nodes: int, edges: int) -> dict[str, Cost]:
    """Return the cost of each strategy. The exact factor is priced as that of a complete graph."""
    compressing_rows = _rows_cost(nodes, edges)
    building_levels = 450 * nodes + 1e6
    sampling = 40 * edges + 8000 * nodes + 3e6
    kept = min(edges, EDGES_PER_NODE * nodes)
    return {
        # The diagonal comes with the elimination of trees, which solves a forest outright.
        "diagonal": Cost(
            set_up=0, iterations=1 if edges < nodes else 50, application=4 * nodes + 5e3
        ),
        "sparsifier": Cost(
            set_up=sampling + building_levels + 40 * kept,
            iterations=28,
            application=4 * kept + 25 * nodes + 5e4,
        ),
        "multigrid": Cost(
            set_up=compressing_rows + building_levels + 20 * edges,
            iterations=20,
            application=4 * edges + 25 * nodes + 5e4,
        ),
        "cholesky": envelope_cost(nodes, edges, None),
        "elimination": _elimination_cost(nodes, edges),
    }


def _rows_cost(nodes: int, edges: int) -> float:
    return 20 * edges + 40 * nodes + 5e5


def envelope_cost(nodes: int, edges: int, envelope: Envelope | None) -> Cost:
    """Return the cost of this envelope factor, or without one that of a dense factor."""
    if envelope is None:
        entries = nodes**2 / 2
        work = nodes**3 / 3
    else:
        entries = envelope.entries
        work = float(np.square(envelope.lengths, dtype=float).sum())
    set_up = math.inf
    if entries <= MAX_FACTOR_ENTRIES:
        set_up = _rows_cost(nodes, edges) + _MULTIPLY_ADD * work + 8 * entries
    return Cost(set_up, iterations=2, application=0.8 * entries)


def _elimination_cost(nodes: int, edges: int) -> Cost:
    is_tree_like = edges <= TREE_LIKE * nodes
    per_node_or_edge = 80 if is_tree_like else 260
    entries = edges * math.log2(2 + 2 * edges / max(nodes, 1))  # Each sampled clique adds some.
    misses = min(1 + nodes / _NODES_PER_MISS, _MOST_MISSES)
    return Cost(
        set_up=_rows_cost(nodes, edges) + misses * per_node_or_edge * (edges + nodes),
        iterations=5 if is_tree_like else 18,
        application=misses * (entries + 12 * nodes),
    )


def least_diagonal_iterations(graph: EdgeList, components: Components, has_ground: bool) -> float:
    """Estimate from below the iterations that the diagonal needs, or return 0 for no estimate.

    Meshes mostly come numbered in order, and the numbers are then a very smooth potential. Its
    Rayleigh quotient bounds the spectral gap from above. Chains do not count: they are peeled.
    """
    n, m = graph.n_nodes, graph.n_edges
    if graph.is_signed:
        # Negative weights come from meshes. Only the ties to the ground give those a gap, which is
        # at most the Rayleigh quotient of a constant.
        gap = graph.degrees[-1] / graph.degrees[:-1].sum() if has_ground else 0.0
        return _PER_ROOT_OF_GAP_ON_A_MESH / math.sqrt(max(gap, 1 / n**2))
    if m <= TREE_LIKE * n:
        return 0.0
    x = np.arange(n, dtype=float)
    components.centre(x, components.fractions(graph.degrees))
    if has_ground:
        x[-1] = 0
    sample = graph.take(np.random.default_rng(0).integers(m, size=1000))
    at_u, at_v = x[sample.u], x[sample.v]
    energy = sample.weights @ (at_u - at_v) ** 2
    mass = sample.weights @ (at_u**2 + at_v**2)
    return _PER_ROOT_OF_GAP * math.sqrt(mass / energy) if energy > 0 else 0.0


def ordering_cost(nodes: int, edges: int) -> float:
    """Return the cost of finding out how much a sparse factor fills in."""
    return 300 * (nodes + edges) + 1e6


def sparse_factor_cost(entries: int, work: float) -> Cost:
    return Cost(set_up=_MULTIPLY_ADD * work + 10 * entries, iterations=1, application=2.5 * entries)


def guessed_factor_cost(graph: EdgeList, envelope: Envelope | None) -> Cost:
    """Guess what a sparse factor costs, from the dense block that ends that of a mesh.

    That block is a separator, and as large as one level of a search. The envelope's longest row
    spans a level. So does the longest edge of a large graph, whose nodes come level by level.
    """
    n = graph.n_nodes
    if graph.n_edges <= TREE_LIKE * n:
        return sparse_factor_cost(entries=2 * graph.n_edges, work=0)
    if envelope is None:
        # The last node may be a ground, which is next to any number of others.
        is_inner = np.maximum(graph.u, graph.v) < n - 1
        width = int(np.abs(graph.u - graph.v).max(where=is_inner, initial=1))
    else:
        width = int(envelope.lengths.max(initial=1))
    # Hubs make the levels few and wide, whatever the separators are.
    if has_hubs(graph.neighbour_counts()[:-1]):
        width = min(width, round(n / width) ** 2)
    return sparse_factor_cost(entries=20 * n, work=2.0 * width**3)


def has_hubs(neighbour_counts: Ints) -> bool:
    """Tell whether some node has ten times the average number of neighbours."""
    return bool(neighbour_counts.max() > 10 * neighbour_counts.mean())


def iterations_after_drift(iterations: float, drift: float) -> float:
    """Return the iterations for eight digits, once the condition number has grown by `drift`."""
    # Each iteration gains the factor (s + 1) / (s - 1), for s the root of the condition number.
    digits = math.log(1e8)
    root = math.sqrt(drift) / math.tanh(digits / iterations / 2)
    return digits / 2 / math.atanh(min(1 / root, 1 - 1e-16))


def lanczos_blocks(count: int) -> int:
    """Return about how many blocks of eight vectors it takes to find so many eigenpairs."""
    return 12 + count // 3


def lobpcg_cost(nodes: int, edges: int, count: int) -> float:
    """Return the cost of finding so many eigenpairs without a factor."""
    return (count + 3) * (100 * edges + (2500 + 25 * count) * nodes)


def widest_worth_factoring(nodes: int, edges: int) -> int:
    """Return the width of a search's front beyond which an envelope factor cannot pay."""
    if nodes <= CACHED_NODES:
        return nodes
    return round(_FRONT_TO_ENVELOPE * math.sqrt((500 + 200 * edges / nodes) / _MULTIPLY_ADD))
