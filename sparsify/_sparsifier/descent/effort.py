"""How long a descent runs. One number sets that, for a budget and for an error alike."""

from typing import Any, NamedTuple

from ..._runtime.options import SAMPLINGS, check_choice, check_number

# Tuned: `python -m benchmarks --only effort`, `--only small` and `--only budgets`.
HIGH_EFFORT = 4.0  # What sampling="optimized" stands for.
_STEPS_PER_EFFORT = 200  # The steps of a descent at an effort of 1.
_SHORTEST_DESCENT = 3  # Its steps as the effort tends to 0.
SURPLUS = 3.5  # A start is drawn at this many times the rate. More gains next to nothing.
_SMALL_BUDGET = 4  # Edges a node, up to which random samples are poor.
_RANDOM_BUDGET = 8  # Edges a node, from which a random sample is as good as a descended small one.
_EFFORT_FADING = 1.85  # The power by which the default effort fades between those two budgets.
_SURPLUS_FADING = 4  # The power by which the logarithm of the surplus fades with it.


class Effort(NamedTuple):
    """A level of 0 is a random sample, and 1 a short descent."""

    level: float

    @classmethod
    def for_budget(cls, edges_per_node: float) -> "Effort":
        """Return the default, which fades as random samples improve: more edges are never worse."""
        share = (_RANDOM_BUDGET - edges_per_node) / (_RANDOM_BUDGET - _SMALL_BUDGET)
        return cls(min(max(share, 0), 1) ** _EFFORT_FADING)

    @property
    def steps(self) -> int:
        return _SHORTEST_DESCENT + round((_STEPS_PER_EFFORT - _SHORTEST_DESCENT) * self.level)

    @property
    def surplus(self) -> float:
        """The start's rate over the result's. A descent that is very short cannot thin much."""
        exponent = min(self.level, 1) ** (_SURPLUS_FADING / _EFFORT_FADING)
        return SURPLUS**exponent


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
