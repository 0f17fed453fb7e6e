"""Sparsifying and measuring a Dask frame of edges."""

import math
from functools import partial
from typing import Any

import numpy as np

from .._graph.edge_arrays import Edges, pair_keys
from .._graph.edge_list import EdgeList
from .._graph.passes import Passes
from .._io.columns.edges import Choice
from .._measure.error import SpectralError
from .._runtime.floating_point import default_errstate
from .._runtime.options import Target, check_count, check_flag, check_number, generator, read_target
from .._runtime.progress import Progress
from .._runtime.types import GraphLike, Seed
from .._sparsifier.descent.effort import Sampling
from .._sparsifier.driver import Driver, Selection
from .._sparsifier.judges import StandInTooFar
from .._sparsifier.measuring import measure
from .._sparsifier.scores.schemes import Method, read_method
from ._compared import read_compared
from ._graph import PartitionedGraph

# Tuned: `python -m benchmarks --only partitioned`.
# The driver holds between these two multiples of the budget, or of n / epsilon**2. Within that
# range it comes as close as it can to the comfortable number of edges.
_FOR_BUDGET, _FOR_EPSILON = (4, 32), (24, 300)
_COMFORTABLE_FOR_BUDGET, _COMFORTABLE_FOR_EPSILON = 2_000_000, 8_000_000


