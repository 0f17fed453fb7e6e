"""How many threads the process is meant to keep busy."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

import numba

_OWN_PROCESS = Path("/proc/self")


def default_thread_count() -> int:
    if asked := _count_in("NUMBA_NUM_THREADS"):
        return asked
    cores = numba.config.NUMBA_DEFAULT_NUM_THREADS  # Those that the process may run on.
    if cores != numba.config.NUMBA_NUM_THREADS:  # Set in code, or in Numba's own file of settings.
        return numba.config.NUMBA_NUM_THREADS
    return min(cores, _count_in("OMP_NUM_THREADS") or cores, cpu_quota(_OWN_PROCESS) or cores)


def _count_in(variable: str) -> int | None:
    """OpenMP allows a list, with a count for each level of nesting."""
    first = os.environ.get(variable, "").partition(",")[0].strip()
    return int(first) if first.isdecimal() else None


@cache
def cpu_quota(process: Path) -> int | None:
    """The tightest quota of its control groups and their ancestors, rounded up to whole cores."""
    quotas = []
    with suppress(OSError, ValueError):  # Only Linux has these files.
        for group in _control_groups(process):
            for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:  # v2, v1
                with suppress(OSError, ValueError):  # No limit reads "max" in v2, and -1 in v1.
                    words = " ".join((group / name).read_text() for name in names).split()
                    quota, period = map(int, words)
                    if quota > 0 and period > 0:
                        quotas.append(math.ceil(quota / period))
    return min(quotas, default=None)


def _control_groups(process: Path) -> Iterator[Path]:
    """The folders of the groups that may limit its CPU time."""
    own = {}
    for line in (process / "cgroup").read_text(errors="replace").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in (process / "mountinfo").read_text(errors="replace").splitlines():
        mount, _, file_system = line.partition(" - ")
        if (group := own.get(file_system.partition(" ")[0])) is None:
            continue
        # A container often has its own group mounted as the top of the hierarchy.
        top, folder = mount.split()[3:5]
        below = group.relative_to(top) if group.is_relative_to(top) else PurePosixPath()
        for ancestor in (below, *below.parents):
            yield Path(folder, ancestor)
