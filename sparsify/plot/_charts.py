"""Charts of spectra, of errors against size, and of the rounds that estimate the scores."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from .._eigen.spectrum import laplacian_eigenpairs
from .._graph.connectivity import any_forest
from .._graph.edge_list import EdgeList
from .._io.objects.forms import read_form
from .._io.objects.incidence import edge_list_of
from .._io.objects.matching import on_nodes_of
from .._runtime.floating_point import default_errstate
from .._runtime.options import check_count, check_number, generator
from .._runtime.types import Floats, GraphLike, Seed
from .._sparsifier.calls import Sparsifier
from .._sparsifier.measuring import spectral_error
from .._sparsifier.result import Result, original_of
from ._axes import AFTER, BEFORE, axes_or_new

_WHOLE_SPECTRUM_NODES = 2000  # Up to this size, all eigenvalues come from a dense matrix.
_LOWEST = 30  # So many eigenvalues of a larger graph are shown by default.
_CURVE_POINTS = 7  # So many budgets are tried by default.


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
        band = {"color": BEFORE, "alpha": 0.18, "linewidth": 0, "label": f"G ± {epsilon:.0%}"}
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
    ax.legend()
    return ax


@default_errstate
def error_curve(
    G: GraphLike,
    edges: Sequence[int] | None = None,
    *,
    samplings: Sequence[str] = ("balanced", "independent"),
    weight: Hashable | None = "weight",
    seed: Seed = 0,
    ax: Any = None,
) -> Any:
    """Plot the measured error against the number of edges kept.

    Parameters
    ----------
    G : graph
        The graph, in any form that `sparsify.sparsify` takes.
    edges : sequence of int, optional
        The budgets to try. The default is seven, from 5 edges a node up to 80 or nearly all.
    samplings : sequence of str
        The values of `sampling` to compare. Each gets a curve.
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
        If G is not valid, a sampling is unknown, or a budget is below a spanning forest.
    ImportError
        If matplotlib is missing. It comes with the extra ``plot``.

    See Also
    --------
    sparsify.Sparsifier : Draws the samples.

    Notes
    -----
    The scores are estimated once. Each point then costs one sample and one measurement.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sparsify import datasets
    >>> ax = error_curve(datasets.dumbbell(15), [150, 180], ax=Figure().subplots())
    """
    graph = read_form(G, weight).graph
    ax = axes_or_new(ax)
    if edges is None:
        edges = _default_budgets(graph)
    if isinstance(samplings, str):
        samplings = [samplings]
    sparsifier = Sparsifier(graph, seed=seed)
    budgets = sorted(edges)
    for sampling in samplings:
        results = [sparsifier.sample(edges=budget, sampling=sampling) for budget in budgets]
        errors = [result.error.epsilon for result in results]
        sizes = [len(result.kept) for result in results]
        ax.plot(sizes, errors, marker="o", label=sampling)
    ax.set(xlabel=f"edges kept, of {graph.n_edges:,}", ylabel="measured error ε")
    ax.set_ylim(bottom=0)
    if graph.n_edges:
        ax.set_xscale("log")
        _label_counts(ax.xaxis)
    ax.legend()
    return ax


@default_errstate
def rounds(result: Result, *, ax: Any = None) -> Any:
    """Plot the size of the sample and the sum of the scores in each round of estimation.

    The true scores sum to the rank. The nearer the last sum is to it, the fewer edges are wasted.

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
    graph = original_of(result)
    ax = axes_or_new(ax)
    places = np.arange(1, len(result.rounds) + 1)
    sizes, sums, _ = np.reshape(result.rounds, (-1, 3)).T
    ax.plot(places, sizes, "o-", color=BEFORE, label="edges solved with")
    ax.plot(places, sums, "s-", color=AFTER, label="sum of the estimates")
    ax.axhline(graph.n_edges, color=BEFORE, linestyle=":", label="all edges")
    rank = len(any_forest(edge_list_of(result.incidence)).edges)
    ax.axhline(rank, color=AFTER, linestyle=":", label="sum of the true scores")
    ticks = [
        f"{number}\n{1000 * record.seconds:,.0f} ms"
        for number, record in enumerate(result.rounds, 1)
    ]
    ax.set_xticks(places, ticks)
    yscale = "log" if graph.n_edges else "linear"
    ax.set(xlabel="round", yscale=yscale, xlim=(0.5, len(places) + 0.5))
    ax.legend(fontsize="small")
    return ax


def _default_budgets(graph: EdgeList) -> list[int]:
    """Space budgets geometrically, from 5 edges a node up to 80 or nearly all.

    In a sparse graph they start a quarter of the way from a spanning forest to the whole.
    """
    rank = max(len(any_forest(graph).edges), 1)
    m = max(graph.n_edges, 1)
    least = 5 * rank if m > 12 * rank else (m + 3 * rank) / 4
    most = max(min(80 * rank, 0.9 * m), least)
    sizes = np.geomspace(least, most, _CURVE_POINTS)
    return np.unique(np.ceil(sizes).astype(int)).tolist()


def _lowest_eigenvalues(graph: EdgeList, count: int, rng: np.random.Generator) -> Floats:
    if graph.n_nodes <= _WHOLE_SPECTRUM_NODES:
        return np.linalg.eigvalsh(graph.laplacian().toarray())[:count]
    return laplacian_eigenpairs(graph, count, rtol=1e-2, seed=rng)[0]


def _label_counts(axis: Any) -> None:
    """Label a logarithmic axis with plain integers, at 1, 2 and 5 times each power of ten."""
    from matplotlib import ticker

    axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:,.0f}"))
    axis.set_minor_formatter(ticker.NullFormatter())
