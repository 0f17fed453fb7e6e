"""Sums over components: the null space of a Laplacian."""

import numpy as np

from .._runtime.lanes import panel_like
from .._runtime.loops.panels import mix_with_groups, mix_with_total, ratio, sum_by_group
from .._runtime.types import Floats, Ints, Panel

# A node is barely attached below this share of the mean degree. Without such a node, round-off of
# 1e-16 moves none by more than 1e-10.
_LIGHT = 1e-6


class Components:
    """`smallest` names each node's component by its smallest node; `group` counts them from 0."""

    def __init__(self, smallest: Ints) -> None:
        self.group = smallest
        self.count = min(len(smallest), 1)
        if smallest.any():
            is_first = smallest == np.arange(len(smallest))
            self.group = (np.cumsum(is_first) - 1)[smallest]
            self.count = int(is_first.sum())
        self._ones = np.ones(len(smallest))

    def totals(self, values: Floats) -> Floats:
        """Return, for each node, the sum over its component."""
        if self.count == 1:
            return np.full(len(values), values.sum())
        return np.bincount(self.group, values, self.count)[self.group].astype(float, copy=False)

    def fractions(self, masses: Floats) -> Floats:
        """Return each node's share of its component's mass."""
        return ratio(masses, self.totals(masses))

    def safe_fractions(self, degrees: Floats) -> Floats:
        """Return equal shares, or shares by degree in a component with a barely attached node.

        An equal part of the round-off would send that node to a huge potential, and an equal
        part of that would swamp all the others.
        """
        if degrees.min(initial=np.inf) >= _LIGHT * degrees.max(initial=0):
            return self.fractions(self._ones)
        is_light = degrees < _LIGHT * self.totals(degrees) / self.totals(self._ones)
        has_light_node = self.totals(is_light.astype(float)) > 0
        return self.fractions(np.where(has_light_node, degrees, 1.0))

    def balance(self, currents: Panel, fractions: Floats) -> None:
        """Make each component's sum zero, in place, by taking these fractions of it from nodes."""
        self.mix(currents, self._ones, self._ones, -fractions, currents)

    def centre(self, potentials: Panel, fractions: Floats) -> None:
        """Subtract each component's weighted mean, in place: the transpose of `balance`."""
        self.mix(potentials, self._ones, -fractions, self._ones, potentials)

    def mix(self, x: Panel, own: Floats, given: Floats, taken: Floats, out: Panel) -> None:
        """Set out = own * x + taken * (the component's sum of given * x)."""
        if self.count == 1:
            mix_with_total(x, own, given, taken, out)
            return
        sums = panel_like(x, self.count)
        sum_by_group(self.group, given, x, sums)
        mix_with_groups(self.group, own, x, taken, sums, out)
