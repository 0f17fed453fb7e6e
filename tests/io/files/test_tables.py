"""A table is read in the one way that explains it, or the error's advice gives the right graph."""

import io
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from sparsify import read_graph, write_graph
from sparsify._io.files import limits

from .test_edge_lists import weights_of

PATH = {("a", "b"): 1, ("b", "c"): 1}
NUMBERED = {(1, 2): 1, (2, 3): 1}
SQUARE = np.array([[0, 1.5, 0, 2], [1.5, 0, 3, 0], [0, 3, 0, 1], [2, 0, 1, 0]])
RING = {("a", "b"): 1.5, ("a", "d"): 2, ("b", "c"): 3, ("c", "d"): 1}
FRAME = pd.DataFrame(SQUARE, list("abcd"), list("abcd"))


def relabelled(weights, labels):
    names = dict(zip("abcd", labels, strict=False))
    return {tuple(sorted((names[a], names[b]))): x for (a, b), x in weights.items()}


@pytest.fixture
def read(tmp_path):
    def read(content, name="table.txt", warns=None, **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            graph = read_graph(tmp_path / name, **options)
        assert [warns in str(each.message) for each in caught if warns] == [True] * bool(warns)
        assert warns or not caught
        return weights_of(graph)

    return read


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        ("A|1 B|2\nB|2 C|3\n", ["A|1", "B|2", "C|3"]),
        ("A,1 B,2\nB,2 C,3\n", ["A,1", "B,2", "C,3"]),
        ("A;x\tB;y\nB;y\tC;z\n", ["A;x", "B;y", "C;z"]),
        ("a|x b 1\nc|y b 1\n", ["a|x", "b", "c|y"]),
        (
            "New York|Los Angeles|1\nLos Angeles|San Jose|1\n",
            ["New York", "Los Angeles", "San Jose"],
        ),
        ("Ulm|San Jose|1\nRom|San Jose|1\n", ["Ulm", "San Jose", "Rom"]),
        ("x|Lee, A\ny|Lee, A\n", ["x", "Lee, A", "y"]),
        ("Ann Lee,x\nBob Ray,x\n", ["Ann Lee", "x", "Bob Ray"]),
        ("Lee, A;Ray, B\nRay, B;Doe, C\n", ["Lee, A", "Ray, B", "Doe, C"]),
        ("node 1,node 2,1\nnode 2,node 3,1\n", ["node 1", "node 2", "node 3"]),
        ('"from" "to" "weight"\n"x, y" "b" 1\n"b" "z; w" 1\n', ["x, y", "b", "z; w"]),
        ('Source Target Span\na b "[1, 2]"\nb c "[3, 4]"\n', "abc"),
        ("(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n", ["(0, 0)", "(0, 1)", "(1, 1)"]),
        ("a;p,q;{}\np,q;c;{}\n", ["a", "p,q", "c"]),
        ('"from" "to" "weight"\n"3" "a" "b" 1\n"7" "b" "c" 1\n', "abc"),
        ("   1,   2,   1\n   2,   3,   1\n", [1, 2, 3]),
        ("a;b;{}\nb;c;{}\n", "abc"),
        ("1, 2, 1\n2, 3, 1\n", [1, 2, 3]),
        ("1 | 2\n2 | 3\n", [1, 2, 3]),
        ("1 2\t1\n2 3\t1\n", [1, 2, 3]),
        ("1\t\t2\t1\n2\t3\t1\n", [1, 2, 3]),
        ("a b 1,0\nc b 1,0\n", "abc"),
        ("PAR1\tb\nb\tc\n", ["PAR1", "b", "c"]),
        ("year,exporter,importer,weight\n2020,a,b,1\n2021,b,c,1\n", "abc"),
        ("year,exporter,importer\n2020,a,b\n2021,b,c\n", "abc"),
        ("when,who,whom\n2020-01-01,a,b\n2020-01-02,b,c\n", "abc"),
        ("2020-01-01 10:00,a,b\n2020-01-02 11:30,b,c\n", "abc"),
        ("caller,callee,start,end\na,b,09:00,09:05\nb,c,09:10,09:12\n", "abc"),
        ("start,end,road,county\na,b,x,y\nb,c,x,z\n", "abc"),
        (",0,1,2\n0,a,b,1\n1,b,c,1\n", "abc"),
        ("3\n1 2\n2 3\n", [1, 2, 3]),
        ("3 2\n1 2 1\n2 3 1\n", [1, 2, 3]),
        ("3 3 2\n2 1\n3 2\n", [1, 2, 3]),
        ("a pp b\nb pd c\n", "abc"),
        ("a\tbinds\tb\nb\tbinds\tc\n", "abc"),
    ],
)
def test_a_path_in_many_layouts(read, content, labels):
    assert read(content) == relabelled(PATH, labels)


