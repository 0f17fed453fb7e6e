"""The backend against NetworkX itself."""

import os
import subprocess
import sys
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from sparsify import _backend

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
    assert {name for name in loaded if "sparsify." in name} == {"sparsify._backend"}
    assert not loaded & {"numba", "numpy", "scipy"}


def test_networkxs_own_tests_pass_through_us(tmp_path):
    root = Path(nx.__file__).parent
    files = [
        *root.glob("algorithms/centrality/tests/test_current_flow_*.py"),
        root / "algorithms/tests/test_distance_measures.py",
        root / "algorithms/tests/test_node_classification.py",
        root / "linalg/tests/test_algebraic_connectivity.py",
    ]
    settings = {"NETWORKX_TEST_BACKEND": "sparsify", "NETWORKX_FALLBACK_TO_NX": "1"}
    settings |= {"PYTHONPATH": str(Path(__file__).parent), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    options = ["-c", os.devnull, "--rootdir", root, "--confcutdir", root, "-p", "no:cacheprovider"]
    command = [sys.executable, "-m", "pytest", "-q", "-p", "counting", *options, *files]
    command += ["-k", "not TestDistance and not TestWeightedDistance and not TestBarycenter"]
    run = subprocess.run(
        command, cwd=tmp_path, env=os.environ | settings, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stdout[-4000:]
    assert f"answered: {' '.join(sorted(_backend.FUNCTIONS))}\n" in run.stdout
