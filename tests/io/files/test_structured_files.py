"""Pajek, GML, GEXF, GraphML, Matrix Market and METIS as other programs write and read them."""

import math
import warnings
from xml.etree import ElementTree

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sparsify import read_graph, write_graph

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def weights(graph):
    return {"".join(sorted(map(str, (a, b)))): x for a, b, x in graph.edges(data="weight")}


@pytest.fixture
def read(tmp_path):
    def read(text, name="no telling", **options):
        (tmp_path / name).write_text(text, "utf-8")
        return read_graph(tmp_path / name, **options)

    return read


def graphml(body, keys='<key id="w" for="edge" attr.name="weight" attr.type="double"/>'):
    return f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{keys}{body}</graphml>'


def edge(ends, weight=None, more=""):
    data = "" if weight is None else f'<data key="w">{weight}</data>'
    return f'<edge source="{ends[0]}" target="{ends[1]}" {more}>{data}</edge>'


def gexf(edges, more="", namespace="http://gexf.net/1.3", direction="undirected"):
    return (
        f'<gexf xmlns="{namespace}"><graph defaultedgetype="{direction}">{more}'
        f"<edges>{edges}</edges></graph></gexf>"
    )


ABC = '*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n'
NETWORK = f"*Network one\n{ABC}*Edges\n1 2 2\n2 3 3\n"
PARTITION = "*Partition group\n*Vertices 3\n1\n1\n2\n"
VECTOR = "*Vector size\n% remark\n*Vertices 3\n0.5\n1.5\n2.5\n"
GML = 'graph [ node [ id 0 label "a" {} ] node [ id 1 label "b" ] edge [ source 0 target 1 {} ] ]'
AB, BC = edge("ab", 2), edge("bc", 3)


@pytest.mark.parametrize(
    "text",
    [
        NETWORK + PARTITION + VECTOR,
        PARTITION + VECTOR + NETWORK,
        PARTITION + NETWORK.removeprefix("*Network one\n"),
        NETWORK + "*Cluster some\n1\n3\n*Permutation p\n*Vertices 3\n3\n2\n1\n",
        "A title\nin 2 lines\n" + NETWORK,
        ABC + '*Edges :1 "likes"\n1: 1 2 2\n2:2 3 3 c Blue\n',
        ABC + "*Matrix\n0 2\n0\n2 0 3\n0 3 0\n",
        '*Vertices 3 1\n1 "b"\n2 "a"\n3 "c"\n*Matrix\n2 3\n',
        '*Vertices 3 2\n1 "a"\n2 "c"\n3 "b"\n*Matrix\n2\n3\n',
        '*Vertices 3 2\n1 "a"\n2 "c"\n3 "b"\n*Matrix\n0 0 2\n0 0 3\n2 3 0\n',
        graphml(f'<graph>{AB}<node id="c"><graph><node id="b"/>{BC}</graph></node></graph>'),
        graphml("<graph>" + edge("ab", 1, 'id="e"') * 2 + edge("bc", 3, 'id="e"') + "</graph>"),
        graphml(
            f"<graph>{edge('ab')}{BC}</graph>",
            '<key id="w" for="all" attr.name="weight" attr.type="int"><default>2</default></key>',
        ),
        graphml(
            f'<graph><node id="a"><data key="s">?</data><data key="none"/></node>{AB}{BC}</graph>',
            '<key id="w" attr.name="weight" attr.type="long"/><key id="s" attr.type="boolean"/>',
        ),
        gexf(
            '<edge id="0" source="a" target="b"/>' * 2 + '<edge source="b" target="c" weight="3"/>',
            '<attributes class="node"><attribute id="0" title="age" type="integer"/></attributes>'
            '<nodes><node id="a" start="soon"><attvalues><attvalue for="0" value=""/></attvalues>'
            '<viz:color hex="#FF0000"/><viz:size/></node></nodes>',
        ),
    ],
    ids=lambda text: "",
)
def test_one_path_in_many_shapes(read, text):
    graph = read(text)
    assert (sorted(graph), weights(graph)) == (["a", "b", "c"], {"ab": 2, "bc": 3})


@pytest.mark.parametrize("host", ["http://www.gexf.net", "http://gexf.net", "http://www.gephi.org"])
@pytest.mark.parametrize("version", ["gexf", "1.1draft", "1.2draft", "1.2", "1.3"])
def test_gexf_under_any_namespace(read, host, version):
    text = gexf('<edge source="a" target="b" weight="2"/>', namespace=f"{host}/{version}")
    assert weights(read(text)) == {"ab": 2}


@pytest.mark.parametrize("number", ["1e-05", "2e+20", "2E3", "1.E-05", "+.5", "7"])
def test_gml_numbers(read, number):
    graph = read(GML.format("low -Inf odd NaN fill #FF0000 size 1,5", f"weight {number}"))
    assert weights(graph) == {"ab": float(number)}
    assert graph.nodes["a"]["low"] == -math.inf


