"""Edges that must stay, with their own weights.

They are set aside, the driver sparsifies the rest, and they are added back. Adding the same edges
to a graph and to its sparsifier can only lessen the error, so epsilon holds for the whole, whatever
the sampling and the effort.
"""

import numpy as np

from .._graph.connectivity import any_forest, forest_among
from .._graph.edge_list import EdgeList
from .._graph.loops.forest import heaviest_first
from .._runtime.caching import cached_property
from .._runtime.options import Target
from .._runtime.progress import Progress
from .._runtime.types import Floats, Ints, Mask
from .descent.effort import Sampling
from .driver import Driver, Selection
from .sampling.rates import Sample


class Protection:
    """Splits a graph into its protected rows and the `rest`, which is for a driver to sample."""

    def __init__(self, graph: EdgeList, is_protected: Mask) -> None:
        self._graph = graph
        self._protected = np.flatnonzero(is_protected)
        self._others = np.flatnonzero(~is_protected)
        self.rest = graph.take(self._others)
        self._forest = forest_among(graph, self._protected)

    def select(
        self,
        driver: Driver,
        target: Target,
        sampling: Sampling,
        rng: np.random.Generator,
        progress: Progress,
    ) -> Selection:
        """Choose a sample of the rest that meets the target once it is `completed`."""
        if target.epsilon is not None:
            return driver.select(target, sampling, rng, progress)
        budget = target.budget(self._graph.n_edges)
        self._check_budget(budget)
        size = budget - len(self._protected)
        # The driver keeps the rest connected by itself, so it cannot go below a forest.
        selection = driver.select(Target(edges=max(size, self._rest_rank)), sampling, rng, progress)
        if size >= self._rest_rank:
            return selection
        kept = self._most_needed(selection, size)
        return selection._replace(sample=selection.sample.then(Sample.unweighted(kept)))

    def completed(self, selection: Selection) -> Selection:
        """Return a selection from the rest as one from the graph, with the protected rows."""
        rows = np.append(self._others[selection.sample.rows], self._protected)
        factors = np.append(selection.sample.factors, np.ones(len(self._protected)))
        order = np.argsort(rows)
        return selection._replace(source=self._graph, sample=Sample(rows[order], factors[order]))

    def of_rest(self, values: Floats) -> Floats:
        """Return the values of the rest, given one for each row of the graph."""
        return values[self._others]

    def all_scores(self, scores_of_rest: Floats) -> Floats:
        """Return a score for each row. A protected one has 1, like any edge that cannot go."""
        scores = np.ones(self._graph.n_edges)
        scores[self._others] = scores_of_rest
        return scores

    @cached_property
    def _rest_rank(self) -> int:
        return len(any_forest(self.rest).edges)

    def _check_budget(self, budget: int) -> None:
        n_protected = len(self._protected)
        n_links = len(any_forest(self._graph).edges) - len(self._forest.edges)
        least = n_protected + n_links
        if budget < least:
            raise ValueError(
                f"a budget of {budget} edges is too small: the minimum is the {n_protected} "
                f"protected edges and {n_links} more that keep the components connected; pass "
                f"edges={least} or more, or protect fewer"
            )

    def _most_needed(self, selection: Selection, size: int) -> Ints:
        """Choose `size` edges of a forest: those that join protected parts, then the heaviest."""
        forest = selection.kept()
        order = heaviest_first(forest.weights)
        links = forest_among(forest, order, self._forest).edges
        spare = order[~np.isin(order, links)]
        return np.sort(np.append(links, spare)[:size])
