"""Bad input gets an error that names the cause and the cure."""

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from sparsify import (
    Incidence,
    LaplacianSolver,
    ResistanceEmbedding,
    Sparsifier,
    effective_resistances,
    kirchhoff_index,
    laplacian_eigenpairs,
    leverage_scores,
    preconditioner,
    resistance_distance,
    sparsify,
    spectral_error,
)

from . import families, oracle

FOR_GRAPHS_ONLY = [
    sparsify,
    Sparsifier,
    effective_resistances,
    leverage_scores,
    ResistanceEmbedding,
    kirchhoff_index,
    laplacian_eigenpairs,
    lambda graph, **options: resistance_distance(graph, [], **options),
    lambda graph, **options: spectral_error(graph, graph, **options),
]
ENTRANCES = [*FOR_GRAPHS_ONLY, LaplacianSolver, preconditioner]
BAD_NUMBERS = [(-1, "negative"), (np.nan, "NaN"), (np.inf, "infinite"), (-np.inf, "infinite")]
NOT_NUMBERS = [(value, "non-numeric") for value in ("1.5", None, 1j, [1.0])]


@pytest.mark.parametrize("entrance", ENTRANCES)
@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (nx.DiGraph([(0, 1)]), r"directed.*to_undirected"),
        (nx.MultiDiGraph([(0, 1)]), r"directed.*to_undirected"),
        (np.array([[0, 1.0], [2, 0]]), r"not symmetric.*\(0, 1\).*\(A \+ A.T\) / 2"),
        (np.array([[0, 1e-200], [0, 0]]), "not symmetric"),
        (np.array([[0, 10**9], [10**9 + 1, 0]]), "not symmetric"),
        (np.array([[1e17, 1], [2, 1e17]]), "not symmetric"),
        (sparse.csr_array(np.roll(np.eye(4), 1, axis=0)), "not symmetric"),
        (sparse.csr_array(np.tril(families.clique(4))), "not symmetric"),
        (np.ones((5, 2)), "square.*from_edges"),
        (np.ones(4), "square"),
        (np.array([["0", "1"], ["1", "0"]]), "non-numeric"),
        (sparse.csr_array(families.clique(3) * 1j), r"edge \(0, 1\).*non-numeric"),
        (nx.Graph([(0, 1, {"weight": 1e300}), (1, 2, {"weight": 1e-300})]), "orders of magnitude"),
    ],
)
def test_bad_graphs(entrance, graph, message):
    with pytest.raises(ValueError, match=message):
        entrance(graph)


@pytest.mark.parametrize("entrance", [f for f in FOR_GRAPHS_ONLY if f is not laplacian_eigenpairs])
@pytest.mark.parametrize(
    "laplacian",
    [nx.laplacian_matrix(nx.path_graph(4)), oracle.laplacian(np.pad(families.clique(3), 1))],
)
def test_a_laplacian_is_not_taken_for_an_adjacency_matrix(entrance, laplacian):
    with pytest.raises(ValueError, match=r"Incidence\.from_laplacian"):
        entrance(laplacian)


@pytest.mark.parametrize(("value", "fault"), [*BAD_NUMBERS, *NOT_NUMBERS, (10**400, "too large")])
def test_a_bad_weight_names_its_edge(value, fault):
    with pytest.raises(ValueError, match=rf"edge \('b', 'c'\).*{fault}"):
        sparsify(nx.Graph([("a", "b"), ("b", "c", {"weight": value})]))
    with pytest.raises(ValueError, match=rf"edge \(1, 2\).*{fault}"):
        Incidence.from_edges([0, 1], [1, 2], [1, value])


@pytest.mark.parametrize(("value", "fault"), BAD_NUMBERS)
@pytest.mark.parametrize("kind", [np.array, sparse.csr_array, sparse.coo_matrix])
def test_a_bad_entry_names_its_edge(kind, value, fault):
    graph = families.clique(4)
    graph[1, 3] = graph[3, 1] = value
    with pytest.raises(ValueError, match=rf"edge \(1, 3\).*{fault}"):
        sparsify(kind(graph))


def test_a_negative_edge_does_not_hide_behind_a_parallel_one():
    with pytest.raises(ValueError, match="negative"):
        sparsify(nx.MultiGraph([(0, 1, {"weight": 5}), (0, 1, {"weight": -1})]))


@pytest.mark.parametrize("entrance", ENTRANCES)
def test_a_weight_name_that_no_edge_has(entrance):
    with pytest.raises(ValueError, match=r"'wieght'.*edges have: 'weight'"):
        entrance(nx.karate_club_graph(), weight="wieght")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"epsilon": 0.5, "edges": 9}, "epsilon and edges"),
        ({"edges": 9, "keep": 0.5}, "edges and keep"),
        *(({"epsilon": x}, "between 0 and 1") for x in (0, 1, -0.1, 1.5, np.nan, "0.5", True)),
        *(({"edges": x}, "whole number") for x in (0.5, -1, np.nan, np.inf, "9", True)),
        *(({"keep": x}, "share of the edges") for x in (0, 10, np.nan)),
        ({"method": "fast"}, "'halving', 'refinement', .* or 'direct'"),
        ({"sampling": "best"}, "'balanced', 'independent' or 'optimized'"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        sparsify(nx.complete_graph(5), **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sparsify([(0, 1)]), "from_edges"),
        (lambda: sparsify(nx.path_graph(3), seed="abc"), "seed must be"),
        (lambda: sparsify(nx.path_graph(3), weight=len), "name of an edge attribute"),
        (lambda: Incidence([0], [1]), "from_edges"),
        (lambda: Incidence.from_networkx(np.eye(2)), "NetworkX graph"),
        (lambda: Incidence.from_adjacency(nx.path_graph(3)), "matrix"),
    ],
)
def test_wrong_types(call, message):
    with pytest.raises(TypeError, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Incidence.from_edges([0, 1], [1]), "one entry for each edge"),
        (lambda: Incidence.from_edges([0], [1], 2.0), "one entry for each edge"),
        (lambda: Incidence.from_edges([0.5], [1]), "node indices"),
        (lambda: Incidence.from_edges([0], [-1]), "node indices"),
        (lambda: Incidence.from_edges([0], [5], n_nodes=5), "at least 6"),
        (lambda: Incidence.from_edges([0], [2**40]), "without gaps"),
        (lambda: Incidence.from_edges([0, 0], [1, 1], [1e308, 1e308]), "added up.*infinite"),
        (lambda: Incidence.from_laplacian(families.clique(3)), "from_adjacency"),
        (lambda: Incidence.from_laplacian(4 * np.eye(3) - 1), "row 0 sums to 1"),
        (lambda: effective_resistances(nx.path_graph(3), rtol=-1), "rtol"),
        (lambda: effective_resistances(families.clique(2) * 1e-320), r"\(0, 1\) is too large"),
        (lambda: sparsify(families.clique(50) * 1e308, edges=200), "too large for float64"),
    ],
)
def test_other_bad_values(call, message):
    with pytest.raises(ValueError, match=message):
        call()
