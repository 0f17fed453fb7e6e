"""The backend against NetworkX itself."""

import os
import subprocess
import sys
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sparsify import _backend

from .. import oracle
from ..families import IS_FULL

pytestmark = pytest.mark.skipif(
    not hasattr(nx, "config"), reason="these tests use the dispatch of NetworkX 3.3 and later"
)
SUBSETS = {"sources": ["n1", "n5", "n5"], "targets": ["n5", "n9"]}
CALLS = [
    *((name, {}) for name in _backend.FUNCTIONS if "subset" not in name and "approx" not in name),
    *((name, SUBSETS) for name in _backend.FUNCTIONS if "subset" in name),
    ("resistance_distance", {"nodeA": "n1", "nodeB": "n7", "invert_weight": False}),
    ("resistance_distance", {"nodeB": "n7"}),
    ("approximate_current_flow_betweenness_centrality", {"seed": 3, "normalized": False}),
    ("edge_current_flow_betweenness_centrality", {"normalized": False}),
    ("current_flow_betweenness_centrality_subset", {"sources": ["n1"], "targets": ["n2"]}),
    ("fiedler_vector", {"normalized": True}),
]


def example(kind):
    rng, G = np.random.default_rng(0), nx.MultiGraph() if kind == "parallel" else nx.Graph()
    G.add_nodes_from(f"n{node}" for node in rng.permutation(24))
    edges = [*nx.connected_watts_strogatz_graph(24, 4, 0.3, seed=0).edges]
    edges += {"parallel": edges[:5], "loops": [(2, 2)], "pieces": [(30, 31)]}.get(kind, [])
    G.add_weighted_edges_from((f"n{u}", f"n{v}", rng.uniform(0.5, 4)) for u, v in edges)
    nx.set_node_attributes(G, {"n0": "b", "n12": "a", "n6": "c"}, "label")
    return {"empty": nx.Graph(), "directed": G.to_directed(), "view": G.subgraph(G)}.get(kind, G)


def assert_alike(ours, theirs):
    assert type(ours) is type(theirs)
    if isinstance(ours, dict):
        assert list(ours) == list(theirs)
        for key in ours:
            assert_alike(ours[key], theirs[key])
    elif isinstance(ours, np.ndarray):
        np.testing.assert_allclose(ours * np.sign(ours @ theirs), theirs, atol=1e-6)
    elif isinstance(ours, float):
        assert ours == pytest.approx(theirs, 1e-7, 1e-9)
    else:
        assert ours == theirs


def unsigned(name, answer):
    """The sign of a Fiedler vector is arbitrary."""
    if name == "spectral_ordering":
        return min(answer[:24], answer[23::-1]), set(answer[24:])
    return tuple(sorted(answer, key=min)) if name == "spectral_bisection" else answer


@pytest.mark.parametrize(
    "kind", ["plain", "view", "parallel", "loops", "pieces", "empty", "directed"]
)
@pytest.mark.parametrize(("name", "options"), CALLS)
def test_the_same_answer_or_exception(name, options, kind):
    G, function = example(kind), getattr(nx, name, None) or getattr(nx.node_classification, name)
    for weight in [{}] if "label_name" in function.__doc__ else [{}, {"weight": "weight"}]:
        if "betweenness" in name and kind in ("parallel", "loops") and kind + name[0] != "loopsa":
            with pytest.raises(NotImplementedError):
                function(G, **options, **weight, backend="sparsify")
            continue
        try:
            theirs = function(G, **options, **weight)
        except nx.NetworkXException as error:
            with pytest.raises(type(error)) as caught:
                function(G, **options, **weight, backend="sparsify")
            assert caught.value.args == error.args
        else:
            ours = function(G, **options, **weight, backend="sparsify")
            assert_alike(unsigned(name, ours), unsigned(name, theirs))


def resistance_table(G, **options):
    """All pairs at once, and the same from one node at a time."""
    options |= {"weight": "weight", "invert_weight": False, "backend": "sparsify"}
    at_once = nx.resistance_distance(G, **options)
    by_node = {node: nx.resistance_distance(G, node, **options) for node in G}
    return [np.array([[table[a][b] for b in G] for a in G]) for table in (at_once, by_node)]


