"""Square frames, and vectors that carry labels."""

import io
from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import sparsify as sp
from sparsify import Incidence, LaplacianSolver, kirchhoff_index, matrix

from ... import oracle

PATH = nx.path_graph("abc")


@pytest.mark.parametrize("dtype", [bool, int, np.float32, "boolean", object])
@pytest.mark.parametrize("nodes", [range(10), "abcdefghij", [(i, 0) for i in range(10)]])
def test_a_square_frame_is_an_adjacency_matrix(nodes, dtype):
    index = pd.Index(list(nodes))
    frame = pd.DataFrame(nx.to_numpy_array(nx.cycle_graph(10)), index, index).astype(dtype)
    frame = frame.iloc[:, [3, 1, 4, 0, 5, 9, 2, 6, 8, 7]]
    assert kirchhoff_index(frame) == pytest.approx(82.5)
    assert sp.resistance_distance(frame, [(nodes[0], nodes[5])]) == pytest.approx([2.5])
    pd.testing.assert_frame_equal(sp.effective_resistances(frame, 0), 0.9 * frame.astype(float))
    assert Incidence.from_pandas(frame).labels == tuple(nodes)


def test_correlations_come_back_with_their_labels():
    names = ["weight", "source", "target", *range(37)]
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 40)), columns=names).corr().abs()
    kept = sp.sparsify(frame[names[::-1]], epsilon=0.5, seed=0)
    assert (kept.index.tolist(), kept.columns.tolist()) == (names, names[::-1])
    assert np.count_nonzero(kept) < frame.size / 2
    assert oracle.epsilon(frame.to_numpy(), kept[names].to_numpy()) <= 0.5


def test_a_square_frame_from_a_csv_file():
    text = nx.to_pandas_adjacency(nx.cycle_graph(10)).to_csv()
    assert kirchhoff_index(pd.read_csv(io.StringIO(text), index_col=0)) == pytest.approx(82.5)
    frame = pd.read_csv(io.StringIO(text))
    with pytest.raises(ValueError, match=r"either.*set_index\(frame.columns\[0\]\)"):
        kirchhoff_index(frame, weight=None)
    assert kirchhoff_index(frame.set_index(frame.columns[0])) == pytest.approx(82.5)


def test_a_frame_that_could_be_either():
    frame = pd.DataFrame([[0, 1, 2], [1, 2, 3], [2, 3, 4]])
    with pytest.raises(ValueError, match=r"either.*to_numpy.*name the columns"):
        kirchhoff_index(frame)
    assert kirchhoff_index(frame.to_numpy()) == pytest.approx(12 / 11)
    edges = frame.set_axis(["source", "target", "weight"], axis=1)
    assert kirchhoff_index(edges) == pytest.approx(3 / 2 + 4 / 3 + 3 / 4)
    assert kirchhoff_index(pd.DataFrame([(0, 1, 1.0), (1, 2, 1.0), (0, 2, 1.0)])) == pytest.approx(
        2
    )
    assert kirchhoff_index(nx.to_pandas_adjacency(nx.path_graph(3))) == pytest.approx(4)
    with pytest.raises(ValueError, match="either"):
        kirchhoff_index(nx.to_pandas_adjacency(nx.path_graph(3, nx.DiGraph)))


@pytest.mark.parametrize("count", [2, 3, 4, 9])
@pytest.mark.parametrize("columns", [[0, 1], [1, 2], [0, 1, 2]])
def test_short_lists_of_edges_under_numbered_columns(count, columns):
    path = [(node, node + 1, 1.0)[: len(columns)] for node in range(1, count + 1)]
    frame = pd.DataFrame(path, columns=columns)
    if frame.shape == (2, 2) and columns == [0, 1]:
        frame.iloc[0] = 2, 1  # As it stood, it was symmetric.
    assert sp.resistance_distance(frame, [(1, count + 1)]) == pytest.approx([count])


