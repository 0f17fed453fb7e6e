"""Spectra, errors and rounds."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from .._graph.connectivity import any_forest
from .._graph.edge_list import EdgeList
from .._graph.forms import read_form
from .._graph.matching import on_nodes_of
from .._linalg.spectrum import laplacian_eigenpairs
from .._measure.error import spectral_error
from .._selection.result import Result, original_of
from .._sparsifier import Sparsifier
from .._utils.floating_point import default_errstate
from .._utils.options import check_count, check_number, generator
from .._utils.types import Floats, GraphLike, Seed
from ._axes import AFTER, BEFORE, axes_or_new

_DENSE_NODES = 2000
_LOWEST = 30
_SIZES = 7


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
    """The Laplacian eigenvalues of `G` and `H`, with the band in which those of H must lie.

    Parameters
    ----------
    G, H : graphs on the same nodes
    epsilon : float, optional
        The band runs from ``1 - epsilon`` to ``1 + epsilon`` times G's. By default it is measured.
    k : int, optional
        How many of the lowest to show after G's zeros: by default all, or 30 above 2,000 nodes.
    weight : hashable or None
    seed : int, Generator, RandomState or None
    ax : matplotlib Axes, optional
    """
    graph, rng = read_form(G, weight).graph, generator(seed)
    sample, ax = on_nodes_of(graph, read_form(H, weight)), axes_or_new(ax)
    if epsilon is None:
        epsilon = spectral_error(graph, sample, seed=rng).epsilon
    else:
        check_number("epsilon", epsilon, zero_allowed=True)
    n, rank = graph.n_nodes, len(any_forest(graph).edges)
    k = min(rank, (n if n <= _DENSE_NODES else _LOWEST) if k is None else check_count("k", k))
    before, after = (_lowest(each, n - rank + k, rng)[n - rank :] for each in (graph, sample))
    places, marker = np.arange(1, k + 1), "o" if k <= 60 else ""
    band = {"color": BEFORE, "alpha": 0.18, "linewidth": 0, "label": f"G ± {epsilon:.0%}"}
    if np.isfinite(epsilon):
        ax.fill_between(places, before * max(1 - epsilon, 0), before * (1 + epsilon), **band)
    for values, name, each, colour in ((before, "G", graph, BEFORE), (after, "H", sample, AFTER)):
        label = f"{name}, {each.n_edges:,} edges"
        ax.plot(
            places,
            values,
            color=colour,
            marker=marker,
            markersize=3,
            linewidth=1.2 + (name == "G"),
            label=label,
        )
    is_wide = k > 0 and before[-1] > 20 * before[0]
    ax.set(xlabel="rank among the nonzero eigenvalues", ylabel="eigenvalue")
    ax.set(yscale="log" if is_wide else "linear", xscale="log" if is_wide and k > 60 else "linear")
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
    """The measured error against the number of edges kept, for each of these samplings.

    `edges` are the budgets to try: by default seven, from 5 to 80 edges a node or nearly all.
    The other parameters are those of `spectra`.
    """
    graph, ax = read_form(G, weight).graph, axes_or_new(ax)
    if edges is None:
        rank, m = max(len(any_forest(graph).edges), 1), max(graph.n_edges, 1)
        least = 5 * rank if m > 12 * rank else (m + 3 * rank) / 4
        sizes = np.geomspace(least, max(min(80 * rank, 0.9 * m), least), _SIZES)
        edges = np.unique(np.ceil(sizes).astype(int)).tolist()
    sparsifier, budgets = Sparsifier(graph, seed=seed), sorted(edges)
    for sampling in [samplings] if isinstance(samplings, str) else samplings:
        results = [sparsifier.sample(edges=size, sampling=sampling) for size in budgets]
        errors = [result.error.epsilon for result in results]
        ax.plot([len(result.kept) for result in results], errors, marker="o", label=sampling)
    ax.set(xlabel=f"edges kept, of {graph.n_edges:,}", ylabel="measured error ε")
    ax.set_ylim(bottom=0)
    if graph.n_edges:
        ax.set_xscale("log")
        _label_counts(ax.xaxis)
    ax.legend()
    return ax


@default_errstate
def rounds(result: Result, *, ax: Any = None) -> Any:
    """For each round behind a result of `Sparsifier.sample`: its sample, and its estimates' sum.

    The true scores sum to the rank, so the nearer the last sum is to it, the less is wasted.
    """
    if not isinstance(result, Result):
        raise TypeError("rounds needs a result, as from Sparsifier(G).sample(), not a graph")
    graph, ax = original_of(result), axes_or_new(ax)
    places = np.arange(1, len(result.rounds) + 1)
    ax.plot(
        places,
        [each.edges for each in result.rounds],
        "o-",
        color=BEFORE,
        label="edges solved with",
    )
    ax.plot(
        places,
        [each.score_sum for each in result.rounds],
        "s-",
        color=AFTER,
        label="sum of the estimates",
    )
    ax.axhline(graph.n_edges, color=BEFORE, linestyle=":", label="all edges")
    ax.axhline(
        len(any_forest(graph).edges), color=AFTER, linestyle=":", label="sum of the true scores"
    )
    ticks = [f"{at}\n{1000 * each.seconds:,.0f} ms" for at, each in enumerate(result.rounds, 1)]
    ax.set_xticks(places, ticks)
    ax.set(
        xlabel="round", yscale="log" if graph.n_edges else "linear", xlim=(0.5, len(places) + 0.5)
    )
    ax.legend(fontsize="small")
    return ax


def _lowest(graph: EdgeList, count: int, rng: np.random.Generator) -> Floats:
    if graph.n_nodes <= _DENSE_NODES:
        return np.linalg.eigvalsh(graph.laplacian().toarray())[:count]
    return laplacian_eigenpairs(graph, count, rtol=1e-2, seed=rng)[0]


def _label_counts(axis: Any) -> None:
    from matplotlib import ticker

    axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:,.0f}"))
    axis.set_minor_formatter(ticker.NullFormatter())
