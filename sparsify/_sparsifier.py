"""The whole path: input, scores, sample, measurement, output."""

from collections.abc import Hashable
from functools import cached_property

import numpy as np

from ._forms import read_form
from ._incidence import Incidence
from ._locality import localised
from ._measure.gauge import Gauge, Reading
from ._optimize.optimizer import QUICK_STEPS, Optimizer, is_small_budget, thorough_steps
from ._options import SAMPLINGS, Target, check_choice, generator, read_target
from ._progress import Progress
from ._result import Result
from ._sampling import Sampler
from ._scores.graph_rows import GraphRows
from ._scores.schemes import SCHEMES, Log, Sample
from ._search import Trial, plan_optimized, plan_random, smallest_sample
from ._types import GraphLike, Seed
from ._units import has_lost_digits, representable, standardised

_GUIDE_EDGES_PER_NODE = 12
_STAND_IN_EDGES_PER_NODE = 24


def sparsify(
    G: GraphLike,
    *,
    epsilon: float | None = None,
    edges: int | None = None,
    keep: float | None = None,
    weight: Hashable | None = "weight",
    method: str = "halving",
    sampling: str = "balanced",
    seed: Seed = None,
    progress: bool | None = None,
) -> GraphLike:
    """A reweighted subgraph of `G` whose Laplacian behaves the same.

    Give at most one of `epsilon`, `edges` and `keep`; the default is ``epsilon=0.5``.

    Parameters
    ----------
    G : networkx.Graph, adjacency matrix or Incidence
        Undirected. Weights are conductances (similarities); a missing one is 1.
    epsilon : float, strictly between 0 and 1
        Keep the fewest edges found with ``(1 - epsilon) L_G <= L_H <= (1 + epsilon) L_G``.
        The result is measured before it is returned. A graph that cannot be thinned comes back
        whole.
    edges : int
        Keep this many edges, self-loops aside, or all if there are no more. Nothing is measured.
    keep : float
        The same, as a share of the edges, rounded down.
    weight : hashable or None
        The edge attribute that holds the weights, in G and in the result. None gives every edge
        of G weight 1, and the result's weights go under ``"weight"``.
    method : {"halving", "direct"}
        How leverage scores are estimated: by Repeated Halving [1]_, or by solves with all of G.
    sampling : {"balanced", "independent"}
        How edges are chosen. Balanced needs about half as many; independent weights are unbiased.
    seed : int, Generator, RandomState or None
        The same seed gives the same result on any number of threads.
    progress : bool or None
        A bar on standard error. By default it shows on long work in a terminal or notebook.

    Returns
    -------
    graph
        In the form of G, with the same nodes, components, self-loops and attributes. A
        MultiGraph's parallel edges add up, and a Graph comes back.

    Raises
    ------
    ValueError
        If G is directed or has a weight that is negative or no finite number, if an option is
        out of range, or if the budget is below a spanning forest.
    RuntimeError
        If a solve does not converge.

    References
    ----------
    .. [1] Cohen, Lee, Musco, Musco, Peng and Sidford, "Uniform Sampling for Matrix
       Approximation", 2014.

    Examples
    --------
    >>> import networkx as nx
    >>> sparsify(nx.complete_graph(100), edges=800, seed=0).number_of_edges()
    800
    """
    read_target(epsilon, edges, keep)  # Refuse bad options before the long work.
    check_choice("sampling", sampling, SAMPLINGS)
    sparsifier = Sparsifier(G, weight=weight, method=method, seed=seed, progress=progress)
    return sparsifier.sample(epsilon=epsilon, edges=edges, keep=keep, sampling=sampling).graph


