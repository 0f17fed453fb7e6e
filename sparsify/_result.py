"""What `Sparsifier.sample` returns."""

from functools import cached_property

import numpy as np

from ._forms import Form
from ._measure.error import SpectralError, measure
from ._rates import Sample
from ._scores.rounds import Round
from ._types import GraphLike


class Result:
    """A sparsifier of a graph G.

    Attributes
    ----------
    graph
        In the form of G.
    incidence : Incidence
    kept : ndarray
        For each row of `incidence`, its index among G's edges: in ``list(G.edges)`` (the first
        of parallel edges), among a matrix's nonzeros above the diagonal row by row, or among
        the rows of an `Incidence`.
    error : SpectralError
        Measured on first use.
    rounds : tuple
        For each estimate of the scores: ``edges`` sampled, ``score_sum`` and ``seconds``.
    """

    def __init__(self, form: Form, sample: Sample, rounds: tuple[Round, ...], seed: int) -> None:
        self._form, self._rows, self._seed = form, sample.rows, seed
        with np.errstate(over="ignore"):
            self.incidence = form.incidence._sampled(*sample)
        if not np.isfinite(self.incidence.weights).all():
            raise ValueError(
                "the kept edges need weights too large for float64; "
                "divide all weights by a common factor"
            )
        self.kept = form.positions(sample.rows)
        self.rounds = rounds

    @cached_property
    def graph(self) -> GraphLike:
        return self._form.subgraph(self._rows, self.incidence)

    @cached_property
    def error(self) -> SpectralError:
        graph = self._form.incidence
        if np.array_equal(graph.weights, self.incidence.weights):
            return SpectralError(1.0, 1.0)
        return measure(graph, self.incidence, np.random.default_rng(self._seed))

    def __repr__(self) -> str:
        return f"Result({len(self.kept):,} of {self._form.incidence.n_edges:,} edges)"
