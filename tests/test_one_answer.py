"""One graph gives one answer, whatever its form and dtype, in every public function."""

import copy
import pickle
from decimal import Decimal
from importlib.util import find_spec
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st
from scipy import sparse

import sparsify as sp
from sparsify import Incidence, matrix

from . import families, oracle

# Each form is made from rows (u, v, w) with u <= v, which may repeat, on the nodes 0 to n - 1.


def summed(n, u, v, w):
    upper = sparse.coo_array((w.astype(float), (u, v)), shape=(n, n)).toarray()
    return upper + np.triu(upper, 1).T


def multigraph(n, u, v, w):
    graph = nx.empty_graph(n, nx.MultiGraph)
    graph.add_weighted_edges_from(zip(u.tolist(), v.tolist(), w.tolist(), strict=True))
    return graph


def edge_frame(source, target, weight):
    def build(n, u, v, w):
        weights = [Decimal(int(x)) for x in w] if weight is Decimal else pd.Series(w).astype(weight)
        ends = {"source": pd.Series(u).astype(source), "target": pd.Series(v).astype(target)}
        return pd.DataFrame({**ends, "weight": weights})

    return build


def both_ways(u, v, w):
    back = u != v
    return np.stack([np.r_[u, v[back]], np.r_[v, u[back]]]), np.r_[w, w[back]]


def tensors(dtype):
    def build(n, *rows):
        import torch

        ends, weights = both_ways(*rows)
        return torch.tensor(ends), torch.tensor(weights).to(getattr(torch, dtype)), n

    return build


def in_igraph(n, u, v, w):
    import igraph

    return igraph.Graph(n, np.c_[u, v].tolist(), edge_attrs={"weight": w.tolist()})


def geometric_data(dtype):
    def build(*rows):
        from torch_geometric.data import Data

        edge_index, edge_weight, n = tensors(dtype)(*rows)
        return Data(edge_index=edge_index, edge_weight=edge_weight, num_nodes=n)

    return build


def tensor_matrix(layout):
    def build(*rows):
        import torch

        return getattr(torch.tensor(summed(*rows)).float(), layout)()

    return build


def square_frame(dtype):
    return lambda *rows: pd.DataFrame(summed(*rows)).astype(dtype).iloc[:, ::-1]


LISTINGS = {
    "multigraph": multigraph,
    "frame": edge_frame("int64", "int64", "float64"),
    "mixed signs": edge_frame("uint64", "int64", "float32"),
    "small": edge_frame("int8", "uint8", "uint8"),
    "nullable": edge_frame("Int32", "UInt64", "Float32"),
    "objects": edge_frame(object, "float64", Decimal),
    "categories": edge_frame("category", "category", "category"),
    "arrow": edge_frame("int64[pyarrow]", "uint16[pyarrow]", "double[pyarrow]"),
    "one way": lambda n, u, v, w: (np.stack([u, v]).astype(np.uint64), w.astype(np.float16)),
    "both ways": lambda n, *rows: (*both_ways(*rows), n),
}
MATRICES = {
    "dense": summed,
    "uint8": lambda *rows: summed(*rows).astype(np.uint8),
    "csr": lambda *rows: sparse.csr_array(summed(*rows), dtype=np.float32),
    "coo": lambda *rows: sparse.coo_matrix(summed(*rows), dtype=np.int16),
    "graph": lambda *rows: nx.from_numpy_array(summed(*rows)),
    "incidence": lambda n, *rows: Incidence.from_edges(*rows),
    "square": square_frame(float),
    "square nullable": square_frame("Int64"),
}
if find_spec("torch"):
    LISTINGS |= {dtype: tensors(dtype) for dtype in ("int64", "float64", "float16", "bfloat16")}
    MATRICES |= {layout: tensor_matrix(layout) for layout in ("to_dense", "to_sparse")}
if find_spec("igraph"):
    LISTINGS["igraph"] = in_igraph
if find_spec("torch_geometric"):
    LISTINGS |= {f"Data of {dtype}": geometric_data(dtype) for dtype in ("int64", "float64")}
FORMS = LISTINGS | MATRICES


def as_array(values):
    return values.detach().to_dense().double().numpy() if hasattr(values, "detach") else values


def as_columns(graph):
    """An igraph graph or a Data as (edge_index, edge_weight), and anything else as it is."""
    if hasattr(graph, "get_edgelist"):
        return np.transpose(graph.get_edgelist()), graph.es["weight"]
    return (graph.edge_index, graph.edge_weight) if hasattr(graph, "edge_stores") else graph


