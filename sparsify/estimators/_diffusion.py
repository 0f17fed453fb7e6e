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

# So many pairs of a labelled point and any other are weighed exactly, in some twenty seconds.
_MOST_DIRECT_PAIRS = 2e9
# A sample's result is accepted if the whole kernel moves at most this share of the probability, and
# of the labels, at so many points. They tell 1% from 2% by two standard deviations.
_MOST_MOVED = 0.01
_CHECKED_POINTS = 1000

_Step = Callable[[Floats], Floats]  # A step multiplies the scores by S.


class Schedule(NamedTuple):
    alpha: float
    most_steps: int
    tolerance: float  # A step whose changes sum to less than this is the last.


class _Run(NamedTuple):
    scores: Floats
    before_last_step: Floats
    n_steps: int


def spread(
    affinity: Affinity, known: Floats, schedule: Schedule, rng: np.random.Generator
) -> tuple[Floats, int]:
    """Return each point's score for each class, and the number of steps taken.

    `known` has a row for each point, with a 1 in the column of its class if it has a label.
    """
    whole = affinity.whole_graph()
    if not isinstance(whole, EdgeList) and affinity.n_points > _kernel_affinity.ALWAYS_WHOLE:
        assert isinstance(affinity, KernelAffinity)
        scaling = _scaling_of_sample(affinity, known)
        run = _iterate(_step_on_sample(affinity, scaling, known, schedule.alpha), known, schedule)
        if _holds_on_whole_kernel(affinity, scaling, run, known, schedule.alpha, rng):
            return run.scores, run.n_steps
    run = _iterate(_step_on(whole), known, schedule)
    return run.scores, run.n_steps


def normalized(scores: Floats) -> Floats:
    """Scale each row to sum to 1. A row of zeros stays so."""
    totals = scores.sum(axis=1, keepdims=True)
    return scores / np.where(totals > 0, totals, 1)


def _iterate(step: _Step, known: Floats, schedule: Schedule) -> _Run:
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


def _step_on_sample(
    affinity: KernelAffinity, scaling: Floats, known: Floats, alpha: float
) -> _Step:
    """Return a step on the sample, with exact weights for the given labels if that is cheap.

    A sample keeps few of a point's edges to labelled points, and those carry most of its score.
    """
    sample = affinity.edges()
    sampled_step = _step_on(sample)
    sources = np.flatnonzero(known.any(axis=1))
    if len(sources) * affinity.n_points > _MOST_DIRECT_PAIRS:
        return sampled_step
    everyone = np.arange(affinity.n_points)
    direct = scaling * affinity.sums(everyone, (scaling * known)[sources], sources)

    def step(scores: Floats) -> Floats:
        # The steps start from the labels themselves, and after that restore a share of them.
        share = 1 if scores is known else 1 - alpha
        return share * direct + affinity.copies.averaged(sampled_step(scores - share * known))

    return step


def _holds_on_whole_kernel(
    affinity: KernelAffinity,
    scaling: Floats,
    run: _Run,
    known: Floats,
    alpha: float,
    rng: np.random.Generator,
) -> bool:
    """Does the whole kernel's last step give some points nearly the results of this run?

    Labels are compared as well as probabilities, since a wide kernel decides them by tiny margins.
    """
    checked = rng.permutation(affinity.n_points)[:_CHECKED_POINTS]
    everyone = np.arange(affinity.n_points)
    inflow = scaling[checked] * affinity.sums(checked, scaling * run.before_last_step, everyone)
    exact = alpha * inflow + (1 - alpha) * known[checked]
    differences = normalized(exact) - normalized(run.scores[checked])
    misplaced = np.abs(differences).sum(axis=1).mean() / 2
    relabelled = np.mean(exact.argmax(axis=1) != run.scores[checked].argmax(axis=1))
    return bool(max(misplaced, relabelled) <= _MOST_MOVED)


def _scaling_of_sample(affinity: KernelAffinity, known: Floats) -> Floats:
    """Return the sample's `D^-1/2`, with exact degrees at the labelled points if that is cheap.

    On a wide kernel, a slight error in one of those would favour its class at every point.
    """
    scaling = _inverse_root_degrees(affinity.edges())
    sources = np.flatnonzero(known.any(axis=1))
    n = affinity.n_points
    if len(sources) * n <= _MOST_DIRECT_PAIRS:
        degrees = affinity.sums(sources, np.ones((n, 1)), np.arange(n))[:, 0]
        scaling[sources, 0] = ratio(1, np.sqrt(degrees))
    return scaling


def _inverse_root_degrees(graph: Graph) -> Floats:
    """Return `D^-1/2` as a column in the user's units, with 0 for a point without edges."""
    return ratio(1, np.sqrt(graph.degrees / graph.scale))[:, None]
