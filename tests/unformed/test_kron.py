"""Kron reductions against star-mesh elimination on a dense matrix."""

import json
import re
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, sparse

import sparsify as sp
from sparsify import KronReduction
from sparsify._cli import main
from sparsify._graph.base import AnchorPaths, Request
from sparsify._graph.passes import Passes
from sparsify._resistance import green
from sparsify._solver import elimination
from sparsify._unformed.kron import reduced_graph

from .. import oracle

R = np.random.default_rng


def reduced(adjacency, kept):
    """Nothing is subtracted, so every weight keeps its digits."""
    weights = np.array(adjacency, float)
    np.fill_diagonal(weights, 0)
    for node in np.setdiff1d(range(len(weights)), kept):
        star = weights[node].copy()
        weights += np.outer(star, star / (star.sum() or 1))
        weights[node] = weights[:, node] = 0
        np.fill_diagonal(weights, 0)
    return weights[np.ix_(kept, kept)]


def case(kind, seed=0):
    rng, grid = R(seed), nx.grid_2d_graph(15, 15)
    graph = {
        "hubs": lambda: nx.barabasi_albert_graph(225, 3, seed=seed),
        "chains": lambda: nx.lollipop_graph(30, 195),
        "pieces": lambda: nx.disjoint_union_all([grid, nx.cycle_graph(5), nx.path_graph(4)]),
    }.get(kind, lambda: grid)()
    upper = np.triu(nx.to_numpy_array(graph))
    upper *= 10 ** rng.uniform(0, 12 if kind == "twelve orders" else 1, upper.shape)
    upper[:105, 105:] *= {"weak cut": 1e-11, "weakest cut": 1e-40}.get(kind, 1)
    if kind == "heavy edges":
        upper *= np.where(rng.random(upper.shape) < 0.1, 1e13, 1)
    kept = rng.permutation(225)[: 225 if kind == "all kept" else 100]
    return upper + upper.T, np.append(kept, 231) if kind == "pieces" else kept


KINDS = ["grid", "hubs", "chains", "pieces", "twelve orders", "weak cut", "weakest cut", "all kept"]
KINDS += ["heavy edges"]


@pytest.fixture
def never_formed(monkeypatch):
    for name in "_FEW_KEPT", "_FORMED_WORK", "DENSE_INVERSE_NODES":
        monkeypatch.setattr(reduced_graph, name, 0)
    monkeypatch.setattr("sparsify._sparsifier.stand_ins._TO_PRECONDITION", 4)


@pytest.mark.parametrize("route", ["elimination", "dense", "sparse", "iterative"])
@pytest.mark.parametrize("kind", KINDS)
def test_it_is_formed_exactly(kind, route, monkeypatch):
    if route != "elimination":
        monkeypatch.setattr(reduced_graph, "_LITTLE_WORK", -1e9)
        monkeypatch.setattr(green, "_ENTRIES_AT_ONCE", 0)
        monkeypatch.setattr(green, "DENSE_INVERSE_NODES", 5000 * (route == "dense"))
    if route == "iterative":
        monkeypatch.setattr(reduced_graph, "factored_green", lambda *_: None)
    adjacency, kept = case(kind)
    G, expected = KronReduction(adjacency, kept), reduced(adjacency, kept)
    found = G.adjacency()
    assert (found.data > 0).all() and G.labels == tuple(kept)
    if route == "iterative":  # A weight far below the cuts that it crosses is not resolved.
        np.testing.assert_allclose(oracle.extremes(expected, found), 1, 1e-9)
    else:
        np.testing.assert_allclose(found.toarray(), expected, 1e-9)
    assert G._open(Passes()).count_edges() == np.count_nonzero(expected) // 2


