"""igraph graphs in and out."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sparsify as sp

from ... import families, oracle
from ...promises import assert_is_reweighted_subgraph

igraph = pytest.importorskip("igraph")


def shuffled(adjacency, rng):
    """The graph with its edges in a random order. Each has its id as an attribute."""
    u, v, w = oracle.edges_of(adjacency)
    order = rng.permutation(len(u))
    attributes = {"weight": w[order].tolist(), "id": list(range(len(u)))}
    return igraph.Graph(len(adjacency), np.c_[u, v][order].tolist(), edge_attrs=attributes)


def dense(graph, weight="weight"):
    adjacency = np.zeros((graph.vcount(), graph.vcount()))
    for edge in graph.es:
        adjacency[min(edge.tuple), max(edge.tuple)] += edge[weight]
    return adjacency + np.triu(adjacency, 1).T


def named_path(**edge_attrs):
    return igraph.Graph(
        [(0, 1), (1, 2), (2, 3)],
        graph_attrs={"title": "path"},
        vertex_attrs={"name": list("dcba"), "size": [1, 2, None, 4]},
        edge_attrs=edge_attrs,
    )


@pytest.mark.parametrize("family", families.FAMILIES)
def test_epsilon_holds_and_attributes_line_up(family):
    rng = np.random.default_rng(0)
    truth = family(60, rng)
    G = shuffled(truth, rng)
    result = sp.Sparsifier(G, seed=0).sample(epsilon=0.6)
    H = result.graph
    assert oracle.epsilon(truth, dense(H)) <= 0.6
    assert_is_reweighted_subgraph(truth, dense(H))
    assert H.es["id"] == result.kept.tolist()
    assert H.get_edgelist() == [G.es[at].tuple for at in H.es["id"]]
    assert np.array_equal(dense(G), truth)


@settings(max_examples=25)
@given(st.lists(st.tuples(*[st.integers(0, 5)] * 2, st.sampled_from([None, 0, 1, 2.5]))))
def test_loops_parallel_edges_and_missing_weights(rows):
    G = igraph.Graph(7, [row[:2] for row in rows])
    G.es["weight"], G.es["id"] = [row[2] for row in rows], list(range(len(rows)))
    filled = G.copy()
    filled.es["weight"] = [1 if row[2] is None else row[2] for row in rows]
    truth = dense(filled)
    H = sp.sparsify(G, keep=1)
    assert np.array_equal(dense(H), truth)
    assert H.get_edgelist() == [G.es[at].tuple for at in H.es["id"]]
    assert sum(H.is_loop()) == sum(G.is_loop())
    expected = oracle.resistances(truth - np.diag(truth.diagonal()))
    for (u, v), found in zip(G.get_edgelist(), sp.effective_resistances(G, 0), strict=True):
        assert found == pytest.approx(expected[u, v]) if truth[u, v] or u == v else np.isnan(found)


def test_the_result_is_a_copy_of_the_same_class_with_all_attributes():
    class Roads(igraph.Graph):
        pass

    G = Roads.Full(12)
    G["title"], G.vs["size"], G.es["lanes"] = "roads", list(range(12)), 2
    sparsifier = sp.Sparsifier(G, weight="lanes", seed=0)
    G.delete_edges(range(30))
    H = sparsifier.sample(edges=40).graph
    assert (type(H), H.ecount(), H["title"], H.vs["size"]) == (Roads, 40, "roads", list(range(12)))
    assert H.edge_attributes() == ["lanes"]
    assert dense(H, "lanes").sum() == pytest.approx(2 * 12 * 11, rel=0.1)
    assert set(G.es["lanes"]) == {2}
    assert sorted(sp.sparsify(G, weight=None).edge_attributes()) == ["lanes", "weight"]


def test_distinct_names_are_the_labels():
    G = named_path(weight=[1, 2, 4])
    assert sp.resistance_distance(G, [("c", "a")]) == pytest.approx([0.75])
    assert list(sp.sparsify(G, output="networkx")) == list("dcba")
    assert sp.spectral_error(G, G.permute_vertices([2, 0, 3, 1])).epsilon < 1e-6
    assert sp.currents(G, "d", "a").edges == pytest.approx([1, 1, 1])
    assert sp.current_flow_betweenness(G) == pytest.approx([0, 2 / 3, 2 / 3, 0])
    for names in (list("aabc"), [3, 2, 1, 0]):
        G.vs["name"] = names
        assert sp.resistance_distance(G, [(1, 3)]) == pytest.approx([0.75])


def test_a_reduction_comes_back_with_the_attributes_of_its_vertices():
    reduction = sp.KronReduction(named_path(lanes=[1, 2, 4]), ["a", "c"], weight="lanes")
    H = sp.sparsify(reduction)
    assert (H.vs["name"], H.vs["size"], H["title"]) == (["a", "c"], [4, 2], "path")
    assert H.es["lanes"] == pytest.approx([4 / 3])
    assert sp.spectral_error(reduction, H).epsilon < 1e-6


def test_a_bipartite_graph_is_projected_by_way_of_networkx():
    B = igraph.Graph([(0, 2), (1, 2)])
    with pytest.raises(TypeError, match=r"B\.to_networkx\(\)"):
        sp.Projection(B)
    assert sp.Projection(B.to_networkx(), nodes=[0, 1]).adjacency()[0, 1] == 1


def test_a_file_gets_the_attributes(tmp_path):
    G = named_path(lanes=[1, 0, 4], kind=["road", "path", None])
    G.add_edge("a", "a", lanes=3, kind="ring")
    sp.write_graph(G, tmp_path / "path.graphml", weight="lanes")
    read = nx.read_graphml(tmp_path / "path.graphml")
    assert dict(read.nodes(data="size")) == {"d": 1, "c": 2, "b": None, "a": 4}
    assert read.graph["title"] == "path"
    assert list(read.edges(data="weight")) == [("d", "c", 1), ("b", "a", 4), ("a", "a", 3)]
    assert [kind for *_, kind in read.edges(data="kind")] == ["road", None, "ring"]


def test_a_directed_graph_and_its_cures():
    G = igraph.Graph([(0, 1), (1, 0)], directed=True, edge_attrs={"weight": [2, 2]})
    with pytest.raises(ValueError, match=r'directed.*mode="each".*combine_edges="first"'):
        sp.sparsify(G)
    assert sp.kirchhoff_index(G.as_undirected(mode="each")) == pytest.approx(1 / 4)
    assert sp.kirchhoff_index(G.as_undirected(combine_edges="first")) == pytest.approx(1 / 2)


@pytest.mark.parametrize(
    ("weights", "name", "message"),
    [
        ([1, -1, 1], "weight", r"\('c', 'b'\) has a negative weight"),
        ([1, "2", 1], "weight", r"\('c', 'b'\) has the non-numeric weight '2'"),
        ([1, 2, 3], "lanes", r"no edge has the attribute 'lanes' \(edges have: 'weight'\)"),
        ([1, 2, 3], [1, 2, 3], "name of an edge attribute or None"),
    ],
)
def test_bad_weights(weights, name, message):
    G = named_path(weight=weights)
    with pytest.raises((TypeError, ValueError), match=message):
        sp.kirchhoff_index(G, weight=name)
    assert sp.kirchhoff_index(G, weight=None) == pytest.approx(10)


@pytest.mark.parametrize("options", [{"directed": True}, {"signed": True}, {"protect": "is_main"}])
def test_directions_signs_and_protected_edges_keep_their_attributes(options):
    rng = np.random.default_rng(0)
    G = igraph.Graph.Full(40, directed="directed" in options)
    signs = rng.choice([-1, 1], G.ecount()) if "signed" in options else 1
    G.es["weight"] = (signs * rng.uniform(1, 2, G.ecount())).tolist()
    G.es["id"] = range(G.ecount())
    G.es["is_main"] = [at % 50 == 0 for at in range(G.ecount())]
    H = sp.sparsify(G, edges=400, seed=0, **options)
    originals = G.es[H.es["id"]]
    assert (H.ecount(), H.is_directed()) == (400, G.is_directed())
    assert H.get_edgelist() == [edge.tuple for edge in originals]
    assert np.array_equal(np.sign(H.es["weight"]), np.sign(originals["weight"]))
    if "protect" in options:
        assert H.es.select(is_main=True)["weight"] == G.es.select(is_main=True)["weight"]
