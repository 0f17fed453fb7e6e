"""Doing what an error says gives the right answer."""

import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu, spsolve

import sparsify as sp
from sparsify import Incidence, LaplacianSolver, kirchhoff_index, matrix

from . import families, oracle

PATH = nx.to_numpy_array(nx.path_graph(4))  # Its Kirchhoff index is 10.
KINDS = [np.array, sparse.csr_array, sparse.csc_matrix]
SOLVERS = [LaplacianSolver, LaplacianSolver.from_matrix]


def refused(message, call, *arguments, **options):
    with pytest.raises((ValueError, TypeError), match=message):
        call(*arguments, **options)


@pytest.mark.parametrize("kind", KINDS)
def test_a_negated_laplacian(kind):
    M, b = kind(np.eye(4, k=1) + np.eye(4, k=-1) - 2 * np.eye(4)), np.arange(4.0)
    for call in (*SOLVERS, sp.preconditioner, sp.sparsify, Incidence.from_laplacian):
        refused(r"negate it.*from_laplacian\(-M\).*LaplacianSolver\(-M\).solve\(-b\)", call, M)
    np.testing.assert_allclose(M @ LaplacianSolver(-M).solve(-b), b, atol=1e-7)
    M = kind(-oracle.laplacian(PATH))
    refused("negate it", kirchhoff_index, M)
    assert kirchhoff_index(Incidence.from_laplacian(-M)) == pytest.approx(10)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("build", SOLVERS)
@pytest.mark.parametrize("sign", [1, -1])
def test_dirichlet_rows(kind, build, sign):
    rng, fixed = np.random.default_rng(0), [0, 5]
    dense, b = sign * oracle.laplacian(families.kernel(9, rng)), rng.normal(size=9)
    dense[fixed] = np.eye(9)[fixed] * [[1], [3]]
    M, expected = kind(dense), np.linalg.solve(dense, b)
    if sign < 0:
        refused("negate it", build, M)
        M, b = -M, -b
    refused(r"fixed=\[0, 5\].*values=b\[fixed\] / M.diagonal\(\)\[fixed\]", build, M)
    x = build(M, fixed=fixed).solve(b, 1e-12, values=b[fixed] / M.diagonal()[fixed])
    np.testing.assert_allclose(x, expected, 1e-7)


@pytest.mark.parametrize(
    "M", [sparse.diags([2.0, 4.0]), np.diag([2, 4]), sparse.coo_array([[2, 0], [0, 4]])]
)
def test_a_diagonal_system_needs_no_cure(M):
    for project in (False, True):
        assert LaplacianSolver(M).solve([1, 1], project=project) == pytest.approx([0.5, 0.25])
    assert sp.preconditioner(M) @ np.ones(2) == pytest.approx([0.5, 0.25])


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, -0.5])
def test_a_bad_diagonal(value):
    A = PATH + np.diag([value] * 4)
    rows, frame = sparse.csr_array(A), pd.DataFrame(A.copy(), list("abcd"), list("abcd"))
    for each in (A, rows, frame):
        for call in (kirchhoff_index, LaplacianSolver):
            refused(r"diagonal.*fill_diagonal\(A, 0\).*setdiag\(0\).*A.loc", call, each)
    np.fill_diagonal(A, 0)
    rows.setdiag(0)
    for node in frame.index:
        frame.loc[node, node] = 0
    assert [kirchhoff_index(each) for each in (A, rows, frame)] == pytest.approx([10] * 3)


def test_normalised_laplacians():
    L, degrees, x = oracle.laplacian(PATH), PATH.sum(axis=0), np.arange(4.0)
    roots = np.sqrt(degrees)
    N = L / np.outer(roots, roots)
    refused(r"D - A for sqrt\(degrees\) \* b", LaplacianSolver(N).solve, x)
    assert N @ (roots * LaplacianSolver(L).solve(roots * (N @ x))) == pytest.approx(N @ x)
    refused("pass the adjacency matrix instead", Incidence.from_laplacian, N)
    walk = np.eye(4) - PATH / degrees[:, None]
    refused("multiply each row, and its entry of b, by its degree", LaplacianSolver, walk)
    found = LaplacianSolver(degrees[:, None] * walk).solve(degrees * (walk @ x))
    np.testing.assert_allclose(found, x - x.mean())


def test_a_system_without_negative_entries_is_sent_to_from_matrix():
    M, b = sparse.csr_array([[2.0, 1], [1, 2]]), np.array([3.0, 3])
    refused("read as an adjacency matrix.*from_matrix", LaplacianSolver(M).solve, b)
    assert LaplacianSolver.from_matrix(M).solve(b) == pytest.approx([1, 1])
    indefinite = sparse.csr_array([[1.0, 2], [2, 1]])
    refused("indefinite.*spsolve", LaplacianSolver.from_matrix(indefinite).solve, [1, 0])
    assert spsolve(indefinite, b) == pytest.approx([1, 1])
    refused(r"from_adjacency\(A\)", LaplacianSolver.from_matrix, PATH)
    assert kirchhoff_index(Incidence.from_adjacency(PATH)) == pytest.approx(10)