@pytest.mark.parametrize("kind", KINDS)
def test_every_promise_of_sparsify(kind, never_formed):
    adjacency, kept = case(kind, 1)
    G, expected = KronReduction(adjacency, kept), reduced(adjacency, kept)
    sample = sp.sparsify(G, epsilon=0.6, seed=0)
    assert not sample[expected == 0].any()
    lower, upper = oracle.extremes(expected, sample)
    assert lower >= 0.4 and upper <= 1.6
    found = sp.spectral_error(G, sample, seed=0)
    np.testing.assert_allclose([found.lower, found.upper], [lower, upper], 0.004)
    budget = min(500, np.count_nonzero(expected) // 2)
    assert np.count_nonzero(sp.sparsify(G, edges=500, seed=0)) == 2 * budget


@pytest.mark.parametrize("kind", ["grid", "hubs", "pieces"])
def test_solutions_and_eigenvectors(kind, never_formed):
    adjacency, kept = case(kind, 2)
    G, laplacian = KronReduction(adjacency, kept), oracle.laplacian(reduced(adjacency, kept))
    x = R(0).normal(size=len(kept))
    np.testing.assert_allclose(G.laplacian() @ x, b := laplacian @ x, atol=1e-9)
    np.testing.assert_allclose(laplacian @ sp.LaplacianSolver(G).solve(b), b, atol=1e-6)
    assert 0.2 < b @ (sp.preconditioner(G, seed=0) @ b) / (x @ b) < 5
    values = sp.laplacian_eigenpairs(G, 4, seed=0)[0]
    np.testing.assert_allclose(values, linalg.eigvalsh(laplacian)[:4], 1e-6, 1e-12)


@pytest.mark.parametrize("kind", ["grid", "twelve orders", "weak cut"])
def test_a_loose_product_keeps_its_bound(kind):
    adjacency, kept = case(kind, 3)
    graph, weights = KronReduction(adjacency, kept)._open(Passes()), reduced(adjacency, kept)
    x = R(0).normal(size=(100, 8)) + 1e5 * (kept[:, None] < 105) * (kind == "weak cut")
    (found,) = graph.within(0.05, None, None).multiply([(AnchorPaths.none(100), x)])
    drops = x[:, None] - x
    errors = found / graph.scale - np.einsum("ij,ijk->ik", weights, drops)
    energies = -np.einsum("ik,ij,jk->k", errors, oracle.resistances(weights), errors) / 2
    assert (energies <= 0.05**2 * np.einsum("ij,ijk->k", weights, drops**2) / 2).all()


def test_elimination_is_unbiased_and_improves_with_its_size(never_formed):
    adjacency, kept = case("hubs")
    graph, expected = KronReduction(adjacency, kept)._open(Passes()), reduced(adjacency, kept)
    errors = []
    for size, draws in (20, 1), (240, 1), (20, 200):
        found = [graph.stand_in(Request(size * 100), R(seed), None) for seed in range(draws)]
        errors.append(oracle.epsilon(expected, sum(x.edges.adjacency() for x in found) / draws))
    assert 0 < errors[1] < errors[0] / 3 and errors[2] < errors[0] / 6


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(0, 9))
def test_small_multigraphs(seed, count):
    rng, G = R(seed), nx.empty_graph(9, nx.MultiGraph)
    G.add_weighted_edges_from((*rng.integers(9, size=2).tolist(), rng.random()) for _ in range(12))
    kept = rng.permutation(9)[:count]
    found = sp.sparsify(KronReduction(G, kept), edges=99)
    assert list(found) == kept.tolist()
    np.testing.assert_allclose(nx.to_numpy_array(found), reduced(nx.to_numpy_array(G), kept), 1e-9)


