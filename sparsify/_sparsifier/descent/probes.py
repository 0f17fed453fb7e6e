"""Random potentials whose energies are the gradient of a barrier around the spectrum.

Write A and B for the two Laplacians, in the order that makes one end of the spectrum the largest
value of x'Ax / x'Bx. With a bound t above it, C = B - A/t is positive definite, and the barrier
-log det C has the gradient ±b'C^-1 b in the weight of an edge b. That is the mean of (b'x)² over
Gaussian vectors x of covariance C^-1.

Drawing one such x would take an ill-conditioned solve. Instead eight of them follow a Langevin
chain, which takes one product and one preconditioning for each step of the weights. The bound
floats a little above their own quotient. If an eigenvalue crosses it, the probes grow along its
vector, and so point at the edges to blame.
"""

import math

import numpy as np

from ..._graph.coordinates import LaplacianOperator, Operator
from ..._graph.loops.edges import SIGNS
from ..._runtime.lanes import LANES, new_panel
from ..._runtime.loops.panels import dot
from ..._runtime.types import Floats, Ints
from ..loops.reweighting import add_noisy_currents, move_probes

# Tuned: `python -m benchmarks --only effort`.
_MOMENTUM = 0.75
_LONGEST_STRIDE = 1.0  # Stable while the preconditioned Laplacian has eigenvalues below two.
_RINGING = -0.4  # Successive residuals more opposed than this show a stride that is too long.
_ENERGY_CAP = 3.0  # Times the energy of equilibrium; an outburst would decay slowly by itself.


class Probes:
    """For the upper end of a sample's spectrum against `graph`, or else for the lower end.

    `precondition` approximates the inverse of B: the graph for the upper end, else the sample. If
    it is a diagonal, the graph has no weak cut, and float32 holds the probes well enough to steer.
    """

    def __init__(
        self,
        graph: LaplacianOperator,
        is_upper: bool,
        precondition: Operator | Floats,
        estimate: float,
    ) -> None:
        self.graph, self._is_upper, self.precondition = graph, is_upper, precondition
        n, dtype = graph.coordinates.n_nodes, np.float64 if callable(precondition) else np.float32
        self._x, self._velocity, self._step, self._fresh = (
            new_panel(n, dtype=dtype) for _ in range(4)
        )
        self._currents = new_panel(len(graph.coordinates.node_of_row), dtype=dtype)
        self._ones = np.ones(n)
        self._stride, self._residual_size = 0.7 * _LONGEST_STRIDE, 0.0
        self.quotient, self.bound = estimate, estimate
        self.energy = 0.0  # In the sample, summed over edges and lanes.
        self.leverage_unit = 0.0  # Turns an edge's energy into its weight times b'C^-1 b.

    def advance(
        self,
        ends: tuple[Ints, Ints],
        roots: Floats,
        stiffness: float,
        clearance: float,
        seed: np.uint64,
        energies: Floats,
    ) -> None:
        """Write each edge's energy into `energies`, then take one step.

        C is at most `stiffness` times B, and the bound is `clearance` above the quotient.
        """
        coordinates, currents = self.graph.coordinates, self._currents
        length = self._stride * (1 + _MOMENTUM) / stiffness
        # The step is -length C x plus noise, with the factor on the graph's share taken out.
        factor = -length if self._is_upper else length / self.bound
        gain = -1 / self.bound if self._is_upper else -self.bound
        lifted = coordinates.lift(self._x)
        self.graph.multiply_lifted(lifted, currents)
        in_graph = float(dot(lifted, currents).sum())
        self.energy = add_noisy_currents(
            *ends, roots, lifted, gain, 1 / factor, seed, SIGNS, currents, energies
        )
        if self.energy > 0 and in_graph > 0:
            self.quotient = self.energy / in_graph if self._is_upper else in_graph / self.energy
        self.leverage_unit = 2 * length * (1 - _MOMENTUM) / LANES

        heat = self.energy / (self.bound if self._is_upper else 1) * self.leverage_unit * clearance
        allowed = _ENERGY_CAP * coordinates.tree.n_edges
        cooling = math.sqrt(allowed / heat) if heat > allowed else 1.0
        residual, previous = coordinates.lower(currents), self._residual_size
        if callable(self.precondition):
            self.precondition(residual, self._fresh)
            inverse, fresh = self._ones, self._fresh
        else:
            inverse, fresh = self.precondition, residual
        overlap, self._residual_size = move_probes(
            residual,
            inverse,
            fresh,
            self._step,
            self._velocity,
            self._x,
            _MOMENTUM,
            factor,
            cooling,
        )
        if previous > 0 and self._residual_size > 0:
            correlation = overlap / math.sqrt(previous) / math.sqrt(self._residual_size)
            change = math.exp(0.3 * (min(max(correlation, -1), 1) - _RINGING))
            self._stride = min(self._stride * change, _LONGEST_STRIDE)