def as_dense(answer, form, n):
    """A graph, or values for the edges of `form`, as a matrix. Nothing here reads with sparsify."""
    answer, form = as_columns(answer), as_columns(form)
    if isinstance(answer, nx.Graph):
        return nx.to_numpy_array(answer, range(n))
    if isinstance(answer, dict):
        (u, v), w = zip(*answer, strict=True), list(answer.values())
    elif isinstance(answer, tuple):
        (u, v), w = as_array(answer[0]), as_array(answer[1])
    elif isinstance(answer, Incidence):
        u, v, w = answer.u, answer.v, answer.weights
    elif isinstance(form, tuple):
        (u, v), w = as_array(form[0]), as_array(answer)
    elif isinstance(form, Incidence):
        u, v, w = form.u, form.v, answer
    elif isinstance(answer, pd.Series):
        u, v, w = form.source, form.target, answer
    elif isinstance(answer, pd.DataFrame) and "source" in answer:
        u, v, w = answer.source, answer.target, answer.weight
    elif isinstance(answer, pd.DataFrame):
        return answer.loc[range(n), range(n)].to_numpy(copy=True)
    else:
        return oracle.dense(as_array(answer))
    dense, (u, v) = np.zeros((n, n)), np.array([list(u), list(v)]).astype(int)
    dense[u, v] = dense[v, u] = np.asarray(w, float)
    return dense


@st.composite
def connected_rows(draw):
    n = draw(st.integers(4, 8))
    node, order = st.integers(0, n - 1), draw(st.permutations(range(n)))
    pairs = [
        *pairwise(order),
        *draw(st.lists(st.tuples(node, node), max_size=20)),
    ]
    pairs += pairs[: draw(st.integers(1, 3))]  # Parallel edges.
    weights = draw(st.lists(st.integers(1, 7), min_size=len(pairs), max_size=len(pairs)))
    return n, *np.sort(pairs).T, np.array(weights)


# These rows are out of order, and have a self-loop, parallel edges, cycles and a bridge.
UNTIDY_ROWS = (
    7,
    np.array([3, 0, 2, 1, 4, 0, 2, 3, 0, 1, 2]),
    np.array([5, 3, 2, 6, 5, 6, 4, 5, 3, 3, 4]),
    np.array([2, 7, 3, 1, 5, 4, 6, 3, 1, 2, 1]),
)


@pytest.mark.parametrize("name", FORMS)
@settings(max_examples=5, phases=list(Phase) if families.IS_FULL else [Phase.explicit])
@example(rows=UNTIDY_ROWS, weight=None)
@example(rows=UNTIDY_ROWS, weight="weight")
@given(rows=connected_rows(), weight=st.sampled_from([None, "weight"]))
def test_every_form_in_every_function(name, rows, weight, tmp_path_factory):
    n, u, v, _ = rows
    G, truth = FORMS[name](*rows), summed(*rows)
    if weight is None:
        truth = summed(n, u, v, np.ones(len(u))) if name in LISTINGS else 1.0 * (truth > 0)
    np.fill_diagonal(truth, 0)
    options, laplacian = {"weight": weight}, oracle.laplacian(truth)
    resistances, inverse = oracle.resistances(truth), np.linalg.pinv(laplacian, 1e-10)
    precision = {"float16": 5e-4, "bfloat16": 4e-3}.get(name, 1e-6)

    def same(found, expected, rtol=1e-6):
        np.testing.assert_allclose(found, expected, rtol, atol=1e-7)

    def same_by_edge(found, expected):
        same(as_dense(found, G, n), expected * (truth > 0), precision)

    pairs, b = [(0, n - 1), (1, 2)], np.arange(n) - (n - 1) / 2
    asked = resistances[tuple(np.transpose(pairs))]
    same(sp.resistance_distance(G, pairs, **options), asked)
    same(sp.commute_time(G, pairs, **options), asked * truth.sum())
    same(sp.ResistanceEmbedding(G, 0, **options).resistance_distance(pairs), asked)
    same(sp.kirchhoff_index(G, **options), resistances.sum() / 2)
    same_by_edge(sp.effective_resistances(G, 0, **options), resistances)
    same_by_edge(sp.leverage_scores(G, 0, **options), truth * resistances)
    same_by_edge(sp.leverage_scores(G, 0, against=G, **options), truth * resistances)
    if isinstance(as_columns(G), nx.Graph | Incidence | tuple):
        same_by_edge(matrix.leverage_scores(G, **options), truth * resistances)
    same(sp.LaplacianSolver(G, **options).solve(b, 1e-10), inverse @ b)
    same(sp.preconditioner(G, seed=0, **options) @ b, inverse @ b)
    values = np.linalg.eigvalsh(laplacian)
    same(sp.laplacian_eigenpairs(G, 3, seed=0, **options)[0], values[:3])
    fiedler = sp.fiedler_vector(G, seed=0, **options)
    same(laplacian @ fiedler, values[1] * fiedler)
    point = sp.spectral_embedding(G, 1, seed=0, **options)[:, 0]
    same(laplacian @ point, (point @ laplacian @ point) * truth.sum(axis=0) * point)
    error = sp.spectral_error(families.clique(n), G, seed=0, **options)
    same([error.lower, error.upper], values[[1, -1]] / n, 0.005)

    sample = as_dense(sp.sparsify(G, epsilon=0.7, seed=0, **options), G, n)
    np.fill_diagonal(sample, 0)
    assert not sample[truth == 0].any()
    assert oracle.epsilon(truth, sample) <= 0.7
    path = tmp_path_factory.getbasetemp() / "one-answer.mtx"
    sp.write_graph(G, path, **options)
    same(oracle.laplacian(sp.read_incidence(path).adjacency()), laplacian)


