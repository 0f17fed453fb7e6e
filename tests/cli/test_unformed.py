"""`run --kernel` and `run --project`."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from sparsify import read_graph
from sparsify._cli import main

from .. import oracle
from ..unformed.cases import projected, rbf

POINTS = np.random.default_rng(0).normal(size=(40, 3)).round(4)
FRAME = pd.DataFrame(POINTS, columns=["x", "y", "z"])
NAMES = [f"p{row}" for row in range(40)]
KERNEL = "--kernel", "rbf", "--gamma", "0.5"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def adjacency(nodes, *arguments):
        assert main(["run", *arguments, "-o", "out.csv", "--keep", "1"]) == 0
        return nx.to_numpy_array(read_graph("out.csv"), nodes)

    return adjacency


@pytest.mark.parametrize(
    ("save", "nodes"),
    [
        (lambda: FRAME.to_csv("in.csv", index=False), range(40)),
        (lambda: FRAME.to_csv("in.csv", sep=";", decimal=","), range(40)),
        (lambda: FRAME.set_axis(NAMES).to_csv("in.csv", sep=" ", index_label=False), NAMES),
        (lambda: FRAME.set_axis(NAMES).to_csv("in.csv", header=False), NAMES),
        (lambda: FRAME.assign(**{"": ""}).to_csv("in.csv", index=False), range(40)),
        (lambda: np.savetxt("in.csv", POINTS), range(40)),
    ],
)
def test_points_as_people_save_them(run, save, nodes):
    save()
    np.testing.assert_allclose(run(nodes, "in.csv", *KERNEL), rbf(POINTS, 0.5))


def test_an_array_of_points_is_sparsified_and_measured(run, capsys):
    np.save("in.npy", POINTS)
    assert main(["run", "in.npy", "-o", "out.mtx", "--kernel", "rbf", "--json", "--seed", "0"]) == 0
    summary, sample = json.loads(capsys.readouterr().out), read_graph("out.mtx")
    assert (summary["edges_before"], summary["edges_after"]) == (780, len(sample.edges))
    error = oracle.epsilon(rbf(POINTS, summary["gamma"]), sample)
    assert summary["epsilon"] == pytest.approx(error, abs=0.01)
    assert error <= 0.5


@pytest.mark.parametrize(
    ("frame", "message", "cure", "nodes"),
    [
        (FRAME.assign(label=1), "--columns x,y,z", ["--columns", "x,y,z"], range(40)),
        (FRAME.assign(who=NAMES), "--source", ["--source", "who"], NAMES),
        (pd.DataFrame(POINTS), "--header true", ["--header", "true"], range(40)),
    ],
)
def test_doubtful_columns_are_asked_about(run, capsys, frame, message, cure, nodes):
    frame.to_csv("in.csv", index=False)
    assert main(["run", "in.csv", "-o", "out.csv", *KERNEL]) == 1
    assert message in capsys.readouterr().err
    np.testing.assert_allclose(run(nodes, "in.csv", *KERNEL, *cure), rbf(POINTS, 0.5))


@pytest.mark.parametrize("name", ["in.csv", "in.parquet"])
def test_either_column_of_links_is_projected(run, name):
    links = np.random.default_rng(0).integers(4, size=(12, 7))
    rows, columns = np.nonzero(links)  # Both sides count from 0, and stay apart.
    frame = pd.DataFrame({"user": rows, "item": columns, "weight": links[rows, columns]})
    (frame.to_csv if name == "in.csv" else frame.to_parquet)(name, index=False)
    np.testing.assert_allclose(run(range(12), name, "--project", "user"), projected(links))
    items = run(range(7), name, "--project", "item", "--weighting", "newman")
    np.testing.assert_allclose(items, projected(links.T, "newman"))


def test_a_third_column_is_projected_once_its_partner_is_named(run, capsys):
    table = {"shop": list("xyzz"), "item": list("aabb"), "user": list("pqqr")}
    pd.DataFrame(table).to_csv("in.csv", index=False)
    flags = ["in.csv", "--project", "user", "--header", "true"]
    assert main(["run", *flags, "-o", "out.csv"]) == 1
    assert "--target" in capsys.readouterr().err
    assert run(list("pqr"), *flags, "--target", "item").tolist() == [
        [0, 1, 0],
        [1, 0, 1],
        [0, 1, 0],
    ]
