"""Edge lists as people save them give the graph of a clean one, or say what is wrong."""

import bz2
import gzip

import networkx as nx
import numpy as np
import pytest

from sparsify import read_graph, read_incidence
from sparsify._io.tables import plain_rows, rows, text_columns

CLEAN = "source,target,weight\nZoë Ray,José,0.5\nJosé,NA,1234.25\nNA,007,2\n"
NAMED = {("José", "Zoë Ray"): 0.5, ("José", "NA"): 1234.25, ("007", "NA"): 2}
NUMBERED = {(1, 2): 0.5, (2, 30): 7}
UNWEIGHTED = {(1, 2): 1, (2, 30): 1}


def weights_of(graph):
    return {tuple(sorted((u, v))): weight for u, v, weight in graph.edges(data="weight")}


@pytest.fixture(params=[0, 10**9], ids=["pyarrow", "one by one"])
def read(request, tmp_path, monkeypatch):
    monkeypatch.setattr(rows, "SAMPLED_BYTES", request.param)

    def read(content, name="edges.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return weights_of(read_graph(tmp_path / name, **options))

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(each) for each in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", "\n\n", "\n,,\n", ",\n")),
        *(CLEAN.replace(",", delimiter) for delimiter in ("\t", ";", "|", " , ")),
        gzip.compress(CLEAN.encode(), mtime=0),
        bz2.compress(CLEAN.encode("utf-16")),
        CLEAN.strip() + "\x1a",
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
        CLEAN.replace("1234.25", '"1,234.25"'),
        CLEAN.replace("1234.25", '"1234,25"').replace("0.5", '"0,5"'),
        "Friends, as of 2024, by month\nSecond title,,\n\n" + CLEAN,
        "# made by hand\n" + CLEAN.replace("NA,007", "# a remark, with commas, too\nNA,007"),
        CLEAN.replace("NA,007", "\ufeffsource,target,weight\nNA,007"),
        CLEAN.replace("source,target,weight\n", ""),
        CLEAN.replace("source,target,weight", "Person A,Person B,Weight"),
        'WEIGHT,Type,Target,Source\n0.5,x,"Zoë Ray",José\n1234.25,x,José,NA\n2,,NA,"007"\n',
        ",from,to,weight\n0,Zoë Ray,José,0.5\n1,José,NA,1234.25\n2,NA,007,2\n",
        '"Zoë Ray"  José 0.5\n José\tNA 1234.25 # heavy\nNA 007 2\n',
        CLEAN + "007,NA,2\n",
        CLEAN.replace("NA,007,2", "NA,007,1.5\nNA,007,0.5"),
    ],
)
def test_the_same_graph_however_it_was_saved(read, content):
    assert read(content) == NAMED


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1 2 0.5\n2 30 7\n", NUMBERED),
        ("1  2\t 0.5 \n\n 2 30 7", NUMBERED),
        ("1 2 0,5\n2 30 7\n", NUMBERED),
        ("1;2;0,5\n2;30;7\n", NUMBERED),
        ("My graph of 3 nodes\n1 2 0.5\n2 30 7\n", NUMBERED),
        ("a b weight\n1 2 0.5\n2 30 7\n", NUMBERED),
        ('"u" "v" "w"\n"1" 1 2 0.5\n"2" 2 30 7\n', NUMBERED),
        ("# weight source target\n0.5 1 2\n7 2 30\n", NUMBERED),
        ("% sym posweighted\n% 2 30 30\n1 2 0.5 1234567890\n2 30 7 1234567891\n", NUMBERED),
        ("1 2 {'weight': 0.5, 'colour': 'red'}\n2 30 {'weight': np.float64(7.0)}\n", NUMBERED),
        ("1.0,2.0,0.5\n2.0,30.0,7.0\n", NUMBERED),
        ("1.000000000e+00 2.000000000e+00\n2.000000000e+00 3.000000000e+01\n", UNWEIGHTED),
        ("# FromNodeId\tToNodeId\n1\t2\n2\t1\n2\t30\n30\t2\n", UNWEIGHTED),
        ("id_1,id_2\n1,2\n2,30\n", UNWEIGHTED),
        ("7,007\n007,1e5\n", {("007", "7"): 1, ("007", "1e5"): 1}),
        ("007,1\n1,2\n", {("007", "1"): 1, ("1", "2"): 1}),
        ("1,+1\n1,0x1\n", {("+1", "1"): 1, ("0x1", "1"): 1}),
        (f"-5,{2**40}\n-5,{2**70}\n", {(-5, 2**40): 1, (-5, 2**70): 1}),
        ("u,v\nv,w\nw,u\n", {("u", "v"): 1, ("v", "w"): 1, ("u", "w"): 1}),
        ("% bip unweighted\n1 1\n", {("left 1", "right 1"): 1}),
        ("source,target\n", {}),
    ],
)
def test_layouts(read, content, expected):
    assert read(content, "edges.txt") == expected