def test_the_result_has_the_form_of_the_graph():
    G = nx.Graph([("a", "b", {"y": 2}), ("b", "c", {"y": 2}), ("c", "d", {"y": 3})], name="grid")
    G.nodes["c"]["kV"], expected = 400, [[0, 1, 3], [1, 0, 0], [3, 0, 0]]
    found = sp.sparsify(KronReduction(G, list("cad"), weight="y"), keep=1)
    assert (found.name, found.nodes["c"]) == ("grid", {"kV": 400})
    np.testing.assert_allclose(nx.to_numpy_array(found, weight="y"), expected)
    frame, matrix = nx.to_pandas_edgelist(G), nx.to_numpy_array(G, weight="y")
    found = sp.sparsify(KronReduction(frame, list("cad"), weight="y"), keep=1)
    assert found.to_numpy().tolist() == [["c", "a", 1], ["c", "d", 3]] and "y" in found
    found = sp.sparsify(KronReduction(pd.DataFrame(matrix, list(G), list(G)), list("cad")), keep=1)
    pd.testing.assert_frame_equal(found, pd.DataFrame(expected, list("cad"), list("cad"), float))
    incidence = sp.Incidence.from_adjacency(matrix)
    for form in matrix, sparse.coo_matrix(matrix), incidence, incidence.to_edge_index():
        found = sp.sparsify(reduction := KronReduction(form, [2, 0, 3]), keep=1)
        assert type(found) is type(form)
        assert sp.spectral_error(reduction, found).epsilon < 0.005
    assert KronReduction(matrix, np.array([True, False, True, True])).labels == (0, 2, 3)


@pytest.mark.parametrize("kind", ["twelve orders", "weakest cut", "heavy edges"])
def test_solutions_keep_their_accuracy_whatever_the_weights(kind, never_formed):
    adjacency, kept = case(kind, 4)
    b = R(0).integers(-9, 10, len(kept)).astype(float)
    b[0] -= b.sum()
    resistances = oracle.resistances(reduced(adjacency, kept))
    expected = -resistances @ b / 2
    expected -= expected.mean()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the relative residual")
        x = sp.LaplacianSolver(KronReduction(adjacency, kept)).solve(b)
    np.testing.assert_allclose(x, expected, atol=1e-7 * np.abs(expected).max())


def test_elimination_in_short_spells_and_little_room(monkeypatch):
    monkeypatch.setattr(elimination, "_STEPS_AT_ONCE", 50)
    monkeypatch.setattr(elimination, "_ROOM_TO_GROW", 1)
    adjacency, kept = case("hubs")
    found = KronReduction(adjacency, kept).adjacency()
    np.testing.assert_allclose(found.toarray(), reduced(adjacency, kept), 1e-9)


@pytest.mark.parametrize("kind", ["grid", "hubs", "chains", "all kept"])
def test_loads_are_carried_through_and_back(kind):
    adjacency, kept = case(kind, 5)
    laplacian = oracle.laplacian(adjacency)
    x = R(0).normal(size=(225, 11))
    b = laplacian @ x
    G = KronReduction(adjacency, kept)
    expected = oracle.laplacian(reduced(adjacency, kept)) @ x[kept]
    np.testing.assert_allclose(G.reduce(b), expected, atol=1e-7)
    np.testing.assert_allclose(G.reduce(b[:, 0]), expected[:, 0], atol=1e-7)
    np.testing.assert_allclose(G.expand(x[kept], b), x, atol=1e-8)
    free = np.setdiff1d(range(225), kept)
    np.testing.assert_allclose((laplacian @ G.expand(x[kept, 0]))[free], 0, atol=1e-7)


def test_loads_by_label_behind_weak_ties_and_in_other_components():
    G = nx.Graph([("a", "b", {"weight": 1e-30}), ("b", "c", {"weight": 1e9})])
    G.add_weighted_edges_from([("c", "d", 3e-30), ("e", "f", 1), ("g", "h", 2)])
    reduction = KronReduction(G, ["d", "a", "e"])
    np.testing.assert_allclose(reduction.reduce({"b": 4, "f": -2}), [3, 1, -2])
    np.testing.assert_allclose(reduction.reduce(pd.Series({"g": 1, "h": -1})), 0)
    x = reduction.expand({"a": 0, "d": 4, "e": 7}, {"f": 1, "g": 2, "h": -2})
    np.testing.assert_allclose(x, [0, 3, 3, 4, 7, 8, 0.5, -0.5], atol=1e-9)
    with pytest.raises(ValueError, match="component of node 'g', which has no kept node"):
        reduction.reduce({"g": 1})


