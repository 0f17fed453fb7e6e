"""The transform, alone and inside the data sets and loaders of PyTorch Geometric."""

import copy
import pickle

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sparsify.transforms import Sparsify, _scored_graphs

from .. import families, oracle
from ..geometric import Batch, Data, T, as_data, assert_lined_up, dense, pyg, torch
from ..promises import assert_is_reweighted_subgraph, edge_count


@pytest.fixture(autouse=True)
def seeded():
    with torch.random.fork_rng():
        torch.manual_seed(0)
        yield


@pytest.fixture
def scored(monkeypatch):
    """The number of nodes of each graph whose scores get estimated."""
    sizes, build = [], _scored_graphs.Sparsifier

    def counted(graph, **options):
        sizes.append(graph.n_nodes)
        return build(graph, **options)

    monkeypatch.setattr(_scored_graphs, "Sparsifier", counted)
    return sizes


class Graphs(pyg.data.InMemoryDataset):
    """Cliques, a tree, and graphs without edges. None has weights."""

    def __init__(self, transform=None):
        super().__init__(transform=transform)
        matrices = [families.clique(n) for n in (20, 1, 12)]
        matrices += [np.zeros((3, 3)), nx.to_numpy_array(nx.path_graph(5)), families.clique(6)]
        graphs = list(map(as_data, matrices))
        for graph in graphs:
            del graph.edge_weight
        self.data, self.slices = self.collate(graphs)


KEPT_OF_GRAPHS = [2 * 47, 0, 2 * 16, 0, 2 * 4, 2 * 5]  # The columns that are left at keep=0.25.


def assert_is_sample(truth, keep, sample):
    assert edge_count(sample) == max(int(keep * edge_count(truth)), oracle.rank(truth))
    assert_is_reweighted_subgraph(truth, sample)


@pytest.mark.parametrize("family", families.FAMILIES)
def test_the_budget_is_exact_and_never_below_a_forest(family):
    rng = np.random.default_rng(0)
    truth = family(50, rng)
    G = as_data(truth, rng)
    for keep in (2**-10, 0.5, 1):
        H = Sparsify(keep)(G)
        assert_is_sample(truth, keep, dense(H))
        assert_lined_up(G, H)
    assert np.array_equal(dense(H), truth)
    assert np.array_equal(dense(G), truth)


@pytest.mark.parametrize("family", families.some(0))
def test_twenty_edges_a_node_are_close_to_the_graph(family):
    truth = family(150, np.random.default_rng(1))
    keep = min(0.95, 20 * len(truth) / edge_count(truth))
    assert oracle.epsilon(truth, dense(Sparsify(keep)(as_data(truth)))) < 0.5


@settings(max_examples=20)
@given(st.lists(st.integers(1, 9), min_size=1, max_size=4), st.sampled_from([0.125, 0.5, 0.75]))
def test_each_graph_of_a_batch_has_its_own_budget(sizes, keep):
    rng = np.random.default_rng(sizes)
    truths = [families.symmetric(rng.integers(3, size=(n, n))) for n in sizes]
    truths = [truth + np.diag(rng.integers(2, size=len(truth))) for truth in truths]
    graphs = [as_data(truth, rng) for truth in truths]
    parts = Sparsify(keep)(Batch.from_data_list(graphs)).to_data_list()
    for truth, graph, part in zip(truths, graphs, parts, strict=True):
        assert_is_sample(truth, keep, dense(part))
        assert_lined_up(graph, part)


