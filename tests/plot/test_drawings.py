"""The drawings show their point: in the layout, and in the pixels that come out."""

import base64
import io
import re

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imread
from scipy.spatial.distance import cdist, pdist

from sparsify import datasets, plot, sparsify
from sparsify.plot._density import _summed
from sparsify.plot._forces import _Mesh

from .. import families

# Two bells, of which the right lies higher, so that a mirrored picture would miss the bridge.
BELLS = datasets.dumbbell(40).toarray()
TURNS = np.exp(2j * np.pi * np.arange(40) / 40)
PLACES = np.append(TURNS, 5 + 2j - TURNS).view(float).reshape(-1, 2)
BRIDGE = np.argwhere(BELLS[:40, 40:])[0] + [0, 40]


def pixels(figure):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[::-1, :, :3].astype(int)


def ink_of(G, H, view=None):
    """The darkness of each side's pixels, with the nodes and captions hidden."""
    figure = Figure(figsize=(6, 3))
    axes = [figure.add_axes((left, 0, 0.5, 1)) for left in (0, 0.5)]
    for ax in plot.before_after(G, H, pos=PLACES, ax=axes):
        ax.collections[1].set_visible(False)
        ax.texts[0].set_visible(False)
        ax.set(xlim=view or (-0.6, 0.6), ylim=view or (-0.6, 0.6))
    return np.hsplit(255 - pixels(figure).mean(axis=2), 2)


def points_of(graph, **options):
    ax = plot.before_after(graph, graph, ax=Figure().subplots(), **options)
    return np.asarray(ax.collections[1].get_offsets())


@settings(max_examples=20)
@given(st.integers(0, 2**32), st.floats(0.3, 3))
def test_every_line_leaves_ink_in_proportion_to_its_length(seed, width):
    rng = np.random.default_rng(seed)
    lines = rng.uniform(5, 35, (30, 1, 2)) + rng.uniform(-1, 1, (30, 2, 2)) ** 3
    lines[:15] = rng.uniform(5, 35, (15, 2, 2))
    inks = rng.uniform(1, 2, 30)
    image = _summed(lines, inks, width, (40, 50)).real
    masses = inks * width * np.linalg.norm(lines[:, 1] - lines[:, 0], axis=1)
    assert image.sum() == pytest.approx(masses.sum())
    centre = (np.indices(image.shape) + 0.5).reshape(2, -1) @ image.ravel() / image.sum()
    np.testing.assert_allclose(centre, masses @ lines.mean(axis=1) / masses.sum(), atol=0.1)

    # A smaller view shows the same pixels, though lines leave it on every side.
    cropped = _summed(lines - 15, inks, width, (10, 8)).real
    np.testing.assert_allclose(cropped, image[15:25, 15:23], atol=1e-9)


def test_an_edge_has_the_same_ink_on_both_sides_and_the_sparser_is_paler():
    sample = 7 * sparsify(BELLS, edges=200, seed=0)
    before, after = ink_of(BELLS, sample)
    assert (after <= before).all()
    assert after.sum() < 0.5 * before.sum()
    between_the_bells = np.s_[:, 135:165]
    np.testing.assert_array_equal(after[between_the_bells], before[between_the_bells])
    assert before[between_the_bells].sum(axis=0).min() > 30
    np.testing.assert_array_equal(ink_of(sample, BELLS), [after, before])


def test_a_side_without_edges_is_blank():
    assert not ink_of(BELLS, 0 * BELLS)[1].any()


def test_weights_take_no_ink():
    weights = np.triu(BELLS * 10 ** np.random.default_rng(0).uniform(-6, 6, BELLS.shape))
    np.testing.assert_array_equal(*ink_of(BELLS, weights + weights.T))


def test_zooming_in_keeps_an_edge_thin():
    whole, zoomed = (ink_of(BELLS, BELLS, view)[0] for view in (None, (-0.1, 0.1)))
    for ink in whole, zoomed:
        assert 1 <= np.count_nonzero(ink[:, 150]) <= 2
    assert np.count_nonzero(zoomed, axis=0).min() >= 1


def test_the_bridge_has_the_top_colour_where_it_lies():
    for draw, terminals, dpi in (plot.leverage, (), 60), (plot.currents, (5, 70), 120):
        ax = draw(BELLS, *terminals, pos=PLACES, ax=Figure((4, 3), dpi).subplots())
        image = pixels(ax.figure)
        ends = ax.collections[1].get_offsets()[BRIDGE]
        x, y = ax.transData.transform([0.4, 0.6] @ ends).astype(int)
        red, _, blue = min(image[y - 1 : y + 2, x], key=sum)
        assert blue > red + 20
        x, y = ax.transData.transform(ax.collections[1].get_offsets()[:40].mean(axis=0)).astype(int)
        red, _, blue = image[y, x]
        assert red > blue  # The edges in a bell lie in the warm half of the scale.


