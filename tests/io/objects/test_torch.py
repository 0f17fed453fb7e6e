"""Tensors in and out."""

import networkx as nx
import numpy as np
import pytest

import sparsify as sp
from sparsify import Incidence, LaplacianSolver, matrix

from ... import families, oracle

torch = pytest.importorskip("torch")


def listed(graph, dtype):
    ends = np.stack(np.nonzero(graph))
    return torch.tensor(ends), torch.tensor(graph[tuple(ends)]).to(dtype)


def dense(graph, n):
    adjacency = np.zeros((n, n))
    adjacency[tuple(graph[0].numpy())] = graph[1].detach().double().numpy()
    return adjacency


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16, torch.float32])
@pytest.mark.parametrize("options", [{}, {"sampling": "independent"}, {"proved": True}])
def test_rounding_stays_within_epsilon(dtype, options):
    G = listed(families.kernel(60, np.random.default_rng(0)) + 0.01, dtype)
    result = sp.Sparsifier((G[0], G[1].requires_grad_()), seed=0).sample(epsilon=0.3, **options)
    assert result.graph[1].dtype == dtype
    assert np.array_equal(dense(result.graph, 60), result.incidence.adjacency().toarray())
    assert oracle.epsilon(dense(G, 60), dense(result.graph, 60)) <= 0.3


def test_epsilon_leaves_room_for_rounding(monkeypatch):
    """A sample at the very end of its allowance must survive the worst rounding."""
    from sparsify._sparsifier.sampling.rates import Sample

    def at_the_limit(candidates, judge, epsilon, *_):
        return Sample(np.arange(127), np.full(127, 1 + epsilon))

    monkeypatch.setattr("sparsify._sparsifier.driver._smallest_sample", at_the_limit)
    weights = 1 + np.arange(127) / 128
    G = listed(np.diag(weights, 1) + np.diag(weights, -1), torch.bfloat16)
    assert oracle.epsilon(dense(G, 128), dense(sp.sparsify(G, epsilon=0.3), 128)) <= 0.3


@pytest.mark.parametrize(
    ("dtype", "n", "weight", "epsilon", "wider"),
    [
        (torch.float16, 120, 1e4, 0.5, torch.float32),
        (torch.float16, 40, 6e-8, 0.5, torch.float32),
        (torch.float32, 40, 3e38, 0.5, torch.float64),
        (torch.bfloat16, 60, 1, 0.05, torch.float32),
    ],
)
def test_a_dtype_that_cannot_hold_the_result_is_widened(dtype, n, weight, epsilon, wider):
    G = listed(weight * families.clique(n), dtype)
    with pytest.warns(UserWarning, match=f"comes back as {wider}"):
        H = sp.sparsify(G, epsilon=epsilon, seed=0)
    assert H[1].dtype == wider
    assert oracle.epsilon(dense(G, n), dense(H, n)) <= epsilon


def test_resistances_beyond_the_dtype():
    G = listed(2.0**-20 * families.clique(2), torch.float16)
    with pytest.warns(UserWarning, match="float32"):
        assert sp.effective_resistances(G).tolist() == [2.0**20] * 2


@pytest.mark.filterwarnings("ignore:Sparse")
@pytest.mark.parametrize("layout", ["to_dense", "to_sparse", "to_sparse_csr", "to_sparse_csc"])
def test_a_tensor_as_a_matrix(layout):
    G = getattr(torch.tensor(families.clique(40)).half(), layout)()
    H = sp.sparsify(G, seed=0)
    assert (H.layout, H.dtype) == (G.layout, G.dtype)
    assert oracle.epsilon(families.clique(40), H.to_dense().double().numpy()) <= 0.5
    laplacian = getattr(torch.tensor([[2.0, -1], [-1, 2]]), layout)()
    assert LaplacianSolver(laplacian).solve([3, 0]) == pytest.approx([2, 1])


def test_tensors_as_nodes_and_vectors():
    path, ends = nx.path_graph(3), torch.tensor([2, 0])
    for pairs in (ends[None], [ends], [tuple(ends)]):
        assert sp.resistance_distance(path, pairs) == pytest.approx([2])
    values = torch.tensor([10.0, 0.0], dtype=torch.bfloat16, requires_grad=True)
    for fixed in (ends, list(ends)):
        assert LaplacianSolver(path, fixed=fixed).solve(values=values) == pytest.approx([0, 5, 10])
    solver = LaplacianSolver(path, fixed=dict(zip(ends, values, strict=True)))
    assert solver.solve() == pytest.approx([0, 5, 10])
    solver = LaplacianSolver(path, fixed=torch.tensor([True, False, True]))
    assert solver.solve(torch.tensor([0, 2, 0]), values=values) == pytest.approx([10, 6, 0])
    assert Incidence.from_edges(ends, ends // 2 + 1 - ends, values + 1).weights.tolist() == [11, 1]
    assert matrix.lstsq(torch.eye(2).bfloat16(), values) == pytest.approx([10, 0])


def test_pairs_laid_out_like_an_edge_index():
    pairs = torch.tensor([[0, 0, 1], [1, 2, 2]])
    with pytest.raises(ValueError, match=r"pairs\.T"):
        sp.resistance_distance(nx.path_graph(3), pairs)
    assert sp.resistance_distance(nx.path_graph(3), pairs.T) == pytest.approx([1, 2, 1])


def test_a_last_node_without_edges():
    ends, b = torch.tensor([[0, 1], [1, 0]]), [1, -1, 0]
    for call in (
        lambda G: LaplacianSolver(G).solve(b),
        lambda G: LaplacianSolver(G, fixed=np.array([True, False, False])),
        lambda G: sp.resistance_distance(G, [(0, 2)]),
        lambda G: sp.spectral_error(G, np.pad(families.clique(2), (0, 1))),
    ):
        with pytest.raises(ValueError, match=r"\(edge_index, edge_weight, n_nodes\)"):
            call((ends, None))
        call((ends, None, 3))
    assert LaplacianSolver((ends, None, 3)).solve(b) == pytest.approx([0.5, -0.5, 0])
    edge_index, edge_weight, n_nodes = sp.sparsify((ends, None, ends.max() + 2))
    assert (edge_index.tolist(), edge_weight.tolist(), n_nodes) == (ends.tolist(), [1, 1], 3)