def test_weights_under_another_name_and_nested_reductions():
    G = nx.relabel_nodes(nx.cycle_graph(6), dict(enumerate("abcdef")))
    nx.set_edge_attributes(G, 4.0, "y")
    G.nodes["c"]["kV"] = 400
    for form in G, nx.to_pandas_edgelist(G):
        reduction = KronReduction(form, list("acd"), weight="y")
        assert sp.spectral_error(reduction, sp.sparsify(reduction, keep=1)).epsilon < 0.005
    found = sp.sparsify(KronReduction(KronReduction(G, list("acd"), weight="y"), list("ca")))
    assert dict(found.nodes(data=True)) == {"c": {"kV": 400}, "a": {}}
    assert found["a"]["c"]["y"] == pytest.approx(3)
    found = sp.sparsify(KronReduction(sp.Projection(G, nodes="ace"), list("ec")))
    assert dict(found.nodes(data=True)) == {"e": {}, "c": {"kV": 400}}
    assert found["e"]["c"]["weight"] == pytest.approx(1.5)


def test_bad_input_names_the_entry():
    G = nx.path_graph(4)
    for nodes, message in ([0, 7], "7 is not a node"), ([0, 3, 0], "node 0 is in nodes twice"):
        with pytest.raises(ValueError, match=message):
            KronReduction(G, nodes)
    G[1][2]["weight"] = -2
    with pytest.raises(ValueError, match=r"edge \(1, 2\).*negative.*remove the edge"):
        KronReduction(G, [0, 3])
    G[1][2]["weight"] = 2
    assert KronReduction(G, [0, 3]).adjacency()[0, 1] == pytest.approx(0.4)


@pytest.mark.parametrize("shape", [(8, 8), (6, 9)])
def test_a_raster_is_told_how_to_become_a_graph(shape):
    raster = np.repeat(np.arange(1.0, shape[0] + 1), shape[1]).reshape(shape)
    with pytest.raises(ValueError, match=r"may be a raster.*from_edges") as caught:
        sp.sparsify(raster)
    assert "symmetrise" not in str(caught.value)
    cells, r = np.arange(raster.size).reshape(shape), raster.ravel()
    u, v = np.append(cells[:-1], cells[:, :-1]), np.append(cells[1:], cells[:, 1:])
    flow = sp.currents(sp.Incidence.from_edges(u, v, 2 / (r[u] + r[v])), cells[0], cells[-1])
    assert flow.potentials[0] == pytest.approx((shape[0] ** 2 - 1) / 2 / shape[1])


def test_the_command_line(tmp_path, capsys):
    (tmp_path / "grid.csv").write_text("source,target,weight\na,b,2\nb,c,2\nc,d,3\n")
    command = ["run", *map(str, [tmp_path / "grid.csv", "--kron", tmp_path / "nodes.txt"])]
    command += ["--keep", "1", "--json", "-o", str(tmp_path / "out.csv")]
    (tmp_path / "nodes.txt").write_text("plant\nc\n")
    assert main(command) != 0 and re.search("plant;.*put #", capsys.readouterr().err)
    (tmp_path / "nodes.txt").write_bytes(b'\xef\xbb\xbf#bus\r\nc\r\n\r\n"a"\r\n d\r\n')
    assert main(command) == 0 and json.loads(capsys.readouterr().out)["edges_after"] == 2
    assert (tmp_path / "out.csv").read_text().split()[1:] == ["c,a,1.0", "c,d,3.0"]


@pytest.mark.parametrize("in_graph", ["St Gen\xe8ve", "St\xa0Gene\u0300ve"])
@pytest.mark.parametrize("listed", ["St Gen\xe8ve,", "St Gene\u0300ve", '"St\xa0Gen\xe8ve";;'])
def test_a_listed_node_may_be_spelled_as_other_programs_do(tmp_path, in_graph, listed):
    grid, nodes, out = (tmp_path / name for name in ("grid.csv", "nodes.txt", "out.csv"))
    grid.write_text(f"source,target,weight\n{in_graph},b,2\nb,c,2\n", "utf-8")
    nodes.write_text(f"{listed}\n,\nc\n", "utf-8")
    assert main(["run", str(grid), "--kron", str(nodes), "-o", str(out)]) == 0
    assert list(sp.read_graph(out).edges(data="weight")) == [(in_graph, "c", pytest.approx(1))]
