"""The progress bar."""

import io
import pickle
import re
import sys
import threading
from contextlib import suppress

import networkx as nx
import pytest
from ipykernel.iostream import OutStream

from sparsify import sparsify
from sparsify._runtime import progress as bars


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
    monkeypatch.setattr(bars, "QUIET_SECONDS", quiet_seconds)
    sparsify(nx.complete_graph(40), seed=0, progress=progress)
    out, err = capsys.readouterr()
    assert out == ""
    assert ("measuring" in err and err.endswith("\n")) if shown else err == ""


def enter_notebook(monkeypatch):
    stream = type("Stream", (io.StringIO,), {"__module__": OutStream.__module__})()
    monkeypatch.setattr(sys, "stderr", stream)
    return stream


@pytest.mark.parametrize("missing", ["ipywidgets", "tqdm.notebook"])
def test_a_notebook_without_widgets_gets_the_line(capsys, monkeypatch, missing):
    monkeypatch.setitem(sys.modules, missing, None)
    monkeypatch.setattr(bars, "QUIET_SECONDS", 0)
    sparsify(nx.complete_graph(40), seed=0)
    assert capsys.readouterr().err == ""  # Importing ipykernel does not make a notebook.
    stream = enter_notebook(monkeypatch)
    sparsify(nx.complete_graph(40), seed=0)
    assert "measuring" in stream.getvalue()


@pytest.mark.parametrize(
    ("fails", "share", "style", "text"),
    [(False, 1, "success", "done"), (True, 0.2, "danger", "reading")],
)
def test_a_notebook_gets_a_widget(monkeypatch, fails, share, style, text):
    pytest.importorskip("ipywidgets")
    notebook, shown = pytest.importorskip("tqdm.notebook"), []
    for name in {"display", "_display"} & set(vars(notebook)):  # tqdm has used both names.
        monkeypatch.setattr(notebook, name, shown.append)
    stream, threads = enter_notebook(monkeypatch), set(threading.enumerate())
    with suppress(KeyError), bars.Progress(True) as progress:
        progress.step("reading")
        if fails:
            raise KeyError
    ((_, bar, label),) = (widget.children for widget in shown)
    assert (bar.value, bar.bar_style) == (pytest.approx(share), style)
    assert label.value.endswith(text)
    assert stream.getvalue() == ""
    assert set(threading.enumerate()) <= threads


@pytest.mark.parametrize("show", [False, None])
def test_a_bar_that_shows_nothing_can_be_pickled(capsys, show):
    with bars.Progress(show) as progress:
        progress.step("reading")
        pickle.loads(pickle.dumps(progress)).advance(0.5, "reading")
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("options", [{"edges": 60}, {"edges": 320, "sampling": "optimized"}])
def test_optimizing_shows_its_progress(capsys, monkeypatch, options):
    monkeypatch.setattr(bars, "_REDRAW_SECONDS", 0)
    sparsify(nx.complete_graph(40), **options, seed=0, progress=True)
    counts = [int(each) for each in re.findall(r"optimizing (\d+) edges", capsys.readouterr().err)]
    assert counts == sorted(counts, reverse=True)
    assert counts[0] > counts[-1] == options["edges"]
