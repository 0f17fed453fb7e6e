"""Working in a cache-friendly order of the nodes, for callers who keep their own."""

from functools import partial

import numpy as np

from .._graph.coordinates import Coordinates, Operator
from .._graph.edge_list import EdgeList
from .._runtime.lanes import new_panel, panel_like
from .._runtime.loops.panels import gather_rows
from .._runtime.threads import in_blocks
from .._runtime.types import Floats, Ints, Panel
from .grounded import Inverse


class Reordering:
    """Node i of the callers is node `new_index[i]` inside. None keeps the order."""

    def __init__(self, new_index: Ints | None) -> None:
        self.new_index = new_index
        self._indices = None
        if new_index is not None:
            old_index = np.empty_like(new_index)
            old_index[new_index] = np.arange(len(new_index), dtype=new_index.dtype)
            self._indices = new_index, old_index

    def inward(self, values: Floats) -> Floats:
        """Return values by node in the inner order, given them in the callers' order."""
        return values if self._indices is None else values[self._indices[1]]

    def outward(self, values: Floats) -> Floats:
        """Return values by node in the callers' order, given them in the inner order."""
        return values if self._indices is None else values[self._indices[0]]

    def panel_inward(self, panel: Panel) -> Panel:
        """Return the panel in the inner order. This may be the panel itself."""
        return panel if self._indices is None else _gathered(panel, self._indices[1])

    def panel_outward(self, panel: Panel) -> Panel:
        """Return the panel in the callers' order. This may be the panel itself."""
        return panel if self._indices is None else _gathered(panel, self._indices[0])

    def of_graph(self, graph: EdgeList) -> EdgeList:
        if self._indices is None:
            return graph
        moved = graph.renumbered(self._indices[0])
        moved.degrees = self.inward(graph.degrees)
        return moved

    def of_coordinates(self, coordinates: Coordinates) -> Coordinates:
        return coordinates if self._indices is None else coordinates.renumbered(*self._indices)

    def of_inverse(self, inner: Inverse) -> Inverse:
        """Wrap a preconditioner that acts in the inner order, so that it acts in the callers'."""
        return inner if self._indices is None else ReorderedInverse(inner, self)

    def of_operator(self, inner: Operator, narrow: bool) -> Operator:
        """Wrap an operator that acts in the inner order, so that it acts in the callers'."""
        if self._indices is None:
            return inner
        new_index, old_index = self._indices
        argument = new_panel(len(new_index), narrow)
        image = new_panel(len(new_index), narrow)

        def apply(x: Panel, out: Panel) -> None:
            in_blocks(partial(gather_rows, x), argument, old_index)
            inner(argument, image)
            in_blocks(partial(gather_rows, image), out, new_index)

        return apply


SAME_ORDER = Reordering(None)


def _gathered(panel: Panel, rows: Ints) -> Panel:
    out = panel_like(panel)
    in_blocks(partial(gather_rows, panel), out, rows)
    return out


class ReorderedInverse:
    """A preconditioner that moves each residual into the inner order, and the result back."""

    def __init__(self, inner: Inverse, order: Reordering) -> None:
        self.inner = inner
        self._order = order
        self.summary = inner.summary

    def operator(self, narrow: bool = False) -> Operator:
        return self._order.of_operator(self.inner.operator(narrow), narrow)
