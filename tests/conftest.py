import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings
from scipy import sparse

from sparsify.datasets import digits_graph

# No deadline: the first example compiles kernels.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_configure():
    # OMP_NUM_THREADS=1, which is there for BLAS, would leave our own threads untested.
    os.environ.setdefault("NUMBA_NUM_THREADS", "2")
    gc.set_threshold(100_000)  # Imports and the compiler make many objects, and few are garbage.


def pytest_collection_finish():
    gc.freeze()  # Or each full collection walks every library that the tests import.


@pytest.fixture(scope="session")
def digits():
    return digits_graph()


@pytest.fixture
def real_graph():
    def load(name):
        path = Path(os.environ.get("SPARSIFY_GRAPHS", "")) / f"{name}.npz"
        if not path.exists():
            pytest.skip(f"set SPARSIFY_GRAPHS to a folder that holds {name}.npz")
        return sparse.load_npz(path)

    return load
