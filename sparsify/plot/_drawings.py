"""Drawings of a graph's nodes and edges."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from .._graph.edge_arrays import read_arrays
from .._graph.edge_list import EdgeList
from .._graph.network import Network
from .._io.objects.covered import CoveredForm, needs_cover
from .._io.objects.forms import read_form
from .._io.objects.matching import on_nodes_of
from .._resistance.currents import unit_current
from .._resistance.edges import leverage_scores
from .._resistance.terminals import read_terminals
from .._runtime.floating_point import default_errstate
from .._runtime.options import generator
from .._runtime.types import Floats, GraphLike, Seed
from .._unformed.forms import listed_form
from ._axes import AFTER, axes_or_new
from ._layout import layout

_INK = "#14284b"  # Both graphs have one colour, since another would look lighter or darker.
_MOST_LINES = 500  # Up to so many edges are plain lines, which stay sharp in a vector file.


@default_errstate
def before_after(
    G: GraphLike,
    H: GraphLike,
    *,
    pos: Any = None,
    weight: Hashable | None = "weight",
    directed: bool = False,
    signed: bool = False,
    seed: Seed = 0,
    ax: Any = None,
) -> Any:
    """Draw `G` and its sparsifier `H` side by side on one layout, and in the same ink.

    Parameters
    ----------
    G, H : graph
        A graph and its sparsifier, on the same nodes, in any form that `sparsify.sparsify` takes.
    pos : mapping, frame or array of shape (n, 2), optional
        A point for each node. The default is a force-directed layout of G, which gives each
        community and component room in proportion to its nodes.
    weight : hashable or None
        The edge attribute or column that holds the weights. None gives every edge weight 1.
    directed, signed : bool
        Whether the graphs have directions, and negative weights, as in `sparsify.sparsify`. Each
        edge is then drawn as a plain line, which shows neither.
    seed : int, Generator, RandomState or None
        Fixes the layout.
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
    Every edge is drawn, and gets the same ink on both sides, whatever its weight. The more edges
    cross a place, the darker it is, so the graph with fewer edges is the paler one.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sparsify import datasets, sparsify
    >>> G = datasets.dumbbell(30)
    >>> ax = before_after(G, sparsify(G, seed=0), ax=Figure().subplots())
    """
    rng = generator(seed)
    if needs_cover(directed, signed):
        network = CoveredForm(G, weight, directed, signed).network
        graph = _as_lines(network)
        sample = _as_lines(CoveredForm(H, weight, directed, signed).on_nodes_of(network))
        points = layout(_with_directions_added(graph), pos, rng)
    else:
        graph = read_form(G, weight).graph
        sample = on_nodes_of(graph, read_form(H, weight))
        points = layout(graph, pos, rng)
    ax = axes_or_new(ax, 9, 4.5)
    is_pair = isinstance(ax, list | tuple | np.ndarray)

    crowded = _crowding([graph, sample], points)
    for side, (shown, name) in enumerate([(graph, "before"), (sample, "after")]):
        axes = ax[side] if is_pair else ax
        shift = 0 if is_pair else 1.15 * side
        shifted = points + np.array([shift, 0])
        _draw(axes, shown, shifted, crowded, f"{name}\n", colors=_INK)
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
        A point for each node. The default is a force-directed layout of G, which gives each
        community and component room in proportion to its nodes.
    weight : hashable or None
        The edge attribute or column that holds the weights. None gives every edge weight 1.
    seed : int, Generator, RandomState or None
        Fixes the layout and the scores. With the same seed, all drawings of G share a layout.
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
    Every edge is drawn. Where edges cross, the colour is their mean, in which high scores count
    for more.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sparsify import datasets
    >>> ax = leverage(datasets.dumbbell(15), ax=Figure().subplots())
    """
    graph = read_form(G, weight).graph
    rng = generator(seed)
    ax = axes_or_new(ax, 6, 4.5)
    points = layout(graph, pos, rng)
    scores = np.maximum(leverage_scores(graph, seed=rng), 1e-300)
    _draw_coloured(ax, graph, scores, points, "leverage score")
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
        A point for each node. The default is a force-directed layout of G, which gives each
        community and component room in proportion to its nodes.
    weight : hashable or None
        The edge attribute or column that holds the weights. None gives every edge weight 1.
    seed : int, Generator, RandomState or None
        Fixes the layout.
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
    Every edge is drawn. Where edges cross, the colour is their mean, in which strong currents
    count for more.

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
    _draw_coloured(ax, graph, flows, points, "current")
    for terminal, marker in (source, "^"), (sink, "v"):
        x, y = points[terminal.nodes].T
        ax.scatter(x, y, s=70, marker=marker, color=AFTER, edgecolors="black", zorder=4)
    return ax