@pytest.mark.parametrize(
    ("content", "option", "choice", "expected"),
    [
        ("1,2,3\n2,1,5\n2,3,4\n", "symmetrize", "sum", {(1, 2): 8, (2, 3): 4}),
        ("1,2,3\n2,1,5\n2,3,4\n", "symmetrize", "max", {(1, 2): 5, (2, 3): 4}),
        ("1,2,3\n2,1,5\n2,3,4\n3,3,4\n", "symmetrize", "mean", {(1, 2): 4, (2, 3): 2, (3, 3): 4}),
        ("1 2 1700000000\n2 30 1700000900\n", "weight", None, UNWEIGHTED),
        ("1 2 1700000000\n2 3 1700000900\n", "weight", 2, {(1, 2): 17e8, (2, 3): 17e8 + 900}),
        ("1,2,2024-01-05\n2,30,2024-01-06\n", "weight", None, UNWEIGHTED),
        ("".join(f"1 2 {20 * t}\n" for t in range(30)), "weight", None, {(1, 2): 30}),
        ("source,target,Count\n1,2,0.5\n2,30,7\n", "weight", "count", NUMBERED),
        ("1 2 9 0.5\n2 30 9 7\n", "weight", 3, NUMBERED),
        ("1 2 {'cost': 0.5}\n2 30 {'cost': 7}\n", "weight", "cost", NUMBERED),
        ("1\t2\t1,500\n2\t3\t7\n", "decimal", ",", {(1, 2): 1.5, (2, 3): 7}),
        ("1\t2\t1,500\n2\t3\t7\n", "decimal", ".", {(1, 2): 1500, (2, 3): 7}),
        ("a,#b\n#b,#c\n", "comments", "", {("#b", "a"): 1, ("#b", "#c"): 1}),
        ("a,b\n#b,c\n", "comments", "#", {("a", "b"): 1}),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(
    read, content, option, choice, expected
):
    with pytest.raises(ValueError, match=f"{option}="):
        read(content)
    assert read(content, **{option: choice}) == expected


def test_a_node_alone_is_no_title(read):
    with pytest.raises(ValueError, match="line 1 should have 2 fields"):
        read("b\nb,c\nc,d\n")


def test_a_log_that_begins_with_the_time(read):
    log = "1700000000 1 2\n1700000020 2 30\n1700000040 30 1\n"
    with pytest.raises(ValueError, match="source=1, target=2 and weight=None"):
        read(log)
    assert read(log, source=1, target=2, weight=None) == UNWEIGHTED | {(1, 30): 1}


@pytest.mark.parametrize(
    ("content", "message", "expected"),
    [
        (CLEAN.encode("cp1252"), "Windows-1252.*encoding=", NAMED),
        (b"# \x96\n" + CLEAN.encode(), "line 1 is not UTF-8", NAMED),
        ("# Directed graph\n1 2\n2 1\n2 30\n", "1 edges run one way.*symmetrize=", UNWEIGHTED),
        ("a b,c\nc,a\u00a0b\n", "look alike", {("a b", "c"): 1, ("a\u00a0b", "c"): 1}),
        ("1,2\n3,4\n#N/A,1\n", "'#N/A'", {("1", "2"): 1, ("3", "4"): 1, ("#N/A", "1"): 1}),
        ("cat,dog\n" + "a,b\n" * 30, "header=True", {("cat", "dog"): 1, ("a", "b"): 30}),
    ],
)
def test_a_guess_comes_with_a_warning(read, content, message, expected):
    with pytest.warns(UserWarning, match=message) as caught:
        assert read(content) == expected
    assert caught[0].filename == __file__


def test_options_that_override_the_guesses(read):
    assert read("Юг,Ёж\n".encode("cp1251"), encoding="cp1251") == {("Ёж", "Юг"): 1}
    assert read("cat,dog\na,b\n", header=True) == {("a", "b"): 1}
    assert read("from,to\n", header=False) == {("from", "to"): 1}
    assert read("a,b:c\n", delimiter=":") == {("a,b", "c"): 1}
    assert read("x,A,B\nq,1,2\nr,2,30\n", source="a", target="B") == UNWEIGHTED


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "bad",
    ["5", "5,6", "5,6,7,8", "5,,7", "5,6,", "5,6,x", "5,6,-1", "5,6,nan", "5,6,1_0", '"5,6,7'],
)
def test_a_malformed_line_is_reported_with_its_number(read, bad, ending):
    lines = ["# remark", "source,target,weight", "1,2,3", "", "2,3,4", bad, "3,4,5", ""]
    with pytest.raises(ValueError, match=r"edges\.csv: .*line 6\b"):
        read(ending.join(lines))


@pytest.mark.parametrize("bad", ["5", "5 6 7 8", "5 6 x"])
@pytest.mark.parametrize("position", [0, 300])
def test_a_malformed_line_among_spaces(read, bad, position):
    lines = [f"{node} {node + 1} 2" for node in range(300)]
    lines.insert(position, bad)
    with pytest.raises(ValueError, match=rf"line {position + 1}\b"):
        read("\n".join(lines))


def test_labels_with_one_hash_stay_apart(read, monkeypatch):
    monkeypatch.setattr(text_columns, "hash_texts", lambda offsets, data, out: out.fill(7))
    assert read("from,to\na,b\nb,c\n") == {("a", "b"): 1, ("b", "c"): 1}


def test_a_column_of_empty_labels(read):
    with pytest.raises(ValueError, match="line 2"):
        read("source,target,weight\na,,1\nb,,2\n")


@pytest.mark.parametrize("prefix", ["", "node "])
@pytest.mark.parametrize("block", [1_000, 2**22])
def test_a_large_file_against_networkx(tmp_path, monkeypatch, prefix, block):
    monkeypatch.setattr(plain_rows, "BYTES_AT_ONCE", block)
    monkeypatch.setattr("sparsify._graph.edge_arrays._BLOCK_EDGES", block)
    rng, expected = np.random.default_rng(0), nx.Graph()
    ends, weights = np.sort(rng.integers(400, size=(20_000, 2)) * 3).tolist(), rng.random(20_000)
    lines = []
    for (a, b), weight in zip(ends, weights.tolist(), strict=True):
        a, b = (f"{prefix}{end}" if prefix else end for end in (a, b))
        expected.add_edge(a, b, weight=weight + expected.get_edge_data(a, b, {}).get("weight", 0))
        lines.append(f"{a},{b},{weight!r}\n")
    lines.insert(5_000, "\n" * 3_000)  # Whole blocks without a row.
    (path := tmp_path / "large.csv").write_text("".join(lines))
    assert path.stat().st_size > rows.SAMPLED_BYTES
    graph = read_incidence(path)
    assert list(graph.labels) == (list(expected) if prefix else sorted(expected))
    assert weights_of(graph.to_networkx()) == weights_of(expected)


@pytest.mark.parametrize("first", ["0 1", "source target", "30001 30000"])
def test_a_large_list_is_read_once_and_not_line_by_line(tmp_path, monkeypatch, recwarn, first):
    calls, read_plain = [], rows.read_plain
    monkeypatch.setattr(rows, "read_plain", lambda *given: calls.append(1) or read_plain(*given))
    lines = [first, *(f"{node} {node + 1}" for node in range(30_000))]
    (path := tmp_path / "large.txt").write_text("\n".join(lines))
    one_by_one = rows.Rows._one_by_one
    monkeypatch.setattr(
        rows.Rows, "_one_by_one", lambda own: one_by_one(own) if len(own._data) < 9999 else None
    )
    assert (read_incidence(path).n_edges, calls) == (30_000, [1])


def test_the_direct_route_builds_no_networkx_graph(tmp_path, monkeypatch):
    (path := tmp_path / "edges.csv").write_text(CLEAN, "utf-8")
    monkeypatch.setattr(nx.Graph, "__init__", None)
    assert read_incidence(path).weights.tolist() == [0.5, 1234.25, 2]
