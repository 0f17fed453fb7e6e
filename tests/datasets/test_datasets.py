import hashlib
import os
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from sparsify import datasets

POINTS = np.random.default_rng(0).random((50, 3))
SQUARES = ((POINTS[:, None] - POINTS) ** 2).sum(axis=2)


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        (datasets.dumbbell(7), nx.barbell_graph(7, 0)),
        (datasets.clique_chain(2, 7), nx.barbell_graph(7, 0)),
        (datasets.grid_power(6, 3), nx.power(nx.grid_2d_graph(6, 6), 3)),
        (datasets.block_model([3, 4], 0, 1), nx.complete_bipartite_graph(3, 4)),
    ],
)
def test_generators_against_networkx(found, expected):
    assert np.array_equal(found.toarray(), nx.to_numpy_array(expected))


def test_kernels():
    expected = np.exp(-SQUARES / 0.3**2) - np.eye(50)
    np.testing.assert_allclose(datasets.kernel_graph(POINTS, 0.3).toarray(), expected)
    cut = datasets.kernel_graph(POINTS, 0.3, cutoff=0.1).toarray()
    np.testing.assert_allclose(cut, expected * (expected >= 0.1))
    is_near = np.sort(SQUARES)[:, 4:5] >= SQUARES
    found = datasets.neighbour_graph(POINTS, 4, 0.3).toarray()
    np.testing.assert_allclose(found, expected * (is_near | is_near.T))


def test_equal_points_get_no_self_loops():
    graph = datasets.neighbour_graph(np.repeat(POINTS, 5, axis=0), 2, width=1)
    assert not graph.diagonal().any()
    assert np.diff(graph.indptr).min() >= 2


def test_the_chances_of_a_block_model():
    graph = datasets.block_model([300, 200], 0.3, 0.05, seed=0).toarray()
    assert set(graph.ravel()) == {0, 1}
    means = graph[:300, :300].mean(), graph[300:, 300:].mean(), graph[:300, 300:].mean()
    assert means == pytest.approx((0.3, 0.3, 0.05), rel=0.06)


@pytest.fixture
def serve(monkeypatch):
    """Serves a folder on loopback."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    servers = []

    def serve(folder):
        handler = partial(SimpleHTTPRequestHandler, directory=folder)
        servers.append(server := ThreadingHTTPServer(("127.0.0.1", 0), handler))
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        return server, f"http://127.0.0.1:{server.server_port}"

    yield serve
    for server in servers:
        server.shutdown()
        server.server_close()


def test_downloads_are_checked_and_cached(serve, tmp_path, monkeypatch):
    content, (server, address) = b"0 1 5\n1 2 7\n", serve(tmp_path)
    entry = datasets.CATALOGUE["mouse-connectome"]
    entry = entry._replace(url=f"{address}/tiny.txt", sha256=hashlib.sha256(content).hexdigest())
    monkeypatch.setitem(datasets.CATALOGUE, "tiny", entry)
    monkeypatch.setenv("SPARSIFY_DATA", str(cache := tmp_path / "cache"))
    (tmp_path / "tiny.txt").write_bytes(content + b"2 3 1\n")
    with pytest.raises(OSError, match="checksum is wrong"):
        datasets.fetch("tiny")
    assert not list(cache.iterdir())
    (tmp_path / "tiny.txt").write_bytes(content)
    assert datasets.fetch("tiny").toarray()[1].tolist() == [5, 0, 7]
    server.shutdown()
    server.server_close()
    assert datasets.fetch("tiny").nnz == 4
    with pytest.raises(OSError, match=rf"could not fetch tiny from {address}/tiny\.txt.*put tiny"):
        datasets.fetch("tiny", cache=tmp_path / "elsewhere")


@pytest.mark.parametrize("name", datasets.CATALOGUE)
def test_the_catalogue_gives_the_published_graphs(name, real_graph, serve, tmp_path):
    expected = real_graph(name)
    address = serve(Path(os.environ["SPARSIFY_GRAPHS"], "originals"))[1]
    assert (datasets.fetch(name, cache=tmp_path, mirror=address) != expected).nnz == 0