@pytest.mark.parametrize(
    ("content", "advice", "options", "expected"),
    [
        ("a|x b\nc|y b\n", 'delimiter=" "', {"delimiter": " "}, {("a|x", "b"): 1, ("b", "c|y"): 1}),
        (
            "a|x b\nc|y b\n",
            r'delimiter="\|"',
            {"delimiter": "|"},
            {("a", "x b"): 1, ("c", "y b"): 1},
        ),
        (
            "layer,one,other,weight\nx,a,b,1\nx,b,c,1\n",
            "source='one', target='other'",
            {"source": "one", "target": "other"},
            PATH,
        ),
        (
            "Jahr,von,nach,weight\n2020,a,b,1\n2020,c,b,1\n",
            "source='von', target='nach'",
            {"source": "von", "target": "nach"},
            PATH,
        ),
        (
            "p,q,start,end\na,b,10,20\nb,c,15,30\n",
            "source='p', target='q'",
            {"source": "p", "target": "q", "weight": None},
            PATH,
        ),
        (
            "2020 a b\n2021 b c\n",
            "source=1, target=2 and weight=None",
            {"source": 1, "target": 2, "weight": None},
            PATH,
        ),
        (
            "p1 p2 fusion combined_score\na b 0 1\nb c 45 1\n",
            "weight='combined_score', weight='fusion'",
            {"weight": "combined_score"},
            PATH,
        ),
        ("source,target,2020\na,b,1\nb,c,1\n", "weight='2020'", {"weight": "2020"}, PATH),
        ("1 pp 2\n2 pp 3\n", 'format="sif"', {"format": "sif"}, NUMBERED),
        (
            "1 2 3\n2 3 4\n3 4 5\n",
            'format="edgelist"',
            {"format": "edgelist"},
            {(1, 2): 3, (2, 3): 4, (3, 4): 5},
        ),
        (
            ",5,3\n5,,1\n3,1,\n",
            "header=False",
            {"header": False},
            {(0, 1): 5, (0, 2): 3, (1, 2): 1},
        ),
        (",5,3\n5,,1\n3,1,\n", "header=True", {"header": True}, {(3, 5): 1}),
        ("0 5\n5 0\n", 'format="matrix"', {"format": "matrix"}, {(0, 1): 5}),
        (",a,b,c\na,0,1,0\nb,0,0,1\nc,0,1,0\n", "symmetrize=", {"symmetrize": "max"}, PATH),
        (
            "0 1 0 0\n0 0 1 0\n0 0 0 0\n0 0 0 0\n".replace("0 0 0 0", "0 2 0 0", 1),
            "symmetrize=",
            {"symmetrize": "sum"},
            {(0, 1): 1, (1, 2): 3},
        ),
    ],
)
def test_the_advice_gives_the_graph(read, content, advice, options, expected):
    with pytest.raises(ValueError, match=advice):
        read(content)
    assert read(content, **options) == expected


@pytest.mark.parametrize(
    ("content", "first", "rest", "is_edge"),
    [
        ("4 3\n0 1\n1 2\n2 3\n", {(3, 4): 1}, {(0, 1): 1} | NUMBERED, False),
        ("3 3 2\n2 1 1\n3 2 1\n", {(3, 3): 2}, NUMBERED, False),
        ("0,1,2\n5,6,0.5\n6,7,0.25\n", {(0, 1): 2}, {(5, 6): 0.5, (6, 7): 0.25}, False),
        ("0,1,2\n1,2,1\n2,3,1\n3,4,7\n", {(0, 1): 2}, NUMBERED | {(3, 4): 7}, True),
        ("3 2\n1 2\n1 3\n", {(2, 3): 1}, {(1, 2): 1, (1, 3): 1}, True),
    ],
)
def test_a_first_row_of_numbers(read, content, first, rest, is_edge):
    assert read(content, warns="header=") == (first | rest if is_edge else rest)
    assert read(content, header=True) == rest
    assert read(content, header=False) == first | rest


def test_counts_above_a_large_file(read):
    rows = "".join(f"{node} {node + 1}\n" for node in range(500))
    assert len(read(f"501 500\n{rows}", warns="counts")) == 500
    assert len(read(f"501 499\n{rows}")) == 501


def test_matrix_market_without_its_banner(read):
    assert read("3 3 2\n2 1\n3 2\n", "a.mtx") == NUMBERED
    with pytest.raises(ValueError, match=r"banner.*header=True"):
        read("3 3 9\n2 1 1\n3 2 1\n", "a.mtx")
    assert read("3 3 9\n2 1 1\n3 2 1\n", "a.mtx", header=True) == NUMBERED