@default_errstate
def sparsify_edges(
    ddf: Any,
    *,
    epsilon: float | None = None,
    edges: int | None = None,
    keep: float | None = None,
    source: Choice = None,
    target: Choice = None,
    weight: Choice = "weight",
    symmetrize: str | None = None,
    method: Method = "auto",
    sampling: str = "balanced",
    effort: float | None = None,
    driver_edges: int | None = None,
    certify: bool = False,
    verify: bool = False,
    seed: Seed = None,
    progress: bool | None = None,
) -> Any:
    """Sparsify a Dask DataFrame that has a row for each edge, in three passes over it.

    It runs on the current Dask client, or on Dask's threads if there is none. Give at most one of
    `epsilon`, `edges` and `keep`. The default is ``epsilon=0.5``.

    Parameters
    ----------
    ddf : dask.dataframe.DataFrame
        The edges. Ids are integers or text. Rows that repeat an edge add up, also across
        partitions.
    epsilon : float, strictly between 0 and 1
        Keep the fewest edges found within this spectral error. See also `certify`.
    edges : int
        Keep this many edges, or all if there are no more. No error is promised.
    keep : float
        Keep this share of the edges, however many rows list each.
    source, target : str or int, optional
        The columns that hold the two ends of an edge, as for `sparsify.read_graph`.
    weight : str, int or None
        The column that holds the weights. None gives each listed edge weight 1.
    symmetrize : {"sum", "max", "mean"}, optional
        How the weights of an edge's two directions combine, as for `sparsify.read_graph`. Unless it
        is "sum" or "mean", two kinds of input need a shuffle: rows that repeat edges, and rows that
        neither all run one way nor all have a mirror image.
    method : str or GenericScheme
        How leverage scores are estimated. The choices are those of `sparsify.sparsify`.
    sampling : {"balanced", "independent", "optimized"}
        How the final edges are chosen, as in `sparsify.sparsify`.
    effort : float, optional
        How long the driver optimizes the result, as for `sparsify.sparsify`.
    driver_edges : int, optional
        About how many edges survive the passes and are held in this process. More take more memory
        and make the result better. It is never below ``sqrt(2 * rows * nodes)``. A graph with no
        more edges than this is collected whole.
    certify : bool
        With `epsilon`, test the result against all the edges, instead of allowing for the
        survivors' estimated error. That takes some 50 more passes, is surer, and keeps fewer edges.
        A budget has no error to certify, so it then has no effect.
    verify : bool
        The same as `certify`, but an error without `epsilon`.
    seed : int, Generator, RandomState or None
        The same seed and rows give the same result, in any order, in any partitions and on any
        scheduler.
    progress : bool or None
        Whether to show a progress bar. By default it shows on long work in a terminal or notebook.

    Returns
    -------
    pandas.DataFrame
        The kept edges, with columns for the two ends and the weight. Its ``attrs`` count the
        ``nodes``, the ``rows``, the ``survivors`` among them and the ``passes``. With `epsilon`
        they also hold ``first_stage_error``, the survivors' estimated error, which is 0 if all
        survived.

    Raises
    ------
    TypeError
        If `ddf` is not a Dask DataFrame.
    ValueError
        If a row is not valid, with its partition; or if `driver_edges` is too few for `epsilon`.

    See Also
    --------
    spectral_error : Measures the result against all the edges.
    sparsify.sparsify : For a graph in memory.

    Notes
    -----
    This is the default scheme [1]_. The first pass counts the degrees, and the second samples
    uniformly and by degree. The third scores every edge against that sample and resamples by the
    scores. The survivors are then sparsified in memory. Whether an edge is sampled depends on a
    hash of the seed and its two ends.

    References
    ----------
    .. [1] Cohen, Lee, Musco, Musco, Peng and Sidford, "Uniform Sampling for Matrix
       Approximation", 2014.

    Examples
    --------
    >>> import dask.dataframe as dd
    >>> from sparsify import Incidence, datasets
    >>> frame = Incidence.from_adjacency(datasets.dumbbell(300)).to_pandas()
    >>> kept = sparsify_edges(dd.from_pandas(frame, 4), edges=4000, driver_edges=30_000, seed=0)
    >>> len(kept), len(kept.query("source < 300 <= target"))
    (4000, 1)
    """
    size = read_target(epsilon, edges, keep)
    rng = generator(seed)
    read_method(method)
    how = Sampling.read(sampling, effort)
    check_flag("certify", certify)
    check_flag("verify", verify)
    if verify and size.epsilon is None:
        raise ValueError("verify=True tests an epsilon; to measure a budget use spectral_error")
    certify = (certify or verify) and size.epsilon is not None
    if driver_edges is not None:
        driver_edges = check_count("driver_edges", driver_edges)
    with Progress(progress) as progress_bar, Passes().shown(progress_bar) as passes:
        graph = PartitionedGraph(ddf, (source, target, weight), symmetrize, passes)

        def select(own: np.random.Generator) -> tuple[Driver, Selection]:
            driver = Driver(graph, own, method, most_edges=_driver_edges(graph, size, driver_edges))
            return driver, driver.select(size, how, own, progress_bar, certify)

        try:
            driver, selection = graph.with_merged_rows(select, int(rng.integers(2**63)))
        except StandInTooFar as failure:
            found = f"of up to {math.tanh(*failure.args):.2f}" if failure.args else "above epsilon"
            raise ValueError(
                f"the driver's edges alone have an error {found}; raise driver_edges= or epsilon="
            ) from None
    frame = _as_frame(graph, selection.kept())
    assert driver.candidates is not None
    survivors = driver.candidates.source.n_edges
    frame.attrs.update(nodes=graph.n_nodes, rows=graph.n_edges, survivors=survivors)
    frame.attrs.update(passes=graph.passes.count)
    if size.epsilon is not None:
        frame.attrs.update(first_stage_error=math.expm1(driver.stand_in_error))
    return frame


