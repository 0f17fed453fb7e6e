"""Writes docs/performance.md."""

import os
import platform
from importlib.metadata import version
from pathlib import Path
from string import Template

from . import kernels, processes, speed, trace

_PACKAGES = ["numpy", "scipy", "networkx", "numba", "pyamg", "apxchol", "networkit"]


def report(folder: Path | None) -> None:
    here, packages = (
        Path(__file__).parent,
        ", ".join(f"{name} {version(name)}" for name in _PACKAGES),
    )
    parts = {
        "machine": f"{os.cpu_count()} cores ({platform.machine()}), "
        f"Python {platform.python_version()},\n{packages}"
    }
    for name, measure in {
        "speed": lambda: speed.against_recipes(folder),
        "stages": lambda: speed.by_stage(folder),
        "networkx": lambda: speed.from_networkx(folder),
        "threads": speed.by_threads,
        "projection": trace.projection,
        "kernels": kernels.bandwidth,
        "scale": processes.by_size,
        "cold": processes.cold_start,
    }.items():
        parts[name] = "\n".join(measure())
        print(parts[name], end="\n\n", flush=True)
    page = Template((here / "page.md").read_text("utf-8")).substitute(parts)
    (here.parents[1] / "docs" / "performance.md").write_text(page, "utf-8")
