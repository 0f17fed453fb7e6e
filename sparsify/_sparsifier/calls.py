"""The public calls, `sparsify` and `Sparsifier`.

They check the options, convert the graph and hand it to the driver, which chooses the sample.
"""

from collections.abc import Hashable
from typing import Any

import numpy as np

from .._graph.connectivity import any_forest
from .._graph.edge_list import EdgeList
from .._graph.passes import Passes
from .._io.objects.covered import CoveredForm, needs_cover
from .._io.objects.definition import GraphDefinition
from .._io.objects.forms import OUTPUTS, AnyForm, Form
from .._io.objects.named_edges import protected_rows
from .._runtime.caching import cached_property
from .._runtime.floating_point import default_errstate
from .._runtime.options import (
    Target,
    check_choice,
    check_flag,
    check_proved,
    generator,
    read_target,
)
from .._runtime.progress import Progress
from .._runtime.types import GraphLike, Seed
from .._solver.builder import Strategy
from .._solver.preconditioners import check_strategy
from .._unformed.forms import open_graph
from .descent.effort import Sampling
from .driver import Driver
from .foresight import foreseeing
from .given_scores import check_scores, given_scores
from .protection import Protection
from .result import Result, graph_of, labels_of
from .score_forms import CoveredScores
from .scores.schemes import Method, read_method

# The most of epsilon that rounding may use. Edges grow as 1 / epsilon**2, so this costs up to a
# tenth more of them; beyond that a wider dtype is the better price.
_ROUNDING_SHARE = 0.05


