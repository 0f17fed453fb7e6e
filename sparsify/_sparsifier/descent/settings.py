"""The numbers that matter most to a descent."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DescentSettings:
    """The settings benchmark passes in each of these at half and at twice its value."""

    # A descent takes this many steps at an effort of 1.
    steps_per_effort: int = 200
    # Its start is drawn at this many times the rate of its result.
    surplus: float = 3.5
    # A pull changes the logarithm of a weight by up to this multiple of itself in one step.
    rate: float = 0.06
    # A push lowers that logarithm by up to this much. One that is much stronger than the pulls
    # drags down all the edges of a weak cut together.
    push: float = 0.4
    # A pull is extrapolated this many steps ahead, which damps the chase of weights and probes.
    extrapolation: float = 2.0
    # Each bound stays this share of the spectrum's width beyond the quotient of its probes
    # at first. The share falls to its own square by the end of a run.
    clearance: float = 0.35
    # A probe loses this share of its velocity at each step.
    friction: float = 0.25
    # The probes take about this many steps to follow a change of the weights. Averages run over
    # that time, the bounds move in at that pace, and an edge is given that long to fade.
    memory: int = 30
