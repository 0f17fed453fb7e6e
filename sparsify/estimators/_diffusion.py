"""The steps of label spreading: `F <- alpha S F + (1 - alpha) Y`, for `S = D^-1/2 A D^-1/2`.

They run on the whole graph, and are scikit-learn's one for one. On many points, where each step
is slow, they first run on the kernel's sample. That result is accepted if the whole kernel's last
step, which is computed for a few points, gives those points nearly the same probabilities.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._graph.base import Graph
from .._graph.edge_list import EdgeList
from .._io.objects.definition import times_laplacian
from .._runtime.loops.panels import ratio
from .._runtime.types import Floats
from . import _kernel_affinity
from ._affinity import Affinity
from ._kernel_affinity import KernelAffinity

_MOST_DIRECT_PAIRS = 2e9  # Of a labelled point and any other; some twenty seconds' worth.
_CHECKED_POINTS = 1000  # So many tell a share of 1% from one of 2%, by two standard deviations.
_MOST_MOVED = 0.01  # The share of those points' probability, and of their labels.

_Step = Callable[[Floats], Floats]  # The product with S.


class Schedule(NamedTuple):
    alpha: float
    most_steps: int
    tolerance: float  # The sum of a step's changes below which it is the last.


class _Run(NamedTuple):
    scores: Floats
    before_last_step: Floats
    n_steps: int


def spread(
    affinity: Affinity, known: Floats, schedule: Schedule, rng: np.random.Generator
) -> tuple[Floats, int]:
    """Each point's score for each class, and the steps taken. `known` has a 1 for each label."""
    whole = affinity.whole_graph()
    if not whole.is_listed and affinity.n_points > _kernel_affinity.ALWAYS_WHOLE:
        assert isinstance(affinity, KernelAffinity)
        run = _run(_step_on_sample(affinity, known, schedule.alpha), known, schedule)
        if _holds_on_whole_kernel(affinity, run, known, schedule.alpha, rng):
            return run.scores, run.n_steps
    run = _run(_step_on(whole), known, schedule)
    return run.scores, run.n_steps


def normalized(scores: Floats) -> Floats:
    """Rows that sum to 1. A row of zeros stays so."""
    totals = scores.sum(axis=1, keepdims=True)
    return scores / np.where(totals > 0, totals, 1)


def _run(step: _Step, known: Floats, schedule: Schedule) -> _Run:
    before = np.zeros(known.shape)
    scores = known
    n_steps = 0
    while n_steps < schedule.most_steps:
        if n_steps > 0 and np.abs(scores - before).sum() < schedule.tolerance:
            break
        before = scores
        scores = schedule.alpha * step(scores) + (1 - schedule.alpha) * known
        n_steps += 1
    return _Run(scores, before, n_steps)


def _step_on(graph: Graph) -> _Step:
    scaling = _inverse_root_degrees(graph)
    if isinstance(graph, EdgeList):
        adjacency = graph.adjacency()
        adjacency = adjacency - sparse.diags_array(adjacency.diagonal())
        return lambda scores: scaling * (adjacency @ (scaling * scores))

    def step(scores: Floats) -> Floats:
        # A = D - L. What cancels is a point's own score, so a faint score keeps its digits.
        return np.maximum(scores - scaling * times_laplacian(graph, scaling * scores), 0)

    return step


def _step_on_sample(affinity: KernelAffinity, known: Floats, alpha: float) -> _Step:
    """The labelled points' own labels flow along their exact weights, if that is affordable.

    A sample keeps few of a point's edges to labelled points, and those carry most of its score.
    """
    sample = affinity.edges()
    sampled_step = _step_on(sample)
    sources = np.flatnonzero(known.any(axis=1))
    if len(sources) * affinity.n_points > _MOST_DIRECT_PAIRS:
        return sampled_step
    scaling = _inverse_root_degrees(sample)
    everyone = np.arange(affinity.n_points)
    direct = scaling * affinity.sums(everyone, (scaling * known)[sources], sources)

    def step(scores: Floats) -> Floats:
        # The steps start from the labels themselves, and after that restore a share of them.
        share = 1 if scores is known else 1 - alpha
        return share * direct + affinity.copies.averaged(sampled_step(scores - share * known))

    return step


def _holds_on_whole_kernel(
    affinity: KernelAffinity, run: _Run, known: Floats, alpha: float, rng: np.random.Generator
) -> bool:
    """Labels are compared too, since a wide kernel decides them by tiny differences."""
    scaling = _inverse_root_degrees(affinity.edges())
    checked = rng.permutation(affinity.n_points)[:_CHECKED_POINTS]
    everyone = np.arange(affinity.n_points)
    inflow = scaling[checked] * affinity.sums(checked, scaling * run.before_last_step, everyone)
    exact = alpha * inflow + (1 - alpha) * known[checked]
    differences = normalized(exact) - normalized(run.scores[checked])
    misplaced = np.abs(differences).sum(axis=1).mean() / 2
    relabelled = np.mean(exact.argmax(axis=1) != run.scores[checked].argmax(axis=1))
    return bool(max(misplaced, relabelled) <= _MOST_MOVED)


def _inverse_root_degrees(graph: Graph) -> Floats:
    """As a column in the user's units, with 0 for a point without edges."""
    return ratio(1, np.sqrt(graph.degrees / graph.scale))[:, None]
