"""Protected edges stay as they are, and the promises hold for the whole result."""

import os
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from sparsify import Incidence, KernelGraph, Sparsifier, sparsify

from .. import families, oracle
from .test_directed_and_signed import each_kind, example, true_epsilon


def some_edges(graph, share, rng):
    return (families.symmetric(rng.random(graph.shape) < share) * graph) != 0


@pytest.mark.parametrize("family", families.FAMILIES)
def test_epsilon_holds_on_the_hard_families(family):
    rng = np.random.default_rng(2)
    graph = family(70, rng)
    mask = some_edges(graph, 0.05, rng)
    sample = sparsify(graph, protect=mask, epsilon=0.5, seed=0)
    assert np.array_equal(sample[mask], graph[mask])
    assert oracle.epsilon(graph, sample) <= 0.5


@pytest.mark.parametrize("target", [{"epsilon": 0.6}, {"edges": 200}, {"keep": 0.4}])
@pytest.mark.parametrize(
    "how", [{"effort": 0}, {"effort": 1}, {"effort": 2}, {"sampling": "independent"}]
)
def test_every_sampling_and_effort(target, how):
    rng = np.random.default_rng(0)
    graph = families.symmetric(rng.uniform(1, 2, (50, 50)))
    mask = some_edges(graph, 0.03, rng)
    result = Sparsifier(graph, protect=mask, seed=0).sample(**target, **how)
    sample = result.graph
    assert np.array_equal(sample[mask], graph[mask])
    assert result.error.epsilon == pytest.approx(oracle.epsilon(graph, sample), abs=0.01)
    if "epsilon" in target:
        assert oracle.epsilon(graph, sample) <= 0.6
        assert len(result.kept) < 1000
    else:
        assert np.count_nonzero(sample) == 2 * target.get("edges", 490)


def test_a_proved_sample_keeps_them_too():
    graph = families.clique(30)
    graph[0, 1] = graph[1, 0] = 1e-9
    options = {"proved": True, "epsilon": 0.9, "seed": 0}
    assert sparsify(graph, **options)[0, 1] == 0
    assert sparsify(graph, protect=[(1, 0)], **options)[0, 1] == 1e-9


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(2, 16), st.floats(0, 1), st.floats(0, 1), st.integers(0, 9), st.integers(0, 99))
def test_budgets_are_exact_down_to_the_true_minimum(n, density, share, spare, seed):
    rng = np.random.default_rng(seed)
    graph = families.symmetric(rng.lognormal(size=(n, n)) * (rng.random((n, n)) < density))
    mask = some_edges(graph, share**2, rng)
    least = mask.sum() // 2 + oracle.rank(graph) - oracle.rank(mask)
    sparsifier = Sparsifier(graph, protect=mask, seed=seed)
    sample = sparsifier.sample(edges=least + spare, effort=0).graph
    assert np.count_nonzero(sample) == min(2 * (least + spare), np.count_nonzero(graph))
    assert np.array_equal(sample[mask], graph[mask])
    assert oracle.rank(sample) == oracle.rank(graph)
    if least:
        with pytest.raises(ValueError, match=f"edges={least} or more"):
            sparsifier.sample(edges=least - 1)


@each_kind
def test_with_directions_and_signs(kind):
    graph = example(kind) + np.eye(40)
    mask = some_edges(graph, 0.05, np.random.default_rng(0))
    sample = sparsify(graph, **kind, protect=np.argwhere(mask), epsilon=0.7, seed=0)
    assert np.array_equal(sample[mask], graph[mask])
    assert true_epsilon(graph, sample, kind) <= 0.7
    assert np.count_nonzero(sample) < np.count_nonzero(graph)


