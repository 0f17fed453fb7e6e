"""Directed and signed graphs, against dense forms that are written down from their definitions."""

import os
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, sparse

from sparsify import (
    Incidence,
    KernelGraph,
    Sparsifier,
    read_graph,
    sparsify,
    spectral_error,
)

from .. import families, oracle

KINDS = [{"directed": True}, {"signed": True}, {"directed": True, "signed": True}]
# Both options together take the same way through the code as directed=True alone, and more.
each_kind = pytest.mark.parametrize("kind", KINDS if families.IS_FULL else KINDS[1:], ids="-".join)


def of_kind(adjacency, kind, rng):
    """The graph with random signs, and with its two directions thinned and weighted apart."""
    shape = adjacency.shape
    if kind.get("signed"):
        adjacency = adjacency * families.symmetric(rng.choice([-1, 1], shape))
    if kind.get("directed"):
        adjacency = adjacency * rng.choice([0, 0.5, 1], shape)
    return adjacency


def as_ordinary(matrix, kind):
    """An ordinary graph whose spectrum holds those of all the forms that are promised."""
    if kind.get("directed"):
        matrix = np.block([[0 * matrix, matrix], [matrix.T, 0 * matrix]])
    if kind.get("signed"):
        like, unlike = np.maximum(matrix, 0), np.maximum(-matrix, 0)
        matrix = np.block([[like, unlike], [unlike, like]])
    return matrix


def true_epsilon(graph, sample, kind):
    return oracle.epsilon(as_ordinary(graph, kind), as_ordinary(sample, kind))


def extremes_of_forms(graph, sample, kind):
    """The range over the forms themselves, which suits ordinary weights only."""

    def form(matrix):
        sizes = np.abs(matrix)
        if not kind.get("directed"):
            return np.diag(sizes.sum(1)) - matrix
        return np.block([[np.diag(sizes.sum(1)), -matrix], [-matrix.T, np.diag(sizes.sum(0))]])

    values = []
    for g, h in [(graph, sample), (np.abs(graph), np.abs(sample))]:
        basis = linalg.orth(form(g), rcond=1e-10)
        values += list(linalg.eigvalsh(basis.T @ form(h) @ basis, basis.T @ form(g) @ basis))
    return min(values), max(values)


def example(kind, n=40):
    return of_kind(families.clique(n), kind, np.random.default_rng(0))


@pytest.mark.parametrize(
    ("kind", "family"),
    [(kind, family) for turn, kind in enumerate(KINDS[:2], 1) for family in families.some(turn)]
    + [(KINDS[2], family) for family in families.some(0)],
)
def test_epsilon_holds_on_the_hard_families(kind, family):
    rng = np.random.default_rng(1)
    graph = of_kind(family(60, rng), kind, rng)
    result = Sparsifier(graph, **kind, seed=0).sample(epsilon=0.6)
    sample = result.graph
    error = true_epsilon(graph, sample, kind)
    assert error <= 0.6
    assert result.error.epsilon == pytest.approx(error, abs=0.01)
    assert (np.sign(sample) == np.sign(graph))[sample != 0].all()
    for axis in (0, 1):
        assert np.array_equal(sample.any(axis), graph.any(axis))


@each_kind
@pytest.mark.parametrize("options", [{}, {"sampling": "independent"}, {"effort": 1}])
def test_the_error_is_that_of_the_forms_themselves(kind, options):
    graph = example(kind, 70)
    sample = sparsify(graph, **kind, **options, epsilon=0.7, seed=0)
    lower, upper = extremes_of_forms(graph, sample, kind)
    assert 0.3 <= lower < upper <= 1.7
    assert np.count_nonzero(sample) < 0.8 * np.count_nonzero(graph)
    error = spectral_error(graph, sample, **kind, seed=0)
    assert (error.lower, error.upper) == pytest.approx((lower, upper), rel=0.005)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.sampled_from(KINDS), st.integers(1, 14), st.floats(0, 1), st.integers(0, 999))
def test_any_small_graph_with_self_loops(kind, n, density, seed):
    rng = np.random.default_rng(seed)
    weights = families.symmetric(rng.lognormal(0, 2, (n, n)) * (rng.random((n, n)) < density))
    loops = rng.choice([-2, 0, 3] if kind.get("signed") else [0, 3], n)
    graph = of_kind(weights, kind, rng) + np.diag(loops)
    sample = sparsify(graph, **kind, epsilon=0.8, seed=seed)
    assert np.array_equal(sample.diagonal(), loops)
    error = true_epsilon(graph, sample, kind)
    assert error <= 0.8
    assert spectral_error(graph, sample, **kind, seed=0).epsilon == pytest.approx(error, abs=0.01)


