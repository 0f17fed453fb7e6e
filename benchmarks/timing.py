"""Timing on a noisy machine."""

import time
from collections.abc import Callable
from statistics import median
from typing import Any

SETTLE = 0.15  # Seconds for the last contender's threads to stop spinning.


def timed(call: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    start = time.perf_counter()
    return call(*arguments, **options), time.perf_counter() - start


def timed_alone(call: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    """NumPy and SciPy each have a pool of BLAS threads, which spin for a while after a call."""
    time.sleep(SETTLE)
    return timed(call, *arguments, **options)


def race(contenders: list[Callable[..., Any]], repeats: int) -> list[float]:
    """Median seconds. They take turns, so that noise hits all alike; the first lap is untimed."""
    laps: list[list[float]] = [[] for _ in contenders]
    for seed in range(repeats + 1):
        for contender, times in zip(contenders, laps, strict=True):
            time.sleep(SETTLE)
            times.append(timed(contender, seed=seed)[1])
    return [median(times[1:]) for times in laps]