def test_a_batch_that_was_changed():
    batch = Batch.from_data_list([Data(G.x, G.edge_index) for G in Graphs()])
    assert Sparsify(0.25)(T.AddSelfLoops()(batch)).num_edges == sum(KEPT_OF_GRAPHS) + 47
    batch.edge_index = torch.cat([batch.edge_index, torch.tensor([[0, 46], [46, 0]])], dim=1)
    assert Sparsify(0.25)(batch).num_edges == 2 * (276 // 4)


def test_samples_are_fresh_and_repeat_under_a_seed():
    G, transform = as_data(families.clique(30)), Sparsify(0.25)
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    runs = []
    # The second run finds the scores, and the others estimate them again.
    for each in (transform, transform, Sparsify(0.25), copy.deepcopy(transform)):
        torch.manual_seed(3)
        runs.append([dense(each(G)) for _ in range(2)])
    assert all(np.array_equal(run, runs[0]) for run in runs)
    assert not np.array_equal(*runs[0])
    assert np.array_equal(np.random.get_state()[1], state)  # noqa: NPY002


def test_scores_are_estimated_once_for_a_graph(scored):
    transform = Sparsify(0.25)
    for _ in range(2):
        list(pyg.loader.DataLoader(Graphs(transform), batch_size=4, shuffle=True))
        list(map(transform, pyg.loader.DataLoader(Graphs(), batch_size=4, shuffle=True)))
    assert sorted(scored) == [6, 12, 20]
    assert len(pickle.dumps(transform)) == len(pickle.dumps(Sparsify(0.25)))


def test_a_graph_that_changes_in_place_is_scored_again(scored):
    G, transform = as_data(families.clique(12)), Sparsify(0.5)
    transform(G)
    G.edge_attr += 1
    H = transform(G)
    assert torch.equal(H.edge_attr, H.edge_index.T + 1.0)
    G.edge_weight *= 100
    assert transform(G).edge_weight.sum() == pytest.approx(100 * 132, rel=0.1)
    assert scored == [12, 12]


def test_the_graphs_that_were_used_longest_ago_are_forgotten(scored, monkeypatch):
    monkeypatch.setattr(_scored_graphs, "_MOST_REMEMBERED", 700)
    transform = Sparsify(0.5)
    for n in (6, 7, 6, 8, 6, 7, 40, 40):
        transform(as_data(families.clique(n)))
    assert scored == [6, 7, 8, 7, 40]


@pytest.mark.filterwarnings("ignore:This DataLoader will create")
@pytest.mark.parametrize("workers", [0, 2])
def test_in_a_loader(workers):
    def two_epochs():
        torch.manual_seed(1)
        loader = pyg.loader.DataLoader(
            Graphs(Sparsify(0.25)), 2, num_workers=workers, persistent_workers=workers > 0
        )
        return [[G for batch in loader for G in batch.to_data_list()] for _ in range(2)]

    first, second = two_epochs()
    assert [len(G.edge_weight) for G in first] == KEPT_OF_GRAPHS
    for graph, sample in zip(Graphs(), second, strict=True):
        assert_lined_up(graph, sample)
    assert not np.array_equal(dense(first[0]), dense(second[0]))
    assert np.array_equal(dense(two_epochs()[1][0]), dense(second[0]))


def test_in_compose():
    one_way = Data(torch.ones(20, 1), torch.triu_indices(20, 20, 1))
    with pytest.raises(ValueError, match=r"directed; .*ToUndirected"):
        Sparsify()(one_way)
    H = T.Compose([T.ToUndirected(), Sparsify(0.5), T.AddSelfLoops()])(one_way)
    assert (H.num_edges, H.edge_weight.shape, H.is_undirected()) == (210, (210,), True)


def test_an_error_in_a_batch_names_the_batchs_nodes():
    graphs = [Data(torch.ones(2, 1), torch.tensor(ends)) for ends in ([[0, 1], [1, 0]], [[1], [0]])]
    with pytest.raises(ValueError, match=r"edge \(3, 2\) on column 2 is not listed"):
        Sparsify()(Batch.from_data_list(graphs))


@pytest.mark.parametrize("empty", [torch.tensor([]), torch.empty(2, 0), torch.empty(0, 2).long()])
def test_any_empty_edge_index(empty):
    H = Sparsify()(Data(torch.ones(2, 1), empty))
    assert (H.edge_index.numel(), H.edge_weight.shape) == (0, (0,))


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("dtype", [torch.bfloat16, torch.float32])
def test_weights_keep_their_dtype(dtype):
    G = as_data(families.clique(20))
    G.edge_weight = G.edge_weight.to(dtype)
    assert Sparsify(0.3)(G).edge_weight.dtype == dtype


def test_a_model_that_is_trained_on_samples_works_on_the_whole_graph():
    """The features are so noisy that only the average over a node's neighbours tells its class."""
    y = torch.arange(200) // 100
    edge_index = pyg.utils.stochastic_blockmodel_graph([100, 100], [[0.6, 0.05], [0.05, 0.6]])
    G = Data(torch.randn(200, 4) + 0.5 * (y[:, None] - 0.5), edge_index, y=y)
    layer, transform = pyg.nn.GCNConv(4, 2), Sparsify(0.1)
    optimizer = torch.optim.Adam(layer.parameters(), 0.1)
    for _ in range(30):
        H = transform(G)
        optimizer.zero_grad()
        torch.nn.functional.cross_entropy(layer(H.x, H.edge_index, H.edge_weight), y).backward()
        optimizer.step()
    assert (layer(G.x, G.edge_index).argmax(1) == y).float().mean() > 0.95