def test_square_frames_whose_labels_do_not_match():
    frame = nx.to_pandas_adjacency(nx.cycle_graph("abcdefghij"), dtype=bool)
    unlabelled = frame.reset_index(drop=True)
    with pytest.raises(ValueError, match=r"set_axis\(frame.columns, axis=0\)"):
        kirchhoff_index(unlabelled)
    assert kirchhoff_index(unlabelled.set_axis(unlabelled.columns, axis=0)) == pytest.approx(82.5)
    with pytest.raises(ValueError, match="labels repeat"):
        kirchhoff_index(frame.rename(index={"a": "b"}, columns={"a": "b"}))
    table = pd.crosstab(pd.Series(list("abc")), pd.Series(list("bcd")))
    with pytest.raises(ValueError, match=r"only on one side.*reindex"):
        kirchhoff_index(table, weight=None)
    nodes = table.index.union(table.columns)
    table = table.reindex(index=nodes, columns=nodes, fill_value=0)
    with pytest.raises(ValueError, match=r"not symmetric: edge \('a', 'b'\)"):
        kirchhoff_index(table)
    assert kirchhoff_index(np.maximum(table, table.T)) == pytest.approx(10)
    assert kirchhoff_index(Incidence.from_pandas(table, symmetrize="mean")) == pytest.approx(20)


def test_a_laplacian_in_a_frame():
    frame = pd.DataFrame(oracle.laplacian(PATH), list("abc"), list("abc"))[list("cab")]
    assert Incidence.from_laplacian(frame).labels == tuple("abc")
    for build in (LaplacianSolver, LaplacianSolver.from_matrix):
        assert build(frame, fixed={"c": 4, "a": 0}).solve() == pytest.approx([0, 2, 4])


@pytest.mark.parametrize("kind", [pd.Series, dict, lambda x: pd.Series(x, dtype="Float64")])
def test_vectors_are_matched_by_label(kind):
    path, ends = nx.path_graph(3), kind({0: 0.0, 2: 10.0})
    assert LaplacianSolver(path, fixed=[2, 0]).solve(values=ends) == pytest.approx([0, 5, 10])
    assert LaplacianSolver(path, fixed=ends).solve() == pytest.approx([0, 5, 10])
    x = LaplacianSolver(PATH).solve(kind({"c": -1, "a": 1, "b": 0}))
    assert type(x) is np.ndarray
    assert x == pytest.approx([1, 0, -1])
    shuffled = LaplacianSolver(nx.path_graph([2, 0, 1]))
    assert shuffled.solve(kind({0: 0, 1: -1, 2: 1})) == pytest.approx([1, 0, -1])


def test_the_preconditioner_matches_labels():
    inverse, b = sp.preconditioner(PATH), pd.Series({"c": -1, "b": 0, "a": 1})
    for x in (inverse @ b, inverse(b), inverse.matvec(b), inverse.matmat(b.to_frame())[:, 0]):
        assert x == pytest.approx([1, 0, -1])


def test_frames_of_values():
    classes = pd.get_dummies(pd.Series({"c": "right", "a": "left"}))
    expected = [[1, 0], [0.5, 0.5], [0, 1]]
    np.testing.assert_allclose(LaplacianSolver(PATH, fixed=classes).solve(), expected)
    lists = pd.Series({"c": [0, 1], "a": [1, 0]})
    np.testing.assert_allclose(LaplacianSolver(PATH, fixed=lists).solve(), expected)
    mask = pd.Series({"b": False, "c": True, "a": True})
    for fixed in (mask, [True, False, True], pd.Series(["a", "c"]), pd.Index(["a", "c"])):
        for values in (classes, classes.astype(float).reindex(list("bca"))):
            found = LaplacianSolver(PATH, fixed=fixed).solve(values=values)
            np.testing.assert_allclose(found, expected)


def test_an_index_without_the_nodes():
    solver = LaplacianSolver(PATH)
    assert solver.solve(pd.Series([1, 0, -1])) == pytest.approx([1, 0, -1])
    with pytest.warns(UserWarning, match="taken in their order"):
        assert solver.solve(pd.Series([1, 0, -1], list("xyz"))) == pytest.approx([1, 0, -1])
    for index, fault in [("abx", "'x' is not a node"), ("aab", "no entry for node 'c'")]:
        with pytest.raises(ValueError, match=fault):
            solver.solve(pd.Series([1, 0, -1], list(index)))
    with pytest.raises(ValueError, match="lists node 'a' twice"):
        solver.solve(pd.Series([1, 0, -1, 0], list("abca")))
    with pytest.raises(ValueError, match="no entry for node 2"):
        LaplacianSolver(nx.path_graph(4), fixed=[2, 0]).solve(values=pd.Series({0: 0.0, 3: 1.0}))


