"""The numbers that matter most to balanced sampling."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SamplerSettings:
    """The settings benchmark passes in each of these at half and at twice its value."""

    # A node's share of the edges grows as this power of its number of neighbours.
    hub_power: float = 0.35
    # The part of a score that is due to a cut is added to it again this many times.
    cut_emphasis: float = 2.0
    # Scaling cannot restore the degrees of bipartite and tree-like parts, so each node's scale is
    # pulled towards 1 by this share of its degree.
    inertia: float = 0.1