@default_errstate
def sparsify(
    G: GraphLike,
    *,
    epsilon: float | None = None,
    edges: int | None = None,
    keep: float | None = None,
    weight: Hashable | None = "weight",
    directed: bool = False,
    signed: bool = False,
    protect: Any = None,
    scores: Any = None,
    method: Method = "auto",
    strategy: Strategy = "auto",
    sampling: str = "balanced",
    effort: float | None = None,
    proved: bool = False,
    certify: bool = True,
    output: str | None = None,
    seed: Seed = None,
    progress: bool | None = None,
) -> GraphLike:
    """Return a reweighted subgraph of `G` that has nearly the same Laplacian.

    Give at most one of `epsilon`, `edges` and `keep`. The default is ``epsilon=0.5``.

    Parameters
    ----------
    G : networkx.Graph, matrix, frame, edge_index tuple, Incidence, or a graph given by a rule
        The graph, which may also be igraph's or a PyTorch Geometric `Data`. Weights are
        conductances (similarities), and a missing one is 1. A matrix may be SciPy's, NumPy's, a
        tensor, or a frame with the nodes as its index and its columns. If the last nodes of an
        `edge_index` have no edges, pass
        ``(edge_index, edge_weight, n_nodes)``. The edges of a `KernelGraph`, a `Projection`, a
        `KronReduction` or a large dense array are never listed.
    epsilon : float, strictly between 0 and 1
        Keep few edges, such that ``(1 - epsilon) L_G <= L_H <= (1 + epsilon) L_G``.
        The result is measured before it is returned. A graph that cannot be thinned comes back
        whole.
    edges : int
        Keep this many edges, not counting self-loops, or all if G has no more. No error is
        promised.
    keep : float
        Keep this share of the edges, rounded down. No error is promised.
    weight : hashable or None
        The edge attribute that holds the weights, in G and in the result. None gives every edge
        of G weight 1, parallel ones each, and the result's weights go under ``"weight"``.
    directed : bool
        Keep the directions. Entry (u, v) of a matrix, or a row of a list, runs from u to v.
        `epsilon` then bounds the error of ``sum(w * (x[u] - y[v])**2)`` for all x and y. A node
        with an edge in keeps one, and likewise out, but it may no longer reach the same nodes.
    signed : bool
        Allow negative weights, and keep each edge's sign. `epsilon` then holds both for the signed
        Laplacian, whose form is ``sum(abs(w) * (x[u] - sign(w) * x[v])**2)``, and for that of the
        absolute weights. It may be combined with `directed`.
    protect : pairs of nodes, mask or str, optional
        Edges that stay with their own weights. They count in a budget, and `epsilon` holds for the
        whole result. A mask is a matrix of truth values, or has one for each edge in the order
        that `Result.kept` counts in. A text names an attribute or column that is true on them.
    scores : {"uniform", "degree"}, values for the edges, or callable, optional
        Sample by these, and estimate no leverage scores; see `Sparsifier`. `epsilon` still holds.
    method : str or GenericScheme
        How leverage scores are estimated. From 18 edges a node up, "auto" runs the rounds of [1]_
        in their quickest form: sample uniformly and by degree, solve on the sample, score all
        edges, and refine if in doubt. On sparser graphs it is "direct", which solves with all of G.
        The paper's own schemes are "halving", "refinement", "tail", "two-round" and "two-stage".
    strategy : str or callable
        The preconditioner of those solves, as for `LaplacianSolver`. Here "auto" is our multigrid
        cycle on pyamg's aggregates, and "pyamg" a solver that pyamg builds and cycles itself.
    sampling : {"balanced", "independent", "optimized"}
        How edges are chosen. Only independent sampling gives unbiased weights. Balanced sampling
        needs about half as many edges. "optimized" is balanced sampling with ``effort=4``.
    effort : float, optional
        Trades time for fewer edges, or at a budget for less error. 0 is a random sample. 1 adds a
        short descent on the error, which saves a third of the edges. More makes the descent so
        many times as long, and is never worse than the default with the same seed. The default is
        0, but for a budget it rises to 1 between 8 and 4 edges a node, as random samples worsen.
    proved : bool
        With `epsilon`, skip the measurement and sample independently at the rate for which [1]_
        proves that error. The scheme then runs with the paper's constants too, and "auto" is
        "halving". This fails with probability at most 1e-6, and keeps far more edges.
    certify : bool
        If False, and G is never formed, `epsilon` is tested against a fresh unbiased sample of G
        and not against all its edges. That saves most of the time. The error is then an estimate,
        which errs on the large side on average. It has no effect on a graph that lists its edges.
    output : {"networkx", "sparse", "frame"}, optional
        The form of the result, in place of that of G: a Graph with G's labels, a ``csr_array`` in
        the order of G's nodes, or a frame of source, target and weight. Attributes are kept only if
        G has that form too.
    seed : int, Generator, RandomState or None
        The same seed gives the same result on any number of threads.
    progress : bool or None
        Whether to show a progress bar. By default it shows on long work in a terminal or notebook.

    Returns
    -------
    graph
        The sparsifier, in the form of G, with the same nodes, components, self-loops and
        attributes. A MultiGraph's parallel edges add up, and a Graph or DiGraph comes back. For a
        `KernelGraph`, or the `Projection` of a matrix, it is a ``scipy.sparse.csr_array``.

    Raises
    ------
    ValueError
        If G is directed without `directed`, has a negative weight without `signed`, or has one that
        is no finite number; if an option is out of range, or `protect` names an edge that G lacks;
        if a score is negative, missing or not finite; or if the budget is below the minimum, which
        is usually a spanning forest.
    RuntimeError
        If a solve does not converge.

    Warns
    -----
    UserWarning
        If a tensor's dtype cannot hold the new weights, which then come back in a wider one.

    See Also
    --------
    Sparsifier : Draws many samples from one estimate of the scores.
    spectral_error : Measures the result.

    Notes
    -----
    Edges are sampled by their leverage scores, that is, weight times effective resistance [2]_. The
    scores come from a Johnson-Lindenstrauss sketch, which takes a few Laplacian solves. On dense
    graphs the solves run on samples of the edges only [1]_. With `epsilon`, a search then measures
    samples of several sizes and keeps the smallest that passes. Memory is linear in the number of
    edges, and time is usually close to linear.

    With `epsilon`, the result has passed a randomised test at each end of its range. One test
    passes wrongly with probability at most 1e-9, so the true error exceeds epsilon with probability
    at most 1e-9 times the expected number of tests in the call. That is two for each check of a
    sample: 2e-9 if the first check passes, as is usual, and 4e-9 with an effort above
    one. Each failed check adds 2e-9, and a kernel's tree up to 4e-9.

    References
    ----------
    .. [1] Cohen, Lee, Musco, Musco, Peng and Sidford, "Uniform Sampling for Matrix
       Approximation", 2014.
    .. [2] Spielman and Srivastava, "Graph Sparsification by Effective Resistances", 2008.

    Examples
    --------
    >>> import networkx as nx
    >>> sparsify(nx.complete_graph(100), edges=800, seed=0).number_of_edges()
    800
    """
    # Whatever can be refused is refused before the long work.
    target, _ = _read_options(epsilon, edges, keep, sampling, effort, proved, certify)
    _check_provable(G, scores is not None, proved)
    if output is not None:
        check_choice("output", output, OUTPUTS)
    with foreseeing(G, target, certify):
        result = Sparsifier(
            G,
            weight=weight,
            directed=directed,
            signed=signed,
            protect=protect,
            scores=scores,
            method=method,
            strategy=strategy,
            seed=seed,
            progress=progress,
        ).sample(
            epsilon=epsilon,
            edges=edges,
            keep=keep,
            sampling=sampling,
            effort=effort,
            proved=proved,
            certify=certify,
        )
    # The graph is built only now, when the scores have been freed.
    return graph_of(result, output, "weight" if weight is None else weight)


