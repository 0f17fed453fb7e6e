"""The pool: errors, interrupts, shutdown, and how many threads it has."""

import signal
import subprocess
import sys
import threading
import time

import numba
import numpy as np
import pytest

from sparsify import set_threads
from sparsify._runtime import cores, pool
from sparsify._runtime.threads import parallel_map, parallel_ranges, thread_count

LARGE = 10**6  # Edges, enough for threads.
PATIENCE = 60  # Seconds, which only a failing test waits.


def side_by_side(callers_task, helpers_task):
    """Both have begun before either goes on."""
    both, caller = threading.Barrier(2, timeout=PATIENCE), threading.current_thread()

    def task(_):
        both.wait()
        return callers_task() if threading.current_thread() is caller else helpers_task()

    before = set_threads(2)
    try:
        return parallel_map(task, range(2), LARGE)
    finally:
        set_threads(None)
        assert thread_count() == before


def fail():
    raise KeyError("failed")


class Iteration:
    """Stands for a solve, each of whose steps is a product."""

    ending = None

    def __call__(self):
        deadline, ending = time.monotonic() + PATIENCE, "cancelled"
        try:
            while time.monotonic() < deadline:
                parallel_ranges(lambda *_: time.sleep(0.001), 1, 1)
            ending = "ran on"
        finally:
            time.sleep(0.05)
            self.ending = ending


def test_the_suite_runs_on_several_threads():
    assert thread_count() > 1


@pytest.mark.parametrize("caller_fails", [True, False])
def test_an_error_ends_the_other_task_and_waits_for_it(caller_fails):
    other = Iteration()
    with pytest.raises(KeyError, match="failed"):
        side_by_side(*((fail, other) if caller_fails else (other, fail)))
    assert other.ending == "cancelled"
    assert sorted(side_by_side(lambda: 1, lambda: 2)) == [1, 2]


def test_an_error_ends_nested_tasks():
    inner, has_begun = Iteration(), threading.Event()
    with pytest.raises(KeyError, match="failed"):
        side_by_side(
            lambda: (has_begun.wait(PATIENCE), fail()),
            lambda: parallel_map(lambda _: (has_begun.set(), inner()), range(3), LARGE),
        )
    assert inner.ending == "cancelled"


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
@pytest.mark.parametrize("callers_task", [Iteration(), lambda: None], ids=["working", "waiting"])
def test_ctrl_c_leaves_no_helper_at_work(callers_task):
    helper, caller = Iteration(), threading.get_ident()

    def interrupt_and_go_on():
        time.sleep(0.05)
        signal.pthread_kill(caller, signal.SIGINT)
        helper()

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            side_by_side(callers_task, interrupt_and_go_on)
    finally:
        signal.signal(signal.SIGINT, before)
    assert helper.ending == "cancelled"


def test_helpers_have_the_callers_floating_point_settings():
    for setting in ("raise", "ignore"):
        with np.errstate(all=setting):
            assert side_by_side(np.geterr, np.geterr) == [np.geterr()] * 2


def test_the_caller_works_alone_if_no_thread_can_start(monkeypatch):
    def refuse(_):
        raise RuntimeError

    monkeypatch.setattr(threading.Thread, "start", refuse)
    monkeypatch.setattr(pool, "_pool", pool._pool.__wrapped__)
    assert parallel_map(abs, [-1, -2, -3], LARGE) == [1, 2, 3]


OUTLIVING = """
import threading
from sparsify._runtime.threads import parallel_map

def late():
    threading.main_thread().join()
    print(parallel_map(abs, [-1, -2], 10**6))

parallel_map(abs, [-1, -2], 10**6)
threading.Thread(target=late).start()
"""


def test_a_thread_may_outlive_the_main_thread():
    assert subprocess.check_output([sys.executable, "-c", OUTLIVING], text=True) == "[1, 2]\n"


@pytest.fixture
def machine(monkeypatch, tmp_path):
    """Sixteen cores, and a function that puts the process in control groups."""
    for name in ("NUMBA_NUM_THREADS", "NUMBA_DEFAULT_NUM_THREADS"):
        monkeypatch.setattr(numba.config, name, 16)
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(cores, "_OWN_PROCESS", tmp_path)

    def confine(membership, file_system, top, files):
        (tmp_path / "cgroup").write_text(membership)
        (tmp_path / "mountinfo").write_text(
            "20 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
            f"30 20 0:26 {top} {tmp_path / 'fs'} rw shared:4 - {file_system} cgroup rw\n"
        )
        for name, text in files.items():
            (path := tmp_path / "fs" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(f"{text}\n")

    return confine


def version_1(quota, folder=""):
    return {f"{folder}cpu.cfs_quota_us": quota, f"{folder}cpu.cfs_period_us": 100_000}


@pytest.mark.parametrize(
    ("membership", "file_system", "top", "files", "expected"),
    [
        ("0::/", "cgroup2", "/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", "cgroup2", "/", {"cpu.max": "10000 100000"}, 1),
        ("0::/", "cgroup2", "/", {"cpu.max": "max 100000"}, 16),
        ("0::/", "cgroup2", "/", {"cpu.max": "6400000 100000"}, 16),
        ("0::/a/b", "cgroup2", "/", {"a/cpu.max": "4 2", "a/b/cpu.max": "10 2"}, 2),
        ("0::/a", "cgroup2", "/", {"a/cpu.max": "10 2", "other/cpu.max": "2 2"}, 5),
        ("4:cpu,cpuacct:/docker/x\n3:cpuset:/", "cgroup", "/docker/x", version_1(400_000), 4),
        ("4:cpu:/job\n0::/", "cgroup", "/", version_1(-1) | version_1(200_000, "job/"), 2),
        ("4:cpu:/", "cgroup", "/", version_1(-1), 16),
        ("nonsense", "cgroup2", "/", {"cpu.max": ""}, 16),
    ],
)
def test_the_default_respects_a_cpu_quota(machine, membership, file_system, top, files, expected):
    machine(membership, file_system, top, files)
    assert thread_count() == expected


@pytest.mark.parametrize(
    ("text", "expected"), [("3", 3), ("4,2", 4), ("99", 16), ("", 16), ("0", 16), ("many", 16)]
)
def test_the_default_respects_omp_num_threads(machine, monkeypatch, text, expected):
    monkeypatch.setenv("OMP_NUM_THREADS", text)
    assert thread_count() == expected


def test_numba_num_threads_and_set_threads_win(machine, monkeypatch):
    machine("0::/", "cgroup2", "/", {"cpu.max": "2 1"})
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    monkeypatch.setenv("NUMBA_NUM_THREADS", "16")
    assert set_threads(5) == 16
    assert set_threads(None) == 5