@default_errstate
def spectral_error(
    ddf: Any,
    H: GraphLike,
    *,
    rtol: float = 0.02,
    source: Choice = None,
    target: Choice = None,
    weight: Choice = "weight",
    symmetrize: str | None = None,
    seed: Seed = None,
    progress: bool | None = None,
) -> SpectralError:
    """Measure `H` against all the edges of `ddf`, as `sparsify.spectral_error` does.

    Parameters
    ----------
    ddf : dask.dataframe.DataFrame
        The graph, with a row for each edge, as for `sparsify_edges`.
    H : graph
        A graph in memory, such as the result of `sparsify_edges`. Its nodes are matched to the ids
        by label. Its weights are those under the name that they have in `ddf`, or else under
        "weight".
    rtol : float
        The true `lower` and `upper` are at most this much further out, relatively.
    source, target : str or int, optional
        The columns that hold the two ends of an edge, as for `sparsify.read_graph`.
    weight : str, int or None
        The column of `ddf` that holds the weights. None gives each listed edge of `ddf` weight 1,
        while `H` keeps its weights.
    symmetrize : {"sum", "max", "mean"}, optional
        How the weights of an edge's two directions combine, as for `sparsify_edges`.
    seed : int, Generator, RandomState or None
        The source of randomness. The same seed gives the same result.
    progress : bool or None
        Whether to show a progress bar. By default it shows on long work in a terminal or notebook.

    Returns
    -------
    SpectralError
        With `lower`, `upper`, `epsilon` and `condition_number`.

    Raises
    ------
    TypeError
        If `ddf` is not a Dask DataFrame.
    ValueError
        If a row is not valid, or `H` has an edge at a node that no row names.

    See Also
    --------
    sparsify_edges : Sparsifies such a frame.
    sparsify.spectral_error : Measures against a graph in memory.

    Notes
    -----
    Each product with the graph's Laplacian is one pass over the rows, and a measurement takes about
    a hundred. For a given seed, the order and the partitions of the rows change the result only by
    round-off.

    Examples
    --------
    >>> import dask.dataframe as dd, networkx as nx
    >>> ddf = dd.from_pandas(nx.to_pandas_edgelist(nx.cycle_graph(4)), 2)
    >>> round(spectral_error(ddf, nx.path_graph(4), seed=0).lower, 2)
    0.25
    """
    rtol, rng = check_number("rtol", rtol, at_most=1), generator(seed)
    with Progress(progress) as progress_bar, Passes().shown(progress_bar) as passes:
        graph = PartitionedGraph(ddf, (source, target, weight), symmetrize, passes)
        work = partial(measure, graph, read_compared(H, graph), precision=rtol)
        return graph.with_merged_rows(work, int(rng.integers(2**63)))


def _driver_edges(graph: PartitionedGraph, size: Target, asked: int | None) -> int:
    if size.epsilon is None:
        wanted, (least, most) = float(size.budget(graph.n_edges)), _FOR_BUDGET
        comfortable, floor = _COMFORTABLE_FOR_BUDGET, 1.25 * wanted
    else:
        wanted, (least, most) = graph.n_nodes / max(size.epsilon, 1e-9) ** 2, _FOR_EPSILON
        comfortable, floor = _COMFORTABLE_FOR_EPSILON, 0
    suited = max(least * wanted, min(most * wanted, comfortable)) if asked is None else asked
    # Scores against s uniform edges sum to m n / s, so at the root two rounds are enough.
    root = math.isqrt(2 * graph.n_edges * graph.n_nodes)
    return int(max(suited, floor, root, 16 * graph.n_nodes))


def _as_frame(graph: PartitionedGraph, kept: EdgeList) -> Any:
    """Each edge runs the way that it was listed."""
    import pandas as pd

    with np.errstate(over="ignore"):
        weights = np.ldexp(kept.weights, graph.exponent)
    if np.isinf(weights).any():
        raise ValueError(
            "a new weight is too large for float64; divide all weights by a common factor"
        )
    is_down = pd.Series(pair_keys(graph.n_nodes, kept.u, kept.v)).isin(graph.downward).to_numpy()
    u, v = np.where(is_down, kept.v, kept.u), np.where(is_down, kept.u, kept.v)
    u, v, weights = EdgeList(Edges(graph.n_nodes, u, v, weights, graph.users_loops)).with_loops(
        isolated=False
    )
    return pd.DataFrame(dict(zip(graph.names, (graph.ids[u], graph.ids[v], weights), strict=True)))