def test_every_way_to_name_them_gives_the_same_sparsifier():
    graph = nx.complete_graph(30)
    graph.add_edge(0, 0)
    pairs = [(0, 7), (9, 3), (20, 21)]
    nx.set_edge_attributes(graph, dict.fromkeys(pairs, True), "vital")
    mask = [bool(flag) for _, _, flag in graph.edges(data="vital")]
    frame = nx.to_pandas_edgelist(graph).assign(weight=1.0)
    matrix = nx.to_numpy_array(graph)
    marks = np.zeros_like(matrix, bool)
    marks[tuple(np.transpose(pairs))] = True
    above = marks | marks.T
    ends = frame[["source", "target"]].to_numpy().T
    ways = [
        *((graph, way) for way in (iter(pairs), {*pairs, (0, 0)}, nx.Graph(pairs), "vital", mask)),
        (graph, dict(zip(graph.edges, mask, strict=True))),
        (nx.MultiGraph(graph), nx.MultiGraph(pairs).edges),
        (frame, "vital"),
        (frame, pd.Series(mask)[::-1]),
        (frame, frame.loc[mask, ["source", "target"]]),
        (matrix, sparse.csr_array(marks)),
        (matrix, pd.DataFrame(marks).iloc[::-1]),
        (matrix, above[np.triu_indices(30, 1)]),
        (Incidence.from_networkx(graph), above[np.triu_indices(30, 1)]),
        ((ends, None), np.array(mask)),
    ]
    expected = sparsify(matrix, protect=pairs, edges=250, seed=0)
    assert (expected[above] == 1).all()
    for form, protect in ways:
        sample = sparsify(form, protect=protect, edges=250, seed=0, output="sparse")
        assert np.array_equal(sample.toarray(), expected)


PATH = nx.path_graph("abc")


@pytest.mark.parametrize(
    ("graph", "protect", "message"),
    [
        (PATH, [("a", "b"), ("a", "c")], r"\('a', 'c'\), which is not an edge"),
        (PATH, [("a", "z")], r"\('a', 'z'\).*not a node"),
        (PATH, [("a", "a")], r"\('a', 'a'\), which is not an edge"),
        (nx.MultiGraph(PATH), [("a", "b", 1)], r"\('a', 'b', 1\), which is not an edge"),
        (PATH, ("a", "b"), r"single pair pass \[\(u, v\)\]"),
        (PATH, [0, 1], "no mask of True and False"),
        (PATH, [True], "each of the 2 edges.*has 1"),
        (PATH, np.ones((2, 2), bool), r"shape \(3, 3\)"),
        (PATH, "vital", "no edge has the attribute 'vital'"),
        (nx.Graph([(0, 1, {"vital": "no"})]), "vital", r"\(0, 1\) has 'no'"),
        (families.clique(3), "vital", "no edge attributes"),
        (KernelGraph(np.eye(3)), [(0, 1)], r"G\.adjacency\(\)"),
    ],
)
def test_bad_edges(graph, protect, message):
    with pytest.raises(ValueError, match=message):
        sparsify(graph, protect=protect)


def test_a_reversed_edge_is_pointed_out():
    graph = nx.DiGraph([("a", "b")])
    with pytest.raises(ValueError, match=r"\('a', 'b'\) is one, so name the source first"):
        sparsify(graph, directed=True, protect=[("b", "a")])
    assert sparsify(graph, directed=True, protect=[("a", "b")]).has_edge("a", "b")


@pytest.mark.skipif(not families.IS_FULL, reason="set SPARSIFY_FULL")
@pytest.mark.skipif("SPARSIFY_GRAPHS" not in os.environ, reason="set SPARSIFY_GRAPHS")
def test_protecting_one_edge_in_a_hundred_adds_about_their_number():
    """Even without protection, seeds differ by several times the margin, so this takes many."""
    graph = sparse.load_npz(Path(os.environ["SPARSIFY_GRAPHS"], "facebook_combined.npz"))
    count = graph.nnz // 200
    added = []
    for seed in range(30):
        mask = np.random.default_rng(seed).permutation(graph.nnz // 2) < count
        protected = sparsify(graph, protect=mask, seed=seed)
        added.append((protected.nnz - sparsify(graph, seed=seed).nnz) / 2)
    assert np.mean(added) <= 1.2 * count


def test_a_mask_for_a_polars_matrix_leaves_out_the_diagonal():
    polars = pytest.importorskip("polars")
    matrix = polars.DataFrame(np.ones((12, 12)), schema=[f"n{node}" for node in range(12)])
    mask = np.arange(66) < 11  # These are the edges of the first node.
    sample = sparsify(matrix, protect=mask, edges=30, seed=0)
    assert sample.to_numpy()[0].tolist() == [1.0] * 12
