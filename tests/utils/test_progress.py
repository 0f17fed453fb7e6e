"""The progress bar."""

import io
import re
import sys

import networkx as nx
import pytest
from ipykernel.iostream import OutStream

from sparsify import sparsify
from sparsify._utils import progress as bars


@pytest.mark.parametrize(
    ("progress", "terminal", "quiet_seconds", "shown"),
    [
        (True, False, 1e9, True),
        (False, True, 0, False),
        (None, True, 0, True),
        (None, True, 1e9, False),
        (None, False, 0, False),
    ],
)
def test_progress(capsys, monkeypatch, progress, terminal, quiet_seconds, shown):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr(bars, "_QUIET_SECONDS", quiet_seconds)
    sparsify(nx.complete_graph(40), seed=0, progress=progress)
    out, err = capsys.readouterr()
    assert out == ""
    assert ("measuring" in err and err.endswith("\n")) if shown else err == ""


def test_a_notebook_is_known_by_its_stream_and_not_by_an_import(capsys, monkeypatch):
    monkeypatch.setattr(bars, "_QUIET_SECONDS", 0)
    sparsify(nx.complete_graph(40), seed=0)
    assert capsys.readouterr().err == ""
    stream = type("Stream", (io.StringIO,), {"__module__": OutStream.__module__})()
    monkeypatch.setattr(sys, "stderr", stream)
    sparsify(nx.complete_graph(40), seed=0)
    assert "measuring" in stream.getvalue()


@pytest.mark.parametrize("options", [{"edges": 60}, {"edges": 300, "sampling": "optimized"}])
def test_optimizing_shows_its_progress(capsys, monkeypatch, options):
    monkeypatch.setattr(bars, "_REDRAW_SECONDS", 0)
    sparsify(nx.complete_graph(40), **options, seed=0, progress=True)
    counts = [int(each) for each in re.findall(r"optimizing (\d+) edges", capsys.readouterr().err)]
    assert counts == sorted(counts, reverse=True)
    assert counts[0] > counts[-1] == options["edges"]
