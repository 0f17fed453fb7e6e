"""PyTorch Geometric's Data in and out."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sparsify as sp

from ... import families, oracle
from ...geometric import Batch, Data, T, as_data, assert_lined_up, dense, pyg, torch
from ...promises import assert_is_reweighted_subgraph

PATH = torch.tensor([[0, 1, 1, 2], [1, 0, 2, 1]])  # Its Kirchhoff index is 4.


@pytest.mark.parametrize("family", families.FAMILIES)
def test_epsilon_holds_and_attributes_line_up(family):
    rng = np.random.default_rng(0)
    truth = family(60, rng)
    G = as_data(truth, rng)
    result = sp.Sparsifier(G, seed=0).sample(epsilon=0.6)
    H = result.graph
    assert oracle.epsilon(truth, dense(H)) <= 0.6
    assert_is_reweighted_subgraph(truth, dense(H))
    assert_lined_up(G, H)
    assert np.array_equal(G.edge_index[:, result.kept], [result.incidence.u, result.incidence.v])
    assert np.array_equal(dense(G), truth)


@settings(max_examples=25)
@given(
    st.lists(st.tuples(*[st.integers(0, 5)] * 2, st.sampled_from([0, 1, 2.5]))), st.integers(0, 9)
)
def test_loops_parallel_edges_and_zero_weights(rows, seed):
    rows = rows + [(v, u, w) for u, v, w in rows if w and u != v]
    table = torch.tensor(np.random.default_rng(seed).permutation(rows)).reshape(-1, 3)
    G = Data(torch.ones(7, 1), table[:, :2].T.long(), edge_weight=table[:, 2])
    G.edge_id = torch.arange(len(rows))
    H = sp.sparsify(G, keep=1)
    assert np.array_equal(dense(H), dense(G))
    assert torch.equal(H.edge_index, G.edge_index[:, H.edge_id])
    assert (G.edge_weight[H.edge_id] > 0)[H.edge_index[0] != H.edge_index[1]].all()


@pytest.mark.parametrize("dtype", [torch.bfloat16, torch.float32])
def test_rounding_stays_within_epsilon(dtype):
    G = as_data(families.kernel(60, np.random.default_rng(0)) + 0.01)
    G.edge_weight = G.edge_weight.to(dtype)
    result = sp.Sparsifier(G, seed=0).sample(epsilon=0.3)
    assert result.graph.edge_weight.dtype == dtype
    assert np.array_equal(dense(result.graph), result.incidence.adjacency().toarray())
    assert oracle.epsilon(dense(G), dense(result.graph)) <= 0.3


def test_which_attribute_holds_the_weights():
    G = pyg.utils.from_networkx(nx.karate_club_graph())
    truth = nx.to_numpy_array(nx.karate_club_graph())
    H = sp.sparsify(G, keep=1)
    assert "edge_weight" not in H
    assert np.array_equal(dense(H, "weight"), truth)
    H = sp.sparsify(G, keep=1, weight=None)
    assert H.edge_weight.dtype == torch.float32
    assert sp.spectral_error(1.0 * (truth > 0), H).epsilon < 1e-6
    G = Data(edge_index=PATH, edge_attr=torch.full((4, 1), 2.0), num_nodes=3)
    assert sp.kirchhoff_index(G) == pytest.approx(4)
    assert sp.kirchhoff_index(G, weight="edge_attr") == pytest.approx(2)
    assert sp.sparsify(G, weight="edge_attr").edge_attr.tolist() == [[2]] * 4


def test_attributes_of_every_kind():
    G = as_data(families.clique(9))
    G.kinds = [f"kind {at}" for at in range(72)]
    G.lengths = np.arange(72)
    G.title = "x" * 72
    G.edge_attr.requires_grad_()
    G.edge_index = pyg.EdgeIndex(G.edge_index, is_undirected=True)
    H = sp.sparsify(G, edges=20, seed=0)
    assert H.kinds == [f"kind {at}" for at in H.edge_id.tolist()]
    assert H.lengths.tolist() == H.edge_id.tolist()
    assert (H.title, type(H.edge_index), type(H.edge_weight)) == (
        G.title,
        pyg.EdgeIndex,
        torch.Tensor,
    )
    assert H.edge_index.tolist() == H.edge_attr.T.tolist()
    del G.edge_weight
    assert sp.sparsify(G).edge_weight.dtype == torch.float32
    H.edge_attr.sum().backward()
    assert G.edge_attr.grad[:, 0].nonzero().ravel().tolist() == H.edge_id.tolist()


def test_as_many_nodes_as_columns():
    G = as_data(np.pad(families.clique(4), (0, 8)))
    G.names = list("abcdefghijkl")
    H = sp.sparsify(G, edges=4, seed=0)
    assert_lined_up(G, H)
    assert (H.num_edges, H.names) == (8, G.names)


def test_the_pairs_of_link_prediction_stay():
    G = Data(torch.ones(30, 1), as_data(families.grid(25, np.random.default_rng(2))).edge_index)
    train, _, _ = T.RandomLinkSplit(is_undirected=True)(G)
    assert train.edge_label_index.shape == train.edge_index.shape
    H = sp.sparsify(train, keep=0.8, seed=0)
    assert H.num_edges < train.num_edges
    assert H.edge_label is train.edge_label
    assert H.edge_label_index is train.edge_label_index


@pytest.mark.filterwarnings("ignore:Unable to accurately infer")
def test_a_last_node_is_not_lost_with_its_edges_of_weight_zero():
    H = sp.sparsify(Data(edge_index=PATH, edge_weight=torch.tensor([1.0, 1, 0, 0])))
    assert (H.num_nodes, H.num_edges) == (3, 2)


def test_a_batch_can_still_be_split():
    graphs = [as_data(families.clique(n)) for n in (20, 1, 9)]
    for graph in graphs:
        del graph.edge_weight
    batch = Batch.from_data_list(graphs)
    parts = sp.sparsify(batch, edges=120, seed=0).to_data_list()
    assert sum(len(part.edge_weight) for part in parts) == 240
    for graph, part in zip(graphs, parts, strict=True):
        assert_lined_up(graph, part)
    assert [part.num_edges for part in batch.to_data_list()] == [380, 0, 72]


def test_a_reduction_comes_back_with_the_attributes_of_its_nodes():
    G = as_data(nx.to_numpy_array(nx.path_graph(5)))
    G.title = "path"
    H = sp.sparsify(sp.KronReduction(G, [4, 0]))
    assert set(H.keys()) == {"x", "title", "edge_index", "edge_weight", "num_nodes"}
    assert torch.equal(H.x, G.x[[4, 0]])
    np.testing.assert_allclose(dense(H), [[0, 0.25], [0.25, 0]])
    G.lanes = 2 * G.edge_weight
    del G.edge_weight
    reduction = sp.KronReduction(G, [4, 0], weight="lanes")
    assert sp.spectral_error(reduction, sp.sparsify(reduction)).epsilon < 1e-6


@pytest.mark.parametrize(
    ("ends", "weights", "fault", "indices"),
    [
        ([[0, 1, 1], [1, 0, 2]], [1, 1, 1], r"\(1, 2\) on column 2 is not listed", (3, 4)),
        ([[0], [1]], [2], r"\(0, 1\) on column 0 is not listed", (1 / 2, 1 / 2)),
        ([[0, 1], [1, 0]], [2, 0], r"\(0, 1\) on column 0 is not listed", (1 / 2, 1 / 2)),
        ([[0, 1], [1, 0]], [1, 3], "unequal weights, 1 and 3", (1 / 4, 1 / 3)),
    ],
)
def test_a_directed_graph_and_its_cures(ends, weights, fault, indices):
    G = Data(torch.ones(np.max(ends) + 1, 1), torch.tensor(ends), edge_weight=torch.tensor(weights))
    with pytest.raises(ValueError, match=f'{fault}.*directed; .*ToUndirected.*reduce="max"'):
        sp.sparsify(G)
    cured = T.ToUndirected()(G), T.ToUndirected(reduce="max")(G)
    assert tuple(map(sp.kirchhoff_index, cured)) == pytest.approx(indices)


@pytest.mark.parametrize(
    ("attributes", "weight", "message"),
    [
        ({"edge_weight": -torch.ones(4)}, "weight", "column 0 has a negative weight"),
        ({"edge_attr": torch.ones(4, 2)}, "edge_attr", r"edge_attr has shape \(4, 2\).*=None"),
        ({"weight": torch.ones(1)}, "weight", r"weight has shape \(1,\).*weight=None"),
        ({}, "lanes", "no attribute 'lanes'.*'edge_index'.*weight=None"),
        ({}, torch.ones(4), "name of an edge attribute or None"),
    ],
)
def test_bad_weights(attributes, weight, message):
    G = Data(edge_index=PATH, num_nodes=3, **attributes)
    with pytest.raises((TypeError, ValueError), match=message):
        sp.kirchhoff_index(G, weight=weight)
    assert sp.kirchhoff_index(G, weight=None) == pytest.approx(4)


@pytest.mark.filterwarnings("ignore:Sparse")
def test_edges_that_are_held_otherwise():
    G = Data(edge_index=PATH, num_nodes=2)
    with pytest.raises(ValueError, match=r"node 2, but the Data has 2 nodes.*correct num_nodes"):
        sp.sparsify(G)
    G.num_nodes = 3
    converted = T.ToSparseTensor(layout=torch.sparse_coo)(G)
    with pytest.raises(ValueError, match=r"no edge_index.*pass the sparse tensor itself"):
        sp.sparsify(converted)
    assert sp.kirchhoff_index(converted.adj_t) == pytest.approx(4)
    with pytest.warns(UserWarning, match="adj_t still holds every edge"):
        sp.sparsify(T.ToSparseTensor(remove_edge_index=False, layout=torch.sparse_coo)(G))
    with pytest.raises(ValueError, match=r"no edge_index; give it one, of shape \(2, 0\)"):
        sp.sparsify(Data(num_nodes=3))
    assert sp.sparsify(Data(edge_index=PATH[:, :0], num_nodes=3)).edge_weight.shape == (0,)
    for mixed in (G.to_heterogeneous(), Batch.from_data_list([G.to_heterogeneous()])):
        with pytest.raises(TypeError, match=r"torch_geometric's HeteroData.*to_homogeneous"):
            sp.sparsify(mixed)
    assert sp.kirchhoff_index(G.to_heterogeneous().to_homogeneous()) == pytest.approx(4)


@pytest.mark.parametrize("options", [{"directed": True}, {"signed": True}, {"protect": "is_main"}])
def test_directions_signs_and_protected_edges_keep_their_attributes(options):
    rng = np.random.default_rng(0)
    weights = np.triu(rng.uniform(1, 2, (40, 40)), 1)
    if "signed" in options:
        weights *= rng.choice([-1, 1], weights.shape)
    weights += (3 if "directed" in options else 1) * weights.T
    u, v = weights.nonzero()
    G = pyg.data.Data(edge_index=torch.tensor(np.stack([u, v])), num_nodes=40)
    G.edge_weight = torch.tensor(weights[u, v])
    G.edge_attr = torch.arange(len(u))
    G.is_main = torch.tensor((u + v) % 20 == 0)
    H = sp.sparsify(G, edges=400, seed=0, **options)
    assert H.num_edges == (400 if "directed" in options else 800)
    assert torch.equal(H.edge_index, G.edge_index[:, H.edge_attr])
    assert torch.equal(H.edge_weight.sign(), G.edge_weight[H.edge_attr].sign())
    if "protect" in options:
        assert torch.equal(H.edge_weight[H.is_main], G.edge_weight[G.is_main])
