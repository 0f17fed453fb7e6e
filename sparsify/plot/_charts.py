"""Charts of one sparsifier: its spectrum, and the rounds that estimated its scores."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from .._eigen.spectrum import laplacian_eigenpairs
from .._graph.connectivity import any_forest
from .._graph.edge_list import EdgeList
from .._io.objects.forms import read_form
from .._io.objects.matching import on_nodes_of
from .._runtime.floating_point import default_errstate
from .._runtime.options import check_count, check_number, generator
from .._runtime.types import Floats, GraphLike, Seed
from .._sparsifier.measuring import spectral_error
from .._sparsifier.result import Result, rank_of, sizes_of
from ._axes import AFTER, BEFORE, axes_or_new
from ._ticks import label_plainly

_WHOLE_SPECTRUM_NODES = 2000  # Up to this size, all eigenvalues come from a dense matrix.
_LOWEST = 30  # So many eigenvalues of a larger graph are shown by default.
_EIGENVALUE_RTOL = 1e-2  # Those eigenvalues are found to this accuracy.
_STRIP = 0.28  # The strip of ratios takes this share of the axes' height.
_SOLVED = "#a9c4de"  # Pale blue, for the samples that the solver worked on.
_BAND = {"color": BEFORE, "alpha": 0.18, "linewidth": 0}


@default_errstate
def spectra(
    G: GraphLike,
    H: GraphLike,
    *,
    epsilon: float | None = None,
    k: int | None = None,
    weight: Hashable | None = "weight",
    seed: Seed = 0,
    ax: Any = None,
) -> Any:
    """Plot the Laplacian eigenvalues of `G` and `H`, and the band in which those of H must lie.

    A strip at the bottom shows each eigenvalue of H divided by that of G, within the same band.

    Parameters
    ----------
    G, H : graph
        A graph and its sparsifier, on the same nodes, in any form that `sparsify.sparsify` takes.
    epsilon : float, optional
        The band runs from ``1 - epsilon`` to ``1 + epsilon`` times G's. By default it is measured.
    k : int, optional
        How many of the lowest eigenvalues to show, after G's zeros. The default is all of them, or
        30 above 2,000 nodes.
    weight : hashable or None
        The edge attribute or column that holds the weights. None gives every edge weight 1.
    seed : int, Generator, RandomState or None
        The source of randomness. The same seed gives the same result.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    ValueError
        If the nodes differ, a graph is not valid, or an option is out of range.
    ImportError
        If matplotlib is missing. It comes with the extra ``plot``.

    See Also
    --------
    sparsify.spectral_error : Measures the width of the band.

    Notes
    -----
    Up to 2,000 nodes the eigenvalues come from dense matrices. Above that they come from
    `sparsify.laplacian_eigenpairs`, to about 1%.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sparsify import datasets, sparsify
    >>> G = datasets.dumbbell(15)
    >>> ax = spectra(G, sparsify(G, seed=0), ax=Figure().subplots())
    """
    graph = read_form(G, weight).graph
    rng = generator(seed)
    sample = on_nodes_of(graph, read_form(H, weight))
    ax = axes_or_new(ax)
    if epsilon is None:
        epsilon = spectral_error(graph, sample, seed=rng).epsilon
    else:
        check_number("epsilon", epsilon, zero_allowed=True)

    n = graph.n_nodes
    rank = len(any_forest(graph).edges)
    if k is not None:
        k = check_count("k", k)
    elif n <= _WHOLE_SPECTRUM_NODES:
        k = n
    else:
        k = _LOWEST
    k = min(rank, k)
    n_zeros = n - rank
    before = _lowest_eigenvalues(graph, n_zeros + k, rng)[n_zeros:]
    after = _lowest_eigenvalues(sample, n_zeros + k, rng)[n_zeros:]

    places = np.arange(1, k + 1)
    if np.isfinite(epsilon):
        band = _BAND | {"label": f"G ± {epsilon:.0%}"}
        ax.fill_between(places, before * max(1 - epsilon, 0), before * (1 + epsilon), **band)
    is_crowded = k > 60
    style = {"marker": "" if is_crowded else "o", "markersize": 3}
    label_before = f"G, {graph.n_edges:,} edges"
    label_after = f"H, {sample.n_edges:,} edges"
    ax.plot(places, before, color=BEFORE, linewidth=2.2, label=label_before, **style)
    ax.plot(places, after, color=AFTER, linewidth=1.2, label=label_after, **style)

    is_wide = k > 0 and before[-1] > 20 * before[0]
    ax.set(xlabel="rank among the nonzero eigenvalues", ylabel="eigenvalue")
    ax.set_yscale("log" if is_wide else "linear")
    ax.set_xscale("log" if is_wide and is_crowded else "linear")
    ax.legend(bbox_to_anchor=(0, _STRIP, 1, 1 - _STRIP), loc="best")
    _plot_ratios(ax, before, after, epsilon, style)
    return ax


@default_errstate
def rounds(result: Result, *, ax: Any = None) -> Any:
    """Plot how many edges each round of estimation solved with, between G and its sparsifier.

    Squares mark the sum of each round's estimates. The true scores sum to the rank, and the nearer
    the last sum is to it, the fewer edges are wasted.

    Parameters
    ----------
    result : Result
        What `sparsify.Sparsifier.sample` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    TypeError
        If `result` is a graph, or anything else but a result.
    ImportError
        If matplotlib is missing. It comes with the extra ``plot``.

    See Also
    --------
    sparsify.Sparsifier : Its `method` decides the rounds.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sparsify import Sparsifier, datasets
    >>> result = Sparsifier(datasets.dumbbell(15), seed=0).sample(edges=150)
    >>> ax = rounds(result, ax=Figure().subplots())
    """
    if not isinstance(result, Result):
        raise TypeError("rounds needs a result, as from Sparsifier(G).sample(), not a graph")
    _, n_edges, n_kept = sizes_of(result)
    rank = rank_of(result)
    sizes, sums, _ = np.reshape(result.rounds, (-1, 3)).T
    places = np.arange(1, len(sizes) + 1)
    ax = axes_or_new(ax)
    # The rounds of a recursive scheme grow geometrically.
    is_long = len(places) > 2 and rank > 0

    heights = [n_edges, *sizes, n_kept]
    colours = [BEFORE, *[_SOLVED] * len(places), AFTER]
    bars = ax.bar(range(len(heights)), heights, width=0.6, color=colours)
    labels = [f"{height:,.0f}" for height in heights]
    if n_edges and not is_long:
        labels = [f"{height:,.0f} ({height / n_edges:.0%})" for height in heights]
    ax.bar_label(bars, labels, fontsize="small", rotation=90 if len(places) > 5 else 0, padding=4)

    ax.plot(places, sizes, color=BEFORE, linewidth=0.8)
    (estimated,) = ax.plot(places, sums, "s-", color="black", markersize=5, linewidth=1)
    ax.axhline(n_edges, color=BEFORE, linestyle=":", linewidth=0.8)
    true_sum = ax.axhline(rank, color="black", linestyle=":")
    legend = {f"true scores sum to {rank:,}": true_sum}
    if len(places):
        which = "last estimates" if len(places) > 1 else "estimates"
        legend[f"{which} sum to {sums[-1]:,.0f}"] = estimated
        legend["edges solved with"] = bars[1]
    ax.legend(legend.values(), legend.keys(), fontsize="small", loc="upper center", ncols=2)

    names = [str(place) if is_long else f"round {place}" for place in places]
    ax.set_xticks(range(len(heights)), ["G", *names, "sparsifier"])
    ax.set(xlabel=_describe_estimation(result), ylabel="edges")
    highest = max(*heights, *sums, 1)
    if is_long:
        lowest = min(rank, *sizes, *sums) / 2
        ax.set(yscale="log", ylim=(lowest, highest * (highest / lowest) ** 0.5))
    else:
        ax.set_ylim(0, 1.4 * highest)
    label_plainly(ax.yaxis)
    return ax


def _describe_estimation(result: Result) -> str:
    count = len(result.rounds)
    if count == 0:
        return f"{result.method} scores need no rounds"
    milliseconds = 1000 * sum(record.seconds for record in result.rounds)
    noun = "round" if count == 1 else "rounds"
    return f"method={result.method!r}: {count} {noun} in {milliseconds:,.0f} ms"


def _plot_ratios(ax: Any, before: Floats, after: Floats, epsilon: float, style: Any) -> None:
    """Draw each eigenvalue of H over that of G, in a strip at the bottom of `ax`.

    On a spectrum of several decades, the band and the gap between the two curves are both too thin
    to see.
    """
    strip = _strip_in(ax)
    if np.isfinite(epsilon):
        strip.axhspan(max(1 - epsilon, 0), 1 + epsilon, **_BAND)
    strip.axhline(1, color=BEFORE, linewidth=1)
    # A dense solver cannot tell an eigenvalue below this from zero.
    noise = np.finfo(float).eps * len(before) * before.max(initial=0)
    ratios = after / np.where(before > noise, before, np.nan)
    strip.plot(np.arange(1, len(before) + 1), ratios, color=AFTER, linewidth=1.2, **style)
    strip.set_ylabel("H / G")
    strip.margins(y=0.2)
    # A closer view would show only the error of the eigenvalues.
    low, high = strip.get_ylim()
    strip.set_ylim(min(low, 1 - _EIGENVALUE_RTOL), max(high, 1 + _EIGENVALUE_RTOL))


def _strip_in(ax: Any) -> Any:
    """Move what `ax` shows upwards, and return new axes in the space that this leaves.

    They lie within `ax`, so the layout of the caller's figure stays as it is.
    """
    low, high = ax.get_ylim()
    for is_minor in (False, True):
        ticks = ax.get_yticks(minor=is_minor)
        ax.set_yticks(ticks[(low <= ticks) & (ticks <= high)], minor=is_minor)
    scale = ax.yaxis.get_transform()
    bottom, top = scale.transform([low, high])
    (lowest,) = scale.inverted().transform([top - (top - bottom) / (1 - _STRIP)])
    ax.set_ylim(lowest, high)
    ax.yaxis.label.set_y((1 + _STRIP) / 2)
    strip = ax.inset_axes([0, 0, 1, _STRIP], sharex=ax)
    strip.tick_params(which="both", bottom=False, labelbottom=False)
    return strip


def _lowest_eigenvalues(graph: EdgeList, count: int, rng: np.random.Generator) -> Floats:
    if graph.n_nodes <= _WHOLE_SPECTRUM_NODES:
        return np.linalg.eigvalsh(graph.laplacian().toarray())[:count]
    return laplacian_eigenpairs(graph, count, rtol=_EIGENVALUE_RTOL, seed=rng)[0]
