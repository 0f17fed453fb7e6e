"""What `Sparsifier.sample` returns."""

from collections.abc import Hashable
from html import escape

import numpy as np

from .._graph.base import Graph
from .._graph.connectivity import any_forest
from .._io.objects.forms import AnyForm
from .._io.objects.incidence import Incidence
from .._measure.error import SpectralError
from .._runtime.caching import cached_property
from .._runtime.floating_point import default_errstate
from .._runtime.types import GraphLike, Ints
from .measuring import estimate, measure
from .selector import Selection

_MEASURED_FOR_DISPLAY = 200_000  # Edges; showing a result must not take long.
_LABEL_LENGTH = 40


class Result:
    """A sparsifier of a graph G, as `Sparsifier.sample` returns it.

    Attributes
    ----------
    incidence : Incidence
        The sparsifier as arrays.
    rounds : tuple of Round
        A record of each estimate of the leverage scores.
    method : str or GenericScheme
        The scheme that ran. It is "direct" if G had too few edges for the one that was asked for.

    See Also
    --------
    sparsify.Sparsifier.sample : Returns a result.

    Examples
    --------
    >>> import networkx as nx
    >>> from sparsify import Sparsifier
    >>> result = Sparsifier(nx.complete_graph(40), seed=0).sample(edges=300)
    >>> result.graph.number_of_edges(), len(result.kept)
    (300, 300)
    """

    def __init__(
        self,
        form: AnyForm,
        selection: Selection,
        seed: int,
        rounding: float,
        certify: bool,
        is_default: bool,
    ) -> None:
        self._invites_effort = is_default and 2 * len(selection.sample.rows) > form.graph.n_edges
        self._measure = measure if certify else estimate
        self._form, self._rows, self._seed = form, selection.sample.rows, seed
        self._sample = sample = form.rounded(selection.kept(), rounding)
        self.incidence, self.rounds, self.method = (
            Incidence(sample),
            selection.rounds,
            selection.method,
        )
        source = selection.source
        self._is_whole = source is form.graph and np.array_equal(source.weights, sample.weights)

    @cached_property
    def kept(self) -> Ints:
        """For each row of `incidence`, its index among the edges of G.

        The index counts in ``list(G.edges)``, where the first of parallel edges stands for them
        all. For a matrix it counts the nonzeros above the diagonal, row by row, and for a
        graph that is given by a rule all pairs of nodes in that order. Otherwise it counts the rows
        of a frame or an `Incidence`, or the columns of an `edge_index`.
        """
        return self._form.positions(self._rows, self._sample)

    @cached_property
    @default_errstate
    def graph(self) -> GraphLike:
        """The sparsifier in the form of G, built on first use."""
        return self._form.subgraph(self._rows, self._sample)

    @cached_property
    @default_errstate
    def error(self) -> SpectralError:
        """The `SpectralError` of the sparsifier against G, measured or estimated on first use."""
        if self._is_whole:
            return SpectralError(1.0, 1.0)
        return self._measure(self._form.graph, self._sample, np.random.default_rng(self._seed))

    @default_errstate
    def _repr_html_(self) -> str:
        graph, sample = self._form.graph, self._sample
        share = f" ({sample.n_edges / graph.n_edges:.1%})" if graph.n_edges else ""
        error = "read .error to measure it"
        if "error" in vars(self) or (graph.is_listed and graph.n_edges <= _MEASURED_FOR_DISPLAY):
            measured = self.error
            error = (
                f"ε = {measured.epsilon:.3g} (from {measured.lower:.3g} to {measured.upper:.3g})"
                + ", an estimate" * measured.is_estimate
            )
        heaviest = [
            f"{graph.labels[sample.u[row]]!s:.{_LABEL_LENGTH}} \N{EN DASH} "
            f"{graph.labels[sample.v[row]]!s:.{_LABEL_LENGTH}} ({sample.weights[row]:.3g})"
            for row in np.argsort(-sample.weights)[:3]
        ]
        rows = {
            "nodes": f"{graph.n_nodes:,}",
            "edges": f"{sample.n_edges:,} of {graph.edges_in_words}{share}",
            "error": error,
            "scores": f"{self.method}, {len(self.rounds)} round{'s' * (len(self.rounds) != 1)}, "
            f"{sum(each.seconds for each in self.rounds):.2g} s",
            "heaviest": ", ".join(heaviest),
        }
        rows |= {"fewer edges": advice} if (advice := advice_on(self, "effort=1")) else {}
        cells = (
            f'<tr><th>{name}</th><td style="text-align:left">{escape(text)}</td></tr>'
            for name, text in rows.items()
        )
        # The classes keep a notebook from reading dollar signs in labels as mathematics.
        return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(cells)}</table>'

    def __repr__(self) -> str:
        advice = advice_on(self, "effort=1")
        sizes = f"{len(self._rows):,} of {self._form.graph.edges_in_words} edges"
        return f"Result({sizes}{f'; {advice}' * bool(advice)})"


def advice_on(result: Result, option: str) -> str:
    """If the default keeps over half of G for an error; unless that is a forest, or nothing."""
    kept = result._sample
    if not (result._invites_effort and kept.n_edges > len(any_forest(kept).edges)):
        return ""
    return f"{option} takes longer, to reach the same error with fewer edges"


def original_of(result: Result) -> Graph:
    """The graph that was sparsified."""
    return result._form.graph


def graph_of(result: Result, output: str | None, weight: Hashable) -> GraphLike:
    if output is None or output == result._form.output:
        return result.graph
    return result._form.converted(result._sample, output, weight)
