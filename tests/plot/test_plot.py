"""The pictures hold the right numbers."""

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

from sparsify import Sparsifier, datasets, plot, sparsify

from .. import oracle

GRAPH = datasets.dumbbell(25)


@pytest.fixture
def ax():
    figure = Figure()
    yield figure.subplots()
    figure.draw_without_rendering()


def test_before_and_after_share_one_layout(ax):
    assert plot.before_after(GRAPH, sparsify(GRAPH, edges=300, seed=0), ax=ax) is ax
    before, left, after, right = ax.collections
    assert (len(before.get_segments()), len(after.get_segments())) == (601, 300)
    np.testing.assert_allclose(right.get_offsets() - left.get_offsets(), [[1.15, 0]] * 50)


def test_a_pair_of_axes_and_given_positions():
    graph, axes = nx.path_graph("abc"), Figure().subplots(1, 2)
    plot.before_after(graph, graph, pos={"c": (4, 0), "b": (1, 0), "a": (0, 0)}, ax=axes)
    assert axes[1].collections[1].get_offsets()[:, 0].tolist() == [-0.5, -0.25, 0.5]


def test_colours_are_leverage_scores(ax):
    colours = plot.leverage(GRAPH, ax=ax).collections[0].get_array()
    np.testing.assert_allclose(colours, np.sort(oracle.scores(GRAPH)), rtol=1e-6)


def test_a_large_graph_is_drawn_whole(ax):
    graph = datasets.grid_power(50, 4)
    plot.leverage(graph, ax=ax)
    assert len(ax.collections[0].get_segments()) == graph.nnz // 2 > 30_000
    assert ax.texts[0].get_text() == f"{graph.nnz // 2:,} edges"


def test_spectra(ax):
    sample = sparsify(GRAPH, seed=0)
    plot.spectra(GRAPH, sample, ax=ax)
    for line, graph in zip(ax.lines, (GRAPH, sample), strict=True):
        np.testing.assert_allclose(
            line.get_ydata(), np.linalg.eigvalsh(oracle.laplacian(graph))[1:]
        )
    top = ax.collections[0].get_paths()[0].vertices[:, 1].max() / ax.lines[0].get_ydata()[-1]
    assert top == pytest.approx(1 + oracle.epsilon(GRAPH, sample), abs=0.01)


def test_error_curve(ax):
    (line,) = plot.error_curve(GRAPH, [601, 250], samplings=["balanced"], ax=ax).lines
    expected = oracle.epsilon(GRAPH, sparsify(GRAPH, edges=250, seed=0))
    np.testing.assert_allclose(line.get_xydata(), [[250, expected], [601, 0]], atol=0.01)


def test_rounds(ax):
    result = Sparsifier(datasets.dumbbell(200), method="tail", seed=0).sample(keep=0.1)
    solved, _, edges, rank = plot.rounds(result, ax=ax).lines
    assert list(solved.get_ydata()) == [each.edges for each in result.rounds]
    assert (edges.get_ydata()[0], rank.get_ydata()[0]) == (39_801, 399)


@pytest.mark.parametrize(
    "graph", [nx.Graph(), nx.empty_graph(5), nx.Graph(["ab", "cd", "ee"]), nx.path_graph(2)]
)
def test_degenerate_graphs(graph, ax):
    plot.before_after(graph, graph, ax=ax)
    assert len(ax.collections[1].get_offsets()) == len(graph)
    plot.leverage(graph, ax=ax)
    for draw in (plot.error_curve, lambda graph, ax: plot.spectra(graph, graph, ax=ax)):
        draw(graph, ax=Figure().subplots())
