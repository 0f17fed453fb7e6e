"""Runs the variants that `error_curve` compares, and measures what they return."""

import inspect
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from .._graph.connectivity import any_forest
from .._graph.covers import measured_covers
from .._graph.edge_list import EdgeList
from .._graph.passes import Passes
from .._io.objects.covered import CoveredForm, needs_cover
from .._io.objects.forms import AnyForm
from .._io.objects.matching import matched
from .._measure.error import SpectralError
from .._runtime.options import brief, check_choice, generator
from .._runtime.types import GraphLike
from .._sparsifier.calls import Sparsifier
from .._sparsifier.descent.effort import Sampling
from .._sparsifier.given_scores import check_scores
from .._sparsifier.measuring import measure
from .._sparsifier.result import Result, sizes_of
from .._unformed.forms import open_graph

Variant = Mapping[str, Any] | Callable[..., GraphLike]

_SAMPLE_OPTIONS = ("sampling", "effort", "certify")
_SPARSIFIER_OPTIONS = (
    *("scores", "method", "strategy", "protect"),
    *("weight", "directed", "signed", "trace", "progress"),
)
_SET_BY_THE_CURVE = ("edges", "keep", "epsilon", "proved", "seed")


class Run(NamedTuple):
    """One graph that a variant returned. It is a row of the table."""

    variant: Hashable
    budget: int
    seed: int
    edges: int
    epsilon: float
    lower: float
    upper: float
    condition_number: float


def check_variants(variants: Any) -> None:
    """Refuse what can be refused before any variant has run."""
    if not isinstance(variants, Mapping):
        raise TypeError(
            "variants must be a dict from names to options or functions, such as "
            f'{{"uniform": {{"scores": "uniform"}}}}, not {brief(variants)}'
        )
    for name, variant in variants.items():
        if callable(variant):
            continue
        if not isinstance(variant, Mapping):
            raise TypeError(
                f"variant {name!r} is {brief(variant)}; make it a dict of options, such as "
                '{"scores": "uniform"}, or a function of a graph and a budget'
            )
        for option in variant:
            if option in _SET_BY_THE_CURVE:
                raise ValueError(
                    f"variant {name!r} sets {option}, but all variants get the same budgets and "
                    "seeds; remove it, and pass edges= or seeds= to error_curve"
                )
            known = _SPARSIFIER_OPTIONS + _SAMPLE_OPTIONS
            check_choice(f"an option of variant {name!r}", option, known)
        Sampling.read(variant.get("sampling", "balanced"), variant.get("effort"))
        solver_options = variant.get("method", "auto"), variant.get("strategy", "auto")
        check_scores(variant.get("scores"), *solver_options)


class Bench:
    """Runs `variants` on G. Its `graph` is what they are measured against."""

    def __init__(
        self,
        G: GraphLike,
        variants: Mapping[Any, Variant],
        weight: Hashable | None,
        directed: bool,
        signed: bool,
    ) -> None:
        self._G = G
        self._variants = variants
        self._weight = weight
        # Whether G is directed or signed is a fact about G, whichever variant states it.
        options = [variant for variant in variants.values() if not callable(variant)]
        self._directed = directed or any(variant.get("directed") for variant in options)
        self._signed = signed or any(variant.get("signed") for variant in options)
        self._form = self._read(G, weight, streams_arrays=True)
        self.graph = self._form.graph

    @property
    def rank(self) -> int:
        """The size of a spanning forest, or an upper bound if the graph is never formed."""
        if isinstance(self.graph, EdgeList):
            return len(any_forest(self.graph).edges)
        return self.graph.n_nodes - 1

    def runs(self, budgets: Sequence[int], seed: int) -> Iterator[Run]:
        """Run every variant at every budget. Neighbours that can share their scores do."""
        sparsifier = None
        built_with: dict[str, Any] = {}
        for name, variant in self._variants.items():
            if callable(variant):
                outcomes = [self._call(name, variant, budget, seed) for budget in budgets]
            else:
                options = {key: variant[key] for key in variant if key in _SPARSIFIER_OPTIONS}
                if sparsifier is None or not _are_the_same(options, built_with):
                    sparsifier = self._sparsifier(options, seed)
                    built_with = options
                how = {key: variant[key] for key in variant if key in _SAMPLE_OPTIONS}
                results = (sparsifier.sample(edges=budget, **how) for budget in budgets)
                outcomes = [(sizes_of(result)[2], result.error) for result in results]
            for budget, (size, error) in zip(budgets, outcomes, strict=True):
                figures = error.epsilon, error.lower, error.upper, error.condition_number
                yield Run(name, budget, seed, size, *figures)

    def _sparsifier(self, options: dict[str, Any], seed: int) -> Sparsifier:
        options = {"weight": self._weight} | options
        options |= {"directed": self._directed, "signed": self._signed}
        return Sparsifier(self._G, seed=seed, **options)

    def _call(
        self, name: Hashable, function: Callable[..., GraphLike], budget: int, seed: int
    ) -> tuple[int, SpectralError]:
        """Return the size and the error of the graph that the function gives."""
        if _takes_a_seed(function):
            H = function(self._G, budget, seed=seed)
        else:
            H = function(self._G, budget)
        if H is None:
            raise TypeError(f"variant {name!r} returned None; have it return a graph")
        if isinstance(H, Result):
            H = H.graph
        # With weight=None, new weights go under "weight", as those of our own results do.
        form = self._read(H, "weight" if self._weight is None else self._weight)
        if isinstance(self._form, CoveredForm) and isinstance(form, CoveredForm):
            network = self._form.network
            error = measure(*measured_covers(network, form.on_nodes_of(network)), generator(seed))
        else:
            error = measure(self.graph, matched(self.graph, form), generator(seed))
        return form.graph.n_edges, error

    def _read(self, G: GraphLike, weight: Hashable | None, streams_arrays: bool = False) -> AnyForm:
        if needs_cover(self._directed, self._signed):
            return CoveredForm(G, weight, self._directed, self._signed)
        return open_graph(G, weight, Passes(), streams_arrays)


def _are_the_same(options: dict[str, Any], others: dict[str, Any]) -> bool:
    """Compare by identity, since values may be arrays. A false no only costs time."""
    return options.keys() == others.keys() and all(options[key] is others[key] for key in options)


def _takes_a_seed(function: Callable[..., Any]) -> bool:
    try:
        return "seed" in inspect.signature(function).parameters
    except ValueError:  # A compiled function may have no signature.
        return False
