"""Graphs as PyTorch Geometric holds them. A test file that imports this is skipped without it."""

import numpy as np
import pytest

torch = pytest.importorskip("torch")
pyg = pytest.importorskip("torch_geometric")
Batch, Data, T = pyg.data.Batch, pyg.data.Data, pyg.transforms


def as_data(adjacency, rng=None):
    """The graph with its columns sorted, or shuffled by `rng`. Each has its number and its ends."""
    ends = np.stack(np.nonzero(adjacency))
    if rng is not None:
        ends = rng.permutation(ends, axis=1)
    return Data(
        x=torch.arange(len(adjacency)).float()[:, None],
        edge_index=torch.tensor(ends),
        edge_weight=torch.tensor(adjacency[tuple(ends)]),
        edge_attr=torch.tensor(ends.T).float(),
        edge_id=torch.arange(ends.shape[1]),
    )


def dense(data, weight="edge_weight"):
    adjacency = np.zeros((data.num_nodes, data.num_nodes))
    np.add.at(adjacency, tuple(data.edge_index.numpy()), data[weight].double().numpy())
    return adjacency


def assert_lined_up(graph, sample):
    """Check a sample of a graph that `as_data` made."""
    assert sample.validate()
    assert torch.equal(sample.x, graph.x)
    assert (sample.edge_id.diff() > 0).all()
    assert torch.equal(sample.edge_index, graph.edge_index[:, sample.edge_id])
    assert torch.equal(sample.edge_attr, sample.edge_index.T.float())
    assert sample.edge_weight.shape == sample.edge_id.shape
