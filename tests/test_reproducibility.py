"""Seeds, threads, units, and leaving the caller's things alone."""

import copy
import json
import multiprocessing
import os
import pickle
import random
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import networkx as nx
import numba
import numpy as np
import pytest
from scipy import sparse

from sparsify import (
    Incidence,
    LaplacianSolver,
    ResistanceEmbedding,
    Sparsifier,
    effective_resistances,
    laplacian_eigenpairs,
    preconditioner,
    set_threads,
    sparsify,
    spectral_error,
)
from sparsify._runtime.jit import compiled

from . import composed, families

GRAPH = families.kernel(260, np.random.default_rng(0))


@pytest.mark.parametrize("make", [int, np.int32, np.random.default_rng, np.random.RandomState])
def test_the_seed_fixes_the_result(make):
    first, again, other = (sparsify(GRAPH, seed=make(seed)) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_samples_do_not_depend_on_earlier_ones():
    sparsifier = Sparsifier(GRAPH, seed=3)
    sparsifier.sample(epsilon=0.8, sampling="optimized")
    assert np.array_equal(sparsifier.sample().graph, sparsify(GRAPH, seed=3))
    assert not np.array_equal(sparsifier.sample().graph, sparsifier.sample(seed=1).graph)


SCRIPT = """
import hashlib, json, sys, numpy as np
from sparsify import sparsify
weights = np.triu(np.random.default_rng(0).random((900, 900)) ** 8, 1)
for options in json.loads(sys.argv[1]):
    print(hashlib.sha256(sparsify(weights + weights.T, seed=0, **options).tobytes()).hexdigest())
"""


def test_the_number_of_threads_does_not_matter():
    calls = [{"epsilon": 0.5}, {"edges": 1200}]
    if families.IS_FULL:  # These run the same solves, and the same descent for more steps.
        calls += [{"edges": 9000, "method": "direct"}, {"edges": 9000, "sampling": "optimized"}]

    def run(threads):
        names = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")
        env = os.environ | dict.fromkeys(names, str(threads))
        command = [sys.executable, "-c", SCRIPT, json.dumps(calls)]
        return subprocess.check_output(command, env=env).split()

    alone = run(1)
    assert len(alone) == len(calls)
    assert alone == run(3)


def test_blocks_of_nodes_do_not_depend_on_the_number_of_threads():
    """Large enough for every vector operation and every sweep to be split."""
    graph = composed.grid_2d(140_000, None)
    b = np.random.default_rng(0).normal(size=graph.shape[0])
    solutions = []
    try:
        for threads in (1, 3):
            set_threads(threads)
            solutions.append(LaplacianSolver(graph, strategy="multigrid").solve(b, project=True))
    finally:
        set_threads(None)
    assert np.array_equal(*solutions)
    assert composed.residual_and_floor(graph, solutions[0], b - b.mean())[0] <= 1e-8


def test_the_number_of_threads_can_be_set():
    set_threads(1)
    try:
        alone = sparsify(GRAPH, seed=0)
        assert set_threads(3) == 1
        assert np.array_equal(sparsify(GRAPH, seed=0), alone)
        with pytest.raises(ValueError, match="from 1 up"):
            set_threads(0)
    finally:
        set_threads(None)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_call_after_fork():
    expected = sparsify(GRAPH, seed=0)  # Starts the threads, which the child will lack.
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert np.array_equal(pool.apply_async(sparsify, [GRAPH], {"seed": 0}).get(120), expected)


def test_loops_compile_where_no_cache_can_be_written(monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(
        tempfile, "TemporaryFile", lambda **_: refuse()
    )  # Numba's test of a folder.
    with pytest.raises(RuntimeError, match="no locator"):
        numba.njit(cache=True)(refuse)
    assert compiled(lambda x: x + 1)(1) == 2


def test_calls_from_several_threads():
    with ThreadPoolExecutor(3) as pool:
        samples = list(pool.map(lambda _: sparsify(GRAPH, seed=0), range(3)))
    expected = sparsify(GRAPH, seed=0)
    assert all(np.array_equal(sample, expected) for sample in samples)


UNIT_FAMILIES = [families.clique, families.power_law, families.kernel, families.weak_clusters]
SAMPLED = [{"epsilon": 0.5}, {"keep": 0.4}]
DESCENDED = [{"edges": 250}, {"keep": 0.4, "sampling": "optimized"}]
if families.IS_FULL:
    UNIT_CASES = list(product(UNIT_FAMILIES, SAMPLED + DESCENDED))
else:  # A descent is slow, so each kind takes one family.
    UNIT_CASES = list(product(UNIT_FAMILIES, SAMPLED))
    UNIT_CASES += zip([families.weak_clusters, families.power_law], DESCENDED, strict=True)


@pytest.mark.parametrize(("family", "target"), UNIT_CASES)
def test_a_change_of_unit_changes_only_the_scale(family, target):
    graph = family(230, np.random.default_rng(0))
    plain = sparsify(graph, **target, seed=0)
    for unit in 1e-150, 1e150, 3.7:
        scaled = sparsify(graph * unit, **target, seed=0)
        np.testing.assert_allclose(scaled / unit, plain, rtol=1e-12)


def use_everything(graph):
    spectral_error(graph, sparsify(graph))
    sparsify(graph, sampling="optimized")
    effective_resistances(graph)
    LaplacianSolver(graph, strategy="multigrid")
    preconditioner(graph)
    laplacian_eigenpairs(graph, 2)
    ResistanceEmbedding(graph)


def test_global_random_state_is_untouched():
    def state():
        return pickle.dumps((np.random.get_state(), random.getstate()))  # noqa: NPY002

    before = state()
    use_everything(nx.grid_2d_graph(25, 25))
    assert state() == before


def test_a_networkx_graph_is_untouched():
    graph = nx.MultiGraph(nx.les_miserables_graph())
    graph.add_edges_from([("Valjean", "Javert"), ("Valjean", "Valjean"), ("Valjean", "Valjean")])
    before = copy.deepcopy(graph)
    use_everything(graph)
    assert nx.utils.graphs_equal(graph, before)


@pytest.mark.parametrize("dtype", [np.float64, np.int8])
def test_untidy_matrices_are_untouched(dtype):
    data = np.array([1, 0, 1, 2, 3, 3], dtype)
    rows = sparse.csr_array((data, [1, 2, 1, 0, 2, 1], [0, 3, 5, 6]), shape=(3, 3))
    entries = rows.tocoo(copy=True)
    arrays = [rows.data, rows.indices, rows.indptr, entries.data, entries.row, entries.col]
    before = copy.deepcopy(arrays)
    use_everything(rows)
    use_everything(entries)
    assert (rows.nnz, entries.nnz) == (6, 6)
    assert all(np.array_equal(*pair) for pair in zip(arrays, before, strict=True))


def test_an_incidence_owns_its_arrays():
    u, v, weights = np.array([0, 1], np.int32), np.array([1, 2], np.int32), np.ones(2)
    graph = Incidence.from_edges(u, v, weights)
    u[0], weights[0] = 2, 7
    assert (graph.u[0], graph.weights[0]) == (0, 1)
    with pytest.raises(ValueError, match="read-only"):
        graph.weights[0] = 2