@pytest.mark.parametrize(
    "text",
    [
        graphml("<graph>" + edge("ab", 2, 'directed="true"') + BC + "</graph>"),
        graphml(f'<graph edgedefault="directed">{AB}' + edge("bc", 3, 'directed="0"') + "</graph>"),
        gexf(
            '<edge source="a" target="b" weight="2" type="directed"/>'
            '<edge source="b" target="c" weight="3"/>'
        ),
        gexf(
            '<edge source="a" target="b" weight="2"/>'
            '<edge source="b" target="c" weight="3" type="mutual"/>',
            direction="directed",
        ),
        ABC + "*Arcs\n1 2 2\n*Edges\n2 3 3\n",
    ],
    ids=lambda text: "",
)
def test_among_arcs_an_edge_runs_both_ways(read, text):
    with pytest.warns(UserWarning, match="1 edges run one way"):
        assert weights(read(text)) == {"ab": 2, "bc": 3}
    assert weights(read(text, symmetrize="mean")) == {"ab": 1, "bc": 3}


@pytest.mark.parametrize(
    "text",
    [
        NETWORK + PARTITION + '*Network two\n*Vertices 2\n1 "a"\n2 "b"\n*Edges\n1 2 5\n',
        graphml(f'<graph id="one">{BC}</graph><graph id="two">{edge("ab", 5)}</graph>'),
        'graph [ name "one" ]\n' + GML.format("", "weight 5").replace("[", '[ name "two"', 1),
        '<gexf><graph name="one"/><graph name="two"><edges>'
        '<edge source="a" target="b" weight="5"/></edges></graph></gexf>',
    ],
    ids=lambda text: "",
)
def test_variable_picks_among_graphs(read, text):
    for wrong in (None, "three", 2):
        with pytest.raises(ValueError, match=r"2 graphs: 'one', 'two'.*variable='one'"):
            read(text, variable=wrong)
    for variable in ("two", 1, "1"):
        assert weights(read(text, variable=variable)) == {"ab": 5}
    assert weights(read(text, variable="one")) == weights(read(text, variable=0)) != {"ab": 5}


@pytest.mark.parametrize(
    "text",
    [
        graphml(f"<graph>{edge('ab', 'heavy')}</graph>"),
        graphml(f"<graph>{edge('ab', ' ')}</graph>"),
        gexf('<edge source="a" target="b" weight="1_0"/>'),
        GML.format("", "weight 1e"),
    ],
    ids=lambda text: "",
)
def test_a_broken_weight_blocks_only_if_it_is_needed(read, text):
    with pytest.raises(ValueError, match="weight= with another column or None"):
        read(text)
    assert weights(read(text, weight=None)) == {"ab": 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ABC + "*Matrix\n0 1 1\n1 0 1\n", "3 rows of 3"),
        (ABC + "*Matrix\n0 1\n1 0 1 1\n1 1 0\n", "3 rows of 3"),
        (ABC + "*Edge\n1 2\n", "line 5 "),
        (PARTITION + NETWORK + "1 4\n", "line 14 "),
        ('*Vertices 2\n1 "a\n2 "b"\n', "line 2 has a quote"),
        (GML.format("", "")[:-1], "bracket"),
        (GML.format("", "").replace("target 1", "target 2"), "no node's id"),
        (GML.format("", "").replace("id 1", "id 0"), "same id"),
        (graphml('<graph><edge source="a"/></graph>'), "no target"),
        (graphml("<graph><hyperedge/></graph>"), "hyperedges"),
        (graphml(""), "no graph"),
    ],
    ids=lambda text: "",
)
def test_what_is_malformed_is_named(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.mtx", "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 +2.0\n3 2 +.3e+1\n"),
        ("a.mtx", "%%MatrixMarket matrix array integer symmetric\n3 3\n0\n+2\n0\n0\n+3\n0\n"),
        ("a.graph", "3 2 001 0\n2 2\n1 2 3 3\n2 3\n"),
        ("a.graph", "3 2 011 0\n9 2 2\n9 1 2 3 3\n9 2 3\n"),
        ("a.graph", "3 2 011 0\n2 2\n1 2 3 3\n2 3\n"),
    ],
)
def test_numbered_formats(read, name, text):
    assert weights(read(text, name)) == {"01": 2, "12": 3}


def test_attributes_are_read_as_networkx_reads_them(tmp_path):
    graph = nx.Graph([("b", "c", {"weight": 2.0, "seen": True}), ("a", "c", {"weight": 1.0})])
    graph.add_node("a", age=3, town="Zürich & <more>")
    for kind in ("gml", "graphml", "gexf"):
        if kind == "gexf":
            viz = {"size": 2.0, "color": {"r": 1, "g": 2, "b": 3, "a": 0.5}}
            graph.add_node("b", viz=viz, pid="a", start=1, spells=[(1, 2)], rank=[(5, 1, 2)])
        getattr(nx, f"write_{kind}")(graph, path := tmp_path / f"a.{kind}")
        ours, theirs = read_graph(path), getattr(nx, f"read_{kind}")(path)
        assert list(ours.nodes(data=True)) == list(theirs.nodes(data=True))
        assert list(ours.edges(data=True)) == list(theirs.edges(data=True))


