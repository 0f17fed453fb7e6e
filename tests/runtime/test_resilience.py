"""Forks, Ctrl-C and a Numba whose private parts have changed."""

import subprocess
import sys
import threading

import networkx as nx
import numpy as np
import pytest

from sparsify import LaplacianSolver
from sparsify._runtime.caching import cached_property
from sparsify._solver import cholesky


def test_one_objects_first_use_does_not_hold_up_anothers():
    """On a shared lock it would, and so would a fork that was made meanwhile."""
    entered, released = threading.Event(), threading.Event()

    class Slow:
        waits = False

        @cached_property
        def value(self):
            entered.set()
            return not self.waits or released.wait(5)

    first = Slow()
    first.waits = True
    thread = threading.Thread(target=lambda: first.value)
    thread.start()
    entered.wait()
    assert Slow().value
    released.set()
    thread.join()
    assert first.value


def test_a_factor_is_made_in_pieces_between_which_it_can_be_interrupted(monkeypatch):
    graph, b, pieces = nx.grid_2d_graph(15, 15), np.arange(225.0) - 112, []
    factor = cholesky.envelope.factor
    monkeypatch.setattr(cholesky, "WORK_AT_ONCE", 2000)
    monkeypatch.setattr(cholesky.envelope, "factor", lambda *x: pieces.append(1) or factor(*x))
    solver = LaplacianSolver(graph, strategy="cholesky")
    expected = np.linalg.pinv(nx.laplacian_matrix(graph).toarray(), 1e-12) @ b
    np.testing.assert_allclose(solver.solve(b), expected, atol=1e-6)
    assert len(pieces) > 5 and solver.iterations <= 2


@pytest.mark.parametrize(
    "change", ["del caching.FunctionCache", "caching.FunctionCache.__init__ = lambda self: None"]
)
def test_loops_run_without_a_cache_if_numba_changes(change):
    program = (
        "import numba; numba.njit(lambda: 0)(); from numba.core import caching\n"
        f"{change}; import sparsify; sparsify.sparsify\n"
        "from sparsify._runtime.loops.hashing import scramble; print(scramble(1, 2))"
    )
    from sparsify._runtime.loops.hashing import scramble

    assert int(subprocess.check_output([sys.executable, "-c", program])) == scramble(1, 2)