def rows_of(graph):
    u, v, _ = oracle.edges_of(graph)
    return len(graph), u, v, 1 + (u + v) % 5


@pytest.mark.parametrize("name", FORMS)
def test_sparsifiers_and_results_pickle(name):
    rows = rows_of(families.clique(12))
    G = FORMS[name](*rows)
    sparsifier = sp.Sparsifier(G, seed=0)
    result = sparsifier.sample(edges=50)
    copies = (
        pickle.loads(pickle.dumps(sparsifier)).sample(edges=50),
        pickle.loads(pickle.dumps(result)),
    )
    for other in copies:
        assert type(other.graph) is type(result.graph)
        assert np.array_equal(as_dense(other.graph, G, 12), as_dense(result.graph, G, 12))
    expected = oracle.epsilon(summed(*rows), as_dense(result.graph, G, 12))
    assert copies[1].error.epsilon == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copied_incidence_stays_read_only(duplicate):
    graph = duplicate(Incidence.from_edges([0, 1], [1, 2], [2.0, 3.0]))
    assert graph.weights.tolist() == [2, 3]
    assert not any(array.flags.writeable for array in (graph.u, graph.v, graph.weights))


@pytest.mark.parametrize(
    "strategy", ["diagonal", "multigrid", "sparsifier", "cholesky", "elimination"]
)
def test_a_used_solver_pickles(strategy):
    graph, b = families.grid(225, np.random.default_rng(0)), np.cos(np.arange(225))
    solver = sp.LaplacianSolver(graph, fixed={0: 0.0}, strategy=strategy)
    solver.solve(b)
    x = pickle.loads(pickle.dumps(solver)).solve(b)
    np.testing.assert_allclose((oracle.laplacian(graph) @ x)[1:], b[1:], atol=1e-6)


def test_the_other_objects_pickle():
    G, A = nx.path_graph(4), np.random.default_rng(0).normal(size=(200, 3))
    sample = matrix.sample_rows(A, rows=50, seed=0)
    objects = sp.ResistanceEmbedding(G), sp.preconditioner(G), sp.spectral_error(G, G), sample
    embedding, inverse, error, rows = pickle.loads(pickle.dumps(objects))
    assert embedding.resistance_distance([(0, 3)]) == pytest.approx([3])
    assert inverse @ np.array([1, 0, 0, -1]) == pytest.approx([1.5, 0.5, -0.5, -1.5])
    assert (error, rows.error) == (objects[2], sample.error)
    assert pickle.loads(pickle.dumps(sp.GenericScheme(0.1, 0.5))) == sp.GenericScheme(0.1, 0.5)


def test_harmless_underflow_does_not_raise():
    points = np.r_[np.linspace(0, 1, 20), np.linspace(22, 23, 20)]
    tall = np.c_[np.ones(40), 1e-200 * points, np.exp(-(points**2))]
    with np.errstate(all="raise"):
        G = sp.datasets.kernel_graph(np.r_[points, 45], 1)
        G = G[:40][:, :40]
        result = sp.Sparsifier(G, seed=0).sample(epsilon=0.5)
        error, index = result.error, sp.kirchhoff_index(G)
        scores = sp.leverage_scores(G, 0)
        x = sp.LaplacianSolver(G, fixed={0: 1e-200}).solve()
        fit = matrix.lstsq(tall, tall[:, 0], seed=0)
        sp.spectral_error(G, result.graph), sp.preconditioner(G) @ x, sp.effective_resistances(G)
        sp.ResistanceEmbedding(G).points(), sp.commute_time(G, [(0, 39)])
        matrix.sample_rows(tall, seed=0).error, matrix.leverage_scores(tall)
        assert np.geterr()["under"] == "raise"
    assert error.epsilon == pytest.approx(oracle.epsilon(G, result.graph), abs=0.01)
    assert index == pytest.approx(oracle.resistances(G).sum() / 2)
    assert scores.sum() == pytest.approx(2 * 39)
    np.testing.assert_allclose(x, 1e-200)
    np.testing.assert_allclose(tall @ fit, 1)