def test_gexf_keeps_attributes_named_like_its_structure(tmp_path):
    graph = nx.path_graph("abc")
    nx.set_node_attributes(graph, {"a": 7, "b": 8, "c": 7}, "id")
    nx.set_node_attributes(graph, {"a": 1, "b": 2.5, "c": 3}, "parents")
    for name, value in {"id": "e", "type": "road"}.items():
        nx.set_edge_attributes(graph, value, name)
    write_graph(graph, path := tmp_path / "a.gexf")
    for back in (read_graph(path), nx.read_gexf(path)):
        assert dict(back.nodes(data="id")) == {"a": 7, "b": 8, "c": 7}
        assert (weights(back), back.nodes["b"]["parents"]) == ({"ab": 1, "bc": 1}, 2.5)
    assert read_graph(path)["a"]["b"] == {"id": "e", "type": "road", "weight": 1}
    assert len({each.get("id") for each in ElementTree.parse(path).iterfind(".//{*}edge")}) == 2


@pytest.mark.parametrize("suffix", ["graphml", "gexf", "gml", "net"])
def test_a_self_loop_keeps_its_weight(tmp_path, suffix):
    graph = nx.Graph([("a", "b", {"cap": 2.5}), ("a", "a", {"cap": 3})])
    write_graph(graph, path := tmp_path / f"a.{suffix}", weight="cap")
    assert weights(read_graph(path)) == {"ab": 2.5, "aa": 3}
    if suffix == "graphml":
        names = [key.get("attr.name") for key in ElementTree.parse(path).iterfind("{*}key")]
        assert sorted(names) == ["cap", "weight"]


LABELS = st.lists(
    st.text('ab "\\&#34;<%', min_size=1, max_size=6), min_size=3, max_size=3, unique=True
)
WEIGHTS = st.sampled_from([1e-05, 2e20, 3, 1 / 3, 1.5e-300])


@settings(max_examples=25)
@pytest.mark.parametrize("suffix", ["graphml", "gml", "net"])
@given(labels=LABELS, values=st.tuples(WEIGHTS, WEIGHTS, WEIGHTS))
def test_igraph_reads_what_is_written(tmp_path_factory, suffix, labels, values):
    igraph = pytest.importorskip("igraph")
    a, b, c = labels = [f"n{label}" for label in labels]
    graph = nx.Graph()
    graph.add_weighted_edges_from(zip([a, b, c], [b, c, c], values, strict=True))
    graph.add_nodes_from([(a, {"size": 1, "ok": True}), (b, {"size": 2e-9}), "alone"])
    write_graph(graph, path := tmp_path_factory.getbasetemp() / f"igraph.{suffix}")
    theirs = igraph.read(str(path))
    names = theirs.vs[{"graphml": "id", "gml": "label", "net": "name"}[suffix]]
    if suffix == "net":  # It leaves Pajek's entities as they are.
        names = [name.replace("&#34;", '"') for name in names]
    if suffix != "gml":  # And it spells an ampersand in an XML id as this one.
        names = [name.replace("&#38;", "&") for name in names]
    assert names == list(read_graph(path)) == [*labels, "alone"]
    assert (theirs.get_edgelist(), theirs.es["weight"]) == ([(0, 1), (1, 2), (2, 2)], list(values))


@pytest.mark.parametrize("suffix", ["graphml", "gml", "net"])
def test_what_igraph_writes_is_read(tmp_path, suffix):
    igraph, labels = pytest.importorskip("igraph"), ['say "hi"', "c:\\d\\", "é & \\\\"]
    theirs = igraph.Graph([(0, 1), (1, 2)], edge_attrs={"weight": [1e-05, 2e20]})
    theirs.vs["name"] = labels
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs.write(str(path := tmp_path / f"a.{suffix}"))
    graph = read_graph(path)
    assert [name or node for node, name in graph.nodes(data="name")] == labels
    assert [weight for *_, weight in graph.edges(data="weight")] == [1e-05, 2e20]


def test_pajek_with_escaping_backslashes(read):
    assert list(read('*Vertices 2\n1 "a \\"b\\" c"\n2 "d\\\\"\n')) == ['a "b" c', "d\\"]


@pytest.mark.parametrize("symmetrize", [None, "sum", "mean"])
@pytest.mark.parametrize("entries", ["2 1 1.5\n3 2 2", "2 1 1.5\n1 2 1.5\n3 2 2\n2 3 2"])
def test_a_symmetric_matrix_market_file_may_list_both_triangles(tmp_path, entries, symmetrize):
    banner = "%%MatrixMarket matrix coordinate real symmetric"
    (path := tmp_path / "a.mtx").write_text(f"{banner}\n3 3 {len(entries.splitlines())}\n{entries}")
    graph = read_graph(path, symmetrize=symmetrize)
    assert list(graph.edges(data="weight")) == [(0, 1, 1.5), (1, 2, 2)]