class Sparsifier:
    """Estimates the leverage scores of `G` once, then draws any number of sparsifiers.

    The parameters are those of `sparsify`.

    Examples
    --------
    >>> import networkx as nx
    >>> sparsifier = Sparsifier(nx.complete_graph(100), seed=0)
    >>> sparsifier.sample(keep=0.2)
    Result(990 of 4,950 edges)
    >>> sparsifier.sample(epsilon=0.3).error.epsilon <= 0.3
    True
    """

    def __init__(
        self,
        G: GraphLike,
        *,
        weight: Hashable | None = "weight",
        method: str = "halving",
        seed: Seed = None,
        progress: bool | None = None,
    ) -> None:
        check_choice("method", method, SCHEMES)
        rng = generator(seed)
        self._sample_seed, self._guide_seed = (int(x) for x in rng.integers(2**63, size=2))
        self._method, self._progress = method, progress
        with Progress(progress) as bar:
            self._form = read_form(G, weight)
            (self._graph,) = localised(standardised(self._form.incidence))
            log = Log(lambda: bar.step("estimating scores"))
            self._sampler = Sampler(self._graph, SCHEMES[method](GraphRows(self._graph), rng, log))
        self._rounds = tuple(log.rounds)

    def sample(
        self,
        *,
        epsilon: float | None = None,
        edges: int | None = None,
        keep: float | None = None,
        sampling: str = "balanced",
        seed: Seed = None,
    ) -> Result:
        """A sparsifier, as a result with `graph`, `incidence`, `kept`, `error` and `rounds`.

        The parameters are those of `sparsify`. The same arguments always give the same sample;
        pass `seed` for another draw from the same scores.
        """
        target = read_target(epsilon, edges, keep)
        check_choice("sampling", sampling, SAMPLINGS)
        rng = generator(self._sample_seed if seed is None else seed)
        with Progress(self._progress) as bar:
            if target.epsilon is None:
                sample = self._of_size(self._budget(target), sampling, rng, bar)
            else:
                sample = self._within(target.epsilon, sampling, rng, bar)
        return Result(self._form, sample, self._rounds, int(rng.integers(2**63)))

    def __repr__(self) -> str:
        return (
            f"Sparsifier({self._graph.n_nodes:,} nodes, {self._graph.n_edges:,} edges, "
            f"method={self._method!r}, rounds={len(self._rounds)})"
        )

    def _budget(self, target: Target) -> int:
        graph, budget = self._graph, target.budget(self._graph.n_edges)
        if budget < graph.n_nodes and budget < (least := self._sampler.rank):
            raise ValueError(
                f"a budget of {budget} edges cannot keep the graph's components connected: the "
                f"minimum is a spanning forest of {least} edges; pass edges={least} or more"
            )
        return budget

    def _of_size(
        self, size: int, sampling: str, rng: np.random.Generator, bar: Progress
    ) -> Sample:
        sampler = self._sampler
        sample = sampler.draw(size, "independent" if sampling == "independent" else "balanced", rng)
        if size < self._graph.n_edges and sampling != "independent":
            if is_small_budget(sampler, size):
                sample = Optimizer(sampler, self._rough_gauge, rng, bar).improved(sample, QUICK_STEPS)
            if sampling == "optimized":
                steps = thorough_steps(sampler, size)
                sample = Optimizer(sampler, self._gauge, rng, bar).improved(sample, steps)
        return self._representable(sample)

    def _within(
        self, epsilon: float, sampling: str, rng: np.random.Generator, bar: Progress
    ) -> Sample:
        def measured(sample: Sample) -> Trial:
            bar.step(f"measuring {len(sample.rows):,} edges")
            sample = self._representable(sample)
            # Rescaling would bias independent weights, and round subnormal ones once more.
            may_rescale = sampling != "independent" and not has_lost_digits(
                self._form.incidence.weights[sample.rows]
            )
            ceiling = 2 * (1 + epsilon) / (1 - epsilon)
            reading = Reading(self._gauge, self._graph._sampled(*sample), ceiling, rng)
            return Trial(sample, reading, may_rescale)

        sampler, kind = self._sampler, "independent" if sampling == "independent" else "balanced"
        plan = plan_random(sampler, epsilon)
        sample = smallest_sample(plan, lambda size: measured(sampler.draw(size, kind, rng)), epsilon)
        if sampling != "optimized" or len(sample.rows) == sampler.rank:
            return sample
        optimizer = Optimizer(sampler, self._gauge, rng, bar)
        plan = plan_optimized(sampler, sample)
        return smallest_sample(plan, lambda size: measured(optimizer.attempt(size, epsilon)), epsilon)

    def _representable(self, sample: Sample) -> Sample:
        weights = self._form.incidence.weights[sample.rows]
        return Sample(sample.rows, representable(weights, sample.factors))

    @cached_property
    def _gauge(self) -> Gauge:
        return self._gauge_for(self._graph)

    @cached_property
    def _rough_gauge(self) -> Gauge:
        """For samples so small that a larger one can stand in for a dense graph."""
        size = _STAND_IN_EDGES_PER_NODE * self._sampler.rank
        if self._graph.n_edges <= 1.5 * size:
            return self._gauge
        return self._gauge_for(self._fixed_sample(size))

    def _gauge_for(self, graph: Incidence) -> Gauge:
        size = _GUIDE_EDGES_PER_NODE * self._sampler.rank
        return Gauge(graph, graph if graph.n_edges <= 2 * size else self._fixed_sample(size))

    def _fixed_sample(self, size: int) -> Incidence:
        sample = self._sampler.draw(size, "balanced", generator(self._guide_seed))
        return self._graph._sampled(*sample)
