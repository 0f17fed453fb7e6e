"""Sums over components: the null space of a Laplacian, and its diagonal preconditioner."""

import numpy as np

from .._kernels.lanes import panel_like
from .._kernels.panels import mix_with_groups, ratio, sum_by_group
from .._utils.types import Floats, Ints, Panel
from .coordinates import Coordinates, Operator
from .grounded import GroundedMatrix

# Times the mean degree. Round-off of 1e-16 then moves no other node by more than 1e-10.
_LIGHT = 1e-6


class Components:
    """`smallest` names each node's component by its smallest node; `group` counts them from 0."""

    def __init__(self, smallest: Ints) -> None:
        is_first = smallest == np.arange(len(smallest))
        self.group, self.count = (np.cumsum(is_first) - 1)[smallest], int(is_first.sum())
        self._ones = np.ones(len(smallest))

    def totals(self, values: Floats) -> Floats:
        """For each node, the sum over its component."""
        return np.bincount(self.group, values, self.count)[self.group].astype(float, copy=False)

    def fractions(self, masses: Floats) -> Floats:
        return ratio(masses, self.totals(masses))

    def safe_fractions(self, degrees: Floats) -> Floats:
        """Equal, or by degree in a component that has a barely attached node.

        An equal part of the round-off would send that node to a huge potential, and an equal
        part of that would swamp all the others.
        """
        is_light = degrees < _LIGHT * self.totals(degrees) / self.totals(self._ones)
        return self.fractions(np.where(self.totals(is_light.astype(float)) > 0, degrees, 1.0))

    def balance(self, currents: Panel, fractions: Floats) -> None:
        """Make each component's sum zero, in place, by taking these fractions of it from nodes."""
        self.mix(currents, self._ones, self._ones, -fractions, currents)

    def centre(self, potentials: Panel, fractions: Floats) -> None:
        """Subtract each component's weighted mean, in place: the transpose of `balance`."""
        self.mix(potentials, self._ones, -fractions, self._ones, potentials)

    def mix(self, x: Panel, own: Floats, given: Floats, taken: Floats, out: Panel) -> None:
        """out = own * x + taken * (the component's sum of given * x)."""
        sums = panel_like(x, self.count)
        sum_by_group(self.group, given, x, sums)
        mix_with_groups(self.group, own, x, taken, sums, out)


class Diagonal:
    """Jacobi's preconditioner, the inverse degrees, acting as if no node were grounded.

    Scaling the grounded matrix instead would leave one tiny eigenvalue for the iteration to find.
    """

    summary = "the inverse degrees"

    def __init__(self, matrix: GroundedMatrix, coordinates: Coordinates, degrees: Floats) -> None:
        self._components = components = Components(coordinates.component)
        free = (~coordinates.is_root).astype(float)
        at_root = components.totals(ratio(coordinates.is_root * 1.0, degrees))
        self._factors = matrix.inverse_diagonal, free, free * at_root * coordinates.is_flat

    def operator(self, narrow: bool = False) -> Operator:
        return lambda residual, out: self._components.mix(residual, *self._factors, out)
