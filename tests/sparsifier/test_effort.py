"""One knob between time and edges."""

import json

import networkx as nx
import numpy as np
import pytest

from sparsify import KernelGraph, Sparsifier, sparsify, write_graph
from sparsify._cli import main
from sparsify._measure import estimator
from sparsify._sparsifier.descent import descent, probes

from .. import families, oracle
from ..unformed.cases import rbf

R = np.random.default_rng
CLIQUE = families.clique(120)


def test_more_effort_keeps_fewer_edges_for_one_error(monkeypatch):
    runs, run = [], descent.Descent.run
    monkeypatch.setattr(descent.Descent, "run", lambda *given: runs.append(1) or run(*given))
    sizes = []
    for effort in 0, 1, 3:
        sample = sparsify(CLIQUE, effort=effort, seed=0)
        assert oracle.epsilon(CLIQUE, sample) <= 0.5
        assert len(runs) <= 2 * min(effort, 2)
        sizes.append(np.count_nonzero(sample))
    assert sizes[2] < sizes[1] < 0.7 * sizes[0]


@pytest.mark.parametrize("target", [{"edges": 400}, {"edges": 1200}, {"keep": 0.1}])
def test_more_effort_gives_less_error_at_one_budget(target):
    samples = [sparsify(CLIQUE, **target, effort=effort, seed=0) for effort in (0, 1, 3)]
    assert len(set(map(np.count_nonzero, samples))) == 1
    errors = [oracle.condition_number(CLIQUE, each) for each in samples]
    assert errors[2] < errors[1] < 0.9 * errors[0]


@pytest.mark.parametrize(
    ("options", "same"),
    [
        ({"epsilon": 0.6}, {"effort": 0}),
        ({"edges": 400}, {"effort": 1}),
        ({"edges": 1000}, {"effort": 0}),
    ],
)
def test_the_defaults_are_efforts(options, same):
    found = sparsify(CLIQUE, **options, **same, seed=0)
    np.testing.assert_array_equal(found, sparsify(CLIQUE, **options, seed=0))


@pytest.mark.parametrize("epsilon", [0.15, 0.97])
def test_the_ends_of_the_range(epsilon):
    sample = sparsify(CLIQUE, epsilon=epsilon, effort=1, seed=0)
    assert oracle.epsilon(CLIQUE, sample) <= epsilon
    assert np.count_nonzero(sample) < np.count_nonzero(sparsify(CLIQUE, epsilon=epsilon, seed=0))


def test_a_graph_that_is_never_formed():
    points = R(0).normal(size=(400, 3))
    graph = KernelGraph(points, gamma=0.5)
    weights = rbf(points, 0.5)
    sample = sparsify(graph, epsilon=0.6, effort=1, seed=0)
    assert oracle.grounded_within(weights, sample, 0.6)
    assert sample.nnz < 0.8 * sparsify(graph, epsilon=0.6, seed=0).nnz


def test_float32_and_the_diagonal_only_where_a_graph_is_well_connected(monkeypatch):
    kinds, advance = set(), probes.Probes.advance
    spy = lambda self, *given: kinds.add(self._x.itemsize) or advance(self, *given)  # noqa: E731
    monkeypatch.setattr(probes.Probes, "advance", spy)
    social = nx.to_scipy_sparse_array(nx.barabasi_albert_graph(600, 5, seed=0))
    expected = oracle.grounded_condition_number(social, sparsify(social, keep=0.5, seed=0))
    monkeypatch.setattr(estimator, "_LARGE", 0)
    sparsify(nx.grid_2d_graph(30, 30), keep=0.8, seed=0)
    assert kinds == {8}
    found = oracle.grounded_condition_number(social, sparsify(social, keep=0.5, seed=0))
    assert kinds == {4, 8} and found < 1.1 * expected


def test_a_default_that_keeps_most_edges_says_what_effort_is_for(tmp_path, capsys):
    grid = nx.grid_2d_graph(12, 12)
    result = (sparsifier := Sparsifier(grid, seed=0)).sample(epsilon=0.6)
    assert "effort=1" in repr(result) and "effort=1" in result._repr_html_()
    thinner = sparsifier.sample(epsilon=0.6, effort=1)
    assert len(thinner.kept) < len(result.kept)
    for other in thinner, sparsifier.sample(keep=1), Sparsifier(CLIQUE).sample():
        assert "effort" not in repr(other)
    write_graph(nx.convert_node_labels_to_integers(grid), tmp_path / "in.csv")
    command = ["run", str(tmp_path / "in.csv"), "-o", str(tmp_path / "out.csv"), "--json"]
    summaries = []
    for flags in [], ["--effort", "1"]:
        assert main([*command, "--seed", "0", *flags]) == 0
        summaries.append(json.loads(capsys.readouterr().out))
    assert "--effort 1" in summaries[0]["advice"] and "advice" not in summaries[1]
    assert summaries[1]["edges_after"] < summaries[0]["edges_after"]
    (tmp_path / "nodes.txt").write_text("\n".join(map(str, range(143))))
    for flags in [], ["--kron", str(tmp_path / "nodes.txt")]:
        assert main([*command[:-1], *flags]) == 0
        *_, advice, seconds = capsys.readouterr().out.splitlines()
        assert advice.split()[:3] == ["advice", "--effort", "1"] and seconds.startswith("seconds")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"effort": -1}, "effort must be a number that is at least 0"),
        ({"effort": "high"}, "effort must be a number"),
        ({"effort": 1, "sampling": "independent"}, "bias"),
        ({"effort": 1, "sampling": "optimized"}, "only one"),
        ({"effort": 1, "proved": True}, "drop proved"),
    ],
)
def test_bad_efforts(options, message):
    with pytest.raises(ValueError, match=message):
        sparsify(CLIQUE, **options)
