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
from ..._runtime.types import Floats, Ints, Panel
from ..loops.reweighting import add_noisy_currents, move_probes

# The chain is stable at this stride while the preconditioned Laplacian has eigenvalues below two.
_LONGEST_STRIDE = 1.0
# Tuned: `python -m benchmarks --only effort`.
_RINGING = -0.4  # Successive residuals more opposed than this show a stride that is too long.
# The probes may have this many times their energy of equilibrium. An outburst beyond that is cut
# back, since it would decay slowly by itself.
_ENERGY_CAP = 3.0


class Probes:
    """Eight probes of the upper or the lower end of a sample's spectrum against `graph`.

    `precondition` approximates the inverse of B: the graph for the upper end, else the sample. If
    it is a diagonal, the graph has no weak cut, and float32 holds the probes well enough to steer.
    """

    def __init__(
        self,
        graph: LaplacianOperator,
        is_upper: bool,
        precondition: Operator | Floats,
        estimate: float,
        friction: float,
    ) -> None:
        self.graph = graph
        self.precondition = precondition
        self._is_upper = is_upper
        self._friction = friction

        n = graph.coordinates.n_nodes
        dtype = np.float64 if callable(precondition) else np.float32
        self._x = new_panel(n, dtype=dtype)
        self._velocity = new_panel(n, dtype=dtype)
        self._last_step = new_panel(n, dtype=dtype)
        self._preconditioned = new_panel(n, dtype=dtype)
        self._currents = new_panel(len(graph.coordinates.node_of_row), dtype=dtype)
        self._ones = np.ones(n)
        self._stride = _LONGEST_STRIDE
        self._residual_size = 0.0  # The latest residual times its preconditioned self.

        self.quotient = estimate
        self.bound = estimate
        self.energy = 0.0  # The probes' energy in the sample, summed over edges and lanes.
        self.leverage_unit = 0.0  # It turns an edge's energy into its weight times b'C^-1 b.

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
        length = self._stride * (2 - self._friction) / stiffness
        # The step is -length C x plus noise, with the factor on the graph's share taken out.
        if self._is_upper:
            factor = -length
            sample_gain = -1 / self.bound
        else:
            factor = length / self.bound
            sample_gain = -self.bound

        coordinates = self.graph.coordinates
        currents = self._currents
        lifted = coordinates.lift(self._x)
        self.graph.multiply_lifted(lifted, currents)
        graph_energy = float(dot(lifted, currents).sum())
        self.energy = add_noisy_currents(
            *ends, roots, lifted, sample_gain, 1 / factor, seed, SIGNS, currents, energies
        )
        if self.energy > 0 and graph_energy > 0:
            if self._is_upper:
                self.quotient = self.energy / graph_energy
            else:
                self.quotient = graph_energy / self.energy
        self.leverage_unit = 2 * length * self._friction / LANES

        cooling = self._cooling(clearance)
        self._move(coordinates.lower(currents), factor, cooling)

    def _cooling(self, clearance: float) -> float:
        """Return the factor on the probes that keeps their energy within its cap."""
        energy = self.energy / self.bound if self._is_upper else self.energy
        heat = energy * self.leverage_unit * clearance
        allowed = _ENERGY_CAP * self.graph.coordinates.tree.n_edges
        return math.sqrt(allowed / heat) if heat > allowed else 1.0

    def _move(self, residual: Panel, factor: float, cooling: float) -> None:
        """Step by `factor` times the preconditioned residual, and adapt the next stride."""
        if callable(self.precondition):
            self.precondition(residual, self._preconditioned)
            row_scales = self._ones
            direction = self._preconditioned
        else:
            row_scales = self.precondition
            direction = residual
        previous_size = self._residual_size
        overlap, self._residual_size = move_probes(
            residual,
            row_scales,
            direction,
            self._last_step,
            self._velocity,
            self._x,
            1 - self._friction,
            factor,
            cooling,
        )
        if previous_size > 0 and self._residual_size > 0:
            correlation = overlap / math.sqrt(previous_size) / math.sqrt(self._residual_size)
            # The stride adapts at the pace at which the velocity forgets it.
            change = math.exp(self._friction * (min(max(correlation, -1), 1) - _RINGING))
            self._stride = min(self._stride * change, _LONGEST_STRIDE)