def _as_lines(network: Network) -> EdgeList:
    """Return the edges without signs and self-loops. Two nodes may be joined in both directions."""
    return network.unsigned().take(network.u != network.v)


def _with_directions_added(lines: EdgeList) -> EdgeList:
    edges = read_arrays(lines.u, lines.v, lines.weights, lines.n_nodes)
    return EdgeList(edges, lines.labels)


def _draw_coloured(ax: Any, graph: EdgeList, values: Floats, points: Floats, name: str) -> None:
    """Draw the edges coloured by their positive `values`, on a logarithmic scale."""
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap, LogNorm

    order = np.argsort(values)  # The highest values are drawn last, and so lie on top.
    values = values[order]
    top = values[-1] if len(values) else 1.0

    # Half of the edges share the lowest colour, if the scale then spans a factor of 4 to 10,000.
    median = values[len(values) // 2 :].min(initial=top)
    bottom = np.clip(median, 1e-4 * top, top / 4)
    norm = LogNorm(float(bottom), top, clip=True)
    # The pale yellow end of the colour map is left out.
    colours = ListedColormap(colormaps["plasma"](np.linspace(0.88, 0, 256)))
    style = {"array": values, "norm": norm, "cmap": colours}
    lines = _draw(ax, graph.take(order), points, _crowding([graph], points), "", **style)
    ax.figure.colorbar(lines, ax=ax, label=name, shrink=0.8, extend="min")


def _crowding(graphs: list[EdgeList], points: Floats) -> float | None:
    """How crowded the edges of the densest graph lie, or None if all have so few as to be lines."""
    if all(graph.n_edges <= _MOST_LINES for graph in graphs):
        return None
    from ._density import crowding

    return max(crowding(_segments(graph, points)) for graph in graphs)


def _segments(graph: EdgeList, points: Floats) -> Any:
    return np.stack([points[graph.u], points[graph.v]], axis=1)


def _draw(
    ax: Any, graph: EdgeList, points: Floats, crowding: float | None, heading: str, **style: Any
) -> Any:
    """Draw all nodes and edges under a caption, and return the collection of edges."""
    from matplotlib.collections import LineCollection

    from ._density import EdgeDensity

    segments = _segments(graph, points)
    if crowding is not None:
        lines: Any = EdgeDensity(segments, crowding, **style)
    elif "array" in style:
        lines = LineCollection(segments, linewidths=1.2, **style)
    else:
        lines = LineCollection(segments, linewidths=0.8, alpha=0.4, **style)
    ax.add_collection(lines, autolim=False)

    # All the nodes together get a fixed amount of ink, so that they never hide the edges.
    size = min(800 / (len(points) + 1), 14)
    dots = {"color": "black", "linewidths": 0, "rasterized": len(points) > 3000}
    ax.scatter(*points.T, s=max(size, 0.5), alpha=min(size / 0.5, 1), zorder=3, **dots)

    middle = (points[:, 0].min() + points[:, 0].max()) / 2 if len(points) else 0
    top = points[:, 1].max(initial=0)
    caption = f"{heading}{graph.n_edges:,} edges"
    ax.annotate(caption, (middle, top), (0, 8), textcoords="offset points", ha="center")
    ax.update_datalim([(middle, -top - 0.02), (middle, top + 0.12)])
    ax.set_aspect("equal")
    ax.set_axis_off()
    return lines
