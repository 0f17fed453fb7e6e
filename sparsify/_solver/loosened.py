"""Applying a factor that was made in coordinates with fewer anchors.

A grounded matrix leaves out the couplings between nodes under different anchors. A factor that
never subtracts needs anchors only where its substitution's round-off would show. So it is made with
as few as that allows, which on most graphs is none, and is then exact.
"""

from .._graph.coordinates import Operator
from .._graph.loops import anchors
from .._runtime.lanes import new_panel
from .._runtime.types import Ints, Panel
from .grounded import Inverse

# A cluster keeps its anchor if its volume is this many times the edge that holds it.
LOOSE_FLOATING_RATIO = 1e20


class LoosenedInverse:
    """Acts in the original coordinates. For `lost_anchors`, see `Coordinates.loosened`."""

    def __init__(self, factor: Inverse, lost_anchors: Ints) -> None:
        self._factor = factor
        self._lost_anchors = lost_anchors
        self.summary = factor.summary

    def operator(self, narrow: bool = False) -> Operator:
        substitute = self._factor.operator(narrow)
        work = new_panel(len(self._lost_anchors), narrow)

        def apply(residual: Panel, out: Panel) -> None:
            anchors.subtract_from_parents(self._lost_anchors, residual, out)
            substitute(out, work)
            anchors.subtract_parents(self._lost_anchors, work, out)

        return apply
