"""The charts compare variants, and show what their numbers are."""

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

from sparsify import KernelGraph, Sparsifier, plot, sparsify

from .. import oracle

GRAPH = nx.barbell_graph(15, 0)


@pytest.fixture
def ax():
    return Figure().subplots()


def texts_of(ax):
    return [text.get_text() for text in [*ax.texts, *ax.get_legend().get_texts()]]


def test_the_table_and_the_curves_hold_the_true_errors(ax):
    variants = {
        "uniform": {"scores": "uniform", "sampling": "independent"},
        "own": {"scores": dict.fromkeys(GRAPH.edges, 1), "effort": 0},
        "function": lambda G, budget, seed: sparsify(G, edges=budget, effort=0, seed=seed),
    }
    same, table = plot.error_curve(GRAPH, [180, 120], variants=variants, return_table=True, ax=ax)
    assert same is ax
    assert table.seed.tolist() == [0, 1, 2] * 6
    assert table.edges.equals(table.budget)
    for row in table.itertuples():
        options = {"effort": 0} if row.variant == "function" else variants[row.variant]
        sample = sparsify(GRAPH, edges=row.budget, seed=row.seed, **options)
        assert (row.lower, row.upper) == pytest.approx(oracle.extremes(GRAPH, sample), rel=0.005)
    for line, band, name in zip(ax.lines, ax.collections[::2], variants, strict=True):
        errors = table[table.variant == name].groupby("budget").epsilon
        np.testing.assert_allclose(line.get_xydata(), errors.median().reset_index())
        assert set(band.get_paths()[0].vertices[:, 1]) == {*errors.min(), *errors.max()}


def test_a_split_and_an_infinite_error_both_show(ax):
    G = nx.disjoint_union(nx.cycle_graph(4), nx.cycle_graph(4))
    variants = {
        "splits": lambda G, _: nx.restricted_view(G, [], [(0, 1), (2, 3)]),
        "joins": lambda G, _: nx.compose(G, nx.Graph([(0, 4)])),
    }
    _, table = plot.error_curve(G, [7], variants=variants, seeds=[5], return_table=True, ax=ax)
    assert table.epsilon.tolist() == pytest.approx([1, np.inf])
    assert table.edges.tolist() == [6, 9]
    assert texts_of(ax) == ["splits", "joins", "disconnected", "infinite error"]
    np.testing.assert_allclose(ax.collections[0].get_offsets(), [[6, 1]])
    ax.figure.draw_without_rendering()
    triangle = ax.lines[-1]
    x, y = triangle.get_transform().transform(triangle.get_xydata())[0]
    assert ax.bbox.x0 < x < ax.bbox.x1
    assert y == pytest.approx(ax.bbox.y1)


def test_no_error_stays_in_view_beside_errors_of_several_decades(ax):
    def scaled(G, budget):
        return nx.to_numpy_array(G) * (1 + {1: 50, 2: 0.01, 3: 0}[budget])

    plot.error_curve(GRAPH, [1, 2, 3], variants={"scaled": scaled}, seeds=1, ax=ax)
    assert ax.get_yscale() == "symlog"
    assert ax.get_ylim()[0] == 0


def test_directed_and_unformed_graphs(ax):
    variants = {"ours": {"directed": True, "effort": 0}, "whole": lambda G, _: G}
    options = {"seeds": 1, "return_table": True, "ax": ax}
    _, table = plot.error_curve(GRAPH.to_directed(), [300], variants=variants, **options)
    assert table.edges.tolist() == [300, 422]
    assert table.epsilon[0] > 0.01 > table.epsilon[1]
    G = KernelGraph(np.random.default_rng(0).normal(size=(30, 2)))
    assert plot.error_curve(G, [300], **options)[1].edges.tolist() == [300, 300]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variants": ["uniform"]}, "must be a dict"),
        ({"variants": {"a": "uniform"}}, "make it a dict of options"),
        ({"variants": {"a": {"score": "uniform"}}}, "option of variant 'a' must be 'scores'"),
        ({"variants": {"a": {"epsilon": 0.5}}}, "remove it"),
        ({"variants": {"a": lambda G, budget: None}}, "have it return a graph"),
        ({"variants": {"a": {}}, "samplings": ["balanced"]}, "only one"),
        ({"seeds": 0}, "1 or more"),
    ],
)
def test_bad_variants_are_refused(options, message, ax):
    with pytest.raises((ValueError, TypeError), match=message):
        plot.error_curve(GRAPH, [150], ax=ax, **options)


@pytest.mark.parametrize("options", [{}, {"scores": "uniform"}, {"signed": True}])
def test_rounds_stand_between_the_graph_and_its_sparsifier(options, ax):
    result = Sparsifier(GRAPH, seed=0, **options).sample(edges=150, effort=0)
    plot.rounds(result, ax=ax)
    solved = [record.edges for record in result.rounds]
    assert [bar.get_height() for bar in ax.patches] == [211, *solved, 150]
    assert {"150 (71%)", "true scores sum to 29"} <= set(texts_of(ax))


def test_spectra_show_the_ratios_within_the_band(ax):
    sample = sparsify(GRAPH, seed=0)
    plot.spectra(GRAPH, sample, epsilon=0.5, ax=ax)
    (strip,) = ax.child_axes
    before, after = (np.linalg.eigvalsh(oracle.laplacian(each))[1:] for each in (GRAPH, sample))
    np.testing.assert_allclose(strip.lines[-1].get_ydata(), after / before)
    assert strip.get_ylim()[0] < 0.5 < 1.5 < strip.get_ylim()[1]
    _, lowest = ax.transData.transform([1, min(before[0], after[0])])
    assert lowest > strip.get_window_extent().y1
