"""Scores that the user gives, in place of estimates of the leverage scores.

Only their proportions count. They are brought to the scale of leverage scores, and from there on
the samplers, the search and the descent take them for such, with some `safeguards`. The certificate
never looks at scores, so `epsilon` holds whatever they are.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from .._graph.edge_list import EdgeList
from .._graph.scaling import in_common_units
from .._io.objects.forms import AnyForm, Form
from .._io.objects.incidence import Incidence
from .._runtime.options import check_choice
from .._runtime.types import Floats, GraphLike
from .._runtime.warning import warn
from .score_forms import read_scores


class GivenScores(NamedTuple):
    """A score for each row of an edge list, on any scale. `name` is the result's `method`."""

    values: Floats
    name: str


def uniform_scores(graph: EdgeList) -> Floats:
    return np.ones(graph.n_edges)


def degree_scores(graph: EdgeList) -> Floats:
    """Return w/d_u + w/d_v, which is near the leverage score unless the edge crosses a weak cut."""
    (graph,) = in_common_units(graph)
    return graph.weights / graph.degrees[graph.u] + graph.weights / graph.degrees[graph.v]


_BASELINES = {"uniform": uniform_scores, "degree": degree_scores}


def check_scores(scores: Any, method: Any, strategy: Any) -> None:
    """Refuse what can be refused before the graph is read."""
    if scores is None:
        return
    if isinstance(scores, str):
        check_choice("scores", scores, _BASELINES, "values for the edges", "a function")
    for name, value in (("method", method), ("strategy", strategy)):
        if value != "auto":
            raise ValueError(
                f"{name}= says how to estimate the scores that scores= gives; drop one of the two"
            )


def given_scores(scores: Any, G: GraphLike, weight: Hashable | None, form: AnyForm) -> GivenScores:
    """Evaluate `scores=` on the rows of `form.graph`. `form` was read from `G`."""
    graph = form.graph.formed()
    if isinstance(scores, str):
        return GivenScores(_BASELINES[scores](graph), scores)
    # A view of NetworkX's edges can be called too, but it has a length.
    if callable(scores) and not hasattr(scores, "__len__"):
        incidence = Incidence(graph)
        values = read_scores(scores(incidence), incidence, "weight", Form(graph))
    else:
        values = read_scores(scores, G, weight, form)
    if len(values) and not values.any():
        warn('all scores are zero, so all edges have the same chance; pass "uniform" to say so')
    return GivenScores(values, "given")


def as_leverage_scores(values: Floats, rank: int) -> Floats:
    """Return `min(1, c * values)`, with the c for which these sum to `rank`.

    A sample has at least `rank` edges, so one that is capped here is certain to be kept anyway, and
    the cap alters no chance. Without it, a few huge values would round all the others to zero.
    """
    is_positive = values > 0
    n_positive = int(is_positive.sum())
    if n_positive <= rank:
        share_of_a_zero = (rank - n_positive) / max(len(values) - n_positive, 1)
        return np.where(is_positive, 1.0, share_of_a_zero)

    # In units of the largest value that is sure not to be capped, no sum that matters overflows.
    in_order = np.partition(values, -rank - 1)
    unit = in_order[-rank - 1]
    with np.errstate(over="ignore"):
        # A larger value is certain to be kept as soon as a sample has an edge to spare.
        scaled = np.minimum(values / unit, len(values))
        in_order = np.minimum(in_order / unit, len(values))
    largest = np.sort(in_order[-rank:])
    # If the k smallest of these are not capped, they and all below them must sum to k.
    factors = np.arange(1, rank + 1) / (in_order[:-rank].sum() + np.cumsum(largest))
    return np.minimum(scaled * factors.max(), 1)
