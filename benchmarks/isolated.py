"""Time and peak memory of one call, in a process of its own (on Linux)."""

import re
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

from .timing import timed


class Run(NamedTuple):
    outcome: Any
    seconds: float
    peak: int  # Resident bytes of the whole process, the interpreter and the input included.


def resident(field: str) -> int:
    found = re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())
    assert found is not None
    return 1024 * int(found[1])


def forget_peak() -> None:
    Path("/proc/self/clear_refs").write_text("5")


def isolated(call: Callable[[], Any], warm_up: Callable[[], Any] | None = None) -> Run:
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        return fresh.submit(_run, call, warm_up).result()


def _run(call: Callable[[], Any], warm_up: Callable[[], Any] | None) -> Run:
    if warm_up is not None:
        warm_up()
    forget_peak()
    return Run(*timed(call), resident("VmHWM"))
