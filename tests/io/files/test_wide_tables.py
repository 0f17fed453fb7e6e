"""Tables with more columns than edges need, tables of resistances, and lists of nodes."""

import json
import re
import shlex
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sparsify import Incidence, Projection, read_graph, read_incidence, sparsify, write_graph
from sparsify._cli import main

RING = [(1, 2), (3, 4), (2, 3), (4, 1), (1, 3)]
PARALLEL = "from,to,weight\n1,2,10\n2,1,10\n2,3,20\n"
BRANCHES = "fbus,tbus,x\n1,2,0.2\n1,2,0.2\n2,3,0.4\n3,4,1\n"


def weights_of(graph):
    return {tuple(sorted((a, b))): weight for a, b, weight in graph.edges(data="weight")}


def unweighted(pairs):
    return {tuple(sorted(pair)): 1 for pair in pairs}


def table(header, row, pairs=RING):
    rows = [row.format(i=i, a=a, b=b, group=i % 2) for i, (a, b) in enumerate(pairs, 1)]
    return "\n".join([header, *rows]).lstrip() + "\n"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["text", "parquet", "frame"])
def read(request):
    def read(text, **options):
        Path("in.csv").write_text(text)
        if request.param == "text":
            return weights_of(read_graph("in.csv", **options))
        frame = pd.read_csv("in.csv")
        if request.param == "frame":
            return weights_of(Incidence.from_pandas(frame, **options).to_networkx())
        frame.to_parquet("in.parquet")
        return weights_of(read_graph("in.parquet", **options))

    return read


@pytest.fixture
def run(capsys):
    """The weights or None, and all that was printed."""

    def run(text, flags=""):
        Path("in.csv").write_text(text)
        status = main(["run", "in.csv", *shlex.split(flags), "--keep", "1", "-o", "out.csv"])
        said = "".join(capsys.readouterr())
        return (weights_of(read_graph("out.csv")) if status == 0 else None), said

    return run


@pytest.mark.parametrize(
    "names",
    [
        *("From Bus,To Bus", "bus0,bus1", "F_BUS,T_BUS", "fbus,tbus", "init_node,term_node"),
        *("From Number,To Number", "nodeA,nodeB", "gene1,gene2", "from_stop_id,to_stop_id"),
    ],
)
@pytest.mark.parametrize("key", ["{i}", "L{i}", "all"])
def test_paired_names_are_the_ends(read, names, key):
    assert read(table(f"name,{names}", key + ",{a},{b}")) == unweighted(RING)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("line,here,there", "L{i},{a},{b}"),
        ("line,here,there", "{i},{a},{b}"),
        ("line,here,there", "10{i},{a},{b}"),
        ("grid,here,there", "north,{a},{b}"),
        ("grid,here,there", "1,{a},{b}"),
        ("here,grid,there", "{a},7,{b}"),
        ("owner,code,here,there", "firm{group},7{group},{a},{b}"),
        ("here,called,there", "{a},town{a},{b}"),
    ],
)
def test_a_key_a_constant_or_a_second_name_is_no_end(read, header, row):
    text = table(header, row)
    with pytest.raises(ValueError, match="source= and target=") as caught:
        read(text, weight=None)
    assert "as in" not in str(caught.value) or "source='here', target='there'" in str(caught.value)
    assert read(text, source="here", target="there", weight=None) == unweighted(RING)


@pytest.mark.parametrize(
    ("row", "flags"),
    [
        ("E {a} {b} 1", "--weight 3"),
        ("e {a} {b}", ""),
        ("L{i},{a},{b}", ""),
        ("A{group},2{group},{a},{b},0", "--weight none"),
    ],
)
def test_without_a_header_the_advice_gives_the_right_graph(run, row, flags):
    weights, said = run(table("", row), flags)
    assert weights is None
    advice = re.search(r"as in (.*)", said)[1].replace(",", "").replace(" and", "")
    assert run(table("", row), f"{flags} {advice}")[0] == unweighted(RING)