def test_vector_files_hold_a_fine_image_of_the_edges():
    figure = Figure(figsize=(3, 1))
    plot.before_after(BELLS, BELLS, pos=PLACES, ax=figure.subplots())
    files = {ending: io.BytesIO() for ending in ("svg", "pdf")}
    for ending, file in files.items():
        figure.savefig(file, format=ending, bbox_inches="tight")
    assert files["pdf"].getvalue().count(b"/Subtype /Image") >= 2
    before, _ = re.findall(rb'base64,([^"]*)"', files["svg"].getvalue())
    opacity = imread(io.BytesIO(base64.b64decode(before)))[..., 3]
    assert opacity.shape[1] > 600
    assert opacity.max() > 0.9


@pytest.mark.parametrize(
    ("graph", "size"),
    [
        (nx.planted_partition_graph(5, 40, 0.5, 0.02, seed=0), 40),
        (nx.ring_of_cliques(20, 12), 12),
        (nx.disjoint_union_all([nx.complete_graph(15)] * 4), 15),
    ],
)
def test_communities_are_apart_and_not_collapsed(graph, size):
    points = points_of(nx.to_numpy_array(graph, range(len(graph))))
    groups = points.reshape(-1, size, 2)
    centres = groups.mean(axis=1)
    assert (cdist(points, centres).argmin(axis=1) == np.arange(len(points)) // size).all()
    radii = np.linalg.norm(groups - centres[:, None], axis=2).mean(axis=1)
    assert radii.min() > 0.1 * pdist(centres).min()
    assert radii.max() < 0.5 * pdist(centres).min()


def test_a_heavy_community_gets_as_much_room_as_a_light_one():
    graph = BELLS.copy()
    graph[:40, :40] *= 1e9
    heavy, light = (pdist(bell).mean() for bell in points_of(graph).reshape(2, 40, 2))
    assert heavy == pytest.approx(light, rel=0.25)


def test_a_mesh_keeps_its_shape():
    graph = nx.grid_2d_graph(10, 40)
    points = points_of(graph)
    assert np.corrcoef(pdist(points), pdist(list(graph)))[0, 1] > 0.97


def test_small_components_neither_overlap_nor_crowd_out_the_large_one():
    pieces = [nx.karate_club_graph(), *map(nx.path_graph, [5, 4, 3, 2, 2] + [1] * 300)]
    points = points_of(nx.disjoint_union_all(pieces))
    parts = np.split(points, np.cumsum([len(piece) for piece in pieces])[:-1])
    assert np.ptp(parts[0], axis=0).max() > 0.4
    for part in parts:
        is_inside = ((points >= part.min(axis=0)) & (points <= part.max(axis=0))).all(axis=1)
        assert is_inside.sum() == len(part)


@pytest.mark.parametrize("family", families.some(0))
def test_hard_graphs_give_each_node_its_own_point(family):
    graph = family(36, np.random.default_rng(0))
    assert pdist(points_of(graph)).min() > 1e-4


def test_the_mesh_repels_as_all_pairs_do():
    points = np.random.default_rng(0).uniform(0, 20, (400, 2)) @ [1, 0.7j]
    offsets = points[:, None] - points
    exact = (offsets / np.maximum(np.abs(offsets) ** 2, 1e-300)).sum(axis=1) / np.pi
    assert np.median(np.abs(_Mesh(400).repulsion(points) - exact) / np.abs(exact)) < 0.1


def test_one_seed_gives_all_drawings_one_layout():
    ax = plot.leverage(BELLS, seed=3, ax=Figure().subplots())
    np.testing.assert_array_equal(ax.collections[1].get_offsets(), points_of(BELLS, seed=3))


def test_a_missing_coordinate_is_named():
    pos = {"a": (0, 0), "b": (np.nan, 1)}
    with pytest.raises(ValueError, match="node 'b'; give a point"):
        points_of(nx.path_graph("ab"), pos=pos)
    assert points_of(nx.path_graph("ab"), pos=pos | {"b": (0, 1)}).tolist() == [[0, -0.5], [0, 0.5]]


@pytest.mark.parametrize("directed, signed", [(True, False), (False, True), (True, True)])
def test_directed_and_signed_graphs_are_drawn_as_the_error_advises(directed, signed):
    G = nx.complete_graph("abcdefghijklmnopqrst", nx.DiGraph if directed else nx.Graph)
    G.add_edge("a", "a")
    if signed:
        G["b"]["c"]["weight"] = -1.0
    options = {"directed": directed, "signed": signed}
    H = sparsify(G, edges=120, seed=0, **options)
    with pytest.raises(ValueError, match="directed=True" if directed else "signed=True"):
        plot.before_after(G, H)
    axes = plot.before_after(G, H, ax=Figure().subplots(1, 2), **options)
    for ax, graph in zip(axes, [G, H], strict=True):
        lines, dots = ax.collections
        node_at = dict(zip(map(tuple, dots.get_offsets().tolist()), G, strict=True))
        drawn = [sorted(node_at[tuple(end)] for end in line) for line in lines.get_segments()]
        assert sorted(drawn) == sorted(sorted(edge) for edge in graph.edges if edge != ("a", "a"))