def test_the_error_sees_a_reversed_edge_and_a_changed_sign():
    graph = nx.DiGraph([(0, 1), (1, 2), (2, 0)])
    assert spectral_error(graph, graph.reverse(), directed=True).upper == np.inf
    triangle = families.clique(3)
    assert spectral_error(triangle, -triangle, signed=True).upper == np.inf


@each_kind
def test_budgets_are_exact_down_to_the_minimum_that_is_stated(kind):
    graph = example(kind)
    sparsifier = Sparsifier(graph, **kind, seed=0)
    with pytest.raises(ValueError, match=r"minimum is (\d+) edges.*edges=\1 or more") as refusal:
        sparsifier.sample(edges=30)
    least = int(str(refusal.value).split("edges=")[1].split()[0])
    with pytest.raises(ValueError, match="minimum"):
        sparsifier.sample(edges=least - 1)
    entries_per_edge = 1 if kind.get("directed") else 2
    for budget in (least, 300):
        sample = sparsifier.sample(edges=budget).graph
        assert np.count_nonzero(sample) == entries_per_edge * budget
        assert extremes_of_forms(graph, sample, kind)[0] > 1e-4


def as_networkx(matrix, kind):
    return nx.from_numpy_array(matrix, create_using=nx.DiGraph if "directed" in kind else nx.Graph)


def from_rows(u, v, weights, kind):
    matrix = np.zeros((40, 40))
    if "directed" not in kind:
        matrix[v, u] = weights
    matrix[u, v] = weights
    return matrix


@each_kind
def test_every_form_gives_the_same_sparsifier(kind):
    polars = pytest.importorskip("polars")
    matrix = example(kind) + np.eye(40)
    expected = sparsify(matrix, **kind, edges=400, seed=0)

    def thinned(graph, **options):
        sample = sparsify(graph, **kind, **options, edges=400, seed=0)
        assert options or type(sample) is type(graph)
        error = spectral_error(graph, sample, **kind, seed=0)
        assert error.epsilon == pytest.approx(true_epsilon(matrix, expected, kind), abs=0.01)
        return sample

    graph = as_networkx(matrix, kind)
    frame = nx.to_pandas_edgelist(graph)
    u, v = matrix.nonzero()
    ends, weights = thinned((np.stack([u, v]), matrix[u, v]))
    samples = [
        nx.to_numpy_array(thinned(graph)),
        thinned(sparse.csc_matrix(matrix)).toarray(),
        thinned(pd.DataFrame(matrix).iloc[:, ::-1]).to_numpy()[:, ::-1],
        sparse.coo_array((weights, tuple(ends))).toarray(),
        thinned(graph, output="sparse").toarray(),
        nx.to_numpy_array(thinned(matrix, output="networkx")),
    ]
    for rows in thinned(frame), thinned(graph, output="frame"), thinned(polars.DataFrame(frame)):
        samples.append(from_rows(rows["source"], rows["target"], rows["weight"], kind))
    for sample in samples:
        assert np.array_equal(sample, expected)


@each_kind
def test_tensors_keep_their_dtype(kind):
    torch = pytest.importorskip("torch")
    matrix = torch.tensor(example(kind), dtype=torch.float32)
    sample = sparsify(matrix, **kind, epsilon=0.7, seed=0)
    ends = matrix.nonzero().T
    _, weights = sparsify((ends, matrix[tuple(ends)]), **kind, epsilon=0.7, seed=0)
    assert sample.dtype == weights.dtype == torch.float32
    assert torch.equal(weights, sample[sample != 0])
    assert true_epsilon(example(kind), sample.double().numpy(), kind) <= 0.7


def test_attributes_stay_and_parallel_edges_add_up():
    graph = nx.MultiDiGraph(name="flights")
    graph.add_node("idle", size=0)
    graph.add_edges_from([("a", "b", {"seats": 2, "line": "x"}), ("b", "a", {"seats": 7})])
    graph.add_edge("a", "b", seats=3, hour=9)
    result = Sparsifier(graph, weight="seats", directed=True).sample()
    sample = result.graph
    assert type(sample) is nx.DiGraph
    assert (sample.name, sample.nodes["idle"]) == ("flights", {"size": 0})
    assert dict(sample.edges) == {
        ("a", "b"): {"seats": 5, "line": "x", "hour": 9},
        ("b", "a"): {"seats": 7},
    }
    assert graph["a"]["b"][0] == {"seats": 2, "line": "x"}
    assert result.kept.tolist() == [0, 2]
    assert "b \N{RIGHTWARDS ARROW} a (7)" in result._repr_html_()
    assert spectral_error(graph, sample, weight="seats", directed=True).epsilon < 1e-9
    with pytest.raises(AttributeError, match="graph instead"):
        _ = result.incidence


