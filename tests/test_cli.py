import io
import json
import re
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

from sparsify import read_graph
from sparsify._cli import main

from . import oracle

SAMPLES = Path(__file__).parents[1] / "datasets"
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
