"""Drawings of a graph's nodes and edges."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from .._graph.edge_list import EdgeList
from .._io.objects.forms import read_form
from .._io.objects.matching import on_nodes_of
from .._resistance.currents import unit_current
from .._resistance.edges import leverage_scores
from .._resistance.terminals import read_terminals
from .._runtime.floating_point import default_errstate
from .._runtime.options import generator
from .._runtime.types import Floats, GraphLike, Ints, Seed
from .._unformed.forms import listed_form
from ._axes import AFTER, BEFORE, axes_or_new
from ._layout import layout

_MOST_EDGES = 30_000  # More edges are slow to draw, and only make a blot.


@default_errstate
def before_after(
    G: GraphLike,
    H: GraphLike,
    *,
    pos: Any = None,
    weight: Hashable | None = "weight",
    seed: Seed = 0,
    ax: Any = None,
) -> Any:
    """Draw `G` and its sparsifier `H` side by side on one layout, with heavier edges thicker.

    Parameters
    ----------
    G, H : graph
        A graph and its sparsifier, on the same nodes, in any form that `sparsify.sparsify` takes.
    pos : mapping, frame or array of shape (n, 2), optional
        A point for each node. The default is a spring layout, or above 1,500 nodes a layout by
        distances in the graph.
    weight : hashable or None
        The edge attribute or column that holds the weights. None gives every edge weight 1.
    seed : int, Generator, RandomState or None
        Fixes the layout, and the choice of edges in a large graph.
    ax : matplotlib.axes.Axes, or a pair of them, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes, or a pair of them
        The axes that were drawn on.

    Raises
    ------
    ValueError
        If the nodes differ, a graph is not valid, or `pos` does not match the nodes.
    ImportError
        If matplotlib is missing. It comes with the extra ``plot``.

    See Also
    --------
    leverage : Shows which edges a sparsifier is likely to keep.

    Notes
    -----
    At most 30,000 edges of each graph are drawn. They are sampled by leverage score.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sparsify import datasets, sparsify
    >>> G = datasets.dumbbell(30)
    >>> ax = before_after(G, sparsify(G, seed=0), ax=Figure().subplots())
    """
    graph = read_form(G, weight).graph
    rng = generator(seed)
    sample = on_nodes_of(graph, read_form(H, weight))
    points = layout(graph, pos, rng)
    ax = axes_or_new(ax, 9, 4.5)
    is_pair = isinstance(ax, list | tuple | np.ndarray)

    # Both sides measure their widths against one weight, so that they can be compared.
    quantiles = [np.quantile(shown.weights, 0.98) for shown in (graph, sample) if shown.n_edges]
    heavy_weight = max(quantiles, default=1)
    sides = [(graph, "before", BEFORE), (sample, "after", AFTER)]
    for side, (shown, name, colour) in enumerate(sides):
        axes = ax[side] if is_pair else ax
        shift = 0 if is_pair else 1.15 * side
        scores = _positive_scores(shown, rng)
        edges = _edges_to_draw(scores, rng)
        widths = 0.15 + 1.1 * np.sqrt(np.minimum(shown.weights[edges] / heavy_weight, 2))
        # A lone bridge must stay visible among thousands of faint edges.
        opacity = np.clip(np.maximum(8 / np.sqrt(len(edges) + 1), scores[edges] ** 4), 0.04, 0.8)
        alpha = opacity if len(edges) else None
        shifted = points + np.array([shift, 0])
        _draw(axes, shown, edges, shifted, linewidths=widths, colors=colour, alpha=alpha)
        axes.text(shift, 0.56, f"{name}\n{_caption(shown, edges)}", ha="center")
    return ax


@default_errstate
def leverage(
    G: GraphLike,
    *,
    pos: Any = None,
    weight: Hashable | None = "weight",
    seed: Seed = 0,
    ax: Any = None,
) -> Any:
    """Draw `G` with its edges coloured by leverage score.

    The higher an edge's score is, the likelier a sparsifier is to keep it.

    Parameters
    ----------
    G : graph
        The graph, in any form that `sparsify.sparsify` takes.
    pos : mapping, frame or array of shape (n, 2), optional
        A point for each node. The default is a spring layout, or above 1,500 nodes a layout by
        distances in the graph.
    weight : hashable or None
        The edge attribute or column that holds the weights. None gives every edge weight 1.
    seed : int, Generator, RandomState or None
        Fixes the layout, the scores, and the choice of edges in a large graph.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    ValueError
        If G is not valid, or `pos` does not match the nodes.
    ImportError
        If matplotlib is missing. It comes with the extra ``plot``.

    See Also
    --------
    sparsify.leverage_scores : Returns the scores as numbers.

    Notes
    -----
    At most 30,000 edges are drawn. They are sampled by leverage score.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sparsify import datasets
    >>> ax = leverage(datasets.dumbbell(15), ax=Figure().subplots())
    """
    graph = read_form(G, weight).graph
    rng = generator(seed)
    ax = axes_or_new(ax, 6, 4.5)
    scores = _positive_scores(graph, rng)
    points = layout(graph, pos, rng)
    _draw_coloured(ax, graph, scores, points, "leverage score", 1, rng)
    return ax


@default_errstate
def currents(
    G: GraphLike,
    sources: Any,
    sinks: Any,
    *,
    pos: Any = None,
    weight: Hashable | None = "weight",
    seed: Seed = 0,
    ax: Any = None,
) -> Any:
    """Draw `G` with its edges coloured by the current between two sets of nodes.

    Parameters
    ----------
    G : graph
        The graph, in any form that `sparsify.sparsify` takes.
    sources, sinks : node, iterable of nodes, or mask
        The terminals, as in `sparsify.currents`. They are marked by triangles, up and down.
    pos : mapping, frame or array of shape (n, 2), optional
        A point for each node. The default is a spring layout, or above 1,500 nodes a layout by
        distances in the graph.
    weight : hashable or None
        The edge attribute or column that holds the weights. None gives every edge weight 1.
    seed : int, Generator, RandomState or None
        Fixes the layout, and the choice of edges in a large graph.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    ValueError
        If G or a terminal is not valid, or `pos` does not match the nodes.
    ImportError
        If matplotlib is missing. It comes with the extra ``plot``.

    See Also
    --------
    sparsify.currents : Returns the currents as numbers.

    Notes
    -----
    At most 30,000 edges are drawn. They are sampled by their current.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sparsify import datasets
    >>> ax = currents(datasets.dumbbell(15), 0, 29, ax=Figure().subplots())
    """
    graph = listed_form(G, weight).graph
    rng = generator(seed)
    ax = axes_or_new(ax, 6, 4.5)
    source, sink = read_terminals(graph, sources, sinks)
    points = layout(graph, pos, rng)
    flows = np.maximum(unit_current(graph, source, sink).edges, 1e-300)
    _draw_coloured(ax, graph, flows, points, "current", flows.max(), rng)
    for terminal, marker in (source, "^"), (sink, "v"):
        x, y = points[terminal.nodes].T
        ax.scatter(x, y, s=70, marker=marker, color=AFTER, edgecolors="black", zorder=4)
    return ax


def _draw_coloured(
    ax: Any,
    graph: EdgeList,
    values: Floats,
    points: Floats,
    name: str,
    top: float,
    rng: np.random.Generator,
) -> None:
    """Draw the edges coloured by their positive `values`, on a logarithmic scale up to `top`."""
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap, LogNorm

    edges = _edges_to_draw(values, rng)
    edges = edges[
        np.argsort(values[edges])
    ]  # The highest values are drawn last, and so lie on top.

    # The lowest fifth of the edges share one colour, if the scale then spans one to six decades.
    first_quintile = values[edges[len(edges) // 5 :]].min(initial=top)
    bottom = np.clip(first_quintile, 1e-6 * top, 0.1 * top)
    norm = LogNorm(float(bottom), top, clip=True)
    # The pale yellow end of the colour map is left out.
    colours = ListedColormap(colormaps["plasma"](np.linspace(0.85, 0, 256)))
    style = {"array": values[edges], "norm": norm, "cmap": colours}
    widest = np.clip(30 / np.sqrt(len(edges) + 1), 0.3, 1.8)
    widths = 0.3 + widest * np.asarray(norm(values[edges])) ** 2
    lines = _draw(ax, graph, edges, points, linewidths=widths, **style)
    ax.figure.colorbar(lines, ax=ax, label=name, shrink=0.8)
    ax.text(0, 0.56, _caption(graph, edges), ha="center")


def _positive_scores(graph: EdgeList, rng: np.random.Generator) -> Floats:
    """Estimate the leverage scores, and keep them above zero so that they have logarithms."""
    return np.maximum(leverage_scores(graph, seed=rng), 1e-300)


def _edges_to_draw(importance: Floats, rng: np.random.Generator) -> Ints:
    """Choose all edges, or if they are too many, a sample in proportion to `importance`."""
    if len(importance) <= _MOST_EDGES:
        return np.arange(len(importance))
    # The largest logarithms under Gumbel noise are a weighted sample without replacement.
    keys = np.log(importance) + rng.gumbel(size=len(importance))
    return np.argpartition(keys, -_MOST_EDGES)[-_MOST_EDGES:]


def _caption(graph: EdgeList, edges: Ints) -> str:
    """Say how many edges the graph has, and how many are drawn if those are fewer."""
    if len(edges) < graph.n_edges:
        return f"{graph.n_edges:,} edges,\n{len(edges):,} drawn"
    return f"{graph.n_edges:,} edges"


def _draw(ax: Any, graph: EdgeList, edges: Ints, points: Floats, **style: Any) -> Any:
    """Draw all nodes and the given edges, and return the collection of lines."""
    from matplotlib.collections import LineCollection

    segments: Any = np.stack([points[graph.u[edges]], points[graph.v[edges]]], axis=1)
    lines = ax.add_collection(LineCollection(segments, rasterized=len(edges) > 3000, **style))
    size = np.clip(1200 / (len(points) + 1), 0.15, 14)
    ax.scatter(*points.T, s=size, color="black", linewidths=0, zorder=3)
    ax.update_datalim([(0, -0.5), (0, 0.75)])
    ax.set_aspect("equal")
    ax.set_axis_off()
    return lines
