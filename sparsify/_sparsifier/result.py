"""What `Sparsifier.sample` returns."""

from collections.abc import Hashable, Sequence
from html import escape

import numpy as np

from .._graph.base import Graph
from .._graph.connectivity import any_forest
from .._graph.covers import measured_covers
from .._graph.network import Network
from .._io.objects.covered import CoveredForm
from .._io.objects.forms import AnyForm
from .._io.objects.incidence import Incidence
from .._measure.error import SpectralError
from .._runtime.caching import cached_property
from .._runtime.floating_point import default_errstate
from .._runtime.types import GraphLike, Ints
from .driver import Selection
from .measuring import estimate, measure

_MEASURED_FOR_DISPLAY = 200_000  # With more edges, measuring would delay a notebook's display.
_LABEL_LENGTH = 40  # The display cuts a node's label to this many characters.


class Result:
    """A sparsifier of a graph G, as `Sparsifier.sample` returns it.

    Attributes
    ----------
    rounds : tuple of Round
        A record of each estimate of the leverage scores. It is empty if `scores` were given.
    method : str or GenericScheme
        The scheme that ran. It is "direct" if G had too few edges for the one that was asked for.
        With `scores` it is "uniform", "degree", or else "given".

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
        self._form = form
        self._rows = selection.sample.rows
        self._seed = seed
        self._sample = form.rounded(selection.kept(), rounding)
        if not isinstance(form, CoveredForm):
            # Every function that takes a graph knows a result by this entry.
            vars(self)["incidence"] = Incidence(self._sample)
        self.rounds = selection.rounds
        self.method = selection.method
        source = selection.source
        self._is_whole = source is form.graph and np.array_equal(
            source.weights, self._sample.weights
        )

    @cached_property
    def incidence(self) -> Incidence:
        """The sparsifier as arrays, unless it is directed or signed."""
        raise AttributeError(
            "an Incidence holds neither directions nor signs; use the result's graph instead"
        )

    @cached_property
    def kept(self) -> Ints:
        """For each kept edge, in the order of `incidence`, its index among the edges of G.

        The index counts in ``list(G.edges)``, where the first of parallel edges stands for them
        all. For a matrix it counts the nonzeros above the diagonal, or if directed on both sides of
        it, row by row. For a graph that is given by a rule it counts all pairs of nodes in that
        order. Otherwise it counts the rows of a frame or an `Incidence`, or the columns of an
        `edge_index`.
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
        rng = np.random.default_rng(self._seed)
        if isinstance(self._form, CoveredForm):
            return measure(*measured_covers(self._form.network, self._network()), rng)
        return self._measure(self._form.graph, self._sample, rng)

    def _network(self) -> Network:
        """The sparsifier on the nodes of G, with any directions and signs. Self-loops come last."""
        if isinstance(self._form, CoveredForm):
            return self._form.uncovered(self._rows, self._sample)[1]
        return Network.of(self._sample)

    @default_errstate
    def _repr_html_(self) -> str:
        graph = self._form.graph
        n_kept = self._sample.n_edges
        share = f" ({n_kept / graph.n_edges:.1%})" if graph.n_edges else ""
        rows = {
            "nodes": f"{len(labels_of(self._form)):,}",
            "edges": f"{n_kept:,} of {graph.edges_in_words}{share}",
            "error": self._describe_error(),
            "scores": self._describe_rounds(),
            "heaviest": self._describe_heaviest_edges(),
        }
        advice = advice_on(self, "effort=1")
        if advice:
            rows["fewer edges"] = advice
        cells = (
            f'<tr><th>{name}</th><td style="text-align:left">{escape(text)}</td></tr>'
            for name, text in rows.items()
        )
        # The classes keep a notebook from reading dollar signs in labels as mathematics.
        return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(cells)}</table>'

    def _describe_error(self) -> str:
        """Give the error if it is known already or is quick to measure."""
        graph = self._form.graph
        is_known = "error" in vars(self)
        is_quick = graph.product_cost <= _MEASURED_FOR_DISPLAY
        if not (is_known or is_quick):
            return "read .error to measure it"
        error = self.error
        text = f"ε = {error.epsilon:.3g} (from {error.lower:.3g} to {error.upper:.3g})"
        if error.is_estimate:
            text += ", an estimate"
        return text

    def _describe_rounds(self) -> str:
        if not self.rounds:
            return str(self.method)
        noun = "round" if len(self.rounds) == 1 else "rounds"
        seconds = sum(record.seconds for record in self.rounds)
        return f"{self.method}, {len(self.rounds)} {noun}, {seconds:.2g} s"

    def _describe_heaviest_edges(self) -> str:
        labels = labels_of(self._form)
        sample = self._network()
        link = "\N{RIGHTWARDS ARROW}" if sample.is_directed else "\N{EN DASH}"
        descriptions = []
        for row in np.argsort(-self._sample.weights)[:3]:
            u = str(labels[sample.u[row]])[:_LABEL_LENGTH]
            v = str(labels[sample.v[row]])[:_LABEL_LENGTH]
            descriptions.append(f"{u} {link} {v} ({sample.weights[row]:.3g})")
        return ", ".join(descriptions)

    def __repr__(self) -> str:
        advice = advice_on(self, "effort=1")
        sizes = f"{len(self._rows):,} of {self._form.graph.edges_in_words} edges"
        if advice:
            return f"Result({sizes}; {advice})"
        return f"Result({sizes})"


def advice_on(result: Result, option: str) -> str:
    """Suggest `option` if the default sampling kept over half of G to meet an error.

    Otherwise the advice is empty, as it is for a forest, which has no edge to spare.
    """
    kept = result._sample
    if not result._invites_effort or kept.n_edges <= len(any_forest(kept).edges):
        return ""
    return f"{option} takes longer, to reach the same error with fewer edges"


def labels_of(form: AnyForm) -> Sequence[Hashable]:
    """Return the nodes of the user's graph, which are not those of its cover."""
    return form.network.labels if isinstance(form, CoveredForm) else form.graph.labels


def sizes_of(result: Result) -> tuple[int, int, int]:
    """Return the number of nodes, and that of the edges before and after."""
    return len(labels_of(result._form)), result._form.graph.n_edges, len(result._rows)


def rank_of(result: Result) -> int:
    """Return the size of a spanning forest, which is what true leverage scores sum to."""
    return len(any_forest(result._sample).edges)


def original_of(result: Result) -> Graph:
    """Return the graph that was sparsified."""
    return result._form.graph


def graph_of(result: Result, output: str | None, weight: Hashable) -> GraphLike:
    """Return the sparsifier in the form that `output` names, or else in that of G."""
    if output is None or output == result._form.output:
        return result.graph
    if isinstance(result._form, CoveredForm):
        return result._form.in_output_form(result._network(), output, weight)
    return result._form.converted(result._sample, output, weight)
