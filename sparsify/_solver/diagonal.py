"""Jacobi's preconditioner, on what is left once trees and chains are eliminated exactly.

A long path that hangs from a well-connected graph would cost an iteration for each of its nodes.
"""

import numpy as np

from .._graph.coordinates import Operator
from .._graph.edge_list import EdgeList
from .._runtime.loops.panels import ratio
from .._runtime.types import Floats, Mask, Panel
from .components import Components
from .loops import peeling

# Fewer nodes, such as the corners of a grid, cannot cost as many iterations as finding them does.
_WORTH_PEELING = 8


class Diagonal:
    """Preconditions the Laplacian plus `diag(grounding)`, with the nodes `is_root` held at zero.

    It acts as if no node were held, and then subtracts the root's value. Scaling the grounded
    matrix instead would leave one tiny eigenvalue for the iteration to find.
    """

    def __init__(
        self,
        graph: EdgeList,
        components: Components,
        is_root: Mask,
        grounding: Floats | float = 0.0,
        peels: bool = True,
    ) -> None:
        self._components = components
        self.summary = "the inverse degrees"
        degrees = graph.degrees.copy()
        grounding = np.zeros(graph.n_nodes) + grounding
        self._steps = None
        if peels and np.count_nonzero(graph.neighbour_counts() <= 2) >= _WORTH_PEELING:
            self._steps = _eliminate_trees_and_chains(graph, is_root, degrees, grounding)

        inverse = ratio(1, degrees + grounding)
        in_core = (~is_root).astype(float)
        at_root = components.totals(inverse * is_root)
        inverse *= in_core
        self.inverse_diagonal = inverse
        if self._steps is not None and len(self._steps[0]):
            eliminated = self._steps[0]
            in_core[eliminated] = 0
            self.summary += f", after eliminating {len(eliminated):,} nodes of trees and chains"
        self._factors = inverse, in_core, in_core * at_root
        self._has_roots = is_root.any()

    def operator(self, narrow: bool = False) -> Operator:
        return self._apply

    def _apply(self, residual: Panel, out: Panel) -> None:
        if self._steps is not None:
            out[:] = residual
            peeling.substitute_forward(*self._steps, out)
            residual = out
        if self._has_roots:
            self._components.mix(residual, *self._factors, out)
        else:
            np.multiply(residual.T, self._factors[0], out=out.T)
        if self._steps is not None:
            peeling.substitute_backward(*self._steps, out)


def _eliminate_trees_and_chains(
    graph: EdgeList, is_kept: Mask, degrees: Floats, grounding: Floats
) -> tuple[np.ndarray, ...]:
    """Return the eliminated nodes in order, with two neighbours and two multipliers for each.

    `degrees` and `grounding` change in place. Their sum ends as the pivots of those nodes, and as
    the diagonal of the Schur complement at the others.
    """
    n = graph.n_nodes
    table = peeling.node_table(n, graph.n_edges)
    order = np.empty(n, np.int32)
    last_edges = np.empty(n, np.int64)
    n_leaves = peeling.peel_leaves(graph.u, graph.v, is_kept, table, order, last_edges)

    neighbours = np.empty((n, 2), np.int32)
    multipliers = np.empty((n, 2))
    n_steps = peeling.factor_trees_and_chains(
        graph.u,
        graph.v,
        graph.weights,
        is_kept,
        table,
        n_leaves,
        order,
        last_edges,
        degrees,
        grounding,
        neighbours,
        multipliers,
    )
    return order[:n_steps].copy(), neighbours[:n_steps].copy(), multipliers[:n_steps].copy()