class Sparsifier:
    """Estimate the leverage scores of `G` once, then draw any number of sparsifiers.

    Parameters
    ----------
    G : graph
        A graph in any form that `sparsify` takes.
    weight : hashable or None
        The edge attribute that holds the weights, in G and in the results. None gives every edge of
        G weight 1.
    directed, signed : bool
        Whether to keep directions, and to allow negative weights, as in `sparsify`.
    protect : pairs of nodes, mask or str, optional
        Edges that stay in every sample with their own weights, as in `sparsify`.
    scores : {"uniform", "degree"}, values for the edges, or callable, optional
        Sample by these, and estimate no leverage scores. "uniform" gives all edges the same score,
        and "degree" gives ``w / d[u] + w / d[v]``, with weighted degrees. Values have a form that
        `leverage_scores` returns, or are a sequence in the order that `Result.kept` counts in. A
        function gets G as an `Incidence`, and returns a value for each of its rows. Only the
        proportions count, and edges with a score of zero are drawn last.
    method : str or GenericScheme
        How leverage scores are estimated, as in `sparsify`.
    strategy : str or callable
        The preconditioner of the solves behind the scores, as in `sparsify`.
    trace : bool
        Keep each round's `sample` and `scores` in the results' `rounds`.
    seed : int, Generator, RandomState or None
        Fixes the scores, and every sample that is drawn without a seed of its own.
    progress : bool or None
        Whether to show a progress bar. By default it shows on long work in a terminal or notebook.

    Raises
    ------
    ValueError
        If G is not valid, as for `sparsify`, if `protect` names an edge that G lacks, or if
        `method` or `strategy` is unknown. Also if `scores` are negative, missing, not finite or of
        the wrong length, come with a `method` or `strategy`, or are for a G that is never formed.
    RuntimeError
        If a solve does not converge.

    See Also
    --------
    sparsify : Draws one sparsifier in one call.

    Notes
    -----
    The scores are estimated when the object is built, or if G is never formed, with each sample.
    The object keeps them and the graph, so its memory is linear in the number of edges.

    `epsilon` is certified whatever the `scores`, so poor ones only cost edges. Given scores are
    treated as estimates are: balanced sampling tilts them, and a small budget gets a descent, which
    can hide their flaws. Uniform scores get neither by default. To see any scores alone, pass
    ``sampling="independent"`` to `sample`. Every sample keeps the components of G connected.

    Examples
    --------
    >>> import networkx as nx
    >>> sparsifier = Sparsifier(nx.complete_graph(100), seed=0)
    >>> sparsifier.sample(keep=0.2)
    Result(990 of 4,950 edges)
    >>> sparsifier.sample(epsilon=0.3).error.epsilon <= 0.3
    True
    >>> Sparsifier(nx.path_graph("abc"), scores="degree").scores
    {('a', 'b'): 1.5, ('b', 'c'): 1.5}
    """

    @default_errstate
    def __init__(
        self,
        G: GraphLike,
        *,
        weight: Hashable | None = "weight",
        directed: bool = False,
        signed: bool = False,
        protect: Any = None,
        scores: Any = None,
        method: Method = "auto",
        strategy: Strategy = "auto",
        trace: bool = False,
        seed: Seed = None,
        progress: bool | None = None,
    ) -> None:
        read_method(method)
        check_strategy(strategy)
        check_scores(scores, method, strategy)
        check_flag("trace", trace)
        rng = generator(seed)
        self._sample_seed = int(rng.integers(2**63))
        self._passes = Passes()
        self._progress = progress
        self._method = method
        # The paper's other schemes run on an array itself, if that is in memory.
        streams_arrays = method == "auto" or isinstance(G, np.memmap)
        if protect is not None or scores is not None:
            streams_arrays = False
        self._definition = G if isinstance(G, GraphDefinition) else None
        _check_listed(G, "protect", protect)
        _check_listed(G, "scores", scores)
        self._form: AnyForm
        self._protection = None
        with Progress(progress) as progress_bar, self._passes.shown(progress_bar):
            if needs_cover(directed, signed):
                self._form = CoveredForm(G, weight, directed, signed)
                self._covered_scores = CoveredScores(G, self._form)
            else:
                self._form = open_graph(G, weight, self._passes, streams_arrays)
            graph = self._form.graph
            self._given = None if scores is None else given_scores(scores, G, weight, self._form)
            given = self._given
            if protect is not None:
                is_protected = protected_rows(protect, G, weight, self._form)
                self._protection = Protection(graph.formed(), is_protected)
                graph = self._protection.rest
                if given is not None:
                    given = given._replace(values=self._protection.of_rest(given.values))
            self._driver = Driver(graph, rng, method, strategy, trace, given=given)
            self._driver.prepare(progress_bar)

    @cached_property
    @default_errstate
    def scores(self) -> Any:
        """The scores that edges are drawn by, in the form that `leverage_scores` returns.

        Given scores keep their scale. Estimates are rough, since they serve only to sample by, and
        are 1 for a protected edge. A graph that is never formed has none.
        """
        candidates = self._driver.candidates
        if candidates is None or not isinstance(self._form.graph, EdgeList):
            raise AttributeError(
                "the edges of this graph are never listed, so they have no scores; pass "
                "G.adjacency(), or for a large array scipy.sparse.csr_array(G), if that fits in "
                "memory"
            )
        if self._given is not None:
            values = self._given.values.copy()
        else:
            values = candidates.independent.scores.astype(float)
            if self._protection is not None:
                values = self._protection.all_scores(values)
        if isinstance(self._form, Form):
            return self._form.by_edge(values)
        return self._covered_scores.by_edge(values)

    @default_errstate
    def sample(
        self,
        *,
        epsilon: float | None = None,
        edges: int | None = None,
        keep: float | None = None,
        sampling: str = "balanced",
        effort: float | None = None,
        proved: bool = False,
        certify: bool = True,
        seed: Seed = None,
    ) -> Result:
        """Draw a sparsifier from the scores.

        Give at most one of `epsilon`, `edges` and `keep`. The default is ``epsilon=0.5``.

        Parameters
        ----------
        epsilon : float, strictly between 0 and 1
            Keep few edges, such that ``(1 - epsilon) L_G <= L_H <= (1 + epsilon) L_G``.
        edges : int
            Keep this many edges, or all if G has no more. No error is promised.
        keep : float
            Keep this share of the edges, rounded down. No error is promised.
        sampling : {"balanced", "independent", "optimized"}
            How edges are chosen, as in `sparsify`.
        effort : float, optional
            0 is a random sample, 1 a short descent, and more a longer one, as in `sparsify`.
        proved : bool
            With `epsilon`, sample at the proved rate and skip the measurement, as in `sparsify`.
        certify : bool
            If False, `epsilon` and the result's `error` may be estimates, as in `sparsify`.
        seed : int, Generator, RandomState or None
            Pass a seed for another draw from the same scores. Without one, the same arguments
            always give the same sample.

        Returns
        -------
        Result
            The sparsifier as its `graph`, with `incidence`, `kept`, `error`, `method` and `rounds`.

        Raises
        ------
        ValueError
            If an option is out of range, if the budget is below the minimum, or if `proved` is
            asked of given `scores`.
        RuntimeError
            If a measurement does not converge.

        See Also
        --------
        sparsify : Describes the method, and what `epsilon` promises.

        Examples
        --------
        >>> import networkx as nx
        >>> Sparsifier(nx.complete_graph(40), seed=0).sample(edges=300)
        Result(300 of 780 edges)
        """
        target, how = _read_options(epsilon, edges, keep, sampling, effort, proved, certify)
        rng = generator(self._sample_seed if seed is None else seed)
        _check_provable(self._definition, self._given is not None, proved)
        rounding = self._form.rounding
        if target.epsilon is not None:
            # Rounding the weights to a narrow dtype takes its share of epsilon.
            rounding = min(rounding, _ROUNDING_SHARE * target.epsilon)
            target = Target(epsilon=(target.epsilon - rounding) / (1 + rounding))
        foresight = foreseeing(self._definition, target, certify)
        with foresight, Progress(self._progress) as progress_bar, self._passes.shown(progress_bar):
            if proved and target.epsilon is not None:
                selection = self._driver.proved(target.epsilon, rng, progress_bar)
            elif self._protection is not None:
                selection = self._protection.select(self._driver, target, how, rng, progress_bar)
            else:
                _check_budget_of_cover(self._form, target)
                selection = self._driver.select(target, how, rng, progress_bar, certify)
        if self._protection is not None:
            selection = self._protection.completed(selection)
        is_default = target.epsilon is not None and how == Sampling() and not proved
        measuring_seed = int(rng.integers(2**63))
        return Result(self._form, selection, measuring_seed, rounding, certify, is_default)

    def __repr__(self) -> str:
        graph = self._form.graph
        candidates = self._driver.candidates
        sizes = f"{len(labels_of(self._form)):,} nodes, {graph.edges_in_words} edges"
        if self._given is not None:
            return f"Sparsifier({sizes}, {self._given.name} scores)"
        n_rounds = 0 if candidates is None else len(candidates.rounds)
        return f"Sparsifier({sizes}, method={self._method!r}, rounds={n_rounds})"


