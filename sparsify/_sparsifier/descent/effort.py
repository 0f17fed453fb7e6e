"""How long a descent runs. One number sets that, for a budget and for an error alike."""

import math
from typing import Any, NamedTuple

from ..._runtime.options import SAMPLINGS, check_choice, check_number
from .settings import DescentSettings

HIGH_EFFORT = 4.0  # This is what sampling="optimized" stands for.

# The default effort fades from 1 to 0 between two budgets, in edges a node, at the pace at which
# random samples improve. Tuned: `python -m benchmarks --only budgets`, so that no error rises.
_SMALL_BUDGET = 4  # Up to here random samples are poor.
_RANDOM_BUDGET = 8  # A random sample of this size is as good as a descended small one.
_EFFORT_FADING = 2  # The effort falls as this power of the way left, and the surplus with it.


class Effort(NamedTuple):
    """A level of 0 is a random sample, and 1 a short descent."""

    level: float

    @classmethod
    def for_budget(cls, edges_per_node: float) -> "Effort":
        """Return the default, which fades as random samples improve: more edges are never worse."""
        share = (_RANDOM_BUDGET - edges_per_node) / (_RANDOM_BUDGET - _SMALL_BUDGET)
        return cls(min(max(share, 0), 1) ** _EFFORT_FADING)

    def steps(self, settings: DescentSettings) -> int:
        """Return the planned length of a descent."""
        return math.ceil(settings.steps_per_effort * self.level)

    def surplus(self, settings: DescentSettings) -> float:
        """Return the start's rate over the result's. A short descent cannot thin much."""
        return settings.surplus ** (min(self.level, 1) ** _EFFORT_FADING)


class Sampling(NamedTuple):
    """How edges are chosen. An `effort` of None is the default, which depends on the target."""

    is_independent: bool = False
    effort: Effort | None = None

    @classmethod
    def read(cls, sampling: Any, effort: Any = None) -> "Sampling":
        """Check the user's two options, and combine them."""
        check_choice("sampling", sampling, SAMPLINGS)
        is_independent = sampling == "independent"
        if effort is None:
            return cls(is_independent, Effort(HIGH_EFFORT) if sampling == "optimized" else None)
        level = check_number("effort", effort, zero_allowed=True)
        if sampling == "optimized":
            raise ValueError(
                f'sampling="optimized" stands for effort={HIGH_EFFORT:g}; give only one of the two'
            )
        if is_independent and level > 0:
            raise ValueError(
                'a descent would bias the weights of sampling="independent"; drop one of the two'
            )
        return cls(is_independent, Effort(level))
