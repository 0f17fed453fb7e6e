"""NetworkX in and out."""

from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

from sparsify import Sparsifier, effective_resistances, leverage_scores, sparsify, spectral_error

from ... import oracle


def weighted_clique(n=40, kind=float, name="weight"):
    graph = nx.complete_graph(n)
    nx.set_edge_attributes(graph, {(u, v): kind(1 + (u * v) % 3) for u, v in graph.edges}, name)
    return graph


@pytest.mark.parametrize(
    "graph",
    [
        nx.empty_graph(0),
        nx.empty_graph(1),
        nx.empty_graph(300),
        nx.path_graph(2),
        nx.path_graph(3),
        nx.complete_graph(3),
        nx.Graph([(0, 0)]),
        nx.disjoint_union(nx.star_graph(6), nx.empty_graph(1)),
    ],
)
@pytest.mark.parametrize("target", [{"epsilon": 0.3}, {"edges": 10}, {"keep": 1.0}])
def test_tiny_graphs(graph, target):
    sample = sparsify(graph, **target, seed=0)
    assert list(sample) == list(graph)
    assert np.array_equal(oracle.dense(sample), oracle.dense(graph))
    assert spectral_error(graph, sample).epsilon == pytest.approx(0, abs=1e-9)
    assert effective_resistances(graph).keys() == set(graph.edges)


@pytest.mark.parametrize(
    "label", [lambda i: (i % 7, i), lambda i: f"n{-i}", lambda i: [i, str(i), (i,), i + 0.5][i % 4]]
)
def test_labels_and_their_order_survive(label):
    graph = nx.relabel_nodes(weighted_clique(), label)
    sample = sparsify(graph, seed=0)
    assert list(sample) == list(graph)
    assert sample.number_of_edges() < graph.number_of_edges() / 2
    assert oracle.epsilon(graph, sample) <= 0.5


@pytest.mark.parametrize("kind", [int, np.int64, np.uint8, np.float32, bool, np.bool_, Fraction])
def test_kinds_of_weight(kind):
    graph = weighted_clique(kind=kind)
    sample = sparsify(graph, seed=0)
    assert {type(weight) for *_, weight in sample.edges(data="weight")} == {float}
    assert oracle.epsilon(graph, sample) <= 0.5


def test_attributes_are_copied_not_shared():
    graph = weighted_clique(name="capacity")
    graph.graph["name"] = "roads"
    nx.set_node_attributes(graph, {node: -node for node in graph}, "height")
    nx.set_edge_attributes(graph, {edge: str(edge) for edge in graph.edges}, "weight")
    sample = sparsify(graph, edges=200, weight="capacity", seed=0)
    assert sample.graph == graph.graph
    assert sample.graph is not graph.graph
    assert all(
        sample.nodes[u] == graph.nodes[u] and sample.nodes[u] is not graph.nodes[u] for u in graph
    )
    for u, v, data in sample.edges(data=True):
        assert data["weight"] == str((u, v))
        assert data["capacity"] != graph[u][v]["capacity"]


def test_weight_none_ignores_weights():
    sample = sparsify(weighted_clique(), weight=None, seed=0)
    assert oracle.epsilon(nx.complete_graph(40), sample) <= 0.5
    assert np.array_equal(
        sparsify(oracle.dense(weighted_clique()), weight=None, seed=0), oracle.dense(sample)
    )


def test_a_missing_weight_is_one():
    graph = nx.Graph([(0, 1, {"w": 4}), (1, 2)])
    assert effective_resistances(graph, weight="w") == pytest.approx({(0, 1): 0.25, (1, 2): 1})


@pytest.mark.parametrize("target", [{"edges": 150}, {"keep": 0.3}, {"epsilon": 0.5}])
def test_self_loops_pass_through_outside_the_budget(target):
    plain, looped = weighted_clique(), weighted_clique()
    loops = [(0, 0, {"weight": 1e17}), (5, 5, {"colour": "red"}), (7, 7, {"weight": 3})]
    looped.add_edges_from(loops)
    sample = sparsify(looped, **target, seed=0)
    assert list(nx.selfloop_edges(sample, data=True)) == loops
    sample.remove_edges_from(loops)
    assert nx.utils.graphs_equal(sample, sparsify(plain, **target, seed=0))
    assert leverage_scores(looped, seed=0) == leverage_scores(plain, seed=0) | {
        (u, u): 0 for u in (0, 5, 7)
    }


def test_a_zero_weight_is_no_edge():
    graph = nx.Graph([(0, 1), (1, 2, {"weight": 0}), (2, 3)])
    assert list(sparsify(graph, edges=2).edges) == [(0, 1), (2, 3)]
    assert effective_resistances(graph) == pytest.approx({(0, 1): 1, (2, 3): 1})


def test_parallel_edges_add():
    graph = nx.MultiGraph()
    graph.add_edges_from([("a", "b", {"weight": 2, "x": 1}), ("b", "c"), ("b", "a", {"y": 2})])
    graph.add_edges_from([("c", "c", {"weight": 4}), ("c", "c")])
    sample = sparsify(graph)
    assert type(sample) is nx.Graph
    assert list(sample.edges(data=True)) == [
        ("a", "b", {"weight": 3, "x": 1, "y": 2}),
        ("b", "c", {"weight": 1}),
        ("c", "c", {"weight": 5}),
    ]


@pytest.mark.parametrize(
    "view",
    [
        lambda graph: graph.subgraph([90, 3, *range(40, 10, -1)]),
        lambda graph: nx.subgraph_view(graph, filter_edge=lambda u, v: (u + v) % 3),
        lambda graph: nx.freeze(graph),
    ],
)
def test_views(view):
    graph = view(weighted_clique(100))
    sample = sparsify(graph, seed=0)
    assert list(sample) == list(graph)
    assert not nx.is_frozen(sample)
    assert oracle.epsilon(graph, sample) <= 0.5


def test_kept_indexes_the_graphs_own_edges():
    graph = weighted_clique()
    graph.add_edge(0, 0)
    graph[0][1]["weight"] = 0
    result = Sparsifier(graph, seed=0).sample(edges=200)
    listed = list(graph.edges)
    assert [listed[i] for i in result.kept] == [e for e in result.graph.edges if e != (0, 0)]
    assert np.array_equal(result.incidence.adjacency().toarray(), oracle.dense(result.graph))


@pytest.mark.parametrize(
    ("write", "read"),
    [
        (nx.write_graphml, nx.read_graphml),
        (nx.write_gexf, nx.read_gexf),
        (nx.write_gml, nx.read_gml),
    ],
)
@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph])
def test_the_result_can_be_written(tmp_path, write, read, kind):
    graph = kind(weighted_clique(kind=int), name="test")
    graph.add_edges_from([(0, 0), (0, 1)], weight=2, note="twice")
    write(graph, tmp_path / "graph")
    sample = sparsify(graph, seed=0)
    write(sample, tmp_path / "sample")
    assert np.array_equal(oracle.dense(read(tmp_path / "sample")), oracle.dense(sample))
