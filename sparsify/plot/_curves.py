"""The error against the number of edges, for several ways to sparsify one graph."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import cycle
from numbers import Integral
from typing import Any

import numpy as np

from .._runtime.extras import need
from .._runtime.floating_point import default_errstate
from .._runtime.options import check_count, check_flag, generator
from .._runtime.types import GraphLike, Seed
from ._axes import axes_or_new
from ._ticks import label_plainly
from ._variants import Bench, Run, Variant, check_variants

_CURVE_POINTS = 7  # So many budgets are tried by default.
_SEEDS = 3  # Variants run with so many seeds by default.
_MARKERS = "osDvP*h"  # Curves that coincide can still be told apart by these.
_ROUND_OFF = 1e-9  # An error below this is shown as none.


@default_errstate
def error_curve(
    G: GraphLike,
    edges: Sequence[int] | None = None,
    *,
    variants: Mapping[Any, Variant] | None = None,
    samplings: Sequence[str] | None = None,
    seeds: int | Sequence[int] | None = None,
    weight: Hashable | None = "weight",
    directed: bool = False,
    signed: bool = False,
    seed: Seed = 0,
    return_table: bool = False,
    ax: Any = None,
) -> Any:
    """Plot the measured error against the number of edges kept, for several ways to keep them.

    A line joins the medians over the seeds, and its band runs from the least error to the largest.
    A cross marks a graph that splits a component of G, which makes the error at least 1 and the
    condition number infinite. A triangle on the top edge marks an infinite error.

    Parameters
    ----------
    G : graph
        The graph, in any form that `sparsify.sparsify` takes.
    edges : sequence of int, optional
        The budgets to try. The default is seven, from 5 edges a node up to 80 or nearly all.
    variants : dict, optional
        A name for each curve, and how to draw its graphs. That is either a dict of options for
        `sparsify.Sparsifier` and its `sample`, or a function ``f(G, budget)`` that returns a graph
        on all the nodes of G. A function with a parameter called ``seed`` gets that too.
    samplings : sequence of str, optional
        Short for variants that differ only in `sampling`. If neither is given, "balanced" is
        compared with "independent".
    seeds : int or sequence of int, optional
        The seeds to run with, or how many, counting up from `seed`. The default is 3 with
        `variants`, and otherwise 1.
    weight : hashable or None
        The edge attribute or column that holds the weights. None gives every edge of G weight 1,
        and the weights of a function's graph are then read from ``"weight"``.
    directed, signed : bool
        Whether to keep directions, and to allow negative weights, as in `sparsify.sparsify`.
    seed : int, Generator, RandomState or None
        The source of randomness. The same seed gives the same result.
    return_table : bool
        Whether to return the numbers too.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    ax : matplotlib.axes.Axes
        The axes that were drawn on.
    table : pandas.DataFrame
        Only with `return_table`. It has a row for each `variant`, `budget` and `seed`, with the
        `edges` that were kept, and the error's `epsilon`, `lower`, `upper` and `condition_number`.

    Raises
    ------
    ValueError
        If G or an option is not valid, a budget is below a spanning forest, or a function returns a
        graph on other nodes.
    TypeError
        If a variant is neither a dict nor a function.
    ImportError
        If matplotlib is missing, or pandas for a table. They come with the extras ``plot`` and
        ``files``.

    See Also
    --------
    sparsify.Sparsifier : Draws the samples.

    Notes
    -----
    For each seed, a variant's scores are estimated once. Each point then costs one sample and one
    measurement. The sample is ``sparsify(G, edges=budget, seed=seed, **options)``.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sparsify import datasets
    >>> variants = {"default": {}, "uniform": {"scores": "uniform"}}
    >>> ax, table = error_curve(
    ...     datasets.dumbbell(30), [500], variants=variants, return_table=True, ax=Figure().gca()
    ... )
    >>> table.groupby("variant").epsilon.median().idxmin()
    'default'
    """
    check_flag("return_table", return_table)
    pandas = need("pandas", "files") if return_table else None
    need("matplotlib", "plot")
    if seeds is None:
        seeds = 1 if variants is None else _SEEDS
    seeds = _read_seeds(seeds, seed)
    variants = _read_variants(variants, samplings)
    bench = Bench(G, variants, weight, directed, signed)
    if edges is None:
        edges = _default_budgets(bench.graph.n_edges, bench.rank)
    budgets = _read_budgets(edges)

    runs_of: dict[Any, list[Run]] = {name: [] for name in variants}
    for each_seed in seeds:
        for run in bench.runs(budgets, each_seed):
            runs_of[run.variant].append(run)
    runs = [run for own in runs_of.values() for run in sorted(own, key=lambda run: run.budget)]

    ax = axes_or_new(ax)
    _draw(ax, runs_of, len(seeds))
    ax.set_xlabel(f"edges kept, of {bench.graph.edges_in_words}")
    _scale_axes(ax, runs)
    if pandas is None:
        return ax
    return ax, pandas.DataFrame(runs, columns=Run._fields)


def _read_variants(variants: Any, samplings: Sequence[str] | None) -> Mapping[Any, Variant]:
    if variants is not None and samplings is not None:
        raise ValueError(
            'give only one of variants= and samplings=; a variant may be {"sampling": "balanced"}'
        )
    if variants is None:
        if samplings is None:
            samplings = ["balanced", "independent"]
        elif isinstance(samplings, str):
            samplings = [samplings]
        variants = {sampling: {"sampling": sampling} for sampling in samplings}
    check_variants(variants)
    return variants


def _read_seeds(seeds: Any, seed: Seed) -> list[int]:
    rng = generator(seed)
    if isinstance(seeds, Iterable):
        listed = [check_count("each of seeds", each) for each in seeds]
    else:
        first = int(seed) if isinstance(seed, Integral) else int(rng.integers(2**31))
        listed = list(range(first, first + check_count("seeds", seeds)))
    if not listed:
        raise ValueError("seeds= gives no seed to run with; pass 1 or more")
    return listed


def _read_budgets(edges: Any) -> list[int]:
    if not isinstance(edges, Iterable):
        edges = [edges]
    return sorted({check_count("each of edges", budget) for budget in edges})


def _default_budgets(n_edges: int, rank: int) -> list[int]:
    """Space budgets geometrically, from 5 edges a node up to 80 or nearly all.

    In a sparse graph they start a quarter of the way from a spanning forest to the whole.
    """
    rank = max(rank, 1)
    m = max(n_edges, 1)
    least = 5 * rank if m > 12 * rank else (m + 3 * rank) / 4
    most = max(min(80 * rank, rank + 0.9 * (m - rank)), least)
    sizes = np.geomspace(least, most, _CURVE_POINTS)
    return np.unique(np.ceil(sizes).astype(int)).tolist()


def _draw(ax: Any, runs_of: dict[Any, list[Run]], n_seeds: int) -> None:
    """Draw each variant's curve, and a legend. Its runs are listed seed by seed."""
    from matplotlib.lines import Line2D

    entries = []
    notes = {}
    for (name, runs), marker in zip(runs_of.items(), cycle(_MARKERS)):
        sizes = np.reshape([run.edges for run in runs], (n_seeds, -1))
        errors = np.reshape([run.epsilon for run in runs], (n_seeds, -1))
        is_split = np.reshape([run.lower == 0 for run in runs], (n_seeds, -1))
        is_infinite = np.isinf(errors)

        middles = np.median(sizes, axis=0)
        (line,) = ax.plot(middles, np.median(errors, axis=0), marker=marker, label=str(name))
        entries.append(line)
        colour = line.get_color()
        if n_seeds > 1:
            least = errors.min(axis=0)
            largest = np.where(is_infinite, least, errors).max(axis=0)
            ax.fill_between(middles, least, largest, color=colour, alpha=0.2, linewidth=0)
            ax.vlines(middles, least, largest, color=colour, linewidth=1)
        is_crossed = is_split & ~is_infinite
        if is_crossed.any():
            crosses = sizes[is_crossed], errors[is_crossed]
            ax.scatter(*crosses, s=130, color=colour, marker="x", zorder=3)
            notes["disconnected"] = "x"
        if is_infinite.any():
            on_top = {"transform": ax.get_xaxis_transform(), "clip_on": False, "zorder": 3}
            tops = np.ones(is_infinite.sum())
            ax.plot(sizes[is_infinite], tops, "^", color=colour, markersize=9, **on_top)
            notes["infinite error"] = "^"

    for note, marker in notes.items():
        entries.append(Line2D([], [], color="black", marker=marker, linestyle="", label=note))
    title = f"median and range of {n_seeds} seeds" if n_seeds > 1 else None
    # The curves that these axes held before stay in the legend.
    earlier = [each for each in ax.get_legend_handles_labels()[0] if each not in entries]
    ax.legend(handles=earlier + entries, title=title, fontsize="small", title_fontsize="small")
    ax.set_ylabel("measured error ε")


def _scale_axes(ax: Any, runs: list[Run]) -> None:
    """Show errors on a logarithmic scale if they span more than a decade, and keep any zeros."""
    errors = np.array([run.epsilon for run in runs])
    ordinary = errors[np.isfinite(errors) & (errors > _ROUND_OFF)]
    if len(ordinary) == 0 or ordinary.max() <= 10 * ordinary.min():
        # Axes that are shared may be logarithmic already.
        ax.set_ylim(bottom=None if ax.get_yscale() == "log" else 0)
    elif errors.min() > _ROUND_OFF:
        ax.set_yscale("log")
    else:
        ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(ordinary.min())))
        ax.set_ylim(0, 2 * ordinary.max())
    if runs and all(run.edges for run in runs):
        ax.set_xscale("log")
    label_plainly(ax.xaxis)
    label_plainly(ax.yaxis)
