"""Checks on the arguments that are not graphs."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from .types import Seed

DEFAULT_EPSILON = 0.5
SAMPLINGS = ("balanced", "independent", "optimized")


def generator(seed: Seed) -> np.random.Generator:
    """Return a generator of our own. One that the caller passes is drawn from once."""
    if isinstance(seed, np.random.Generator | np.random.RandomState):
        return np.random.default_rng(int.from_bytes(seed.bytes(16), "little"))
    if seed is None:
        return np.random.default_rng()
    if isinstance(seed, Integral) and seed >= 0:
        return np.random.default_rng(int(seed))
    kind = ValueError if isinstance(seed, Integral) else TypeError
    raise kind(
        f"seed must be an integer from 0 up, a NumPy Generator or RandomState, or None, "
        f"not {brief(seed)}"
    )


def check_choice(name: str, value: Any, choices: Collection[str], *described: str) -> None:
    """Raise unless the value is one of the `choices`. The message also offers the `described`."""
    if not isinstance(value, str) or value not in choices:
        offers = [repr(choice) for choice in choices] + list(described)
        *others, last = offers
        raise ValueError(f"{name} must be {', '.join(others)} or {last}, not {brief(value)}")


def check_rtol(rtol: Any) -> float:
    if not (_is_number(rtol) and 0 <= rtol < 1):
        raise ValueError(f"rtol must be at least 0 (exact) and below 1, not {brief(rtol)}")
    return float(rtol)


def check_accuracy(rtol: Any, finest: float = 1e-15) -> None:
    if not (_is_number(rtol) and finest <= rtol < 1):
        raise ValueError(f"rtol must be at least {finest} and below 1, not {brief(rtol)}")


def check_flag(name: str, value: Any) -> None:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {brief(value)}")


def check_count(name: str, value: Any, hint: str = "") -> int:
    if not (_is_number(value) and 0 <= value < math.inf and value == int(value)):
        raise ValueError(f"{name} must be a whole number from 0 up, not {brief(value)}{hint}")
    return int(value)


def check_number(
    name: str, value: Any, *, at_most: float = math.inf, zero_allowed: bool = False
) -> float:
    """Return the value as a float, and raise unless it is finite and within the bounds."""
    is_in_range = _is_number(value) and 0 <= value <= at_most and value < math.inf
    if is_in_range and (value > 0 or zero_allowed):
        return float(value)
    low = "at least 0" if zero_allowed else "above 0"
    high = "finite" if at_most == math.inf else f"at most {at_most:g}"
    raise ValueError(f"{name} must be a number that is {low} and {high}, not {brief(value)}")


def check_proved(proved: Any, epsilon: float | None, sampling: str = "independent") -> None:
    check_flag("proved", proved)
    if proved and epsilon is None:
        raise ValueError("proved=True sets the size itself; give epsilon= instead of a budget")
    if proved and sampling == "optimized":
        raise ValueError("the proof is for independent coins; drop proved=True or sampling=")


class Target(NamedTuple):
    """What a sample is asked to meet. Exactly one field is set."""

    epsilon: float | None = None
    edges: int | None = None
    keep: float | None = None

    def budget(self, n_edges: int) -> int:
        """Return the most edges that `edges` or `keep` allows."""
        if self.edges is not None:
            return self.edges
        assert self.keep is not None
        return math.floor(self.keep * n_edges * (1 + 1e-15))  # 0.29 * 100 is 28.999999999999996.


def read_target(epsilon: Any, edges: Any, keep: Any) -> Target:
    sizes = {"epsilon": epsilon, "edges": edges, "keep": keep}
    given = [name for name, value in sizes.items() if value is not None]
    if len(given) > 1:
        raise ValueError(
            f"give only one of epsilon=, edges= and keep=, not {' and '.join(given)} together"
        )
    if edges is not None:
        return Target(edges=check_count("edges", edges, "; for a share of the edges use keep="))
    if keep is not None:
        if not (_is_number(keep) and 0 < keep <= 1):
            raise ValueError(
                f"keep is a share of the edges, above 0 and at most 1, not {brief(keep)}; "
                "for a number of edges use edges="
            )
        return Target(keep=float(keep))
    if epsilon is None:
        return Target(epsilon=DEFAULT_EPSILON)
    if not (_is_number(epsilon) and 0 < epsilon < 1):
        raise ValueError(
            f"epsilon must be strictly between 0 and 1, not {brief(epsilon)}; "
            "0.5 allows the quadratic form to change by half"
        )
    return Target(epsilon=float(epsilon))


def brief(value: Any) -> str:
    """Return the repr of an argument for a message, cut short if it is long."""
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else f"{text[:40]} ... (a long {type(value).__name__})"


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