def test_a_series_of_nodes_or_of_values():
    path, fixed = nx.path_graph(3), pd.Series([2, 0])
    with pytest.raises(TypeError, match=r"either.*tolist.*astype"):
        LaplacianSolver(path, fixed=fixed)
    solver = LaplacianSolver(path, fixed=fixed.tolist())
    assert solver.solve(values=[4, 0]) == pytest.approx([0, 2, 4])
    assert LaplacianSolver(path, fixed=fixed.astype(float)).solve() == pytest.approx([2, 0, 0])
    with pytest.warns(UserWarning, match="read as values"):
        solver = LaplacianSolver(path, fixed=pd.Series([2, 0], index=[2, 0]))
    assert solver.solve() == pytest.approx([0, 1, 2])


def test_labels_that_a_common_dtype_would_spoil():
    ends = {"source": np.array([2**63 + 1, 2**63], np.uint64), "target": np.array([-1, -1])}
    frame = pd.DataFrame(ends)
    assert Incidence.from_pandas(frame).labels == (-1, 2**63, 2**63 + 1)
    assert sp.resistance_distance(frame, frame) == pytest.approx([1, 1])
    days = pd.date_range("2020-01-01", periods=3).as_unit("ns")
    frame = pd.DataFrame({"source": days[:2], "target": days[1:]})
    assert sp.resistance_distance(frame, [(days[0], days[2])]) == pytest.approx([2])


@pytest.mark.parametrize("dtype", [object, "category", "arrow"])
def test_a_decimal_column_is_not_ignored(dtype):
    if dtype == "arrow":
        dtype = pd.ArrowDtype(pytest.importorskip("pyarrow").decimal128(5, 2))
    amounts = pd.Series([Decimal("0.25")], dtype=dtype)
    frame = pd.DataFrame({"source": [0], "target": [1], "amount": amounts})
    with pytest.raises(ValueError, match="weight='amount'"):
        kirchhoff_index(frame)
    assert kirchhoff_index(frame, weight="amount") == pytest.approx(4)


def test_a_sparsified_frame_may_lack_nodes_without_edges():
    frame = pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"], "weight": [1, 0]})
    assert sp.spectral_error(frame, sp.sparsify(frame)).epsilon == pytest.approx(0, abs=1e-9)


def test_matrix_functions_on_boolean_and_nullable_columns():
    rng = np.random.default_rng(0)
    A = np.c_[rng.random(300) < 0.5, rng.integers(9, size=300), rng.random((300, 2)) < 0.2]
    frame = pd.DataFrame(A).astype({0: bool, 1: "Int64", 2: "boolean", 3: "Float32"})
    b = pd.Series(rng.normal(size=300), dtype="Float64")
    expected = np.linalg.lstsq(A.astype(float), b.to_numpy(float), rcond=None)[0]
    np.testing.assert_allclose(matrix.lstsq(frame, b), expected)
    np.testing.assert_allclose(matrix.lstsq(frame, b.sample(frac=1, random_state=0)), expected)
    scores = (np.linalg.qr(A.astype(float))[0] ** 2).sum(axis=1)
    np.testing.assert_allclose(matrix.leverage_scores(frame), scores, atol=1e-12)
    found = matrix.leverage_scores(frame, against=frame.iloc[:, ::-1])
    np.testing.assert_allclose(found, scores, atol=1e-12)
    sample = matrix.sample_rows(frame, rows=40, seed=0)
    np.testing.assert_allclose(sample.matrix, sample.scales[:, None] * A[sample.indices])
    bounds = pd.Series(np.where(np.arange(300) == scores.argmax(), 0.01, 1))[::-1]
    assert np.flatnonzero(matrix.reduce_coherence(frame, bounds) < 1).tolist() == [scores.argmax()]
    frame.iloc[7, 1] = pd.NA
    with pytest.raises(ValueError, match=r"A\[7, 1\] is nan"):
        matrix.lstsq(frame, b)


def test_positions_in_a_frame():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    pos = pd.DataFrame({"x": [2, 0, 1], "y": 0}, index=list("cab"))
    ax = sp.plot.leverage(PATH, pos=pos, ax=figure.subplots())
    assert ax.collections[1].get_offsets()[:, 0].tolist() == [-0.5, 0, 0.5]


def test_the_file_writers_get_each_loop_with_its_weight(tmp_path):
    graph = nx.MultiGraph([(0, 1, {"cap": 2}), (1, 1, {"cap": 3}), (1, 1, {"cap": 4})])
    sp.write_graph(graph, tmp_path / "loops.graphml", weight="cap")
    assert nx.to_numpy_array(nx.read_graphml(tmp_path / "loops.graphml")).tolist() == [
        [0, 2],
        [2, 7],
    ]