@pytest.mark.parametrize(("dtype", "weight"), [(bool, 1), (np.uint8, 200)])
def test_symmetrising(dtype, weight):
    A = (weight * PATH).astype(dtype)
    A[1, 0] = 0
    refused(r"A.astype\(float\), then \(A \+ A.T\) / 2.*numpy.maximum", kirchhoff_index, A)
    A = A.astype(float)
    assert kirchhoff_index((A + A.T) / 2) == pytest.approx(13 / weight)
    assert kirchhoff_index(np.maximum(A, A.T)) == pytest.approx(10 / weight)


def test_directed_graphs():
    G = nx.DiGraph([(0, 1, {"weight": 2}), (1, 0, {"weight": 2})])
    refused(r"to_undirected.*add_edges_from", kirchhoff_index, G)
    H = nx.MultiGraph()
    H.add_nodes_from(G)
    H.add_edges_from(G.edges(data=True))
    assert [kirchhoff_index(G.to_undirected()), kirchhoff_index(H)] == pytest.approx([1 / 2, 1 / 4])
    listed = np.array([[0, 1], [1, 0]]), np.array([1, 3])
    refused(r"symmetrize=.*in Incidence\.from_edge_index", kirchhoff_index, listed)
    for how, weight in [("sum", 4), ("max", 3), ("mean", 2)]:
        graph = Incidence.from_edge_index(*listed, symmetrize=how)
        assert kirchhoff_index(graph) == pytest.approx(1 / weight)


def test_lists_of_edges():
    rows = np.array([[0, 1], [1, 2], [2, 3]])
    refused("from_edges", kirchhoff_index, rows)
    refused("from_edges", kirchhoff_index, rows.tolist())
    refused(r"\(edge_index, None\)", kirchhoff_index, rows.T)
    refused("transpose", kirchhoff_index, (rows, None))
    refused(r"astype\(int\)", Incidence.from_edges, *rows.T.astype(float))
    refused("return_inverse", Incidence.from_edges, *rows.T * 2**40)
    dense = np.unique(rows.T * 2**40, return_inverse=True)[1].reshape(2, -1)
    frame = pd.DataFrame({"id": 7, "x": rows[:, 0], "y": rows[:, 1]})
    refused(r"source=.*in Incidence\.from_pandas", kirchhoff_index, frame)
    named = Incidence.from_pandas(frame, source="x", target="y")
    for graph in (Incidence.from_edges(*dense), (rows.T, None), named):
        assert kirchhoff_index(graph) == pytest.approx(10)


def test_graphs_on_different_nodes():
    G, H = nx.path_graph("abcd"), nx.path_graph("abc")
    refused("only in the first; add it to the second", sp.spectral_error, G, H)
    refused("only in the second; add it to the first", sp.spectral_error, H, G)
    H.add_nodes_from(G)
    error = sp.spectral_error(G, H)
    assert (error.lower, error.upper) == pytest.approx((0, 1))
    refused("convert_node_labels_to_integers", sp.spectral_error, G, 2 * PATH)
    error = sp.spectral_error(nx.convert_node_labels_to_integers(G), 2 * PATH)
    assert (error.lower, error.upper) == pytest.approx((2, 2))


def test_values_beyond_float64():
    tiny, factor = 1e-308 * PATH, 1e300
    for call, expected in [
        (kirchhoff_index, 10),
        (lambda G: sp.resistance_distance(G, [(0, 3)])[0], 3),
        (lambda G: sp.effective_resistances(G / 10).max(), 10),
    ]:
        refused("multiply all weights by a common factor", call, tiny)
        assert call(factor * tiny) == pytest.approx(1e8 * expected)
    b = np.array([9, 0, 0, -9])
    refused("scale b down", LaplacianSolver(tiny).solve, b)
    assert LaplacianSolver(tiny).solve(b / factor) == pytest.approx(9e8 * (1.5 - np.arange(4)))
    huge = 1e308 * families.clique(30)
    refused("divide all weights", sp.sparsify, huge, seed=0)
    assert oracle.epsilon(huge / factor, sp.sparsify(huge / factor, seed=0)) <= 0.5
    refused("divide b", matrix.lstsq, [[1e-300]], [1e300])
    assert matrix.lstsq([[1e-300]], [1e300 / factor]) == pytest.approx([1e300])


def test_budgets():
    G = nx.complete_graph(10)
    refused("pass edges=9 or more", sp.sparsify, G, edges=3)
    assert nx.is_tree(sp.sparsify(G, edges=9, seed=0))
    refused("use keep=", sp.sparsify, G, edges=0.4)
    refused("use edges=", sp.sparsify, G, keep=18)
    assert len(sp.sparsify(G, keep=0.4, seed=0).edges) == 18