@pytest.mark.parametrize("bridge", [1e-8, 1e-16, 1e-100, 1e-305])
def test_resistances_beyond_a_weak_bridge(bridge):
    G = nx.barbell_graph(5, 0)
    nx.set_edge_attributes(G, 1.0, "weight")
    G[4][5]["weight"] = bridge
    for table in resistance_table(G):
        for clique in slice(5), slice(5, 10):
            np.testing.assert_allclose(table[clique, clique], 0.4 * (1 - np.eye(5)), 1e-9)
        np.testing.assert_allclose(table[0, 9], 1 / bridge + 0.8, 1e-9)


@settings(max_examples=15)
@given(st.integers(5, 80), st.sampled_from([0, 12, 40, 200]), st.integers(0, 2**32 - 1))
def test_all_resistances_whatever_the_weights(n, orders, seed):
    rng = np.random.default_rng(seed)
    G = nx.connected_watts_strogatz_graph(n, 4, 0.3, seed=seed)
    nx.set_edge_attributes(G, {edge: 10 ** rng.uniform(0, orders) for edge in G.edges}, "weight")
    table = nx.resistance_distance(G, weight="weight", invert_weight=False, backend="sparsify")
    one_row = nx.resistance_distance(G, 3, None, "weight", False, backend="sparsify")
    expected = oracle.resistances(G)
    np.testing.assert_allclose([list(row.values()) for row in table.values()], expected, 1e-10)
    np.testing.assert_allclose(list(one_row.values()), expected[3], 1e-8)


def test_a_changed_weight_is_seen_without_a_warning():
    G = nx.path_graph(3)
    with warnings.catch_warnings(action="error"):
        for resistance in 1, 5:
            G[0][1]["weight"] = G[1][2]["weight"] = resistance
            found = nx.resistance_distance(G, 0, 2, "weight", backend="sparsify")
            assert found == pytest.approx(2 * resistance)


def test_priority_declines_tiny_graphs_and_what_it_cannot_match(monkeypatch):
    calls, run = [], _backend._run
    monkeypatch.setattr(_backend, "_run", lambda *args: calls.append(args[0]) or run(*args))
    negative = nx.path_graph(500)
    nx.set_edge_attributes(negative, -1.0, "weight")
    with nx.config(backend_priority=["sparsify"]):
        assert nx.resistance_distance(nx.path_graph(5), 0, 4) == pytest.approx(4) and not calls
        assert nx.resistance_distance(nx.path_graph(500), 0, 4) == pytest.approx(4) and calls
        assert nx.resistance_distance(negative, 0, 4, "weight") == pytest.approx(-4)


def test_importing_networkx_loads_nothing_heavy():
    script = "import networkx, sys; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "_graph_sparsify_info" in loaded
    assert not loaded & {"sparsify", "numba", "numpy", "scipy"}


def test_importing_networkx_leaves_a_users_own_sparsify_alone(tmp_path):
    (tmp_path / "sparsify.py").write_text("print('it ran')")
    (tmp_path / "script.py").write_text(
        "import networkx as nx\n"
        "print(round(nx.resistance_distance(nx.path_graph(3), 0, 2)))\n"
        "print('kemeny_constant' in nx.utils.backends.backend_info['sparsify']['functions'])\n"
    )
    run = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert run.stdout.split() == ["2", "True"]
    assert run.stderr == ""


@pytest.mark.skipif(not IS_FULL, reason="set SPARSIFY_FULL=1")
def test_networkxs_own_tests_pass_through_us(tmp_path):
    root = Path(nx.__file__).parent
    files = [
        *root.glob("algorithms/centrality/tests/test_current_flow_*.py"),
        root / "algorithms/tests/test_distance_measures.py",
        root / "algorithms/tests/test_node_classification.py",
        root / "linalg/tests/test_algebraic_connectivity.py",
    ]
    variables = {"NETWORKX_TEST_BACKEND": "sparsify", "NETWORKX_FALLBACK_TO_NX": "1"}
    # The path has the plug-in, and the package under test in place of any that is installed.
    path = os.pathsep.join(map(str, [Path(__file__).parent, Path(_backend.__file__).parents[2]]))
    variables |= {"PYTHONPATH": path, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    options = ["-c", os.devnull, "--rootdir", root, "--confcutdir", root, "-p", "no:cacheprovider"]
    command = [sys.executable, "-m", "pytest", "-q", "-p", "counting", *options, *files]
    command += ["-k", "not TestDistance and not TestWeightedDistance and not TestBarycenter"]
    run = subprocess.run(
        command, cwd=tmp_path, env=os.environ | variables, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stdout[-4000:]
    assert f"answered: {' '.join(sorted(_backend.FUNCTIONS))}\n" in run.stdout