def test_a_header_alone(read):
    assert read("from;to\n", warns="no edges") == {}


def test_a_line_over_the_limit(read, monkeypatch):
    with pytest.raises(ValueError, match="line 1 has more than the limit of 100,000 cells"):
        read("1 " * 200_000)
    monkeypatch.setattr(limits, "MAX_LINE_BYTES", 100)
    with pytest.raises(ValueError, match="line 2 is longer than the limit"):
        read("a,b\n" + "b," * 60)


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        (FRAME.to_csv(), "abcd"),
        (FRAME.to_csv(sep=";", decimal=","), "abcd"),
        (FRAME.to_csv(decimal=","), "abcd"),
        (FRAME.to_csv(sep=" ", index_label=False, quoting=2), "abcd"),
        (FRAME.to_csv(sep="\t", index=False), "abcd"),
        (FRAME.to_csv(header=False), "abcd"),
        (FRAME.to_string(), "abcd"),
        (FRAME[list("cadb")].to_csv(index_label="region"), "abcd"),
        (FRAME.replace(0, np.nan).to_csv(), "abcd"),
        (FRAME.where(np.tri(4, k=-1, dtype=bool)).to_csv(), "abcd"),
        (FRAME.mask(np.eye(4, dtype=bool)).to_csv(na_rep="NA"), "abcd"),
        ("Links by region,,,,\n\n" + FRAME.to_csv(), "abcd"),
        ("a b c d\na 0\nb 1.5 0\nc 0 3 0\nd 2 0 1 0\n", "abcd"),
        ("# a,b,c,d\n" + FRAME.to_csv(index=False, header=False), "abcd"),
        (FRAME.mask(np.eye(4, dtype=bool)).to_csv(index=False, header=False), range(4)),
        ("4\n" + FRAME.to_csv(sep=" ", index=False, header=False), range(4)),
        (FRAME.to_csv(sep=" ", decimal=",", index=False, header=False), range(4)),
        (pd.DataFrame(SQUARE).to_csv(), range(4)),
        (pd.DataFrame(SQUARE).to_csv(index=False), range(4)),
        (pd.DataFrame(SQUARE, columns=list("abcd")).to_csv(), "abcd"),
        (pd.DataFrame(SQUARE, [9, 5, 7, 1], [9, 5, 7, 1]).to_csv(), [9, 5, 7, 1]),
        (pd.DataFrame(SQUARE, [1, 2, 3, 4], ["V1", "V2", "V3", "V4"]).to_csv(), [1, 2, 3, 4]),
        (
            pd.DataFrame(SQUARE, ["a b", "1", "c", "d"], ["a.b", "X1", "c", "d"]).to_csv(),
            ["a b", "1", "c", "d"],
        ),
        (pd.DataFrame(SQUARE, columns=list("uvwx")).to_csv(index=False), "uvwx"),
    ],
)
def test_dense_matrices(read, content, labels):
    assert read(content) == relabelled(RING, labels)


