"""A long call says so once, and a call that is too large is refused before its first pass.

No test here depends on the clock: the limit is lowered until every call counts as long.
"""

import warnings

import networkx as nx
import numpy as np
import pytest

import sparsify as sp
from sparsify._io.objects import definition
from sparsify._resistance import green
from sparsify._runtime import countdown
from sparsify._sparsifier.scores import exact
from sparsify._unformed.tiled import TiledGraph

GRAPH = nx.random_regular_graph(6, 1100, seed=0)
POINTS = np.random.default_rng(0).normal(size=(20_000, 30))


@pytest.fixture
def all_is_long(monkeypatch):
    monkeypatch.setattr(countdown, "LONG_SECONDS", 0)
    monkeypatch.setattr(countdown, "QUIET_SECONDS", 0)


@pytest.fixture
def no_pass(monkeypatch):
    census = TiledGraph.take_census

    def only_on_few_points(graph):
        if graph.n_nodes > 1000:
            raise InterruptedError
        return census(graph)

    monkeypatch.setattr(TiledGraph, "take_census", only_on_few_points)


@pytest.mark.parametrize(
    "call",
    [
        sp.kemeny_constant,
        sp.current_flow_closeness,
        sp.current_flow_betweenness,
        lambda G: sp.effective_resistances(G, 0),
        lambda G: sp.effective_resistances(G, 0.02, seed=0),
        lambda G: sp.current_flow_betweenness(G, 0.2, seed=0),
        lambda G: sp.resistance_distance(G, [(0, node) for node in range(1, 100)]),
    ],
)
def test_many_solves_are_announced_once(call, all_is_long, monkeypatch):
    monkeypatch.setattr(green.Fill, "of", lambda _: None)
    monkeypatch.setattr(green, "DENSE_INVERSE_NODES", 0)
    monkeypatch.setattr(green, "_ENTRIES_AT_ONCE", 2**17)
    monkeypatch.setattr(exact, "DENSE_INVERSE_NODES", 0)
    with pytest.warns(UserWarning, match=r"will take about \d+ \w+; .*rtol=") as caught:
        call(GRAPH)
    assert len(caught) == 1


def test_a_short_call_is_silent():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert sp.kemeny_constant(GRAPH) > 1100


def test_a_long_certificate_is_announced_before_the_first_pass(all_is_long, no_pass):
    expected = pytest.warns(UserWarning, match="will take about .*certify=False or edges=")
    with expected as caught, pytest.raises(InterruptedError):
        sp.sparsify(sp.KernelGraph(POINTS))
    assert len(caught) == 1


def test_refusals_come_before_the_first_pass(no_pass, monkeypatch):
    graph = sp.KernelGraph(POINTS)
    with pytest.raises(TypeError, match="needs every edge"):
        sp.kemeny_constant(graph)
    with pytest.raises(ValueError, match="proved=True needs every edge"):
        sp.sparsify(graph, epsilon=0.5, proved=True)
    with pytest.raises(ValueError, match="edges=19999 or more"):
        sp.sparsify(graph, edges=5000)
    monkeypatch.setattr(definition, "_physical_memory", lambda: 1e9)
    with pytest.raises(ValueError, match="more than this machine's memory"):
        graph.adjacency()