def _check_provable(G: GraphLike, has_given_scores: bool, proved: bool) -> None:
    if proved and has_given_scores:
        raise ValueError(
            "the proof holds only for the scores of the paper's schemes; drop proved=True, since "
            "epsilon is certified for any scores anyway, or drop scores="
        )
    if proved and isinstance(G, GraphDefinition):
        raise ValueError(
            "proved=True needs every edge, which this graph never lists; drop it, since epsilon is "
            "measured against the whole graph anyway, or pass G.adjacency() if that fits in memory"
        )


def _check_listed(G: GraphLike, option: str, value: Any) -> None:
    if value is not None and isinstance(G, GraphDefinition):
        raise ValueError(
            f"{option}= needs every edge, which this graph never lists; pass G.adjacency() if that "
            "fits in memory"
        )


def _check_budget_of_cover(form: AnyForm, target: Target) -> None:
    """Refuse too small a budget as the driver would, but in terms of the user's graph."""
    if not isinstance(form, CoveredForm) or target.epsilon is not None:
        return
    budget = target.budget(form.graph.n_edges)
    least = len(any_forest(form.graph).edges)
    if budget < least:
        if form.network.is_directed:
            forest = "each node's side for edges out and its side for edges in"
        else:
            forest = "the positive and the negative edges"
        raise ValueError(
            f"a budget of {budget} edges is too small: the minimum is {least} edges, which keep "
            f"{forest} connected as they are; pass edges={least} or more"
        )


def _read_options(
    epsilon: float | None,
    edges: int | None,
    keep: float | None,
    sampling: str,
    effort: float | None,
    proved: bool,
    certify: bool,
) -> tuple[Target, Sampling]:
    """Check the options, and return what the sample must meet and how it is chosen."""
    target = read_target(epsilon, edges, keep)
    how = Sampling.read(sampling, effort)
    check_flag("certify", certify)
    check_proved(proved, target.epsilon, sampling)
    if proved and effort:
        raise ValueError("the proof is for independent coins; drop proved=True or effort=")
    return target, how
