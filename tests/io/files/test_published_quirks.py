"""Habits of published files, each in its smallest form."""

import pytest

from sparsify import read_graph

BANNER = "%%MatrixMarket matrix coordinate"
ROUTES = "line,line ID,origin port,destination port\nX,4,A,B\nX,4,B,C\nY,7,C,A\n"
GRAPHML = (
    '<graphml><key id="k" for="edge" attr.name="weight" attr.type="double"/><graph '
    'edgedefault="undirected"><edge source="a" target="b"><data key="k">{}</data></edge></graph>'
    "</graphml>"
)
GML = (
    "graph [ directed {} node [ id 0 ] node [ id 1 ] "
    "edge [ source 0 target 1 weight 4 directed {} ] ]"
)


@pytest.fixture
def read(tmp_path):
    def read(name, text, **options):
        (tmp_path / name).write_text(text)
        graph = read_graph(tmp_path / name, **options)
        return {(*sorted((a, b)), weight) for a, b, weight in graph.edges(data="weight")}

    return read


@pytest.mark.parametrize(
    ("name", "text", "options", "edges"),
    [
        ("a.csv", ":START_ID(P),role,film:END_ID(M)\nann,Hero,f\n", {}, {("ann", "f", 1)}),
        ("a.gml", GML.format(1, 0), {"symmetrize": "mean"}, {(0, 1, 4)}),
        ("a.gml", GML.format(0, 1), {"symmetrize": "mean"}, {(0, 1, 2)}),
        ("a.graphml", GRAPHML.format("0x1.4p+2"), {}, {("a", "b", 5)}),
        ("a.net", "*Vertices 3\n*Edgeslist\n-2 1 -3\n", {}, {(1, 2, 1), (2, 3, 1)}),
        ("a.net", "*Vertices 3\n*Edges\n1 2 a2 30\n2 3 4 k1 2\n", {}, {(1, 2, 1), (2, 3, 4)}),
        ("a.net", "*Vertices 3 1\n*Matrix\n2 3 5\n", {}, {(1, 2, 2), (1, 3, 3)}),
        ("a.edges", f"{BANNER} real symmetric\n% 3 3 1\n3 1 2\n", {}, {(0, 2, 2)}),
        ("a.dat", "1::2::5\n2::3::4\n", {}, {(1, 2, 5), (2, 3, 4)}),
        ("a.txt", "a b||c||5\n", {"delimiter": "||"}, {("a b", "c", 5)}),
    ],
)
def test_what_is_read(read, name, text, options, edges):
    assert read(name, text, **options) == edges


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "Id,Label\n1,Ann\n2,Bob\n", "table of nodes"),
        ("a.csv", "id,name,group\na,Ann,x\nb,Bob,x\n", "table of nodes"),
        ("a.mtx", f"{BANNER} complex hermitian\n2 2 1\n2 1 1 1\n", "is complex"),
        ("a.net", "*Vertices 3 1\n*Matrix\n2 3 6\n", "should have 1 rows of 2"),
    ],
)
def test_what_is_refused(read, name, text, message):
    with pytest.raises(ValueError, match=message):
        read(name, text)


def test_ends_that_are_named_within_longer_names_are_taken(read):
    edges = read("a.csv", ROUTES)
    assert edges == {("A", "B", 1), ("B", "C", 1), ("A", "C", 1)}
