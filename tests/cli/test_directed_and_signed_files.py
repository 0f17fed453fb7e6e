"""Directions and signs, through every format and the command line."""

import json

import networkx as nx
import numpy as np
import pytest

from sparsify import read_graph, read_incidence, write_graph
from sparsify._cli import main

from ..sparsifier.test_directed_and_signed import each_kind, example, true_epsilon

ENDINGS = [
    "csv",
    "tsv",
    "txt",
    "ncol",
    "parquet",
    "xlsx",
    "npy",
    "npz",
    "mat",
    "mtx",
    "net",
    "graphml",
    "gexf",
    "gml",
]


def matrix_in(path, n, **options):
    return nx.to_numpy_array(read_graph(path, **options), nodelist=range(n))


@pytest.mark.filterwarnings("error::UserWarning")
@each_kind
@pytest.mark.parametrize(
    ("ending", "shape"), [*((each, None) for each in ENDINGS), ("csv", "matrix"), ("txt", "matrix")]
)
def test_a_written_file_reads_back(tmp_path, kind, ending, shape):
    matrix = np.pad(1.5 * example(kind, 7), (0, 1))
    matrix[2, 2] = 0.25
    path = tmp_path / f"graph.{ending}"
    write_graph(matrix, path, format=shape, **kind)
    assert read_graph(path, **kind).is_directed() == ("directed" in kind)
    assert np.array_equal(matrix_in(path, 8, **kind), matrix)


def test_sif_keeps_directions(tmp_path):
    graph = nx.DiGraph(["ab", "ba", "ca"])
    write_graph(graph, tmp_path / "a.sif", directed=True)
    assert read_graph(tmp_path / "a.sif", directed=True).edges == graph.edges


@each_kind
@pytest.mark.parametrize(
    ("ending", "shape", "flags"),
    [
        ("csv", None, []),
        ("csv", None, ["--same-table"]),
        ("csv", "matrix", ["--same-table"]),
        ("graphml", None, []),
    ],
)
def test_run_and_compare(tmp_path, capsys, kind, ending, shape, flags):
    matrix = example(kind, 30)
    whole, thin = (str(tmp_path / f"{name}.{ending}") for name in ("whole", "thin"))
    write_graph(matrix, whole, format=shape, **kind)
    common = [*(f"--{name}" for name in kind), "--json", "--seed", "0"]
    assert main(["run", whole, "-o", thin, "--edges", "250", *flags, *common]) == 0
    assert main(["compare", whole, thin, *common]) == 0
    error = true_epsilon(matrix, matrix_in(thin, 30, **kind), kind)
    for line in capsys.readouterr().out.splitlines():
        facts = json.loads(line)
        assert (facts["nodes"], facts["edges_after"]) == (30, 250)
        assert facts["epsilon"] == pytest.approx(error, abs=0.01)


def test_attributes_of_a_directed_file_stay(tmp_path):
    graph = nx.DiGraph([("a", "b", {"weight": -2.0, "line": "x"}), ("b", "a", {"weight": 1.0})])
    nx.write_graphml(graph, tmp_path / "a.graphml")
    paths = [str(tmp_path / "a.graphml"), "-o", str(tmp_path / "b.gml")]
    assert main(["run", *paths, "--directed", "--signed"]) == 0
    assert dict(nx.read_gml(tmp_path / "b.gml").edges) == dict(graph.edges)


@pytest.mark.parametrize(("symmetrize", "weight"), [("sum", -2), ("mean", -1), ("max", -3)])
def test_two_directions_with_signs_combine(tmp_path, symmetrize, weight):
    path = tmp_path / "a.csv"
    path.write_text("source,target,weight\na,b,1\nb,a,-3\n")
    assert read_graph(path, signed=True, symmetrize=symmetrize)["a"]["b"] == {"weight": weight}
    with pytest.raises(ValueError, match="use read_graph"):
        read_incidence(path, signed=True)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "pass --signed"),
        ("--signed", "pass --directed"),
        ("--signed --directed --symmetrize sum", "give only one"),
        ("--signed --directed --plot a.png", "drop it or --directed"),
        ("--signed --project source", "drop it or --signed"),
        ("--signed --driver-edges 9", "one file"),
        ("--signed --directed --output-format metis", "write .mtx or .csv"),
    ],
)
def test_refusals(tmp_path, capsys, flags, message):
    path = tmp_path / "a.csv"
    path.write_text("source,target,weight\na,b,1\nb,a,-3\n")
    assert main(["run", str(path), "-o", str(tmp_path / "b.csv"), *flags.split()]) == 1
    assert message in capsys.readouterr().err
