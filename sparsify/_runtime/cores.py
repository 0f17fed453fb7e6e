"""How many threads the process is meant to keep busy."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

import numba

_OWN_PROCESS = Path("/proc/self")
# These files hold the quota and its period, in version 2 of control groups and in version 1.
_QUOTA_FILES = (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])


def default_thread_count() -> int:
    asked = _count_in("NUMBA_NUM_THREADS")
    if asked:
        return asked
    cores = numba.config.NUMBA_DEFAULT_NUM_THREADS  # Those that the process may run on.
    if cores != numba.config.NUMBA_NUM_THREADS:  # Set in code, or in Numba's own file of settings.
        return numba.config.NUMBA_NUM_THREADS
    limits = [cores, _count_in("OMP_NUM_THREADS"), cpu_quota(_OWN_PROCESS)]
    return min(limit for limit in limits if limit)


def _count_in(variable: str) -> int | None:
    """Return the count in an environment variable. Of a list for nested levels, take the first."""
    first = os.environ.get(variable, "").partition(",")[0].strip()
    return int(first) if first.isdecimal() else None


@cache
def cpu_quota(process: Path) -> int | None:
    """Return the tightest quota of the process's control groups, rounded up to whole cores."""
    quotas: list[int] = []
    with suppress(OSError, ValueError):  # Only Linux has these files.
        for group in _control_groups(process):
            quotas.extend(_quotas_of(group))
    return min(quotas, default=None)


def _quotas_of(group: Path) -> Iterator[int]:
    for names in _QUOTA_FILES:
        try:
            words = " ".join((group / name).read_text() for name in names).split()
            quota, period = map(int, words)
        except (OSError, ValueError):  # In version 2, a group without a limit has the quota "max".
            continue
        if quota > 0 and period > 0:  # In version 1, it has the quota -1.
            yield math.ceil(quota / period)


def _control_groups(process: Path) -> Iterator[Path]:
    """Yield the folders of the groups that may limit the process's CPU time, with their parents."""
    group_by_file_system = {}
    for line in (process / "cgroup").read_text(errors="replace").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers:
            group_by_file_system["cgroup2"] = PurePosixPath(path)
        elif "cpu" in controllers.split(","):
            group_by_file_system["cgroup"] = PurePosixPath(path)
    for line in (process / "mountinfo").read_text(errors="replace").splitlines():
        mount, _, file_system = line.partition(" - ")
        group = group_by_file_system.get(file_system.partition(" ")[0])
        if group is None:
            continue
        # A container often has its own group mounted as the top of the hierarchy.
        top, folder = mount.split()[3:5]
        below = group.relative_to(top) if group.is_relative_to(top) else PurePosixPath()
        for ancestor in (below, *below.parents):
            yield Path(folder, ancestor)
