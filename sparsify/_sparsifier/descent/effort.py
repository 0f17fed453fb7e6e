"""How long a descent runs. One number sets that, for a budget and for an error alike."""

from typing import Any, NamedTuple

from ..._runtime.options import SAMPLINGS, check_choice, check_number

# Tuned: `python -m benchmarks --only effort`, `--only small` and `--only budgets`.
HIGH_EFFORT = 4.0  # What sampling="optimized" stands for.
_STEPS_PER_EFFORT, _SHORTEST_DESCENT = 200, 3
SURPLUS = 3.5  # A start is drawn at this many times the rate. More gains next to nothing.
_SMALL_BUDGET = 4  # Edges a node, up to which random samples are poor.
_RANDOM_BUDGET = 8  # Edges a node, from which a random sample is as good as a descended small one.
_EFFORT_FADING, _SURPLUS_FADING = 1.85, 4  # How fast each fades between those two budgets.


class Effort(NamedTuple):
    """A level of 0 is a random sample, and 1 a short descent."""

    level: float

    @classmethod
    def for_budget(cls, edges_per_node: float) -> "Effort":
        """The default. It fades as random samples improve, so more edges are never worse."""
        share = (_RANDOM_BUDGET - edges_per_node) / (_RANDOM_BUDGET - _SMALL_BUDGET)
        return cls(min(max(share, 0), 1) ** _EFFORT_FADING)

    @property
    def steps(self) -> int:
        return _SHORTEST_DESCENT + round((_STEPS_PER_EFFORT - _SHORTEST_DESCENT) * self.level)

    @property
    def surplus(self) -> float:
        """A descent that is very short cannot thin much."""
        return SURPLUS ** min(self.level, 1) ** (_SURPLUS_FADING / _EFFORT_FADING)


class Sampling(NamedTuple):
    """How edges are chosen. An `effort` of None is the default, which depends on the target."""

    is_independent: bool = False
    effort: Effort | None = None

    @classmethod
    def read(cls, sampling: Any, effort: Any = None) -> "Sampling":
        check_choice("sampling", sampling, SAMPLINGS)
        if effort is None:
            is_high = sampling == "optimized"
            return cls(sampling == "independent", Effort(HIGH_EFFORT) if is_high else None)
        level = check_number("effort", effort, zero_allowed=True)
        if sampling == "optimized":
            raise ValueError(
                f'sampling="optimized" stands for effort={HIGH_EFFORT:g}; give only one of the two'
            )
        if sampling == "independent" and level:
            raise ValueError(
                'a descent would bias the weights of sampling="independent"; drop one of the two'
            )
        return cls(sampling == "independent", Effort(level))
