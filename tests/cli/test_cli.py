import io
import json
import re
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from sparsify import read_graph
from sparsify._cli import main

from .. import oracle

SAMPLES = Path(__file__).parents[2] / "datasets"
DUMBBELL = SAMPLES / "dumbbell.csv"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            status = main(list(map(str, arguments)))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def test_run_then_compare(run):
    status, out, err = run(
        "run", DUMBBELL, "-o", "h.csv.gz", "--epsilon", 0.4, "--seed", 0, "--json"
    )
    graph, sample = read_graph(DUMBBELL), read_graph("h.csv.gz")
    true = oracle.epsilon(graph, nx.to_numpy_array(sample, nodelist=graph))
    assert (status, err) == (0, "")
    assert true <= 0.4
    for summary in map(json.loads, (out, run("compare", DUMBBELL, "h.csv.gz", "--json")[1])):
        assert (summary["edges_before"], summary["edges_after"]) == (871, len(sample.edges))
        assert summary["epsilon"] == pytest.approx(true, abs=0.01)


def test_run_keeps_attributes_and_draws(run):
    flags = "--edges 100 --method direct --sampling optimized --plot p.png -o h.gexf".split()  # noqa: SIM905
    assert "edges after       100" in run("run", SAMPLES / "points.graphml", *flags)[1]
    assert read_graph("h.gexf").nodes[0]["x"] == 0.637
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


def test_compare_with_a_graph_that_lost_a_node(run):
    Path("g.txt").write_text("a b\nb c\n")
    Path("h.txt").write_text("a b\n")
    summary = json.loads(run("compare", "g.txt", "h.txt", "--json")[1])
    assert (summary["lower"], summary["condition_number"]) == (0, None)


def test_resistance(run):
    table = pd.read_csv(io.StringIO(run("resistance", DUMBBELL, "--rtol", 0)[1]))
    assert table.resistance.sum() == pytest.approx(59)
    assert run("resistance", DUMBBELL, "--pair", "left0", "right9", "-o", "r.csv")[:2] == (0, "")
    assert pd.read_csv("r.csv").resistance.tolist() == pytest.approx([1 + 4 / 30])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run absent.csv -o h.csv", "absent.csv: No such file"),
        ("run g.csv -o h.csv", "unequal weights.*pass --symmetrize"),
        ("run g.csv -o g.csv --symmetrize sum", "is the input"),
        ("run g.csv -o absent/h.csv", "does not exist"),
        ("run g.csv -o h.doc", "does not tell the format"),
        ("run g.csv -o h.csv --plot p.doc", "plot's ending"),
        ("run g.csv -o h.csv --epsilon 2", "between 0 and 1"),
        ("run g.csv -o h.csv --epsilon 0.5 --keep 0.1", "not allowed with"),
        ("run g.csv -o h.csv --method best", "method must be"),
        ("run g.csv -o h.csv --weight none --edges 0", "pass --edges 1 or more"),
        ("run g.csv -o h.csv --header maybe", "'true' or 'false'"),
        ("run g.csv -o .", "is a folder"),
        ("run *.parquet -o h.csv", "matches no file"),
        ("run g.csv -o h.gml --symmetrize sum --same-table", "keeps the input.s format"),
        ("run g.csv -o h.gml --output-format matrix", "cannot hold a dense matrix"),
        ("resistance g.csv --weight none --pair a z", "'z' is not a node"),
        ("", "required"),
    ],
)
def test_a_mistake_gives_one_line(run, arguments, message):
    Path("g.csv").write_text("a,b,1\nb,a,2\n")
    status, out, err = run(*arguments.split())
    assert (status != 0, out, err.count("\n")) == (True, "", 1)
    assert re.search(message, err)
    assert [path.name for path in Path().iterdir()] == ["g.csv"]


def test_a_warning_gives_one_line(run):
    status, _, err = run("run", DUMBBELL, "-o", "h.mtx", "--keep", 0.5)
    assert (status, err.count("\n")) == (0, 1)
    assert err.startswith("sparsify: warning: this format has no labels")


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "sparsify", "run", "--help"]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--epsilon" in finished.stdout
    assert not re.search("numpy|scipy|networkx|numba", finished.stderr)


def test_demo(run):
    status, out, _ = run("demo")
    report = dict(re.findall(r"^(\w[\w ]+?)  +([\d,.]+)", out, re.MULTILINE))
    assert (status, report["edges before"]) == (0, "1,613,706")
    assert 1796 < int(report["edges after"].replace(",", "")) <= 15_200
    assert 0.4 < float(report["measured error"]) <= 0.5
    assert "time" in report