def test_round_off_is_no_direction(read):
    found = read("1,0.30000000000000004,0.5\n0.3,1,1e-17\n0.5,0,1\n")
    assert (found[0, 1], found[0, 2], found[1, 1]) == pytest.approx((0.3, 0.5, 1))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FRAME[:3].to_csv(), "not square"),
        (FRAME.to_csv().replace("3.0,0.0\n", "3.0\n"), "differ in length"),
        (FRAME.to_csv().replace("b,1.5", "b,x"), "line 3 has the weight 'x'"),
        (FRAME.to_csv().replace("1.5", "-1.5"), "negative weight"),
        (FRAME.to_csv().replace("1.5", "NA"), "NaN weight"),
        (pd.DataFrame(SQUARE, list("abca"), list("abca")).to_csv(), "two rows have the label 'a'"),
        (pd.DataFrame(np.triu(SQUARE), list("abcd"), list("pqrs")).to_csv(), "same nodes"),
        (pd.DataFrame(np.diag(SQUARE.sum(1)) - SQUARE).to_csv(), "Laplacian"),
        ("0.5,0.1,0.2,0.7\n0.3,0.9,0.4,0.2\n", "not square"),
        ("0.5,0.1,0.2,0.7\n" + "0.3,0.9,0.4,0.2\n" * 4, "not square"),
        ("(0, 0) (0, 1)\n(0, 1) (1, 1)\n", "within brackets"),
    ],
)
def test_what_no_reading_explains(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


def test_arrays(read):
    assert read(npy(SQUARE.astype(np.float32)), "no name") == relabelled(RING, range(4))
    assert read(npy([[1, 2], [2, 3], [3, 2]]), "a.npy", warns="both directions") == NUMBERED
    assert read(npy([[1, 2], [2, 3]]), "a.npy", format="edgelist") == NUMBERED
    for array, message in [
        (np.ones((2, 2, 2)), "shape"),
        (np.eye(2, dtype=object), "pickled"),
        (np.eye(2) * 1j, "real numbers"),
        (np.array([[0, 1], [2, 0]]), "symmetrize="),
    ]:
        with pytest.raises(ValueError, match=message):
            read(npy(array), "a.npy")
    with pytest.raises(ValueError, match="claims"):
        read(npy(SQUARE).replace(b"(4, 4), }        ", b"(99999, 99999), }"), "a.npy")


def test_sif(tmp_path):
    (path := tmp_path / "a.sif").write_text("a b\tpp\tc\td\nc\tpp\ta b\nc\tpd\ta b\nalone\n")
    graph = read_graph(path)
    assert (weights_of(graph), len(graph)) == ({("a b", "c"): 2, ("a b", "d"): 1}, 4)
    with pytest.warns(UserWarning, match="no weights"):
        write_graph(graph, path)
    assert nx.utils.edges_equal(read_graph(path).edges, graph.edges)
    assert "alone" in read_graph(path)


def test_workbooks(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "a.xlsx") as book:
        FRAME.to_excel(book, sheet_name="matrix", startrow=2, startcol=1)
        edges = pd.DataFrame({"From": ["007", "#x"], "To": ["#x", "NA"], "Weight": [0.5, 2]})
        edges.to_excel(book, sheet_name="edges")
    with pytest.raises(ValueError, match="variable="):
        read_graph(path)
    assert weights_of(read_graph(path, variable="matrix")) == RING
    assert weights_of(read_graph(path, variable="edges")) == {("#x", "007"): 0.5, ("#x", "NA"): 2}


def weighted(labels):
    graph = nx.Graph()
    graph.add_nodes_from(labels)
    graph.add_weighted_edges_from((*ends, x) for ends, x in relabelled(RING, labels).items())
    return graph


@pytest.mark.parametrize("labels", [["=1+1", "007", "x, y", "#z"], range(4), [7, 3, 5, 1]])
@pytest.mark.parametrize("suffix", ["csv", "tsv", "txt", "xlsx"])
@pytest.mark.parametrize("shape", ["matrix", None])
def test_written_tables_come_back(tmp_path, shape, suffix, labels):
    path = tmp_path / f"a.{suffix}"
    write_graph(weighted(labels), path, format=shape, apostrophes=False)
    assert weights_of(read_graph(path)) == relabelled(RING, labels)


def test_other_programs_read_our_tables(tmp_path):
    igraph = pytest.importorskip("igraph")

    def of_igraph(graph):
        names = graph.vs["name"] if graph.is_named() else range(graph.vcount())
        return {tuple(sorted(names[at] for at in e.tuple)): e["weight"] for e in graph.es}

    graph = weighted(labels := ["007", "=1", "x,y", "é"])
    write_graph(graph, path := tmp_path / "a.ncol")
    for found in of_igraph(igraph.Graph.Read_Ncol(str(path))), weights_of(read_graph(path)):
        assert found == relabelled(RING, labels)
    for suffix, delimiter in ("csv", ","), ("tsv", "\t"):
        write_graph(graph, path := tmp_path / f"a.{suffix}", apostrophes=False)
        found = igraph.Graph.DataFrame(pd.read_csv(path, sep=delimiter), use_vids=False)
        assert of_igraph(found) == relabelled(RING, labels)
    write_graph(weighted(range(4)), path := tmp_path / "a.txt", format="matrix")
    found = igraph.Graph.Read_Adjacency(str(path), attribute="weight")
    assert of_igraph(found) == relabelled(RING, range(4))
    write_graph(weighted("abcd"), path := tmp_path / "a.csv", format="matrix")
    assert pd.read_csv(path, index_col=0).equals(FRAME)
    write_graph(weighted(range(4)), path := tmp_path / "a.npy")
    assert (np.load(path) == SQUARE).all()
    with pytest.raises(ValueError, match="NCOL cannot hold the label 'a b'"):
        write_graph(nx.path_graph(["a b", "c"]), tmp_path / "a.ncol")


def test_apostrophes_are_announced_once_and_can_be_left_out(tmp_path, recwarn):
    graph, path = nx.path_graph(["007", "SEPT2", "x"]), tmp_path / "a.csv"
    write_graph(graph, path)
    assert ["apostrophes=False" in str(each.message) for each in recwarn] == [True]
    write_graph(graph, path, apostrophes=False)
    assert (len(recwarn), path.read_text().split()[1]) == (1, "007,SEPT2,1.0")
