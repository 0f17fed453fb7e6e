"""pandas frames, `edge_index` arrays, NetworkX's algorithms, and the view in a notebook."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from sparsify import Incidence, Sparsifier, effective_resistances, sparsify

from ... import families, oracle

GRAPH = families.kernel(60, np.random.default_rng(0))


def test_a_frame_comes_back_as_its_own_rows():
    u, v, weights = oracle.edges_of(GRAPH)
    frame = pd.DataFrame({"note": "x", "Target": v, "Source": u, "Weight": weights})
    frame.loc[-1] = ["loop", 3, 3, 9.0]
    before, kept = frame.copy(), sparsify(frame, epsilon=0.5, seed=0)
    pd.testing.assert_frame_equal(frame, before)
    pd.testing.assert_frame_equal(kept.iloc[:, :3], frame.loc[kept.index].iloc[:, :3])
    assert kept.loc[-1, "Weight"] == 9
    sample = np.zeros_like(GRAPH)
    sample[kept.Source, kept.Target] = kept.Weight
    assert len(kept) < len(frame) / 2
    assert oracle.epsilon(GRAPH, families.symmetric(sample)) <= 0.5


def test_values_for_each_row_of_a_frame():
    frame = pd.DataFrame({"from": list("abbca"), "to": list("bacca"), "w": [2, 2, 4, 1, 0]})
    resistances = effective_resistances(frame.set_axis(list("vwxyz")))
    assert resistances.to_dict() == pytest.approx(dict(v=0.5, w=0.5, x=0.25, y=0, z=0))  # noqa: C408


def test_frames_through_incidence():
    frame = pd.DataFrame({"a": ["x", "y"], "b": ["y", "x"], "n": [1, 3]})
    with pytest.raises(ValueError, match="weight='n'"):
        sparsify(frame)
    with pytest.raises(ValueError, match=r"symmetrize=.*Incidence\.from_pandas"):
        sparsify(frame, weight="n")
    graph = Incidence.from_pandas(frame, source="b", target="a", weight="n", symmetrize="sum")
    assert graph.to_pandas().to_dict("records") == [{"source": "y", "target": "x", "weight": 4}]
    with pytest.raises(ValueError, match="row 1 has no b"):
        Incidence.from_pandas(frame.assign(b=["y", None]), weight=None)


class Tensor:
    """As much of a torch tensor as is used."""

    def __init__(self, values):
        self.values, self.shape = values, values.shape

    def __array__(self, dtype=None, copy=None):
        return self.values

    detach = cpu = lambda self: self

    def is_floating_point(self):
        return self.values.dtype.kind == "f"

    def new_tensor(self, values):
        return Tensor(values.astype(self.values.dtype))


@pytest.mark.parametrize("kind", [np.asarray, Tensor])
def test_edge_index_in_and_out(kind):
    ends = np.stack(np.nonzero(GRAPH))
    edge_index, edge_weight = sparsify((kind(ends), kind(GRAPH[tuple(ends)])), edges=500, seed=0)
    assert type(edge_index) is type(edge_weight) is type(kind(ends))
    assert (edge_index.shape, np.asarray(edge_index).dtype) == ((2, 1000), np.int64)
    sample = np.zeros_like(GRAPH)
    sample[tuple(np.asarray(edge_index))] = np.asarray(edge_weight)
    assert np.array_equal(sample, sample.T)
    assert oracle.epsilon(GRAPH, sample) < 0.5


def test_edge_index_through_incidence():
    graph = Incidence.from_edge_index([[0, 1, 1], [1, 0, 2]], n_nodes=4)
    edge_index, edge_weight = graph.to_edge_index()
    assert (graph.n_nodes, edge_index.tolist()) == (4, [[0, 1, 1, 2], [1, 0, 2, 1]])
    assert edge_weight.tolist() == [1, 1, 1, 1]
    with pytest.raises(ValueError, match="transpose"):
        sparsify((np.zeros((5, 2), int), None))


def test_results_work_in_networkx():
    sample = sparsify(nx.barbell_graph(40, 0), seed=0)
    assert list(nx.bridges(sample)) == [(39, 40)]
    assert set(nx.stoer_wagner(sample)[1][0]) in (set(range(40)), set(range(40, 80)))
    assert len(nx.community.louvain_communities(sample, seed=0)) == 2


def test_the_notebook_view_escapes_labels():
    graph = nx.Graph([("<script>alert(1)</script>", 'a & "b"')])
    view = Sparsifier(graph).sample()._repr_html_()
    assert "<script" not in view
    assert "&lt;script&gt;" in view
    assert "1 of 1 (100.0%)" in view