def test_demo_without_scikit_learn(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn", None)
    status, out, _ = run("demo")
    assert (status, "random points" in out, "measured error  0.4" in out) == (0, True, True)


def test_a_missing_extra_is_named(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert "pip install matplotlib" in run("run", DUMBBELL, "-o", "h.csv", "--plot", "p.png")[2]


def ring_of_cliques():
    graph = nx.ring_of_cliques(2, 7)
    return [(f"n{a}", f"n{b}", 1 + (a + b) % 4 / 2) for a, b in graph.edges]


def as_table(template, head=""):
    rows = (
        template.format(a=a, b=b, x=x, y=str(x).replace(".", ",")) for a, b, x in ring_of_cliques()
    )
    return head + "".join(rows)


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (as_table('{a};{b};"r;{a}";{y}\r\n', "\ufeffRoads\r\nFrom;To;Kind;Weight\r\n"), ""),
        (
            as_table('{x},"two\nlines",{a},{b}\n', "cost,note,p,q\n"),
            "--source p --target q --weight cost",
        ),
        (as_table("{a}\t{b}\tx\n", "from\tto\tkind\n"), ""),
        (as_table("{a}  {b}  {x} # remark\n"), ""),
        (as_table("{a} {b}\n", "14 44\n"), ""),
        (as_table("{a},{b},{x}\n{b},{a},{x}\n"), "--symmetrize sum"),
        (as_table("{a},{b},{x}\n{a},{b},1\n{b},{a},7\n"), "--symmetrize mean"),
        (as_table("{a} {b} {{'weight': {x}, 'kind': 'x'}}\n"), ""),
    ],
    ids=range(8),
)
def test_the_same_table_holds_the_same_sparsifier(run, text, flags):
    Path("g.txt").write_bytes(text.encode())
    common = ["run", "g.txt", "--edges", 25, "--seed", 0, *flags.split()]
    run(*common, "-o", "new.csv")
    assert run(*common, "-o", "same.txt", "--same-table")[0] == 0
    options = dict(zip((x[2:] for x in flags.split()[::2]), flags.split()[1::2], strict=True))
    same, new = (
        nx.to_pandas_adjacency(x)
        for x in (read_graph("same.txt", **options), read_graph("new.csv"))
    )
    assert same.loc[new.index, new.index].to_numpy() == pytest.approx(new.to_numpy())
    errors = [
        json.loads(run("compare", "g.txt", name, "--json", *flags.split())[1])
        for name in ("new.csv", "same.txt")
    ]
    assert errors[0] == pytest.approx(errors[1], abs=1e-3)


def test_the_same_table_changes_only_weights(run):
    text = (
        as_table('{a};{b};"r;{a}";{y}\r\n', "Roads\r\nFrom;To;Kind;Weight\r\n") + "n0;n0;é;2,5\r\n"
    )
    Path("g.csv").write_bytes(text.encode("utf-16"))
    assert "['Kind']; pass --same-table" in run("run", "g.csv", "-o", "h.csv", "--edges", 25)[2]
    assert Path("h.csv").read_text().startswith("source,target,weight\n")
    assert run("run", "g.csv", "-o", "h.csv", "--edges", 25, "--same-table")[2] == ""
    title, header, *rows = Path("h.csv").read_bytes().decode("utf-16").split("\r\n")[:-1]
    assert (title, header, len(rows), rows[-1]) == (
        "Roads",
        "From;To;Kind;Weight",
        26,
        "n0;n0;é;2,5",
    )
    assert all(f"\n{row.rpartition(';')[0]};" in text and "." not in row for row in rows)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "npy", "parquet"])
def test_the_same_matrix_or_frame(run, suffix):
    edges = pd.DataFrame(ring_of_cliques(), columns=["From", "To", "Weight"]).assign(Kind="007")
    matrix = nx.to_pandas_adjacency(
        nx.from_pandas_edgelist(edges, "From", "To", True), weight="Weight"
    )
    matrix[matrix.columns[::-1]].to_csv("g.csv", sep=";", decimal=",")
    edges.assign(Day=pd.Timestamp("2020-01-02")).to_excel("g.xlsx", index=False)
    edges.to_parquet("g.parquet")
    np.save("g.npy", matrix.to_numpy())
    flags = ["run", f"g.{suffix}", "--edges", 25, "--seed", 0, "-o"]
    assert run(*flags, f"h.{suffix}", "--same-table")[::2] == (0, "")
    run(*flags, "new.csv", "--output-format", "matrix")
    expected = pd.read_csv("new.csv", index_col=0)
    if suffix == "npy":
        found = np.load("h.npy")
    elif suffix == "csv":
        frame = pd.read_csv("h.csv", sep=";", decimal=",", index_col=0)
        assert list(frame) == list(matrix)[::-1]
        found = frame[expected.columns].to_numpy()
    else:
        frame = (
            pd.read_excel("h.xlsx", dtype={"Kind": object})
            if suffix == "xlsx"
            else pd.read_parquet("h.parquet")
        )
        assert set(frame.Kind) == {"007"}
        assert suffix == "parquet" or set(frame.Day) == {pd.Timestamp("2020-01-02")}
        graph = nx.from_pandas_edgelist(frame, "From", "To", True)
        found = nx.to_numpy_array(graph, list(expected), weight="Weight")
    assert (np.count_nonzero(found), found) == (50, pytest.approx(expected.to_numpy()))


def test_standard_input_and_output(run, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"007,b,2\nb,c,3\n")))
    status, out, err = run("run", "-", "-o", "-", "--json", "--no-apostrophes")
    assert (status, out) == (0, "source,target,weight\n007,b,2.0\nb,c,3.0\n")
    assert json.loads(err)["edges_after"] == 2


def test_dev_stdout_in_a_pipe():
    command = [sys.executable, "-m", "sparsify", "run", "-", "-o", "/dev/stdout", "--same-table"]
    finished = subprocess.run(command, input=b"u;v;w\na;b;2,5\n", capture_output=True, check=True)
    assert finished.stdout == b"u;v;w\na;b;2,5\n"


def test_the_apostrophe_warning_names_its_flag(run):
    Path("g.csv").write_text("007,b\nb,=1\n")
    for command in ("run", "g.csv", "-o", "h.csv"), ("resistance", "g.csv"):
        assert run(*command)[2].count("pass --no-apostrophes") == 1
        assert run(*command, "--no-apostrophes")[2] == ""