def test_tall_matrices():
    column, b = pd.Series([1.0, 2.0]), [2, 4]
    refused(r"numpy.asarray\(A\).reshape\(-1, 1\)", matrix.lstsq, column, b)
    assert matrix.lstsq(np.asarray(column).reshape(-1, 1), b) == pytest.approx([2])
    frame = pd.DataFrame({"kind": ["x", "y"]})
    refused("get_dummies", matrix.lstsq, frame, b)
    assert matrix.lstsq(pd.get_dummies(frame), b) == pytest.approx(b)
    A, b = np.array([[1 + 2j], [3 - 1j]]), np.array([1j, 2])
    refused(r"\[\[re, -im\], \[im, re\]\]", matrix.lstsq, A, b)
    x = matrix.lstsq(np.block([[A.real, -A.imag], [A.imag, A.real]]), np.r_[b.real, b.imag])
    assert complex(*x) == pytest.approx(np.linalg.lstsq(A, b, rcond=None)[0][0])


def test_masked_entries_are_not_read_through():
    values = np.ma.masked_equal([1.0, 9.0, 0.0, -1.0], 9)
    refused("NaN.*finite numbers", LaplacianSolver(PATH).solve, values)
    assert LaplacianSolver(PATH).solve(values.filled(0)) == pytest.approx(1.5 - np.arange(4))
    refused("NaN weight", Incidence.from_edges, [0, 1], [1, 2], values[:2])


def test_a_matrix_without_negative_entries_may_be_a_system():
    M = sparse.diags_array([1.0, 4.0, 1.0], offsets=[-1, 0, 1], shape=(4, 4))
    with pytest.warns(UserWarning, match="read as an adjacency matrix.*from_matrix"):
        x = LaplacianSolver(M).solve([1, 0, 0, -1])
    np.testing.assert_allclose(x, [1.5, 0.5, -0.5, -1.5])
    np.testing.assert_allclose(M @ LaplacianSolver.from_matrix(M).solve(x), x, atol=1e-7)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        LaplacianSolver(PATH + np.eye(4))


@pytest.mark.parametrize("triangle", [sparse.triu, sparse.tril])
def test_one_triangle_of_a_system(triangle):
    whole = oracle.laplacian(PATH) + np.eye(4)
    M = triangle(whole).tocsr()
    for build in SOLVERS:
        refused(r"only one triangle.*M \+ M.T - scipy.sparse.diags_array", build, M)
    x = LaplacianSolver(M + M.T - sparse.diags_array(M.diagonal())).solve(np.arange(4.0))
    np.testing.assert_allclose(whole @ x, np.arange(4.0), atol=1e-7)


def test_a_slightly_asymmetric_affinity_is_no_raster():
    rng = np.random.default_rng(0)
    A = rng.random((30, 30))
    A = (A + A.T) * rng.uniform(1, 1.01, A.shape)
    with pytest.raises(ValueError, match="symmetrise it first") as caught:
        sp.sparsify(A)
    assert "raster" not in str(caught.value)
    assert np.count_nonzero(np.triu(sp.sparsify((A + A.T) / 2, edges=99), 1)) == 99


def test_another_librarys_graph_or_frame_is_named():
    other = type("Graph", (), {"__module__": "networkit.graph"})()
    refused(r"not networkit's Graph; pass networkit.nxadapter.nk2nx\(G\)", kirchhoff_index, other)
    frames = pytest.importorskip("dask.dataframe")
    ddf = frames.from_pandas(nx.to_pandas_edgelist(nx.path_graph(4)), npartitions=1)
    refused(r"not dask's DataFrame; pass G.compute\(\)", kirchhoff_index, ddf)
    assert kirchhoff_index(ddf.compute()) == pytest.approx(10)


def test_a_long_argument_is_not_printed_whole():
    with pytest.raises(ValueError, match="a long list") as caught:
        sp.sparsify(PATH, keep=list(range(10_000)))
    assert len(str(caught.value)) < 200


def test_a_result_is_a_graph():
    G = nx.complete_graph("abcdefghijklmnop")
    result = sp.Sparsifier(G, seed=0).sample(edges=60)
    expected = oracle.epsilon(G, result.graph)
    assert sp.spectral_error(G, result, seed=0).epsilon == pytest.approx(expected, abs=0.01)


def test_a_nested_polars_column_travels_along():
    polars = pytest.importorskip("polars")
    notes = [{"kind": "line", "year": year} for year in range(3)]
    frame = polars.DataFrame({"source": [0, 1, 2], "target": [1, 2, 3], "note": notes})
    assert sp.sparsify(frame)["note"].to_list() == notes


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
def test_a_factor_serves_as_a_strategy():
    x = LaplacianSolver(PATH, strategy=lambda A: splu(A)).solve([1, 0, 0, -1])
    np.testing.assert_allclose(x, [1.5, 0.5, -0.5, -1.5])