def test_signs_are_allowed_on_a_graph_that_has_none():
    graph = Incidence.from_adjacency(families.clique(40))
    result = Sparsifier(graph, signed=True, seed=0).sample(edges=400)
    plain = sparsify(graph, edges=400, seed=0)
    assert (result.graph.adjacency() != plain.adjacency()).nnz == 0
    error = spectral_error(graph, result, signed=True)
    assert error.epsilon == pytest.approx(spectral_error(graph, plain).epsilon, abs=0.01)


DIRECTED, SIGNED, BOTH = KINDS
CLASH = pd.DataFrame({"source": ["a", "b"], "target": ["b", "a"], "weight": [1.0, 2.0]})


@pytest.mark.parametrize(
    ("graph", "kind", "cure"),
    [
        (nx.DiGraph([(0, 1)]), {}, "directed"),
        (nx.DiGraph([(0, 1)]), SIGNED, "directed"),
        (CLASH, {}, "directed"),
        (CLASH.assign(weight=[1.0, -1.0]), SIGNED, "directed"),
        (np.array([[0, -1], [-2, 0]]), SIGNED, "directed"),
        (nx.Graph([(0, 1, {"weight": -1})]), {}, "signed"),
        (np.array([[0, -1], [2, 0]]), DIRECTED, "signed"),
    ],
)
def test_the_error_names_the_option_that_cures_it(graph, kind, cure):
    with pytest.raises(ValueError, match=f"pass {cure}=True"):
        sparsify(graph, **kind)
    kind = {**kind, cure: True}
    assert spectral_error(graph, sparsify(graph, **kind), **kind).epsilon < 1e-9


@pytest.mark.parametrize(
    ("graph", "kind", "message"),
    [
        (nx.path_graph(3), DIRECTED, r"undirected.*to_directed"),
        (Incidence.from_edges([0], [1]), DIRECTED, "undirected"),
        (KernelGraph(np.eye(3)), SIGNED, "leave out"),
        (np.array([[0, np.nan], [1, 0]]), BOTH, r"\(0, 1\).*NaN"),
        (nx.Graph([(0, 1, {"weight": -np.inf})]), SIGNED, r"\(0, 1\).*infinite"),
        (nx.MultiDiGraph([(0, 1, {"weight": -1e308})] * 2), BOTH, "added up.*infinite"),
        (np.array([["0", "1"], ["1", "0"]]), DIRECTED, "non-numeric"),
        (np.ones((5, 2)), DIRECTED, "square"),
    ],
)
def test_bad_graphs(graph, kind, message):
    with pytest.raises(ValueError, match=message):
        sparsify(graph, **kind)


def test_a_small_square_frame_is_not_silently_taken_for_three_edges():
    frame = pd.DataFrame([[0, 1, 2], [1, 0, 0], [3, 1, 0]])
    with pytest.raises(ValueError, match=r"either an adjacency matrix or a list.*to_numpy"):
        sparsify(frame, directed=True)
    assert np.array_equal(sparsify(frame.to_numpy(), directed=True), frame)


def test_signs_cost_little_more_than_twice_the_edges():
    correlations = np.corrcoef(np.random.default_rng(0).normal(size=(150, 30)))
    signed = sparsify(correlations, signed=True, seed=0)
    assert true_epsilon(correlations, signed, SIGNED) <= 0.5
    assert np.count_nonzero(signed) <= 2.2 * np.count_nonzero(sparsify(abs(correlations), seed=0))


@pytest.mark.skipif("SPARSIFY_FORMATS" not in os.environ, reason="set SPARSIFY_FORMATS")
def test_wiki_vote_keeps_its_pagerank():
    graph = read_graph(Path(os.environ["SPARSIFY_FORMATS"], "wiki-Vote.txt"), directed=True)
    sample = sparsify(graph, directed=True, epsilon=0.5, seed=0)
    assert sample.number_of_edges() <= 0.35 * graph.number_of_edges()
    before, after = nx.pagerank(graph), nx.pagerank(sample)
    assert sum(abs(before[node] - after[node]) for node in graph) / 2 <= 0.06