@settings(max_examples=25)
@given(st.integers(0, 2**32 - 1), st.sampled_from(["{i}", "L{i}", "7", "x"]))
def test_no_leading_key_or_constant_is_ever_taken(seed, key):
    pairs = list(nx.gnm_random_graph(150, 400, seed=seed).edges)
    Path("any.csv").write_text(table("", key + ",{a},{b},0.5", pairs))
    with pytest.raises(ValueError, match="source= and target="):
        read_graph("any.csv", weight=3)


def test_trees_hubs_and_sparse_graphs_with_further_columns_are_read(read):
    tree = [(child, child // 2) for child in range(2, 60)]
    hub_first = [(0, leaf) for leaf in range(1, 300)] + RING
    scattered = [(a, a + 1000) for a in range(300)] + [(a, a + 1001) for a in range(300)]
    for pairs in tree, hub_first, scattered:
        assert read(table("p,q,kind", "{a},{b},kind{group}", pairs)) == unweighted(pairs)


def test_paired_values_after_the_ends_are_not_taken(read):
    text = table("city,neighbour,size1,size2", "c{a},c{b},{a}00,{b}00")
    assert read(text, weight=None) == unweighted((f"c{a}", f"c{b}") for a, b in RING)


def test_a_dask_frame_is_checked_too():
    frames = pytest.importorskip("dask.dataframe")
    from sparsify.distributed import sparsify_edges

    frame = pd.DataFrame([(f"L{i}", a, b) for i, (a, b) in enumerate(RING)], columns=list("kpq"))
    with pytest.raises(ValueError, match="source='p', target='q'"):
        sparsify_edges(frames.from_pandas(frame, npartitions=1), weight=None)
    frame = pd.DataFrame({"source": [1, 2, 2], "target": [2, 1, 3]})
    with pytest.warns(UserWarning, match='only some edges.*symmetrize="sum"'):
        sparsify_edges(frames.from_pandas(frame, npartitions=2))


def test_a_key_is_not_what_the_nodes_of_a_projection_share(run):
    text = "row,shopper,article\n1,4,8\n2,5,8\n3,6,8\n"
    assert "--target 'article'" in run(text, "--project shopper --weight none")[1]
    triangle = unweighted([(4, 5), (4, 6), (5, 6)])
    assert run(text, "--project shopper --weight none --target article")[0] == triangle
    with pytest.raises(ValueError, match="target='article'"):
        Projection(pd.read_csv("in.csv"), source="shopper", weight=None)


def test_the_summary_names_the_columns(run):
    said = run(table("UID,From Bus,To Bus,weight", "A{i},{a},{b},5"), "--json")[1]
    assert json.loads(said.splitlines()[0])["columns"] == ["From Bus", "To Bus", "weight"]
    assert re.search("columns +0, 1\n", run("a b\nb c\n")[1])


def test_an_empty_last_column_keeps_the_header(read):
    assert read("a,b,year,note\nx,y,1999,\ny,z,2004,\n") == unweighted(["xy", "yz"])
    assert read("p,q,x,note,more\na,b,0.5,,\nb,c,2,,\n", weight="x") == {
        ("a", "b"): 0.5,
        ("b", "c"): 2,
    }


def test_a_label_may_hold_a_line_break(run):
    weights, _ = run('name,x\n"Ash\nFarm",1\nOak,2\n', "--kernel rbf --gamma 1")
    assert weights == pytest.approx({("Ash\nFarm", "Oak"): np.exp(-1)})
    links = 'user,item\nAnna,"Green\nTea"\nBo,"Green\nTea"\nBo,Milk\nCy,Milk\n'
    assert run(links, "--project user")[0] == unweighted([("Anna", "Bo"), ("Bo", "Cy")])
    assert run(',"a\nb",c\n"a\nb",0,2\nc,2,0\n')[0] == {("a\nb", "c"): 2}


def test_resistances_are_inverted_before_parallel_rows_add_up(read):
    with pytest.raises(ValueError, match=r"weight='x' invert_weight=True.*conductance"):
        read(BRANCHES)
    expected = {(1, 2): 10, (2, 3): 2.5, (3, 4): 1}
    assert read(BRANCHES, weight="x", invert_weight=True) == pytest.approx(expected)


@pytest.mark.parametrize(("value", "cure"), [("0", "merge its two nodes"), ("-1", "in series")])
def test_a_resistance_must_be_positive(read, value, cure):
    with pytest.raises(ValueError, match=cure):
        read(f"from,to,x\n1,2,{value}\n", weight="x", invert_weight=True)
    with pytest.raises(ValueError, match="needs a column of resistances"):
        read("from,to\n1,2\n", invert_weight=True)


@pytest.mark.parametrize("name", ["a.graphml", "a.mtx", "a.npy", "a.csv", "a.net"])
def test_any_format_may_hold_resistances(name):
    graph = nx.Graph([(0, 1, {"weight": 4}), (1, 2, {"weight": 0.5})])
    graph.add_node(3)
    write_graph(graph, name)
    assert sorted(read_incidence(name, invert_weight=True).weights) == [0.25, 2]


def test_the_same_table_holds_resistances_again(run):
    Path("in.csv").write_text(BRANCHES)
    flags = "run in.csv --weight x --invert-weight --keep 1 --same-table -o same.csv"
    assert main(flags.split()) == 0
    np.testing.assert_allclose(pd.read_csv("same.csv"), pd.read_csv("in.csv"))


@pytest.mark.parametrize(
    "text",
    [
        *("1\n3\n", "bus\n1\n3\n", "generators\n1\n3\n", "1.0\n3.0\n", "1\n1\n3\n", "1, 3\n"),
        *("1.000000e+00\n3.000000e+00\n", "[1, 3]", '"x"\n"1"\n"3"\n', ",0\n0,1\n1,3\n"),
        "GEN UID,Bus ID,Gen ID,MW\nA,1,1,2\nB,1,2,4\nC,3,1,2\n",
        "Units\nname;bus;p\ncoal;1;0,5\nwind;3;7,5\n",
        "1 coal\n3 wind\n",
    ],
)
def test_lists_of_nodes(run, text):
    Path("nodes.txt").write_text(text)
    weights, _ = run(BRANCHES, "--weight x --invert-weight --kron nodes.txt")
    assert weights == pytest.approx({(1, 3): 2})


def test_a_list_whose_column_is_unclear(run):
    Path("nodes.txt").write_text("unit,site\n1,3\n2,1\n")
    assert "header node" in run(PARALLEL, "--kron nodes.txt --symmetrize sum")[1]
    Path("nodes.txt").write_text("unit,node\n1,3\n2,1\n")
    assert run(PARALLEL, "--kron nodes.txt --symmetrize sum")[0] == pytest.approx({(1, 3): 10})


def test_unknown_nodes_are_counted_and_may_be_skipped(run):
    Path("nodes.txt").write_text("1\n8\n3\n9\n")
    flags = "--kron nodes.txt --symmetrize sum"
    assert re.search("lacks 2 .*: 8, 9;.*--skip-unknown", run(PARALLEL, flags)[1])
    assert run(PARALLEL, f"{flags} --skip-unknown")[0] == pytest.approx({(1, 3): 10})


def test_partly_mirrored_rows_get_a_warning(read):
    with pytest.warns(UserWarning, match='only some edges.*symmetrize="sum"'):
        assert read(PARALLEL) == {(1, 2): 10, (2, 3): 20}
    assert read(PARALLEL, symmetrize="sum") == {(1, 2): 20, (2, 3): 20}
    with pytest.warns(UserWarning, match="only some edges.*Incidence.from_edge_index"):
        sparsify((np.array([[0, 1, 1], [1, 0, 2]]), None))


def test_parquet_keeps_the_order_of_the_nodes():
    graph = nx.Graph()
    graph.add_nodes_from([7, 2, 9, 4])
    graph.add_edges_from([(2, 9), (9, 7)])
    write_graph(graph, "written.parquet")
    sparsify(graph, output="frame").to_parquet("frame.parquet")
    for name in "written.parquet", "frame.parquet":
        assert list(read_graph(name)) == [7, 2, 9, 4]
        assert list(Incidence.from_pandas(pd.read_parquet(name)).labels) == [7, 2, 9, 4]


def test_a_row_of_totals_gets_a_warning(run):
    text = "line,from,to,weight\nA,1,2,5\nB,2,3,5\n"
    assert "line 4 was read as an edge, but looks like" in run(text + "Total,30,50,10\n")[1]
    assert "totals" not in run(text + "Total,1,3,10\n")[1]
